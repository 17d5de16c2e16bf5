"""What the desk asks of the workers: drawn zones, and the tracks kept with each alert."""

from tests.busy_day import nmea_of
from tests.voyages import START, traffic, voyage

DAY_S = 86_400
ZONE = {"geometry": {"type": "Point", "coordinates": [5.0, 55.05]}, "properties": {"name": "Range", "radius_m": 1500}}
PASSERS = range(211_000_001, 211_000_007)


def test_a_drawn_zone_reaches_every_worker_and_its_alerts_play_back_three_days_later(rig):
    first_day = [voyage([(2400, 10, 0)], mmsi=mmsi, lon=4.99 + mmsi % 10 / 300, interval_s=30) for mmsi in PASSERS]
    # The same ships go on reporting, far away, so that their own tracks of the first day are overwritten.
    later = [
        voyage([(3 * DAY_S, 0, 0)], mmsi=mmsi, lat=56 + mmsi % 10 / 10, start=START + DAY_S / 2, interval_s=900)
        for mmsi in PASSERS
    ]
    lines = nmea_of(traffic(*first_day, *later))
    drawn_on = rig.serve().ready()
    drawn_on.request("PUT", "/v1/zones/range", json=ZONE).raise_for_status()
    assert drawn_on.stop() == 0
    workers = [rig.serve("--role", roles) for roles in ("router,vessels,areas", "vessels")]
    rig.wait_for(
        lambda: all(each.ready().metric("wakewatch_partitions_owned", stage="vessels") for each in workers), "sharing"
    )
    rig.publish((b"feed", "\n".join(lines[at : at + 200]).encode()) for at in range(0, len(lines), 200))
    rig.drain()

    api = rig.serve("--role", "api").ready()
    entries = api.get("/v1/alerts?kind=zone_entry").json()["items"]
    assert sorted(alert["mmsi"] for alert in entries) == list(PASSERS)
    assert api.get(f"/v1/vessels/{PASSERS[0]}/track").json()["features"][0]["properties"]["times"][0] > "2020-09-15"
    for alert in entries:
        tracks = [each["properties"] for each in api.get(f"/v1/alerts/{alert['id']}/replay").json()["features"]]
        assert (tracks[0]["mmsi"], sorted(track["mmsi"] for track in tracks)) == (alert["mmsi"], list(PASSERS))
        assert all(track["times"][0] < alert["started"] < alert["time"] < track["times"][-1] for track in tracks)

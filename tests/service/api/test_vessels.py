import numpy as np
import pytest

from detectors.alerts.episodes import utc
from schemas.responses import Page, VesselSummary
from schemas.vessels import VesselStatus
from service.store.summaries import LOG_LENGTH, SUMMARY, summary_keys
from tests.voyages import START, traffic, voyage
from tests.watch_station import alert


def fleet(count=6):
    return [voyage([(300, 10, 90)], mmsi=211000001 + n, lat=50.0 + n, lon=5.0) for n in range(count)]


def mmsis(items):
    return [item["mmsi"] - 211000000 for item in items]


def test_a_vessel_has_its_identity_position_and_detectors(station):
    station.take(traffic(voyage([(300, 12, 90)], length_m=180)))
    vessel = VesselStatus.model_validate(station.get("/v1/vessels/211000001"))
    assert (vessel.name, vessel.length_m, vessel.ship_type) == ("SHIP 211000001", 180, 70)
    assert (vessel.position.time, vessel.position.sog_kn, vessel.position.cog_deg) == (utc(START + 300), 12.0, 90.0)
    assert "identity_conflict" in vessel.detectors
    [listed] = Page[VesselSummary].model_validate(station.get("/v1/vessels")).items
    assert (listed.position, listed.score, listed.status) == (vessel.position, vessel.score, vessel.status)


@pytest.mark.parametrize("route", ["", "/track", "/scores"])
def test_an_unknown_vessel_is_not_found(station, route):
    assert station.http.get(f"/v1/vessels/211000009{route}").status_code == 404


def test_a_vessel_known_only_by_name_has_no_position_or_track(station):
    station.take(traffic(voyage([(60, 10, 0)])[:1]))
    assert station.get("/v1/vessels/211000001")["position"] is None
    assert station.get("/v1/vessels")["items"][0]["position"] is None
    assert station.get("/v1/vessels/211000001/track")["features"] == []


def test_the_list_is_filtered_and_paged_across_partitions(station):
    station.take(traffic(*fleet(), voyage([(300, 10, 0)], mmsi=211000007, lon=179.9, start=START + 600)))
    assert mmsis(station.items("/v1/vessels", limit=2)) == [1, 2, 3, 4, 5, 6, 7]
    assert mmsis(station.items("/v1/vessels", bbox="4,50.5,6,53.5", limit=1)) == [2, 3, 4]
    assert mmsis(station.items("/v1/vessels", bbox="179,-90,-179,90")) == [7]
    assert mmsis(station.items("/v1/vessels", name="ship 211000003")) == [3]
    assert mmsis(station.items("/v1/vessels", name="0005")) == [5]
    assert mmsis(station.items("/v1/vessels", since=utc(START + 500).isoformat())) == [7]


def test_a_renamed_vessel_is_found_by_any_part_of_its_new_name_alone(station):
    reports = traffic(voyage([(60, 10, 0)]), voyage([(60, 10, 0)], start=START + 70))
    station.take(reports[reports["time"] < START + 70])
    assert len(station.items("/v1/vessels", name="ship")) == 1
    reports["name"] = "Åse & Co".encode()
    station.take(reports[reports["time"] >= START + 70])
    assert [len(station.items("/v1/vessels", name=part)) for part in ("ship", "Åse & co", "&", "co ")] == [0, 1, 1, 0]


def test_the_most_suspicious_come_first_and_the_unscored_last(station):
    summaries = np.zeros(5, SUMMARY)
    summaries["mmsi"], summaries["score"] = 211000001 + np.arange(5), [0.2, np.nan, 7.0, 0.2, 0.9]
    table, _, count = summary_keys(station.prefix("vessels"))
    station.write([*(("HSET", table, int(row["mmsi"]), row.tobytes()) for row in summaries), ("INCR", count)])
    assert mmsis(station.items("/v1/vessels", sort="score", limit=2)) == [3, 5, 1, 4, 2]


def test_both_vessels_of_a_pair_are_in_alert_until_it_clears(station):
    station.take(traffic(*fleet(3)))
    station.record(alert(1, kind="close_approach", other_mmsi=211000002))
    assert mmsis(station.items("/v1/vessels", status="alert")) == [1, 2]
    other = station.get("/v1/vessels/211000002")
    assert (other["status"], [each["kind"] for each in other["alerts"]]) == ("alert", ["close_approach"])
    station.record(alert(1, 60, kind="close_approach", other_mmsi=211000002, revision=2, state="cleared"))
    assert station.items("/v1/vessels", status="alert") == station.get("/v1/vessels/211000002")["alerts"] == []


def test_a_new_api_process_sees_the_same_fleet_as_one_that_followed_every_commit(station, open_station):
    for reports in np.array_split(traffic(*fleet()), LOG_LENGTH + 10):
        station.take(reports)
        followed = station.items("/v1/vessels")
    assert len(followed) == 6
    assert open_station().items("/v1/vessels") == followed


def test_the_list_empties_when_redis_is_wiped(station):
    station.take(traffic(*fleet()))
    assert len(station.items("/v1/vessels")) == 6
    station.redis.delete(*(key for number in (0, 1) for key in summary_keys(station.prefix("vessels", number))))
    assert station.items("/v1/vessels") == []


def test_a_forgotten_vessel_leaves_nothing_behind(open_station):
    station = open_station(tracking={"forget_after_days": 0.1})
    reports = traffic(*fleet(2), until=START + 6 * 3600)
    station.take(reports[:200])
    assert len(station.items("/v1/vessels")) == 2
    station.take(reports[200:])
    assert station.items("/v1/vessels") == []
    assert station.http.get("/v1/vessels/211000001").status_code == 404
    assert station.redis.keys(f"{station.prefix('vessels')}track:*") == []


def test_a_vessel_shows_what_it_broadcasts_and_a_missing_draught_is_called_an_estimate(station):
    stated, silent = voyage([(60, 5, 0)], length_m=250), voyage([(60, 5, 0)], mmsi=211000002, lon=6, length_m=280)
    for name, value in {"draught_dm": 143, "beam_m": 44, "to_bow_m": 200, "call_sign": "Pxyz", "imo": 9321483}.items():
        stated[name][0] = value
    stated["status"], stated["turn_deg_min"], stated["turn_known"], silent["status"] = 2, -12, True, 15
    station.take(traffic(stated, silent))
    first, second = (station.get(f"/v1/vessels/21100000{number}") for number in (1, 2))
    names = ("draught_m", "draught_estimated", "turn_deg_min", "to_bow_m", "to_port_m", "navigational_status")
    assert [first[name] for name in names] == [14.3, False, -12, 200, 0, 2]
    assert [second[name] for name in names] == [10.0, True, None, None, None, None]
    assert [
        each.items() <= whole.items() for each, whole in zip(station.items("/v1/vessels"), (first, second), strict=True)
    ] == [True] * 2
    for text in ("pxy", "9321483", "IMO 9321483"):
        assert [each["mmsi"] for each in station.items("/v1/vessels", name=text)] == [211000001]


def test_the_watch_list_is_shared_and_takes_a_vessel_not_yet_heard(station, open_station):
    station.take(traffic(voyage([(60, 5, 0)])))
    for mmsi in (211000001, 211000009):
        station.http.put(f"/v1/watch-list/{mmsi}", params={"by": "Desk 2"}).raise_for_status()
    heard, unheard = open_station().items("/v1/watch-list")
    assert (heard["by"], heard["vessel"]["name"], unheard["vessel"]) == ("Desk 2", "SHIP 211000001", None)
    assert [station.http.delete("/v1/watch-list/211000009").status_code for _ in range(2)] == [204, 404]

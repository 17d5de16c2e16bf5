import json

import pytest

from tests.voyages import START, traffic, voyage

AROUND = {"type": "Polygon", "coordinates": [[[4.9, 54.9], [5.1, 54.9], [5.1, 55.1], [4.9, 55.1], [4.9, 54.9]]]}


def zone(geometry=AROUND, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def circle(lat, radius_m, **properties):
    return zone({"type": "Point", "coordinates": [5.0, lat]}, radius_m=radius_m, **properties)


class Harbour:
    """Lets traffic in up to a time, so that zones can be changed between."""

    def __init__(self, station, *voyages):
        self.station, self.reports = station, traffic(*voyages)

    def until(self, seconds):
        due = self.reports["time"] < START + seconds
        events, self.reports = self.station.take(self.reports[due]), self.reports[~due]
        zoned = (event for event in events if event.kind in ("zone_entry", "speeding"))
        return [(event.mmsi % 10, event.state.value, event.evidence[0].details["zone"]) for event in zoned]

    def put(self, name, feature):
        self.station.http.put(f"/v1/zones/{name}", json=feature).raise_for_status()


def test_a_zone_is_made_edited_and_deleted_with_who_did_it_and_outlives_the_process(station, open_station):
    made = station.http.put(
        "/v1/zones/a", params={"by": "Desk 2"}, json=zone(name="Basin", speed=8, hours="22:00-06:00")
    )
    assert (made.status_code, made.json()["properties"]["changed_by"]) == (201, "Desk 2")
    [feature] = open_station().get("/v1/zones")["features"]
    feature["properties"]["max_speed_kn"] = 12
    assert station.http.put("/v1/zones/a", json=feature).status_code == 200
    after = station.get("/v1/zones/a")["properties"]
    assert (after["max_speed_kn"], after["hours"], after["kinds"]) == (12, "22:00-06:00", ["speeding"])
    assert [station.http.delete("/v1/zones/a").status_code for _ in range(2)] == [204, 404]
    changes = [(each["change"], each["by"]) for each in station.items("/v1/zone-changes")]
    assert changes == [("deleted", "operator"), ("edited", "operator"), ("created", "Desk 2")]


@pytest.mark.parametrize(
    ("feature", "cause"),
    [
        (zone({"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}), "self-intersection"),
        (zone(max_sped=5), "did you mean max_speed_kn"),
        ({"type": "Feature"}, "no geometry"),
    ],
)
def test_a_bad_zone_is_refused_with_its_cause(station, feature, cause):
    refusal = station.http.put("/v1/zones/a", json=feature)
    assert (refusal.status_code, station.get("/v1/zones")["features"]) == (422, [])
    assert cause in refusal.json()["detail"]


def test_the_file_s_zones_stand_beside_the_drawn_ones_and_cannot_be_changed(open_station, tmp_path):
    (tmp_path / "zones.geojson").write_text(json.dumps(zone(name="Filed")))
    harbour = Harbour(station := open_station(zones={"file": tmp_path / "zones.geojson"}), voyage([(600, 5, 0)]))
    harbour.put("Drawn", zone())
    assert {
        station.http.request(method, "/v1/zones/file-1", json=zone()).status_code for method in ("PUT", "DELETE")
    } == {409}
    assert sorted(harbour.until(600)) == [(1, "raised", "Drawn"), (1, "raised", "Filed")]


def test_a_new_zone_spares_those_moored_in_it_until_they_move_and_no_others(station):
    leaving = voyage([(1800, 0, 0), (900, 5, 0)], interval_s=60)
    staying = voyage([(2700, 0, 0)], mmsi=211000002, lon=5.02, interval_s=180)
    sailing = voyage([(2700, 4, 0)], mmsi=211000003, lon=5.04)
    heard_soon = voyage([(1500, 0, 0)], mmsi=211000004, lon=5.06, start=START + 800, interval_s=180)
    heard_late = voyage([(600, 0, 0)], mmsi=211000005, lon=5.08, start=START + 2000, interval_s=180)
    harbour = Harbour(station, leaving, staying, sailing, heard_soon, heard_late)
    assert harbour.until(600) == []
    harbour.put("Basin", zone(severity="alarm"))
    assert harbour.until(1800) == [(3, "raised", "Basin")]
    assert sorted(harbour.until(2700)) == [(1, "raised", "Basin"), (5, "raised", "Basin")]


def test_an_open_alert_is_untouched_by_other_zones_and_ends_with_its_own(station):
    harbour = Harbour(station, voyage([(300, 5, 0), (3300, 0, 0)]))
    harbour.put("First", zone())
    harbour.put("Own", circle(55.0, 5000))
    assert len(harbour.until(600)) == 2
    station.http.delete("/v1/zones/First")
    harbour.put("Graver", circle(55.0, 3000, severity="alarm"))
    assert harbour.until(1200) == [(1, "cleared", "First")]
    harbour.put("Own", circle(55.0, 6000))
    assert harbour.until(1800) == []
    harbour.put("Own", circle(55.2, 1000))
    assert harbour.until(2400) == [(1, "cleared", "Own")]


def test_deleting_the_last_zone_ends_its_alerts(station):
    harbour = Harbour(station, voyage([(1200, 10, 0)]))
    harbour.put("Slow", zone(kind="restricted", max_speed_kn=5))
    assert harbour.until(300) == [(1, "raised", "Slow")] * 2
    station.http.delete("/v1/zones/Slow")
    assert harbour.until(900) == [(1, "cleared", "Slow")] * 2

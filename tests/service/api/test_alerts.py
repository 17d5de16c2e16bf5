import csv
import io
import json

import pytest

from detectors.alerts.episodes import utc
from service.store import alerts as alert_log
from tests.voyages import START
from tests.watch_station import alert

DAY_S = 86_400


def numbers(items):
    return [int(item["id"], 16) for item in items]


def test_an_alert_over_http_is_its_latest_event_and_a_repeat_changes_nothing(station):
    first, second = alert(1), alert(1, 60, revision=2, state="updated", severity="alarm")
    station.record(first, second, first, second)
    expected = [json.loads(event.model_dump_json()) for event in (first, second)]
    assert station.items("/v1/alerts") == [station.get(f"/v1/alerts/{first.id}")] == expected[1:]
    assert station.items(f"/v1/alerts/{first.id}/events") == expected
    assert station.items("/v1/alerts", severity="warning") == []
    assert station.http.get("/v1/alerts/unknown").status_code == 404


def test_each_filter_selects_its_alerts_newest_first(station):
    station.record(
        alert(1, 10),
        alert(2, 20, kind="speeding", severity="info", lat=10.0),
        alert(3, 30, state="cleared", revision=2),
        alert(4, 40, kind="close_approach", severity="alarm", other_mmsi=211000001, state="updated"),
        alert(5, 50, kind="feed_silent", mmsi=None, lat=None, lon=None),
    )
    for query, expected in [
        ({}, [5, 4, 3, 2, 1]),
        ({"kind": "drifting"}, [3, 1]),
        ({"kind": ["speeding", "feed_silent"]}, [5, 2]),
        ({"severity": "info,alarm"}, [4, 2]),
        ({"state": "open"}, [5, 4, 2, 1]),
        ({"state": "cleared"}, [3]),
        ({"state": "raised", "kind": "drifting"}, [1]),
        ({"mmsi": 211000001}, [4, 1]),
        ({"bbox": "0,0,10,20"}, [2]),
        ({"since": utc(START + 20).isoformat(), "until": utc(START + 40).isoformat()}, [4, 3, 2]),
    ]:
        assert numbers(station.items("/v1/alerts", limit=2, **query)) == expected, query


def test_pages_lose_no_alert_among_equal_times_or_when_the_search_is_cut_short(station, monkeypatch):
    monkeypatch.setattr(alert_log, "MAX_EXAMINED", 10)
    station.record(*(alert(number, lat=float(number % 40)) for number in range(1, 1300)))
    assert numbers(station.items("/v1/alerts", limit=97)) == list(range(1299, 0, -1))
    assert numbers(station.items("/v1/alerts", bbox="0,39,10,39", limit=20)) == list(range(1279, 0, -40))


def test_cleared_alerts_expire_by_event_time_and_open_ones_stay(open_station):
    station = open_station(api={"alert_retention_days": 2})
    station.record(alert(1), alert(2))
    station.http.post(f"/v1/alerts/{alert(2).id}/acknowledge").raise_for_status()
    station.record(alert(2, 60, state="cleared", revision=2), alert(3, 1.5 * DAY_S, state="cleared"))
    assert numbers(station.items("/v1/alerts")) == [3, 2, 1]
    station.record(alert(4, 2.5 * DAY_S))
    assert numbers(station.items("/v1/alerts")) == [4, 3, 1]
    left = b" ".join(station.redis.keys(station.prefix("")[:15] + "*")).decode()
    assert alert(3).id in left
    assert not any(trace in left for trace in (alert(2).id, "211000002", "acknowledged"))


def test_the_number_of_cleared_alerts_is_bounded(open_station):
    station = open_station(api={"max_alerts": 3})
    station.record(*(alert(number, number, state="cleared") for number in range(1, 9)))
    assert numbers(station.items("/v1/alerts")) == [8, 7, 6]


def test_exports_hold_every_page(station):
    station.record(*(alert(number, number) for number in range(1, 1201)), alert(0, lat=None, lon=None, kind="distress"))
    rows = list(csv.DictReader(io.StringIO(station.http.get("/v1/alerts/export", params={"kind": "drifting"}).text)))
    assert numbers(rows) == list(range(1200, 0, -1))
    features = station.get("/v1/alerts/export", format="geojson")["features"]
    assert numbers(features) == list(range(1200, -1, -1))
    assert [features[at]["geometry"] for at in (0, -1)] == [{"type": "Point", "coordinates": [5.0, 55.0]}, None]
    assert station.get("/v1/alerts/export", format="geojson", kind="speeding")["features"] == []


@pytest.mark.parametrize("name", ["=1+1", "+SUM(A1)", "-2+3", "@A1", ' =1+1,"x"'])
def test_a_name_is_never_a_formula_in_csv(station, name):
    station.record(alert(1, name=name, lon=-74.0))
    station.http.post(f"/v1/alerts/{alert(1).id}/acknowledge", json={"by": name})
    [row] = csv.DictReader(io.StringIO(station.http.get("/v1/alerts/export").text))
    assert (row["name"], row["acknowledged_by"], row["lon"]) == (f"'{name}", f"'{name}", "-74.0")

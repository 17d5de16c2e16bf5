import json

import pytest

from detectors.alerts.episodes import utc
from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from schemas.feeds import FeedStatus
from service.api.overlays import read_overlay
from service.ingest.router import Router
from service.store.views import area_writes, feed_writes
from tests.voyages import START, traffic, voyage
from tests.watch_station import WatchStation

POINT = {"type": "Point", "coordinates": [5.0, 55.0]}


def test_readiness_gives_its_reasons(station):
    assert station.get("/readyz")["status"] == "ready"
    station.not_ready = ["Kafka is away"]
    response = station.http.get("/readyz")
    assert (response.status_code, response.json()["reasons"]) == (503, ["Kafka is away"])
    assert station.get("/healthz")["status"] == "ok"


def test_without_redis_queries_say_so_and_then_recover(redis_server, namespace):
    with WatchStation(redis_server.url, namespace) as station:
        station.take(traffic(voyage([(60, 10, 0)])))
        redis_server.stop()
        response = station.http.get("/v1/vessels")
        assert (response.status_code, response.json()["detail"][:22]) == (503, "Redis is not available")
        redis_server.start()
        assert len(station.items("/v1/vessels")) == 1


def test_the_status_follows_the_feed_s_clock_and_is_stale_before_any_position(station):
    assert station.get("/v1/status")["stale"]
    station.take(traffic(voyage([(300, 10, 0)])))
    status = station.get("/v1/status")
    assert (status["event_time"], status["stale"], status["vessels"]) == ("2020-09-13T12:35:00Z", False, 1)


def test_feeds_give_rejected_lines_by_cause(station):
    router = Router(Settings(), 0)
    router.process([(b"north", b"!AIVDM,1,1,,A,139>Jh@01qPl8>PO<st2iR<D0000,0*00\n", START)])
    station.write(feed_writes(station.prefix("router"), router.feeds()))
    [feed] = map(FeedStatus.model_validate, station.items("/v1/feeds"))
    assert (feed.name, feed.rejected) == ("north", {"bad_checksum": 1})


def test_areas_are_gathered_from_every_partition(station):
    station.write(area_writes(station.prefix("areas", 0), {"b": {"name": "b", "regime": "night"}}))
    station.write(area_writes(station.prefix("areas", 1), {"a": {"name": "a", "level": float("nan")}}))
    assert station.items("/v1/areas") == [{"name": "a", "level": None}, {"name": "b", "regime": "night"}]


def test_lanes_and_the_field_appear_where_ships_have_sailed(station):
    assert station.get("/v1/areas/lanes")["features"] == []
    ships = (voyage([(1800, 12, 90)], mmsi=211000002 + 2 * n, start=START + 900 * n) for n in range(4))
    station.take(traffic(*ships, until=START + 3 * 3600))
    for layer in ("lanes", "field"):
        strokes = station.get(f"/v1/areas/{layer}", bbox="4,54,6,56")["features"]
        assert {stroke["properties"]["course_deg"] for stroke in strokes} == {90}
        assert station.get(f"/v1/areas/{layer}", bbox="7,54,8,56")["features"] == []


def test_a_silent_vessel_s_forecast_starts_now_and_widens(station):
    station.take(traffic(voyage([(1800, 12, 0)]), until=START + 3600))
    points = station.get("/v1/vessels/211000001/forecast", horizon_s=1800, steps=2)["items"]
    assert points[0]["time"] == utc(START + 3600).isoformat().replace("+00:00", "Z")
    assert [point["lat"] for point in points] == pytest.approx([55.2, 55.25, 55.3], abs=0.003)  # 12 kn is 0.2° an hour
    assert points[0]["semi_major_m"] < points[1]["semi_major_m"] < points[2]["semi_major_m"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_overlay_is_served_as_a_collection(open_station, tmp_path, encoding):
    (path := tmp_path / "Buoys.geojson").write_text(json.dumps(POINT), encoding=encoding)
    station = open_station(api={"overlays": [path]})
    assert station.get("/v1/map")["overlays"] == ["Buoys"]
    assert station.get("/v1/map/overlays/0")["features"][0]["geometry"] == POINT
    assert station.http.get("/v1/map/overlays/1").status_code == 404


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        ("<kml>", "not JSON"),
        ("[1]", "not a GeoJSON"),
        ('{"type": "FeatureCollection", "features": [3]}', "item 1 is not a Feature"),
        ('{"type": "LineString", "coordinates": [[1, "x"]]}', "feature 1 has a bad geometry"),
        ('{"type": "Point", "coordinates": [583000, 4507000]}', "not in degrees"),
    ],
)
def test_a_bad_overlay_is_refused_with_its_cause(tmp_path, content, cause):
    path = tmp_path / "overlay.geojson"
    if content:
        path.write_text(content)
    with pytest.raises(UnusableInput, match=f"overlay.geojson.*{cause}"):
        read_overlay(path)

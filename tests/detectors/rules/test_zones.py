import json
from datetime import UTC, datetime

import numpy as np
import pytest
import shapely

from detectors.core.settings import Settings
from detectors.rules import zone_map
from service.offline.pipeline import Pipeline
from tests.voyages import START, alerts_for, traffic, voyage

NORTHWARD = [(3600, 12, 0)]  # from 55.0 to 55.2 north, along 5 east


def box(south, north, west=4.9, east=5.1):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def zone(*rings, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": list(rings)}}


@pytest.fixture
def zones(tmp_path):
    def write(*features):
        (tmp_path / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return {"file": tmp_path / "zones.geojson"}

    return write


def events(reports, kind="zone_entry", **settings):
    alerts = [alert for alert in alerts_for(reports, **settings) if alert.kind == kind]
    return [(alert.state.value, alert.evidence[0].details["zone"], round(alert.lat, 2)) for alert in alerts]


def test_entry_is_raised_at_the_first_fix_inside_and_cleared_after_leaving(zones):
    reports = traffic(voyage(NORTHWARD))
    raised, cleared = alerts_for(reports, zones=zones(zone(box(55.05, 55.1), name="<b>Range</b>", severity="alarm")))
    assert raised.time.timestamp() == reports["time"][reports["lat"] > 55.05][0]
    assert (raised.kind, raised.severity) == ("zone_entry", "alarm")
    assert raised.summary == 'Was inside the restricted zone "<b>Range</b>" at 12 kn'
    assert (cleared.id, cleared.state, round(cleared.lat, 2)) == (raised.id, "cleared", 55.1)


def test_a_hole_is_outside(zones):
    ring = zone(box(54.9, 55.15), box(54.95, 55.1, 4.95, 5.05), name="ring")
    assert events(traffic(voyage(NORTHWARD)), zones=zones(ring)) == [
        ("raised", "ring", 55.1),
        ("cleared", "ring", 55.15),
    ]


def test_each_part_of_a_multipolygon_counts(zones):
    geometry = {"type": "MultiPolygon", "coordinates": [[box(55.02, 55.04)], [box(55.1, 55.12)]]}
    found = events(traffic(voyage(NORTHWARD)), zones=zones(zone(name="pair") | {"geometry": geometry}))
    assert [lat for state, _, lat in found if state == "raised"] == [55.02, 55.1]


def test_nested_zones_each_keep_their_own_alert(zones):
    nested = zones(zone(box(55.02, 55.16), name="outer"), zone(box(55.06, 55.1), name="inner"))
    assert events(traffic(voyage(NORTHWARD)), zones=nested) == [
        ("raised", "outer", 55.02),
        ("raised", "inner", 55.06),
        ("cleared", "inner", 55.1),
        ("cleared", "outer", 55.16),
    ]


@pytest.mark.parametrize("east", [-179.9, 180.1])
def test_a_zone_may_span_the_antimeridian(zones, east):
    reports = traffic(voyage([(5400, 12, 90)], lon=179.8), voyage(NORTHWARD, mmsi=211000002))
    raised, cleared = alerts_for(reports, zones=zones(zone(box(54.9, 55.1, 179.9, east))))
    assert (raised.lon, cleared.lon) == pytest.approx((179.9, -179.9), abs=0.01)


def test_a_narrow_zone_crossed_between_two_reports_is_noticed(zones):
    reports = traffic(voyage(NORTHWARD, interval_s=120))
    assert not ((reports["lat"] > 55.0495) & (reports["lat"] < 55.0505)).any()
    assert alerts_for(reports, zones=zones(zone(box(55.0495, 55.0505))))[0].summary.startswith("Passed through")


def test_one_wild_fix_inside_wakes_nobody(zones):
    ship = voyage(NORTHWARD)
    ship["lon"][100] += 0.0019  # 120 m, which the tracker lets pass
    assert events(traffic(ship), zones=zones(zone(box(55.0, 55.2, 5.001, 5.1)))) == []


def test_lying_on_the_boundary_is_one_alert(zones):
    found = events(traffic(voyage([(7200, 0, 0)], interval_s=180)), zones=zones(zone(box(55.0, 55.1))))
    assert [state for state, _, _ in found] == ["raised"]


@pytest.mark.parametrize(
    ("properties", "alerted"),
    [
        ({"ship_types": ["tanker"]}, {80}),
        ({"ship_types": "cargo, 50-59"}, {70, 50}),
        ({"exempt_ship_types": ["pilot", "unknown"]}, {70, 80}),
        ({"exempt_mmsi": [211000080]}, {0, 50, 70}),
    ],
)
def test_a_zone_applies_to_the_ships_that_it_names(zones, properties, alerted):
    fleet = [
        voyage([(60, 5, 0)], mmsi=211000000 + code, ship_type=code, lon=5 + code / 1e3) for code in (0, 50, 70, 80)
    ]
    alerts = alerts_for(traffic(*fleet), zones=zones(zone(box(54.9, 55.1), **properties)))
    assert {alert.mmsi % 100 for alert in alerts if alert.kind == "zone_entry"} == alerted


@pytest.mark.parametrize(
    ("day", "utc_hours"), [((2024, 1, 5), (21, 5)), ((2024, 3, 29), (21, 5)), ((2024, 7, 5), (20, 4))]
)
@pytest.mark.parametrize("own_timezone", [True, False])
def test_hours_are_local_and_run_past_midnight(zones, day, utc_hours, own_timezone):
    ship = voyage([(40 * 3600, 0, 0)], start=datetime(*day, 12, tzinfo=UTC).timestamp(), interval_s=170)
    paris = {"timezone": "Europe/Paris"}
    night = zones(zone(box(54.9, 55.1), hours="22:00-06:00", days="Fri", **(paris if own_timezone else {})))
    alerts = alerts_for(traffic(ship), zones=night, **({} if own_timezone else paris))
    assert tuple(alert.time.hour for alert in alerts) == utc_hours


def test_the_lowest_speed_limit_governs(zones):
    limits = zones(zone(box(55.0, 55.2), name="sound", max_speed_kn=14), zone(box(55.05, 55.1), name="bridge", speed=8))
    raised, cleared = alerts_for(traffic(voyage(NORTHWARD)), zones=limits)
    assert raised.summary == 'Made 12.0 kn in "bridge", where the limit is 8 kn'
    assert (raised.kind, cleared.state) == ("speeding", "cleared")


def test_one_wrong_speed_or_a_speed_within_the_margin_is_no_speeding(zones):
    ship = voyage([(1800, 8.4, 0)], interval_s=60)
    ship["sog_kn"][10] = 14
    assert events(traffic(ship), "speeding", zones=zones(zone(box(54.9, 55.2), max_speed_kn=8))) == []


def test_speeding_is_found_from_positions_alone(zones):
    ship = voyage(NORTHWARD, interval_s=70)
    ship["sog_kn"] = ship["cog_deg"] = np.nan
    assert events(traffic(ship), "speeding", zones=zones(zone(box(55.05, 55.1), max_speed_kn=8)))[0][0] == "raised"


def test_a_zone_mutes_the_kinds_that_it_names_and_no_others(zones):
    both = zone(box(55.05, 55.1), kind="restricted", max_speed_kn=8)
    alerts = alerts_for(traffic(voyage(NORTHWARD)), zones=zones(both, zone(box(55.0, 55.2), mute=["speeding"])))
    assert {alert.kind for alert in alerts} == {"zone_entry"}


def test_muting_all_leaves_distress(zones):
    beacon = voyage([(60, 0, 0)], mmsi=970000001, ship_type=0)
    beacon["status"] = 14
    alerts = alerts_for(traffic(beacon), zones=zones(zone(box(54.9, 55.1), mute="all"), zone(box(54.9, 55.1))))
    assert [alert.kind for alert in alerts] == ["distress"]


def test_batch_cuts_change_nothing(zones):
    settings = Settings(zones=zones(zone(box(55.02, 55.1), kind="entry", speed=8, hours="12:40-13:00")))
    reports, pipeline = traffic(voyage(NORTHWARD, start=START)), Pipeline(settings)
    in_pieces = [alert for piece in np.array_split(reports, 37) for alert in pipeline.process(piece)]
    assert len(in_pieces) == 4
    assert in_pieces == Pipeline(settings).process(reports)


def test_containment_and_crossing_agree_with_shapely(zones):
    random = np.random.default_rng(0)
    angles, radii = np.linspace(0, 2 * np.pi, 400, endpoint=False), random.uniform(0.3, 1.0, 400)
    rings = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]).tolist(), box(-0.1, 0.1, -0.1, 0.1)
    star = zone_map.map_of(Settings(zones=zones(zone(*rings))).zones.zones, lambda zones: [0])
    oracle, part = shapely.Polygon(rings[0], rings[1:]), star.parts[0]
    for (lon, lat), (east, north) in zip(
        random.uniform(-1, 1, (500, 2)), random.normal(0, 0.03, (500, 2)), strict=True
    ):
        assert zone_map.holds(star, part, lat, lon) == oracle.contains(shapely.Point(lon, lat))
        step = shapely.LineString([(lon, lat), (lon + east, lat + north)])
        assert zone_map.crosses(star, part, lat, lon, north, east) == oracle.boundary.intersects(step)

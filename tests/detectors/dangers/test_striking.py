import numpy as np
import pytest
import shapely

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from schemas.units import KNOT_MPS
from service.offline.pipeline import Pipeline
from service.offline.training import train_on
from tests.charts import feature, land, place, sea, water, write_chart
from tests.voyages import START, alerts_for, traffic, voyage

SHOAL = water(shapely.box(-9000, 6000, 9000, 7000), 2, 5, OBJNAM="Long Sand")
CONTACT_S = (6000 - 90) / (10 * KNOT_MPS)


def ship(legs, draught_m=9.0, length_m=180, **options):
    reports = voyage(legs, length_m=length_m, **options)
    reports["draught_dm"][0] = 10 * draught_m
    return reports


@pytest.fixture
def events(tmp_path):
    def run(reports, *features, model=None, **settings):
        chart = write_chart(tmp_path / f"{len(list(tmp_path.iterdir()))}.geojson", sea(), *features)
        alerts = alerts_for(traffic(reports), model, chart=[chart], **settings)
        return [alert for alert in alerts if alert.severity != "info"]

    return run


def after_s(alert):
    return alert.time.timestamp() - START


@pytest.mark.parametrize("interval_s", [10, 70])
def test_a_ship_that_stands_on_for_a_shoal_is_warned_of_and_then_alarmed(events, interval_s):
    told = events(ship([(1140, 10, 0)], interval_s=interval_s), SHOAL)
    first, alarm = told[0], next(each for each in told if each.severity == "alarm")
    assert ({each.id for each in told}, first.kind, first.severity) == ({first.id}, "grounding_risk", "warning")
    assert 240 < CONTACT_S - after_s(first) <= 480
    assert 40 < CONTACT_S - after_s(alarm) <= 120
    assert first.summary.startswith("Heading for a shoal of 2 to 5 m (Long Sand) at 10 kn: ")
    assert first.summary.endswith("Draught 9.0 m")
    details = first.evidence[0].details
    assert details["minutes"] == pytest.approx((CONTACT_S - after_s(first)) / 60, abs=0.15)
    assert details["hazard_lat"] == pytest.approx(place(0, 6000)["lat"], abs=3e-4)
    end = map(float, details["forecast"].split()[-1].split(","))
    assert list(end) == pytest.approx([details["hazard_lat"], details["hazard_lon"]], abs=2e-5)


def test_draught_water_level_and_margin_decide_what_is_a_shoal(events):
    bank, legs = water(shapely.box(-9000, 6000, 9000, 7000), 8, 8), [(1100, 10, 0)]
    assert events(ship(legs, 9), bank)
    assert not events(ship(legs, 7), bank)
    assert not events(ship(legs, 9), bank, depth={"water_level_m": 2})
    assert events(ship(legs, 7), bank, depth={"under_keel_m": 1.5})


def test_a_missing_draught_is_estimated_and_said_to_be(events):
    assert events(ship([(1100, 10, 0)], 0), SHOAL)[0].summary.endswith("not stated; estimated at 6.4 m or more")


def test_the_antennas_place_moves_the_bow(events):
    aft, forward = ship([(1100, 10, 0)]), ship([(1100, 10, 0)])
    aft["to_bow_m"][0], forward["to_bow_m"][0] = 170, 10
    contacts = [
        after_s(each) + 60 * each.evidence[0].details["minutes"]
        for each in (events(aft, SHOAL)[0], events(forward, SHOAL)[0])
    ]
    assert contacts[1] - contacts[0] == pytest.approx(160 / (10 * KNOT_MPS), abs=8)


def test_the_alert_ends_when_she_turns_away(events):
    told = events(ship([(900, 10, 0), (120, 10, 60), (900, 10, 120)]), SHOAL)
    assert (told[0].kind, told[-1].state) == ("grounding_risk", "cleared")


def bend(degrees):
    """The banks of a channel 300 m wide that bends 5 km north of the start, and a ship's legs through it."""
    steps = [(24, 10, degrees * (step + 0.5) / 8) for step in range(8)]
    legs = [(880, 10, 0), *steps, (900, 10, degrees)]
    ends = np.cumsum([seconds * 10 * KNOT_MPS * np.exp(1j * np.radians(course)) for seconds, _, course in legs])
    axis = shapely.LineString(
        [(0, -1000), *zip(ends.imag, ends.real, strict=True), (2 * ends[-1].imag, 2 * ends[-1].real - 5000)]
    )
    return land(shapely.box(-11_000, -11_000, 11_000, 11_000).difference(axis.buffer(150))), legs


def test_a_ship_that_takes_a_bend_is_quiet_and_one_that_misses_it_is_not(events):
    banks, legs = bend(40)
    assert not events(ship(legs), banks)
    assert events(ship([(1020, 10, 0)]), banks)[0].summary.startswith("Heading for land")


def test_a_ship_that_berths_a_tug_and_a_dredger_are_quiet(events):
    quay = land(shapely.box(-9000, 3300, 9000, 5000))
    berthing = [(300, 8, 0), (240, 6, 0), (240, 4, 0), (300, 3, 0), (300, 1.5, 0), (60, 0.5, 0), (900, 0, 0)]
    assert not events(ship(berthing), quay, drifting={"enabled": False})
    assert events(ship([(760, 8, 0)]), quay)
    assert not events(ship([(760, 8, 0)], 4, 30, ship_type=52), quay)
    assert not events(ship([(760, 8, 0)], 7, 120, ship_type=33), quay)


@pytest.mark.parametrize(
    ("tags", "words"), [({"OBJL": 98}, "a bridge pier"), ({"generator:source": "wind"}, "a wind turbine")]
)
def test_a_structure_in_the_way_of_the_hull_is_an_allision_risk(events, tags, words):
    first = events(ship([(1140, 10, 0)]), feature(shapely.Point(8, 6000), **tags))[0]
    assert (first.kind, words in first.summary) == ("allision_risk", True)
    assert CONTACT_S - after_s(first) > 150
    assert not events(ship([(1400, 10, 0)]), *(feature(shapely.Point(east, 6000), **tags) for east in (-90, 90)))


def test_a_drifting_ship_is_given_her_time_to_the_shore(events):
    adrift = ship([(3300, 2, 0)], interval_s=60, **place(0, 2300))
    adrift["heading_deg"] = 90
    told = [each for each in events(adrift, SHOAL) if each.kind == "grounding_risk"]
    assert told[0].summary.startswith("Adrift towards a shoal")
    assert after_s(told[0]) / 60 + told[0].evidence[-1].details["minutes"] == pytest.approx(
        3700 / 2 / KNOT_MPS / 60, abs=1.5
    )
    assert told[-1].severity == "alarm"


def trained_on(legs):
    ships = [
        ship(legs, mmsi=211000010 + each, start=START - 40_000 + 3000 * each, **place(15 * (each % 3 - 1), 0))
        for each in range(8)
    ]
    return train_on([traffic(*ships)], Settings())


def test_established_traffic_is_believed_over_an_old_chart(events):
    old, legs = land(shapely.box(-9000, 6000, 9000, 6500)), [(1800, 10, 0)]
    assert events(ship(legs), old)
    assert not events(ship(legs), old, model=trained_on(legs))


def test_with_no_chart_the_edge_of_the_used_water_stands_in_and_the_alert_says_so():
    legs = bend(60)[1]
    model = trained_on(legs)
    assert not [each for each in alerts_for(traffic(ship(legs)), model) if each.severity != "info"]
    told = [each for each in alerts_for(traffic(ship([(1200, 10, 0)])), model) if each.kind == "grounding_risk"]
    assert "No chart covers this place" in told[0].summary
    assert told[0].evidence[-1].details["basis"] == "traffic"


def test_alerts_do_not_depend_on_where_batches_are_cut(tmp_path):
    settings = Settings(chart=[write_chart(tmp_path / "a.geojson", sea(), SHOAL)])
    reports = traffic(ship([(1150, 10, 0), (900, 0, 0)]))
    whole, cut = Pipeline(settings, Knowledge()).process(reports), Pipeline(settings, Knowledge())
    assert {"grounding_risk", "aground"} <= {each.kind for each in whole}
    assert [each for part in np.array_split(reports, 40) for each in cut.process(part)] == whole


@pytest.mark.parametrize(("pier_m", "struck"), [(6400, True), (6900, False)])
def test_a_ship_that_stops_short_at_a_pier_may_have_struck_it(events, pier_m, struck):
    told = events(ship([(1200, 10, 0), (900, 0, 0)]), feature(shapely.Point(0, pier_m), OBJL=98))
    assert {each.id for each in told} == {told[0].id}
    assert told[-1].summary.startswith("May have struck a bridge pier") == struck


@pytest.mark.parametrize(
    "ground",
    [
        SHOAL,
        land(shapely.box(-9000, 6000, 9000, 7000)),
        feature(shapely.LineString([(-9000, 6000), (9000, 6000)]), natural="coastline"),
    ],
)
def test_a_chart_of_only_land_or_shoals_serves(tmp_path, ground):
    chart = [write_chart(tmp_path / "a.geojson", ground)]
    first = alerts_for(traffic(ship([(1140, 10, 0)])), chart=chart)[0]
    assert (first.kind, first.severity, CONTACT_S - after_s(first) > 120) == ("grounding_risk", "warning", True)
    assert not alerts_for(traffic(ship([(1140, 10, 90)])), chart=chart)


def test_water_beyond_a_charts_stated_coverage_is_not_taken_as_deep(tmp_path):
    coverage = feature(shapely.box(-9000, 6000, 9000, 9000), OBJL=302)
    assert not alerts_for(traffic(ship([(1100, 10, 0)])), chart=[write_chart(tmp_path / "a.geojson", SHOAL, coverage)])


def test_a_danger_that_is_first_seen_at_her_bow_is_at_no_distance(events):
    reports = ship([(1160, 10, 0)], interval_s=60, **place(0, 5940 - 60 * 10 * KNOT_MPS))[:3]
    assert ": already upon it at " in events(reports, SHOAL)[0].summary

import numpy as np
import pytest
import shapely
from typer.testing import CliRunner

from schemas.alerts import Alert
from service.cli.main import app
from tests.cases.check import check
from tests.charts import feature, place, sea, water, write_chart
from tests.real_data import real_data
from tests.voyages import START, alerts_for, traffic, voyage


@pytest.fixture
def cable_at(tmp_path):
    def chart(north_m, *more):
        cable = feature(shapely.LineString([(-9000, north_m), (9000, north_m)]), OBJL=22, OBJNAM="North Link")
        return [write_chart(tmp_path / f"{north_m}-{len(more)}.geojson", cable, *more)]

    return chart


def warnings(*ships, **settings):
    return [each for each in alerts_for(traffic(*ships), **settings) if each.severity != "info"]


def rough(minutes, smooth_minutes=1, **options):
    courses = np.random.default_rng(0).normal(0, 7, minutes)
    return voyage([(60 * smooth_minutes, 10, 0), *((60, 10, course) for course in courses)], interval_s=60, **options)


def test_samus_swan_is_warned_of_ten_minutes_before_the_cable_failed():
    files = [str(real_data("casualties/samus-swan.csv")), "--chart", str(real_data("charts/baltic"))]
    result = CliRunner().invoke(app, ["scan", *files], catch_exceptions=False)
    first = next(each for each in map(Alert.model_validate_json, result.stdout.splitlines()) if each.severity != "info")
    assert (first.kind, f"{first.time:%H:%M:%S}" <= "05:07:00") == ("cable_risk", True)
    assert "no depths or land" in result.stderr


def test_crossing_a_cable_is_no_alert(cable_at):
    assert not warnings(voyage([(5400, 10, 0)], interval_s=60), chart=cable_at(20_000))


def test_a_rough_course_is_a_note_and_a_cable_ahead_makes_it_a_warning(cable_at):
    ship = rough(70, 20)
    assert {(each.kind, each.severity) for each in alerts_for(traffic(ship))} == {("trailing_anchor", "info")}
    first = warnings(ship, chart=cable_at(25_000))[0]
    assert first.summary.startswith("May be trailing an anchor towards a submarine cable (North Link): ")
    assert 25 < first.evidence[-1].details["minutes"] <= 30
    assert not warnings(ship, chart=cable_at(-2000))


def test_a_sea_that_throws_the_neighbours_about_too_explains_it(cable_at):
    others = [rough(250, mmsi=211000002 + each, **place(20_000 * (each + 1), 0)) for each in range(2)]
    ship = rough(90, start=START + 9000)
    assert warnings(ship, chart=cable_at(25_000))
    assert not warnings(ship, *others, chart=cable_at(25_000))


def test_a_loss_of_speed_on_a_steady_course_towards_a_cable(cable_at):
    first = warnings(voyage([(2400, 12, 0), (2400, 7.5, 0)], interval_s=30), chart=cable_at(22_000))[0]
    assert (first.kind, first.time.timestamp() - START < 3200) == ("cable_risk", True)


def anchoring(status):
    ship = voyage([(600, 4, 0), (300, 2, 0), (300, 0.8, 0), (1800, 0, 0)], length_m=180)
    ship["status"][ship["time"] > START + 1300] = status
    return ship


def test_anchoring_by_a_cable_is_a_warning_but_not_in_an_anchorage_or_at_a_berth(cable_at):
    (told,) = warnings(anchoring(1), chart=cable_at(1850))
    assert told.summary.startswith("Anchored 1") and "North Link" in told.summary
    assert not warnings(anchoring(1), chart=cable_at(2600))
    assert not warnings(anchoring(5), chart=cable_at(1850))
    assert not warnings(anchoring(1), chart=cable_at(1850, feature(shapely.box(-500, 1000, 500, 1800), OBJL=4)))


def test_dragging_whatever_the_status_says():
    check("anchor-drag-status0.log")


@pytest.mark.parametrize("status", [0, 1, 5])
def test_dragging_towards_a_cable(cable_at, status):
    ship = voyage([(2400, 0, 0), (2400, 1.2, 0)], length_m=180, interval_s=60)
    ship["heading_deg"], ship["status"] = 180, status
    told = warnings(ship, chart=cable_at(1300))
    assert len({each.id for each in told}) == 1
    assert told[1].summary.startswith("Dragging her anchor towards a submarine cable")
    assert told[-1].severity == "alarm"


def test_leaving_a_berth_astern_is_no_dragging():
    ship = voyage([(2400, 0, 0), (480, 1.5, 0), (300, 0.5, 90), (1200, 6, 90)], length_m=180)
    ship["heading_deg"][ship["time"] < START + 2900] = 180
    assert not warnings(ship)


def test_a_loss_of_speed_shows_at_three_minutes_between_reports(cable_at):
    assert (
        warnings(voyage([(2400, 12, 0), (2400, 7.5, 0)], interval_s=180), chart=cable_at(23_000))[0].kind
        == "cable_risk"
    )


def dragging(knots, seconds):
    ship = voyage([(3600, 0, 0), (seconds, knots, 0)], length_m=180, interval_s=30)
    ship["status"], ship["heading_deg"] = 1, 180
    return ship


def test_a_storm_may_drag_her_at_five_knots():
    assert warnings(dragging(5, 900))[0].kind == "anchor_drag"


def test_a_far_shoal_does_not_hide_a_near_cable(cable_at):
    told = warnings(dragging(1, 1800), chart=cable_at(1500, sea(), water(shapely.box(-900, 3500, 900, 4000), 0, 2)))
    assert "grounding_risk" in {each.kind for each in told}
    assert (told[-1].kind, told[-1].severity) == ("cable_risk", "warning")


def test_the_next_cable_is_told_of_when_she_has_crossed_one(cable_at):
    second = feature(shapely.LineString([(-9000, 2600), (9000, 2600)]), OBJL=22, OBJNAM="Far Link")
    assert "Far Link" in warnings(dragging(2, 2500), chart=cable_at(1200, second))[-1].summary


def test_a_cable_under_her_is_at_no_distance(cable_at):
    along = feature(shapely.LineString([(30, 1000), (60, 3000)]), OBJL=22)
    assert warnings(anchoring(1), chart=cable_at(-9000, along))[0].summary.startswith("Anchored over a submarine cable")


def test_a_minute_with_no_course_does_not_end_it(cable_at):
    ship = voyage([(2400, 12, 0), (2400, 7.5, 0)], interval_s=30)
    ship["cog_deg"][abs(ship["time"] - START - 3400) < 50] = np.nan
    assert "cleared" not in {each.state for each in warnings(ship, chart=cable_at(23_500))}

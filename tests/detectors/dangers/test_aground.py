import pytest
import shapely

from tests.cases.check import check
from tests.charts import land, sea, water, write_chart
from tests.voyages import START, alerts_for, traffic, voyage

HOURS = 5 * 3600


def aground(reports, **settings):
    return [each for each in alerts_for(traffic(reports), **settings) if each.kind == "aground"]


def with_status(reports, *changes):
    for after_s, status in changes:
        reports["status"][reports["time"] >= START + after_s] = status
    return reports


def test_the_status_raises_it():
    check("aground-status.log")


def test_it_stays_open_until_she_floats():
    ship = with_status(voyage([(600, 3, 0), (HOURS, 0, 0), (1200, 3, 180)], interval_s=60), (900, 6))
    raised, *_, cleared = aground(ship)
    assert (raised.severity, cleared.state, cleared.id) == ("alarm", "cleared", raised.id)
    assert 600 + HOURS < cleared.time.timestamp() - START < 1300 + HOURS


def test_a_status_that_is_set_wrongly_is_no_alarm():
    assert not aground(with_status(voyage([(1200, 10, 0), (600, 3, 0), (1200, 0, 0)]), (0, 6)))
    assert not aground(with_status(voyage([(1200, 10, 0), (600, 3, 0), (1200, 0, 0)]), (600, 6)))
    assert aground(with_status(voyage([(600, 0, 0)], ship_type=37), (0, 6)))[0].severity == "info"


@pytest.mark.parametrize(("least_m", "expected"), [(2, True), (20, False)])
def test_a_hard_stop_is_a_grounding_where_the_chart_is_too_shallow(tmp_path, least_m, expected):
    chart = write_chart(tmp_path / "a.geojson", sea(), water(shapely.box(-500, 6100, 500, 7000), least_m, least_m + 3))
    events = alerts_for(traffic(voyage([(1200, 10, 0), (HOURS, 0, 0)], length_m=180, interval_s=30)), chart=[chart])
    assert (events[-1].kind == "aground") == expected
    assert "cleared" not in {each.state for each in events if each.id == events[-1].id}
    assert not expected or events[-1].summary.startswith("Aground on a shoal of 2 to 5 m since ")


def test_a_gentle_stop_at_a_quay_is_not(tmp_path):
    chart = write_chart(tmp_path / "a.geojson", sea(), land(shapely.box(-500, 1100, 500, 2000)))
    assert not aground(voyage([(400, 3, 0), (600, 1.5, 0), (3600, 0, 0)], length_m=180), chart=[chart])


@pytest.fixture
def shoal(tmp_path):
    return [write_chart(tmp_path / "a.geojson", sea(), water(shapely.box(-5000, 6100, 5000, 7000), 0, 2))]


def unheard(reports, from_s, to_s):
    return reports[(reports["time"] < START + from_s) | (reports["time"] > START + to_s)]


def stranding(*later):
    return voyage([(1200, 10, 0), *later], length_m=180, interval_s=60)


def beside_another(ship, seconds, chart):
    """So that the feed itself is never silent."""
    other = voyage([(seconds, 0, 0)], mmsi=211000002, lat=54.95, interval_s=180)
    return [each for each in alerts_for(traffic(ship, other), chart=chart) if each.kind == "aground"]


def test_it_outlasts_hours_with_no_reception(shoal):
    ship = unheard(stranding((HOURS, 0, 0), (1200, 3, 180)), 3600, HOURS)
    events = beside_another(ship, HOURS + 2400, shoal)
    assert len({each.id for each in events}) == 1
    assert (events[-1].state, events[-1].time.timestamp() - START > HOURS + 1200) == ("cleared", True)


def test_it_ends_after_a_day_unheard_and_returns_with_her(shoal):
    events = beside_another(unheard(stranding((28 * 3600, 0, 0)), 3600, 27 * 3600), 28 * 3600, shoal)
    cleared, raised = events[-2:]
    assert (cleared.state, raised.state) == ("cleared", "raised")
    assert 24 < (cleared.time.timestamp() - START) / 3600 < 27


def test_she_is_found_though_she_struck_unheard(shoal):
    assert aground(unheard(stranding((3600, 0, 0)), 1100, 2000), chart=shoal)[-1].state != "cleared"


def test_letting_go_an_anchor_does_not_float_her(shoal):
    assert aground(with_status(stranding((3600, 0, 0)), (2000, 1)), chart=shoal)[-1].state != "cleared"


def test_nor_does_being_driven_over_the_ground():
    ship = with_status(voyage([(600, 3, 0), (900, 0, 0), (3600, 0.3, 90)], interval_s=60), (900, 6))
    assert [each.state for each in aground(ship)] == ["raised"]

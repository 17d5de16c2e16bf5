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

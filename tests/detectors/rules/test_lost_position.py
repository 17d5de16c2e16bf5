import numpy as np
import pytest

from detectors.tracking.fixes import FIX, NO_FIX, SILENCE
from schemas.reports import IDENTITY, INOPERATIVE, NO_POSITION, POSITION
from tests.voyages import START, alerts_for, fixes_for, traffic, voyage

FAILS, MENDS = START + 1200, START + 3000
FAULTS = ["no_position", "inoperative", "frozen"]


def failing(fault, *, until=MENDS, knots=12, **particulars):
    ship = voyage([(4800, knots, 90)], **particulars)
    during = (ship["time"] > FAILS) & (ship["time"] < until)
    last = ship[ship["time"] <= FAILS][-1]
    ship["lat"][during], ship["lon"][during] = last["lat"], last["lon"]
    if fault == "inoperative":
        ship["positioning"][during], ship["sog_kn"][during] = INOPERATIVE, 0.0
    elif fault == "no_position":
        ship["kind"][during], ship["positioning"][during] = IDENTITY, NO_POSITION
    return ship


@pytest.mark.parametrize("interval_s", [2, 10, 60])
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_one_warning_that_names_it_and_ends_with_it(fault, interval_s):
    raised, cleared = alerts_for(traffic(failing(fault, interval_s=interval_s)))
    assert (raised.kind, raised.severity, raised.evidence[0].details["type"]) == ("position_fault", "warning", fault)
    assert FAILS <= raised.started.timestamp() <= FAILS + interval_s
    assert FAILS + 120 <= raised.time.timestamp() <= FAILS + 180
    assert raised.summary.endswith("last fix going east at 12 kn")
    assert (cleared.id, cleared.state) == (raised.id, "cleared")
    assert MENDS < cleared.time.timestamp() <= MENDS + 180


@pytest.mark.parametrize("fault", FAULTS)
def test_a_ship_that_transmits_is_never_silent(fault):
    events = fixes_for(traffic(failing(fault)))["event"]
    assert set(events.tolist()) == {FIX, NO_FIX}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_minute_under_a_bridge_raises_nothing(fault):
    assert alerts_for(traffic(failing(fault, until=FAILS + 70))) == []


def test_a_ship_at_rest_gets_only_a_note():
    raised, _ = alerts_for(traffic(failing("no_position", knots=0)))
    assert (raised.severity, raised.time.timestamp()) == ("info", pytest.approx(FAILS + 600, abs=20))


def test_a_moored_ship_may_repeat_its_position():
    assert alerts_for(traffic(failing("frozen", knots=0))) == []


def test_a_moored_ship_with_a_stale_speed_wakes_nobody():
    ship = voyage([(3600, 0, 0)])
    ship["lat"], ship["lon"], ship["sog_kn"] = 55.0, 5.0, 6.0
    assert {alert.severity for alert in alerts_for(traffic(ship))} == {"info"}


def test_copies_of_a_last_report_from_slow_receivers_are_no_frozen_position():
    ship = voyage([(1200, 12, 90)])
    copies = np.repeat(ship[-1:], 5)
    copies["receiver"], copies["time"] = np.arange(1, 6), copies["time"] + 50 * np.arange(1, 6)
    fixes = fixes_for(traffic(ship, copies, until=START + 1800))
    assert set(fixes["event"].tolist()) == {FIX, SILENCE}


def test_a_position_that_moves_is_taken_whatever_its_time_stamp_says():
    ship = voyage([(1800, 12, 90)])
    ship["positioning"][ship["kind"] == POSITION] = INOPERATIVE
    assert (fixes_for(traffic(ship))["event"] == FIX).all()


def test_a_ship_that_never_gave_a_position_raises_nothing():
    ship = voyage([(3600, 0, 0)])
    ship["kind"], ship["positioning"] = IDENTITY, NO_POSITION
    assert alerts_for(traffic(ship)) == []


def test_the_alert_ends_when_she_falls_silent_too():
    ship = failing("no_position")
    _, cleared = alerts_for(traffic(ship[ship["time"] < MENDS], until=START + 6000))
    assert cleared.state == "cleared"

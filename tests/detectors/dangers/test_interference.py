import numpy as np
import pytest

from detectors.dangers.interference import vessels_in
from tests.spoofing import ONSET, OVER, circle, fleet, freeze, jump, lose_fix
from tests.voyages import START, alerts_for, traffic, warnings_in


def alerts_of(*ships, **settings):
    return alerts_for(traffic(*ships, until=START + 5 * 3600), **settings)


def warned_kinds(alerts):
    return [alert.kind for alert in warnings_in(alerts)]


@pytest.mark.parametrize("lon", [5.0, 179.83])
@pytest.mark.parametrize("fault", [jump, circle, lose_fix, freeze])
def test_twelve_ships_are_one_warning_that_names_them_where_they_really_are(fault, lon):
    ships = fleet(12, lon=lon)
    alerts = alerts_of(*map(fault, ships), *fleet(4, first=212000001, lon=lon - 0.2))
    (last,) = warnings_in(alerts)
    assert (last.kind, last.state, last.mmsi) == ("gnss_interference", "cleared", None)
    assert vessels_in(last) == [211000001 + n for n in range(12)]
    assert "12 vessels" in last.summary
    assert "SHIP 2110000" in last.summary
    assert (last.lat, last.lon % 360) == pytest.approx((55.055, lon + 0.174), abs=0.02)
    assert next(alert for alert in alerts if alert.id == last.id).time.timestamp() < ONSET + 300
    assert OVER < last.time.timestamp() < OVER + 1800
    assert {alert.mmsi for alert in alerts if alert.kind == "position_fault"} == set(vessels_in(last))


def test_switched_off_each_ship_has_her_own_warning():
    alerts = alerts_of(*map(jump, fleet(12)), gnss_interference={"enabled": False})
    assert warned_kinds(alerts) == ["position_fault"] * 12


def test_two_ships_or_ships_far_apart_in_place_or_time_are_no_interference():
    assert warned_kinds(alerts_of(*map(jump, fleet(2)))) == ["position_fault"] * 2
    assert warned_kinds(alerts_of(*map(jump, fleet(4, spacing_deg=1)))) == ["position_fault"] * 4
    in_turn = [jump(ship, ONSET + 1200 * n, OVER + 1200 * n) for n, ship in enumerate(fleet(3))]
    assert warned_kinds(alerts_of(*in_turn)) == ["position_fault"] * 3


def test_interference_that_spreads_along_a_lane_stays_one_alert():
    ships = [jump(ship, ONSET + 60 * n) for n, ship in enumerate(fleet(10, spacing_deg=0.15))]
    (area,) = [alert for alert in warnings_in(alerts_of(*ships)) if alert.kind == "gnss_interference"]
    assert len(vessels_in(area)) == 10


def test_a_crowd_needs_more_vessels():
    ships = fleet(300, spacing_deg=0.0012, knots=0)
    for count, expected in ((3, False), (10, True)):
        hit = [jump(ship.copy()) if n % 30 == 0 and n < 30 * count else ship for n, ship in enumerate(ships)]
        assert ("gnss_interference" in warned_kinds(alerts_of(*hit))) == expected


def test_an_outage_and_a_wild_fix_on_every_ship_are_no_interference():
    silent = [ship[(ship["time"] < ONSET) | (ship["time"] > OVER)] for ship in fleet(12)]
    assert "gnss_interference" not in warned_kinds(alerts_of(*silent))
    glitched = [jump(ship, over=ONSET + 30) for ship in fleet(12)]
    assert warned_kinds(alerts_of(*glitched, jump(*fleet(1, first=212000001, lon=5.1)))) == ["position_fault"]


def test_transponders_that_come_back_with_no_fix_yet_are_no_interference():
    ships = [lose_fix(ship, OVER, OVER + 900) for ship in fleet(6, knots=0)]
    assert warned_kinds(alerts_of(*ships)) == ["gnss_interference"]
    assert warned_kinds(alerts_of(*(ship[(ship["time"] < ONSET) | (ship["time"] > OVER)] for ship in ships))) == []


def test_an_earlier_warning_drops_to_info_and_one_that_outlasts_the_rest_comes_back():
    first, *others = fleet(6)
    alerts = alerts_of(jump(first, ONSET - 500, OVER + 2400), *map(jump, others))
    own = [alert for alert in alerts if alert.mmsi == 211000001]
    severities = [alert.severity for alert in own]
    assert [each for n, each in enumerate(severities) if each not in severities[n - 1 : n] or not n] == [
        "warning",
        "info",
        "warning",
    ]
    assert own[1].summary.endswith("(part of the GNSS interference)")
    assert [alert.revision for alert in own] == list(range(1, len(own) + 1))
    assert np.all(np.diff([alert.time.timestamp() for alert in own]) >= 0)
    assert own[-1].state == "cleared"

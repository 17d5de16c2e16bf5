"""The ship model against the criteria of IMO resolution MSC.137(76), section 5.3, and against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from service.offline.staging.ship import (
    FULL_ASTERN,
    HARD_OVER_RAD,
    Motion,
    Ship,
    Weather,
    draw_length_m,
    draw_weather,
    make_speed,
    sail,
    steer,
)

SPEED_MPS = 7.5
RANDOM = np.random.default_rng(1)
SHIPS = [Ship.draw(RANDOM, RANDOM.uniform(100, 330), full_bodied=bool(number % 2)) for number in range(40)]


def trial(ship, helm, thrust=SPEED_MPS**2, seconds=1200, weather=None):
    return sail(ship, weather or Weather(), Motion(SPEED_MPS, 0.0), helm, lambda _: thrust, seconds)


def overshoots_deg(ship, degrees):
    rudder = angle = math.radians(degrees)

    def zigzag(motion):
        nonlocal rudder
        if motion.heading_rad * np.sign(rudder) >= angle:
            rudder = -rudder
        return rudder

    heading = np.degrees(trial(ship, zigzag, seconds=1500).heading_rad)
    first, second = heading[1:-1][np.diff(np.sign(np.diff(heading))) != 0][:2]
    return first - degrees, -second - degrees


def test_turning_circles_meet_the_standard_and_cost_speed():
    for ship in SHIPS:
        run = trial(ship, lambda _: HARD_OVER_RAD)
        quarter, half = np.searchsorted(run.heading_rad, [math.pi / 2, math.pi])
        assert 2.0 < run.north_mps[:quarter].sum() / ship.length_m <= 4.5
        assert 1.5 < run.east_mps[:half].sum() / ship.length_m <= 5.0
        assert 0.2 < math.hypot(run.east_mps[-1], run.north_mps[-1]) / SPEED_MPS < 0.9


def test_initial_turning_meets_the_standard():
    for ship in SHIPS:
        run = trial(ship, lambda _: math.radians(10), seconds=300)
        assert run.north_mps[run.heading_rad < math.radians(10)].sum() <= 2.5 * ship.length_m


def test_zigzag_overshoots_meet_the_standard():
    for ship in SHIPS:
        first, second = overshoots_deg(ship, 10)
        length_s = min(30.0, ship.length_m / SPEED_MPS)
        assert 0 < first <= 5 + 0.5 * length_s
        assert 0 < second <= 17.5 + 0.75 * length_s
        assert overshoots_deg(ship, 20)[0] <= 25


def test_crash_stops_meet_the_standard():
    for ship in SHIPS:
        run = trial(ship, lambda _: 0.0, thrust=-FULL_ASTERN * SPEED_MPS**2, seconds=1800)
        assert run.north_mps[-1] == 0
        assert run.north_mps.sum() <= 15 * ship.length_m


def test_coasting_follows_the_closed_form_of_quadratic_drag():
    ship = replace(SHIPS[0], length_m=300.0, coasting_lengths=10.0)
    expected = SPEED_MPS / (1 + SPEED_MPS * np.arange(1200) / 3000.0)
    assert trial(ship, lambda _: 0.0, thrust=0.0).north_mps == pytest.approx(expected, abs=0.01)


def test_a_stopped_ship_goes_with_wind_and_current():
    weather = Weather(current_north_mps=0.5, leeway_mps=0.3, downwind_rad=math.pi / 2)
    run = trial(SHIPS[0], lambda _: 0.0, thrust=-(SPEED_MPS**2), weather=weather)
    assert (run.east_mps[0], run.east_mps[-1], run.north_mps[-1]) == pytest.approx((0.0, 0.3, 0.5), abs=0.02)


def test_helm_and_engine_settle_on_their_orders():
    for ship in SHIPS:
        run = sail(ship, Weather(), Motion(SPEED_MPS, 0.0), steer(ship, 1.0), make_speed(5.0), 1800)
        assert run.heading_rad[-1] == pytest.approx(1.0, abs=0.01)
        assert math.hypot(run.east_mps[-1], run.north_mps[-1]) == pytest.approx(5.0, abs=0.1)


def test_a_drawn_length_and_current_suit_what_the_ship_has_done():
    random = np.random.default_rng(0)
    assert min(draw_length_m(random, 70, 12.0, 0.0) for _ in range(50)) > 160
    assert max(draw_length_m(random, 70, 5.0, math.radians(2.0)) for _ in range(50)) < 120
    assert draw_weather(random, 5.0, 0.0, crab_rad=0.1).current_east_mps < 0  # her bow points into it

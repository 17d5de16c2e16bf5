"""A ship that answers to engine, rudder, wind and current, in steps of one second.

With length L, speed through the water u, rate of turn r and rudder angle d:

    surge   du/dt = (thrust - u^2) / (coasting L) - turning_drag L r^2
    yaw     T dr/dt + r = K d,  with K = K' u / L and T = T' L / u  (Nomoto's first-order model)

Thrust is given as the square of the speed that it would hold. docs/evaluation.md has the ranges and their sources.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from schemas.units import KNOT_MPS

Floats = NDArray[np.float64]

HARD_OVER_RAD = math.radians(35.0)
FULL_ASTERN = 0.5
"""As a share of the thrust ahead."""
PIVOT_LENGTHS = 0.3
"""She turns about a point this far ahead of her middle, so her course lags her heading."""
STEERAGE_MPS = 1.0
MAX_FROUDE = 0.3
MAX_TURN_PER_LENGTH_RAD = 0.8


@dataclass(frozen=True)
class Ship:
    length_m: float
    coasting_lengths: float
    """With no thrust, her speed falls by a factor of e over this distance."""
    turning_index: float
    """Nomoto's K'."""
    lag_index: float
    """Nomoto's T'."""
    turning_drag: float

    @classmethod
    def draw(cls, random: np.random.Generator, length_m: float, full_bodied: bool = False) -> "Ship":
        lag = random.uniform(1.5, 3.0) if full_bodied else random.uniform(0.7, 2.5)
        coasting = random.uniform(10.0, 25.0) if full_bodied else random.uniform(5.0, 18.0)
        # A hull that is slow to start a turn also turns tighter, which keeps both ends within the IMO's limits.
        return cls(length_m, coasting, (0.7 + 0.3 * lag) * random.uniform(1.0, 1.4), lag, random.uniform(0.2, 0.6))

    @property
    def rudder_rate_rad_s(self) -> float:
        return math.radians(max(2.3, 400.0 / self.length_m))


@dataclass(frozen=True)
class Weather:
    current_east_mps: float = 0.0
    current_north_mps: float = 0.0
    leeway_mps: float = 0.0
    """How fast the wind drives her once she has lost her way."""
    downwind_rad: float = 0.0


@dataclass(slots=True)
class Motion:
    speed_mps: float
    """Through the water."""
    heading_rad: float
    turn_rad_s: float = 0.0
    rudder_rad: float = 0.0


@dataclass(frozen=True)
class Run:
    """One value for each second. The velocity is over the ground."""

    east_mps: Floats
    north_mps: Floats
    heading_rad: Floats


Helm = Callable[[Motion], float]
"""Gives the rudder angle that is ordered."""
Engine = Callable[[Motion], float]
"""Gives the thrust."""


def draw_length_m(random: np.random.Generator, ship_type: int, top_speed_mps: float, top_turn_rad_s: float) -> float:
    """A length for her type, long enough for the speed that she has made and short enough for her turns."""
    low, high = (90.0, 330.0) if 70 <= ship_type <= 89 else (20.0, 200.0)
    high = max(20.0, min(high, MAX_TURN_PER_LENGTH_RAD * top_speed_mps / max(top_turn_rad_s, 1e-6)))
    low = min(high, max(low, (top_speed_mps / MAX_FROUDE) ** 2 / 9.81))
    return random.uniform(low, high)


def draw_weather(random: np.random.Generator, speed_mps: float, course_rad: float, crab_rad: float) -> Weather:
    """The current across her course is the one that her crab angle shows. The rest is not known, and is drawn."""
    along = random.uniform(-1.0, 1.0) * min(1.5 * KNOT_MPS, 0.25 * speed_mps)
    across = -(speed_mps - along) * math.tan(crab_rad)
    sine, cosine = math.sin(course_rad), math.cos(course_rad)
    leeway = random.uniform(0.0, 30.0) * KNOT_MPS * random.uniform(0.02, 0.05)
    return Weather(along * sine + across * cosine, along * cosine - across * sine, leeway, random.uniform(0, math.tau))


def steer(ship: Ship, heading_rad: float, rudder_limit_rad: float = HARD_OVER_RAD) -> Helm:
    def helm(motion: Motion) -> float:
        # Counter-rudder, for the swing that she would still make with the rudder amidships.
        swing = motion.turn_rad_s * ship.lag_index * ship.length_m / max(motion.speed_mps, STEERAGE_MPS)
        return max(-rudder_limit_rad, min(rudder_limit_rad, 2.0 * (heading_rad - motion.heading_rad - 0.7 * swing)))

    return helm


def make_speed(speed_mps: float, astern: float = 0.0) -> Engine:
    """Comes to a speed briskly, going astern with at most this share of the thrust that her present speed needs."""

    def engine(motion: Motion) -> float:
        thrust = speed_mps**2 + 3.0 * (speed_mps**2 - motion.speed_mps**2)
        return max(-astern * motion.speed_mps**2, min(1.3 * speed_mps**2, thrust))

    return engine


def sail(ship: Ship, weather: Weather, start: Motion, helm: Helm, engine: Engine, seconds: int) -> Run:
    motion, length, rate = replace(start), ship.length_m, ship.rudder_rate_rad_s
    states = []
    for _ in range(seconds):
        speed, turn = motion.speed_mps, motion.turn_rad_s
        # The wind's effect at her first speed is already in her real course.
        leeway = weather.leeway_mps * max(0.0, 1.0 - speed / start.speed_mps)
        states.append((speed, motion.heading_rad, turn, leeway))
        motion.rudder_rad += max(-rate, min(rate, helm(motion) - motion.rudder_rad))
        surge = (engine(motion) - speed**2) / (ship.coasting_lengths * length) - ship.turning_drag * length * turn**2
        beam_on = 0.5 * leeway * math.sin(2.0 * (motion.heading_rad - weather.downwind_rad))
        steady_turn = (ship.turning_index * speed * motion.rudder_rad + beam_on) / length
        lag_s = ship.lag_index * length / max(speed, STEERAGE_MPS)
        motion.turn_rad_s += (steady_turn - turn) * -math.expm1(-1.0 / lag_s)
        motion.speed_mps = max(0.0, speed + surge)
        motion.heading_rad += motion.turn_rad_s
    ahead, heading, turns, leeways = np.array(states).T
    sway = -PIVOT_LENGTHS * length * (turns - start.turn_rad_s * np.exp(-np.arange(seconds) / 60.0))
    east = ahead * np.sin(heading) + sway * np.cos(heading) + leeways * math.sin(weather.downwind_rad)
    north = ahead * np.cos(heading) - sway * np.sin(heading) + leeways * math.cos(weather.downwind_rad)
    return Run(east + weather.current_east_mps, north + weather.current_north_mps, heading)

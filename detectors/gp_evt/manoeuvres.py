"""Sizes up the manoeuvre behind a flagged point: how steady the ship had been, and how hard it turned or stopped."""

import math

from detectors.core.compiled import Record, kernel, record_type
from detectors.core.geodesy import wrap_angle
from detectors.tracking.fixes import UNDER_WAY_MPS

STEADY_MEMORY_S = 240.0
STEADY_SHARE = 0.12  # of the speed: how far a steady velocity strays from its recent mean
UNSETTLED_SHARE = 0.25  # a larger departure starts the steady time again
LONGEST_MANOEUVRE_S = 330.0
STEERAGE_SHARE = 0.35  # of the steady speed. Below it, the course says little

MANOEUVRE = record_type(
    ("mean_east_mps", "f4"),
    ("mean_north_mps", "f4"),
    ("steady_since", "f8"),
    ("began", "f8"),  # the last steady sample, which the next three describe
    ("steady_s", "f4"),
    ("speed_mps", "f4"),
    ("course_rad", "f4"),
    ("latest_turn_rad", "f4"),  # positive to starboard
    ("latest_loss", "f4"),  # as a share of the steady speed
    ("turn_rad", "f4"),  # like the next, what two samples in a row agree on, so that no wild fix can set it
    ("loss", "f4"),
    ("fastest_turn_rad_per_s", "f4"),
)


@kernel
def forget(manoeuvre: Record) -> None:
    manoeuvre.steady_since = manoeuvre.began = 0.0


@kernel
def follow(manoeuvre: Record, time: float, elapsed_s: float, east_mps: float, north_mps: float) -> None:
    if manoeuvre.steady_since == 0.0:
        manoeuvre.steady_since, manoeuvre.mean_east_mps, manoeuvre.mean_north_mps = time, east_mps, north_mps
    mean_east, mean_north = manoeuvre.mean_east_mps, manoeuvre.mean_north_mps
    mean_speed = math.sqrt(mean_east**2 + mean_north**2)
    departure = math.sqrt((east_mps - mean_east) ** 2 + (north_mps - mean_north) ** 2)
    if departure <= STEADY_SHARE * mean_speed and mean_speed >= UNDER_WAY_MPS:
        manoeuvre.began, manoeuvre.steady_s = time, time - manoeuvre.steady_since
        manoeuvre.speed_mps, manoeuvre.course_rad = mean_speed, math.atan2(mean_east, mean_north)
        manoeuvre.latest_turn_rad = manoeuvre.latest_loss = manoeuvre.turn_rad = manoeuvre.loss = 0.0
        manoeuvre.fastest_turn_rad_per_s = 0.0
    else:
        if departure > UNSETTLED_SHARE * mean_speed or mean_speed < UNDER_WAY_MPS:
            manoeuvre.steady_since = time
        if is_under_review(manoeuvre, time):
            _measure(manoeuvre, elapsed_s, east_mps, north_mps)
    gain = elapsed_s / (elapsed_s + STEADY_MEMORY_S)
    manoeuvre.mean_east_mps += gain * (east_mps - mean_east)
    manoeuvre.mean_north_mps += gain * (north_mps - mean_north)


@kernel
def is_under_review(manoeuvre: Record, time: float) -> bool:
    return bool(0.0 < time - manoeuvre.began <= LONGEST_MANOEUVRE_S)


@kernel
def _measure(manoeuvre: Record, elapsed_s: float, east_mps: float, north_mps: float) -> None:
    loss = 1.0 - math.sqrt(east_mps**2 + north_mps**2) / manoeuvre.speed_mps
    turn = previous = manoeuvre.latest_turn_rad + 0.0
    if loss < 1.0 - STEERAGE_SHARE:
        turn += wrap_angle(math.atan2(east_mps, north_mps) - manoeuvre.course_rad - previous)
    manoeuvre.turn_rad = math.copysign(min(abs(turn), abs(previous)), turn) if turn * previous > 0.0 else 0.0
    manoeuvre.loss = min(loss, manoeuvre.latest_loss)
    manoeuvre.fastest_turn_rad_per_s = max(manoeuvre.fastest_turn_rad_per_s, abs(turn - previous) / elapsed_s)
    manoeuvre.latest_turn_rad, manoeuvre.latest_loss = turn, loss

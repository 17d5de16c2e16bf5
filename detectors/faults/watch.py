"""The compiled pass of fault removal: sorts the tracker's rows into steps, and writes each fix's reading."""

import math

import numpy as np

from detectors.core.compiled import Record, kernel
from detectors.core.detector import WARNING
from detectors.core.geodesy import displacement_m
from detectors.faults import drifts, fault, plane, positions_only, reckoning, window, with_velocity
from detectors.faults.reckoning import LONGEST_STEP_S
from detectors.tracking.fixes import FIX, LOST, OUTLIER, SILENCE, UNDER_WAY_MPS
from detectors.tracking.ships import FISHING, LEISURE, keeps_to_lanes
from detectors.traffic.traffic_map import FINE
from schemas.reports import Rows

WORKBOAT_FACTOR = 2.0  # on the thresholds of vessels that manoeuvre all day
SMALL_CRAFT_FACTOR = 3.0  # on those of yachts and fishing boats, whose speed and course are also rough
REACQUIRED_FACTOR = 0.8  # on those of a jump that the tracker too found impossible
DEPARTURE_FACTOR = 2.5  # on those of a jump at or just after a stop, where stale positions and sprints are common
DEPARTURE_S = 420.0
UNDECIDED_SCORE = 0.9
SHRUNK_SHARE = 0.5  # a fault that is smaller than this share of its peak is described by its peak

TYPE, EAST_M, NORTH_M, ENDED = range(4)
"""Places in a reading's `extra`."""


@kernel
def watch(fixes: Rows, states: Rows, places: Rows, readings: Rows, workspaces: Rows, caution: float) -> None:
    work, sums = workspaces[0], np.zeros(window.NODES + 1, drifts.SUMS)
    for row in range(len(fixes)):
        fix = fixes[row]
        if fix.slot < 0:
            continue
        state = states[fix.slot]
        work.caution = caution * _category_factor(fix.category)
        work.jump_caution = work.caution * (DEPARTURE_FACTOR if fix.time - state.slow_at < DEPARTURE_S else 1.0)
        work.noise_m, work.step_fixes = fix.noise_m, 1
        work.vessels_here = max(places[row].vessels[FINE], places[row].vessels_stopped[FINE])
        if fix.event == FIX:
            _take_fix(state, fix, work, sums)
            _report(state, fix, readings[row], work)
        elif fix.event == OUTLIER:
            _take_outlier(state, fix, work)
        elif fix.event == SILENCE:
            _take_silence(state, readings[row])
        elif fix.event == LOST:
            _forget_motion(state)


@kernel
def _category_factor(category: int) -> float:
    if keeps_to_lanes(category):
        return 1.0
    return SMALL_CRAFT_FACTOR if category in (FISHING, LEISURE) else WORKBOAT_FACTOR


@kernel
def _forget_motion(state: Record) -> None:
    state.sample.time = state.sample.activity = state.chords.time = state.chord_jump_time = state.suspect_until = 0.0
    state.strays.count = state.jump.fixes = state.chords.count = 0
    state.score = math.nan
    window.empty(state.window)
    if state.fault.phase == fault.OPEN:
        state.fault.phase = fault.SET_ASIDE


@kernel
def _take_fix(state: Record, fix: Record, work: Record, sums: Rows) -> None:
    strays = state.strays
    followed = fix.jumped and strays.count > 0
    if fix.restart or (strays.first_time if followed else fix.time) - (fix.time - fix.elapsed_s) > LONGEST_STEP_S:
        _forget_motion(state)
    position, velocity = complex(fix.east_m, fix.north_m), complex(fix.east_mps + 0.0, fix.north_mps + 0.0)
    can_reckon = fix.time - state.sample.time <= LONGEST_STEP_S
    if not fix.velocity_reported:
        if not can_reckon:
            positions_only.take_fix(state, fix, work)
    elif fix.jumped and strays.count and strays.sample.time:
        reckoning.reckon(strays.sample, fix.time, position, velocity, work.step)
        reckoning.extend(strays.rest, work.step)
        reckoning.set_sample(state.sample, fix.time, position, velocity)
        work.jump_caution *= REACQUIRED_FACTOR
        with_velocity.take_step(state, strays.first_time, strays.first, work, sums)
        work.step_fixes = strays.count
        with_velocity.take_step(state, fix.time, strays.rest, work, sums)
    elif can_reckon:
        reckoning.reckon(state.sample, fix.time, position, velocity, work.step)
        with_velocity.take_step(state, fix.time, work.step, work, sums)
    else:
        window.empty(state.window)
        state.jump.fixes = 0
        reckoning.set_sample(state.sample, fix.time, position, velocity)
    if fix.speed_mps < UNDER_WAY_MPS and not state.jump.fixes:
        state.slow_at = fix.time
    state.lat, state.lon, strays.count = fix.lat, fix.lon, 0


@kernel
def _take_outlier(state: Record, fix: Record, work: Record) -> None:
    strays = state.strays
    east, north = displacement_m(state.lat, state.lon, fix.lat, fix.lon)
    position = complex(fix.east_m + east, fix.north_m + north)
    if strays.count == 0:
        strays.sample = state.sample
        strays.first_time = fix.time
        reckoning.clear(strays.rest)
    if abs(fix.time - strays.sample.time) > LONGEST_STEP_S:
        strays.sample.time = 0.0
        positions_only.take_position(state, fix.time, position, work)
    else:
        velocity = complex(fix.east_mps + 0.0, fix.north_mps + 0.0)
        reckoning.reckon(strays.sample, fix.time, position, velocity, work.step if strays.count else strays.first)
        if strays.count:
            reckoning.extend(strays.rest, work.step)
    strays.count += 1


@kernel
def _take_silence(state: Record, reading: Record) -> None:
    """A ship last heard back in place gets the benefit of the doubt."""
    current, strays = state.fault, state.strays
    refused = strays.count and strays.sample.time and fault.is_return(current, plane.vector(strays.first.residual))
    if current.phase == fault.OPEN and (refused or (state.jump.fixes and state.jump.returning)):
        current.phase = fault.SET_ASIDE
    if current.phase != fault.OPEN:
        reading.score = math.nan


@kernel
def _report(state: Record, fix: Record, reading: Record, work: Record) -> None:
    current = state.fault
    if current.phase == fault.OPEN and fix.time - current.started > work.max_duration_s:
        current.phase = fault.SET_ASIDE
    if current.phase != fault.OPEN and current.phase != fault.ENDING:
        fix.faulted = state.jump.fixes > 0 or fix.time <= state.suspect_until
        reading.score = UNDECIDED_SCORE if state.jump.fixes or state.score > UNDECIDED_SCORE else state.score
        return
    fix.faulted = True
    reading.score = max(1.0, current.statistic / current.threshold)
    reading.severity, reading.started = WARNING, current.started
    reading.statistic, reading.threshold = current.statistic, current.threshold
    offset, peak = plane.vector(current.offset), plane.vector(current.peak)
    described = offset if abs(offset) >= SHRUNK_SHARE * abs(peak) else peak
    reading.observed = abs(described)
    reading.extra[TYPE], reading.extra[ENDED] = current.type, current.ended
    reading.extra[EAST_M], reading.extra[NORTH_M] = described.real, described.imag
    reading.restated = current.stated_m == 0.0
    if reading.restated:
        current.stated_m = abs(peak)
    if current.phase == fault.ENDING:
        current.phase, state.suspect_until = fault.SOUND, fix.time

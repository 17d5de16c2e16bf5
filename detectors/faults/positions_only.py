"""Tests a vessel that reports no speed or course. Only jumps can be found: a drift looks like a change of course."""

from detectors.core.compiled import Record, kernel
from detectors.faults import chords, fault, plane

SUSPECT_INTERVALS = 1.5  # with the leap itself, until the two chords that can confirm it have come


@kernel
def take_fix(state: Record, fix: Record, work: Record) -> None:
    position = complex(fix.east_m, fix.north_m)
    if state.strays.count and not fix.jumped:
        state.chords.time = state.chord_jump_time = 0.0  # the tracker did not follow them, so they were wild
    if fix.jumped or chords.is_leap(state.chords, fix.time, position, work.min_size_m):
        state.suspect_until = fix.time + SUSPECT_INTERVALS * max(fix.interval_s, 2.0 * chords.SHORTEST_CHORD_S)
    take_position(state, fix.time, position, work)
    if state.chord_jump_time:
        fault.take_jump(state.fault, state.chord_jump_time, plane.vector(state.chord_jump))
        state.chord_jump_time = state.score = 0.0


@kernel
def take_position(state: Record, time: float, position: complex, work: Record) -> None:
    if not chords.add(state.chords, time, position, work.vessels_here):
        return
    jump, is_open = chords.middle_jump(state.chords), state.fault.phase == fault.OPEN
    statistic = chords.middle_score(state.chords, work.noise_m) if plane.squared(jump) > work.min_size_m**2 else 0.0
    state.score = statistic / work.jump_caution
    if state.score >= 1.0 or (is_open and fault.is_return(state.fault, jump)):
        state.chord_jump_time = chords.middle_time(state.chords)
        plane.store(state.chord_jump, jump)
        if not is_open:
            state.fault.statistic, state.fault.threshold = statistic, work.jump_caution
        chords.mend_middle(state.chords)

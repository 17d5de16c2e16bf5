"""The compiled pass of GP-EVT: thins each track, screens it, and follows its manoeuvres."""

import math

from detectors.core.compiled import kernel, record_type
from detectors.gp_evt import manoeuvres, novelty, verdict
from detectors.gp_evt.covariance import Hyperparameters
from detectors.gp_evt.novelty import Floats
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from schemas.reports import Rows

SAMPLE_S = 19.5
LONGEST_STEP_S = 400.0
COARSEST_NOISE_M = 30.0

STATE = record_type(
    ("monitor", novelty.MONITOR),
    ("model", "f8"),  # a fingerprint of the hyperparameters behind the factor
    ("time", "f8"),  # of the last sample; 0 if there is none to go on from
    ("east_m", "f8"),
    ("north_m", "f8"),
    ("manoeuvre", manoeuvres.MANOEUVRE),
    ("deviations", "f4"),  # the most novel point since the ship was last steady
    ("bound", "f4"),
)


@kernel
def watch(
    fixes: Rows,
    states: Rows,
    places: Rows,
    readings: Rows,
    hyperparameters: Hyperparameters,
    bounds: Floats,
    predictions: Rows,
    min_turn_rad: float,
    caution: float,
) -> None:
    model = hyperparameters.kernel + hyperparameters.amplitude_m * hyperparameters.length_s + hyperparameters.noise_m
    for row in range(len(fixes)):
        fix, reading = fixes[row], readings[row]
        if fix.event != FIX:
            continue
        state = states[fix.slot]
        if fix.faulted or fix.noise_m > COARSEST_NOISE_M:
            reading.score = math.nan
            continue
        elapsed_s = fix.time - state.time
        if fix.restart or fix.jumped or not 0.0 <= elapsed_s <= LONGEST_STEP_S:
            manoeuvres.forget(state.manoeuvre)
            state.monitor.window.count = state.monitor.run = 0
        elif elapsed_s < SAMPLE_S:
            continue
        elif fix.velocity_reported:
            manoeuvres.follow(state.manoeuvre, fix.time, elapsed_s, fix.east_mps + 0.0, fix.north_mps + 0.0)
        else:
            east_mps, north_mps = (fix.east_m - state.east_m) / elapsed_s, (fix.north_m - state.north_m) / elapsed_s
            manoeuvres.follow(state.manoeuvre, fix.time, elapsed_s, east_mps, north_mps)
        state.time, state.east_m, state.north_m = fix.time, fix.east_m, fix.north_m
        reviewing = manoeuvres.is_under_review(state.manoeuvre, fix.time)
        at_rest = fix.speed_mps < UNDER_WAY_MPS and not reviewing
        if at_rest or state.model != model:
            state.monitor.window.count = state.monitor.run = 0
            state.model = model
        if at_rest:
            reading.score = 0.0
            continue
        point = (fix.time, fix.east_m, fix.north_m)
        deviations, bound = novelty.observe(state.monitor, hyperparameters, bounds, point, predictions[0], True)
        if not reviewing or deviations > state.deviations or math.isnan(state.deviations):
            state.deviations, state.bound = deviations, bound
        reading.statistic, reading.threshold = state.deviations, state.bound
        verdict.judge(state.manoeuvre, fix, places[row], reading, min_turn_rad, caution)

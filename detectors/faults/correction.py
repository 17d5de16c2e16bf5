"""The corrected track: the reported one with each alerted fault inferred and taken out."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.faults import reckoning
from detectors.faults.markov_link import Floats
from detectors.faults.models import FaultModel, FaultPosterior, FaultPrior
from detectors.faults.residuals import Residuals, Vectors, residuals_of, wild_points
from detectors.tracking.hypotheses import PRECISE_NOISE_M
from schemas.alerts import Alert, State
from schemas.reports import Rows

Indices = NDArray[np.intp]

RADIUS_DEVIATIONS = math.sqrt(-2.0 * math.log(0.05))  # a circle that holds 95% of a round Gaussian
MAX_FAULTS = 4
"""The latest ones are corrected. With the next, this bounds the work."""
EVEN_NODES = 36
MARGIN_S = 600.0  # of sound track on each side
JUMP_SEARCH_S = 300.0
ONSET_CANDIDATES = 2
DRIFT_STARTS = 7
DRIFT_SEARCH_S = 360.0
SETTLING_SHARES = (0.2, 0.35, 0.5, 0.65, 0.8)
RAMP_S = 2e5  # an input scale so long that a drift is straight
# Other input scales, as multiples of the fault's duration, each with its prior against a ramp's.
DRIFT_LENGTHS = ((1.0, 0.05), (0.2, 0.02))
BIAS_LENGTHS = ((math.inf, 5.0), (3.0, 0.05))
SETTLING_PRIOR = 0.03
SIZE_FACTORS = (0.5, 2.0)
CALIBRATION = 0.01  # a standing error, as a share of speed or radians of course
LENIENCE_MPS = 1.0  # at first, only a step that no drift could explain counts as an outlier
CURRENT_MPS = 0.08  # a passing error of speed or course
CURRENT_MEMORY_S = 300.0
REFINEMENTS_S = (70.0, 25.0)  # each further pass tries the best drift's times this much earlier and later
KEPT_HYPOTHESES = 10
USUAL_MISFIT = 1.7  # the median
TAIL_FACTOR = 1.5  # on variances, for what heavy tails add


@dataclass(frozen=True)
class _Fault:
    start: float
    end: float
    """Or the last time at which it was known to last."""
    size_m: float


def corrected_track(points: Rows, alerts: Iterable[Alert]) -> tuple[Floats, Floats, Floats]:
    """Latitude, longitude and the radius in metres that holds the true position 95% of the time, for each point.

    `points` has time, lat, lon, east_mps, north_mps and velocity_reported. `alerts` are the vessel's latest events.
    """
    lat, lon = points["lat"].astype(np.float64), points["lon"].astype(np.float64)
    variance = np.full(len(points), PRECISE_NOISE_M**2)
    order = np.unique(points["time"], return_index=True)[1]
    if len(order) >= 3:
        track = points[order]
        wild = wild_points(track)
        sound = track[~wild]
        errors, variances = np.zeros(len(sound), np.complex128), np.zeros(len(sound))
        residuals = residuals_of(sound)
        for fault in _faults_in(alerts, float(sound["time"][-1])):
            _estimate(sound["time"].astype(np.float64), residuals, fault, errors, variances)
        true_lat = np.clip(sound["lat"] - errors.imag / METRES_PER_DEGREE, -90.0, 90.0)
        true_lon = sound["lon"] - errors.real / (METRES_PER_DEGREE * np.maximum(1e-6, np.cos(np.radians(true_lat))))
        lat = np.interp(points["time"], sound["time"], true_lat)
        lon = np.interp(points["time"], sound["time"], np.unwrap(true_lon, period=360.0))
        lon = np.where(np.abs(lon) > 180.0, (lon + 180.0) % 360.0 - 180.0, lon)
        variance += np.interp(points["time"], sound["time"], variances)
        # A wild point is replaced by a point between its neighbours, as uncertain as the step that skips it.
        replaced = np.isin(points["time"], track["time"][wild])
        variance[replaced] += residuals.variances[np.searchsorted(sound["time"], points["time"][replaced]) - 1]
    return lat, lon, RADIUS_DEVIATIONS * np.sqrt(variance)


def _faults_in(alerts: Iterable[Alert], now: float) -> list[_Fault]:
    faults = []
    for alert in alerts:
        for evidence in alert.evidence:
            if evidence.detector == "fault_removal" and evidence.details.get("type") != "circling":
                start, end = (evidence.details.get(name) for name in ("start", "end"))
                last = alert.time.timestamp() - JUMP_SEARCH_S / 2 if alert.state == State.CLEARED else now
                size_m = max(1.0, evidence.observed or 0.0)
                faults.append(_Fault(_time(start, alert.started.timestamp()), _time(end, last), size_m))
    return sorted(faults, key=lambda fault: fault.start)[-MAX_FAULTS:]


def _time(stated: str | float | None, otherwise: float) -> float:
    return datetime.fromisoformat(stated).timestamp() if isinstance(stated, str) else otherwise


def _estimate(times: Floats, residuals: Residuals, fault: _Fault, errors: Vectors, variances: Floats) -> None:
    """Adds one fault's error and its variance."""
    first, stop = np.searchsorted(times, [fault.start - MARGIN_S, fault.end + MARGIN_S])
    if stop - first < 3:
        return
    unexplained = residuals.errors - np.diff(errors)

    def largest_steps(since: float, until: float, count: int) -> Indices:
        """The points that the largest residuals in a span of time lead to."""
        low, high = np.searchsorted(times, [since, until]).clip(first + 1, stop)
        largest: Indices = low + np.argsort(-np.abs(unexplained[low - 1 : high - 1]))[:count]
        return largest

    onsets = largest_steps(fault.start - JUMP_SEARCH_S, fault.start + JUMP_SEARCH_S, ONSET_CANDIDATES)
    latest = fault.end + JUMP_SEARCH_S
    returns = np.union1d(
        *(largest_steps(since, latest, 1) for since in (fault.start + JUMP_SEARCH_S, fault.end - JUMP_SEARCH_S))
    )
    even = np.searchsorted(times, np.linspace(times[first], times[stop - 1], EVEN_NODES)).clip(first, stop - 1)
    nodes = np.unique(np.r_[even, onsets - 1, onsets, returns - 1, returns])
    models = _hypotheses(fault, times[onsets], times[returns], times[first], residuals.reckoned)
    prior = FaultPrior(times[nodes], models, [factor * fault.size_m for factor in SIZE_FACTORS])

    steps, ways, spread = (
        np.add.reduceat(each[: nodes[-1]], nodes[:-1]) for each in (unexplained, residuals.ways, residuals.variances)
    )
    posterior = _infer(prior, steps, ways, spread, fault.size_m)
    error = posterior.error[:, 0] + 1j * posterior.error[:, 1]
    errors[first:stop] += np.interp(times[first:stop], times[nodes], error)
    variances[first:stop] += np.interp(times[first:stop], times[nodes], np.sqrt(posterior.variance)) ** 2


def _infer(prior: FaultPrior, steps: Vectors, ways: Vectors, way_variances: Floats, size_m: float) -> FaultPosterior:
    """Observes the gap between the reported track and dead reckoning, which without a fault only wanders."""
    durations = np.diff(prior.times)
    spread = way_variances + reckoning.POSITION_M**2
    spread += 0.5 * np.abs(reckoning.TIMESTAMP_S * ways / durations) ** 2
    gap, run = (np.r_[0.0, np.cumsum(each)] for each in (steps, ways))
    summing = np.tri(len(gap), len(steps), -1)
    lags = np.abs(prior.times[1:, None] - prior.times[None, 1:])
    current = CURRENT_MPS**2 * np.outer(durations, durations) * np.exp(-lags / CURRENT_MEMORY_S)
    standing = summing @ current @ summing.T + CALIBRATION**2 * np.outer(run, run.conj()).real
    standing += np.eye(len(gap)) + size_m**2  # the gap at the first node is not known to be zero
    misfits, roughness = np.abs(steps) ** 2 / (spread + (LENIENCE_MPS * durations) ** 2), 1.0
    for reweighting in range(len(REFINEMENTS_S) + 1):
        weights = (reckoning.TAIL_DEGREES + 2.0) / (reckoning.TAIL_DEGREES + misfits)
        wander = (summing * (TAIL_FACTOR * roughness * spread / weights)) @ summing.T
        posterior = prior.posterior(np.column_stack([gap.real, gap.imag]), standing + wander)
        misfits = np.abs(steps - np.diff(posterior.error[:, 0] + 1j * posterior.error[:, 1])) ** 2 / spread
        roughness = max(1.0, float(np.median(misfits)) / USUAL_MISFIT)
        misfits /= roughness
        if reweighting < len(REFINEMENTS_S):
            prior = _refined(prior, posterior, REFINEMENTS_S[reweighting])
    return posterior


def _refined(prior: FaultPrior, posterior: FaultPosterior, shift_s: float) -> FaultPrior:
    likeliest = [posterior.models[place] for place in np.argsort(-posterior.log_probabilities)]
    # The best drift of each type is refined, since a coarse start can hide the right one behind a looser kernel.
    ramps = {model.type: model for model in reversed(likeliest) if model.type != "bias" and model.length == RAMP_S}
    shifted = [
        replace(model, start=model.start + start_s, settled=model.settled + settled_s)
        for model in ramps.values()
        for start_s, settled_s in itertools.product((-shift_s, 0.0, shift_s), repeat=2)
    ]
    models = likeliest[:KEPT_HYPOTHESES] + [model for model in shifted if model.start < min(model.settled, model.end)]
    models = [model for model in dict.fromkeys(models) if model.settled < model.end or model.settled == math.inf]
    return FaultPrior(prior.times, models, prior.scales)


def _hypotheses(fault: _Fault, onsets: Floats, returns: Floats, earliest: float, reckoned: bool) -> list[FaultModel]:
    duration, models = max(JUMP_SEARCH_S, fault.end - fault.start), []
    drift_starts = fault.start + np.linspace(-DRIFT_SEARCH_S, DRIFT_SEARCH_S, DRIFT_STARTS) if reckoned else np.zeros(0)
    # A fault that began before the stored track did has no first jump.
    bias_starts = [*onsets, *([earliest] if earliest >= fault.start else [])] or [fault.start]
    for end in [*returns, math.inf]:
        for start in (start for start in bias_starts if start < end):
            models += [FaultModel("bias", start, end, math.inf, each * duration, odds) for each, odds in BIAS_LENGTHS]
        for start in drift_starts[drift_starts < end]:
            models.append(FaultModel("drift", start, end, math.inf, RAMP_S))
            models += [FaultModel("drift", start, end, math.inf, each * duration, odds) for each, odds in DRIFT_LENGTHS]
            models += [
                FaultModel("drift_then_bias", start, end, settled, RAMP_S, SETTLING_PRIOR)
                for settled in (start + share * duration for share in SETTLING_SHARES)
                if settled < end
            ]
    return models

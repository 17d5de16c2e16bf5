"""Fits the hyperparameters by marginal likelihood, on short pieces of real tracks."""

import numpy as np
import scipy  # loads a subpackage on first use, which keeps the service's start short

from detectors.core.compiled import kernel
from detectors.core.detector import Fit, Fitter
from detectors.core.knowledge import Knowledge
from detectors.gp_evt.covariance import DEFAULTS, KERNEL_NAMES, Hyperparameters, covariance
from detectors.gp_evt.novelty import Floats
from detectors.gp_evt.settings import GpEvtSettings
from detectors.gp_evt.window import POINTS
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from detectors.tracking.ships import keeps_to_lanes
from schemas.reports import Rows
from schemas.settings import Settings

MAX_PIECES = 400
MIN_PIECES = 30
LONGEST_LEG_S = 200.0
ORDINARY_SHARE = 0.7
"""The paper trains on tracks free of anomalies. Here, the least likely pieces are left out of a second fit."""
RANGES = ((10.0, 1e5), (20.0, 2e4), (1.0, 200.0))
"""Of the amplitude, the length and the noise. They keep the covariance matrix well conditioned."""


def log_likelihoods(times: Floats, values_m: Floats, hyperparameters: Hyperparameters) -> Floats:
    """For each piece, about its own mean. `times` is pieces × points, and `values_m` pieces × points × axes."""
    matrices = np.empty((*times.shape, times.shape[1]))
    _fill_covariances(np.ascontiguousarray(times, np.float64), hyperparameters, matrices)
    factors = np.linalg.cholesky(matrices)
    whitened = np.linalg.solve(factors, values_m - values_m.mean(axis=1, keepdims=True))
    log_determinants = np.log(2.0 * np.pi * np.einsum("pii->pi", factors) ** 2).sum(axis=1)
    return np.asarray(-0.5 * ((whitened**2).sum(axis=(1, 2)) + values_m.shape[2] * log_determinants))


def fit_hyperparameters(times: Floats, values_m: Floats, start: Hyperparameters) -> Hyperparameters:
    """Maximises the pieces' marginal likelihood, for the kernel of `start`."""

    def decode(logarithms: Floats) -> Hyperparameters:
        return Hyperparameters(start.kernel, *np.exp(logarithms).tolist())

    def cost(logarithms: Floats) -> float:
        return -float(log_likelihoods(times, values_m, decode(logarithms)).mean())

    limits = np.log(RANGES)
    first = np.clip(np.log(start[1:]), *limits.T)
    # The step is large, because rounding in the factorisation would swamp the default one.
    return decode(
        scipy.optimize.minimize(cost, first, method="L-BFGS-B", bounds=limits, options={"eps": 1e-4, "ftol": 1e-6}).x
    )


def hyperparameters_for(knowledge: Knowledge, settings: Settings) -> Hyperparameters:
    name = settings.section("gp_evt", GpEvtSettings).kernel
    default, fitted = DEFAULTS[KERNEL_NAMES.index(name)], knowledge.fitted.get(f"gp_evt.{name}")
    if fitted is None or fitted.shape != (len(RANGES),) or not np.isfinite(fitted).all():
        return default
    return Hyperparameters(default.kernel, *np.clip(fitted.astype(np.float64), *np.transpose(RANGES)).tolist())


def pieces_of(sightings: Rows, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Unbroken runs of POINTS positions of ships under way: their times, and their east and north."""
    lanes = [category for category in np.unique(sightings["category"]).tolist() if keeps_to_lanes.py_func(category)]  # type: ignore[attr-defined]
    rows = np.flatnonzero((sightings["event"] == FIX) & np.isin(sightings["category"], lanes))
    rows = rows[np.argsort(sightings["mmsi"][rows], kind="stable")]
    times, legs = sightings["time"][rows], sightings["leg"]
    usable = legs["sound"][rows] & (sightings["speed_mps"][rows] >= UNDER_WAY_MPS)
    elapsed = np.diff(times, prepend=-np.inf)
    usable &= (elapsed > 0.0) & (elapsed <= LONGEST_LEG_S) & (np.diff(sightings["mmsi"][rows], prepend=0) == 0)
    places = np.arange(len(rows))
    run = places - np.maximum.accumulate(np.where(usable, -1, places))
    ends = np.flatnonzero(usable & (run % POINTS == 0))
    pieces = rows[random.permutation(ends)[:MAX_PIECES, None] + np.arange(1 - POINTS, 1)]
    return sightings["time"][pieces], np.stack([sightings["east_m"][pieces], sightings["north_m"][pieces]], axis=2)


def _fit(sightings: Rows, knowledge: Knowledge, settings: Settings, random: np.random.Generator) -> Fit:
    times, positions = pieces_of(sightings, random)
    if len(times) < MIN_PIECES:
        return Fit({}, [f"GP-EVT: only {len(times)} pieces of ships' tracks, so it keeps its default hyperparameters."])
    name = settings.section("gp_evt", GpEvtSettings).kernel
    rough = fit_hyperparameters(times, positions, DEFAULTS[KERNEL_NAMES.index(name)])
    ordinary = np.argsort(-log_likelihoods(times, positions, rough))[: int(ORDINARY_SHARE * len(times))]
    fitted = fit_hyperparameters(times[ordinary], positions[ordinary], rough)
    finding = (
        f"GP-EVT: {name} with amplitude {fitted.amplitude_m:,.0f} m, length {fitted.length_s:,.0f} s and noise "
        f"{fitted.noise_m:.1f} m, from {len(ordinary)} pieces of track."
    )
    return Fit({f"gp_evt.{name}": np.array(fitted[1:])}, [finding])


@kernel
def _fill_covariances(times: Floats, hyperparameters: Hyperparameters, matrices: Floats) -> None:
    for piece in range(times.shape[0]):
        for row in range(times.shape[1]):
            for column in range(row + 1):
                value = covariance(hyperparameters, times[piece, row] - times[piece, column])
                matrices[piece, row, column] = matrices[piece, column, row] = value
            matrices[piece, row, row] += hyperparameters.noise_m**2


FITTER = Fitter("Fitting the Gaussian process", _fit)

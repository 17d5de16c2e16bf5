"""Repeats Tables I and II of the GP-EVT paper on real tracks: the kernels' likelihoods, and four detectors' AUC.

Real tracks have no labels, so single points are displaced, as in the paper's synthetic experiment. Each threshold is
a run of its own, because a flagged point is kept out of the model.
"""

import argparse

import numba
import numpy as np
from scipy import optimize, special

from benchmarks.gp_evt_printed import pieces_in, tracks_in
from benchmarks.waters import FOR_METHODS, WATERS
from detectors.gp_evt.covariance import DEFAULTS, KERNEL_NAMES, MATERN_32
from detectors.gp_evt.fitting import fit_hyperparameters, log_likelihoods
from detectors.gp_evt.novelty import (
    COUNT_STEPS,
    POINTS_TO_JUDGE,
    POINTS_TO_RECOVER,
    TABULATED_COUNTS,
    extreme_value_bound,
    screen_track,
)
from detectors.gp_evt.window import POINTS

ANOMALY_SHARE = 0.03
ANOMALY_RANGE_M = (10.0, 300.0)
GATES = np.geomspace(0.02, 7.5, 30)


@numba.njit
def kalman_screen(times, values, diffusion, noise_m, bounds, width_s):
    """The near-constant-velocity filter, with the same exclusion and recovery as the GP."""
    flagged, log_likelihood = np.zeros(len(times), np.bool_), 0.0
    taken, count, run, at = np.zeros(len(times)), 0, 0, 0
    position = speed = position_variance = cross = speed_variance = 0.0
    while at < len(times):
        if count == 0:
            position, speed, position_variance, cross, speed_variance = values[at], 0.0, 1e6, 0.0, 100.0
        step = times[at] - taken[count - 1] if count else 0.0
        ahead = position_variance + 2 * step * cross + step**2 * speed_variance + diffusion * step**3 / 3
        error, variance = values[at] - position - step * speed, ahead + noise_m**2
        effective = 0.0
        for earlier in range(max(0, count - POINTS), count):
            effective += np.exp(-0.5 * ((times[at] - taken[earlier]) / width_s) ** 2)
        if count >= POINTS_TO_JUDGE and abs(error) > bounds[int(effective * COUNT_STEPS)] * np.sqrt(variance):
            flagged[at], run = True, run + 1
            if run == POINTS_TO_RECOVER:
                count, run, at = 0, 0, at - POINTS_TO_RECOVER
        else:
            log_likelihood -= 0.5 * (error**2 / variance + np.log(variance))
            cross += step * speed_variance + diffusion * step**2 / 2
            position, speed = position + step * speed + ahead / variance * error, speed + cross / variance * error
            speed_variance += diffusion * step - cross**2 / variance
            position_variance, cross = ahead * noise_m**2 / variance, cross * noise_m**2 / variance
            taken[count], count, run = times[at], count + 1, 0
        at += 1
    return flagged, log_likelihood


def fit_kalman(times, values):
    never = np.full(len(TABULATED_COUNTS), np.inf)

    def cost(logarithms):
        pieces = zip(times.copy(), values[..., 0].copy(), strict=True)
        return -sum(kalman_screen(*piece, *np.exp(logarithms), never, 1.0)[1] for piece in pieces)

    return np.exp(optimize.minimize(cost, np.log([0.01, 5.0]), method="Nelder-Mead", options={"fatol": 0.1}).x)


def with_anomalies(tracks):
    random, staged = np.random.default_rng(0), []
    for times, values in tracks:
        labels = (random.random(len(times)) < ANOMALY_SHARE) & (np.arange(len(times)) >= POINTS_TO_JUDGE)
        errors = np.exp(random.uniform(*np.log(ANOMALY_RANGE_M), len(times))) * random.choice([-1, 1], len(times))
        staged.append((times.copy(), values + labels * errors, labels))
    return staged


def area_under_curve(staged, screen, tables):
    labels = np.concatenate([track[2] for track in staged])
    rates = [(0.0, 0.0), (1.0, 1.0)]
    for bounds in tables:
        flagged = np.concatenate([screen(times, values, bounds) for times, values, _ in staged])
        rates.append((flagged[~labels].mean(), flagged[labels].mean()))
    false, true = np.transpose(sorted(rates))
    return np.trapezoid(true, false)


def compare(name):
    (earlier, _), (later, _) = map(tracks_in, WATERS[name].split())
    training, held_out, staged = pieces_in(earlier), pieces_in(later), with_anomalies(later)
    fits = [fit_hyperparameters(*training, default) for default in DEFAULTS]
    scores = [log_likelihoods(*held_out, fitted).mean() / POINTS for fitted in fits]
    print(f"{name}: log-likelihood a point", *(f"{k} {s:.2f}" for k, s in zip(KERNEL_NAMES, scores, strict=True)))
    process, kalman = fits[MATERN_32], fit_kalman(*training)
    models = {
        "GP": lambda times, values, bounds: screen_track(times, values, process, bounds=bounds).flagged,
        "KF": lambda times, values, bounds: kalman_screen(times, values, *kalman, bounds, 2 * process.length_s)[0],
    }
    # For a full window, each extreme-value bound equals one of the gates.
    rules = {
        "-EVT": [extreme_value_bound(TABULATED_COUNTS, special.erf(gate / np.sqrt(2)) ** POINTS) for gate in GATES],
        "": [np.full(len(TABULATED_COUNTS), gate) for gate in GATES],
    }
    areas = (
        f"{model}{rule} {area_under_curve(staged, screen, tables):.3f}"
        for model, screen in models.items()
        for rule, tables in rules.items()
    )
    print(f"  AUC on {sum(track[2].sum() for track in staged)} anomalies:", ", ".join(areas))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("waters", nargs="*", default=FOR_METHODS)
    for name in parser.parse_args().waters:
        compare(name)


if __name__ == "__main__":
    main()

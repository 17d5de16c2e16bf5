"""Counts the episodes that GP-EVT raises on real traffic as its paper prints it, with no context or persistence.

That is: the distance from the first fix, a Matérn 3/2 kernel fitted by likelihood, the Gumbel bound at p = 0.95,
every report, and no recovery. Only the misplaced bracket and the halved distance are mended.
"""

import argparse

import numpy as np

from benchmarks.fault_removal import settings_with
from benchmarks.waters import FOR_METHODS, WATERS
from detectors.core.geodesy import great_circle_m
from detectors.core.knowledge import Knowledge
from detectors.gp_evt.covariance import DEFAULTS, MATERN_32
from detectors.gp_evt.fitting import MAX_PIECES, fit_hyperparameters
from detectors.gp_evt.novelty import TABULATED_COUNTS, screen_track
from detectors.gp_evt.window import POINTS
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from service.offline.evaluation import Baseline

EPISODE_GAP_S = 600.0
TRACK_GAP_S = 600.0


def tracks_in(reports):
    """Unbroken runs under way, as times and distances from their first fix; and the hours under way."""
    run = Baseline.run(reports, settings_with(), Knowledge())
    fixes = run.fixes[run.fixes["event"] == FIX]
    fixes = fixes[np.argsort(fixes["mmsi"], kind="stable")]
    breaks = np.cumsum(fixes["restart"] | (fixes["elapsed_s"] > TRACK_GAP_S) | ~(fixes["speed_mps"] >= UNDER_WAY_MPS))
    tracks = []
    for track in np.split(fixes, np.flatnonzero(np.diff(breaks)) + 1):
        if len(track) > POINTS:
            lat, lon = track["lat"][1:], track["lon"][1:]
            distances = [great_circle_m(lat[0], lon[0], *position) for position in zip(lat, lon, strict=True)]
            tracks.append((track["time"][1:], np.array(distances)))
    return tracks, run.hours_under_way


def pieces_in(tracks):
    pieces = np.array(
        [
            (times[at : at + POINTS], values[at : at + POINTS])
            for times, values in tracks
            for at in range(0, len(times) - POINTS + 1, POINTS)
        ]
    )
    pieces = np.random.default_rng(0).permutation(pieces)[: 3 * MAX_PIECES]
    return pieces[:, 0], pieces[:, 1, :, None]


def gumbel_bounds(probability):
    root = np.sqrt(2 * np.log(np.maximum(TABULATED_COUNTS, 2.0)))  # the form diverges for smaller counts
    location = root - (np.log(root**2 / 2) + np.log(2 * np.pi)) / (2 * root)
    return location - np.log(-np.log(probability)) / root


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("waters", nargs="*", default=FOR_METHODS)
    bounds = gumbel_bounds(0.95)
    for name in parser.parse_args().waters:
        (earlier, _), (later, hours) = map(tracks_in, WATERS[name].split())
        fitted = fit_hyperparameters(*pieces_in(earlier), DEFAULTS[MATERN_32])
        episodes = 0
        for times, distances in later:
            flagged = times[screen_track(times, distances, fitted, recover=False, bounds=bounds).flagged]
            episodes += np.count_nonzero(np.diff(flagged, prepend=-np.inf) > EPISODE_GAP_S)
        print(f"{name}: {episodes} episodes in {hours:.0f} h = {1000 * episodes / hours:.0f} per 1,000 h")


if __name__ == "__main__":
    main()

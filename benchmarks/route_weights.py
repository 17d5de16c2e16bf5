"""Tests the route detector's weights on turns staged in many styles, and with `--fit` fits them anew.

Only the hours that the other benchmarks train on are judged here. Each half of them is judged with a chart of all the
other traffic, and the whole of them again with a thin chart, of the last fifth of the recording.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass

import numba
import numpy as np
from scipy import optimize, special

from benchmarks.route_ekf import alone, row, sightings_in, tracks_in
from benchmarks.route_turns import STYLES, onsets, stage
from benchmarks.waters import WATERS, typed_new_york_ships
from detectors.core.knowledge import Knowledge
from detectors.route import detector, evidence, field
from detectors.route.surroundings import survey
from detectors.stages.sightings import join_rows, take_rows
from detectors.tracking import ships
from detectors.tracking.fixes import FIX_ROW, UNDER_WAY_MPS
from detectors.traffic import traffic_map
from schemas.layout import conform
from schemas.reports import Rows

SHIPPED = np.array([evidence.TURNED_OFF_WEIGHTS, evidence.LEFT_LANE_WEIGHTS, evidence.EMPTY_WATER_WEIGHTS])
SIGNS = SHIPPED.shape[1]
REAL = -1
TRIES_PER_STYLE = 70
LOAD_PER_1000_H = 3.0
FALSE_ALERT_COST, THIN_CHART_WEIGHT, RIDGE, MAX_WEIGHT, MAX_LOSS = 12.0, 0.5, 0.1, 8.0, 4.0
PINNED = {(0, "turn"), (0, "unforeseen_turn"), *((2, name) for name in evidence.Signs._fields)}
"""Set by judgement: a turn must be large and unforeseen, and deep empty water is a finding however rare it is."""


@dataclass(frozen=True)
class Fold:
    """A row for each possible reading of each fix. A bag is a staged turn, or an hour of a real vessel."""

    area: str
    thin: bool
    hours: float
    staged: Rows
    signs: Rows
    readings: Rows
    bags: Rows
    styles: Rows

    def best(self, weights: Rows) -> tuple[Rows, Rows]:
        """Each bag's highest log odds, and its style."""
        _, firsts = np.unique(self.bags, return_index=True)
        return np.maximum.reduceat((self.signs * weights[self.readings]).sum(axis=1), firsts), self.styles[firsts]


@numba.njit
def _signs(fixes, places, states, field_keys, field_values, keys, values):
    signs, possible = np.zeros((len(fixes), SIGNS)), np.zeros((len(fixes), 3), np.bool_)
    for at in range(len(fixes)):
        fix, state = fixes[at], states[fixes[at].slot]
        state.charted = fix.time if places[at].vessels[traffic_map.COARSE] else state.charted
        sailing = fix.speed_mps >= UNDER_WAY_MPS and fix.course_rad >= 0.0 and not fix.faulted
        state.filter.running = state.filter.running and sailing and not (fix.restart or fix.jumped)
        if sailing and detector.advance(state, fix, places[at], field_keys, field_values):
            course, readings = float(state.passage.held_course_rad), evidence.possible_readings(state.passage)
            if readings[0] or readings[1] or readings[2]:
                used_near, _ = survey(keys, values, traffic_map.MEDIUM, fix.lat, fix.lon, course)
                used_far, in_line = survey(keys, values, traffic_map.COARSE, fix.lat, fix.lon, course)
                for number, sign in enumerate(evidence.signs_of(state.passage, fix.category, used_near, in_line)):
                    signs[at, number] = sign
                for number in range(3):
                    known = used_far > 0.0 or fix.time - state.charted <= detector.CHARTED_MEMORY_S
                    possible[at, number] = readings[number] and known
    return signs, possible


def fold_of(area: str, thin: bool, taught: Rows, judged: Rows, typed: set[int], random: np.random.Generator) -> Fold:
    legs_s = judged["leg"]["duration_s"]
    hours = legs_s[(judged["speed_mps"] >= UNDER_WAY_MPS) & (legs_s < 600.0)].sum() / 3600.0
    tracks = [
        track for track in tracks_in(conform(judged, FIX_ROW)) if traffic_map.keeps_to_lanes(track["category"][-1])
    ]
    liners = [each for each in tracks if each["category"][-1] in (ships.CARGO, ships.PASSENGER)]
    liners = liners or [each for each in tracks if each["mmsi"][0] in typed]
    labels = [(REAL, 0.0)] * len(tracks)
    for number, style in enumerate(STYLES):
        moments = [onsets(track, style) for track in liners]
        shares = np.sqrt([len(each) for each in moments])
        for ship in random.choice(len(liners), TRIES_PER_STYLE, p=shares / shares.sum()) if shares.any() else ():
            onset = random.choice(moments[ship])
            if (staged := stage(liners[ship], onset, style, random)) is not None:
                tracks.append(staged)
                labels.append((number, liners[ship]["time"][onset]))
    fixes = join_rows(tracks)
    fixes["slot"] = slots = np.repeat(np.arange(len(tracks)), [len(track) for track in tracks])
    known, lanes = (learner.tally(taught, Knowledge(), alone()) for learner in (traffic_map.LEARNER, field.LEARNER))
    places, states = np.zeros(len(fixes), traffic_map.PLACE), np.zeros(len(tracks), detector.STATE)
    traffic_map.look_up_fixes(fixes, np.zeros(len(tracks), traffic_map.LAST_LOOKUP), known.keys, known.values, places)
    signs, possible = _signs(fixes, places, states, lanes.keys, lanes.values, known.keys, known.values)
    styles, onset_times = np.array(labels).T
    at, readings = np.nonzero(possible & (fixes["time"] > onset_times[slots])[:, None])
    row_styles = styles[slots[at]].astype(int)
    bags = slots[at] * 10**6 + np.where(row_styles == REAL, fixes["time"][at] // 3600, 0)
    staged = np.bincount(styles[styles != REAL].astype(int), minlength=len(STYLES))
    return Fold(area, thin, hours, staged, signs[at], readings, bags, row_styles)


def folds(seed: int) -> Iterator[Fold]:
    random, typed = np.random.default_rng(seed), typed_new_york_ships()
    for area, water in WATERS.items():
        earlier, later = map(sightings_in, water.split())
        whole, half = join_rows([earlier, later]), len(earlier) // 2
        for first, last in ((0, half), (half, len(earlier))):
            taught = take_rows(whole, np.r_[0:first, last : len(whole)])
            yield fold_of(area, False, taught, whole[first:last], typed, random)
        cut = len(whole) * 4 // 5
        yield fold_of(area, True, whole[cut:], earlier[:cut], typed, random)


def fit(every: list[Fold]) -> Rows:
    """Logistic regression on each bag's (softly) highest log odds. A weight keeps its sign, and zero stays zero."""
    signs, readings, styles = (
        np.concatenate([getattr(f, name) for f in every]) for name in ("signs", "readings", "styles")
    )
    numbered = np.concatenate([fold.bags + 10**12 * number for number, fold in enumerate(every)])
    _, firsts, bags = np.unique(numbered, return_index=True, return_inverse=True)
    thin = np.concatenate([np.full(len(fold.bags), fold.thin) for fold in every])[firsts]
    wrong_way = np.where(styles[firsts] == REAL, 1.0, -1.0)
    costs = np.where(wrong_way > 0, FALSE_ALERT_COST, 1.0) * np.where(thin, THIN_CHART_WEIGHT, 1.0)

    def loss(flat: Rows) -> tuple[float, Rows]:
        weights = flat.reshape(SHIPPED.shape)
        soft = np.exp(3.0 * np.einsum("ij,ij->i", signs, weights[readings]))
        totals = np.add.reduceat(soft, firsts)
        errors = wrong_way * np.log(totals) / 3.0
        # The loss is capped, because some real ships do just what the staged ones do.
        losses = np.logaddexp(0.0, errors) - np.logaddexp(0.0, errors - MAX_LOSS)
        slopes = (costs * wrong_way * (special.expit(errors) - special.expit(errors - MAX_LOSS)) / totals)[bags] * soft
        gradient = np.array([(slopes * (readings == reading)) @ signs for reading in range(len(weights))])
        shrunk = weights * (np.arange(SIGNS) > 0)
        return costs @ losses + RIDGE * (shrunk**2).sum(), (gradient + 2.0 * RIDGE * shrunk).ravel()

    def bounds(reading: int, name: str, weight: float) -> tuple[float | None, float | None]:
        if (reading, name) in PINNED or weight == 0.0:
            return weight, weight
        return (None, None) if name == "always" else (0.0, MAX_WEIGHT) if weight > 0 else (-MAX_WEIGHT, 0.0)

    names = evidence.Signs._fields
    limits = [bounds(reading, names[sign], weight) for (reading, sign), weight in np.ndenumerate(SHIPPED)]
    weights = optimize.minimize(loss, SHIPPED.ravel(), jac=True, bounds=limits).x.reshape(SHIPPED.shape)
    full = [fold for fold in every if not fold.thin]
    real = np.sort(np.concatenate([best[style == REAL] for best, style in (fold.best(weights) for fold in full)]))
    weights[:2, 0] -= real[-round(LOAD_PER_1000_H * sum(fold.hours for fold in full) / 1000)]
    return weights.round(1)


def print_results(every: list[Fold], weights: Rows) -> None:
    def warned(some: list[Fold], style: int) -> int:
        return sum(np.count_nonzero((best >= 0.0) & (of == style)) for best, of in (f.best(weights) for f in some))

    groups = {area: [fold for fold in every if fold.area == area and not fold.thin] for area in WATERS}
    groups |= {"all": [fold for fold in every if not fold.thin], "thin chart": [fold for fold in every if fold.thin]}
    row("Staged turn", *groups)
    for number, style in enumerate(STYLES):
        counts = ((warned(some, number), sum(fold.staged[number] for fold in some)) for some in groups.values())
        row(style.name, *(f"{found / staged:.0%}" if staged >= 10 else "-" for found, staged in counts))
    loads = (1000 * warned(some, REAL) / sum(fold.hours for fold in some) for some in groups.values())
    row("Real warnings per 1,000 h", *(f"{load:.1f}" for load in loads))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    every = list(folds(options.seed))
    print_results(every, SHIPPED)
    if options.fit:
        weights = fit(every)
        for each in weights:
            print(", ".join(f"{name}={w}" for name, w in zip(evidence.Signs._fields, each, strict=True) if w))
        print_results(every, weights)


if __name__ == "__main__":
    main()

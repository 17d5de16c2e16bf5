"""Fits the noise of the dark-gap test on gaps cut from ordinary voyages, and shows the statistic's law on them.

Ordinary ships now and then do stop or turn aside, so no Gaussian fits both the body and the tail. It is the tail that
raises alerts: the noise is a quantile regression that puts the default threshold at a high quantile of each miss.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from benchmarks.cross_check import Fold, open_folds
from detectors.core.detector import Batch, Reading
from detectors.core.geodesy import displacement_m
from detectors.core.settings import Settings
from detectors.dark_gap import detector, ways
from detectors.dark_gap.cruise import follow_cruise, steady_for_s
from detectors.dark_gap.forecast import manoeuvre_variance
from detectors.dark_gap.gap import Gap, gap_between, take_contact
from detectors.dark_gap.settings import DarkGapSettings
from detectors.dark_gap.significance import threshold_for
from detectors.stages.sightings import take_rows
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from detectors.tracking.history import History, Mark, Past, mark_samples
from detectors.tracking.ships import CLASS_NAMES, NIMBLE
from detectors.traffic.places import Place, look_up
from detectors.traffic.traffic_map import MEDIUM, traffic_map_of
from schemas.reports import Rows
from schemas.settings.section import DetectorSection
from service.offline.evaluation import Baseline
from service.offline.staging.case import moments_at_speed
from service.offline.staging.rounds import watched_ships
from service.offline.staging.scene import MAX_REAL_GAP_S

QUANTILES = (0.965, 0.95)
"""Along the way, and across it, where only gaps that end off the lanes count."""
LENGTHS_S = (1200.0, 3600.0, 3600.0, 3600.0, 7200.0)
CUTS_PER_VOYAGE = 12
DEFAULTS = DarkGapSettings()
THRESHOLD, UNACCOUNTED_S = threshold_for(DEFAULTS.false_alarm_probability), 60.0 * DEFAULTS.unaccounted_minutes
SECTIONS = [name for name, field in Settings.model_fields.items() if isinstance(field.default, DetectorSection)]


class Cut(NamedTuple):
    gap: Gap
    evidence: Any
    statistic: float
    ship_class: int
    off_lane: bool
    in_ellipse: bool
    """The forecast's, of 95%."""


def cuts_in(fold: Fold) -> Iterator[Cut]:
    settings = fold.settings(learning={"frozen": True}, **{name: {"enabled": False} for name in SECTIONS})
    fixes, random = Baseline.run(fold.plan.reports, settings, fold.model).fixes, np.random.default_rng(0)
    test = detector.Test(traffic_map_of(fold.model), THRESHOLD, UNACCOUNTED_S)
    for mmsi in sorted(watched_ships(fixes)):
        track = take_rows(fixes, np.flatnonzero((fixes["mmsi"] == mmsi) & (fixes["event"] == FIX)))
        broken = track["restart"] | track["jumped"] | (track["elapsed_s"] > MAX_REAL_GAP_S)
        for start in random.permutation(moments_at_speed(track)[10::10])[:CUTS_PER_VOYAGE]:
            end = np.searchsorted(track["time"], track["time"][start] + random.choice(LENGTHS_S))
            if end == len(track) or broken[start : end + 1].any() or np.isnan(track["course_rad"][end]):
                continue
            if track["speed_mps"][end] >= UNDER_WAY_MPS:
                yield judged(take_rows(track, np.r_[: start + 1, end]), test)


def judged(fixes: Rows, test: detector.Test) -> Cut:
    """The gap before the last of these fixes."""
    fixes["slot"], fix = 0, fixes[-1]
    state, evidence = np.zeros(1, detector.State.dtype)[0], np.zeros(1, detector.Evidence.dtype)[0]
    for each in fixes[:-1][~np.isnan(fixes["speed_mps"][:-1])]:
        if each["restart"] or each["jumped"] or each["elapsed_s"] >= detector.MIN_GAP_S:
            state["cruise"]["sampled"] = 0.0
        follow_cruise(state["cruise"], each)
    take_contact(state["last"], fixes[-2])
    history = History(fixes, np.zeros(len(fixes), Mark.dtype), np.zeros(1, Past.dtype))
    mark_samples(history)
    places = np.zeros(len(fixes), Place.dtype)
    look_up(test.traffic, fix["lat"], fix["lon"], fix["course_rad"], places[-1])
    batch = Batch(fixes, places, history, np.zeros(0, Reading.dtype), np.zeros(0))
    statistic = detector.judge_gap(batch, len(fixes) - 1, state, evidence, test)
    gap = gap_between(state["last"], state["cruise"], fix)
    more = manoeuvre_variance(fixes["speed_mps"][-2], steady_for_s(state["cruise"]), gap.duration_s)
    east, north = displacement_m(evidence["expected_lat"], evidence["expected_lon"], fix["lat"], fix["lon"])
    miss = east**2 / (evidence["east_variance"] + more) + north**2 / (evidence["north_variance"] + more)
    off_lane = not places[-1]["ships_in_line"][MEDIUM]
    return Cut(gap, evidence, statistic, fix["ship_class"], off_lane, miss < -2.0 * np.log(0.05))


def regress(cuts: list[Cut], axis: int, start: ways.Doubt, names: tuple[str, str]) -> ways.Doubt:
    """Fits two of the constants, for the miss along the way (axis 0) or across it (1)."""
    runs_m = np.array([cut.gap.speed_mps * cut.gap.duration_s for cut in cuts])
    lost = np.array([max(0.0, 1.0 - cut.evidence["usual_s"] / cut.gap.duration_s) for cut in cuts])
    misses = np.array([cut.evidence["aside_m"] for cut in cuts]) / runs_m if axis else lost
    least = 0.0 if axis else UNACCOUNTED_S / np.array([cut.gap.duration_s for cut in cuts])

    def doubt_of(constants: Any) -> ways.Doubt:
        return start._replace(**dict(zip(names, np.abs(constants).tolist(), strict=True)))

    def pinball_loss(constants: Any) -> float:
        doubt = doubt_of(constants)
        of_a_metre = [ways.miss_statistic(cut.gap, 1.0, ways.scatter_mps(cut.gap, doubt)[axis]) for cut in cuts]
        excess = misses - np.maximum(least, np.sqrt(THRESHOLD / np.array(of_a_metre)) / runs_m)
        return float(np.maximum(QUANTILES[axis] * excess, (QUANTILES[axis] - 1.0) * excess).sum())

    best = optimize.minimize(pinball_loss, [0.05, 0.05], method="Nelder-Mead")
    return doubt_of(best.x.round(3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep models and planned incidents")
    cuts = [cut for fold in open_folds(10, 0, parser.parse_args().cache) for cut in cuts_in(fold)]
    # Ferries call at piers, which is no noise about a way.
    through, off_lane = [cut for cut in cuts if cut.ship_class != NIMBLE], [cut for cut in cuts if cut.off_lane]
    doubt = regress(off_lane, 1, ways.DOUBT, ("always", "across_per_bend_squared"))
    doubt = regress(through, 0, doubt, ("along_per_bend", "per_speed_change"))
    print("Fitted: ", doubt)
    print("Shipped:", ways.DOUBT)
    print("| Class | Gaps | Median | Over 9.5 | Over 33.4 | Held course alone, over 33.4 | In the forecast's ellipse |")
    for name in (*CLASS_NAMES, "all"):
        if part := [cut for cut in cuts if name in ("all", CLASS_NAMES[cut.ship_class])]:
            least, held = np.array([(cut.statistic, cut.evidence["held_statistic"]) for cut in part]).T
            shares = least > threshold_for(0.05), least > THRESHOLD, held > THRESHOLD, [cut.in_ellipse for cut in part]
            print(f"| {name} | {len(part)} | {np.median(least):.1f} |", *(f"{np.mean(each):.1%} |" for each in shares))


if __name__ == "__main__":
    main()

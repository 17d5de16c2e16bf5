"""Each paper's detector alone on the open waters, with its mathematics and with a plain stand-in, each calibrated."""

import argparse
import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.alert_quality import minutes, row
from benchmarks.cross_check import Fold, alone, cross_check, open_folds
from benchmarks.stand_ins import dark_gap, faults, gp_evt, pattern, route
from benchmarks.waters import WATERS
from detectors.alerts.calibration import without_own_peaks
from service.offline.evaluation import result_of
from service.offline.staging.incidents import CASES
from service.offline.training import train_on

PAPERS = {
    "gp_evt": (("spoofed_circles", "turn", "grounding"), gp_evt.stand_in),
    "route_ekf": (("missed_turn", "lane_departure", "turn"), route.stand_in, route.nearest_track),
    "dark_gap": (("dark_stop", "dark_detour", "timely_detour", "reception_gap"), dark_gap.stand_in),
    "fault_removal": (("position_offset", "position_creep", "slow_creep"), faults.stand_in),
    "pattern_of_life": (("wrong_way", "wrong_speed"), pattern.stand_in),
}


def retrained(folds: Sequence[Fold]) -> list[Fold]:
    parts = [(water, earlier) for water in WATERS.values() for earlier, _ in water.folds()]
    models = (train_on([earlier], water.settings) for water, earlier in parts)
    return [replace(fold, model=without_own_peaks(model)) for fold, model in zip(folds, models, strict=True)]


def measure(folds: Sequence[Fold], name: str, label: str, cases: Sequence[str]) -> None:
    results = cross_check(folds, cases, learning={"frozen": True}, **alone(name))
    trials = [trial for result in results for trial in result.trials]
    warnings = sum(alert.mmsi is not None for result in results for alert in result.warnings)
    outcomes = (result_of(case, trials) for case in CASES if case.name in cases)
    row(name, label, warnings, *(f"{each.case} {each.rate:.0%}, {minutes(each.median_delay_s)}" for each in outcomes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", default=list(PAPERS))
    parser.add_argument("--cache", type=Path, help="a folder in which to keep models and planned incidents")
    options = parser.parse_args()
    folds = list(open_folds(10, 0, options.cache))
    row("Detector", "Mathematics", "Real warnings", "Warned, and the median delay")
    for name in options.papers:
        cases, *stand_ins = PAPERS[name]
        for stand_in in (contextlib.nullcontext, *stand_ins):
            with stand_in():
                label = "the paper's" if stand_in is contextlib.nullcontext else stand_in.__name__
                measure(retrained(folds) if stand_in is pattern.stand_in else folds, name, label, cases)


if __name__ == "__main__":
    main()

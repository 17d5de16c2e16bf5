"""The alert load and the detection of staged incidents, beside two plain rules.

By default on the open waters, each with thresholds fitted on the others. `--sealed` gives the final figures: the
shipped thresholds, on waters that had no part in development.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.cross_check import alone, cross_check, open_folds
from benchmarks.waters import SEALED
from detectors.core.knowledge import Knowledge
from schemas.evaluation import Trial
from service.offline import evaluation
from service.offline.staging.earlier import EarlierTracks
from service.offline.staging.incidents import CASES
from service.offline.training import train_on


@dataclass(frozen=True)
class Figures:
    water: str
    hours_under_way: float
    warnings: int
    plain_warnings: int
    trials: list[Trial]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def minutes(seconds: float | None) -> str:
    return "-" if seconds is None else f"{seconds / 60:.1f} min"


def warned(trials: Sequence[Trial], harmless: bool) -> str:
    names = {case.name for case in CASES if case.harmless == harmless}
    delays = [trial.delay_s for trial in trials if trial.case in names]
    found = sorted(delay for delay in delays if delay is not None)
    share = f"{len(found) / len(delays):.1%} of {len(delays)}" if delays else "-"
    return f"{share}, {minutes(found[len(found) // 2])}" if found and not harmless else share


def print_figures(figures: Sequence[Figures]) -> None:
    row("Water", "Hours under way", "Warnings", "Per 1,000 h", "Plain rules", "Incidents warned", "Harmless warned")
    for name in (*dict.fromkeys(each.water for each in figures), "All"):
        part = [each for each in figures if name in (each.water, "All")]
        hours, trials = sum(each.hours_under_way for each in part), [one for each in part for one in each.trials]
        count, plain = sum(each.warnings for each in part), sum(each.plain_warnings for each in part)
        rates = (f"{1000 * number / hours:.1f}" for number in (count, plain))
        row(name, f"{hours:,.0f}", count, *rates, warned(trials, False), warned(trials, True))
    print()
    row("Case", "Staged", "Warned", "Median delay", "Alerts each", "Plain rules", "Their delay", "2 min ahead")
    for result in (evaluation.result_of(case, trials) for case in CASES):
        if result.staged:
            ours = f"{result.rate:.0%}", minutes(result.median_delay_s), f"{result.alerts_per_flagged or 0:.2f}"
            plain = f"{result.plain_rate:.0%}", minutes(result.plain_median_delay_s)
            in_time = f"{result.warned_in_time} of {result.foreseeable}" if result.foreseeable else "-"
            row(result.case, result.staged, *ours, *plain, in_time)


def sealed_figures(name: str, count: int, seed: int, cold: bool) -> Figures:
    """Its alerts are counted and never shown."""
    settings, (earlier, later) = SEALED[name].settings, SEALED[name].split()
    model = Knowledge() if cold else train_on([earlier], settings)
    tracks = EarlierTracks(evaluation.Baseline.run(earlier, settings, Knowledge()).fixes)
    baseline = evaluation.Baseline.run(later, settings, model)
    result = evaluation.evaluate(baseline, settings, model, earlier=tracks, count=count, seed=seed)
    return Figures(name, result.load.hours_under_way, result.load.alerts, result.plain_load.alerts, result.trials)


def open_figures(options: argparse.Namespace) -> list[Figures]:
    changes = alone(*options.only) if options.only else {}
    folds = list(open_folds(options.count, options.seed, options.cache))
    folds = [replace(fold, model=Knowledge()) for fold in folds] if options.cold else folds
    results = cross_check(folds, options.cases, learning={"frozen": options.frozen}, **changes)
    for result in results if options.show else ():
        for alert in result.warnings:
            print(result.fold.water, result.fold.number, alert.mmsi, f"{alert.time:%H:%M}", alert.kind, alert.summary)
    return [
        Figures(
            each.fold.water, each.hours_under_way, len(each.warnings), each.fold.plan.plain_load.alerts, each.trials
        )
        for each in results
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sealed", action="store_true")
    parser.add_argument("--cold", action="store_true", help="with no model")
    parser.add_argument("--count", type=int, default=10, help="incidents of each case in each test period")
    parser.add_argument("--seed", type=int, default=0)
    development = parser.add_argument_group("on the open waters")
    development.add_argument("--only", nargs="+", default=(), metavar="SECTION", help="switch the others off")
    development.add_argument("--cases", nargs="+", default=())
    development.add_argument("--frozen", action="store_true", help="learn nothing live, which is quicker")
    development.add_argument("--cache", type=Path, help="a folder in which to keep models and planned incidents")
    development.add_argument("--show", action="store_true", help="list the warnings on the untouched traffic")
    options = parser.parse_args()
    if options.sealed:
        print_figures([sealed_figures(name, options.count, options.seed, options.cold) for name in SEALED])
    else:
        print_figures(open_figures(options))


if __name__ == "__main__":
    main()

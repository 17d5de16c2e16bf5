"""The alert load and the detection of staged incidents, on traffic later than the training data.

`--cold` uses no model. `--leave-out` also measures the system without each detector in turn.
"""

import argparse
from dataclasses import dataclass

import numpy as np

from benchmarks.waters import WATERS, typed_new_york_ships
from detectors.alerts.budget import caution_for
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.stages.sightings import take_rows
from schemas.evaluation import Trial
from schemas.settings.section import DetectorSection
from service.offline import evaluation
from service.offline.staging.incidents import CASES
from service.offline.staging.rounds import Incident, watched_ships
from service.offline.training import train_on


@dataclass
class Run:
    settings: Settings
    model: Knowledge
    baseline: evaluation.Baseline
    rounds: list[list[Incident]]
    trials: list[Trial]


def run(name: str, cold: bool, count: int, seed: int) -> Run:
    settings, (earlier, later) = WATERS[name].settings, WATERS[name].split()
    model = Knowledge() if cold else train_on([earlier], settings)
    baseline, rounds = evaluation.Baseline.run(later, settings, model), []
    ships = typed_new_york_ships() if name == "new-york-week" else watched_ships(baseline.fixes)
    result = evaluation.evaluate(
        baseline, settings, model, count=count, seed=seed, mmsis=ships, on_trials=lambda each, _: rounds.append(each)
    )
    return Run(settings, model, baseline, rounds, result.trials)


def share(trials: list[Trial], harmless: bool) -> str:
    names = {case.name for case in CASES if case.harmless == harmless}
    warned = [trial.delay_s is not None for trial in trials if trial.case in names]
    return f"{np.mean(warned):.1%}"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_results(runs: dict[str, Run]) -> None:
    row(
        "Area",
        "Caution",
        "Hours under way",
        "Alerts",
        "Per 1,000 h",
        "95% interval",
        "Incidents warned",
        "Harmless warned",
    )
    for name, part in [*((name, [each]) for name, each in runs.items()), ("pooled", list(runs.values()))]:
        warnings = [alert for each in part for alert in each.baseline.first_warnings()]
        load = evaluation.load_of(warnings, sum(each.baseline.hours_under_way for each in part))
        trials = [trial for each in part for trial in each.trials]
        interval = f"{load.per_1000_hours_low:.1f} to {load.per_1000_hours_high:.1f}"
        figures = (f"{load.hours_under_way:,.0f}", load.alerts, f"{load.per_1000_hours:.1f}", interval)
        caution = f"{caution_for(part[0].settings, part[0].model):.2f}" if len(part) == 1 else ""
        row(name, caution, *figures, share(trials, False), share(trials, True))
    print("\nBy kind:", ", ".join(f"{count} {kind}" for kind, count in load.by_kind.items()), "\n")
    row("Case", "Staged", "Warned", "95% interval", "Median delay", "Alerts each", *runs)
    for case in CASES:
        pooled, *each = (evaluation.result_of(case, part) for part in (trials, *(r.trials for r in runs.values())))
        delay = "-" if pooled.median_delay_s is None else f"{pooled.median_delay_s / 60:.1f} min"
        interval, alerts = f"{pooled.rate_low:.0%} to {pooled.rate_high:.0%}", f"{pooled.alerts_per_flagged or 0:.2f}"
        by_area = (f"{result.flagged}/{result.staged}" for result in each)
        row(case.name, pooled.staged, f"{pooled.rate:.1%}", interval, delay, alerts, *by_area)


def without(section: str | None, each: Run) -> tuple[int, list[Trial]]:
    """To keep this quick, the staged rounds hold only the staged ships, and learning is frozen in them."""
    settings = Settings(timezone=each.settings.timezone, **({section: {"enabled": False}} if section else {}))
    baseline = evaluation.Baseline.run(each.baseline.reports, settings, each.model)
    frozen = settings.model_copy(update={"learning": Settings(learning={"frozen": True}).learning})
    identities_and_ticks = take_rows(baseline.reports, np.flatnonzero(baseline.reports["kind"] != 0))
    alone = evaluation.Baseline(identities_and_ticks, baseline.fixes, baseline.alerts, 0.0)
    trials = [trial for staged in each.rounds for trial in evaluation.run_round(alone, staged, frozen, each.model)]
    return len(baseline.first_warnings()), trials


def print_leave_one_out(runs: dict[str, Run]) -> None:
    hours = sum(each.baseline.hours_under_way for each in runs.values())
    incidents = [case for case in CASES if not case.harmless]
    print()
    row("Left out", "Per 1,000 h", "All incidents", *(case.name for case in incidents))
    sections = [name for name, field in Settings.model_fields.items() if isinstance(field.default, DetectorSection)]
    for section in (None, *(name for name in sections if name not in ("zones", "distress"))):
        counts, parts = zip(*(without(section, each) for each in runs.values()), strict=True)
        trials = [trial for part in parts for trial in part]
        rates = (f"{evaluation.result_of(case, trials).rate:.0%}" for case in incidents)
        row(section or "nothing", f"{1000 * sum(counts) / hours:.1f}", share(trials, False), *rates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cold", action="store_true")
    parser.add_argument("--leave-out", action="store_true")
    parser.add_argument("--count", type=int, default=30, help="incidents of each kind in each area")
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    runs = {name: run(name, options.cold, options.count, options.seed) for name in WATERS}
    print_results(runs)
    if options.leave_out:
        print_leave_one_out(runs)


if __name__ == "__main__":
    main()

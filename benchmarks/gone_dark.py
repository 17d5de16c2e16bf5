"""Cuts an hour out of real voyages, and counts how often `gone_dark` tells of the silence while it lasts."""

import argparse
from collections import Counter, defaultdict
from pathlib import Path

from benchmarks.cross_check import Fold, open_folds
from schemas.alerts import Kind, Severity
from service.offline.pipeline import Pipeline
from service.offline.staging.rounds import traffic_with
from service.offline.staging.silences import DARK_S
from tests.silences import only


def counts_in(fold: Fold) -> Counter[str]:
    counts: Counter[str] = Counter()
    for planned in fold.plan.rounds:
        if gaps := [incident for incident in planned if incident.case.name == "reception_gap"]:
            pipeline = Pipeline(fold.settings(**only("gone_dark")), fold.model)
            alerts = [
                each for each in pipeline.process(traffic_with(fold.plan.reports, gaps)) if each.kind == Kind.GONE_DARK
            ]
            for gap in gaps:
                own = [
                    each for each in alerts if each.mmsi == gap.mmsi and 0 < each.time.timestamp() - gap.onset < DARK_S
                ]
                warned = any(each.severity != Severity.INFO for each in own)
                counts.update({"Number": 1, "Raising `gone_dark`": bool(own), "As a warning": warned})
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep models and planned incidents")
    by_water: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for fold in open_folds(10, 0, parser.parse_args().cache):
        by_water[fold.water].update(counts_in(fold))
    print("| Silent hours |", *(f"{water} |" for water in by_water))
    for label in ("Number", "Raising `gone_dark`", "As a warning"):
        print(f"| {label} |", *(f"{counts[label]:d} |" for counts in by_water.values()))


if __name__ == "__main__":
    main()

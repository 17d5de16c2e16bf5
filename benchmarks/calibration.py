"""Fits the shipped calibration: each detector's highest peaks in the open waters' ordinary traffic.

Every hour of a water is scanned with a model of its other hours, and again from a cold start. No incident is run.
"""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path

from benchmarks.cross_check import observe, open_folds, pooled
from detectors.alerts.calibration import REFERENCE_FOLDER
from detectors.core.knowledge import Knowledge


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep models and planned incidents")
    folds = list(open_folds(10, 0, parser.parse_args().cache))
    trained, cold = pooled(observe(folds)), pooled(observe([replace(fold, model=Knowledge()) for fold in folds]))
    for name in trained:
        reference = {"trained": asdict(trained[name]), "cold": asdict(cold[name])}
        (REFERENCE_FOLDER / f"{name}.json").write_text(json.dumps(reference) + "\n", encoding="utf-8")
        print(name, f"{trained[name].hours:,.0f} h", {each: top[:3] for each, top in trained[name].by_class.items()})


if __name__ == "__main__":
    main()

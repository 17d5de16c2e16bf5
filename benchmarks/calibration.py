"""Fits the shipped calibration: each detector's highest peaks in the open waters' ordinary traffic.

Every hour of a water is scanned with a model of its other hours, and again from a cold start. No incident is staged.
"""

import argparse
import functools
import json
import operator
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

from benchmarks.waters import WATERS
from detectors.alerts.budget import CALIBRATED
from detectors.alerts.calibration import REFERENCE_FOLDER, Peaks
from detectors.core.knowledge import Knowledge
from schemas.reports import Rows
from service.offline.models import load_model, save_model
from service.offline.peaks import PeakWatch
from service.offline.pipeline import Pipeline
from service.offline.training import train_on

ByDetector = Mapping[str, Peaks]


def trained_folds(name: str, models: Path | None) -> Iterator[tuple[Knowledge, Rows]]:
    """Each fold's model and test traffic. Models are kept in the folder, if one is given."""
    for number, (earlier, later) in enumerate(WATERS[name].folds()):
        path = models and models / f"{name}-{number}.model"
        if path and path.exists():
            yield load_model(path), later
            continue
        model = train_on([earlier], WATERS[name].settings)
        if path:
            save_model(model, path)
        yield model, later


def peaks_in(name: str, trained: bool, models: Path | None) -> ByDetector:
    water = WATERS[name]
    folds = trained_folds(name, models) if trained else ((Knowledge(), later) for _, later in water.folds())
    watches = [PeakWatch(Pipeline(water.settings, model)).watch([later]) for model, later in folds]
    return pooled([{each.name: watch.summary(each.name) for each in CALIBRATED} for watch in watches])


def pooled(parts: list[ByDetector]) -> ByDetector:
    return {each.name: functools.reduce(operator.add, (part[each.name] for part in parts)) for each in CALIBRATED}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=Path, help="a folder in which to keep the trained models between runs")
    options = parser.parse_args()
    trained, cold = (pooled([peaks_in(name, each, options.models) for name in WATERS]) for each in (True, False))
    for name in trained:
        reference = {"trained": asdict(trained[name]), "cold": asdict(cold[name])}
        (REFERENCE_FOLDER / f"{name}.json").write_text(json.dumps(reference) + "\n", encoding="utf-8")
        print(name, f"{trained[name].hours:,.0f} h", {each: top[:3] for each, top in trained[name].by_class.items()})


if __name__ == "__main__":
    main()

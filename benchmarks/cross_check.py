"""Measures the detectors on the open waters, each with thresholds fitted on the other waters alone."""

import functools
import operator
import pickle
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.waters import WATERS, typed_new_york_ships
from detectors.alerts import calibration
from detectors.alerts.budget import CALIBRATED
from detectors.alerts.calibration import Peaks, without_own_peaks
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from schemas.alerts import Alert
from schemas.evaluation import Trial
from schemas.settings.section import DetectorSection
from service.offline.evaluation import Baseline, Plan, plan_incidents
from service.offline.evaluation_trials import run_quickly
from service.offline.peaks import PeakWatch
from service.offline.pipeline import Pipeline
from service.offline.staging.earlier import EarlierTracks
from service.offline.training import train_on


@dataclass(frozen=True)
class Fold:
    """Some hours of a water, with a model of its other hours and the incidents planned in them."""

    water: str
    number: int
    model: Knowledge
    plan: Plan

    def settings(self, **changes: Any) -> Settings:
        return Settings(timezone=WATERS[self.water].timezone, **changes)


@dataclass(frozen=True)
class Result:
    fold: Fold
    hours_under_way: float
    warnings: list[Alert]
    """On the untouched traffic."""
    trials: list[Trial]


def open_folds(count: int, seed: int, cache: Path | None = None) -> Iterator[Fold]:
    """A cache keeps models and plans between runs. Those models lack their own peaks, which would soon be stale."""
    for name, water in WATERS.items():
        path = cache and cache / f"{name}-{count}-{seed}.pickle"
        if path and path.exists():
            yield from pickle.loads(path.read_bytes())
            continue
        folds = []
        for number, (earlier, later) in enumerate(water.folds()):
            model = train_on([earlier], water.settings)
            before, baseline = (Baseline.run(part, water.settings, Knowledge()) for part in (earlier, later))
            ships = typed_new_york_ships() if name == "new-york-week" else None
            plan = plan_incidents(baseline, EarlierTracks(before.fixes), count=count, seed=seed, mmsis=ships)
            folds.append(Fold(name, number, without_own_peaks(model) if path else model, plan))
        if path:
            path.write_bytes(pickle.dumps(folds))
        yield from folds


def observe(folds: Sequence[Fold], **changes: Any) -> list[PeakWatch]:
    return [PeakWatch(Pipeline(fold.settings(**changes), fold.model)).watch([fold.plan.reports]) for fold in folds]


def pooled(watches: Sequence[PeakWatch]) -> dict[str, Peaks]:
    return {
        each.name: functools.reduce(operator.add, (watch.summary(each.name) for watch in watches))
        for each in CALIBRATED
    }


def alone(*sections: str) -> dict[str, Any]:
    """The settings that switch off every other detector."""
    names = (name for name, field in Settings.model_fields.items() if isinstance(field.default, DetectorSection))
    return {name: {"enabled": False} for name in names if name not in sections}


def cross_check(folds: Sequence[Fold], cases: Collection[str] = (), **changes: Any) -> list[Result]:
    """`changes` are settings. With no `cases`, all are run."""
    watches = observe(folds, **changes)
    references = {
        water: pooled([watch for fold, watch in zip(folds, watches, strict=True) if fold.water != water])
        for water in {fold.water for fold in folds}
    }
    results = []
    for fold in folds:
        others = references[fold.water]
        incidents = [each for each in fold.plan.incidents if each.case.name in cases or not cases]
        with mock.patch.object(calibration, "reference_for", lambda name, trained, others=others: others[name]):
            settings, model = fold.settings(**changes), fold.model
            baseline = Baseline.run(fold.plan.reports, settings, model)
            trials = run_quickly(fold.plan.reports, incidents, settings, model)
        results.append(Result(fold, baseline.hours_under_way, baseline.first_warnings(), trials))
    return results

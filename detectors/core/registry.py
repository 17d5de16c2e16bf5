"""Every detector, learner and fitter.

A per-vessel detector is found by its place: a module of `rules/` or `dangers/`, or the `detector.py` of a package.
So adding one touches its own module, and the list of kinds in `schemas.alerts`.
"""

import importlib
from collections.abc import Callable, Iterator
from pathlib import Path

from detectors.core.detector import AreaDetector, Detector, Fitter, Learner
from detectors.dangers.seaway import Seaway
from detectors.encounters import detector as encounters
from detectors.gp_evt import fitting as gp_evt_fitting
from detectors.pattern import activity as pattern_activity
from detectors.pattern import cfar as pattern_cfar
from detectors.pattern import fitting as pattern_fitting
from detectors.pattern import live as pattern_live
from detectors.route import field as route_field
from detectors.traffic import painting, reception
from schemas.alerts import Kind
from schemas.settings import Settings

_PACKAGE = Path(__file__).parents[1]
_PLACES = ("*/detector.py", "rules/[!_]*.py", "dangers/[!_]*.py")


def _find_detectors() -> Iterator[Detector]:
    for path in (path for place in _PLACES for path in _PACKAGE.glob(place)):
        module = importlib.import_module(f"detectors.{path.parent.name}.{path.stem}")
        yield from getattr(module, "DETECTORS", [module.DETECTOR] if hasattr(module, "DETECTOR") else [])


DETECTORS = tuple(sorted(_find_detectors(), key=lambda each: (each.turn, each.kind.bit, each.name)))

PUBLIC_NAMES = {detector.kind: detector.name for detector in DETECTORS} | {Kind.ZONE_ENTRY: "zone_entry"}
"""Users see one score for each kind, though zones take several passes."""

AREA_DETECTORS: tuple[Callable[[Settings], AreaDetector], ...] = (
    pattern_activity.ActivityWatch,
    encounters.Encounters,
    Seaway,
)

LEARNERS: tuple[Learner, ...] = (
    painting.LEARNER,
    reception.LEARNER,
    route_field.LEARNER,
    pattern_live.LEARNER,
    pattern_cfar.LEARNER,
)

FITTERS: tuple[Fitter, ...] = (
    gp_evt_fitting.FITTER,
    reception.FITTER,
    pattern_fitting.FITTER,
    encounters.FITTER,
)

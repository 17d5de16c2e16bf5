"""Every detector, learner and fitter. Adding one touches its own module and this list."""

from collections.abc import Callable

from detectors.core.detector import AreaDetector, Detector, Fitter, Learner
from detectors.dark_gap import detector as dark_gap
from detectors.encounters.detector import Encounters
from detectors.faults import detector as fault_removal
from detectors.gp_evt import detector as gp_evt
from detectors.gp_evt import fitting as gp_evt_fitting
from detectors.pattern import activity as pattern_activity
from detectors.pattern import cfar as pattern_cfar
from detectors.pattern import fitting as pattern_fitting
from detectors.pattern import live as pattern_live
from detectors.pattern import tracks as pattern_tracks
from detectors.route import detector as route_ekf
from detectors.route import field as route_field
from detectors.rules import (
    anchor_drag,
    distress,
    drifting,
    gone_dark,
    identity_conflict,
    loitering,
    speeding,
    sudden_stop,
    zone_entry,
    zone_muting,
)
from detectors.traffic import reception, traffic_map
from schemas.alerts import Kind
from schemas.settings import Settings

# They run in this order. Zones come first, to mute the rest; then fault removal, to mark wrong positions.
DETECTORS: tuple[Detector, ...] = (
    zone_muting.DETECTOR,
    fault_removal.DETECTOR,
    identity_conflict.DETECTOR,
    gp_evt.DETECTOR,
    route_ekf.DETECTOR,
    dark_gap.DETECTOR,
    gone_dark.DETECTOR,
    drifting.DETECTOR,
    sudden_stop.DETECTOR,
    anchor_drag.DETECTOR,
    loitering.DETECTOR,
    distress.DETECTOR,
    speeding.DETECTOR,
    *zone_entry.DETECTORS,
    pattern_tracks.DETECTOR,
)

PUBLIC_NAMES = {detector.kind: detector.name for detector in DETECTORS} | {Kind.ZONE_ENTRY: "zone_entry"}
"""Users see one score for each kind, though zones take several passes."""

AREA_DETECTORS: tuple[Callable[[Settings], AreaDetector], ...] = (
    pattern_activity.ActivityWatch,
    Encounters,
)

LEARNERS: tuple[Learner, ...] = (
    traffic_map.LEARNER,
    reception.LEARNER,
    route_field.LEARNER,
    pattern_live.LEARNER,
    pattern_cfar.LEARNER,
)

FITTERS: tuple[Fitter, ...] = (
    gp_evt_fitting.FITTER,
    reception.FITTER,
    pattern_fitting.FITTER,
)

"""Compiles or loads the kernels that only queries use, so that an operator's first click does not wait for them."""

import functools
import threading

import numpy as np

from detectors.core.knowledge import Knowledge
from detectors.dark_gap.forecast import forecast
from detectors.faults.correction import corrected_track
from detectors.route import geojson
from detectors.route.forecast import along_the_route
from detectors.stages.fleet import VESSEL
from detectors.stages.status import vessel_status
from schemas.alerts import Alert
from service.api.examples import examples_of
from service.land.waterways import learned_water
from service.store.tracks import TRACK_POINT

_ONE_AT_A_TIME = threading.Lock()


def warm_up_queries() -> None:
    with _ONE_AT_A_TIME:
        _run_each()


@functools.cache
def _run_each() -> None:
    for layer in (geojson.lanes, geojson.field):
        layer(Knowledge(), (-180.0, -90.0, 180.0, 90.0))

    vessel = np.zeros(1, VESSEL)
    vessel["track"]["main"]["fixes"], vessel["track"]["main"]["speed_mps"] = 1, 5.0
    vessel["route_ekf"]["filter"]["running"], vessel["route_ekf"]["following"]["time"] = True, 1.0
    stored = np.frombuffer(vessel.tobytes(), VESSEL)[0]
    vessel_status(stored)
    learned_water(Knowledge())
    along_the_route(forecast(stored, [60.0]), stored, Knowledge())

    evidence = {"detector": "fault_removal", "statistic": 2.0, "threshold": 1.0}
    fault = Alert.model_validate(examples_of(Alert)[0] | {"evidence": [evidence]})
    points = np.zeros(8, TRACK_POINT)
    points["time"] = fault.started.timestamp() + 60.0 * np.arange(-4, 4)
    points["velocity_reported"] = True
    corrected_track(points, [fault])

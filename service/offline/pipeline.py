"""The vessel stage and the area stage, joined in one process with no server."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from detectors.core.knowledge import Knowledge
from detectors.stages.areas import AreaStage
from detectors.stages.sightings import take_rows
from detectors.stages.vessels import Stamp, VesselOutput, VesselStage
from schemas.alerts import Alert
from schemas.reports import FEED_TICK, Rows, blank_reports
from schemas.settings import Settings
from service.charts.folio import folio_for


@dataclass(frozen=True)
class Progress:
    alerts: list[Alert]
    """Of both stages."""
    vessels: VesselOutput


class Pipeline:
    def __init__(self, settings: Settings, knowledge: Knowledge | None = None) -> None:
        self.vessels = VesselStage(settings, folio_for(settings).chart)
        self.areas = AreaStage(settings)
        self.knowledge = knowledge or Knowledge()
        """The model with every update so far."""
        self._taught = self.knowledge
        self._editions: deque[tuple[Stamp, Knowledge]] = deque(maxlen=2)

    def steps(self, reports: Rows) -> Iterator[Progress]:
        while len(reports):
            self._taught = dict(self._editions).get(self.vessels.updates_due or (-1, -1), self._taught)
            output = self.vessels.process(reports, self._taught)
            reports = reports[output.consumed :]
            yield Progress(output.direct_alerts + self._area_alerts(output.sightings), output)

    def process(self, reports: Rows) -> list[Alert]:
        return [alert for step in self.steps(reports) for alert in step.alerts]

    def _area_alerts(self, sightings: Rows) -> list[Alert]:
        sightings = take_rows(sightings, np.lexsort((sightings["mmsi"], sightings["sequence"])))
        alerts = []
        while len(sightings):
            output = self.areas.process(sightings, self.knowledge)
            sightings = sightings[output.consumed :]
            alerts += output.alerts
            if output.update is not None:
                self.knowledge = self.knowledge.after(output.update)
                self._editions.append(((output.update.origin, output.update.sequence), self.knowledge))
        return alerts


def warm_up(settings: Settings | None = None, knowledge: Knowledge | None = None) -> None:
    """Compile or load the kernels, by sailing one invented ship through a few learning periods."""
    reports = blank_reports(400)
    reports["sequence"] = steps = np.arange(len(reports))
    reports["time"] = 1.6e9 + 30.0 * steps
    reports["mmsi"], reports["lat"], reports["sog_kn"], reports["cog_deg"] = 1, 0.0014 * steps, 10.0, 0.0
    reports["kind"][1::2] = FEED_TICK
    Pipeline(settings or Settings(), knowledge).process(reports)

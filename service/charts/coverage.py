"""Whether the chart covers the traffic."""

import numpy as np

from detectors.charts.chart import LAND, UNCHARTED, Chart
from detectors.charts.lookup import grounds_at
from detectors.tracking.fixes import UNDER_WAY_MPS
from schemas.reports import POSITION, Rows
from schemas.units import KNOT_MPS

SUSPECT_ON_LAND = 0.01
SAMPLED = 1000
"""Of a batch, at most."""


class Coverage:
    """Counts the positions of vessels that are not known to be at rest."""

    def __init__(self) -> None:
        self.moving = self.covered = self.on_land = 0
        self.has_ground = False

    def add(self, chart: Chart, reports: Rows) -> Rows:
        """Gives the reports back."""
        if len(chart.features) > 1:
            self.has_ground = len(chart.ground.keys) > 0
            step = 1 + len(reports) // SAMPLED
            some = reports[::step]
            moving = (
                (some["kind"] == POSITION) & ~(some["sog_kn"] * KNOT_MPS < UNDER_WAY_MPS) & np.isfinite(some["lat"])
            )
            kinds = grounds_at(chart, some["lat"][moving], some["lon"][moving])["kind"]
            self.moving += step * len(kinds)
            self.covered += step * int(np.count_nonzero(kinds != UNCHARTED))
            self.on_land += step * int(np.count_nonzero(kinds == LAND))
        return reports

    def summary(self) -> str:
        """Empty with no chart, or no traffic."""
        if not self.moving:
            return ""
        if self.covered == self.on_land and self.has_ground:
            return "The chart has no depths where this traffic sails. Only what it shows ahead of a ship counts."
        if not self.covered:
            return "The chart has no depths or land where this traffic sails, so groundings are judged without it."
        share = f"{self.covered / self.moving:.0%}" if 200 * self.covered > self.moving else "under 1%"
        said = f"The chart's depths and land cover {share} of the positions under way."
        if self.on_land > SUSPECT_ON_LAND * self.covered:
            said += (
                f" It puts {self.on_land / self.covered:.0%} of those on land: it may be old, or of too small a scale."
            )
        return said

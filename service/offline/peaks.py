"""Watches ordinary traffic with every threshold out of reach, and keeps each statistic's peaks for calibration."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from detectors.alerts.budget import CALIBRATED
from detectors.alerts.calibration import SPELL_S, Peaks
from detectors.core.registry import DETECTORS
from detectors.stages.vessels import VesselOutput
from detectors.tracking.ships import CLASS_NAMES
from schemas.reports import Rows
from service.offline.pipeline import Pipeline


class Peak(NamedTuple):
    statistic: float
    mmsi: int
    time: float
    ship_class: int


class PeakWatch:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        pipeline.vessels.observing = True
        self._spells: dict[str, dict[tuple[int, int], Peak]] = {detector.name: {} for detector in CALIBRATED}

    def watch(self, batches: Iterable[Rows]) -> "PeakWatch":
        for reports in batches:
            for step in self._pipeline.steps(reports):
                self._take(step.vessels)
        return self

    def peaks_of(self, detector: str) -> list[Peak]:
        """Highest first. Of two within one spell's length, only the higher counts."""
        spells = self._spells[detector]

        def stands_out(mmsi: int, spell: int, peak: Peak) -> bool:
            near = (spells.get((mmsi, spell + side)) for side in (-1, 1))
            return not any(other and other > peak and abs(other.time - peak.time) < SPELL_S for other in near)

        return sorted((peak for key, peak in spells.items() if stands_out(*key, peak)), reverse=True)

    def summary(self, detector: str) -> Peaks:
        peaks = self.peaks_of(detector)
        by_class = {
            name: [peak.statistic for peak in peaks if peak.ship_class == number]
            for number, name in enumerate(CLASS_NAMES)
        }
        return Peaks.of(self._pipeline.vessels.under_way_s / 3600.0, by_class)

    def _take(self, output: VesselOutput) -> None:
        mmsis, times, classes = (output.fixes[field] for field in ("mmsi", "time", "ship_class"))
        for name, spells in self._spells.items():
            statistics = output.statistics[[detector.name for detector in DETECTORS].index(name)]
            rows = np.flatnonzero((statistics > 0.0) & np.isfinite(statistics))
            for values in zip(*(column[rows].tolist() for column in (statistics, mmsis, times, classes)), strict=True):
                peak = Peak(*values)
                key = peak.mmsi, int(peak.time // SPELL_S)
                spells[key] = max(peak, spells.get(key, peak))

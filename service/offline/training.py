"""Learns normal traffic from recordings, and calibrates the thresholds on their last part."""

import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import IO

import numpy as np

from detectors.alerts import budget
from detectors.alerts.calibration import without_own_peaks
from detectors.alerts.episodes import utc
from detectors.core.knowledge import Knowledge
from detectors.core.registry import FITTERS
from detectors.stages.areas import learn_from
from detectors.stages.sightings import SIGHTING, join_rows, take_rows
from detectors.stages.update_sum import UpdateSum
from detectors.stages.vessels import VesselStage
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from detectors.tracking.ships import SHIP
from detectors.traffic.extents import find_areas
from schemas.errors import UnusableInput
from schemas.reports import REPORT, Rows
from schemas.settings import Settings
from service.charts.coverage import Coverage
from service.charts.folio import folio_for
from service.ingest.files import read_reports
from service.offline.peaks import PeakWatch
from service.offline.pipeline import Pipeline

HELD_OUT_SHARE = 0.25
MAX_HELD_OUT_ROWS = 1_000_000
MAX_FITTED_SIGHTINGS = 2_000_000
THIN_HOURS = 50.0
_BATCH_ROWS = 100_000

OnProgress = Callable[[str, float], None]
"""Told the present step, and the share of the whole that is done."""


def train(paths: Sequence[Path], settings: Settings, on_progress: OnProgress | None = None, seed: int = 0) -> Knowledge:
    chart, coverage = folio_for(settings).chart, Coverage()
    batches = (coverage.add(chart, routed.reports) for routed in read_reports(paths, settings))
    model = train_on(batches, settings, on_progress, seed)
    findings = [*model.about["findings"], *filter(None, [coverage.summary()])]
    return replace(model, about={**model.about, "findings": findings})


def train_on(
    batches: Iterable[Rows], settings: Settings, on_progress: OnProgress | None = None, seed: int = 0
) -> Knowledge:
    tell = on_progress or (lambda step, share: None)
    with tempfile.TemporaryFile() as spool:  # the reports are needed many times, and may not fit in memory
        tell("Reading", 0.0)
        total = sum(spool.write(reports.tobytes()) for reports in batches) // REPORT.itemsize
        cut = total - min(int(total * HELD_OUT_SHARE), MAX_HELD_OUT_ROWS)
        survey = _Survey(settings)
        for done, reports in enumerate(_replay(spool, 0, cut)):
            tell("Following the tracks", 0.1 + 0.2 * done * _BATCH_ROWS / cut)
            survey.take(reports)
        trial = survey.fit(seed, lambda title: tell(f"Trial fit: {title}", 0.3))
        vessels = {entry: value for entry, value in survey.stage.changes().items() if value is not None}
        tell("Calibrating on held-out traffic", 0.55)
        pipeline = Pipeline(settings, trial)
        pipeline.vessels.restore(vessels)  # a table states a ship's type only once
        watch = PeakWatch(pipeline).watch(_replay(spool, cut, total))
        for reports in _replay(spool, cut, total):
            survey.take(reports)
    if survey.stage.under_way_s == 0.0:
        raise UnusableInput("there is nothing to learn from: no vessel in these files is under way")
    model = survey.fit(seed, lambda title: tell(title, 0.8))
    watched = (detector.name for detector in budget.CALIBRATED if detector.section_in(settings).enabled)
    peaks = {name: asdict(watch.summary(name)) for name in watched}
    model = replace(model, about={**model.about, "peaks": peaks, "alert_budget": settings.alert_budget, "seed": seed})
    finding = _calibration_finding(model, settings, pipeline.vessels.under_way_s / 3600.0)
    return replace(model, about={**model.about, "findings": [*model.about["findings"], finding]})


def _replay(spool: IO[bytes], start: int, stop: int) -> Iterator[Rows]:
    for first, last in itertools.pairwise([*range(start, stop, _BATCH_ROWS), stop]):
        spool.seek(first * REPORT.itemsize)
        yield np.frombuffer(bytearray(spool.read((last - first) * REPORT.itemsize)), REPORT)


def _calibration_finding(model: Knowledge, settings: Settings, hours: float) -> str:
    ours = budget.thresholds_for(settings, model)
    usual = budget.thresholds_for(settings, without_own_peaks(model))
    factors = ", ".join(
        f"{name} {ours[name][SHIP] / usual[name][SHIP]:.2f}" for name in ours if usual[name][SHIP] < np.inf
    )
    return (
        f"Calibration: {hours:,.0f} held-out vessel-hours, for a budget of {settings.alert_budget:g} per 1,000. "
        f"Ships' thresholds against the shipped ones: {factors}."
    )


class _Survey:
    """Runs the vessel stage from a cold start. It tallies every sighting, and keeps a bounded sample to fit on."""

    def __init__(self, settings: Settings) -> None:
        self.stage = VesselStage(settings)
        self._settings = settings
        self._cold = Knowledge()
        self._learned = UpdateSum()
        self._sample = [np.zeros(0, SIGHTING)]
        self._one_vessel_in = 1

    def take(self, reports: Rows) -> None:
        parts = []
        while len(reports):
            output = self.stage.process(reports, self._cold)
            reports = reports[output.consumed :]
            parts.append(output.sightings)
        sightings = join_rows(parts)
        sightings = take_rows(sightings, np.lexsort((sightings["mmsi"], sightings["sequence"])))
        self._learned.add(learn_from(sightings, self._cold, self._settings))
        self._sample.append(self._sampled(sightings))
        if sum(map(len, self._sample)) > MAX_FITTED_SIGHTINGS:
            self._one_vessel_in *= 2
            self._sample = [self._sampled(part) for part in self._sample]

    def fit(self, seed: int, on_fitter: Callable[[str], None]) -> Knowledge:
        sightings = join_rows(self._sample)
        self._sample = [sightings]
        sailing = (sightings["event"] == FIX) & (sightings["speed_mps"] >= UNDER_WAY_MPS)
        if not sailing.any():
            return Knowledge(about={"findings": []})
        areas = find_areas(sightings["lat"][sailing], sightings["lon"][sailing])
        about = {"areas": areas, "timezone": self._settings.timezone, "sampled_share": 1.0 / self._one_vessel_in}
        model = Knowledge(self._learned.total().tallies, about=about)
        findings = self._overview(sightings["time"][sailing], [area["name"] for area in areas])
        for fitter in FITTERS:
            on_fitter(fitter.title)
            fit = fitter.fit(sightings, model, self._settings, np.random.default_rng(seed))
            model = replace(model, fitted={**model.fitted, **fit.arrays})
            findings += fit.findings
        return replace(model, about={**about, "findings": findings})

    def _sampled(self, sightings: Rows) -> Rows:
        scrambled = (sightings["mmsi"].astype(np.int64) * 2654435761) >> 13  # clock rows have MMSI 0, and stay
        return take_rows(sightings, np.flatnonzero(scrambled % self._one_vessel_in == 0))

    def _overview(self, times: Rows, names: list[str]) -> list[str]:
        hours = self.stage.under_way_s / 3600.0
        first, last = (f"{utc(float(time)):%Y-%m-%d %H:%M}" for time in (times.min(), times.max()))
        findings = [
            f"Traffic: {len(self.stage.fleet):,} vessels, {hours:,.0f} hours under way, from {first} to {last} UTC.",
            f"{'Area' if len(names) == 1 else 'Areas'}: {', '.join(names)}.",
        ]
        if hours < THIN_HOURS:
            findings.append(f"Thin: under {THIN_HOURS:.0f} vessel-hours, so most places will say insufficient_data.")
        return findings

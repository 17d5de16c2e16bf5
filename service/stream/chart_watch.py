"""Keeps the workers of a deployment on one edition of the chart: that of the last one to take up vessels."""

import asyncio
import contextlib
import logging
import time

from detectors.charts.chart import Chart
from schemas.errors import UnusableInput
from schemas.reports import Rows
from schemas.settings import Settings
from service.charts.coverage import Coverage
from service.charts.folio import folio_for, read_again
from service.store.connection import REDIS_ERRORS
from service.store.deployment import Deployment

CHECK_INTERVAL_S = 1.0
READ_AGAIN_S = 10.0
COVERAGE_SAMPLE = 5000

_log = logging.getLogger("wakewatch")


class ChartWatch:
    def __init__(self, settings: Settings, deployment: Deployment) -> None:
        self.reasons: list[str] = []
        """Why this process is not ready. It goes on detecting, since an old chart is better than none."""
        self._settings, self._deployment = settings, deployment
        self._folio = folio_for(settings)
        self._coverage = Coverage()
        self._has_vessels = self._has_claimed = False
        self._read_for: tuple[str, float] = ("", 0.0)

    def take_up_vessels(self) -> None:
        self._has_vessels = True

    def chart_for(self, reports: Rows) -> Chart:
        """For the vessel stage, before each batch."""
        if self._coverage.moving < COVERAGE_SAMPLE:
            self._coverage.add(self._folio.chart, reports)
            if self._coverage.moving >= COVERAGE_SAMPLE:
                _log.info("%s", self._coverage.summary())
        return self._folio.chart

    async def run(self) -> None:
        while True:
            with contextlib.suppress(*REDIS_ERRORS):  # others watch Redis
                await self._check()
            await asyncio.sleep(CHECK_INTERVAL_S)

    async def _check(self) -> None:
        if not (self._has_vessels or self._settings.chart):
            return
        agreed = await self._deployment.chart_edition()
        if self._has_vessels and not (agreed and self._has_claimed):
            if agreed != self._folio.edition:
                await self._deployment.claim_chart_edition(agreed := self._folio.edition)
            self._has_claimed = True
        if agreed and agreed != self._folio.edition and self._is_worth_reading(agreed):
            with contextlib.suppress(UnusableInput):
                self._folio = await asyncio.to_thread(read_again, self._settings, agreed)
            self._read_for = agreed, time.monotonic()
        differs = self._has_vessels and agreed != self._folio.edition
        reason = (
            f"this worker's chart (edition {self._folio.edition}) is not that of the newest worker ({agreed}); "
            "give all of them the same files"
        )
        if differs and not self.reasons:
            _log.error("Not ready: %s", reason)
        self.reasons = [reason] if differs else []

    def _is_worth_reading(self, edition: str) -> bool:
        return self._read_for[0] != edition or time.monotonic() - self._read_for[1] > READ_AGAIN_S

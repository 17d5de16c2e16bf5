"""The vessel stage's job: reports in, each once; alerts and sightings out."""

import asyncio
import json
import logging
import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from detectors.core.knowledge import Knowledge
from detectors.stages.sightings import SIGHTING, take_rows
from detectors.stages.vessels import MAX_ROWS, Stamp, VesselOutput, VesselStage
from schemas.reports import POSITION, Rows
from service.store.particulars import ParticularsWriter
from service.store.patches import Patcher
from service.store.updates import UpdateIndex
from service.store.views import feed_clock, vessel_writes
from service.stream.context import Context
from service.stream.jobs.job import Job, Work
from service.stream.jobs.referred import ReferredEvents
from service.stream.model_cache import ModelCache
from service.stream.wire.reports import MARK, read_reports
from service.stream.wire.sightings import sighting_parcels

UPDATE_WAIT_S = 30.0
"""How long, beyond Kafka's session timeout, a replay waits for an area stage that has stopped moving."""
LIVE_WITHIN_S = 900.0
"""Reports this recent are live, and never wait; unless the last hour went by in less than this."""
_MIN_WINDOW = 1024
_INDEX_AGE_S = _ZONES_AGE_S = 1.0
_FIRST_POLL_S, _LONGEST_POLL_S = 0.002, 0.05
_REACHED = b"reached"
_NEEDLESS = ("duplicate", "coarse")
"""Reports dropped for these causes would have told the detectors nothing."""

_log = logging.getLogger("wakewatch")


class VesselJob(Job):
    stage = "vessels"

    def __init__(self, context: Context, number: int) -> None:
        super().__init__(context, number)
        self._stage = VesselStage(context.settings)
        context.chart_watch.take_up_vessels()
        self._patcher, self._particulars = Patcher(), ParticularsWriter(self.prefix)
        self._feed_clock = 0.0
        self._referred = ReferredEvents(context.watchdog)
        self._window = MAX_ROWS
        """Records to decode at once. The stage stops at each hour's end, which in thin traffic comes soon."""
        self._reached: dict[int, int] = {}
        """The last sequence taken from each origin."""
        self._knowledge = Knowledge()
        self._taught: tuple[ModelCache, Stamp | None] | None = None
        self._period_ended_at, self._last_period_s = -math.inf, math.inf
        self._given_up_at: dict[int, int] | None = None
        """Where the area stage stood when a wait for it ran out."""

    async def restore(self, entries: Mapping[bytes, bytes], offset: int) -> None:
        self._reached = dict(json.loads(entries.get(_REACHED, b"[]")))
        self.progress.reached = self._reached
        await self.context.compute.run(lambda: self._stage.restore(self._patcher.restore(entries)))
        self.context.metrics.vessels.labels(self.number).set(len(self._stage.fleet))

    async def prepare(self, records: Sequence[bytes]) -> None:
        self._stage.use_zones(await self.context.health.insist(lambda: self.context.zones.current(_ZONES_AGE_S)))
        await self.context.replays.keep_up(self._feed_clock)
        max_age_s = _INDEX_AGE_S
        while not await self._take_up_updates(records, max_age_s):
            max_age_s = 0.0

    def process(self, records: Sequence[bytes], offsets: Sequence[int]) -> Work:
        records = records[: self._window]
        rows, sound = read_reports(records)
        fresh = sound & self._are_fresh(rows, sound)
        places = np.flatnonzero(fresh & (rows["kind"] != MARK))
        work, sightings = Work(len(records)), np.zeros(0, SIGHTING)
        dropped: Counter[str] = Counter()
        if len(places):
            due = self._stage.updates_due
            reports = take_rows(rows, places)
            self._stage.chart = self.context.chart_watch.chart_for(reports)
            output = self._stage.process(reports, self._knowledge)
            if self._stage.updates_due != due:
                self._last_period_s, self._period_ended_at = time.monotonic() - self._period_ended_at, time.monotonic()
            if output.consumed < len(places):
                work.consumed = int(places[output.consumed])
            dropped = +self._stage.dropped
            self._record(output, work)
            sightings = output.sightings
        fresh[work.consumed :] = False
        self._window = min(MAX_ROWS, 2 * work.consumed + _MIN_WINDOW)
        moved = dict(zip(rows["origin"][fresh].tolist(), rows["sequence"][fresh].tolist(), strict=True))
        self._reached |= moved
        work.alerts = self._referred.to_publish(work.alerts, moved)
        for origin in moved:
            self.progress.hear(origin)
        self._tally((sound & (rows["kind"] == POSITION))[: work.consumed], fresh[: work.consumed], dropped)
        work.entries[_REACHED] = json.dumps(sorted(self._reached.items())).encode()
        work.parcels = sighting_parcels(sightings, self.number, moved)
        unsound = np.flatnonzero(~sound[: work.consumed]).tolist()
        work.rejected = [self.rejection("not_a_report", records[place]) for place in unsound]
        return work

    def _are_fresh(self, rows: Rows, sound: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """An outbox may be published twice, in part, or late by an owner that has been fenced."""
        fresh = np.zeros(len(rows), np.bool_)
        for origin in np.unique(rows["origin"][sound]).tolist():
            own = sound & (rows["origin"] == origin)
            sequences = np.concatenate(([self._reached.get(origin, -1)], rows["sequence"][own]))
            fresh[own] = sequences[1:] > np.maximum.accumulate(sequences)[:-1]
        return fresh

    def _tally(self, positions: NDArray[np.bool_], fresh: NDArray[np.bool_], dropped: Counter[str]) -> None:
        taken, repeats = int(np.count_nonzero(positions & fresh)), int(np.count_nonzero(positions & ~fresh))
        refused = Counter({cause: count for cause, count in dropped.items() if cause not in _NEEDLESS})
        refused["repeat"] = repeats
        self.progress.tally(max(0, taken - dropped.total()), refused)
        self.progress.tally_order(positions=taken, late=dropped["late"])

    def _record(self, output: VesselOutput, work: Work) -> None:
        stage, metrics = self._stage, self.context.metrics
        work.alerts = output.alerts
        changed, self._feed_clock = stage.fleet.changed_records(), feed_clock(output.fixes) or self._feed_clock
        work.writes = vessel_writes(self.prefix, [output], changed, self.context.settings)
        work.writes += self._particulars.writes(changed, output.forgotten)
        work.entries = self._patcher.shrink(stage.changes())
        for cause, count in (+stage.dropped).items():
            metrics.dropped.labels(cause).inc(count)
        metrics.under_way.inc(stage.under_way_s)
        metrics.vessels.labels(self.number).set(len(stage.fleet))
        stage.dropped.clear()
        stage.under_way_s = 0.0

    async def _take_up_updates(self, records: Sequence[bytes], max_age_s: float) -> bool:
        """False if the index no longer holds. After Redis is set back, updates that it lists must be awaited again."""
        model_cache, due, insist = self.context.model_cache, self._stage.updates_due, self.context.health.insist
        if self._taught == (model_cache, due):
            return True
        index = await insist(lambda: model_cache.index(max_age_s))
        if not index.has_reached(due) and await self._should_wait(index, records):
            index = await self._wait_for(model_cache, due)
        knowledge = await insist(lambda: model_cache.edition(index, index.count_due(due)))
        if knowledge is None:
            return False
        self._knowledge = knowledge
        if index.has_reached(due):
            self._taught = model_cache, due
        return True

    async def _should_wait(self, index: UpdateIndex, records: Sequence[bytes]) -> bool:
        rows, sound = read_reports(records[:_MIN_WINDOW])
        times = rows["time"][sound & (rows["kind"] != MARK)]
        if index.reached == self._given_up_at or not len(times):
            return False
        if abs(time.time() - times[0]) < LIVE_WITHIN_S < self._last_period_s:
            return False
        deployment, insist = self.context.deployment, self.context.health.insist
        if not await insist(lambda: deployment.partitions("areas", max_age_s=0.0)):
            return False
        # Two partitions can meet two origins in opposite orders. Each would wait for an update that needs the other.
        return await insist(deployment.origins_in_use) < 2

    async def _wait_for(self, model_cache: ModelCache, due: Stamp | None) -> UpdateIndex:
        health = self.context.health
        patience_s = self.context.settings.stream.session_timeout_s + UPDATE_WAIT_S
        reached, moved_at, pause_s = None, 0.0, _FIRST_POLL_S
        while (
            not (index := await health.insist(model_cache.index)).has_reached(due)
            and model_cache is self.context.model_cache
        ):
            if index.reached != reached:
                reached, moved_at = index.reached, time.monotonic()
            elif health.calm_s(moved_at) > patience_s:
                _log.warning(
                    "Vessel partition %d goes on without the latest model updates: "
                    "the area stage has stood still for %.0f s, or runs with another model.",
                    self.number,
                    patience_s,
                )
                self.context.metrics.late_updates.inc()
                self._given_up_at = reached
                break
            await asyncio.sleep(pause_s)
            pause_s = min(1.5 * pause_s, _LONGEST_POLL_S)
        return index

"""The area stage: whatever needs more than one vessel. Sightings in; alerts and model updates out."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from detectors.alerts.budget import caution_for
from detectors.alerts.episodes import EpisodeBook
from detectors.core.detector import AreaDetector, Notice
from detectors.core.knowledge import Knowledge, ModelUpdate, generation_name
from detectors.core.registry import AREA_DETECTORS, LEARNERS
from detectors.core.storage import pack_update, unpack_update
from detectors.dangers.interference import Interference
from detectors.stages.joining import Joiner
from detectors.stages.periods import Periods
from detectors.stages.referrals import ReferralReader
from detectors.stages.sightings import SIGHTING, join_rows
from detectors.stages.update_sum import UpdateSum
from detectors.tracking.fixes import CLOCK
from schemas.alerts import Alert
from schemas.layout import conform, pack_arrays, unpack_arrays
from schemas.reports import Rows
from schemas.settings import Settings

MAX_UNTALLIED_ROWS = 50_000
MAX_JOURNAL_ROWS = 20_000
MAX_JOURNAL_PAGES = 500
_SNAPSHOT, _PENDING, _EPISODES, _JOURNAL = b"snapshot", b"pending", b"episodes", b"journal:"
_JOINED, _BEGUN_REFERRAL = b"joined", "referrals/begun"


@dataclass(frozen=True)
class AreaOutput:
    consumed: int
    alerts: list[Alert]
    update: ModelUpdate | None
    """Set when a period ended. Give later calls the knowledge after it."""


def learn_from(sightings: Rows, knowledge: Knowledge, settings: Settings) -> ModelUpdate:
    tallies = {learner.name: learner.tally(sightings, knowledge, settings) for learner in LEARNERS}
    return ModelUpdate({name: tally for name, tally in tallies.items() if len(tally)})


class AreaStage:
    """Wants each origin's sightings in order of (sequence, MMSI), with each CLOCK row once.

    Its state is stored as a snapshot and a journal of the sightings since, so that a commit costs what its batch does.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._detectors = [make(settings) for make in AREA_DETECTORS]
        self._book = EpisodeBook()
        self._joiner = Joiner(self._book)
        self._referrals = ReferralReader()
        self._interference = Interference(settings)
        self._stateful: list[AreaDetector | Interference] = [*self._detectors, self._interference]
        self._periods = Periods()
        self._pending = UpdateSum()
        self._untallied: list[Rows] = []
        self._knowledge = Knowledge()
        self._unjournalled: list[Rows] | None = None  # None when the next commit must be a snapshot
        self._journal_pages = self._journal_rows = 0
        self._journal_scale = 1.0
        self._book_changed = False

    def process(self, sightings: Rows, knowledge: Knowledge) -> AreaOutput:
        """Takes rows up to the end of a learning period, at most. Call again with what was not consumed."""
        if knowledge is not self._knowledge:
            self._tally()
            self._knowledge, self._unjournalled = knowledge, None
        period_end = self._periods.advance(sightings, sightings["event"] == CLOCK)
        if period_end is not None:
            sightings = sightings[: period_end + 1]
        alerts: list[Alert] = []
        for news in self._detect(sightings):
            alerts += self._joiner.note(news) if isinstance(news, Notice) else self._joiner.refer(news)
            self._book_changed |= bool(alerts) or news.severity is None  # an end may be put off, with no event
        self._journal_rows += len(sightings)
        if period_end is not None or self._journal_rows > MAX_JOURNAL_ROWS * self._journal_scale:
            self._unjournalled = None
        elif self._unjournalled is not None:
            self._unjournalled.append(sightings)
        return AreaOutput(len(sightings), alerts, None if period_end is None else self._close_period(sightings))

    def status(self, knowledge: Knowledge) -> dict[str, dict[str, Any]]:
        """By the area's name."""
        areas = {area["name"]: dict(area) for area in knowledge.about.get("areas", [])}
        for detector in self._detectors:
            for name, values in detector.status(knowledge).items():
                areas.setdefault(name, {"name": name}).update(values)
        return areas

    def unfinished_update(self) -> ModelUpdate:
        """What has been learned since the last period ended."""
        self._tally()
        update, time = self._pending.total(), self._periods.time
        fading = {each.name: generation_name(each.name, time) for each in LEARNERS if each.fades}
        return replace(update, tallies={fading.get(name, name): tally for name, tally in update.tallies.items()})

    def drop_unfinished_update(self) -> None:
        """For a change of model: an update belongs to the model under which it was learned."""
        self._pending, self._untallied, self._unjournalled = UpdateSum(), [], None

    def changes(self) -> dict[bytes, bytes | None]:
        """The state entries that have changed since the last call. None deletes one."""
        changed: dict[bytes, bytes | None] = {}
        if self._book_changed:
            episodes = {key: alert.model_dump(mode="json") for key, alert in self._book.open.items()}
            changed[_EPISODES], self._book_changed = json.dumps(episodes).encode(), False
            changed[_JOINED] = json.dumps(self._joiner.dump()).encode()
        if self._unjournalled is None or self._journal_pages >= MAX_JOURNAL_PAGES * self._journal_scale:
            changed |= {_page(number): None for number in range(self._journal_pages)}
            self._tally()
            snapshot, pending = self._snapshot(), pack_update(self._pending.total())
            changed |= {_SNAPSHOT: snapshot, _PENDING: pending}
            # The journal may grow as large as the snapshot, or a large fleet would spend its time rewriting that.
            self._journal_scale = max(1.0, (len(snapshot) + len(pending)) / (MAX_JOURNAL_ROWS * SIGHTING.itemsize))
            self._journal_pages = self._journal_rows = 0
        elif self._unjournalled:
            changed[_page(self._journal_pages)] = pack_arrays({"sightings": join_rows(self._unjournalled)})
            self._journal_pages += 1
        self._unjournalled = []
        return changed

    def restore(self, entries: Mapping[bytes, bytes], knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        episodes = json.loads(entries.get(_EPISODES, b"{}"))
        self._book.open = {key: Alert.model_validate(alert) for key, alert in episodes.items()}
        if _JOINED in entries:
            self._joiner.load(json.loads(entries[_JOINED]))
        if _SNAPSHOT in entries:
            arrays, periods = unpack_arrays(entries[_SNAPSHOT])
            self._periods = Periods.load(periods)
            self._pending.add(unpack_update(entries[_PENDING]))
            self._referrals = ReferralReader(arrays.get(_BEGUN_REFERRAL, np.zeros(0)).tobytes())
            for detector in self._stateful:
                prefix = f"{detector.name}/"
                if state := {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}:
                    detector.load(state)
        while page := entries.get(_page(self._journal_pages)):
            sightings = conform(unpack_arrays(page)[0]["sightings"], SIGHTING)
            self._periods.advance(sightings, sightings["event"] == CLOCK)
            self._detect(sightings)  # their notices are in the book already
            self._journal_pages += 1

    def _detect(self, sightings: Rows) -> list[Notice | Alert]:
        """The detectors' notices and the vessels' referrals. At one row the notices come first, for those to join."""
        caution = caution_for(self._settings, self._knowledge)
        notices = [item for each in self._detectors for item in each.process(sightings, self._knowledge, caution)]
        referrals = self._referrals.read(sightings)
        news: list[tuple[int, Notice | Alert]] = [
            *notices,
            *self._interference.process(sightings, referrals),
            *referrals,
        ]
        if not self._settings.learning.frozen:
            self._untallied.append(sightings)
            if len(self._untallied) > MAX_JOURNAL_PAGES or sum(map(len, self._untallied)) > MAX_UNTALLIED_ROWS:
                self._tally()
        return [each for _, each in sorted(news, key=lambda item: item[0])]

    def _tally(self) -> None:
        if self._untallied:
            self._pending.add(learn_from(join_rows(self._untallied), self._knowledge, self._settings))
            self._untallied = []

    def _close_period(self, sightings: Rows) -> ModelUpdate:
        self._interference.forget_before(self._periods.time)
        latest = {name: value for each in self._detectors for name, value in each.latest(self._knowledge).items()}
        tallies, self._pending = self.unfinished_update().tallies, UpdateSum()
        return ModelUpdate(tallies, latest, int(sightings[-1]["origin"]), int(sightings[-1]["sequence"]))

    def _snapshot(self) -> bytes:
        arrays = {f"{each.name}/{name}": array for each in self._stateful for name, array in each.dump().items()}
        arrays[_BEGUN_REFERRAL] = np.frombuffer(self._referrals.begun, np.uint8)
        return pack_arrays(arrays, self._periods.dump())


def _page(number: int) -> bytes:
    return b"%b%d" % (_JOURNAL, number)

"""Proves all the time that reports reach the detectors and that alerts can leave, and says where they do not.

A router with nothing to send sends a probe, which takes the way of a report through both later stages. Each partition's
owner writes to Redis how long ago it last had all its input, and something new from every partition before it. Every
process reads all of these proofs, so it also knows of the partitions that nobody owns.
"""

import asyncio
import collections
import logging
import math
import time
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime

from schemas.alerts import Alert, Kind, Severity, State
from schemas.settings import Settings
from service.store.alerts import AlertLog
from service.store.connection import REDIS_ERRORS, Client, explain_redis
from service.store.keys import STAGES
from service.store.proofs import Name, Proof, ProofBook
from service.stream.health import Health
from service.stream.progress import Progress

ROUNDS, PROBES = 15, 6
"""In each `stream.blind_after_s`: so many proofs are written, and a quiet router sends so many probes."""
_ROUNDS_PER_TRIAL_ALERT = 5

_log = logging.getLogger("wakewatch")


def blind_spots(proofs: Mapping[Name, Proof], overdue: Iterable[Name], patience_s: float) -> list[str]:
    """A sentence for each fault. A stage that only starves because of the one before it is not blamed."""
    faults: dict[tuple[str, str], list[int]] = collections.defaultdict(list)
    claims = {name: proof.claim for name, proof in proofs.items() if proof.claimed_s < patience_s / 2}
    for stage, number in sorted(overdue, key=lambda name: (STAGES.index(name[0]), name[1])):
        if (claim := claims.get((stage, number))) is None:
            faults[stage, "has no worker"].append(number)
        elif not claim.unheard:
            faults[stage, f"is stuck, or over {patience_s:.0f} s behind"].append(number)
        elif all(blamed == stage for blamed, _ in faults):
            sender = STAGES[STAGES.index(stage) - 1]
            faults[stage, f"gets nothing new from the {sender} stage's {partitions(claim.unheard)}"].append(number)
    for (stage, number), claim in sorted(claims.items()):
        if claim.trouble:
            faults[stage, claim.trouble].append(number)
    return [f"the {stage} stage ({partitions(numbers)}) {fault}" for (stage, fault), numbers in faults.items()]


def partitions(numbers: list[int]) -> str:
    return f"partition{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


class Watchdog:
    def __init__(self, settings: Settings, redis: Client, alerts_prefix: str, health: Health) -> None:
        self.patience_s = settings.stream.blind_after_s
        self.sizes = dict.fromkeys(STAGES, 1)
        """The number of partitions of each stage."""
        self.blind: list[str] = []
        self._redis, self._book = redis, ProofBook(redis, alerts_prefix)
        self._health = health
        self._trial_prefix = f"{alerts_prefix}probe:"
        self._trial_log = AlertLog(redis, self._trial_prefix, settings.api.model_copy(update={"max_alerts": 0}))
        self._progress: dict[Name, Progress] = {}
        self._proofs: dict[Name, Proof] = {}
        self._started_at = self._proved_at = self._failed_at = -math.inf
        self.taken_by_areas: dict[int, int] = {}
        """The highest sequence from each origin, as the area stage last claimed."""
        self._areas_moved_at = math.inf
        self._missing_since: dict[Name, float] = {}
        self._suspected_since: dict[str, float] = {}

    def progress(self, stage: str, number: int) -> Progress:
        return self._progress.setdefault((stage, number), Progress(self.patience_s))

    def suspect(self, faults: Iterable[str]) -> None:
        """All that is wrong with the topics just now. A fault counts once it has outlasted an election of leaders."""
        self._suspected_since = {fault: self._suspected_since.get(fault, time.monotonic()) for fault in faults}

    def highest_sequence(self, origin: int) -> int:
        """That any later stage says it has taken."""
        return max((dict(proof.claim.reached).get(origin, 0) for proof in self._proofs.values()), default=0)

    @property
    def area_stage_has_stopped(self) -> bool:
        """It has taken nothing of what waits for it, while the servers worked, for as long as makes a stage blind."""
        return self._health.calm_s(self._areas_moved_at) > self.patience_s

    async def run(self) -> None:
        self._started_at = self._proved_at = self._areas_moved_at = time.monotonic()
        pause_s, rounds = self.patience_s / ROUNDS, 0
        while True:
            try:
                async with asyncio.timeout(self.patience_s / 3):
                    await self._exchange_proofs(with_alert=rounds % _ROUNDS_PER_TRIAL_ALERT == 0)
            except REDIS_ERRORS as error:
                self._failed_at, rounds = time.monotonic(), 0
                if self._failed_at - self._proved_at > self.patience_s / 2:
                    self._declare([f"no alert can reach the API: {explain_redis(error)}"])
            else:
                self._proved_at, rounds = time.monotonic(), rounds + 1
                if self._proved_at - self._failed_at > 3 * pause_s:  # the others have found Redis again too
                    self._declare(self._judge(self._proved_at))
            await asyncio.sleep(pause_s)

    async def _exchange_proofs(self, *, with_alert: bool) -> None:
        if with_alert:
            # The alert log's own script, rights and slot, on keys that nobody reads.
            await self._trial_log.record([_trial_alert()])
            await self._redis.delete(f"{self._trial_prefix}log")
        senders = {"router": 0, "vessels": self.sizes["router"], "areas": self.sizes["vessels"]}
        owned = {name: progress for name, progress in self._progress.items() if progress.is_owned}
        await self._book.write({name: progress.claim(senders[name[0]]) for name, progress in owned.items()})
        self._proofs = await self._book.read()
        self._follow_area_stage()

    def _follow_area_stage(self) -> None:
        taken = dict(areas.claim.reached) if (areas := self._proofs.get(("areas", 0))) else {}
        sent = (each for proof in self._proofs.values() for each in proof.claim.reached)
        if taken != self.taken_by_areas or all(sequence <= taken.get(origin, -1) for origin, sequence in sent):
            self.taken_by_areas, self._areas_moved_at = taken, time.monotonic()

    def _judge(self, now: float) -> list[str]:
        expected = [(stage, number) for stage, size in self.sizes.items() for number in range(size)]
        missing = self._missing_since = {
            name: self._missing_since.get(name, now) for name in expected if name not in self._proofs
        }
        ages = {name: now - missing[name] if name in missing else self._proofs[name].age_s for name in expected}
        # After a stop of the whole service, the other workers get the same time to start as this one.
        overdue = [name for name, age_s in ages.items() if min(age_s, now - self._started_at) > self.patience_s]
        lasting = [fault for fault, since in self._suspected_since.items() if now - since > self.patience_s / 3]
        return lasting + blind_spots(self._proofs, overdue, self.patience_s)

    def _declare(self, spots: list[str]) -> None:
        for spot in spots:
            if spot not in self.blind:
                _log.error("BLIND: %s.", spot)
        if self.blind and not spots:
            _log.info("No longer blind: reports reach the detectors, and alerts can leave.")
        self.blind = spots


def _trial_alert() -> bytes:
    now = datetime.now(UTC)
    nowhere = dict.fromkeys(("mmsi", "other_mmsi", "name", "lat", "lon"))
    event = {"id": "probe", "revision": 1, "state": State.CLEARED, "kind": Kind.FEED_SILENT, "severity": Severity.INFO}
    event |= {"time": now, "started": now, "summary": "A probe of the alert log", "evidence": []}
    return Alert.model_validate(event | nowhere).model_dump_json().encode()

"""One round: the whole day in a namespace of its own, a portion for each mixture of faults; then the reckoning."""

import collections
import contextlib
import json
import shutil
import time
import uuid
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

import redis
from aiokafka.errors import KafkaError

from service.ingest.router import Router
from service.offline.models import load_model
from service.offline.pipeline import Pipeline
from tests.campaign.faults import BUG, FAULTS, TARGETS
from tests.outcomes import assert_state_as_undisturbed
from tests.servers.failover import BehindOneAddress, UnderSentinel
from tests.servers.forked import ForkingRig, fail_on
from tests.servers.mishaps import beacons
from tests.servers.redis import RedisServer, redis_cluster

REDIS_KINDS = {"single": RedisServer, "address": BehindOneAddress, "sentinel": UnderSentinel, "cluster": redis_cluster}
SHARE_STRUCK = {"workers": 0.6, "input": 0.8, "settings": 0.8, "redis": 0.9, "kafka": 0.4}
RECOVERY_S = 150.0
LOSS_WORDS = {"state_missing": "STATE LOST", "offset_out_of_range": "INPUT LOST"}
GAVE_UP_WAITING = "goes on without"
"""The log's words when one stage stops waiting for another, which is counted too."""


@dataclass
class Result:
    faults: collections.Counter = field(default_factory=collections.Counter)
    recoveries_s: list = field(default_factory=list)
    """From the end of each mixture until all that had been sent was handled."""
    losses: int = 0
    """Faults that lose something. Each was found counted and logged."""
    expected: int = 0
    due_before_loss: int = 0
    """All of these were found intact."""
    intact: int = 0
    missing: int = 0
    altered: int = 0
    unexpected: int = 0
    failures: list = field(default_factory=list)


class Round(contextlib.ExitStack):
    session_timeout_s = 2
    report_partitions = 3

    def __init__(self, brokers, kind, day, model, folder, chance, **settings):
        super().__init__()
        self.brokers, self.kind, self.day, self.chance = brokers, kind, day, chance
        self.workers, self._unsent, self.result = [], [], Result()
        self.model = folder / "model"
        shutil.copy(model, self.model)
        self.server = self.enter_context(REDIS_KINDS[kind](folder))
        self._url = self.server if kind == "cluster" else self.server.url
        direct = self.server.master.url if kind in ("address", "sentinel") else self._url
        settings |= {"stream__session_timeout_s": self.session_timeout_s, "stream__replication": 1}
        settings |= {"stream__report_partitions": self.report_partitions, "model": self.model}
        namespace = f"campaign-{uuid.uuid4().hex[:8]}"
        self.rig = self.enter_context(_Rig(brokers[0].address, direct, namespace, folder, self._url, **settings))

    def play(self, mixtures, *, lossy, allowed=lambda fault: True, tell=print):
        """In a lossy round, every third mixture of the later half holds a fault that loses something."""
        self.start_worker().ready(), self.start_worker().ready()
        possible = [each for each in FAULTS if self.kind in (each.redis or [self.kind]) and allowed(each)]
        sent = 0
        try:
            for number, portion in enumerate(self.day.portions(mixtures)):
                mixture = self._choose(possible, with_loss=lossy and number >= mixtures // 2 and number % 3 == 0)
                if any(each.loss for each in mixture) and not (self.result.losses or self._logged(GAVE_UP_WAITING)):
                    self._check_so_far(sent)
                self._throw(mixture, portion)
                sent += len(portion)
                tell(f"  {', '.join(each.name for each in mixture)}: recovered in {self.result.recoveries_s[-1]:.1f} s")
            self._reckon()
            self._prove_detection()
        except (AssertionError, TimeoutError, RuntimeError) as error:
            self.result.failures.append(f"{type(error).__name__}: {error}")
        return self.result

    def start_worker(self):
        self.workers.append(worker := self.rig.serve())
        return worker

    def stop_workers(self):
        for worker in self.workers:
            worker.process.terminate()
        while self.workers:
            assert self.workers.pop().process.wait(60) == 0, self.rig.logs()

    def connect(self, url):
        self.rig.redis, self.rig.settings["redis"] = self.enter_context(redis.Redis.from_url(url)), url

    def take_half(self):
        half = len(self._unsent) // 2
        taken, self._unsent = self._unsent[:half], self._unsent[half:]
        return taken

    def publish_half(self):
        self._publish(self.take_half())

    def drain(self):
        self._insist(lambda: self.rig.drain(timeout_s=RECOVERY_S))

    def losses(self, cause):
        return sum(worker.metric("wakewatch_losses_total", cause=cause) for worker in self.workers)

    def _choose(self, possible, with_loss):
        def one(faults):
            chosen = self.chance.choices(faults, [each.weight for each in faults]) if faults else []
            return {each.target: each for each in chosen}

        mixture = one([each for each in possible if each.loss and with_loss])
        # A worker's counters end with it, so a loss that must be found counted comes with no other fault of theirs.
        for target in ("input", "settings") if mixture else TARGETS:
            if self.chance.random() < SHARE_STRUCK[target]:
                mixture |= one([each for each in possible if each.target == target and not each.loss])
        return [mixture[target] for target in TARGETS if target in mixture] or self._choose(possible, with_loss)

    def _throw(self, mixture, portion):
        self._unsent, loss = portion, next((each.loss for each in mixture if each.loss), None)
        logged = loss and self._logged(LOSS_WORDS[loss])
        counted = loss and {worker: worker.metric("wakewatch_losses_total", cause=loss) for worker in self.workers}
        with contextlib.ExitStack() as faults:
            for each in mixture:
                if each.target == "kafka":  # the last moment at which it takes records
                    self._publish(self._unsent)
                    self._unsent = []
                elif each.target == "redis":
                    self.publish_half()
                faults.enter_context(each.strike(self))
                self.result.faults[each.name] += 1
            self._publish(self._unsent)
            time.sleep(self.chance.uniform(0.2, 2.5))
        ended_at = time.monotonic()
        self._wait_until_ready()
        if loss:
            self.rig.wait_for(lambda: self._logged(LOSS_WORDS[loss]) > logged, f"{loss} to be logged")
            before = sum(counted.get(worker, 0) for worker in self.workers)
            self.rig.wait_for(lambda: self.losses(loss) > before, f"{loss} to be counted")
            self.result.losses += 1
        self.drain()
        self.result.recoveries_s.append(time.monotonic() - ended_at)

    def _check_so_far(self, count):
        """A loss excuses nothing that was due before it."""
        self._settle()
        routed = Router(self.day.settings, 0).process([(*record, 0.0) for record in self.day.records[:count]])
        alerts = routed.alerts + Pipeline(self.day.settings, load_model(self.model)).process(routed.reports)
        due = {(alert.id, alert.revision): [self.day.events[alert.id, alert.revision]] for alert in alerts}
        assert self._delivered() == due, "alerts differ before the first loss"
        self.result.due_before_loss = len(due)

    def _settle(self):
        time.sleep(2)  # a Redis that was set back last of all is noticed within a second
        self.drain()

    def _reckon(self):
        self._settle()
        result, expected, delivered = self.result, self.day.events, self._delivered()
        result.expected, result.unexpected = len(expected), len(delivered.keys() - expected.keys())
        result.intact = sum(delivered.get(name) == [event] for name, event in expected.items())
        result.missing = len(expected.keys() - delivered.keys())
        result.altered = result.expected - result.intact - result.missing
        result.losses += self._logged(GAVE_UP_WAITING)
        if not result.losses:
            assert result.intact == len(expected) == len(delivered), "alerts differ, and no loss was announced"
            assert_state_as_undisturbed(self.rig, self.day, self.model)

    def _prove_detection(self):
        """A distress beacon is switched on every few seconds until one raises its alarm."""
        sent, after = set(), max(row["time"] for row in self.day.events.values())

        def is_heard():
            if sent & {events[0]["mmsi"] for events in self._delivered().values() if events[0]["kind"] == "distress"}:
                return True
            calls = beacons(1, datetime.fromisoformat(after).timestamp(), first=len(sent))
            sent.update(calls)
            self._publish(list(calls.values()))
            return False

        self.rig.wait_for(is_heard, "a new distress alarm", 60, interval_s=2)
        self._wait_until_ready()

    def _wait_until_ready(self):
        for worker in self.workers:
            worker.wait_for(lambda worker=worker: not worker.not_ready(), "readiness", RECOVERY_S)

    def _delivered(self):
        """For each id and revision, the different events that bear it."""
        copies = collections.defaultdict(list)
        for value in dict.fromkeys(record.value for record in self._insist(lambda: self.rig.records("alerts"))):
            event = json.loads(value)
            copies[event["id"], event["revision"]].append(event)
        return dict(copies)

    def _logged(self, words):
        return sum(service.log().count(words) for service in self.rig.services)

    def _publish(self, records):
        if records:
            self.rig.publish(records, enable_idempotence=True)

    def _insist(self, read):
        """A broker that has just started does not lead its partitions yet."""
        for _ in range(30):
            with contextlib.suppress(KafkaError):
                return read()
            time.sleep(1)
        return read()


class _Rig(ForkingRig):
    """It looks at Redis directly. Its workers go by another URL, and have a bug."""

    def __init__(self, kafka, direct_url, namespace, folder, url, **settings):
        super().__init__(kafka, direct_url, namespace, folder, **settings)
        self._url = url

    def serve(self, sabotage=None):
        return super().serve(redis=self._url, sabotage=partial(_with_bug, sabotage))


def _with_bug(sabotage):
    fail_on(BUG)
    if sabotage:
        sabotage()

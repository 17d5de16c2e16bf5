"""The API on a real Redis, fed by the real stages. A test decides what arrives and when."""

import asyncio
import contextlib
import threading

import httpx
import redis
import redis.asyncio
from prometheus_client import CollectorRegistry

from detectors.alerts.episodes import utc
from detectors.core.settings import Settings
from schemas.alerts import Alert
from service.api.backend import Backend
from service.api.server import serve_api
from service.offline.pipeline import Pipeline
from service.store.alerts import AlertLog
from service.store.particulars import ParticularsWriter
from service.store.queries import Queries
from service.store.replays import ReplayArchive
from service.store.views import area_writes, vessel_writes
from service.store.zones import ZoneBook
from tests.servers.processes import free_port, wait_until
from tests.voyages import START


def alert(number, seconds=0.0, **fields):
    """An invented event of the alert with this number."""
    usual = {"id": f"{number:020x}", "revision": 1, "state": "raised", "kind": "drifting", "severity": "warning"}
    usual |= {"mmsi": 211_000_000 + number, "other_mmsi": None, "name": f"SHIP {number}", "lat": 55.0, "lon": 5.0}
    usual |= {"time": utc(START + seconds), "started": utc(START), "summary": "Drifting at 2 kn", "evidence": []}
    return Alert.model_validate(usual | fields)


class WatchStation:
    def __init__(self, redis_url, namespace, partitions=2, knowledge=None, api=None, **settings):
        self.settings = Settings(api={"port": free_port(), **(api or {})}, **settings)
        self.url = f"http://127.0.0.1:{self.settings.api.port}"
        self.http = httpx.Client(base_url=self.url, timeout=30, trust_env=False)
        self.redis = redis.Redis.from_url(redis_url)
        self.pipelines = [Pipeline(self.settings, knowledge) for _ in range(partitions)]
        self.published, self.not_ready, self.blind, self.topic_is_away = [], [], [], False
        self._redis_url, self._namespace = redis_url, namespace
        self._particulars = [ParticularsWriter(self.prefix("vessels", number)) for number in range(partitions)]

    def __enter__(self):
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(),), daemon=True)
        self._thread.start()
        wait_until(self._answers, "the API", 30, 0.01)
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(30)
        self.http.close()
        self.redis.close()

    def prefix(self, stage, number=0):
        return f"{self._namespace}:{{{stage}-{number}}}:"

    def take(self, reports):
        """One commit for each partition. Gives the alert events."""
        events, zones = [], self._await(self._zones.current())
        for number, pipeline in enumerate(self.pipelines):
            pipeline.vessels.use_zones(zones)
            own = (reports["mmsi"] == 0) | (reports["mmsi"] % len(self.pipelines) == number)
            steps, prefix = list(pipeline.steps(reports[own])), self.prefix("vessels", number)
            changed = pipeline.vessels.fleet.changed_records()
            writes = vessel_writes(prefix, [step.vessels for step in steps], changed, self.settings)
            writes += self._particulars[number].writes(changed, [m for step in steps for m in step.vessels.forgotten])
            for entry, value in pipeline.vessels.changes().items():
                writes.append(("HSET", f"{prefix}state", entry, value) if value else ("HDEL", f"{prefix}state", entry))
            self.write(writes + area_writes(self.prefix("areas"), pipeline.areas.status(pipeline.knowledge)))
            events += [event for step in steps for event in step.alerts]
        self.record(*events)
        return events

    def write(self, writes):
        with self.redis.pipeline(transaction=False) as pipeline:
            for write in writes:
                pipeline.execute_command(*write)
            pipeline.execute()

    def record(self, *alerts):
        self._await(self._alerts.record([each.model_dump_json().encode() for each in alerts]))

    def keep_replays_and_forget_tracks(self):
        self._await(self._replays.keep_due())
        self.redis.delete(*self.redis.keys(f"{self._namespace}:*:track:*"))

    def get(self, path, **query):
        response = self.http.get(path, params=query)
        assert response.status_code == 200, response.text
        return response.json()

    def items(self, path, **query):
        """From every page."""
        page = self.get(path, **query)
        return page["items"] + (self.items(path, **query | {"cursor": page["next"]}) if page["next"] else [])

    def _await(self, routine):
        return asyncio.run_coroutine_threadsafe(routine, self._loop).result()

    def _answers(self):
        with contextlib.suppress(httpx.TransportError):
            return self.http.get("/healthz").is_success

    async def _serve(self):
        async def partitions(stage):
            return [self.prefix(stage, number) for number in range(len(self.pipelines))]

        async def readiness():
            return self.not_ready

        async def knowledge():
            return self.pipelines[0].knowledge

        async def publish(key, value):
            if self.topic_is_away:
                raise ConnectionError("the topic is away")
            self.published.append((key, value))

        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        async with redis.asyncio.Redis.from_url(self._redis_url) as client:
            prefix = f"{self._namespace}:{{alerts}}:"
            self._alerts = AlertLog(client, prefix, self.settings.api)
            self._zones = ZoneBook(client, prefix, self.settings.zones)
            queries = Queries(client, partitions, 3600.0 * self.settings.api.track_retention_hours)
            self._replays = ReplayArchive(client, prefix, self._alerts, queries)
            services = (partitions, readiness, CollectorRegistry(), knowledge, publish)
            backend = Backend(client, prefix, *services, blind=lambda: self.blind)
            await serve_api(self.settings, backend, self._stop)

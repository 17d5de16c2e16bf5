"""What the partitions of one process share."""

import logging

from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.store.alerts import AlertLog
from service.store.connection import REDIS_ERRORS, Client, explain_redis
from service.store.deployment import Deployment, Transport, Watch
from service.store.keys import Keys
from service.store.queries import Queries
from service.store.replays import ReplayArchive
from service.store.zones import ZoneBook
from service.stream.chart_watch import ChartWatch
from service.stream.compute import ComputeThread
from service.stream.health import Health
from service.stream.metrics import Metrics
from service.stream.model_cache import ModelCache
from service.stream.model_file import Model
from service.stream.watchdog import Watchdog

_log = logging.getLogger("wakewatch")


class Context:
    def __init__(self, settings: Settings, redis: Client, model: Model) -> None:
        self.settings, self.redis = settings, redis
        self.keys = Keys(settings.stream.namespace)
        self.deployment = Deployment(redis, self.keys)
        self.chart_watch = ChartWatch(settings, self.deployment)
        self.alert_log = AlertLog(redis, self.keys.alerts, settings.api)
        self.zones = ZoneBook(redis, self.keys.alerts, settings.zones)
        queries = Queries(redis, self.deployment.partitions, 3600.0 * settings.api.track_retention_hours)
        self.replays = ReplayArchive(redis, self.keys.alerts, self.alert_log, queries)
        self.compute = ComputeThread()
        self.health = Health()
        self.metrics = Metrics()
        self.watchdog = Watchdog(settings, redis, self.keys.alerts, self.health)
        self.metrics.ready.set_function(lambda: not self.not_ready())
        self.metrics.blind.set_function(lambda: bool(self.watchdog.blind))
        self.report_partitions = 1
        self.adopt(model)

    def not_ready(self) -> list[str]:
        """The reasons."""
        return self.health.reasons() + self.chart_watch.reasons + self.watchdog.blind

    def lose(self, cause: str, message: str) -> None:
        """Every loss is both logged and counted."""
        _log.error("%s", message)
        self.metrics.losses.labels(cause).inc()

    async def join(
        self, transport: Transport, report_partitions: int, *, with_areas: bool, watch: Watch | None = None
    ) -> None:
        try:
            self.report_partitions = await self.deployment.join(transport, report_partitions, watch)
            self.watchdog.sizes["vessels"] = self.report_partitions
            if with_areas:  # at once, so that a replay waits for this worker's model updates while it starts
                await self.deployment.announce("areas", 0)
        except REDIS_ERRORS as error:
            raise UnusableInput(explain_redis(error)) from None

    def adopt(self, model: Model) -> None:
        """Each partition takes it up at its next batch."""
        self.model_cache = ModelCache(model, self.redis, self.keys.partition("areas", 0), self.compute)

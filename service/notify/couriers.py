"""Makes a courier for each destination that the settings name."""

import hashlib
import logging
from collections import Counter
from collections.abc import Iterator

from prometheus_client import CollectorRegistry

from schemas.alerts import Severity
from schemas.boxes import Box
from schemas.settings import Settings
from schemas.settings.notify import Destination, NotifySettings
from service.notify.channel import Channel
from service.notify.courier import Courier, NoticeMetrics
from service.notify.progress import Progress
from service.store.actions import ActionBook
from service.store.alerts import AlertFilter, AlertLog
from service.store.connection import Client

_log = logging.getLogger("wakewatch")


def couriers_for(settings: Settings, redis: Client, prefix: str, registry: CollectorRegistry) -> list[Courier]:
    """`prefix` is the alert log's."""
    alerts, actions = AlertLog(redis, prefix, settings.api), ActionBook(redis, prefix)
    metrics, couriers, uses = NoticeMetrics(registry), [], Counter[str]()
    for name, destination, channel in _channels(settings.notify):
        # Progress follows a name if there is one, and else the URL, so that the list's order does not matter.
        digest = hashlib.sha256(destination.url.get_secret_value().encode()).hexdigest()[:16]
        uses[digest] += 1
        progress = Progress(redis, prefix, destination.name or f"{digest}:{uses[digest]}")
        wanted = _filter(settings.notify, destination, Severity.WARNING if channel.for_people else Severity.INFO)
        couriers.append(Courier(name, channel, wanted, progress, alerts, actions, metrics))
    return couriers


def _channels(notify: NotifySettings) -> Iterator[tuple[str, Destination, Channel]]:
    """The libraries are slow to import, and most processes need neither."""
    for number, webhook in enumerate(notify.webhooks, 1):
        from service.notify.webhook import WebhookChannel

        name, secret = webhook.name or f"webhook-{number}", webhook.secret or notify.secret
        if secret is None:
            _log.warning("Notices to %s are not signed. Set notify.secret.", name)
        yield name, webhook, WebhookChannel(webhook.url, secret)
    for number, destination in enumerate(notify.apprise, 1):
        from service.notify.people import AppriseChannel

        name = destination.name or f"apprise-{number}"
        yield name, destination, AppriseChannel(name, destination.url, notify.console_url)


def _filter(notify: NotifySettings, destination: Destination, default: Severity) -> AlertFilter:
    least, area = destination.min_severity or notify.min_severity or default, destination.area or notify.area
    return AlertFilter(
        severities=list(Severity)[least.rank :],
        kinds=notify.kinds if destination.kinds is None else destination.kinds,
        box=Box.parse(area) if area else None,
    )

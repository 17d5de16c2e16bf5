"""What the service has seen: its proofs, its receivers' clocks, and whether the model knows these waters."""

from datetime import datetime
from typing import Any

import numpy as np

from schemas.settings import Settings
from service.doctor.findings import MAX_CLOCK_ERROR_S, Finding, unless_any
from service.offline.model_fit import foreign_waters
from service.store.connection import Client
from service.store.deployment import Deployment
from service.store.keys import STAGES, Keys
from service.store.proofs import ProofBook
from service.store.queries import Queries
from service.store.summaries import SUMMARY, summary_keys
from service.stream.model_file import NO_MODEL, Model
from service.stream.watchdog import blind_spots

MAX_RECEIVER_OFFSET_S = 60.0
"""The tracker mends less. An offset is measured against a clock that ticks every 30 s."""
_VESSELS_PER_PARTITION = 200


async def check_traffic(settings: Settings, redis: Client, keys: Keys, model: Model | None) -> list[Finding]:
    deployment = Deployment(redis, keys)
    await deployment.check_format()
    if not await deployment.partitions("router"):
        return [Finding("unknown", "Detection", "no router has run in this namespace", "Start `wakewatch serve`")]
    findings = await _proofs(settings, redis, keys, deployment)
    findings += _clocks(await Queries(redis, deployment.partitions, 0.0).feeds())
    return findings + ([await _model_fit(redis, deployment, model)] if model else [])


async def _proofs(settings: Settings, redis: Client, keys: Keys, deployment: Deployment) -> list[Finding]:
    proofs, patience_s = await ProofBook(redis, keys.alerts).read(), settings.stream.blind_after_s
    sizes = len(await deployment.partitions("router")), await deployment.report_partitions() or 1, 1
    expected = [(stage, number) for stage, size in zip(STAGES, sizes, strict=True) for number in range(size)]
    overdue = [name for name in expected if name not in proofs or proofs[name].age_s > patience_s]
    remedy = "See that a worker runs with that role, and read its /readyz and its log"
    faults = [Finding("fault", "Detection", spot, remedy) for spot in blind_spots(proofs, overdue, patience_s)]
    return unless_any(faults, "Detection", "every stage has proved that reports get through")


def _clocks(feeds: list[dict[str, Any]]) -> list[Finding]:
    """The names are untrusted text, so they are quoted."""
    findings = []
    for feed in feeds:
        if feed["last_heard"] and feed["last_arrival"]:
            heard, arrived = (datetime.fromisoformat(feed[name]).timestamp() for name in ("last_heard", "last_arrival"))
            if heard - arrived > MAX_CLOCK_ERROR_S or (feed["live"] and arrived - heard > MAX_RECEIVER_OFFSET_S):
                text = f"the times of the feed {feed['name']!a} are {heard - arrived:+,.0f} s from their arrival"
                findings.append(Finding("warning", "Receivers' clocks", text, "Set its clock, or give its --timezone"))
        for receiver in feed["receivers"]:
            if abs(offset_s := receiver["clock_offset_s"] or 0.0) > MAX_RECEIVER_OFFSET_S:
                text = f"{receiver['name']!a} is {offset_s:+,.0f} s from the rest of the feed {feed['name']!a}"
                findings.append(Finding("warning", "Receivers' clocks", text, "Set its clock"))
    if not feeds:
        return [Finding("warning", "Feeds", "none has been heard", "Start `wakewatch feed`, or another producer")]
    return unless_any(findings, "Receivers' clocks", "they agree")


async def _model_fit(redis: Client, deployment: Deployment, model: Model) -> Finding:
    if model.digest == NO_MODEL:
        remedy = "Give the service's --model. If it has none, `wakewatch train` makes one"
        return Finding("unknown", "Model", "none is set", remedy)
    stored = []
    for prefix in await deployment.partitions("vessels"):
        stored += (await redis.hscan(summary_keys(prefix)[0], count=_VESSELS_PER_PARTITION))[1].values()
    vessels = np.frombuffer(b"".join(stored), SUMMARY)
    vessels = vessels[np.isfinite(vessels["lat"])]
    if not len(vessels):
        return Finding("unknown", "Model", "no position has been heard to compare it with")
    if misfit := foreign_waters(model.knowledge, vessels["lat"], vessels["lon"]):
        text, _, remedy = misfit.removesuffix(".").rpartition(". ")
        return Finding("fault", "Model", text, remedy)
    return Finding("ok", "Model", "the traffic is not outside the waters that it knows")

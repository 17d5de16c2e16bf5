"""Runs every check. A server that fails ends only its own."""

import asyncio
import contextlib

from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.doctor.findings import Finding
from service.doctor.kafka_checks import check_kafka
from service.doctor.redis_checks import check_redis
from service.doctor.traffic_checks import check_traffic
from service.store.connection import REDIS_ERRORS, connect_redis, explain_redis
from service.store.deployment import Deployment
from service.store.embedded import embedded_redis, has_embedded_data
from service.store.keys import Keys
from service.stream.kafka.connection import KAFKA_ERRORS, explain_kafka
from service.stream.model_file import Model, read_model
from service.stream.namespaces import live_namespace

KAFKA_TIMEOUT_S = 30.0
_REACH = "Check its address, password and certificates, and that it is running"


async def examine(settings: Settings) -> list[Finding]:
    if not (settings.kafka or settings.redis or has_embedded_data(settings.data_dir)):
        raise UnusableInput(
            f"no service has run in {settings.data_dir}; give its --data-dir, or its WAKEWATCH_KAFKA and _REDIS"
        )
    findings: list[Finding] = []
    model, stored_partitions = None, None
    try:
        model = read_model(settings.model)
    except UnusableInput as error:
        findings.append(Finding("fault", "Model", str(error), "Put a sound model file there"))
    if settings.kafka and not settings.redis:
        findings.append(Finding("fault", "Redis", "none is set", "Set WAKEWATCH_REDIS"))
    else:
        stored_partitions = await _examine_redis(settings, model, findings)
    if settings.kafka:
        try:
            async with asyncio.timeout(KAFKA_TIMEOUT_S):
                findings += await check_kafka(settings, stored_partitions)
        except KAFKA_ERRORS as error:
            findings.append(Finding("fault", "Kafka", explain_kafka(error), _REACH))
    return findings


async def _examine_redis(settings: Settings, model: Model | None, findings: list[Finding]) -> int | None:
    """Gives the number of vessel partitions that it holds."""
    try:
        async with contextlib.AsyncExitStack() as stack:
            url = settings.redis or await stack.enter_async_context(embedded_redis(settings.data_dir, share=True))
            redis = await stack.enter_async_context(connect_redis(url, settings.stream))
            keys = Keys(await live_namespace(redis, settings.stream.namespace))
            findings += await check_redis(redis, keys)
            findings += await check_traffic(settings, redis, keys, model)
            return await Deployment(redis, keys).report_partitions()
    except UnusableInput as error:
        findings.append(Finding("fault", "Redis", str(error).rstrip("."), _REACH))
    except REDIS_ERRORS as error:
        findings.append(Finding("fault", "Redis", explain_redis(error).rstrip(".")))
    return None

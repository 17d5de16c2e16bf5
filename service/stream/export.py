"""What a service has learned, as a model."""

import contextlib

from detectors.core.knowledge import Knowledge
from detectors.stages.areas import AreaStage
from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.store.compression import expand_all
from service.store.connection import REDIS_ERRORS, connect_redis, explain_redis
from service.store.embedded import embedded_redis, has_embedded_data
from service.store.partition import Partition
from service.stream.context import Context
from service.stream.jobs.areas import MODEL_ENTRY
from service.stream.model_file import NO_MODEL, read_model
from service.stream.namespaces import in_namespace, live_namespace


async def learned_model(settings: Settings) -> Knowledge:
    """The service may be running or not. Nothing in Redis changes."""
    if not (settings.redis or has_embedded_data(settings.data_dir)):
        raise UnusableInput(f"no service has run in {settings.data_dir}; give its --data-dir, or set WAKEWATCH_REDIS")
    model = read_model(settings.model)
    async with contextlib.AsyncExitStack() as stack:
        url = settings.redis or await stack.enter_async_context(embedded_redis(settings.data_dir, share=True))
        redis = await stack.enter_async_context(connect_redis(url, settings.stream))
        try:
            context = Context(
                in_namespace(settings, await live_namespace(redis, settings.stream.namespace)), redis, model
            )
            stack.callback(context.compute.close)
            return await _read(context)
        except REDIS_ERRORS as error:
            raise UnusableInput(explain_redis(error)) from None


async def _read(context: Context) -> Knowledge:
    await context.deployment.check_format()
    model_cache, partition = context.model_cache, Partition(context.redis, context.keys.partition("areas", 0))
    while True:
        index, knowledge = await model_cache.latest()
        entries = expand_all(await partition.snapshot())
        if (await model_cache.index()).count == index.count:  # no period has ended in between
            break
    _check_model(entries.get(MODEL_ENTRY, b"").decode(), model_cache.model.digest, context.settings)
    stage = AreaStage(context.settings)
    stage.restore(entries, knowledge)
    return knowledge.after(stage.unfinished_update())


def _check_model(in_use: str, given: str, settings: Settings) -> None:
    if not in_use:
        raise UnusableInput(f"Redis holds nothing learned in the namespace '{settings.stream.namespace}'")
    if in_use != given:
        advice = "it runs with no model: leave out --model" if in_use == NO_MODEL else "give its model with --model"
        raise UnusableInput(f"the service has learned on top of another model; {advice}")

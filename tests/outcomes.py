"""Checks on a deployment's outcome, and a way to run slow scenarios at the same time."""

import asyncio
import functools
import inspect
import json
from concurrent.futures import ThreadPoolExecutor

from detectors.core.settings import Settings
from detectors.core.storage import pack_model
from service.store.alerts import AlertLog
from service.store.compression import expand
from service.store.connection import connect_redis
from service.store.patches import Patcher
from service.stream.export import learned_model
from tests.busy_day import vessels_in


def settings_of(rig, **more):
    return Settings(redis=rig.settings["redis"], stream={"namespace": rig.namespace}, **more)


def stored_vessels(rig):
    count = int(rig.redis.hget(rig.keys.deployment, "report_partitions"))
    partitions = (vessels_in(Patcher().restore(rig.entries("vessels", number))) for number in range(count))
    return {name: vessel for partition in partitions for name, vessel in partition.items()}


def logged_events(rig):
    """The events in the API's log, in which none may stand twice."""

    async def read():
        settings = settings_of(rig)
        async with connect_redis(settings.redis, settings.stream) as redis:
            entries, _ = await AlertLog(redis, rig.keys.alerts, settings.api).logged_after("0-0", 100_000)
        return [event for _, _, event in entries]

    events = asyncio.run(read())
    by_name = {(event["id"], event["revision"]): event for event in events}
    assert len(by_name) == len(events)
    return by_name


def assert_state_as_undisturbed(rig, day, model=None):
    assert logged_events(rig) == day.events
    vessels = stored_vessels(rig)
    assert vessels.keys() == day.vessels.keys()
    assert [name for name in vessels if vessels[name] != day.vessels[name]] == []
    assert json.loads(expand(rig.entries("areas").get(b"episodes", b"{}"))) == day.open_area_alerts
    learned_the_same = pack_model(asyncio.run(learned_model(settings_of(rig, model=model)))) == day.model
    assert learned_the_same


def assert_as_undisturbed(rig, day, model=None):
    """No alert is lost or changed, and every vessel's state and all that is learned are the same to the byte."""
    rig.drain()
    assert rig.events() == day.events
    assert_state_as_undisturbed(rig, day, model)


class SideBySide:
    """Tests that mostly wait. The first to run starts all that are selected, each in a thread."""

    def __init__(self, at_once):
        self._scenarios, self._running, self._at_once = {}, {}, at_once

    def __call__(self, scenario):
        """The scenario takes `make_rig`, `day` and the parameters of `pytest.mark.parametrize`."""
        self._scenarios[scenario.__name__] = scenario

        @functools.wraps(scenario)
        def test(request, **arguments):
            if not self._running:
                self._start(request, arguments["make_rig"], arguments["day"])
            self._running[request.node.nodeid].result()

        signature = inspect.signature(scenario)
        request = inspect.Parameter("request", inspect.Parameter.KEYWORD_ONLY)
        test.__signature__ = signature.replace(parameters=[*signature.parameters.values(), request])
        return test

    def _start(self, request, make_rig, day):
        threads = ThreadPoolExecutor(self._at_once)
        request.getfixturevalue("unfinished_scenarios").append(threads)
        for item in request.session.items:
            if item.path == request.path and (scenario := self._scenarios.get(item.originalname)):
                parameters = item.callspec.params if hasattr(item, "callspec") else {}
                self._running[item.nodeid] = threads.submit(scenario, make_rig, day, **parameters)

import contextlib

import pytest

from tests.watch_station import WatchStation


@pytest.fixture
def open_station(redis_url, namespace):
    """Starts an API with the given settings. Those of one test share their data."""
    with contextlib.ExitStack() as stack:
        yield lambda **settings: stack.enter_context(WatchStation(redis_url, namespace, **settings))


@pytest.fixture
def station(open_station):
    return open_station()

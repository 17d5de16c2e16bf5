"""The servers as fixtures. WAKEWATCH_TEST_KAFKA and WAKEWATCH_TEST_REDIS point the tests at others."""

import os
import uuid

import pytest

from tests.servers.kafka import KafkaServer
from tests.servers.processes import MissingProgram
from tests.servers.redis import RedisServer

pytest.register_assert_rewrite("tests.outcomes")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """With `--dist loadgroup`, one process has the broker, and each other file's fixtures are made once."""
    for item in items:
        group = "kafka" if {"kafka_address", "kafka_server"} & set(item.fixturenames) else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    try:
        return (yield)
    except MissingProgram as reason:
        pytest.skip(str(reason))


pytest_runtest_call = pytest_runtest_setup


@pytest.fixture(scope="session")
def kafka_server(tmp_path_factory):
    with KafkaServer(tmp_path_factory.mktemp("kafka")) as server:
        yield server


@pytest.fixture(scope="session")
def kafka_address(request):
    return os.environ.get("WAKEWATCH_TEST_KAFKA") or request.getfixturevalue("kafka_server").address


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    """Shared by all tests, so keep to the keys of a `namespace`."""
    if url := os.environ.get("WAKEWATCH_TEST_REDIS"):
        yield url
        return
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server.url


@pytest.fixture
def redis_server(tmp_path_factory):
    """A server of the test's own, which it may stop, fill or wipe."""
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def namespace():
    """A prefix for keys and topics that no other test uses."""
    return f"test-{uuid.uuid4().hex[:10]}"

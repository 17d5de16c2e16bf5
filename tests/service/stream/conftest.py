import contextlib
import uuid

import pytest

from tests.busy_day import Undisturbed, busy_day_nmea
from tests.servers.forked import ForkingRig

SESSION_TIMEOUT_S = 2


@pytest.fixture(scope="session")
def day(tmp_path_factory):
    path = tmp_path_factory.mktemp("traffic") / "day.nmea"
    path.write_bytes(busy_day_nmea())
    return Undisturbed(path)


@pytest.fixture(scope="session")
def make_rig(kafka_address, redis_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rigs")

    @contextlib.contextmanager
    def make(kafka=kafka_address, redis=redis_url, **settings):
        namespace = f"test-{uuid.uuid4().hex[:10]}"
        (folder / namespace).mkdir()
        settings = {"stream__session_timeout_s": SESSION_TIMEOUT_S, "stream__report_partitions": 3} | settings
        with ForkingRig(kafka, redis, namespace, folder / namespace, **settings) as rig:
            yield rig

    return make


@pytest.fixture
def rig(make_rig):
    with make_rig() as rig:
        yield rig


@pytest.fixture(scope="module")
def unfinished_scenarios(make_rig):
    """Lets scenarios stop their own processes when a run is cut short."""
    pools = []
    yield pools
    for pool in pools:
        pool.shutdown(cancel_futures=True)

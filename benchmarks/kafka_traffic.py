"""Lines for the benchmarks through Kafka, each `epoch,sentence`, and the servers to send them through."""

import contextlib
import gzip
import tempfile
import uuid
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.fleet_size import fleet
from benchmarks.waters import DATA, WATERS
from schemas.reports import POSITION, Rows
from service.offline.models import save_model
from service.offline.training import train
from tests.servers.kafka import KafkaServer
from tests.servers.redis import RedisServer
from tests.servers.rig import Rig

VERNON = WATERS["vernon"]


def vernon_lines() -> list[bytes]:
    zone, lines = ZoneInfo(VERNON.timezone), []
    for name in VERNON.earlier + VERNON.later:
        for line in gzip.decompress((DATA / name).read_bytes()).splitlines():
            stamp, _, sentence = line.partition(b", ")
            if sentence:
                moment = datetime.fromisoformat(stamp.decode()).replace(tzinfo=zone)
                lines.append(b"%d,%b" % (moment.timestamp(), sentence))
    return lines


def fleet_lines(vessels: int, count: int) -> list[bytes]:
    """Invented ships that report in turn, so that no batch holds two reports of one."""
    rounds = fleet(vessels, 30.0 * count / vessels, 30.0)
    return [line for reports in rounds for line in as_lines(reports[reports["kind"] == POSITION])]


def as_lines(reports: Rows) -> list[bytes]:
    """Messages of type 1."""
    fields = [(1, 6), (0, 2), (reports["mmsi"], 30), (reports["status"], 4), (128, 8), (10 * reports["sog_kn"], 10)]
    fields += [(0, 1), (600_000 * reports["lon"], 28), (600_000 * reports["lat"], 27), (10 * reports["cog_deg"], 12)]
    fields += [(reports["heading_deg"], 9), (reports["time"] % 60 // 1, 6), (0, 25)]
    columns = [np.rint(np.broadcast_to(values, len(reports)).astype("f8")).astype("i8") for values, _ in fields]
    bits = [
        column >> shift & 1 for column, (_, width) in zip(columns, fields, strict=True) for shift in range(width)[::-1]
    ]
    sixes = np.stack(bits, axis=1).reshape(len(reports), -1, 6) @ (1 << np.arange(6)[::-1])
    payloads = (sixes + np.where(sixes < 40, 48, 56)).astype("u1")
    checksums = np.bitwise_xor.reduce(payloads, axis=1) ^ np.bitwise_xor.reduce(list(b"AIVDM,1,1,,A,,0"))
    return [
        b"%d,!AIVDM,1,1,,A,%b,0*%02X" % (time, payload.tobytes(), checksum)
        for time, payload, checksum in zip(reports["time"], payloads, checksums, strict=True)
    ]


class Servers(contextlib.ExitStack):
    """Kafka and Redis on this machine, and a model of Vernon's first two days."""

    def __enter__(self) -> "Servers":
        self._folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        save_model(train([DATA / name for name in VERNON.earlier], VERNON.settings), self._folder / "model")
        self._kafka = self.enter_context(KafkaServer(self._folder))
        return self

    @contextlib.contextmanager
    def deployment(self, workers: int) -> Iterator[Rig]:
        """Ready, with the partitions shared out."""
        name = f"benchmark-{uuid.uuid4().hex[:8]}"
        (folder := self._folder / name).mkdir()
        settings = {"model": self._folder / "model", "stream__session_timeout_s": 120}
        with RedisServer(folder) as redis, Rig(self._kafka.address, redis.url, name, folder, **settings) as rig:
            services = [rig.serve() for _ in range(workers)]
            for service in services:
                service.ready()
            owned = {"name": "wakewatch_partitions_owned", "stage": "vessels"}
            rig.wait_for(lambda: all(each.metric(**owned) == 4 / workers for each in services), "equal shares")
            yield rig

"""What must hold for any bytes."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np

from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from schemas.reports import Rows
from service.ingest.files import read_reports
from service.ingest.limits import EARLIEST_TIME_S, LATEST_TIME_S
from service.ingest.lines import running_checksum
from service.ingest.router import Router

SETTINGS = Settings(timezone="Europe/Paris")
ARRIVAL_S = 1.7e9


def record(data: bytes) -> None:
    """The value of a raw record. `*??` stands for the right checksum, which a fuzzer would seldom guess."""
    router = Router(SETTINGS, 0)
    routed = router.process([(data[:2], _with_checksums(data), ARRIVAL_S)])
    _check(routed.reports)
    for model in (*routed.rejected, *router.feeds()):
        model.model_dump_json()
    Router(SETTINGS, 0).load(router.dump())


def file(data: bytes) -> None:
    with tempfile.NamedTemporaryFile() as stored, contextlib.suppress(UnusableInput):
        stored.write(_with_checksums(data))
        stored.flush()
        for routed in read_reports([Path(stored.name)], SETTINGS):
            _check(routed.reports)


def _with_checksums(data: bytes) -> bytes:
    *pieces, rest = data.split(b"*??")
    summed = (b"\0" + piece[max(map(piece.rfind, b"!$\\")) + 1 :] for piece in pieces)
    return b"".join(b"%s*%02X" % (p, running_checksum(s)[-1]) for p, s in zip(pieces, summed, strict=True)) + rest


def _check(reports: Rows) -> None:
    assert np.all((reports["time"] >= EARLIEST_TIME_S) & (reports["time"] <= LATEST_TIME_S))
    assert np.all((np.abs(reports["lat"]) <= 90) & (np.abs(reports["lon"]) <= 180))
    for name in reports["name"]:
        name.decode()


TARGETS = {"record": record, "file": file}

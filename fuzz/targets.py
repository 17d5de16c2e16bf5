"""What must hold for any bytes."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np

from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from schemas.reports import Rows
from schemas.stations import Station
from service.ingest.files import read_reports
from service.ingest.limits import EARLIEST_TIME_S, LATEST_TIME_S
from service.ingest.lines import running_checksum
from service.ingest.live import addresses
from service.ingest.live.datagrams import Splicer
from service.ingest.router import Router
from service.ingest.stations import describe

SETTINGS = Settings(timezone="Europe/Paris")
ARRIVAL_S = 1.7e9


def record(data: bytes) -> None:
    """The value of a raw record. `*??` stands for the right checksum, which a fuzzer would seldom guess."""
    router = Router(SETTINGS, 0)
    routed = router.process([(data[:2], _with_checksums(data), ARRIVAL_S)])
    _check(routed.reports)
    for station in routed.stations:
        Station.model_validate(describe(station))
    for model in (*routed.alerts, *routed.rejected, *router.feeds()):
        model.model_dump_json()
    Router(SETTINGS, 0).load(router.dump())


def file(data: bytes) -> None:
    with tempfile.NamedTemporaryFile() as stored, contextlib.suppress(UnusableInput):
        stored.write(_with_checksums(data))
        stored.flush()
        for routed in read_reports([Path(stored.name)], SETTINGS):
            _check(routed.reports)


def datagrams(data: bytes) -> None:
    """Cut at each 0xFF, and from two senders in turn. No byte is lost or given twice."""
    splicer, sent = Splicer(), [part for part in data.split(b"\xff") if not part.startswith(b"UdPbC")]
    pieces = [piece for at, part in enumerate(sent) for piece in splicer.take(("127.0.0.1", at % 2), part, 0.0)]
    pieces += splicer.overdue(ARRIVAL_S)
    assert sorted(b"".join(piece.text for piece in pieces)) == sorted(b"".join(sent))


def url(data: bytes) -> None:
    """It is only parsed. A password never shows."""
    try:
        said = repr(addresses.parse(data.decode("utf-8", "replace").replace("://", "://me:\u00a7@", 1)))
    except UnusableInput as error:
        said = str(error)
    assert "\u00a7" not in said or "\u00a7".encode() in data


def _with_checksums(data: bytes) -> bytes:
    *pieces, rest = data.split(b"*??")
    summed = (b"\0" + piece[max(map(piece.rfind, b"!$\\")) + 1 :] for piece in pieces)
    return b"".join(b"%s*%02X" % (p, running_checksum(s)[-1]) for p, s in zip(pieces, summed, strict=True)) + rest


def _check(reports: Rows) -> None:
    assert np.all((reports["time"] >= EARLIEST_TIME_S) & (reports["time"] <= LATEST_TIME_S))
    assert np.all((np.abs(reports["lat"]) <= 90) & (np.abs(reports["lon"]) <= 180))
    for name in reports["name"]:
        name.decode()


TARGETS = {"record": record, "file": file, "datagrams": datagrams, "url": url}

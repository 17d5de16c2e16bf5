"""The comment that `feed` puts first in a record, so that its lines mean the same to a router with other settings."""

import functools
import re
from typing import NamedTuple

from schemas.settings.ingest import DateOrder
from service.ingest.counts import BadLine, Cause
from service.ingest.times import Calendar

MARK = b"#wakewatch "
MAX_SENDER_BYTES = 64
_PREAMBLE = re.compile(
    rb"#wakewatch (recording|live) ([\w/+-]{1,64})(?: (day-first|month-first))?(?: from (\S{1,%d}))?\r?"
    % MAX_SENDER_BYTES
)
_DATE_ORDERS: dict[bytes, DateOrder] = {b"day-first": "day-first", b"month-first": "month-first"}


class Preamble(NamedTuple):
    recording: bool
    """Then the record's timestamp says nothing of when its lines were heard."""
    calendar: Calendar
    sender: bytes
    """The receiver of the lines that name none."""


def write_preamble(zone: str, date_order: DateOrder | None, *, recording: bool, sender: str = "") -> bytes:
    words = ("recording" if recording else "live", zone, date_order, sender and f"from {sender}")
    return MARK + " ".join(filter(None, words)).encode() + b"\n"


@functools.lru_cache(maxsize=64)
def read_preamble(line: bytes) -> Preamble:
    if not (found := _PREAMBLE.fullmatch(line)):
        raise BadLine(Cause.MALFORMED)
    try:
        return Preamble(
            found[1] == b"recording", Calendar(found[2].decode(), _DATE_ORDERS.get(found[3])), found[4] or b""
        )
    except (KeyError, ValueError, OSError):
        raise BadLine(Cause.BAD_TIME) from None

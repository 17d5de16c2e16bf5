"""What loggers and networks write around a sentence: tag blocks, `$PGHP` lines and fields after the checksum."""

import functools
import operator
import re
from datetime import UTC, datetime
from typing import NamedTuple

from service.ingest.counts import BadLine, Cause
from service.ingest.limits import MAX_NAME_BYTES
from service.ingest.times import Calendar, from_epoch, plausible

_TAG_BLOCK = re.compile(rb"\\([^\\*]*)(?:\*([0-9A-Fa-f]{1,2}))?\\")
_OLD_GROUP = re.compile(rb"(\d)G\d")
_GATEHOUSE = re.compile(
    rb"\$PGHP,1,(\d{4}(?:,\d\d?){4}),(\d\d?),(\d{1,3}),([^,]*),([^,]*),([^,]*),[^*]*\*([0-9A-Fa-f]{2})"
)
_STATION_FIELD = re.compile(rb",([rbB][^,\s]+)")
_EPOCH_FIELD = re.compile(rb",(\d{10}(?:\d{3}|\d{6}|\.\d{1,9})?)(?=,|\s|$)")
_SEPARATORS = frozenset((b",", b", ", b" ", b";", b"\t"))
_SECONDS = {b"%02d%s" % (second, separator): second for second in range(60) for separator in _SEPARATORS}
_MINUTE = re.compile(rb"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:")
_ONE = ord("1")  # with which epoch seconds begin from 2001 to 2033
_PUNCTUATION = b" \t\r\n,;:|\"'[]()<>-\x00"


class Envelope(NamedTuple):
    time: float | None = None
    station: bytes = b""
    group: bytes = b""
    opens_group: bool = False

    def over(self, weaker: "Envelope") -> "Envelope":
        if weaker is BARE:
            return self
        return Envelope(
            self.time or weaker.time,
            self.station or weaker.station,
            self.group or weaker.group,
            self.opens_group or weaker.opens_group,
        )


BARE = Envelope()


def sums_to(text: bytes, checksum: bytes) -> bool:
    return functools.reduce(operator.xor, text, 0) == int(checksum, 16)


def _is_sound(fields: bytes, checksum: bytes | None) -> bool:
    """Some providers write 00 for no checksum, and Norway's network adds the group after it has summed the rest."""
    if checksum is None or checksum == b"00" or sums_to(fields, checksum):
        return True
    return fields.startswith(b"g:") and sums_to(fields.partition(b",")[2], checksum)


@functools.lru_cache(maxsize=1024)  # a station writes the same block for a whole second
def read_tag_blocks(text: bytes) -> tuple[Envelope, bytes]:
    """The merged blocks, and the text outside them."""
    time, station, group, opens_group = None, b"", b"", False
    pieces = _TAG_BLOCK.split(text)
    for fields, checksum in zip(pieces[1::3], pieces[2::3], strict=True):
        if not _is_sound(fields, checksum):
            raise BadLine(Cause.BAD_CHECKSUM)
        for item in fields.split(b","):
            key, _, value = item.partition(b":")
            if key == b"c" and value:
                try:
                    time = from_epoch(float(value))
                except ValueError:
                    raise BadLine(Cause.BAD_TIME) from None
            elif key == b"s":
                station = value[:MAX_NAME_BYTES]
            elif key == b"g":
                group, opens_group = value.rpartition(b"-")[2][:MAX_NAME_BYTES], value.startswith(b"1-")
            elif old := _OLD_GROUP.fullmatch(key):
                group, opens_group = value[:MAX_NAME_BYTES], old[1] == b"1"
    outside = b"".join(pieces[::3])
    if b"\\" in outside and not outside.startswith(b"$"):
        raise BadLine(Cause.MALFORMED)
    return Envelope(time, station, group, opens_group) if time or station or group else BARE, outside


def read_gatehouse(line: bytes, sums: bytes, at: int) -> Envelope:
    """The time and the station that a `$PGHP,1` line gives to the next message. `sums[at:]` is its running checksum."""
    if not (found := _GATEHOUSE.search(line)):
        raise BadLine(Cause.MALFORMED)
    minute, second, millisecond, country, region, station, checksum = found.groups()
    if sums[at + found.start()] ^ sums[at + found.end() - 4] != int(checksum, 16):
        raise BadLine(Cause.BAD_CHECKSUM)
    station = station or b"-".join(filter(None, (country, region)))
    return Envelope(_start_of(minute) + int(second) + int(millisecond) / 1000, station[:MAX_NAME_BYTES])


@functools.lru_cache(maxsize=64)
def _start_of(fields: bytes) -> float:
    year, month, day, hour, minute = map(int, fields.split(b","))
    try:
        return plausible(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp())
    except ValueError:
        raise BadLine(Cause.BAD_TIME) from None


def read_trailer(text: bytes, calendar: Calendar, previous: float) -> Envelope:
    """The fields after the checksum, as the US Coast Guard and many loggers write them."""
    station = _STATION_FIELD.search(text)
    epochs = _EPOCH_FIELD.findall(text)
    time = from_epoch(float(epochs[-1])) if epochs else read_remark(text, calendar, previous)
    return Envelope(time, station[1][:MAX_NAME_BYTES] if station else b"")


def read_remark(text: bytes, calendar: Calendar, previous: float) -> float | None:
    """The time that a logger wrote before or after a sentence."""
    # The two usual forms are read quickly. A time that goes back may be the end of summer time.
    if (second := _SECONDS.get(text[17:])) is not None:
        if (start := _start_of_minute(text[:17], calendar)) and start + second >= previous:
            return start + second
    elif text[10:] in _SEPARATORS and text[0] == _ONE and text[:10].isdigit():
        return float(text[:10])
    text = text.strip(_PUNCTUATION)
    return calendar.find(text.decode("latin-1"), previous) if text else None


@functools.lru_cache(maxsize=64)
def _start_of_minute(minute: bytes, calendar: Calendar) -> float | None:
    return calendar.read(f"{minute.decode()}00") if _MINUTE.fullmatch(minute) else None

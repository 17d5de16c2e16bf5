"""Reads the values of a table's cells and of a JSON object's members."""

import functools
import re
import unicodedata
import zlib
from math import isfinite, nan
from typing import Any

from schemas.reports import REPORT, SAFETY_TEXT, STATUS_UNKNOWN
from service.ingest.messages import AID, AIRCRAFT, BASE_STATION, STATIC_DATA, Identity, pack_identity

NEGATIVE_COURSE_OFFSET_DEG = 409.6
"""Older NOAA files hold the course's twelve bits as a signed number."""
STAND_IN_MMSIS = range(120_000_000, 200_000_000)
"""No station has one of these."""

_LARGEST_MEASURE = 1e12
_DEEPEST_DRAUGHT_M = 25.5  # the most that AIS can state
_LONGEST_CACHED = 256
_GROUPED_DIGITS = re.compile(r"\d{1,3}([,. '\u00a0\u202f])\d{3}\1\d{3}(?:[.,]0+)?")
_WRITTEN_NUMBER = re.compile(
    r"['(]?(?P<value>[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?) ?°? ?(?P<sign>[-)NSEW])?"
)
_NO_TEXT = {"", "unknown", "undefined", "n/a", "#n/a", "na", "nan", "null", "none", "\\n", "-"}
_STATUSES = (
    ("engine", 0), ("anchor", 1), ("command", 2), ("restricted", 3), ("constrained", 4), ("moored", 5), ("aground", 6),
    ("fishing", 7), ("sailing", 8), ("astern", 11), ("pushing", 12), ("test", 15), ("sart", 14), ("active", 14),
    ("motoring", 0),
)  # fmt: skip
_SHIP_TYPES = (
    ("cargo", 70), ("tanker", 80), ("passenger", 60), ("fishing", 30), ("towing long", 32), ("towing", 31),
    ("dredg", 33), ("diving", 34), ("military", 35), ("sailing", 36), ("pleasure", 37), ("hsc", 40), ("high", 40),
    ("pilot", 50), ("sar", 51), ("search", 51), ("tug", 52), ("port tender", 53), ("anti", 54), ("law", 55),
    ("medical", 58), ("wig", 20), ("other", 90), ("container", 70), ("bulk", 70), ("gas carrier", 80), ("carrier", 70),
    ("reefer", 70), ("roll on", 70), ("livestock", 70), ("dive", 34), ("offshore", 90),
)  # fmt: skip
# NOAA's own codes, in its files up to 2017
_NOAA_SHIP_TYPES = {
    1001: 30, 1002: 30, 1003: 70, 1004: 70, 1012: 60, 1013: 60, 1014: 60, 1015: 60, 1016: 70, 1017: 80, 1019: 37,
    1021: 35, 1023: 31, 1024: 80, 1025: 31,
}  # fmt: skip
_OTHER_MESSAGE = 8
_MESSAGE_TYPES = (
    ("class b", 18), ("classb", 18), ("base", BASE_STATION), ("aton", AID), ("aidsto", AID), ("airborne", AIRCRAFT),
    ("aircraft", AIRCRAFT), ("static", STATIC_DATA), ("longrange", 27), ("safety", SAFETY_TEXT),
    *((word, _OTHER_MESSAGE) for word in ("binary", "management", "interrogation", "inquiry", "command", "unknownm")),
)  # fmt: skip
_FLAGS = {"true": True, "t": True, "yes": True, "1": True, "false": False, "f": False, "no": False, "0": False}


def text(value: Any) -> str:
    """Of a cell, or of any JSON value. Bytes that are not UTF-8 stay escaped for `unicode`."""
    kind = type(value)
    if kind is str:
        return str(value)
    if kind is bytes:
        return str(value, "utf-8", "surrogateescape")
    return repr(value).removesuffix(".0") if kind in (float, int, bool) else ""


def measure(value: Any) -> float:
    """NaN where there is none."""
    if value is None:
        return nan
    found: float = value if type(value) is float else number(text(value))
    return found if abs(found) < _LARGEST_MEASURE else nan


def is_blank(value: Any) -> bool:
    return value is None or (type(value) is not list and trimmed(text(value)).lower() in _NO_TEXT)


def flag(value: Any) -> bool | None:
    return _FLAGS.get(trimmed(text(value)).lower())


def trimmed(cell: str) -> str:
    """Without the padding and the guards that spreadsheets add."""
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def number(cell: str) -> float:
    """NaN where there is none."""
    try:
        return float(cell)
    except ValueError:
        pass
    found = _WRITTEN_NUMBER.fullmatch(unicodedata.normalize("NFKC", trimmed(cell)).replace("\u2212", "-"))
    if not found:
        return nan
    value = float(found["value"].replace(",", "."))
    return -abs(value) if found["sign"] in ("-", ")", "S", "W") else value


def mmsi(value: Any) -> float:
    if type(value) is float:
        return float(value)
    cell = trimmed(text(value))
    if cell.isdecimal():
        return float(cell)
    if grouped := _GROUPED_DIGITS.fullmatch(cell):
        return float("".join(cell[: grouped.start(1) + 8].split(grouped[1])))
    mantissa, exponent, _ = cell.lower().partition("e")
    if exponent and sum(map(str.isdigit, mantissa)) < 9:
        return nan  # a spreadsheet has rounded it, and so made one ship of many
    return number(cell)


def stand_in_mmsi(value: Any) -> float:
    """For a provider's own label, the same in every file."""
    if is_blank(value):
        return nan
    label = re.sub(r"[.,]0*$", "", trimmed(text(value))).encode("utf-8", "replace")
    return STAND_IN_MMSIS[zlib.crc32(label) % len(STAND_IN_MMSIS)]


@functools.lru_cache(maxsize=64)
def status(cell: str) -> int:
    code = number(cell)
    return int(code) if 0 <= code <= STATUS_UNKNOWN else _by_word(cell, _STATUSES, STATUS_UNKNOWN)


@functools.lru_cache(maxsize=64)
def message_type(cell: str) -> int:
    code = number(cell)
    if 0 <= code < 64:
        return int(code)
    return 18 if trimmed(cell).upper() == "B" else _by_word(cell, _MESSAGE_TYPES, 0)


def identity(cells: tuple[str, ...], code_page: str, scales: tuple[float, float, float]) -> Identity:
    """Packed, from the cells of `columns.IDENTITY_COLUMNS`, with the scales of length, beam and draught."""
    return (_identity if sum(map(len, cells)) <= _LONGEST_CACHED else _identity.__wrapped__)(cells, code_page, scales)


@functools.lru_cache(maxsize=32_768)
def _identity(cells: tuple[str, ...], code_page: str, scales: tuple[float, float, float]) -> Identity:
    ship_type, length_m, beam_m, imo, name, call_sign, destination, draught_m, *offsets = cells
    to_bow, to_stern, to_port, to_starboard = map(whole, offsets, (511, 511, 63, 63))
    draught = number(draught_m) * scales[2]
    code = whole(ship_type, 9999) or _by_word(ship_type, _SHIP_TYPES, 0)
    return pack_identity(
        code if code < 256 else _NOAA_SHIP_TYPES.get(code, 90),
        whole(length_m, 1022, scales[0]) or (to_bow + to_stern if offsets[1] else 0),
        whole(beam_m, 1022, scales[1]) or (to_port + to_starboard if offsets[3] else 0),
        whole(imo.upper().replace("IMO", ""), 2**30),
        *(
            label(cell, REPORT[field].itemsize, code_page)
            for cell, field in ((name, "name"), (call_sign, "call_sign"), (destination, "destination"))
        ),
        round(draught * 10) if 0 < draught <= _DEEPEST_DRAUGHT_M else 0,
        to_bow,
        to_port,
    )


def unicode(cell: str, code_page: str) -> str:
    """Tables are decoded as UTF-8 with other bytes escaped, which shows the text that is in a code page."""
    try:
        cell.encode()
    except UnicodeEncodeError:
        try:
            return cell.encode("utf-8", "surrogateescape").decode(code_page, "replace")
        except UnicodeError:
            return cell.encode("utf-8", "replace").decode()
    return cell


def whole(cell: str, limit: int, scale: float = 1.0) -> int:
    value = number(cell) * scale
    return round(value) if isfinite(value) and 0 <= value <= limit else 0


def label(cell: str, size: int, code_page: str) -> bytes:
    """A name as UTF-8, without the "@" that AIS pads it with."""
    shown = "".join(filter(str.isprintable, unicode(cell, code_page).replace("\xa0", " "))).strip()
    shown = shown.encode()[:size].decode("utf-8", "ignore").rstrip("@ ")
    return b"" if shown.lower() in _NO_TEXT else shown.encode()


def _by_word(cell: str, words: tuple[tuple[str, int], ...], otherwise: int) -> int:
    cell = cell.lower().replace("_", " ")
    return next((code for word, code in words if word in cell), otherwise)

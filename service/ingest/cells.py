"""Reads the values in a table's cells."""

import functools
import re
import unicodedata
from math import isfinite, nan

from schemas.reports import REPORT, STATUS_UNKNOWN
from service.ingest.messages import Identity, pack_identity

NOT_A_SHIP = 4
"""The message type given to rows that a table marks as from some other station."""
POSITION_TYPES = (0, 1, 2, 3, 18, 19, 27)
IDENTITY_TYPES = (5, 14, 19, 24)
NEGATIVE_COURSE_OFFSET_DEG = 409.6
"""Older NOAA files hold the course's twelve bits as a signed number."""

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
)  # fmt: skip
_SHIP_TYPES = (
    ("cargo", 70), ("tanker", 80), ("passenger", 60), ("fishing", 30), ("towing long", 32), ("towing", 31),
    ("dredg", 33), ("diving", 34), ("military", 35), ("sailing", 36), ("pleasure", 37), ("hsc", 40), ("high", 40),
    ("pilot", 50), ("sar", 51), ("search", 51), ("tug", 52), ("port tender", 53), ("anti", 54), ("law", 55),
    ("medical", 58), ("wig", 20), ("other", 90),
)  # fmt: skip
# NOAA's own codes, in its files up to 2017
_NOAA_SHIP_TYPES = {
    1001: 30, 1002: 30, 1003: 70, 1004: 70, 1012: 60, 1013: 60, 1014: 60, 1015: 60, 1016: 70, 1017: 80, 1019: 37,
    1021: 35, 1023: 31, 1024: 80, 1025: 31,
}  # fmt: skip
_MOBILES = (("class b", 18), ("base", NOT_A_SHIP), ("aton", NOT_A_SHIP), ("airborne", NOT_A_SHIP))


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


def mmsi(cell: str) -> float:
    cell = trimmed(cell)
    if cell.isdecimal():
        return float(cell)
    if grouped := _GROUPED_DIGITS.fullmatch(cell):
        return float("".join(cell[: grouped.start(1) + 8].split(grouped[1])))
    mantissa, exponent, _ = cell.lower().partition("e")
    if exponent and sum(map(str.isdigit, mantissa)) < 9:
        return nan  # a spreadsheet has rounded it, and so made one ship of many
    return number(cell)


def status(cell: str) -> int:
    code = number(cell)
    return int(code) if 0 <= code <= STATUS_UNKNOWN else _by_word(cell, _STATUSES, STATUS_UNKNOWN)


def message_type(cell: str) -> int:
    code = number(cell)
    return int(code) if 0 <= code < 64 else _by_word(cell, _MOBILES, 0)


def identity(cells: tuple[str, ...], code_page: str) -> Identity:
    """Packed, from the cells of `columns.IDENTITY_COLUMNS`."""
    return (_identity if sum(map(len, cells)) <= _LONGEST_CACHED else _identity.__wrapped__)(cells, code_page)


@functools.lru_cache(maxsize=16_384)
def _identity(cells: tuple[str, ...], code_page: str) -> Identity:
    ship_type, length_m, beam_m, imo, name, call_sign, destination, draught_m, *offsets = cells
    to_bow, to_stern, to_port, to_starboard = map(_whole, offsets, (511, 511, 63, 63))
    draught = number(draught_m)
    code = _whole(ship_type, 9999) or _by_word(ship_type, _SHIP_TYPES, 0)
    return pack_identity(
        code if code < 256 else _NOAA_SHIP_TYPES.get(code, 90),
        _whole(length_m, 1022) or (to_bow + to_stern if offsets[1] else 0),
        _whole(beam_m, 1022) or (to_port + to_starboard if offsets[3] else 0),
        _whole(imo.upper().replace("IMO", ""), 2**30),
        _text(name, "name", code_page),
        _text(call_sign, "call_sign", code_page),
        _text(destination, "destination", code_page),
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


def _by_word(cell: str, words: tuple[tuple[str, int], ...], otherwise: int) -> int:
    cell = cell.lower()
    return next((code for word, code in words if word in cell), otherwise)


def _whole(cell: str, limit: int) -> int:
    value = number(cell)
    return round(value) if isfinite(value) and 0 <= value <= limit else 0


def _text(cell: str, field: str, code_page: str) -> bytes:
    text = "".join(filter(str.isprintable, unicode(cell, code_page).replace("\xa0", " "))).strip()
    text = text.encode()[: REPORT[field].itemsize].decode("utf-8", "ignore").strip()
    return b"" if text.lower() in _NO_TEXT else text.encode()

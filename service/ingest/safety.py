"""Safety texts as rows. `schemas.reports.SAFETY_TEXT` gives the layout."""

from typing import Any

from schemas.reports import REPORT, STATUS_UNKNOWN, TEXT_FIELDS
from service.ingest.messages import BEACONS, Identity, pack_identity

ADDRESSED, BROADCAST = TYPES = (12, 14)
_NAME, _CALL_SIGN, _DESTINATION = (REPORT[field].itemsize for field in TEXT_FIELDS)
LONGEST_TEXT = _NAME + _CALL_SIGN + _DESTINATION
_BEACON_ACTIVE = 14


def pack_text(mmsi: int, text: bytes) -> tuple[int, Identity]:
    """The row's status and identity."""
    text = text.decode().encode("ascii", "replace")  # as on the air, and so that no cut falls inside a letter
    active = mmsi // 1_000_000 in BEACONS and b"ACTIVE" in text and b"TEST" not in text
    pieces = text[:_NAME], text[_NAME : _NAME + _CALL_SIGN], text[_NAME + _CALL_SIGN :]
    return _BEACON_ACTIVE if active else STATUS_UNKNOWN, pack_identity(0, 0, 0, 0, *pieces)


def text_of(row: Any) -> str:
    return b"".join(row[field] for field in TEXT_FIELDS).decode()

"""Tells a whole S-57 file from what only has its name. GDAL reads a file that is cut short without complaint."""

import zlib

from schemas.errors import UnusableInput

_LEADER = 24  # bytes, at the head of each record of ISO 8211
_SAMPLE = 8192


def check(data: bytes) -> None:
    """An error's message follows the file's name."""
    head = data[:_SAMPLE]
    if not (head[:5].isdigit() and head[6:7] == b"L"):
        if len(head) >= 256 and len(zlib.compress(head)) >= len(head) and not head.startswith(b"PK"):
            raise UnusableInput("is encrypted (S-63), and only unencrypted S-57 cells can be read")
        raise UnusableInput("is not an S-57 cell, or is damaged; download it again")
    if b"S-101" in head or b"S-100" in head:
        raise UnusableInput("is an S-101 cell, which cannot be read; use the S-57 edition of the same chart")
    if not is_whole(data):
        raise UnusableInput("is damaged or cut short; download it again")


def is_whole(data: bytes) -> bool:
    at = 0
    try:
        while at < len(data):
            length = int(data[at : at + 5]) or _long_record_length(data, at)
            if length < _LEADER or data[at + length - 1] != 0x1E:
                return False
            at += length
    except (ValueError, IndexError):
        return False
    return at > 0


def _long_record_length(data: bytes, at: int) -> int:
    """Five digits do not hold it, so it is where the last field of the directory ends."""
    fields_at, length_digits, place_digits = (
        int(data[at + 12 : at + 17]),
        int(chr(data[at + 20])),
        int(chr(data[at + 21])),
    )
    end = at + fields_at - 1
    entry = data[end - place_digits - length_digits : end]
    return fields_at + int(entry[:length_digits]) + int(entry[length_digits:])

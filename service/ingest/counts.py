"""What became of the lines."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum


class Cause(StrEnum):
    BAD_CHECKSUM = "bad_checksum"
    BAD_CHARACTER = "bad_character"
    MALFORMED = "malformed"
    SHORT_PAYLOAD = "short_payload"
    UNKNOWN_TYPE = "unknown_type"
    ORPHAN_FRAGMENT = "orphan_fragment"
    BAD_MMSI = "bad_mmsi"
    BAD_POSITION = "bad_position"
    BAD_TIME = "bad_time"
    NO_TIME = "no_time"
    AMBIGUOUS_DATE = "ambiguous_date"
    LINE_TOO_LONG = "line_too_long"
    RECORD_TOO_LONG = "record_too_long"
    NOT_AIS = "not_ais"


class BadLine(Exception):
    def __init__(self, cause: Cause, detail: str = "") -> None:
        self.cause, self.detail = cause, detail


@dataclass
class ReadCounts:
    lines: int = 0
    """Blank ones aside."""
    positions: int = 0
    skipped: int = 0
    """Sound lines that give no row: comments, GPS sentences, other stations than ships, positions not available."""
    rejected: Counter[str] = field(default_factory=Counter)
    bytes_read: int = 0
    bytes_total: int = 0
    """Of the files as stored. A pipe adds nothing."""
    rows_read: int = 0
    rows_given: int = 0
    """Tables are read to their end before the first row is given on."""
    on_progress: Callable[[str, float], None] = field(default=lambda step, share: None, compare=False)
    """Is told the share that has been read while no rows come."""

    @property
    def share_done(self) -> float:
        return min(1.0, self.bytes_read / max(1, self.bytes_total)) * self.rows_given / max(1, self.rows_read)

    def add_lines(self, other: "ReadCounts") -> None:
        self.lines += other.lines
        self.positions += other.positions
        self.skipped += other.skipped
        self.rejected.update(other.rejected)

    def since(self, earlier: "ReadCounts") -> "ReadCounts":
        return ReadCounts(
            self.lines - earlier.lines,
            self.positions - earlier.positions,
            self.skipped - earlier.skipped,
            self.rejected - earlier.rejected,
        )

    def causes(self) -> str:
        return ", ".join(f"{count:,} {cause}" for cause, count in self.rejected.most_common())

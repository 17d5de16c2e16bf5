"""Joins the fragments of long messages, and never those of two stations, groups or channels."""

from dataclasses import dataclass
from typing import NamedTuple

from service.ingest.envelopes import Envelope
from service.ingest.limits import MAX_PENDING_MESSAGES, MAX_QUOTED_BYTES

MAX_WAIT_S = 30.0
MAX_WAIT_LINES = 5000


class Fragment(NamedTuple):
    series: bytes
    """The count of fragments, the sequence id, the channel and any sender."""
    number: int
    payload: bytes
    line: bytes
    line_number: int
    arrival: float | None


@dataclass
class Partial:
    series: bytes
    envelope: Envelope
    payloads: list[bytes]
    lines: list[bytes]
    line_number: int
    arrival: float | None


class Joiner:
    def __init__(self) -> None:
        self.pending: list[Partial] = []
        """Oldest first."""

    def begin(self, fragment: Fragment, envelope: Envelope) -> list[bytes]:
        """Take a first fragment. Gives the lines of the messages that can no longer be completed."""
        orphans = []
        for partial in self.pending.copy():
            replaced = partial.series == fragment.series and partial.envelope[1:3] == envelope[1:3]
            stale = fragment.line_number - partial.line_number > MAX_WAIT_LINES
            if replaced or stale or len(self.pending) >= MAX_PENDING_MESSAGES:
                self.pending.remove(partial)
                orphans += partial.lines
        line = fragment.line[:MAX_QUOTED_BYTES]
        self.pending.append(
            Partial(fragment.series, envelope, [fragment.payload], [line], fragment.line_number, fragment.arrival)
        )
        return orphans

    def extend(self, fragment: Fragment, envelope: Envelope) -> Partial | None:
        """Add a later fragment to its message, unless it has none or could belong to several."""
        fitting = [partial for partial in self.pending if _may_follow(partial, fragment, envelope)]
        if len(fitting) > 1:
            exact = [partial for partial in fitting if partial.envelope[1:3] == envelope[1:3]]
            fitting = exact or [partial for partial in fitting if fragment.line_number - partial.line_number <= 1]
        if len(fitting) != 1:
            return None
        partial = fitting[0]
        partial.payloads.append(fragment.payload)
        partial.lines.append(fragment.line[:MAX_QUOTED_BYTES])
        partial.envelope = partial.envelope.over(envelope)
        partial.line_number = fragment.line_number
        return partial

    def abandon(self) -> list[bytes]:
        abandoned, self.pending = self.pending, []
        return [line for partial in abandoned for line in partial.lines]

    def expire(self, arrived_before: float) -> list[bytes]:
        expired = [item for item in self.pending if item.arrival is not None and item.arrival < arrived_before]
        for partial in expired:
            self.pending.remove(partial)
        return [line for partial in expired for line in partial.lines]


def _may_follow(partial: Partial, fragment: Fragment, envelope: Envelope) -> bool:
    first = partial.envelope
    if partial.series != fragment.series or len(partial.payloads) + 1 != fragment.number:
        return False
    if envelope.station not in (b"", first.station) or (first.group and envelope.group not in (b"", first.group)):
        return False
    if fragment.line_number - partial.line_number > MAX_WAIT_LINES:
        return False
    began, now = (first.time, envelope.time) if first.time else (partial.arrival, fragment.arrival)
    return began is None or now is None or abs(now - began) <= MAX_WAIT_S

"""Referrals: a vessel's alert events that the area stage publishes, because a wider situation may explain them.

An event travels among the sightings, as lines of JSON cut into rows. So it is ordered, held, stored and dropped as a
repeat just as they are, and arrives straight after the fix that caused it.
"""

import contextlib
from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError

from detectors.core.registry import DETECTORS
from detectors.stages.sightings import SIGHTING, join_rows, take_rows
from schemas.alerts import Alert, Kind
from schemas.reports import Rows

REFERRAL = 9
"""The `event` of such a row. Its `name` holds a piece of the text."""

MOTION_KINDS = (Kind.ABRUPT_MANOEUVRE, Kind.ROUTE_DEVIATION, Kind.SUDDEN_STOP, Kind.DRIFTING)
REFERRED_KINDS = (*MOTION_KINDS, Kind.POSITION_FAULT, Kind.IDENTITY_CONFLICT)

_REFERRING = frozenset(detector.name for detector in DETECTORS if detector.kind in REFERRED_KINDS)
_PIECE = SIGHTING["name"]

Referral = tuple[int, Alert]
"""A row, and the event that belongs to it."""


def is_referred(event: Alert) -> bool:
    """Evidence is never taken away, so once an alert is referred all its later events are, and keep their order."""
    return any(evidence.detector in _REFERRING for evidence in event.evidence)


def enclose(sightings: Rows, fixes: Rows, referrals: Sequence[Referral]) -> Rows:
    """The sightings of these fixes, with each referral after the fix in its row."""
    if not referrals:
        return sightings
    parts, places = [sightings], [np.flatnonzero(fixes["shared"])]
    for row, event in referrals:
        line = event.model_dump_json().encode() + b"\n"
        pieces = np.frombuffer(line + bytes(-len(line) % _PIECE.itemsize), _PIECE)
        rows = np.zeros(len(pieces), SIGHTING)
        rows["event"], rows["slot"], rows["name"] = REFERRAL, -1, pieces
        for field in ("origin", "sequence", "mmsi", "feed", "time", "muted"):
            rows[field] = fixes[field][row]
        parts.append(rows)
        places.append(np.full(len(rows), row))
    return take_rows(join_rows(parts), np.argsort(np.concatenate(places), kind="stable"))


class ReferralReader:
    def __init__(self, begun: bytes = b"") -> None:
        self.begun = begun
        """The part of a line that the last batch ended in."""

    def read(self, sightings: Rows) -> list[Referral]:
        referrals = []
        for row in np.flatnonzero(sightings["event"] == REFERRAL).tolist():
            self.begun += sightings["name"][row]
            if self.begun.endswith(b"\n"):
                # What is left of a record that was set aside as damaged must not stop the stage.
                with contextlib.suppress(ValidationError):
                    referrals.append((row, Alert.model_validate_json(self.begun)))
                self.begun = b""
        return referrals

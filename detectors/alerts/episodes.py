"""Turns findings into episodes: one alert for one situation, raised, updated and always cleared."""

import hashlib
import math
from collections.abc import Sequence
from datetime import UTC, datetime

from detectors.core.detector import Notice
from schemas.alerts import Alert, Evidence, Kind, State

# When detectors agree, the alert takes the kind that explains the others. Later is stronger.
_EXPLANATORY_ORDER = (
    Kind.ABRUPT_MANOEUVRE,
    Kind.UNUSUAL_TRACK,
    Kind.GONE_DARK,
    Kind.LOITERING,
    Kind.ROUTE_DEVIATION,
    Kind.WRONG_WAY,
    Kind.SUDDEN_STOP,
    Kind.DRIFTING,
    Kind.TRAILING_ANCHOR,
    Kind.ANCHOR_DRAG,
    Kind.CABLE_RISK,
    Kind.GROUNDING_RISK,
    Kind.ALLISION_RISK,
    Kind.AGROUND,
    Kind.DARK_DEVIATION,
    Kind.POSITION_FAULT,
    Kind.IDENTITY_CONFLICT,
)


class EpisodeBook:
    """The open alerts of one stage."""

    def __init__(self) -> None:
        self.open: dict[str, Alert] = {}
        """The latest event of each, by its notices' key. This is all the state there is."""

    def note(self, notice: Notice, *, supersedes: Sequence[Kind] = (), yields_to: Kind | None = None) -> Alert | None:
        """The event that a notice causes, if it brings news. It outranks the kinds in `supersedes`, being over."""
        current = self.open.get(notice.key)
        if notice.severity is None:
            return None if current is None else self._clear(current, notice)
        event = _raised(notice) if current is None else _updated(current, notice, supersedes, yields_to)
        if event is not None:
            self.open[notice.key] = event
        return event

    def _clear(self, current: Alert, notice: Notice) -> Alert:
        del self.open[notice.key]
        change = {"state": State.CLEARED, "summary": notice.summary or current.summary}
        return current.model_copy(update=_next_event(current, notice) | change)


def utc(time: float) -> datetime:
    return datetime.fromtimestamp(round(time, 3), UTC)


def _raised(notice: Notice) -> Alert:
    assert notice.severity is not None
    content = f"{notice.key}|{notice.kind}|{notice.time:.3f}"
    return Alert(
        id=hashlib.sha256(content.encode()).hexdigest()[:20],
        revision=1,
        state=State.RAISED,
        kind=notice.kind,
        severity=notice.severity,
        mmsi=notice.mmsi,
        other_mmsi=notice.other_mmsi,
        name=notice.name,
        time=utc(notice.time),
        started=utc(min(notice.started, notice.time)),
        lat=_rounded(notice.lat),
        lon=_rounded(notice.lon),
        summary=notice.summary,
        evidence=_with_evidence([], notice.evidence),
    )


def _updated(current: Alert, notice: Notice, supersedes: Sequence[Kind], yields_to: Kind | None) -> Alert | None:
    assert notice.severity is not None
    graver = notice.severity.rank > current.severity.rank
    evidence = _with_evidence(current.evidence, notice.evidence)
    explains = _strength(notice.kind, evidence) >= _strength(current.kind, evidence) and current.kind != yields_to
    takes_over = graver or (notice.severity == current.severity and (explains or current.kind in supersedes))
    reworded = takes_over and (notice.kind != current.kind or notice.summary != current.summary)
    if not (graver or reworded or len(evidence) > len(current.evidence)):
        return None
    change = _next_event(current, notice) | {"state": State.UPDATED, "evidence": evidence}
    if takes_over:
        change |= {"kind": notice.kind, "severity": notice.severity, "summary": notice.summary}
    if graver or (takes_over and notice.kind != current.kind):
        change["started"] = utc(min(notice.started, notice.time))
    return current.model_copy(update=change)


def _next_event(current: Alert, notice: Notice) -> dict[str, object]:
    lat, lon = _rounded(notice.lat), _rounded(notice.lon)
    return {
        "revision": current.revision + 1,
        "time": max(current.time, utc(notice.time)),
        "lat": current.lat if lat is None else lat,
        "lon": current.lon if lon is None else lon,
        "name": notice.name or current.name,
    }


def _with_evidence(known: list[Evidence], new: Evidence | None) -> list[Evidence]:
    by_detector = {item.detector: item for item in known}
    if new is not None:
        by_detector[new.detector] = new
    return list(by_detector.values())


def _strength(kind: Kind, evidence: list[Evidence]) -> float:
    if kind == Kind.GROUNDING_RISK and any(each.details.get("basis") == "traffic" for each in evidence):
        return _EXPLANATORY_ORDER.index(Kind.ROUTE_DEVIATION) - 0.5  # with no chart, the shore is only a guess
    return _EXPLANATORY_ORDER.index(kind) if kind in _EXPLANATORY_ORDER else len(_EXPLANATORY_ORDER)


def _rounded(degrees: float | None) -> float | None:
    return None if degrees is None or math.isnan(degrees) else round(float(degrees), 6)

"""Joins vessels' own alerts to the area stage's alert about the same situation, so that the watch is called once.

An alert that has joined drops to `info` and says so. It keeps its id, and ends when its vessel stage ends it.
"""

from dataclasses import dataclass
from typing import Any

from detectors.alerts.episodes import EpisodeBook
from detectors.core.detector import Notice
from detectors.dangers.interference import vessels_in
from detectors.stages.referrals import MOTION_KINDS, REFERRED_KINDS
from schemas.alerts import Alert, Kind, Severity, State

_EXPLAINS = {
    Kind.GNSS_INTERFERENCE: (REFERRED_KINDS, "the GNSS interference"),
    Kind.CLOSE_APPROACH: (MOTION_KINDS, "her close approach"),
    Kind.RENDEZVOUS: (MOTION_KINDS, "her rendezvous"),
}
"""The kinds that may join each kind, and what they then call it."""


@dataclass
class _Referred:
    own: Alert
    """Its latest event, as the vessel stage wrote it."""
    added: int = 0
    """Events that were made here, by which its later revisions move up."""
    host: str | None = None
    """The key of the alert that it has joined."""


class Joiner:
    """Every notice and referral of the area stage passes through here. Each method gives the events to publish."""

    def __init__(self, book: EpisodeBook) -> None:
        self._book = book
        self._referred: dict[str, _Referred] = {}
        self._outlived: set[str] = set()
        """Pairs whose meeting is over, and whose alert stays open for those that joined it."""

    def note(self, notice: Notice) -> list[Alert]:
        guests = [each for each in self._referred.values() if each.host == notice.key]
        if notice.severity is None and guests and notice.kind != Kind.GNSS_INTERFERENCE:
            self._outlived.add(notice.key)
            return []
        self._outlived.discard(notice.key)
        if (event := self._book.note(notice)) is None:
            return []
        events = [event]
        for referred in self._referred.values() if event.kind in _EXPLAINS else ():
            if (host := self._host_for(referred)) != referred.host:
                referred.host, referred.added = host, referred.added + 1
                events.append(
                    self._as_published(referred, state=State.UPDATED, time=max(event.time, referred.own.time))
                )
                events += self._tell_host(referred, notice.time)
        return events

    def refer(self, own: Alert) -> list[Alert]:
        referred = self._referred.setdefault(own.id, _Referred(own))
        before, kind_before, referred.own = referred.host, referred.own.kind, own
        if own.state == State.CLEARED:
            del self._referred[own.id]
        else:
            referred.host = self._host_for(referred)
        events, time = [self._as_published(referred)], own.time.timestamp()
        if (referred.host, own.kind) != (before, kind_before):
            events += self._tell_host(referred, time)
        if before in self._outlived:
            events += self.note(Notice(before, self._book.open[before].kind, None, time, time, None, None))
        return events

    def dump(self) -> Any:
        referred = [[each.own.model_dump(mode="json"), each.added, each.host] for each in self._referred.values()]
        return {"referred": referred, "outlived": sorted(self._outlived)}

    def load(self, dumped: Any) -> None:
        self._referred = {own["id"]: _Referred(Alert.model_validate(own), *rest) for own, *rest in dumped["referred"]}
        self._outlived = set(dumped["outlived"]) & self._book.open.keys()

    def _host_for(self, referred: _Referred) -> str | None:
        """Nothing joins an alert that is less grave than itself."""
        own = referred.own
        hosts = [
            key
            for key, host in self._book.open.items()
            if host.kind in _EXPLAINS
            and own.kind in _EXPLAINS[host.kind][0]
            and 0 < own.severity.rank <= host.severity.rank
            and own.mmsi in (vessels_in(host) if host.mmsi is None else (host.mmsi, host.other_mmsi))
        ]
        return referred.host if referred.host in hosts else min(hosts, default=None)

    def _as_published(self, referred: _Referred, **change: Any) -> Alert:
        change["revision"] = referred.own.revision + referred.added
        if host := self._book.open.get(referred.host or ""):
            change |= {
                "severity": Severity.INFO,
                "summary": f"{referred.own.summary} (part of {_EXPLAINS[host.kind][1]})",
            }
        return referred.own.model_copy(update=change)

    def _tell_host(self, referred: _Referred, time: float) -> list[Alert]:
        """A pair's alert takes over the words and the evidence. One about an area already says what there is to say."""
        own, host = referred.own, self._book.open.get(referred.host or "")
        if referred.host is None or host is None or host.mmsi is None:
            return []
        summary = f"{host.summary}. {own.name or f'MMSI {own.mmsi}'}: {own.summary}"
        notice = Notice(referred.host, host.kind, host.severity, time, time, None, None, summary, own.evidence[-1])
        return [event] if (event := self._book.note(notice)) else []

"""Raises `feed_silent` when a receiver or a whole feed stops, judged against its own usual gaps."""

from dataclasses import dataclass
from math import isnan, nan

from detectors.alerts.episodes import EpisodeBook
from detectors.core.detector import Notice
from schemas.alerts import Alert, Evidence, Kind, Severity
from schemas.reports import Rows
from service.ingest.clocks import FEED_KEY, FEED_TICKED

GAP_FACTOR = 4.0
GAP_HALF_LIFE_S = 86_400.0
STEADY_FOR_S = 1200.0
"""Longer than a satellite's pass."""
FEWEST_STATIONS = 3
"""Fewer may simply sail out of range, unless one is a base station."""
LONGEST_STEP_S = 120.0
LONGEST_GAP_S = 43_200.0
"""A longer gap separates two recordings. An alert ends after this long."""
LIVE_WITHIN_S = 120.0
LIVE_FOR_S = 300.0


@dataclass(slots=True)
class Watch:
    feed: int
    running_s: float = 0.0
    """A feed's time without its outages. For a receiver, its feed's when last heard: no skewed clock affects it."""
    time: float = 0.0
    arrival: float = nan
    steady_s: float = 0.0
    live_s: float = 0.0
    usual_gap_s: float = 0.0
    """The longest lately."""
    busy: bool = False
    lat: float = nan
    lon: float = nan
    silent: bool = False
    """While its alert is open."""
    given_up: bool = False

    @property
    def live(self) -> bool:
        return self.live_s >= LIVE_FOR_S

    @property
    def dependable(self) -> bool:
        return self.busy and self.steady_s >= STEADY_FOR_S


class SilenceWatch:
    def __init__(self, shortest_s: float, names: dict[int, str]) -> None:
        self.watches: dict[int, Watch] = {}
        self.book = EpisodeBook()
        self._shortest_s = shortest_s
        self._names = names
        self._alerts: list[Alert] = []

    def take_alerts(self) -> list[Alert]:
        alerts, self._alerts = self._alerts, []
        return alerts

    def follow(self, events: Rows) -> None:
        """From the feeds' ticks and the receivers' signs of life."""
        for _, what, key, feed_key, time, since, contested, arrival, heard, _, base, lat, lon in events.tolist():
            watch = self.watches.get(key)
            feed = self.watches.get(feed_key)
            if watch is None:
                watch = self.watches[key] = Watch(feed_key, feed.running_s if feed else 0.0, time)
            elif what == FEED_TICKED:
                self._feed_ticked(key, watch, time, since, contested, arrival)
            elif feed is not None:
                self._heard_again(key, watch, feed.running_s - watch.running_s, feed.time)
                watch.running_s, watch.time = feed.running_s, feed.time
            watch.busy, watch.arrival, watch.lat, watch.lon = base or heard >= FEWEST_STATIONS, arrival, lat, lon

    def idle(self, key: int, last_time: float, waited_s: float) -> None:
        """No message of this feed has arrived for `waited_s` of the wall clock."""
        feed = self.watches.get(key)
        if feed is not None and feed.live:
            self._judge(key, feed, waited_s, last_time, last_time + min(waited_s, self._threshold(feed)))

    def is_silent(self, key: int) -> bool:
        """Also where that is no surprise and raised no alert."""
        if (watch := self.watches.get(key)) is None:
            return False
        feed = self.watches.get(watch.feed, watch)
        return watch.silent or feed.silent or watch.given_up or feed.running_s - watch.running_s >= self._shortest_s

    def forget(self, key: int) -> None:
        watch = self.watches.pop(key, None)
        if watch is not None:
            self._end(key, watch, watch.time, "is no longer watched")
        if key >= FEED_KEY:
            for receiver in [other for other, watch in self.watches.items() if watch.feed == key]:
                self.forget(receiver)

    def _threshold(self, watch: Watch) -> float:
        return max(self._shortest_s, GAP_FACTOR * watch.usual_gap_s)

    def _feed_ticked(self, key: int, feed: Watch, time: float, since: float, contested: bool, arrival: float) -> None:
        gap_s = time - since
        if contested or not 0 <= gap_s < LONGEST_GAP_S or (feed.live and arrival - feed.arrival < gap_s - LIVE_FOR_S):
            gap_s = 0.0  # a change of clock or of recording
        if gap_s >= self._shortest_s:
            self._judge(key, feed, gap_s, since, since + self._threshold(feed))
        self._heard_again(key, feed, gap_s, time)
        step_s = min(abs(time - feed.time), LONGEST_STEP_S)
        feed.live_s = feed.live_s + step_s if abs(arrival - time) <= LIVE_WITHIN_S else 0.0
        feed.running_s += step_s
        feed.time = time
        overdue = feed.running_s - self._shortest_s
        for receiver_key, receiver in self.watches.items():
            if receiver.running_s <= overdue and receiver.feed == key:
                self._judge(receiver_key, receiver, feed.running_s - receiver.running_s, receiver.time, time)

    def _heard_again(self, key: int, watch: Watch, gap_s: float, time: float) -> None:
        if watch.silent:
            gap_s = min(gap_s, self._threshold(watch) / 2)  # one outage must not hide the next
            self._end(key, watch, time, "is heard again")
        elif gap_s >= self._shortest_s:
            watch.steady_s = 0.0
        step_s = min(gap_s, LONGEST_STEP_S)
        watch.steady_s += step_s
        watch.given_up = False
        watch.usual_gap_s = max(min(gap_s, LONGEST_GAP_S), watch.usual_gap_s * 0.5 ** (step_s / GAP_HALF_LIFE_S))

    def _judge(self, key: int, watch: Watch, silence_s: float, since: float, time: float) -> None:
        threshold_s = self._threshold(watch)
        if watch.silent and silence_s >= LONGEST_GAP_S:
            self._end(key, watch, max(time, since + LONGEST_GAP_S), "is still silent, and no longer watched")
            watch.steady_s, watch.given_up = 0.0, True
        elif not watch.silent and watch.dependable and silence_s >= threshold_s:
            watch.silent = True
            evidence = Evidence(
                detector="feed_silent",
                statistic=round(silence_s),
                threshold=round(threshold_s),
                expected=round(watch.usual_gap_s),
                observed=round(silence_s),
                unit="s",
                details={"feed": self._names[watch.feed], "receiver": None if key >= FEED_KEY else self._names[key]},
            )
            news = f"has been silent for {threshold_s / 60:.0f} min; ships that only it hears are not being watched"
            self._note(key, watch, Severity.WARNING, time, since, news, evidence)

    def _end(self, key: int, watch: Watch, time: float, news: str) -> None:
        if watch.silent:
            watch.silent = False
            self._note(key, watch, None, time, time, news, None)

    def _note(
        self,
        key: int,
        watch: Watch,
        severity: Severity | None,
        time: float,
        since: float,
        news: str,
        evidence: Evidence | None,
    ) -> None:
        subject = f"The feed {self._names[watch.feed]}".rstrip()
        if key < FEED_KEY:
            subject = f"Receiver {self._names[key]}" if self._names[key] else f"{subject}'s unnamed receiver"
        lat, lon = (None, None) if isnan(watch.lat) else (watch.lat, watch.lon)
        notice = Notice(f"feed:{key}", Kind.FEED_SILENT, severity, time, since, lat, lon, f"{subject} {news}", evidence)
        if alert := self.book.note(notice):
            self._alerts.append(alert)

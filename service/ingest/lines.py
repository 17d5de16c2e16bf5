"""Reads the lines of one feed or file, NMEA or JSON, in order."""

import json
import re
from collections.abc import Mapping
from math import nan

import numpy as np

from schemas.reports import IDENTITY, POSITION
from schemas.settings.ingest import Column, SpeedUnit
from service.ingest import payloads
from service.ingest.counts import BadLine, Cause, ReadCounts
from service.ingest.envelopes import BARE, Envelope, read_gatehouse, read_remark, read_tag_blocks, read_trailer
from service.ingest.formats import documents
from service.ingest.formats.columns import Namer
from service.ingest.formats.json_lines import JsonReader
from service.ingest.fragments import Fragment, Joiner
from service.ingest.limits import MAX_FRAGMENT_CHARACTERS, MAX_LINE_BYTES, MAX_PENDING_MESSAGES
from service.ingest.log_clock import LogClock
from service.ingest.messages import BASE_STATION, POSITION_AND_IDENTITY, Batch, feed_id, pack_message
from service.ingest.times import Calendar, plausible

_FIELDS = rb"![A-Z0-9-]{2}VD[MO],([1-9],[1-9],\w{0,3},[^,*]?),(%s{1,%d}),([0-5])\*([0-9A-Fa-f]{2})"
_SENTENCE = re.compile(_FIELDS % (rb"[0-W`-w]", MAX_FRAGMENT_CHARACTERS) + rb"\s*")
_ANY_PAYLOAD = re.compile(_FIELDS % (rb"[^,]", MAX_FRAGMENT_CHARACTERS))
_AIS_NAME = re.compile(rb"VD[MO],")
_GATEHOUSE = b"$PGHP,1,"
_CUT_SENTENCE = re.compile(rb"![A-Z0-9-]{2}VD[MO],")
_NEXT_PART = re.compile(rb"[\\!]")
_OTHER_SENTENCE = re.compile(rb"[$!][A-Z][A-Z0-9]{2,9}[,*]")
_HEX = {(form % value).encode(): value for value in range(256) for form in ("%02X", "%02x")}
_BACKSLASH, _BANG, _BRACE, _ONE, _ZERO = b"\\!{10"
_COMMENTS = (b"#", b"//")
_NOT_NMEA = b"#/{"
_JSON_START = re.compile(rb"(?:\xef\xbb\xbf|[\s\x1e])*+(?:\[\s*+[{[]|(?:([\w-]+(?:/[\w-]+)+) |(\d{13};\w{1,9};))?\{)")
"""It may follow its MQTT topic, as `mosquitto_sub -v` prints it, or the time and mark of a Signal K server's log."""
_MAY_OPEN_DOCUMENT = b"[{ \t\r\n"
_POSITION_KINDS = (POSITION, POSITION_AND_IDENTITY)
_BOM = b"\xef\xbb\xbf"


def running_checksum(data: bytes) -> bytes:
    """The XOR of all bytes up to each, so that any sentence's checksum takes two look-ups."""
    return np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()


class LineReader:
    def __init__(
        self,
        feed: bytes,
        calendar: Calendar,
        columns: Mapping[Column, str],
        *,
        untimed: bool = False,
        speed_unit: SpeedUnit | None = None,
        whole_file: bool = False,
    ):
        """With `untimed`, a message that has no time is kept with NaN for it."""
        self.feed = feed
        self.calendar = calendar
        self.sender = b""
        """Where the lines come from, when several receivers send to one port."""
        self.counts = ReadCounts()
        self.joiner = Joiner()
        self.clock = LogClock()
        self.announced = BARE
        """By lines that hold no sentence, for the next that does."""
        self.groups: dict[bytes, Envelope] = {}
        self.previous_time = 0.0
        self._untimed = untimed
        self.json = JsonReader(feed, Namer(columns, speed_unit), untimed=untimed, whole_file=whole_file)
        self._feed_id = feed_id(feed)
        self._batch = Batch()
        self._receivers: dict[bytes, int] = {}
        """Those that the batch has names for."""
        self._arrival: float | None = None

    def read(self, data: bytes, batch: Batch, arrival: float | None = None, sums: bytes = b"", at: int = 0) -> None:
        """Add whole lines to a batch. A recording has no `arrival`. `sums[at:]` may give `data`'s running checksum."""
        if batch is not self._batch:
            self._batch, self._receivers = batch, {}
        self._arrival = arrival
        if data and data[0] in _MAY_OPEN_DOCUMENT and documents.is_document(data):
            data, sums, at = self._lines_of(data), b"", 0
        sums = sums or running_checksum(data)
        counts, search = self.counts, _SENTENCE.search
        for line in data.splitlines(keepends=True):
            length = len(line)
            counts.lines += 1
            try:
                if length > MAX_LINE_BYTES:
                    raise BadLine(Cause.LINE_TOO_LONG)
                found = None if line[0] in _NOT_NMEA else search(line)
                if found is None:
                    self._read_other(line, sums, at)
                elif found.end() == length:
                    self._read_sentence(found, line[: found.start()], b"", sums, at)
                elif _BRACE in line and _JSON_START.match(line):
                    self._read_other(line, sums, at)
                else:
                    self._read_parts(found, sums, at)
            except BadLine as bad:
                self.announced = BARE
                batch.reject(counts, bad.cause, line, bad.detail)
            at += length

    def reject_orphans(self, lines: list[bytes], batch: Batch) -> None:
        for line in lines:
            batch.reject(self.counts, Cause.ORPHAN_FRAGMENT, line)

    def _read_parts(self, first: re.Match[bytes], sums: bytes, at: int) -> None:
        line, start = first.string, 0
        found: re.Match[bytes] | None = first
        while found:
            following = _SENTENCE.search(line, found.end())
            boundary = _NEXT_PART.search(line, found.end())
            end = boundary.start() if boundary else len(line)
            try:
                self._read_sentence(found, line[start : found.start()], line[found.end() : end], sums, at)
            except BadLine as bad:
                self.announced = BARE
                self._batch.reject(self.counts, bad.cause, line[start:end])
            found, start = following, end
        if b"!" in line[start:]:
            raise BadLine(Cause.MALFORMED)

    def _read_sentence(self, found: re.Match[bytes], head: bytes, tail: bytes, sums: bytes, at: int) -> None:
        series, payload, fill, checksum = found.groups()
        if sums[at + found.start()] ^ sums[at + found.start(3)] != (_HEX.get(checksum) or int(checksum, 16)):
            raise BadLine(Cause.BAD_CHECKSUM)
        if _BANG in head and (cut_short := _CUT_SENTENCE.search(head)):  # a link dropped in the middle of a line
            self._batch.reject(self.counts, Cause.MALFORMED, head)
            head = head[: cut_short.start()]
        if series[0] == _ONE == series[2] and not tail and _BACKSLASH not in head:
            if self.announced is BARE:
                time = read_remark(head, self.calendar, self.previous_time) if head else None
                self._add(payload, fill[0] - _ZERO, time, b"")
                return
            if not (head or self.announced.group):
                (time, station, _, _), self.announced = self.announced, BARE
                self._add(payload, fill[0] - _ZERO, time, station)
                return

        envelope = self._envelope(head, tail)
        count, number = series[0] - _ZERO, series[2] - _ZERO
        if number > count:
            raise BadLine(Cause.MALFORMED)
        if number == 1 and envelope.group and not envelope.opens_group:
            envelope = envelope.over(self.groups.pop(envelope.group, BARE))
        if count == 1:
            self._remember_group(envelope)
            self._add(payload, fill[0] - _ZERO, envelope.time, envelope.station)
            return
        series = series[:1] + series[3:] + self.sender
        fragment = Fragment(series, number, payload, found.string, self.counts.lines, self._arrival)
        if number == 1:
            self.reject_orphans(self.joiner.begin(fragment, envelope), self._batch)
        elif (partial := self.joiner.extend(fragment, envelope)) is None:
            raise BadLine(Cause.ORPHAN_FRAGMENT)
        elif number == count:
            self.joiner.pending.remove(partial)
            try:
                self._add(b"".join(partial.payloads), fill[0] - _ZERO, *partial.envelope[:2], lines=count)
            except BadLine as bad:
                for line in partial.lines:
                    self._batch.reject(self.counts, bad.cause, line)

    def _envelope(self, head: bytes, tail: bytes) -> Envelope:
        envelope = self.announced
        self.announced = BARE
        if _BACKSLASH in head:
            tags, head = read_tag_blocks(head)
            envelope = tags.over(envelope)
        if tail and not (envelope.time and envelope.station):
            envelope = envelope.over(read_trailer(tail, self.calendar, self.previous_time))
        if head and envelope.time is None:
            envelope = Envelope(read_remark(head, self.calendar, self.previous_time), *envelope[1:])
        return envelope

    def _remember_group(self, envelope: Envelope) -> None:
        if envelope.group:
            self.groups[envelope.group] = envelope
            if len(self.groups) > MAX_PENDING_MESSAGES:
                del self.groups[next(iter(self.groups))]

    def _add(self, payload: bytes, fill_bits: int, time: float | None, station: bytes, lines: int = 1) -> None:
        kind, message_type, mmsi, lat, lon, sog, cog, heading, status, second, turn, identity, positioning = (
            payloads.decode(payload, fill_bits)
        )
        if time is not None:
            self.previous_time = time
        elif self._arrival is not None:
            time = plausible(self._arrival)
        else:
            if message_type == BASE_STATION and (stated := payloads.base_station_time(payload)):
                self.clock.hear(mmsi, stated)
            time = self.clock.at_second(second)
            if time is None and not self._untimed:
                raise BadLine(Cause.NO_TIME)
        if kind in _POSITION_KINDS:
            self.counts.positions += 1
        elif kind != IDENTITY or positioning:
            self.counts.skipped += lines
        station = station or self.sender
        receiver = self._receivers.get(station)
        if receiver is None:
            receiver = self._receivers[station] = self._batch.receiver(self.feed, station)
        time, feed, (rate, known), (particulars, hull) = time or nan, self._feed_id, turn, identity
        self._batch.packed.append(
            pack_message(
                time, lat, lon, sog, cog, heading, mmsi, feed, receiver, kind, message_type, status,
                particulars, rate, known, payloads.IS_REPEATED[payload[1]], hull, positioning,
            )
        )  # fmt: skip

    def _read_other(self, whole: bytes, sums: bytes, at: int) -> None:
        if whole.startswith(_GATEHOUSE) and _BANG not in whole:  # every other line of some national feeds
            self.announced = read_gatehouse(whole, sums, at).over(self.announced)
            return
        line = whole.removeprefix(_BOM).strip()
        if not line:
            self.counts.lines -= 1
        elif line[0] == _BRACE and b"[" not in line:
            self._read_object(line)
        elif _BRACE in line and (start := _JSON_START.match(line)):
            self._read_json(line, start)
        elif line.startswith(_COMMENTS):
            self.counts.skipped += 1
        elif _AIS_NAME.search(line):
            raise BadLine(Cause.BAD_CHARACTER if _ANY_PAYLOAD.search(line) else Cause.MALFORMED)
        else:
            tags, rest = read_tag_blocks(line) if _BACKSLASH in line else (BARE, line)
            if tags.opens_group:
                self._remember_group(tags)
            if not rest:
                self.announced = self.announced if tags is BARE else tags.over(self.announced)
            elif _GATEHOUSE in rest:
                self.announced = read_gatehouse(whole, sums, at).over(self.announced)
            elif _OTHER_SENTENCE.search(rest):
                self.announced = BARE
                self.counts.skipped += 1
                if self._arrival is None:
                    self.clock.hear_gps(rest)
            else:
                raise BadLine(Cause.NOT_AIS)

    def _read_json(self, line: bytes, start: re.Match[bytes]) -> None:
        if start[1]:
            line = b'{"topic":%s,"payload":%s}' % (json.dumps(start[1].decode()).encode(), line[start.end() - 1 :])
        line = line[start.end() - 1 :] if start[2] else line.lstrip(b"\x1e \t")
        if not documents.is_document(line):
            self._read_object(line)
            return
        self.counts.lines -= 1
        for report in self._lines_of(line).splitlines():
            self.counts.lines += 1
            try:
                self._read_object(report)
            except BadLine as bad:
                self._batch.reject(self.counts, bad.cause, report, bad.detail)

    def _lines_of(self, document: bytes) -> bytes:
        try:
            return b"".join(documents.split([document]))
        except BadLine as bad:
            self.counts.lines += 1
            self._batch.reject(self.counts, bad.cause, document, bad.detail)
            return b""

    def _read_object(self, line: bytes) -> None:
        for sentences, envelope in self.json.read(line, self.calendar, self._arrival, self._batch, self.counts):
            self.counts.lines -= 1
            for sentence in sentences:
                self.counts.lines += 1
                self.announced = envelope
                if not (found := _SENTENCE.search(sentence)):
                    raise BadLine(Cause.MALFORMED)
                self._read_parts(found, running_checksum(sentence), 0)

"""Reads reports from JSON objects, one to a line."""

import json
from math import nan
from typing import Any

from schemas.settings.ingest import Column
from service.ingest.counts import BadLine, Cause, ReadCounts
from service.ingest.envelopes import Envelope
from service.ingest.formats import cells
from service.ingest.formats.columns import Layout, Namer
from service.ingest.formats.entries import Entries, is_second, read_time, refusal
from service.ingest.formats.motions import Motions
from service.ingest.formats.providers import reports_in
from service.ingest.messages import Batch
from service.ingest.times import Calendar, plausible

_MOST_LAYOUTS = 64
_UTC = Calendar("UTC", None)
_DECODER = json.JSONDecoder(parse_int=float)


class JsonReader:
    def __init__(self, feed: bytes, namer: Namer, *, untimed: bool, whole_file: bool = False) -> None:
        self.layouts: dict[tuple[str, ...], Layout] = {}
        """The first few that were met, for what is said about a file."""
        self._entries = Entries(feed, "cp1252")
        self._namer = namer
        self._untimed = untimed
        self.motions = Motions(self._entries, whole_file=whole_file)

    def read(
        self, line: bytes, calendar: Calendar, arrival: float | None, batch: Batch, counts: ReadCounts
    ) -> list[tuple[list[bytes], Envelope]]:
        """Where an object holds the sentences that it was decoded from, it gives those to be read instead."""
        try:
            text = line.removesuffix(b",").decode("utf-8", "surrogateescape")
            message, end = _DECODER.raw_decode(text)  # which spares two searches for white space
            if end < len(text):
                _DECODER.decode(text)
            if type(message) is not dict:
                raise BadLine(Cause.NOT_AIS)
            reports = reports_in(message)
        except json.JSONDecodeError as error:
            raise BadLine(Cause.MALFORMED, f"the JSON breaks at character {error.pos + 1}: {error.msg}") from None
        except RecursionError:
            raise BadLine(Cause.MALFORMED, "the JSON is nested too deeply") from None
        counts.skipped += not reports
        undecoded = []
        for report in reports:
            row = list(report.values())
            layout = self.layouts.get(names := tuple(report))
            if layout is None or layout.has_rivals:
                layout = self._namer.layout(names, row)
                if len(self.layouts) < _MOST_LAYOUTS:
                    self.layouts[names] = layout
            values = {column: row[place] for column, place in layout.places.items()}
            time = _stated_time(row, values, layout, _UTC if layout.dialect.utc else calendar)
            if "sentences" in values and (sentences := _sentences(values["sentences"])):
                undecoded.append((sentences, Envelope(time, self._entries.receiver_name(values.get("receiver")))))
                continue
            if time is None and arrival is None and not self._untimed:
                raise BadLine(Cause.NO_TIME if "mmsi" in values else Cause.BAD_MMSI)
            time = time or (nan if arrival is None else plausible(arrival))
            if layout.dialect.in_pieces and type(mmsi := values.get("mmsi")) is str and len(mmsi) <= 9:
                self.motions.add(values, layout, time, batch, counts)
            else:
                self._entries.add(values, layout, time, batch, counts)
        return undecoded


def _stated_time(row: list[Any], values: dict[Column, Any], layout: Layout, calendar: Calendar) -> float | None:
    stated = None
    for place in layout.times:
        if is_second(row[place]):
            values.setdefault("second", row[place])
        elif stated is None:
            stated = row[place]
    if stated is None:
        return None
    try:
        return read_time(values.get("date"), stated, calendar)
    except BadLine as bad:
        raise refusal(bad.cause, values, layout, "date", "time") from None


def _sentences(value: Any) -> list[bytes]:
    text = "\n".join(map(cells.text, value)) if type(value) is list else cells.text(value)
    return [line for line in text.encode("utf-8", "replace").split() if b"!" in line and b"{" not in line]

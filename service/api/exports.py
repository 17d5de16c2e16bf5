"""Alerts as CSV and GeoJSON, a page at a time."""

import csv
import io
from collections.abc import AsyncIterator, Iterable
from typing import Any

from pydantic_core import to_json

from service.store.alerts import Event

_PLAIN = ("id", "revision", "state", "kind", "severity", "mmsi", "other_mmsi", "name", "time", "started", "lat", "lon")
_HANDLING = ("acknowledged_by", "acknowledged_at", "note", "suppressed_until", "verdict", "notes")
_COLUMNS = (*_PLAIN, "summary", "detectors", *_HANDLING)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


async def as_csv(pages: AsyncIterator[list[Event]]) -> AsyncIterator[bytes]:
    yield _csv_lines([_COLUMNS])
    async for alerts in pages:
        yield _csv_lines(map(_row, alerts))


async def as_geojson(pages: AsyncIterator[list[Event]]) -> AsyncIterator[bytes]:
    yield b'{"type":"FeatureCollection","features":['
    separator = b""
    async for alerts in pages:
        if alerts:
            yield separator + b",".join(to_json(_feature(alert)) for alert in alerts)
            separator = b","
    yield b"]}"


def _row(alert: Event) -> list[Any]:
    acknowledged = alert.get("acknowledged", {})
    return [
        *(alert[name] for name in _PLAIN),
        alert["summary"],
        " ".join(evidence["detector"] for evidence in alert["evidence"]),
        *(acknowledged.get(name) for name in ("by", "at", "note")),
        alert.get("suppressed", {}).get("until"),
        alert.get("verdict"),
        " | ".join(f"{note['by']}: {note['note']}" for note in alert.get("notes", [])) or None,
    ]


def _csv_lines(rows: Iterable[Iterable[Any]]) -> bytes:
    lines = io.StringIO()
    # With all text in quotes, a spreadsheet that splits at semicolons cannot start a cell in the middle of a name.
    csv.writer(lines, quoting=csv.QUOTE_NONNUMERIC).writerows([_inert(cell) for cell in row] for row in rows)
    return lines.getvalue().encode()


def _inert(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" \n").startswith(_FORMULA_STARTS) else cell


def _feature(alert: Event) -> dict[str, Any]:
    geometry = None if alert["lat"] is None else {"type": "Point", "coordinates": [alert["lon"], alert["lat"]]}
    return {"type": "Feature", "id": alert["id"], "geometry": geometry, "properties": alert}

"""An incident report: one HTML file with no script, which fetches nothing.

It is built as a tree of elements, so that names and notes can only ever be text.
"""

import asyncio
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, tostring

from schemas.zones import as_geojson
from service.api.background import chart_features, land_features
from service.api.context import Context
from service.api.incident_sketch import Sketch, node
from service.api.track_features import replay_features
from service.land.world import CREDIT
from service.store.alerts import Event

REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_STYLE = """
body { max-width: 52rem; margin: 2rem auto; padding: 0 1rem; font: 11pt/1.4 Arial, sans-serif; color: #15212b }
h1 { margin-bottom: 0.2rem; font-size: 1.5em } h2 { margin: 1.4rem 0 0.3rem; font-size: 1.05em; break-after: avoid }
table { width: 100%; border-collapse: collapse; font-size: 0.92em } th { color: #566674; font-weight: 400 }
th, td { padding: 0.2rem 0.7rem 0.2rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid #d6dde3 }
td { white-space: pre-wrap; overflow-wrap: anywhere } td:first-child { white-space: nowrap }
svg { width: 100%; border: 1px solid #d6dde3 } .reason { font-size: 1.2em } .note { font-size: 0.85em; color: #566674 }
"""


async def incident_report(context: Context, alert: Event) -> str:
    await context.annotate([alert])
    events = await context.alerts.history(alert["id"]) or [alert]
    tracks = await asyncio.to_thread(replay_features, alert, await context.replays.replay(alert["id"]))
    raised = next(event for event in (*events, alert) if event["severity"] == alert["severity"])
    picture = None
    if raised["lat"] is not None:
        sketch, zones = Sketch(raised, alert, tracks), as_geojson((await context.zones.current()).zones)["features"]
        land, chart = await land_features(context, sketch.box, sketch.sailed), await chart_features(context, sketch.box)
        picture = await asyncio.to_thread(sketch.draw, [*land, *chart], zones)
    return "<!doctype html>\n" + tostring(_page(alert, raised, events, tracks, picture), "unicode", method="html")


def _page(alert: Event, raised: Event, events: list[Event], tracks: list[Any], picture: Element | None) -> Element:
    title = ": ".join(str(part) for part in (_label(alert["kind"]), alert["name"] or alert["mmsi"]) if part)
    head = node(
        "head",
        node("meta", charset="utf-8"),
        node("meta", content=REPORT_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        node("title", title),
        node("style", _STYLE),
    )
    ended = _moment(alert["time"]) if alert["state"] == "cleared" else "Still open"
    facts = [
        ("Began", _moment(alert["started"])),
        (f"{_label(alert['severity'])} from", f"{_moment(raised['time'])}, at {_position(raised)}"),
        ("Ended", ended),
        ("Verdict", _label(alert.get("verdict", "none given"))),
    ]
    caption = (
        "The vessel's track is black, those of others concerned purple, a corrected track green and the rest grey. "
        "Their dots are where they were when the alert reached its severity. Red marks that place, a forecast into "
        f"danger, or the area affected. Zones are today's. {CREDIT}. Not for navigation."
    )
    body = node(
        "body",
        node("p", f"Wakewatch incident report, written {_moment(datetime.now(UTC).isoformat())}", class_="note"),
        node("h1", title),
        node("p", alert["summary"], class_="reason"),
        node("table", *(node("tr", node("th", name), node("td", value)) for name, value in facts)),
        *([] if picture is None else [node("h2", "Tracks"), picture, node("p", caption, class_="note")]),
        *_section("What happened", ("Time", "Event", "Said"), map(_event_row, events)),
        *_section("What the watch did", ("Time", "By", "What"), _handling(alert)),
        *_section("Vessels", ("MMSI", "Name", "Part", "Length", "Track"), _vessel_rows(tracks)),
        *_section("Evidence", ("Detector", "Statistic", "Threshold", "Expected", "Observed"), _evidence_rows(alert)),
        node("p", f"Alert {alert['id']}, revision {alert['revision']}. Positions are as broadcast.", class_="note"),
    )
    return node("html", head, body, lang="en")


def _section(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Element]:
    lines = [node("tr", *(node("td", "" if cell is None else str(cell)) for cell in row)) for row in rows]
    return (
        [node("h2", title), node("table", node("tr", *(node("th", each) for each in headings)), *lines)]
        if lines
        else []
    )


def _event_row(event: Event) -> tuple[str, str, str]:
    what = f"{_label(event['state'])}: {event['severity']}, {_words(event['kind'])}"
    return (
        (_moment(event["time"]), "Cleared", "")
        if event["state"] == "cleared"
        else (_moment(event["time"]), what, event["summary"])
    )


def _handling(alert: Event) -> list[tuple[str, str, str]]:
    done = [(note, f"Noted: {note['note']}") for note in alert.get("notes", [])]
    if "acknowledged" in alert:
        done.insert(0, (alert["acknowledged"], "Acknowledged"))
    if "verdict" in alert:
        done.append((alert["verdict_by"], f"Judged it {alert['verdict']}"))
    if "escalated" in alert:
        done.append(({"at": alert["escalated"], "by": "The service"}, "Escalated it, as nobody had acknowledged it"))
    done.sort(key=lambda each: datetime.fromisoformat(each[0]["at"]))
    return [(_moment(signature["at"]), signature["by"], what) for signature, what in done]


def _vessel_rows(tracks: list[Any]) -> Iterable[Sequence[object]]:
    for about in (track["properties"] for track in tracks if track["properties"]["track"] == "reported"):
        length = about.get("length_m") and f"{about['length_m']} m"
        period = f"{about['times'][0]:%H:%M} to {about['times'][-1]:%H:%M}"
        yield f"{about['mmsi']:09d}", about.get("name"), _label(about["role"]), length, period


def _evidence_rows(alert: Event) -> Iterable[Sequence[object]]:
    for each in alert["evidence"]:
        amounts = (
            None if each[name] is None else f"{each[name]:g} {each['unit']}" for name in ("expected", "observed")
        )
        yield each["detector"], f"{each['statistic']:g}", f"{each['threshold']:g}", *amounts


def _words(name: str) -> str:
    return name.replace("_", " ").replace("gnss", "GNSS")


def _label(name: str) -> str:
    return name[:1].upper() + _words(name)[1:]


def _moment(time: str) -> str:
    return f"{datetime.fromisoformat(time).astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def _position(event: Event) -> str:
    def angle(degrees: float, width: int, sides: str) -> str:
        whole, hundredths = divmod(round(abs(degrees) * 6000), 6000)
        return f"{whole:0{width}d}°{hundredths / 100:05.2f}′{sides[degrees < 0]}"

    return (
        "no known position"
        if event["lat"] is None
        else f"{angle(event['lat'], 2, 'NS')} {angle(event['lon'], 3, 'EW')}"
    )

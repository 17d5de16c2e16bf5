"""Each provider's format, from its own documentation. One whose names and units are the usual ones needs no entry."""

import functools
import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from schemas.units import KNOT_MPS
from service.ingest.counts import BadLine, Cause
from service.ingest.formats import cells
from service.ingest.formats.dialect import Dialect, JsonObject, Wrapper
from service.ingest.messages import AID, AIRCRAFT, STATIC_DATA

USUAL = Dialect("")
COLLECTIONS = "features msgs messages data items results records rows nodes vessels ships positions"
"""Keys under which an object holds an array of reports. Any other will do if the first has an `mmsi`."""

_DEGREES = math.degrees(1.0)
_SIGNAL_K_CONTEXT = re.compile(r"(vessels|sar|atons?|aircraft)\.(?:urn:mrn:imo:mmsi:)?(\d{1,9})")
_SIGNAL_K_OTHERS = re.compile(r"vessels\.self|(?:shore|meteo)\..*|\w+\.urn:mrn:signalk:.*")
"""The own boat where it has no MMSI, and stations ashore."""
_SIGNAL_K_TYPES = {"atons": AID, "aton": AID, "aircraft": AIRCRAFT}
_SIGNAL_K_WITHOUT_POSITION = (
    "name", "design.", "communication.callsignVhf", "navigation.destination.commonName", "registrations.imo",
    "sensors.ais.from", "navigation.speedOverGround", "navigation.courseOverGroundTrue", "navigation.headingTrue",
    "navigation.rateOfTurn", "navigation.state",
)  # fmt: skip
_OWN_MMSI = re.compile(r".*mmsi.*|user_?id|ssvid", re.IGNORECASE)
_OWN_LATITUDE = re.compile(r"lat(?:itude)?(?:[\W_].*)?|y", re.IGNORECASE)


def _equals(wanted: float) -> Callable[[Any], bool]:
    return lambda value: cells.measure(value) == wanted


_GPSD = Dialect(
    "gpsd and AIS-catcher",
    "class type",
    when={"class": lambda value: value == "AIS"},
    # A base station's `timestamp` is what its own clock says, so it comes last.
    names={"message_type": "type", "time": "rxuxtime rxtime toa time datetime epoch unixtime utc ts t timestamp"},
)
_AIS_CATCHER = replace(_GPSD, marks="rxtime type|rxuxtime type", when={}, utc=True)
_GPSD_UNSCALED = replace(
    _GPSD,
    when={"scaled": lambda value: value is False},
    scales={"lat": 1 / 600_000, "lon": 1 / 600_000, "sog_kn": 0.1, "cog_deg": 0.1, "draught_m": 0.1},
    coded_turn=True,
)
_GPSD_INLAND = replace(
    _GPSD,
    when={"dac": _equals(200), "fid": _equals(10), "beam": lambda value: True},
    names={**_GPSD.names, "ship_type": ""},  # an inland code, which is not AIS's
    scales={"length_m": 0.1, "beam_m": 0.1, "draught_m": 0.01},
    message_type=STATIC_DATA,
)
_VESSEL_FINDER = Dialect("VesselFinder and AISHub", "navstat type", names={"ship_type": "type"})

DIALECTS = (  # the first that fits is taken
    _AIS_CATCHER,
    _GPSD_INLAND,
    replace(_GPSD_UNSCALED, when={**_GPSD_UNSCALED.when, "type": _equals(27)}, scales={"lat": 1 / 600, "lon": 1 / 600}),
    replace(
        _GPSD_UNSCALED,
        when={**_GPSD_UNSCALED.when, "type": _equals(AIRCRAFT)},
        scales={**_GPSD_UNSCALED.scales, "sog_kn": 1.0},
    ),
    _GPSD_UNSCALED,
    _GPSD,
    replace(_GPSD, marks="type repeat", when={}),
    Dialect(
        "aisstream.io",
        "timeutc userid|timeutc messageid|timeutc mmsistring",
        names={"time": "timeutc", "message_type": "messageid messagetype", "ship_type": "shiptype type"},
        coded_turn=True,
    ),
    Dialect("Digitraffic's locations", "timestampexternal|navstat posacc", coded_turn=True),
    Dialect(
        "Digitraffic's vessels",
        "postype refa|postype referencepointa",
        names={"ship_type": "shiptype type"},
        scales={"draught_m": 0.1},
    ),
    Dialect(
        "Signal K",
        "signalkmmsi",
        names={
            "mmsi": "signalkmmsi",
            "cog_deg": "courseovergroundtrue",
            "heading_deg": "headingtrue",
            "status": "navigationstate",
            "message_type": "messagetype sensorsaisclass",
            "call_sign": "communicationcallsignvhf",
            "imo": "registrationsimo",
            "ship_type": "designaisshiptypeid designaisshiptype",
            "length_m": "designlengthoverall designlength",
            "beam_m": "designbeam",
            "draught_m": "designdraftcurrent designdraftmaximum",
            "to_bow_m": "sensorsaisfrombow",
            "destination": "destinationcommonname",
            "aid_type": "atontypeid",
        },
        scales={"sog_kn": 1 / KNOT_MPS, "cog_deg": _DEGREES, "heading_deg": _DEGREES, "rot_deg_min": 60 * _DEGREES},
        in_pieces=True,
    ),
    Dialect("BarentsWatch", "msgtime shiplength", scales={"draught_m": 0.1}),
    Dialect("MarineTraffic", "shipid speed course timestamp|dsrc speed", scales={"sog_kn": 0.1, "draught_m": 0.1}),
    replace(
        _VESSEL_FINDER,
        provider="AISHub in AIS units",
        marks="navstat type pac",
        scales=_GPSD_UNSCALED.scales,
        coded_turn=True,
    ),
    _VESSEL_FINDER,
    Dialect(
        "AMSA", "craftid", names={"mmsi": "mmsi craftid", "ship_type": "type"}, date_order="day-first", labels="craftid"
    ),
    Dialect("The Danish Maritime Authority", "typeofmobile", date_order="day-first"),
    Dialect("exactEarth", "messageid repeatindicator", names={"message_type": "messageid"}),
    Dialect("libais", "id repeatindicator", names={"message_type": "id"}),
)


def _inner(outer: JsonObject, key: Any) -> JsonObject:
    value = outer.get(key) if type(key) is str else None
    return value if type(value) is dict else {}


def _each(outer: JsonObject, key: str) -> list[JsonObject]:
    values = outer.get(key)
    return [value for value in values if type(value) is dict] if type(values) is list else []


def flattened(report: JsonObject, path: str = "", depth: int = 8) -> JsonObject:
    """With the members of inner objects named as `outer.inner`."""
    flat = {}
    for key, value in report.items():
        if type(value) is not dict:
            flat[path + key] = value
        elif depth:
            flat.update(flattened(value, f"{path}{key}.", depth - 1))
    return flat


def _geojson(feature: JsonObject) -> Iterator[JsonObject]:
    beside = {key: value for key, value in feature.items() if key not in ("type", "id", "geometry", "properties")}
    if "id" in feature:  # which alone would pass for libais's message type
        beside["feature_id"] = feature["id"]
    yield beside | _inner(feature, "properties") | {"coordinates": _inner(feature, "geometry").get("coordinates")}


def _aisstream(message: JsonObject) -> Iterator[JsonObject]:
    """The position in `MetaData` is the last that the service knew, so only the message's own is taken."""
    about = _inner(message, "MetaData") or _inner(message, "Metadata")  # its documentation has both
    report = {"UserID": about.get("MMSI"), "MessageType": message["MessageType"], "time_utc": about.get("time_utc")}
    bodies = _inner(message, "Message")
    report |= next(filter(None, (_inner(bodies, kind) for kind in bodies)), {})
    if "NameExtension" in report:
        report["Name"] = cells.text(report.get("Name")) + cells.text(report["NameExtension"])
    yield report if "Name" in report or "ReportA" in report else report | {"Name": about.get("ShipName")}


def _signal_k(delta: JsonObject) -> Iterator[JsonObject]:
    """A delta may split one message into several updates, which then share their time."""
    subject = cells.text(delta.get("context", "vessels.self")).strip()
    if _SIGNAL_K_OTHERS.fullmatch(subject):
        return
    if not (context := _SIGNAL_K_CONTEXT.fullmatch(subject)):
        raise BadLine(Cause.BAD_MMSI, f"context is {subject[:60]!r}")
    reports: dict[str, JsonObject] = {}
    for update in _each(delta, "updates"):
        stamp = update.get("timestamp") or _inner(update, "source").get("timestamp")
        report = reports.setdefault(cells.text(stamp), {})
        for entry in _each(update, "values"):
            path = cells.text(entry.get("path"))
            report |= flattened({path: entry.get("value")} if path else _inner(entry, "value"))
    for time, report in reports.items():
        if "navigation.position.latitude" not in report:
            report = {path: value for path, value in report.items() if path.startswith(_SIGNAL_K_WITHOUT_POSITION)}
            if not report:
                continue
        if "sensors.ais.fromCenter" in report:  # which is positive to starboard
            half_beam = cells.measure(report.get("design.beam")) / 2
            report["to_port"] = half_beam + cells.measure(report["sensors.ais.fromCenter"])
        if context[1] in _SIGNAL_K_TYPES and report.get("sensors.ais.class") != "BASE":
            report["message_type"] = _SIGNAL_K_TYPES[context[1]]
        yield report | {"signalk_mmsi": context[2], "timestamp": time or None}


def _published(message: JsonObject) -> Iterator[JsonObject]:
    """From MQTT. Digitraffic gives the MMSI in the topic alone: vessels-v2/230000001/location."""
    mmsi = next(filter(str.isdecimal, cells.text(message["topic"]).split("/")), None)
    payload = message.get("payload", message.get("message"))
    if type(payload) is str:  # as `mosquitto_sub -F %j` saves it
        payload = json.loads(payload, parse_int=float) if payload.startswith("{") else {"nmea": payload}
    for report in reports_in(payload if type(payload) is dict else {}):
        if "nmea" in report and "tst" in message:
            report = {"received_at": message["tst"]} | report
        yield report if mmsi is None else {"mmsi": mmsi} | report


def _nothing(notice: JsonObject) -> Iterator[JsonObject]:
    return iter(())


def _gpsd(message: JsonObject) -> Iterator[JsonObject]:
    if message["class"] not in ("VERSION", "DEVICES", "DEVICE", "WATCH", "TPV", "SKY", "GPS"):
        yield message


_WRAPPERS = tuple(
    Wrapper(frozenset(keys.split()), reports)
    for keys, reports in (
        ("geometry properties", _geojson),
        ("Message MessageType", _aisstream),
        ("updates", _signal_k),
        ("version roles", _nothing),  # Signal K's greeting
        ("ERROR USERNAME", _nothing),  # AISHub's heading
        ("topic payload", _published),
        ("topic message", _published),
        ("class", _gpsd),
    )
)
_WRAPPER_KEYS = frozenset(("updated", *(key for wrapper in _WRAPPERS for key in wrapper.keys)))


def is_report(message: JsonObject) -> bool:
    """It has an MMSI and a latitude of its own, whatever else it holds."""
    return _names_a_position(tuple(message))


@functools.lru_cache(maxsize=256)
def _names_a_position(keys: tuple[str, ...]) -> bool:
    return all(any(name.fullmatch(key[:64]) for key in keys) for name in (_OWN_MMSI, _OWN_LATITUDE))


def reports_in(message: JsonObject) -> list[JsonObject]:
    """Each with no inner objects."""
    keys = message.keys()
    if _WRAPPER_KEYS.isdisjoint(keys) and dict not in map(type, message.values()):
        return [message]
    if keys == {"updated"}:  # Digitraffic's sign of life
        return []
    wrapper = next((wrapper for wrapper in _WRAPPERS if keys >= wrapper.keys), None)
    reports = [message] if wrapper is None or is_report(message) else wrapper.reports(message)
    return [flattened(report) if dict in map(type, report.values()) else report for report in reports]

"""Reads a zone's GeoJSON properties, in the spellings that people use. A bad one raises ValueError."""

import difflib
import math
import re
from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

from schemas.alerts import Kind, Severity
from schemas.units import NAUTICAL_MILE_M
from schemas.zone_hours import parse_periods
from schemas.zones import Polygon, Zone

MAX_SPEED_LIMIT_KN = 100.0
MAX_RADIUS_M = 500_000.0
_MISSPELLING_LIKENESS = 0.86

_SPEEDS = ("max_speed", "speed_limit", "speed", "max_sog", "limit")
_SPELLINGS = {
    "name": ("title", "label", "zone_name"),
    "kind": ("kinds", "rule", "rules", "alert", "alerts", "zone_kind", "zone_type", "type"),
    "max_speed_kn": tuple(f"{speed}{unit}" for speed in _SPEEDS for unit in ("", "kn", "kt", "kts", "knots")),
    "max_speed_kmh": tuple(f"{speed}{unit}" for speed in _SPEEDS for unit in ("kmh", "kph")),
    "mute": ("mutes", "muted", "mute_kinds", "muted_kinds", "mute_alerts", "suppress"),
    "ship_types": ("ship_type", "vessel_types", "vessel_type", "types", "applies_to"),
    "exempt_ship_types": ("exempt", "exempt_types", "except", "except_ship_types", "allowed_ship_types"),
    "exempt_mmsi": ("exempt_mmsis", "allowed_mmsi", "allowed_mmsis"),
    "hours": ("active_hours", "times", "schedule"),
    "days": ("weekdays", "active_days"),
    "timezone": ("tz",),
    "severity": (),
    "radius_m": ("radius",),
    "radius_nm": (),
}
_KINDS = {
    "zone_entry": ("entry", "no_entry", "restricted", "exclusion", "prohibited", "keep_out", "no_go"),
    "speeding": ("speed", "speed_limit"),
    "mute": ("muted", "quiet"),
}
ABOUT_NO_VESSEL = (
    Kind.EXCESS_ACTIVITY,
    Kind.MISSING_ACTIVITY,
    Kind.REGIME_CHANGE,
    Kind.NO_MODEL_FITS,
    Kind.FEED_SILENT,
    Kind.OPERATOR_ACTION,
)
_SHIP_TYPES = {
    "unknown": [0],
    "fishing": [30],
    "towing": [31, 32, 52],
    "tug": [31, 32, 52],
    "dredger": [33],
    "diving": [34],
    "military": [35],
    "sailing": [36],
    "pleasure": [37],
    "leisure": [36, 37],
    "high_speed": [*range(40, 50)],
    "pilot": [50],
    "rescue": [51],
    "tender": [53],
    "law_enforcement": [55],
    "passenger": [*range(60, 70)],
    "cargo": [*range(70, 80)],
    "tanker": [*range(80, 90)],
    "other": [*range(90, 100)],
    "all": [*range(256)],
}


def _plain(word: object) -> str:
    return re.sub(r"[\s_/-]", "", str(word)).lower()


def _by_spelling(spellings: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    return {_plain(spelling): name for name, others in spellings.items() for spelling in (name, *others)}


_PROPERTY_NAMES, _KIND_NAMES = _by_spelling(_SPELLINGS), _by_spelling(_KINDS)


def name_in(properties: Mapping[str, Any]) -> str | None:
    by_key = {_plain(key): value for key, value in properties.items()}
    name = next(filter(None, (by_key.get(_plain(key)) for key in ("name", *_SPELLINGS["name"]))), None)
    return None if name is None else str(name)


def recognised(properties: Mapping[str, Any]) -> dict[str, Any]:
    """By their proper names. Others, such as a map editor's colours, are left out unless they look misspelt."""
    found: dict[str, Any] = {}
    for key, value in properties.items():
        name = _PROPERTY_NAMES.get(_plain(key))
        if value is None or value == "" or name == "name":
            continue
        if name is None:
            for like in difflib.get_close_matches(_plain(key), _PROPERTY_NAMES, 1, _MISSPELLING_LIKENESS):
                if _PROPERTY_NAMES[like] != "name":
                    raise ValueError(f"unknown property {key!r:.40}; did you mean {_PROPERTY_NAMES[like]}?")
        elif name in found and found[name] != value:
            raise ValueError(f"{name} is given twice, once as {key!r:.40}")
        else:
            found[name] = value
    return found


def radius_m(given: Mapping[str, Any]) -> float:
    if "radius_nm" in given:
        return _number(given, "radius_nm", MAX_RADIUS_M / NAUTICAL_MILE_M) * NAUTICAL_MILE_M
    if "radius_m" in given:
        return _number(given, "radius_m", MAX_RADIUS_M)
    raise ValueError("a Point needs radius_m or radius_nm to be a zone")


def zone_from(name: str, polygons: tuple[Polygon, ...], given: Mapping[str, Any]) -> Zone:
    limit = _number(given, "max_speed_kn", MAX_SPEED_LIMIT_KN) if "max_speed_kn" in given else None
    if "max_speed_kmh" in given:
        in_knots = _number(given, "max_speed_kmh", MAX_SPEED_LIMIT_KN) * 1000.0 / NAUTICAL_MILE_M
        limit = min(in_knots, limit or math.inf)
    muted = _muted(given.get("mute", []))
    kinds = {_choice("kind", word, _KIND_NAMES) for word in _items(given.get("kind", []))}
    if "speeding" in kinds and limit is None:
        raise ValueError("a speed limit needs max_speed_kn")
    if "mute" in kinds and not muted:
        raise ValueError('a zone that mutes needs mute: a list of alert kinds, or "all"')
    severities = {severity.value: severity for severity in Severity}
    return Zone(
        name=name,
        polygons=polygons,
        restricted="zone_entry" in kinds or (limit is None and "mute" not in given),
        max_speed_kn=limit,
        mute=muted,
        severity=_choice("severity", given.get("severity", "warning"), severities),
        ship_types=_ship_types(given.get("ship_types") or "all") - _ship_types(given.get("exempt_ship_types", [])),
        exempt_mmsi=frozenset(_mmsi(item) for item in _items(given.get("exempt_mmsi", []))),
        periods=parse_periods(given.get("hours"), given.get("days")),
        timezone=_timezone(given["timezone"]) if "timezone" in given else None,
    )


def _items(value: Any) -> list[Any]:
    """A list, one value, or text with commas, as an attribute table holds it."""
    if isinstance(value, str):
        return [item.strip() for item in re.split("[,;]", value) if item.strip()]
    return value if isinstance(value, list) else [value]


def _choice(what: str, word: Any, choices: Mapping[str, Any], known: str = "") -> Any:
    for spelling, meaning in choices.items():
        if _plain(word) in (_plain(spelling), f"{_plain(spelling)}s"):
            return meaning
    raise ValueError(f"unknown {what} {word!r:.40}; use {known or ', '.join(dict.fromkeys(choices.values()))}")


def _number(given: Mapping[str, Any], name: str, highest: float) -> float:
    text = str(given[name]).strip()
    if name == "max_speed_kn":
        text = re.sub(r"(?i)\s*(kn|kts?|knots?)$", "", text)
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0.0 < number <= highest:
        raise ValueError(f"{name} must be a number over 0 and up to {highest:.0f}, not {given[name]!r:.40}")
    return number


def _muted(value: Any) -> frozenset[Kind]:
    mutable = {kind.value: kind for kind in Kind if kind not in ABOUT_NO_VESSEL}
    words = ["all"] if value is True else [] if value is False else _items(value)
    kinds = {_choice("alert kind", word, mutable) for word in words if _plain(word) not in ("all", "*")}
    if any(_plain(word) in ("all", "*") for word in words):
        kinds |= set(mutable.values()) - {Kind.DISTRESS}  # only muted by name
    return frozenset(kinds)


def _ship_types(value: Any) -> frozenset[int]:
    codes: set[int] = set()
    for item in _items(value):
        span = re.fullmatch(r"(\d{1,2})(?:\.0)?(?:\s*-\s*(\d{1,2}))?", str(item))
        if span and int(span[1]) <= int(span[2] or span[1]):
            codes.update(range(int(span[1]), int(span[2] or span[1]) + 1))
        else:
            codes.update(_choice("ship type", item, _SHIP_TYPES, f"an AIS code or {', '.join(_SHIP_TYPES)}"))
    return frozenset(codes)


def _mmsi(item: Any) -> int:
    if not (digits := re.fullmatch(r"(\d{1,9})(\.0)?", str(item))):
        raise ValueError(f"{item!r:.40} in exempt_mmsi is not an MMSI")
    return int(digits[1])


def _timezone(name: Any) -> str:
    try:
        return ZoneInfo(str(name).strip()).key
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r:.40} is not a time zone; use a name such as Europe/Paris") from None

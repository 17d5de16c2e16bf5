"""Finds what the columns of a table, or the keys of a JSON object, mean."""

import functools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from schemas.settings.ingest import Column, SpeedUnit
from schemas.units import KNOT_MPS
from service.ingest.formats.dialect import Dialect
from service.ingest.formats.providers import DIALECTS, USUAL

REQUIRED: tuple[Column, ...] = ("mmsi", "time", "lat", "lon")
_OFFSETS: tuple[Column, ...] = ("to_bow_m", "to_stern_m", "to_port_m", "to_starboard_m")
IDENTITY_COLUMNS: tuple[Column, ...] = (
    "ship_type", "length_m", "beam_m", "imo", "name", "call_sign", "destination", "draught_m", *_OFFSETS,
)  # fmt: skip
KNOTS_PER: dict[SpeedUnit, float] = {"knots": 1.0, "tenths": 0.1, "km/h": 1 / (3.6 * KNOT_MPS), "m/s": 1 / KNOT_MPS}

# In lower case without punctuation, the likeliest first.
_USUAL_NAMES: dict[Column, str] = {
    "mmsi": "mmsi mmsinumber mmsino sourcemmsi userid ssvid",
    "time": "basedatetime positiontimestamp lastpositionupdatetimestamp lastknownpositiontimestamp "
    "timestampexternal tagblocktimestamp timestamp datetime msgtime timeposition dtpos postime tstamp time epoch "
    "unixtime utc ts t rxtime receivedat",
    "date": "date",
    "lat": "lat latitude y",
    "lon": "lon longitude long lng x",
    "point": "geometry wkbgeometry geom thegeom wkt point coordinates location position shape",
    "sog_kn": "sog speedoverground speed",
    "cog_deg": "cog courseoverground course",
    "heading_deg": "heading trueheading hdg",
    "rot_deg_min": "rotdegmin rot rateofturn turnrate turn",
    "status": "navigationalstatus navigationstatus navstatus navstat status",
    "message_type": "messagetype msgtype typeofmobile aisclass",
    "second": "second utcsecond utcseconds",
    "repeat": "repeat repeatindicator",
    "name": "vesselname shipname name",
    "call_sign": "callsign",
    "imo": "imo imonumber",
    "ship_type": "vesseltype shiptype shipandcargotype typeandcargo vesseltypecode",
    "length_m": "length loa",
    "beam_m": "beam width breadth",
    "draught_m": "draught draft maximumstaticdraught maxdraught",
    "to_bow_m": "tobow dimensiontobow dimbow dimensiona dimensionsa dima sizea refa referencepointa",
    "to_stern_m": "tostern dimensiontostern dimstern dimensionb dimensionsb dimb sizeb refb referencepointb",
    "to_port_m": "toport dimensiontoport dimport dimensionc dimensionsc dimc sizec refc referencepointc",
    "to_starboard_m": "tostarboard dimensiontostarboard dimstarboard dimensiond dimensionsd dimd sized refd "
    "referencepointd",
    "destination": "destination dest",
    "receiver": "receiver station stationid",
    "text": "text safetytext",
    "sentences": "nmea rawnmea sentence raw",
    "aid_type": "aidtype atontype",
    "off_position": "offposition",
    "virtual": "virtual virtualaid virtualaton",
    "altitude_m": "altitude alt",
}
# Words before a name that say only that it is the vessel's. `station.lat` or `port_name` would be another's.
_OWNER = re.compile(
    r"lastpositionupdate|lastknownposition|lastposition|currentvoyage|standardclassb|staticdata|properties|attributes|navigation|dimensions|metadata|"
    r"position|location|geometry|message|decoded|payload|vessel|voyage|static|report(?:[ab](?=name|ship|call|dim))?|"
    r"ship|data|ais"
)
_SUFFIXES = ("", "utc", "z", "deg", "degrees", "dd", "kn", "kt", "kts", "knots", "m", "metres", "meters", "s", "ms")
_ANGLES = {"rad": math.degrees(1.0), "radians": math.degrees(1.0), "x10": 0.1}
_LENGTHS = {"ft": 0.3048, "feet": 0.3048, "dm": 0.1, "x10": 0.1, "metersx10": 0.1, "cm": 0.01}
_OTHER_UNITS: dict[Column, dict[str, float]] = {
    "sog_kn": dict.fromkeys(("ms", "mps"), KNOTS_PER["m/s"])
    | dict.fromkeys(("kmh", "kph"), KNOTS_PER["km/h"])
    | dict.fromkeys(("x10", "knotsx10"), KNOTS_PER["tenths"])
    | {"mph": 0.44704 / KNOT_MPS},
    "cog_deg": _ANGLES,
    "heading_deg": _ANGLES,
    "length_m": _LENGTHS,
    "beam_m": _LENGTHS,
    "draught_m": _LENGTHS,
}
_LOOKS_LIKE: dict[Column, str] = {
    "mmsi": "mmsi",
    "time": "time|date|zeit|epoch",
    "lat": "(?<!p)lat(?!e|io)|north|breite",
    "lon": "lon|lng|east",
    "sog_kn": "speed|sog|veloc|knots|fahrt",
    "cog_deg": "course|cog(?!n)|bearing|kurs",
    "heading_deg": "heading|hdg",
    "status": "nav.*stat",
    "message_type": "^(msg|message)(id|no|number)$",
    "name": "(ship|vessel|boat).*name",
    "ship_type": "^type(name)?$|(ship|vessel).*(type|categ|group)",
    "length_m": "length",
    "draught_m": "draught|draft",
}
_LONGEST_NAME = 128


@dataclass(frozen=True, eq=False)
class Layout:
    names: tuple[str, ...]
    dialect: Dialect
    places: Mapping[Column, int]
    times: tuple[int, ...]
    """Every column that is named like a time, the likeliest first. Some hold only the second of the fix."""
    scales: Mapping[Column, float]
    tested: tuple[int, ...]
    """The places of the dialect's `when`."""
    has_rivals: bool = False
    """The same names have another layout, for other values."""

    def fits(self, row: Sequence[Any]) -> bool:
        return all(test(row[place]) for place, test in zip(self.tested, self.dialect.when.values(), strict=True))

    @functools.cached_property
    def missing(self) -> list[Column]:
        given = {*self.places, *(("lat", "lon") if "point" in self.places else ())}
        return [column for column in REQUIRED if column not in given]

    @functools.cached_property
    def anonymous(self) -> bool:
        return "mmsi" in self.places and plain(self.names[self.places["mmsi"]]) == (self.dialect.labels or None)

    @functools.cached_property
    def has_identity(self) -> bool:
        return not self.places.keys().isdisjoint(IDENTITY_COLUMNS)

    @functools.cached_property
    def size_scales(self) -> tuple[float, float, float]:
        return self.scales.get("length_m", 1.0), self.scales.get("beam_m", 1.0), self.scales.get("draught_m", 1.0)


class Namer:
    """Gives layouts, with the user's own names and unit before all others."""

    def __init__(self, chosen: Mapping[Column, str], speed_unit: SpeedUnit | None = None) -> None:
        self._chosen, self._speed_unit = tuple(chosen.items()), speed_unit

    def layout(self, names: tuple[str, ...], row: Sequence[Any]) -> Layout:
        layouts = _layouts(names, self._chosen, self._speed_unit)
        return next(layout for layout in layouts if layout.fits(row)) if len(layouts) > 1 else layouts[0]


def unused(layouts: Iterable[Layout]) -> dict[Column, str]:
    """For each field that none of the layouts has, a name that looks like it."""
    layouts = list(layouts)
    given = {column for layout in layouts for column in layout.places}
    given |= {"lat", "lon"} if "point" in given else set()
    given |= {"length_m"} if "to_stern_m" in given else set()
    found: dict[Column, str] = {}
    for layout in layouts:
        taken = {*layout.places.values(), *layout.times}
        for place, name in enumerate(layout.names):
            for column, pattern in _LOOKS_LIKE.items():
                if column not in given and place not in taken and re.search(pattern, plain(name)):
                    found.setdefault(column, name)
    return found


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:_LONGEST_NAME].casefold())


@functools.lru_cache(maxsize=256)
def _layouts(names: tuple[str, ...], chosen: tuple[tuple[Column, str], ...], unit: SpeedUnit | None) -> list[Layout]:
    """Of every dialect that has its marks here, up to the first that asks nothing of the values."""
    stems = _stems(names)
    layouts = []
    for dialect in (*DIALECTS, USUAL):
        if any(stems.keys() >= {*marks.split(), *dialect.when} for marks in dialect.marks.split("|")):
            layouts.append(_layout(names, stems, dialect, dict(chosen), unit))
            if not dialect.when:
                break
    return [replace(layout, has_rivals=len(layouts) > 1) for layout in layouts]


def _stems(names: Sequence[str]) -> dict[str, int]:
    """The place of each name, and of what is left of it without the words for its owner."""
    stems: dict[str, int] = {}
    level = list(enumerate(map(plain, names)))
    while level:
        for place, stem in level:
            stems.setdefault(stem, place)
        level = [(place, stem[owner.end() :]) for place, stem in level if (owner := _OWNER.match(stem))]
    return stems


def _layout(
    names: tuple[str, ...],
    stems: Mapping[str, int],
    dialect: Dialect,
    chosen: Mapping[Column, str],
    unit: SpeedUnit | None,
) -> Layout:
    places: dict[Column, int] = {}
    scales, times = dict(dialect.scales), []
    for column, name in chosen.items():
        if plain(name) in stems:
            places[column] = stems[plain(name)]
    for column, usual in (_USUAL_NAMES | dict(dialect.names)).items():
        found = [] if column in places else list(_spellings(column, usual, stems))
        found = [(place, scale) for place, scale in found if place not in places.values()]
        if found:
            places[column] = found[0][0]
            scales |= {column: found[0][1]} if found[0][1] else {}
        if column == "time":
            times = [place for place, _ in found]
    for letters in ("a b c d", "bow stern port starboard"):  # alone, such a name could mean anything
        if stems.keys() >= set(letters.split()):
            places = {column: stems[name] for column, name in zip(_OFFSETS, letters.split(), strict=True)} | places
    if "time" not in places and "date" in places:
        places["time"] = places.pop("date")
    if dialect is USUAL and "mmsi" in places and ("lat" in places or "point" in places):
        places.pop("sentences", None)  # a user's own values may be corrected, and the sentence only a part
    if unit:
        scales["sog_kn"] = KNOTS_PER[unit]
    times = list(dict.fromkeys(times)) or ([places["time"]] if "time" in places else [])
    return Layout(names, dialect, places, tuple(times), scales, tuple(stems[name] for name in dialect.when))


def _spellings(column: Column, usual: str, stems: Mapping[str, int]) -> Iterator[tuple[int, float | None]]:
    """Each with the scale of the unit that its name ends in."""
    units = _OTHER_UNITS.get(column, {})
    for name in usual.split():
        for suffix in (*_SUFFIXES, *units):
            if name + suffix in stems:
                yield stems[name + suffix], units.get(suffix)

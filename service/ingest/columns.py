"""Finds the columns of a table, or the keys of a JSON object, by their usual names."""

import re
from collections.abc import Mapping, Sequence

from schemas.settings.ingest import Column

REQUIRED: tuple[Column, ...] = ("mmsi", "time", "lat", "lon")
_OFFSETS: tuple[Column, ...] = ("to_bow_m", "to_stern_m", "to_port_m", "to_starboard_m")
IDENTITY_COLUMNS: tuple[Column, ...] = (
    "ship_type", "length_m", "beam_m", "imo", "name", "call_sign", "destination", "draught_m", *_OFFSETS,
)  # fmt: skip

# In lower case without punctuation, the likeliest first.
_USUAL_NAMES: dict[Column, str] = {
    "mmsi": "mmsi mmsinumber mmsino sourcemmsi vesselmmsi shipmmsi userid ssvid",
    "time": "basedatetime timestamp datetime positiontimestamp msgtime timeposition dtpos postime tstamp time "
    "epoch unixtime utc ts t",
    "date": "date",
    "lat": "lat latitude y",
    "lon": "lon longitude long lng x",
    "sog_kn": "sog speedoverground speed",
    "cog_deg": "cog courseoverground course",
    "heading_deg": "heading trueheading hdg",
    "rot_deg_min": "rotdegmin rot rateofturn turnrate turn",
    "status": "navigationalstatus navigationstatus navstatus navstat status",
    "message_type": "messagetype msgtype typeofmobile",
    "name": "vesselname shipname name",
    "call_sign": "callsign",
    "imo": "imo imonumber",
    "ship_type": "vesseltype shiptype shipandcargotype",
    "length_m": "length shiplength loa",
    "beam_m": "beam width breadth shipwidth",
    "draught_m": "draught draft maximumstaticdraught maxdraught",
    "to_bow_m": "tobow dimensiontobow dimbow dimensiona dima sizea refa",
    "to_stern_m": "tostern dimensiontostern dimstern dimensionb dimb sizeb refb",
    "to_port_m": "toport dimensiontoport dimport dimensionc dimc sizec refc",
    "to_starboard_m": "tostarboard dimensiontostarboard dimstarboard dimensiond dimd sized refd",
    "destination": "destination",
    "receiver": "receiver station",
}
_UNITS = ("", "utc", "z", "deg", "degrees", "dd", "kn", "kt", "kts", "knots", "m", "metres", "meters", "s", "ms")


def find_columns(header: Sequence[str], chosen: Mapping[Column, str]) -> dict[Column, int]:
    places = {_plain(name): place for place, name in reversed(list(enumerate(header)))}
    found: dict[Column, int] = {}
    for column, name in chosen.items():
        if _plain(name) in places:
            found[column] = places.pop(_plain(name))
    for column, names in _USUAL_NAMES.items():
        spellings = (name + unit for name in names.split() for unit in _UNITS)
        if column not in found and (usual := next((name for name in spellings if name in places), None)):
            found[column] = places[usual]
    for names in ("a b c d", "bow stern port starboard"):  # alone, such a name could mean anything
        if places.keys() >= set(names.split()):
            found = {column: places[name] for column, name in zip(_OFFSETS, names.split(), strict=True)} | found
    if "time" not in found and "date" in found:
        found["time"] = found.pop("date")
    return found


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())

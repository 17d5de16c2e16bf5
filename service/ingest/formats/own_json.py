"""Writes messages as JSON Lines, such that reading them gives the same rows. `feed` sends tables this way."""

import json
from collections.abc import Iterator, Mapping
from math import isnan
from typing import Any

from schemas.reports import IDENTITY, INOPERATIVE, POSITION, SAFETY_TEXT, STATUS_UNKNOWN, Rows
from service.ingest import safety, stations
from service.ingest.messages import HEARD, IDENTITY_FIELDS, INOPERATIVE_SECOND, STATION

_FIELDS = ["mmsi", "time", "lat", "lon", "sog_kn", "cog_deg", "heading_deg", "turn_deg_min", "turn_known"]
_LABELS = ["status", "message_type", "kind", "receiver", "repeated", "positioning"]


def write_json_lines(rows: Rows, names: Mapping[int, tuple[bytes, bytes]]) -> Iterator[bytes]:
    for place, (values, labels) in enumerate(zip(rows[_FIELDS].tolist(), rows[_LABELS].tolist(), strict=True)):
        mmsi, time, lat, lon, sog, cog, heading, turn, turn_known = values
        status, message_type, kind, receiver, repeated, positioning = labels
        if kind in (HEARD, IDENTITY):
            lat, lon = 91, 181
        line = f'{{"mmsi":{mmsi},"time":{time},"lat":{lat},"lon":{lon}'
        for name, value in (("sog_kn", sog), ("cog_deg", cog), ("heading_deg", heading)):
            if not isnan(value):
                line += f',"{name}":{value:.7g}'
        if turn_known:
            line += f',"rot_deg_min":{turn:g}'
        if status != STATUS_UNKNOWN and kind != STATION:
            line += f',"status":{status}'
        if message_type:
            line += f',"message_type":{message_type}'
        if repeated:
            line += ',"repeat":1'
        if positioning == INOPERATIVE:
            line += f',"second":{INOPERATIVE_SECOND}'
        if station := names.get(receiver, (b"", b""))[1]:
            line += f',"receiver":{json.dumps(station.decode("utf-8", "replace"))}'
        if kind not in (POSITION, HEARD):
            line += "".join(f',"{name}":{json.dumps(known)}' for name, known in _particulars(rows[place]).items())
        yield (line + "}\n").encode()


def _particulars(row: Any) -> dict[str, Any]:
    if row["kind"] == STATION:
        return {name: value for name, value in stations.particulars(row).items() if value is not None}
    if row["message_type"] == SAFETY_TEXT:
        return {"text": safety.text_of(row)}
    known = {name: value for name in IDENTITY_FIELDS if (value := row[name].item())}
    if "draught_dm" in known:
        known["draught_m"] = known.pop("draught_dm") / 10
    return {name: value.decode() if isinstance(value, bytes) else value for name, value in known.items()}

"""The output of `decode`: one JSON object for each position."""

from collections.abc import Iterable, Iterator
from math import isnan, nan

import numpy as np

from schemas.reports import POSITION, Rows
from service.ingest.messages import POSITION_AND_IDENTITY

_FIELDS = ["kind", "mmsi", "time", "lat", "lon", "sog_kn", "cog_deg", "heading_deg", "turn_deg_min", "turn_known"]
_NO_HULL = (nan, nan, nan)


def write_positions(blocks: Iterable[Rows]) -> Iterator[str]:
    """Each with the draught and the antenna's place that its vessel last stated."""
    hulls: dict[int, tuple[float, float, float]] = {}
    for rows in blocks:
        milliseconds = np.round(np.nan_to_num(rows["time"]) * 1000).astype("i8")
        moments = np.datetime_as_string(milliseconds.view("M8[ms]")).tolist()
        stated = rows[["draught_dm", "to_bow_m", "to_port_m"]].tolist()
        lines = []
        for moment, values, (draught_dm, bow, port) in zip(moments, rows[_FIELDS].tolist(), stated, strict=True):
            kind, mmsi, time, lat, lon, sog, cog, heading, turn, turn_known = values
            draught_m, to_bow_m, to_port_m = hulls.get(mmsi, _NO_HULL)
            if kind != POSITION and (draught_dm or bow or port):
                draught_m = draught_dm / 10 or draught_m
                to_bow_m, to_port_m = (bow, port) if bow or port else (to_bow_m, to_port_m)
                hulls[mmsi] = draught_m, to_bow_m, to_port_m
            if kind not in (POSITION, POSITION_AND_IDENTITY):
                continue
            moment = "null" if isnan(time) else f'"{moment.removesuffix(".000")}Z"'
            lines.append(
                f'{{"mmsi":{mmsi},"time":{moment},"lat":{lat},"lon":{lon},'
                f'"sog_kn":{round(sog, 3)},"cog_deg":{round(cog, 3)},"heading_deg":{round(heading, 3)},'
                f'"rot_deg_min":{round(turn, 1) if turn_known else nan},'
                f'"draught_m":{draught_m},"to_bow_m":{to_bow_m},"to_port_m":{to_port_m}}}\n'
            )
        yield "".join(lines).replace(":nan", ":null")

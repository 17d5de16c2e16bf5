"""Invented traffic as NMEA, with alerts all through it, and what an undisturbed run makes of it."""

import functools
import itertools
import json
import operator

import numpy as np
from pyais.encode import encode_dict

from detectors.core.settings import Settings
from detectors.core.storage import pack_model
from detectors.stages.fleet import read_vessel
from schemas.layout import pack_arrays
from schemas.reports import IDENTITY, POSITION
from service.ingest.files import read_reports
from service.ingest.replay import replay
from service.offline.pipeline import Pipeline
from tests.voyages import START, traffic, voyage

HOURS = 7


def busy_day_nmea(hours=HOURS):
    """A lane, which is learned; ships that leave it, stop or go dark; near misses; and pairs on one MMSI."""
    voyages = []
    for number in range(3 * hours - 3):
        start, mmsi = START + 1200 * number, 211_000_000 + 10 * number
        ship = functools.partial(voyage, start=start, interval_s=20.0, length_m=150)
        ending = [(1800, 12, 90), (1800, 12, 150), (1800, 0.8, 150)][number % 3 if number > 8 else 0]
        voyages.append(ship([(1800, 12, 90), ending], mmsi=mmsi))
        west, east = (
            ship([(1800, 12, 90)], mmsi=mmsi + 1, lat=55.5),
            ship([(1800, 12, 0)], mmsi=mmsi + 2, lat=55.45, lon=5.0883),
        )
        twin = (
            ship([(900, 10, 0)], mmsi=mmsi + 3, lat=54.0),
            ship([(900, 10, 0)], mmsi=mmsi + 3, lat=54.3, start=start + 7),
        )
        voyages += [west, east, *twin]
    lines = nmea_of(traffic(*voyages))
    for place in range(100, len(lines), 150):
        lines[place] = lines[place][:-2] + "ZZ"
    return "".join(f"{line}\n" for line in lines).encode()


def nmea_of(reports):
    return [line for row in reports for line in _lines(row)]


def _lines(row):
    message = {"mmsi": int(row["mmsi"])}
    if row["kind"] == IDENTITY:
        message |= {"type": 5, "shipname": row["name"].decode(), "ship_type": 70, "to_bow": int(row["length_m"])}
    elif row["kind"] == POSITION:
        message |= {"type": 1, "status": 0, "lat": row["lat"], "lon": row["lon"], "speed": float(row["sog_kn"])}
        message |= {"course": float(row["cog_deg"]), "heading": int(row["heading_deg"])}
    else:
        return []
    tag = with_checksum(f"c:{int(row['time'])}")
    return [f"\\{tag}\\{sentence}" for sentence in encode_dict(message, sentence_type="VDM")]


def with_checksum(text):
    return f"{text}*{functools.reduce(operator.xor, text.removeprefix('!').encode()):02X}"


class Undisturbed:
    """The file as `scan` sees it, with no server."""

    def __init__(self, path, knowledge=None, **settings):
        self.path, self.settings = path, Settings(**settings)
        self.records = [
            (b"recording", value) for block in replay(path, self.settings, paced=False) for _, value in block
        ]
        self.pipeline, alerts = Pipeline(self.settings, knowledge), []
        for routed in read_reports([path], self.settings):
            alerts += routed.alerts + self.pipeline.process(routed.reports)
        self.events = {(alert.id, alert.revision): json.loads(alert.model_dump_json()) for alert in alerts}
        self.vessels = vessels_in(self.pipeline.vessels.changes())
        self.model = pack_model(self.pipeline.knowledge.after(self.pipeline.areas.unfinished_update()))
        self.open_area_alerts = json.loads(self.pipeline.areas.changes().get(b"episodes") or "{}")

    def portions(self, count):
        edges = np.linspace(0, len(self.records), count + 1).astype(int)
        return [self.records[start:end] for start, end in itertools.pairwise(edges)]


def vessels_in(entries):
    """Each vessel's whole record and open alerts, in a form that can be compared."""
    vessels = {}
    for name, stored in entries.items():
        if name.startswith(b"vessel:") and stored:
            record, alerts = read_vessel(stored, entries)
            vessels[name] = pack_arrays({"record": np.frombuffer(record.data, record.dtype)}, alerts and alerts.dump())
    return vessels

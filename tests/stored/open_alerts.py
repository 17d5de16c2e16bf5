"""Vessels amid incidents at the moment of an upgrade. `python -m tests.stored.open_alerts FOLDER` stores them.

It uses only what 0.1.0 had too, so that it can be run there. Times are in seconds after the upgrade.
"""

import base64
import gzip
import json
import sys
from pathlib import Path

import numpy as np

from schemas.settings import Settings
from service.offline.models import save_model
from service.offline.pipeline import Pipeline
from service.offline.staging.scene import displace
from service.offline.training import train_on
from tests.voyages import START, traffic, voyage

UPGRADE = START + 86_400
ADRIFT, AGROUND, OFF_ROUTE, DISPLACED, SILENT = range(211_000_001, 211_000_006)
CAUSE_ENDS = {ADRIFT: 1800, AGROUND: 1500, OFF_ROUTE: 1680, DISPLACED: 1500}
SILENT_FROM, SILENT_UNTIL = -1800, 1800

LANE = [(2400, 12, 0), (2400, 12, 50)]
SHIP_BERTH, TUG_BERTH = (54.95, 5.0), (54.95, 5.1)
_PASSAGE, _ONWARD = (1200, 12, 0), (2400, 12, 0)
_COASTING = [(60, knots, 0) for knots in (9, 6.5, 4.5, 3, 2, 1)]


def ship(mmsi, legs, start, lon=5.0):
    return voyage(legs, mmsi=mmsi, start=UPGRADE + start, lon=lon, length_m=180)


def reports(*more, hidden_stop_s=2400):
    """Before the upgrade, and after it."""
    adrift = ship(ADRIFT, [_PASSAGE, *_COASTING, (2700, 0.8, 60), _ONWARD], -2460, lon=7.0)
    adrift["heading_deg"] = 0
    aground = ship(AGROUND, [_PASSAGE, (1740, 0, 0), _ONWARD], -1440, lon=8.0)
    off_route = ship(OFF_ROUTE, [(600, 12, 0), (1200, 12, 300), (1200, 12, 60), (600, 12, 0), LANE[1]], -1320)
    displaced = ship(DISPLACED, [(5400, 12, 0)], -2400, lon=9.0)
    since = displaced["time"] - UPGRADE
    displace(displaced, 900.0 * ((since > -600) & (since <= CAUSE_ENDS[DISPLACED])), 0.0)
    stop = [(hidden_stop_s, 0, 0)] if hidden_stop_s else []
    silent = ship(SILENT, [(5700, 12, 0), *stop, (4800 - hidden_stop_s, 12, 0)], -5400 - 1200, lon=10.0)
    silent = silent[(silent["time"] <= UPGRADE + SILENT_FROM) | (silent["time"] >= UPGRADE + SILENT_UNTIL)]
    rows = traffic(adrift, aground, off_route, displaced, silent, *more)
    return np.split(rows, [np.searchsorted(rows["time"], UPGRADE)])


def main(folder):
    scatter = np.random.default_rng(0).normal(0, 0.0006, 20)
    lane = [
        voyage(LANE, mmsi=244_000_000 + n, start=START + 600 * n, lon=5.0 + aside) for n, aside in enumerate(scatter)
    ]
    lying = [
        voyage([(3600, 0, 0)], mmsi=245_000_000 + ship_type, lat=lat, lon=lon, ship_type=ship_type)
        for ship_type, (lat, lon) in ((70, SHIP_BERTH), (52, TUG_BERTH))
    ]
    model = train_on([traffic(*lane, *lying)], Settings())
    save_model(model, folder / "model.wakewatch")
    pipeline = Pipeline(Settings(learning={"frozen": True}), model)
    alerts = {alert.id: alert.model_dump(mode="json") for alert in pipeline.process(reports()[0])}
    entries = {name.decode(): base64.b64encode(value).decode() for name, value in pipeline.vessels.changes().items()}
    stored = {"entries": entries, "alerts": [alert for alert in alerts.values() if alert["state"] != "cleared"]}
    (folder / "vessels.json.gz").write_bytes(gzip.compress(json.dumps(stored).encode(), mtime=0))
    for alert in stored["alerts"]:
        print(alert["mmsi"], alert["kind"], alert["severity"], alert["summary"])


if __name__ == "__main__":
    main(Path(sys.argv[1]))

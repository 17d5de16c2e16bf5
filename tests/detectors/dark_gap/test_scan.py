import json
import subprocess
import sys

import pytest

from detectors.alerts.episodes import utc
from tests.silences import FIRST_REGION, SECOND_REGION, ou_voyage

DRIFT = [(6, None, True), (14, (-0.2, 0.1), False), (0.5, None, False), (1, None, True)]
HARMLESS_THEN_DEVIATION = [
    (24, None, True),
    (20, None, False),
    (12, None, True),
    (30, (2.0, -4.0), False),
    (54, (0.1, 0.1), False),
    (36, (2.0, 4.0), False),
    (3, None, False),
    (1, None, True),
]


@pytest.mark.parametrize(
    ("region", "legs", "silence"),
    [(FIRST_REGION, DRIFT, "14.6 h"), (SECOND_REGION, HARMLESS_THEN_DEVIATION, "5.1 days")],
)
def test_scan_gives_the_papers_verdicts_on_a_lone_ship(tmp_path, region, legs, silence):
    rows = ou_voyage(region, legs, lat=-40.0, lon=178.0)[["time", "lat", "lon", "sog_kn", "cog_deg"]].tolist()
    lines = (
        f"351000001,{utc(time):%Y-%m-%dT%H:%M:%S},{lat:.5f},{lon:.5f},{sog:.1f},{cog:.1f}"
        for time, lat, lon, sog, cog in rows
    )
    track = tmp_path / "track.csv"
    track.write_text("\n".join(["MMSI,BaseDateTime,LAT,LON,SOG,COG", *lines]))
    scan = subprocess.run([sys.executable, "-m", "service", "scan", track], capture_output=True, text=True, check=True)
    events = [json.loads(line) for line in scan.stdout.splitlines()]
    (alert,) = {event["id"]: event for event in events if event["kind"] == "dark_deviation"}.values()
    assert alert["severity"] == "warning"
    assert f"after {silence} of silence" in alert["summary"]

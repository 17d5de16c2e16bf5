import gzip
import json
import subprocess
import sys
from pathlib import Path

from tests.service.ingest.traffic import SHIP, position, sentence


def decode(*arguments, stdin=b""):
    command = [sys.executable, "-m", "service", "decode", *arguments]
    return subprocess.run(command, input=stdin, capture_output=True, cwd=Path(__file__).parents[3])


def test_it_prints_null_for_what_is_unknown_and_reads_its_own_output():
    log = f"{sentence(position(sog=102.3, cog=45.1))}\n2020-09-13 14:26:40.5, {sentence(position(heading=511))}\nnoise"
    result = decode("-", "--timezone", "Europe/Paris", stdin=gzip.compress(log.encode()))
    ship = {"mmsi": SHIP, "lat": 55.5, "lon": 11.25, "rot_deg_min": 0}
    ship |= dict.fromkeys(("draught_m", "to_bow_m", "to_port_m"))
    assert [json.loads(line) for line in result.stdout.splitlines()] == [
        ship | {"time": None, "sog_kn": None, "cog_deg": 45.1, "heading_deg": 44},
        ship | {"time": "2020-09-13T12:26:40.500Z", "sog_kn": 10, "cog_deg": 45, "heading_deg": None},
    ]
    assert (result.returncode, result.stderr) == (0, b"3 lines: 2 positions, 0 skipped, 1 rejected (1 not_ais)\n")
    assert decode("-", stdin=result.stdout).stdout == result.stdout


def test_options_settle_an_unusual_table():
    table = f"mmsi;Zeit;lat;lon\n{SHIP};01/02/2024 10:00;55,5;11,25\n".encode()
    refused = decode("-", "--column", "time=Zeit", stdin=table)
    assert (refused.returncode, len(refused.stderr.splitlines())) == (2, 1)
    result = decode("-", "--column", "time=Zeit", "--date-order", "day-first", stdin=table)
    assert json.loads(result.stdout)["time"] == "2024-02-01T10:00:00Z"

"""Real accidents, from the files as they are, with no model."""

import json
import subprocess
import sys

import pytest

from tests.real_data import real_data


@pytest.mark.parametrize(
    ("name", "onset", "deadline"),
    [("golden-ray.csv", "05:37:00", "05:41:30"), ("wakashio.csv", "15:24:00", "15:28:50")],
)
def test_scan_warns_of_the_sudden_stop_in_time(name, onset, deadline):
    command = [sys.executable, "-m", "service", "scan", real_data(f"casualties/{name}")]
    events = map(json.loads, subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines())
    times = [each["time"] for each in events if each["kind"] == "sudden_stop" and each["severity"] != "info"]
    assert times, "no sudden_stop asked for attention"
    assert onset < times[0][11:19] <= deadline

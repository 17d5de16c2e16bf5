"""Small invented files, each a kind of input that once went wrong. expected.json gives each one's command and result.

| Key | Meaning |
|---|---|
| `reports`, `first`, `last_time`, `step_s` | What `decode` prints: how many, the first, the last time, the spacing |
| `must`, `must_any`, `must_not` | Kinds among the warnings and alarms: all of them, one of them, none of them |
| `max_severity` | `info`: no warning or alarm at all |
| `rejected` | How many lines may be rejected |
"""

import contextlib
import itertools
import json
import re
from datetime import datetime
from pathlib import Path

import pytest
from typer.testing import CliRunner

from service.cli.main import app

FILES = Path(__file__).parent / "files"
CASES = json.loads((Path(__file__).parent / "expected.json").read_text())


def cases_of(group):
    names = [name for name, case in CASES.items() if case["group"] == group]
    assert names
    return names


def check(name):
    case = CASES[name]
    with contextlib.chdir(FILES):
        result = CliRunner().invoke(app, case["args"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    printed = [json.loads(line) for line in result.stdout.splitlines()]
    (_check_reports if case["args"][0] == "decode" else _check_alerts)(case, printed)
    if "rejected" in case:
        counted = "".join(re.findall(r"Rejected lines: .*|[\d,]+ rejected", result.stderr)).replace(",", "")
        assert sum(map(int, re.findall(r"\d+", counted))) <= case["rejected"], result.stderr


def _check_reports(case, reports):
    assert len(reports) == case["reports"]
    for field, value in case.get("first", {}).items():
        assert reports[0][field] == (pytest.approx(value, abs=1e-5) if isinstance(value, float) else value), field
    if "last_time" in case:
        assert reports[-1]["time"] == case["last_time"]
    if "step_s" in case:
        times = [datetime.fromisoformat(report["time"]).timestamp() for report in reports]
        assert {later - earlier for earlier, later in itertools.pairwise(times)} == {case["step_s"]}


def _check_alerts(case, events):
    kinds = {event["kind"] for event in events if event["severity"] != "info"}
    assert kinds >= set(case.get("must", ()))
    assert not kinds & set(case.get("must_not", ()))
    if "must_any" in case:
        assert kinds & set(case["must_any"])
    if case.get("max_severity") == "info":
        assert not kinds

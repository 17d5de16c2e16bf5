"""Adds a detector to a copy of the product, as a developer would."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
MODULE = """
import numpy as np
from pydantic import Field

from detectors.core.detector import WARNING, Detector, Explanation
from schemas.alerts import Kind
from schemas.settings.section import DetectorSection


class FarNorthSettings(DetectorSection):
    limit_deg: float = Field(80.0, description="Where the ice begins")


def _run(step):
    readings = step.batch.readings
    readings["score"], readings["severity"] = np.where(step.batch.fixes["lat"] > step.section.limit_deg, 2, 0), WARNING


DETECTOR = Detector(
    name="far_north",
    kind=Kind.FAR_NORTH,
    run=_run,
    explain=lambda finding: Explanation(f"North of {finding.section.limit_deg:.0f}"),
    settings=FarNorthSettings,
)
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    edited, copy = tmp_path_factory.mktemp("edited"), tmp_path_factory.mktemp("copy")
    # Kernels are cached by the sources beside them. No kernel reads the list of kinds, so the edited one lies apart.
    for package, folder in (("schemas", edited), ("schemas", copy), ("detectors", copy), ("service", copy)):
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("data"))
    (copy / "detectors" / "rules" / "far_north.py").write_text(MODULE)
    kinds, end_of_list = edited / "schemas" / "alerts.py", "\n    @property\n    def bit("
    kinds.write_text(kinds.read_text().replace(end_of_list, f'    FAR_NORTH = "far_north"\n{end_of_list}'))
    rows = (f"211000001,2024-01-01T00:{minute:02}:00,{70 + minute / 300},5.0,12.0,0.0" for minute in range(10))
    (edited / "track.csv").write_text("\n".join(["MMSI,BaseDateTime,LAT,LON,SOG,COG", *rows]))
    (edited / "ice.toml").write_text("[far_north]\nlimit_deg = 60")

    def run(*arguments, **variables):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (edited, copy)))} | variables
        return subprocess.check_output([sys.executable, "-m", *arguments], cwd=edited, env=environment, text=True)

    return run


def test_a_new_detector_is_run_with_its_own_settings(run):
    scan = "service", "scan", "track.csv"
    assert run(*scan) == ""
    (alert,) = map(json.loads, run(*scan, "--config", "ice.toml").splitlines())
    assert (alert["kind"], alert["severity"], alert["summary"]) == ("far_north", "warning", "North of 60")
    assert run(*scan, "--config", "ice.toml", WAKEWATCH_FAR_NORTH__ENABLED="false") == ""


def test_its_settings_are_documented(run):
    assert "| `far_north.limit_deg` | `80.0` | Where the ice begins |" in run("service.settings_page")

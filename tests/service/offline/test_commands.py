import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from detectors.alerts.budget import CALIBRATED, caution_for, thresholds_for
from detectors.alerts.calibration import reference_for
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.core.storage import pack_model
from detectors.tracking.ships import SHIP
from schemas.alerts import Alert
from schemas.evaluation import Evaluation
from service.offline.models import load_model
from service.offline.training import train
from tests.real_data import real_data
from tests.voyages import START, voyage

PARIS = ("--timezone", "Europe/Paris")


def wakewatch(*arguments):
    command = [sys.executable, "-m", "service", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[3], check=False)


def write_table(path, ships):
    rows = [f"{row['mmsi']},{row['time']},{row['lat']},{row['lon']},{row['sog_kn']},{row['cog_deg']}" for row in ships]
    path.write_text("\n".join(["MMSI,Time,LAT,LON,SOG,COG", *rows]))


@pytest.fixture(scope="module")
def vernon_model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "vernon.model"
    result = wakewatch("train", real_data("vernon/ais_vernon_20160331.log.gz"), "--out", path, *PARIS)
    assert result.returncode == 0, result.stderr
    assert "Area: 49.1N 1.5E" in result.stdout
    assert "Calibration:" in result.stdout
    return path


def test_training_is_repeatable(vernon_model):
    again = train([real_data("vernon/ais_vernon_20160331.log.gz")], Settings(timezone="Europe/Paris"))
    assert pack_model(again) == pack_model(load_model(vernon_model))


def test_scan_writes_alerts_to_stdout_and_its_summary_to_stderr(tmp_path):
    ships = [*voyage([(3600, 12, 90)])[1:], *voyage([(1200, 8, 10)], lat=55.1, start=START + 600)[1:]]
    write_table(tmp_path / "twins.csv", ships)
    result = wakewatch("scan", tmp_path / "twins.csv")
    assert result.returncode == 0
    alerts = [Alert.model_validate_json(line) for line in result.stdout.splitlines()]
    assert (alerts[-1].kind, alerts[-1].state) == ("identity_conflict", "cleared")
    assert "Warnings and alarms: 1 identity_conflict" in result.stderr


def test_evaluate_prints_a_table_and_writes_json_and_a_self_contained_page(vernon_model, tmp_path):
    later, outputs = real_data("vernon/ais_vernon_20160404.log.gz"), (tmp_path / "r.json", tmp_path / "r.html")
    options = ("--count", 4, "--json", outputs[0], "--html", outputs[1])
    result = wakewatch("evaluate", later, "--model", vernon_model, *options, *PARIS)
    assert result.returncode == 0, result.stderr
    evaluation = Evaluation(**json.loads(outputs[0].read_text()))
    assert all(case.case in result.stdout for case in evaluation.cases)
    # The river is too narrow for a one-way lane, and too quiet for missing ships to show.
    assert {case.case for case in evaluation.cases if case.staged < 4} <= {"wrong_way", "quiet_lane"}
    assert evaluation.plain_load.hours_under_way == evaluation.load.hours_under_way
    assert sum(case.flagged for case in evaluation.cases if not case.harmless) >= 21
    assert evaluation.load.hours_under_way == pytest.approx(30, abs=2)
    page = outputs[1].read_text()
    assert page.count("<svg") >= 10
    assert not any(reference in page for reference in ("src=", "href=", "url("))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["scan", "absent.log"], "absent.log"),
        (["scan", "README.md", "--model", "README.md"], "not a Wakewatch model"),
        (["scan", "README.md", "--timezone", "Nowhere"], "not a time zone"),
        (["train", "README.md", "--out", "absent/x.model"], "no folder absent"),
        (["train", "README.md", "--out", "README.md"], "also an input"),
    ],
)
def test_unusable_input_gives_one_line_and_status_2(arguments, cause):
    result = wakewatch(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1


def ship_thresholds(budget=None, **about):
    settings = Settings() if budget is None else Settings(alert_budget=budget)
    by_detector = thresholds_for(settings, Knowledge(about={"areas": [], **about}))
    return np.array([by_detector[detector.name][SHIP] for detector in CALIBRATED])


def test_a_budget_given_to_train_applies_until_another_is_set():
    quiet = Knowledge(about={"alert_budget": 3.0})
    assert caution_for(Settings(), quiet) == caution_for(Settings(alert_budget=3), Knowledge()) > 1.2
    assert caution_for(Settings(alert_budget=5), quiet) == caution_for(Settings(), Knowledge())
    assert (ship_thresholds(alert_budget=3.0) == ship_thresholds(3)).all()
    assert (ship_thresholds(5, alert_budget=3.0) == ship_thresholds()).all()


def test_thresholds_rise_with_a_smaller_budget_and_with_noisier_traffic():
    assert np.isfinite(ship_thresholds()).all(), "run python -m benchmarks.calibration"
    assert (np.diff([ship_thresholds(budget) for budget in (15, 5, 2)], axis=0) > 0).all()
    usual = {detector.name: reference_for(detector.name, True) for detector in CALIBRATED}
    noisier = {name: {"hours": peaks.hours / 5, "by_class": peaks.by_class} for name, peaks in usual.items()}
    assert (ship_thresholds(peaks=noisier) > ship_thresholds()).all()


def test_alerts_are_utf_8_in_any_locale(tmp_path, monkeypatch):
    ship = voyage([(1800, 14, 90), (900, 14, 180)])[1:]
    write_table(tmp_path / "turn.csv", ship)
    for name, value in (("LC_ALL", "C"), ("PYTHONCOERCECLOCALE", "0"), ("PYTHONUTF8", "0")):
        monkeypatch.setenv(name, value)
    result = wakewatch("scan", tmp_path / "turn.csv")
    assert result.returncode == 0, result.stderr
    assert "° to starboard" in result.stdout

import subprocess
import sys

import pytest

from schemas.errors import UnusableInput
from schemas.settings import Settings
from schemas.settings.section import Section, retired
from service.config import load_settings


def test_flags_win_over_the_environment_and_that_over_the_file(tmp_path, monkeypatch):
    config = tmp_path / "wakewatch.toml"
    config.write_text('alert_budget = 3\ntimezone = "Asia/Tokyo"\n[tracking]\nmax_vessels = 5\nforget_after_days = 2')
    monkeypatch.setenv("WAKEWATCH_TRACKING__MAX_VESSELS", "7")
    monkeypatch.setenv("WAKEWATCH_TIMEZONE", "Europe/Oslo")
    settings = load_settings(config, timezone="Europe/Paris", alert_budget=None)
    assert (settings.alert_budget, settings.timezone) == (3, "Europe/Paris")
    assert (settings.tracking.max_vessels, settings.tracking.forget_after_days) == (7, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("alert_budget = -1", "bad setting alert_budget"),
        ("[tracking]\nmax_vesels = 1", "unknown setting tracking.max_vesels"),
        ('timezone = "Mars/Olympus"', "not a time zone"),
        ("alert_budget =", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, cause):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(UnusableInput, match=cause):
        load_settings(tmp_path / "bad.toml")


def test_a_misspelt_variable_is_pointed_out(monkeypatch, caplog):
    for name in ("WAKEWATCH_ZONES_FILE", "WAKEWATCH_ALERT_BUDGET", "WAKEWATCH_API__PORT", "WAKEWATCH_SERVICE_HOST"):
        monkeypatch.setenv(name, "4")
    load_settings()
    assert caplog.messages == [
        "WAKEWATCH_ZONES_FILE is not a setting, and is ignored. Did you mean WAKEWATCH_ZONES__FILE?"
    ]


def test_a_retired_setting_is_accepted_with_one_notice(monkeypatch, caplog):
    class Old(Section):
        limit: float = retired(1.0, "Set `alert_budget` instead.")

    class WithOld(Settings):
        old: Old = Old()

    monkeypatch.setattr("detectors.core.settings.Settings", WithOld)
    load_settings()
    monkeypatch.setenv("WAKEWATCH_OLD__LIMIT", "2")
    assert load_settings().old.limit == 2
    assert caplog.messages == ["Setting old.limit: No longer used. Set `alert_budget` instead."]


def test_the_command_line_and_input_settings_load_without_the_compiler():
    code = "import sys, service.cli.main, service.config as c; c.load_input_settings(); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("given", "hosts"),
    [("vts.example", ("vts.example",)), ("2024", ("2024",)), ("a,b", ("a,b",)), (' ["a", "b"]', ("a", "b"))],
)
def test_a_list_may_be_one_plain_value(monkeypatch, given, hosts):
    monkeypatch.setenv("WAKEWATCH_API__ALLOWED_HOSTS", given)
    monkeypatch.setenv("WAKEWATCH_CHART", "charts/port.zip")
    settings = load_settings()
    assert (settings.api.allowed_hosts, [str(path) for path in settings.chart]) == (hosts, ["charts/port.zip"])


@pytest.mark.parametrize(
    ("variable", "value", "advice"),
    [("WAKEWATCH_API__OVERLAYS", "[s3cret.json]", "JSON list"), ("WAKEWATCH_API__READ_TOKENS", "s3cret-token", "JSON")],
)
def test_bad_json_names_its_variable_but_not_its_value(monkeypatch, variable, value, advice):
    monkeypatch.setenv(variable, value)
    with pytest.raises(UnusableInput, match=f"{variable}: give .*{advice}") as refusal:
        load_settings()
    assert "s3cret" not in str(refusal.value)


def test_a_token_of_digits_stays_text(monkeypatch):
    monkeypatch.setenv("WAKEWATCH_API__READ_TOKENS__DESK", "1234567890")
    assert load_settings().api.read_tokens["desk"].get_secret_value() == "1234567890"

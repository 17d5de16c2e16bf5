import re

import pytest
from typer.testing import CliRunner

from schemas.settings import DEFAULT_ALERT_BUDGET
from service.cli.main import app

COMMANDS = [command.callback.__name__ for command in app.registered_commands]


def help_of(*command):
    result = CliRunner().invoke(app, [*command, "--help"])
    assert result.exit_code == 0
    return " ".join(result.output.split())


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_shows_no_python_types(command):
    assert re.findall(r"<\w[^>]*>|\{\w+\.*\}|list\[", help_of(*command)) == []


def test_help_names_values_and_the_true_default_budget():
    text = help_of("scan")
    assert "[OPTIONS] FILE... " in text and "--model PATH" in text and "--alert-budget NUMBER" in text
    assert f"the model's, or {DEFAULT_ALERT_BUDGET:g}." in text

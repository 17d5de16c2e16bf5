"""Gathers the settings from flags, the environment and a TOML file."""

import difflib
import logging
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from schemas.settings.section import Section

_PREFIX = "WAKEWATCH_"
# The last two are what Kubernetes sets for a Service named wakewatch.
_NOT_SETTINGS = ("CONFIG", "TEST_", "PORT", "SERVICE_")


class _Environment(Settings, BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_nested_delimiter="__", env_ignore_empty=True)


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """A flag that is None was not given. A section's flags come as a dict: `api={"port": 80}`."""
    _warn_of_unknown_variables()
    try:
        environment = EnvSettingsSource(_Environment)()
        return Settings.model_validate(_overlay(_overlay(_read_toml(config), environment), flags))
    except SettingsError as error:
        raise UnusableInput(f"bad setting in the environment: {error}") from None
    except ValidationError as error:
        raise UnusableInput("; ".join(_explain(problem) for problem in error.errors())) from None


def _warn_of_unknown_variables() -> None:
    for variable in os.environ:
        name = variable.upper().removeprefix(_PREFIX)
        is_ours = name != variable.upper() and not name.startswith(_NOT_SETTINGS)
        if is_ours and name.partition("__")[0].lower() not in Settings.model_fields:
            nearest = difflib.get_close_matches(name, list(_variable_names()), 1)
            hint = f" Did you mean {_PREFIX}{nearest[0]}?" if nearest else ""
            logging.getLogger("wakewatch").warning("%s is not a setting, and is ignored.%s", variable, hint)


def _variable_names() -> Iterator[str]:
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, Section):
            yield from (f"{name}__{inner}".upper() for inner in type(field.default).model_fields)
        else:
            yield name.upper()


def _read_toml(path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise UnusableInput(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UnusableInput(f"{path} is not UTF-8, which TOML requires") from None
    except tomllib.TOMLDecodeError as error:
        raise UnusableInput(f"{path} is not valid TOML: {error}") from None


def _overlay(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in top.items():
        if isinstance(value, dict) and isinstance(below := merged.get(key, {}), dict):
            merged[key] = _overlay(below, value)
        elif value is not None:
            merged[key] = value
    return merged


def _explain(problem: Any) -> str:
    # The value is left out, because it may be a secret.
    name = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"unknown setting {name}"
    return f"bad setting {name}: {problem['msg'].removeprefix('Value error, ')}"

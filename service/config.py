"""Gathers the settings from flags, the environment and a TOML file."""

import difflib
import json
import logging
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

from schemas.errors import UnusableInput
from schemas.settings import Settings
from schemas.settings.section import RETIRED, Section

_PREFIX = "WAKEWATCH_"
# The last two are what Kubernetes sets for a Service named wakewatch.
_NOT_SETTINGS = ("CONFIG", "TEST_", "PORT", "SERVICE_")
_log = logging.getLogger("wakewatch")


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """A flag that is None was not given. A section's flags come as a dict: `api={"port": 80}`."""
    from detectors.core import settings  # imports every detector, which is slow

    return _load(settings.Settings, config, flags)


def load_input_settings(config: Path | None = None, **flags: Any) -> Settings:
    """For a command that runs no detector. It imports them only if there are settings of theirs to check."""
    named = {*_read_toml(config), *_variables().values()}
    return _load(Settings, config, flags) if named <= set(Settings.model_fields) else load_settings(config, **flags)


class _Environment(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: FieldInfo | None, value: Any) -> Any:
        """A list may be one plain value. It is not split at commas, which paths and URLs can hold."""
        if field is None:  # an entry of a table, such as a token, which is text even if it looks like JSON
            return value
        is_list = get_origin(field.annotation) in (tuple, list, frozenset)
        if is_list and not value.lstrip().startswith(("[", "{")):
            return [value]
        try:
            decoded = json.loads(value)
        except ValueError:
            if not (is_list or get_origin(field.annotation) is dict or isinstance(field.default, Section)):
                raise
            variable = next((name for name in _variables() if os.environ[name] == value), field_name)
            form = (
                'one plain value, or a JSON list such as ["a", "b"]' if is_list else 'JSON, such as {"name": "value"}'
            )
            raise UnusableInput(f"bad setting {variable}: give {form}") from None
        return [decoded] if is_list and isinstance(decoded, dict) else decoded


def _load(kind: type[Settings], config: Path | None, flags: dict[str, Any]) -> Settings:
    _warn_of_unknown_variables(kind)
    readable = type("Environment", (kind, BaseSettings), {"__module__": __name__})
    try:
        environment = _Environment(readable, env_prefix=_PREFIX, env_nested_delimiter="__", env_ignore_empty=True)()
        settings = kind.model_validate(_overlay(_overlay(_read_toml(config), environment), flags))
    except SettingsError as error:
        raise UnusableInput(f"bad setting in the environment: {error}") from None
    except ValidationError as error:
        raise UnusableInput("; ".join(_explain(problem) for problem in error.errors())) from None
    _warn_of_retired(settings)
    return settings


def _warn_of_retired(section: Section, path: str = "") -> None:
    for name, field in type(section).model_fields.items():
        if isinstance(value := getattr(section, name), Section):
            _warn_of_retired(value, f"{path}{name}.")
        elif name in section.model_fields_set and (field.description or "").startswith(RETIRED):
            _log.warning("Setting %s%s: %s", path, name, field.description)


def _variables() -> dict[str, str]:
    """Our environment variables, each with the section or general setting that it names."""
    names = {each: each.upper().removeprefix(_PREFIX) for each in os.environ if each.upper().startswith(_PREFIX)}
    return {each: name.partition("__")[0].lower() for each, name in names.items() if not name.startswith(_NOT_SETTINGS)}


def _warn_of_unknown_variables(kind: type[Settings]) -> None:
    for variable, name in _variables().items():
        if name not in kind.model_fields:
            nearest = difflib.get_close_matches(variable.upper().removeprefix(_PREFIX), list(_variable_names(kind)), 1)
            hint = f" Did you mean {_PREFIX}{nearest[0]}?" if nearest else ""
            _log.warning("%s is not a setting, and is ignored.%s", variable, hint)


def _variable_names(kind: type[Settings]) -> Iterator[str]:
    for name, field in kind.model_fields.items():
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

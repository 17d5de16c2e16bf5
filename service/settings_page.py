"""Writes the reference of all settings from their definitions: `python -m service.settings_page > docs/settings.md`."""

from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

from detectors.core.settings import Settings
from schemas.settings.section import DetectorSection, Section

_EXEMPTION = "exempt_ship_types"
_INTRODUCTION = """# Settings

A flag wins over an environment variable, and that over the TOML file named by `--config` or `WAKEWATCH_CONFIG`. A
variable is `WAKEWATCH_`, the section, two underscores and the name, and a list is JSON or one plain value.

```toml
alert_budget = 5          # WAKEWATCH_ALERT_BUDGET=5

[learning]
frozen = true             # WAKEWATCH_LEARNING__FROZEN=true
```

`python -m service.settings_page` generates this page.
"""


def settings_page() -> str:
    defaults = Settings()
    sections = {name: value for name, value in defaults if isinstance(value, Section)}
    detectors = {name: value for name, value in sections.items() if isinstance(value, DetectorSection)}
    parts = [_INTRODUCTION, f"## General\n\n{_table(_rows(defaults))}"]
    parts += [f"## [{name}]\n\n{_table(_rows(value))}" for name, value in sections.items() if name not in detectors]
    names = ", ".join(f"`{name}`" + "†" * hasattr(value, _EXEMPTION) for name, value in detectors.items())
    rows = (row for name, value in detectors.items() for row in _rows(value, f"{name}."))
    parts.append(
        f"## Detectors\n\n`enabled = false` switches one off: {names}. Those marked † take "
        f"`{_EXEMPTION}`, a list of AIS ship types to leave alone.\n\n{_table(rows)}"
    )
    return "\n".join(parts)


def _table(rows: Iterator[str]) -> str:
    return "| Name | Default | Meaning |\n|---|---|---|\n" + "".join(rows)


def _rows(section: Section, prefix: str = "") -> Iterator[str]:
    for name, field in type(section).model_fields.items():
        if field.description and name != _EXEMPTION:
            yield f"| `{prefix}{name}` | {_shown(getattr(section, name))} | {field.description.replace('|', '/')} |\n"


def _shown(value: Any) -> str:
    return "" if value in (None, (), [], {}) else f"`{to_json(value).decode()}`"


if __name__ == "__main__":
    print(settings_page(), end="")

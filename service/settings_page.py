"""Writes the reference of all settings from their definitions: `python -m service.settings_page > docs/settings.md`."""

from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

from detectors.core.settings import Settings
from schemas.settings.section import DetectorSection, Section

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
    switches = ", ".join(f"`{name}`" for name, value in sections.items() if isinstance(value, DetectorSection))
    parts = [_INTRODUCTION, f"`enabled = false` switches a detector off, in each of {switches}.\n"]
    for title, section in {"General": defaults, **{f"[{name}]": value for name, value in sections.items()}}.items():
        if rows := "".join(_rows(section)):
            parts.append(f"## {title}\n\n| Name | Default | Meaning |\n|---|---|---|\n{rows}")
    return "\n".join(parts)


def _rows(section: Section) -> Iterator[str]:
    for name, field in type(section).model_fields.items():
        if field.description:
            yield f"| `{name}` | {_shown(getattr(section, name))} | {field.description.replace('|', '/')} |\n"


def _shown(value: Any) -> str:
    return "" if value in (None, (), [], {}) else f"`{to_json(value).decode()}`"


if __name__ == "__main__":
    print(settings_page(), end="")

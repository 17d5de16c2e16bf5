"""The base of every group of settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

RETIRED = "No longer used."


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class DetectorSection(Section):
    enabled: bool = True


def retired(default: Any, instead: str) -> Any:
    """A setting that is still accepted but has no effect. `instead` is a sentence that says what replaced it."""
    return Field(default, description=f"{RETIRED} {instead}")

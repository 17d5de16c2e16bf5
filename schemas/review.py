"""The summary of past alerts, and what it proposes."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from schemas.actions import Judgement
from schemas.alerts import Kind


class Tally(BaseModel):
    alerts: int
    verdicts: dict[str, int] = Field(description="How many are `real`, `false`, `unsure` and `none`")
    acknowledged: int
    median_to_acknowledge_s: float | None = Field(description="By the wall clock, from reaching its last severity")
    longest_to_acknowledge_s: float | None


class KindTally(Tally):
    kind: Kind


class PlaceTally(Tally):
    """Alerts raised within a mile of one spot."""

    lat: float
    lon: float
    zone: str | None = Field(description="A zone that holds the spot: untrusted text")
    kinds: list[Kind] = Field(description="The commonest first")


class HiddenAlert(BaseModel):
    id: str
    time: datetime = Field(description="When it was raised")
    mmsi: int | None
    name: str | None
    summary: str
    verdict: Judgement | None


class Proposal(BaseModel):
    """Nothing changes until a person accepts it."""

    kind: Kind
    reason: str
    zone: dict[str, Any] | None = Field(None, description="A mute zone, to PUT at /v1/zones/{its id}")
    setting: str | None = Field(None, description="Or a line for the settings file")
    would_hide: list[HiddenAlert] = Field(description="Of the alerts summarised, whatever their verdicts")


class Summary(Tally):
    by_kind: list[KindTally] = Field(description="The commonest first, like the places")
    by_place: list[PlaceTally]
    proposals: list[Proposal]
    truncated: bool = Field(description="There were too many alerts, and only the newest are counted")

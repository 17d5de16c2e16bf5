"""What `wakewatch evaluate --json` writes."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from schemas.alerts import Alert, Kind


class Trial(BaseModel):
    """One staged incident or harmless case."""

    case: str
    mmsi: int = Field(description="0 in a case about an area")
    onset: datetime
    size: float
    delay_s: float | None = Field(description="To the first warning, from the onset or the reappearance; null if none")
    kinds: list[Kind] = Field(description="The kinds that its warnings had")
    detectors: list[str]
    alerts: int = Field(description="Distinct warnings that it caused")
    plain_delay_s: float | None = Field(default=None, description="As `delay_s`, for the two plain rules")
    possible_notice_s: float | None = Field(
        default=None, description="From when contact was set in train, to contact; null in a case with no contact"
    )
    notice_s: float | None = Field(
        default=None, description="From the first warning to contact; null if none came first"
    )


class CaseResult(BaseModel):
    case: str
    harmless: bool
    size_unit: str
    staged: int
    flagged: int
    rate: float | None
    rate_low: float | None = Field(description="With `rate_high`, Wilson's 95% interval")
    rate_high: float | None
    median_delay_s: float | None
    alerts_per_flagged: float | None
    plain_flagged: int = Field(default=0, description="With the next two, what the two plain rules make of the trials")
    plain_rate: float | None = None
    plain_median_delay_s: float | None = None
    foreseeable: int = Field(default=0, description="Trials whose contact was set in train 2 minutes or more before it")
    warned_in_time: int = Field(default=0, description="Of those, the ones with a notice of 2 minutes or more")
    in_time_rate: float | None = None
    median_notice_s: float | None = Field(default=None, description="Of all trials that were warned before contact")


class Load(BaseModel):
    """Distinct alerts that reached warning or alarm on the untouched traffic, and that the budget governs."""

    hours_under_way: float
    alerts: int
    per_1000_hours: float | None
    per_1000_hours_low: float | None = Field(description="With the next, the exact Poisson 95% interval")
    per_1000_hours_high: float | None
    by_kind: dict[Kind, int]
    outside_budget: dict[Kind, int] = Field(
        default_factory=dict, description="Matters of fact, such as zone alerts, which the figures above leave out"
    )


class Evaluation(BaseModel):
    schema_version: Literal[1] = 1
    seed: int
    alert_budget: float
    ships_have_types: bool = Field(description="If not, incidents are staged on vessels of every kind")
    load: Load
    plain_load: Load | None = Field(default=None, description="Of the two plain rules, over the same hours")
    cases: list[CaseResult]
    trials: list[Trial]
    real_alerts: list[Alert] = Field(description="The event at which each real alert first asked for attention")

"""Settings for pattern of life."""

from datetime import time
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from schemas.settings.section import DetectorSection, Section

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
MAX_REGIMES = 8


class Period(Section):
    name: str = Field(min_length=1, max_length=32, description="The regime. Periods with one name share a model")
    start: time = Field(description="Local time. The period lasts until the next one starts")
    days: tuple[Day, ...] = Field(DAYS, min_length=1, description="The days on which it starts")


DEFAULT_SCHEDULE = (
    Period(name="night", start=time(0)),
    Period(name="morning", start=time(5), days=DAYS[:5]),
    Period(name="midday", start=time(10), days=DAYS[:5]),
    Period(name="afternoon", start=time(15), days=DAYS[:5]),
    Period(name="weekend", start=time(5), days=DAYS[5:]),
    Period(name="evening", start=time(20)),
)


class PatternSettings(DetectorSection):
    false_alarm_rate: float = Field(
        0.01, ge=1e-4, le=0.1, description="The share of the fleet's track segments that the CFAR threshold marks"
    )
    bulk_false_alarm_rate: float = Field(
        2e-3, gt=0, le=0.1, description="The chance that one test of an area's lanes finds excess or missing activity"
    )
    schedule: tuple[Period, ...] = Field(
        DEFAULT_SCHEDULE, min_length=1, max_length=64, description="The periods of the week. Read by `train`"
    )
    transition_minutes: float = Field(
        60.0, ge=0, le=360, description="How long two periods' models are blended. Read by `train`"
    )
    timezone: str | None = Field(
        None,
        description="The schedule's zone. Unset, it is the main `timezone`, or solar time if that is UTC. "
        "Read by `train`",
    )

    @field_validator("schedule")
    @classmethod
    def _unambiguous(cls, schedule: tuple[Period, ...]) -> tuple[Period, ...]:
        if len({period.name for period in schedule}) > MAX_REGIMES:
            raise ValueError(f"a schedule can name at most {MAX_REGIMES} regimes")
        if any(period.start.tzinfo for period in schedule):
            raise ValueError("a period starts in local time, such as 06:30, with no offset")
        starts = [(day, f"{period.start:%H:%M}") for period in schedule for day in set(period.days)]
        if repeated := [start for start in starts if starts.count(start) > 1]:
            raise ValueError(f"two periods start on {' at '.join(min(repeated))}")
        return schedule

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Paris") from None

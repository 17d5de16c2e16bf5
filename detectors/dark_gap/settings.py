"""Settings for the dark-gap test."""

from pydantic import Field

from schemas.settings.section import DetectorSection


class DarkGapSettings(DetectorSection):
    false_alarm_probability: float = Field(
        1e-6, gt=0, lt=1, description="Of the Ornstein-Uhlenbeck test, for a ship that holds its course and speed"
    )
    unaccounted_minutes: float = Field(
        15.0, ge=5, description="How much of a silence the usual passage must leave unexplained, for a warning"
    )

"""Alert events: the same JSON on the alert topic, on stdout and over HTTP."""

from datetime import datetime
from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Kind(StrEnum):
    # Stored state refers to a kind by its place here: add new ones at the end.
    ABRUPT_MANOEUVRE = "abrupt_manoeuvre"
    ROUTE_DEVIATION = "route_deviation"
    DARK_DEVIATION = "dark_deviation"
    POSITION_FAULT = "position_fault"
    UNUSUAL_TRACK = "unusual_track"
    EXCESS_ACTIVITY = "excess_activity"
    MISSING_ACTIVITY = "missing_activity"
    REGIME_CHANGE = "regime_change"
    NO_MODEL_FITS = "no_model_fits"
    DRIFTING = "drifting"
    SUDDEN_STOP = "sudden_stop"
    ANCHOR_DRAG = "anchor_drag"
    CLOSE_APPROACH = "close_approach"
    RENDEZVOUS = "rendezvous"
    LOITERING = "loitering"
    ZONE_ENTRY = "zone_entry"
    SPEEDING = "speeding"
    DISTRESS = "distress"
    IDENTITY_CONFLICT = "identity_conflict"
    GONE_DARK = "gone_dark"
    FEED_SILENT = "feed_silent"
    OPERATOR_ACTION = "operator_action"  # no detector raises it: see `actions`
    AGROUND = "aground"
    GROUNDING_RISK = "grounding_risk"
    ALLISION_RISK = "allision_risk"
    WRONG_WAY = "wrong_way"
    CABLE_RISK = "cable_risk"
    TRAILING_ANCHOR = "trailing_anchor"
    GNSS_INTERFERENCE = "gnss_interference"
    AID_OFF_POSITION = "aid_off_position"

    @property
    def bit(self) -> int:
        """This kind's bit in a mask of muted kinds."""
        return _KIND_BITS[self]


_KIND_BITS = {kind: 1 << place for place, kind in enumerate(Kind)}


class Severity(StrEnum):
    INFO = "info"
    WARNING = "warning"
    ALARM = "alarm"

    @property
    def rank(self) -> int:
        return list(Severity).index(self)


class State(StrEnum):
    RAISED = "raised"
    UPDATED = "updated"
    CLEARED = "cleared"


class Evidence(BaseModel):
    """What one detector measured."""

    model_config = ConfigDict(frozen=True)

    detector: str
    statistic: float = Field(description="The detector's test statistic")
    threshold: float = Field(description="The value of the statistic at which it alerts")
    expected: float | None = Field(None, description="What normal behaviour would have given, in `unit`")
    observed: float | None = Field(None, description="What the vessel or area gave, in `unit`")
    unit: str = ""
    details: dict[str, str | float | None] = Field(default_factory=dict, description="Particular to the detector")


class Alert(BaseModel):
    """One event of an episode. Delivery is at least once: a repeat has the same `id` and `revision`."""

    model_config = ConfigDict(frozen=True)

    schema_version: Literal[1] = 1
    id: str = Field(description="The episode, derived from its content")
    revision: int = Field(ge=1, description="Counts the episode's events")
    state: State
    kind: Kind
    severity: Severity = Field(description="`warning` and `alarm` ask for an operator's attention")
    mmsi: int | None = Field(description="Null for area and feed alerts")
    other_mmsi: int | None = Field(description="The second vessel of a pair")
    name: str | None = Field(description="The vessel's name as broadcast: untrusted text")
    time: datetime = Field(description="The event time at which this event was decided")
    started: datetime = Field(description="When the situation began")
    lat: float | None = Field(description="Null when no position is known, as for a beacon with no fix")
    lon: float | None
    summary: str
    evidence: list[Evidence]

"""What operators do about alerts, and how that appears on the alert topic and over HTTP."""

from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, computed_field, model_validator

from schemas.alerts import Alert, Kind

MAX_MMSI = 2**30 - 1  # the width of the AIS field
MAX_SUPPRESSION_S = 30 * 86_400
MAX_ACKNOWLEDGED_AT_ONCE = 500

Judgement = Literal["real", "false", "unsure"]


class Remark(BaseModel):
    """Who acts, and why."""

    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"by": "Desk 2", "note": "Called on VHF 12"}]}
    )

    by: Annotated[str, Field(min_length=1, max_length=80)] | None = Field(None, description="Default: token holder")
    note: Annotated[str, Field(max_length=500)] | None = None


class AcknowledgementRequest(Remark):
    """Several alerts at once."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"ids": ["5f0c9a7d31b2e48c6a10"], "by": "Desk 2"}]})

    ids: list[Annotated[str, Field(max_length=64)]] = Field(min_length=1, max_length=MAX_ACKNOWLEDGED_AT_ONCE)


class NoteRequest(Remark):
    note: Annotated[str, Field(max_length=2000, pattern=r"\S")]


class VerdictRequest(Remark):
    """Whether the alert was right. It replaces an earlier verdict."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"verdict": "false", "note": "Boarding a pilot"}]})

    verdict: Judgement


class Signature(BaseModel):
    by: str = Field(description="The name that the operator gave: untrusted text")
    token_holder: str | None = Field(description="Whose token was used. Null on a service with no tokens")
    at: datetime = Field(description="By the wall clock")

    @classmethod
    def of(cls, by: str | None, holder: str | None) -> "Signature":
        return cls(by=by or holder or "operator", token_holder=holder, at=datetime.now(UTC))


class Note(Signature):
    note: str = Field(description="Untrusted text")


class SuppressionRequest(Remark):
    """Covers the alerts that match all that is given. Give `mmsi`, `kind` or both."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"mmsi": 211000001, "kind": "loitering", "duration_s": 7200, "note": "Survey"}]}
    )

    mmsi: Annotated[int, Field(ge=1, le=MAX_MMSI, strict=True)] | None = None
    kind: Kind | None = None
    duration_s: float = Field(3600, gt=0, le=MAX_SUPPRESSION_S, strict=True, description="By the wall clock")

    @model_validator(mode="after")
    def _has_a_subject(self) -> Self:
        if self.mmsi is None and self.kind is None:
            raise ValueError("give mmsi, kind or both")
        return self


class Action(BaseModel):
    """One thing that an operator did."""

    model_config = ConfigDict(frozen=True)

    id: str = Field(description="Also the `id` of its event on the alert topic")
    type: Literal["acknowledge", "suppress", "unsuppress"]
    by: str = Field(description="The name that the operator gave: untrusted text")
    token_holder: str | None = Field(description="Whose token was used. Null on a service with no tokens")
    at: datetime = Field(description="By the wall clock")
    note: str | None
    alert_id: str | None = Field(None, description="The alert acknowledged")
    suppression_id: str | None = Field(None, description="The suppression lifted")
    mmsi: int | None = Field(None, description="The vessel concerned. A suppression without one covers all")
    kind: Kind | None = Field(None, description="The kind concerned. A suppression without one covers all")
    until: datetime | None = Field(None, description="When a suppression ends, by the wall clock")


class Suppression(Action):
    @computed_field(description="Null, or why the suppression hides nothing")  # type: ignore[prop-decorator]
    @property
    def notice(self) -> str | None:
        is_idle = self.kind == Kind.DISTRESS and self.mmsi is None
        return "This hides nothing: only a suppression that names its MMSI hides a distress" if is_idle else None


class TopicEvent(Alert):
    """A record of the alert topic. An operator's action is an episode of its own: one event, `info` and `cleared`."""

    action: Action | None = Field(None, description="Present only when `kind` is `operator_action`")


class HandledAlert(Alert):
    """An alert event, with what operators have done about the alert."""

    acknowledged: Action | None = Field(None, description="Absent until acknowledged, and again if the severity rises")
    suppressed: Action | None = Field(None, description="Present while a suppression covers the alert")
    escalated: datetime | None = Field(None, description="When a warning had waited too long, by the wall clock")
    notes: list[Note] = Field([], description="Oldest first, with those of acknowledgements. Absent if there are none")
    verdict: Judgement | None = Field(None, description="Absent until an operator gives one")
    verdict_by: Signature | None = None

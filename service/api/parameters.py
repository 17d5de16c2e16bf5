"""Query and path parameters. An unknown one is refused, because a misspelt filter would silently match everything."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from fastapi import Path
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from schemas.actions import MAX_MMSI, Judgement
from schemas.alerts import Kind, Severity, State
from schemas.boxes import Box
from schemas.vessels import Verdict
from service.store.alerts import AlertFilter, Event
from service.store.vessel_index import VesselFilter

MAX_VESSEL_PAGE = 10_000
MAX_ALERT_PAGE = 1000


def _split_commas(values: Any) -> list[str]:
    return [part for value in values for part in value.split(",")]


def _checked_box(text: str) -> str:
    Box.parse(text)
    return text


Mmsi = Annotated[int, Path(ge=0, le=MAX_MMSI, examples=[211000001])]
AlertId = Annotated[str, Path(alias="id", max_length=64, examples=["5f0c9a7d31b2e48c6a10"])]
_Time = Annotated[datetime, AfterValidator(lambda time: time if time.tzinfo else time.replace(tzinfo=UTC))]
_Commas = BeforeValidator(_split_commas)


class _Query(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class InBox(_Query):
    bbox: Annotated[str, AfterValidator(_checked_box)] | None = Field(
        None, description="west,south,east,north in degrees", examples=["-74.3,40.4,-73.7,40.9"]
    )

    @property
    def box(self) -> Box | None:
        return None if self.bbox is None else Box.parse(self.bbox)


class MapQuery(_Query):
    bbox: Annotated[str, AfterValidator(_checked_box)] = Field(
        "-180,-90,180,90", description="west,south,east,north in degrees", examples=["-74.3,40.4,-73.7,40.9"]
    )

    @property
    def box(self) -> Box:
        return Box.parse(self.bbox)


class Signed(_Query):
    by: Annotated[str, Field(min_length=1, max_length=80)] | None = Field(None, description="Default: token holder")


class InPeriod(_Query):
    since: _Time | None = Field(None, description="Event time, inclusive. UTC unless it states a zone")
    until: _Time | None = Field(None, description="Event time, inclusive")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.since and self.until and self.since > self.until:
            raise ValueError("since is later than until")
        return self

    @property
    def seconds(self) -> tuple[float, float]:
        return self.since.timestamp() if self.since else -math.inf, self.until.timestamp() if self.until else math.inf


class VesselQuery(InBox):
    name: str | None = Field(None, max_length=40, description="Part of the name, MMSI, call sign or IMO number")
    status: Annotated[list[Verdict], _Commas] = Field([], description="Any of these")
    since: _Time | None = Field(None, description="Only vessels with a position from this event time on")
    sort: Literal["mmsi", "score"] = Field("mmsi", description="`score` lists the most suspicious first")
    limit: int = Field(100, ge=1, le=MAX_VESSEL_PAGE)
    cursor: str | None = Field(None, pattern=r"^[0-4]?[0-9]{1,18}$", description="The `next` of the previous page")

    @property
    def wanted(self) -> VesselFilter:
        return VesselFilter(self.box, self.name, self.status, self.since.timestamp() if self.since else None)


class ForecastQuery(_Query):
    horizon_s: float = Field(1800, ge=1, le=14 * 86_400, description="How far past the feed's clock to look")
    steps: int = Field(6, ge=1, le=200, description="Points after the first, which is for the present")


class AlertMatch(InBox):
    kind: Annotated[list[Kind], _Commas] = Field([], description="Any of these")
    severity: Annotated[list[Severity], _Commas] = Field([], description="Any of these")
    state: Annotated[list[Literal["open", "raised", "updated", "cleared"]], _Commas] = Field(
        [], description="Any of these. `open` is `raised` or `updated`"
    )
    mmsi: int | None = Field(None, ge=0, le=MAX_MMSI, description="Either vessel of a pair")

    @property
    def wanted(self) -> AlertFilter:
        names = {name for state in self.state for name in (("raised", "updated") if state == "open" else (state,))}
        states = [state for state in State if state in names]
        return AlertFilter(box=self.box, kinds=self.kind, severities=self.severity, states=states, mmsi=self.mmsi)


class AlertQuery(AlertMatch, InPeriod):
    @property
    def wanted(self) -> AlertFilter:
        return replace(super().wanted, since=self.since, until=self.until)


class HandledAlertQuery(AlertQuery):
    verdict: Annotated[list[Literal[Judgement, "none"]], _Commas] = Field([], description="Any of these")
    suppressed: bool | None = Field(None, description="Whether a suppression covers it")

    def sift(self, alerts: list[Event]) -> list[Event]:
        """By what operators have done, so the alerts must be annotated."""
        alerts = [alert for alert in alerts if self.suppressed in (None, "suppressed" in alert)]
        return [alert for alert in alerts if not self.verdict or alert.get("verdict", "none") in self.verdict]


class AlertPageQuery(HandledAlertQuery):
    limit: int = Field(100, ge=1, le=MAX_ALERT_PAGE)
    cursor: str | None = Field(None, pattern=r"^[0-9]{15}:[!-~]{1,64}$", description="The `next` of the previous page")


class AlertExportQuery(HandledAlertQuery):
    format: Literal["csv", "geojson"] = "csv"
    active: bool = Field(False, description="Only the console's Active list: open and not suppressed, or lately missed")

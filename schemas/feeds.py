"""The health of the input: rejected lines, feeds and their receivers."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Health = Literal["ok", "degraded", "silent", "insufficient_data"]


class Rejected(BaseModel):
    """One line that could not be used."""

    model_config = ConfigDict(frozen=True)

    schema_version: Literal[1] = 1
    cause: str = Field(description="Such as `bad_checksum`. More causes may be added")
    line: str = Field(description="The start of the line: untrusted text")
    receiver: str = Field(description="The key of the raw record, which names the feed")
    time: datetime | None = Field(description="When the record arrived; null if its timestamp is unusable")


class ReceiverStatus(BaseModel):
    name: str = Field(description="The station as its lines name it, empty if they do not: untrusted text")
    status: Health = Field(description="`degraded` while it hears under half its usual stations")
    messages: int = Field(description="Valid AIS messages")
    last_heard: datetime | None = Field(description="By its own clock")
    clock_offset_s: float | None = Field(description="How far its times were ahead of the feed's clock")
    stations_heard: int = Field(description="Distinct stations in its last four minutes, estimated")
    stations_usual: int


class FeedStatus(BaseModel):
    name: str = Field(description="The key of its raw records: untrusted text")
    status: Health
    live: bool = Field(description="Whether its times keep pace with their arrival, unlike a replay's")
    last_heard: datetime | None = Field(description="Event time")
    last_arrival: datetime | None
    lines: int
    positions: int
    skipped: int = Field(description="Sound lines that say nothing of a ship, such as base stations and comments")
    rejected: dict[str, int] = Field(description="Lines by cause")
    stations_heard: int = Field(description="Distinct stations in its last four minutes, estimated")
    stations_usual: int
    receivers: list[ReceiverStatus]

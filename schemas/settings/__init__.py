"""Every setting. Each comes from a flag, the environment or a TOML file, in that order of precedence."""

from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from schemas.settings.api import ApiSettings
from schemas.settings.dark import DarkGapSettings, GoneDarkSettings
from schemas.settings.encounters import CloseApproachSettings, RendezvousSettings
from schemas.settings.faults import FaultSettings
from schemas.settings.gp_evt import GpEvtSettings
from schemas.settings.ingest import InputSettings
from schemas.settings.pattern import PatternSettings
from schemas.settings.route import RouteSettings
from schemas.settings.rules import (
    AnchorDragSettings,
    DistressSettings,
    DriftingSettings,
    LoiteringSettings,
    SuddenStopSettings,
    ZoneSettings,
)
from schemas.settings.section import DetectorSection, Section
from schemas.settings.stream import StreamSettings
from schemas.settings.tracking import LearningSettings, TrackingSettings


class Settings(Section):
    kafka: str | None = Field(None, description="Bootstrap servers, separated by commas")
    redis: str | None = Field(None, description="A redis:// or rediss:// URL", repr=False)
    model: Path | None = Field(None, description="A model file from `wakewatch train`")
    data_dir: Path = Field(Path("wakewatch-data"), description="Where the embedded Redis keeps its files")
    timezone: str = Field("UTC", description="The zone of times that state none")
    alert_budget: float = Field(10.0, gt=0, description="Warnings and alarms per 1,000 vessel-hours under way")

    input: InputSettings = InputSettings()
    stream: StreamSettings = StreamSettings()
    api: ApiSettings = ApiSettings()
    tracking: TrackingSettings = TrackingSettings()
    learning: LearningSettings = LearningSettings()

    gp_evt: GpEvtSettings = GpEvtSettings()
    route_ekf: RouteSettings = RouteSettings()
    dark_gap: DarkGapSettings = DarkGapSettings()
    fault_removal: FaultSettings = FaultSettings()
    pattern_of_life: PatternSettings = PatternSettings()

    gone_dark: GoneDarkSettings = GoneDarkSettings()
    drifting: DriftingSettings = DriftingSettings()
    sudden_stop: SuddenStopSettings = SuddenStopSettings()
    anchor_drag: AnchorDragSettings = AnchorDragSettings()
    loitering: LoiteringSettings = LoiteringSettings()
    close_approach: CloseApproachSettings = CloseApproachSettings()
    rendezvous: RendezvousSettings = RendezvousSettings()
    zones: ZoneSettings = ZoneSettings()
    distress: DistressSettings = DistressSettings()
    identity_conflict: DetectorSection = DetectorSection()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Paris") from None
        return name

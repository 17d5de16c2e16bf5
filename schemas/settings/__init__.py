"""The settings that no one detector owns. `detectors.core.settings` adds each detector's section to them."""

from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from schemas.settings.api import ApiSettings
from schemas.settings.depth import DepthSettings
from schemas.settings.encounters import CloseApproachSettings, InterferenceSettings, RendezvousSettings
from schemas.settings.ingest import InputSettings
from schemas.settings.notify import NotifySettings
from schemas.settings.section import DetectorSection, Section
from schemas.settings.stream import StreamSettings
from schemas.settings.tracking import LearningSettings, TrackingSettings
from schemas.settings.zones import ZoneSettings

DEFAULT_ALERT_BUDGET = 5.0

Own = TypeVar("Own", bound=DetectorSection)


class Settings(Section):
    kafka: str | None = Field(None, description="Bootstrap servers, separated by commas")
    redis: str | None = Field(None, description="A redis:// or rediss:// URL", repr=False)
    model: Path | None = Field(None, description="A model file from `wakewatch train`")
    chart: tuple[Path, ...] = Field((), description="Nautical charts: files, folders or zips")
    data_dir: Path = Field(Path("wakewatch-data"), description="Where the embedded Redis keeps its files")
    timezone: str = Field("UTC", description="The zone of times that state none")
    alert_budget: float = Field(
        DEFAULT_ALERT_BUDGET, gt=0, description="Warnings and alarms per 1,000 vessel-hours under way"
    )

    input: InputSettings = InputSettings()
    stream: StreamSettings = StreamSettings()
    api: ApiSettings = ApiSettings()
    notify: NotifySettings = NotifySettings()
    tracking: TrackingSettings = TrackingSettings()
    learning: LearningSettings = LearningSettings()

    close_approach: CloseApproachSettings = CloseApproachSettings()
    rendezvous: RendezvousSettings = RendezvousSettings()
    gnss_interference: InterferenceSettings = InterferenceSettings()
    zones: ZoneSettings = ZoneSettings()
    depth: DepthSettings = DepthSettings()

    def section(self, name: str, kind: type[Own]) -> Own:
        """A detector's own settings, or their defaults."""
        section = getattr(self, name, None)
        return section if isinstance(section, kind) else kind()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Paris") from None
        return name

"""Settings for keeping tracks and learning from them."""

from pydantic import Field

from schemas.settings.section import Section


class TrackingSettings(Section):
    max_vessels: int = Field(500_000, ge=1, description="Vessels tracked by one partition; more are counted, refused")
    forget_after_days: float = Field(28.0, gt=0, description="How long a silent vessel's last contact is kept")


class LearningSettings(Section):
    frozen: bool = Field(False, description="Use the model as it is, and learn nothing from the stream")

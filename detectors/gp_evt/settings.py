"""Settings for GP-EVT."""

from typing import Literal

from pydantic import Field

from schemas.settings.section import DetectorSection

KernelName = Literal["matern32", "matern12", "squared_exponential"]


class GpEvtSettings(DetectorSection):
    kernel: KernelName = Field("matern32", description="The covariance function of a track")
    probability: float = Field(
        0.95, ge=0.5, le=0.999999, description="How often the largest of the window's errors stays inside the bound"
    )
    min_turn_deg: float = Field(45.0, ge=10, le=180, description="The smallest turn that is reported")

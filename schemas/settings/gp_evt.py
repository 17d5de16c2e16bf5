"""Settings for GP-EVT."""

from schemas.settings.section import DetectorSection


class GpEvtSettings(DetectorSection):
    pass

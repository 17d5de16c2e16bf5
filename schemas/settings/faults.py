"""Settings for fault removal."""

from schemas.settings.section import DetectorSection


class FaultSettings(DetectorSection):
    pass

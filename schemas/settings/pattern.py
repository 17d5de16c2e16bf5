"""Settings for pattern of life."""

from schemas.settings.section import DetectorSection


class PatternSettings(DetectorSection):
    pass

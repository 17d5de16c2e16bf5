"""Settings for vessels that fall silent."""

from schemas.settings.section import DetectorSection


class DarkGapSettings(DetectorSection):
    pass


class GoneDarkSettings(DetectorSection):
    pass

"""Settings for the watch rules."""

from schemas.settings.section import DetectorSection


class DriftingSettings(DetectorSection):
    pass


class SuddenStopSettings(DetectorSection):
    pass


class AnchorDragSettings(DetectorSection):
    pass


class LoiteringSettings(DetectorSection):
    pass


class ZoneSettings(DetectorSection):
    pass


class DistressSettings(DetectorSection):
    pass

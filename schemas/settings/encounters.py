"""Settings for the rules about two vessels."""

from schemas.settings.section import DetectorSection


class CloseApproachSettings(DetectorSection):
    pass


class RendezvousSettings(DetectorSection):
    pass

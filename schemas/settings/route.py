"""Settings for the route EKF."""

from schemas.settings.section import DetectorSection


class RouteSettings(DetectorSection):
    pass

"""The route detector."""

from detectors.core.detector import Detector, Explanation
from detectors.route.settings import RouteSettings
from schemas.alerts import Kind

DETECTOR = Detector(
    "route_ekf",
    Kind.ROUTE_DEVIATION,
    lambda step: None,
    lambda finding: Explanation(""),
    settings=RouteSettings,
    budget_share=3.0,
)

from detectors.tracking.reports import Report
from schemas.reports import REPORT


def test_the_typed_report_has_the_layout_of_the_schema():
    assert Report.dtype == REPORT

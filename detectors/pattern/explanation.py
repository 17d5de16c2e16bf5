"""Says what is unusual about a track."""

from detectors.alerts import wording
from detectors.core.detector import Explanation, Finding
from detectors.pattern import causes
from detectors.pattern.tracker import CAUSE, PASSAGES, RUN_EAST_M, RUN_NORTH_M
from schemas.units import KNOT_MPS


def explain(finding: Finding) -> Explanation:
    reading, fix = finding.reading, finding.fix
    extra, cause = reading["extra"], int(reading["extra"][CAUSE])
    lasted, way = (
        wording.duration(fix["time"] - reading["started"]),
        wording.direction(extra[RUN_EAST_M], extra[RUN_NORTH_M]),
    )
    speed, usual = wording.speed(reading["observed"] * KNOT_MPS), wording.speed(reading["expected"] * KNOT_MPS)
    others = f"where others make {usual}" if reading["expected"] > 0 else "where others do not slow down"
    summaries = {
        causes.ODD_HOUR: f"On a route that is not used at this time for {lasted}, heading {way} at {speed}",
        causes.WRONG_WAY: f"Against the usual flow of traffic for {lasted}, heading {way} at {speed}",
        causes.TOO_FAST: f"Making {speed} {others}; unusual for {lasted}",
        causes.TOO_SLOW: f"Down to {speed} {others}; unusual for {lasted}",
        causes.OFF_LANE: f"Off the usual lanes for {lasted}, heading {way} at {speed}",
        causes.ODD_TRACK: f"On a track unlike others here for {lasted}, heading {way} at {speed}",
    }
    details = {"cause": causes.CAUSES[cause], "passages_known": round(extra[PASSAGES])}
    return Explanation(summaries[cause], "kn", details)

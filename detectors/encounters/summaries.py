"""The words and the evidence of an alert about two vessels."""

import math

from detectors.alerts import wording
from detectors.encounters.approach import SETTING_NAMES
from detectors.encounters.meeting import Meeting
from schemas.alerts import Evidence, Kind

CROSSING_RAD = (math.radians(25.0), math.radians(155.0))


def of_approach(
    meeting: Meeting, other: str, time: float, threshold: float, other_strikes: bool
) -> tuple[str, Evidence]:
    """`other_strikes` if the vessel that the alert speaks of is the one at rest."""
    angle, clearance_m = float(meeting["angle_rad"]), max(0.0, float(meeting["closest_m"] - meeting["hulls_m"]))
    if meeting["other_at_rest"]:
        lying = "at anchor" if meeting["other_at_anchor"] else "stopped"
        how = f"Lying {lying} in the way of {other}" if other_strikes else f"Heading for {other}, {lying}"
    else:
        aspect = (
            "In line with" if angle <= CROSSING_RAD[0] else "Crossing" if angle < CROSSING_RAD[1] else "Head-on with"
        )
        how = f"{aspect} {other}"
    outcome = f"pass {wording.distance(clearance_m)} apart" if clearance_m >= 10.0 else "touch"
    summary = (
        f"{how}, {wording.distance(meeting['range_m'])} off at {wording.clock(time)}:"
        f" hulls forecast to {outcome} at {wording.clock(time + meeting['contact_in_s'])}"
    )
    details: dict[str, str | float | None] = {
        "cpa_m": round(float(meeting["closest_m"])),
        "tcpa_s": round(float(meeting["closest_in_s"])),
        "range_m": round(float(meeting["range_m"])),
        "course_difference_deg": None if meeting["other_at_rest"] else round(math.degrees(angle)),
        "clearance_m": round(clearance_m),
        "contact_in_s": round(float(meeting["contact_in_s"])),
        "forecast_error_m": round(float(meeting["error_m"])),
        "setting": SETTING_NAMES[meeting["setting"]],
    }
    return summary, Evidence(
        detector=Kind.CLOSE_APPROACH.value,
        statistic=round(float(meeting["chance"]), 3),
        threshold=round(threshold, 3),
        expected=round(float(meeting["room_m"])),
        observed=round(float(meeting["closest_m"])),
        unit="m",
        details=details,
    )


def of_rendezvous(meeting: Meeting, other: str, together_s: float, needed_s: float) -> tuple[str, Evidence]:
    summary = (
        f"Lying {wording.distance(meeting['range_m'])} from {other} for {wording.duration(together_s)},"
        " away from any berth or anchorage"
    )
    return summary, Evidence(
        detector=Kind.RENDEZVOUS.value,
        statistic=round(together_s),
        threshold=round(needed_s),
        expected=0.0,
        observed=round(together_s),
        unit="s",
        details={"range_m": round(float(meeting["range_m"]))},
    )

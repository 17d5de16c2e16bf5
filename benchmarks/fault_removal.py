"""Stages offsets and creeps in real tracks, and measures their detection, their description and their removal."""

import argparse
from dataclasses import dataclass

import numpy as np

from benchmarks.waters import WATERS, typed_new_york_ships
from detectors.core.geodesy import displacement_m
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.faults.correction import corrected_track
from detectors.tracking.fixes import OUTLIER
from schemas.alerts import Kind, State
from schemas.settings.section import DetectorSection
from service.offline.evaluation import Baseline
from service.offline.staging.false_positions import FAULT_S
from service.offline.staging.incidents import CASES
from service.offline.staging.rounds import plan_rounds, traffic_with, watched_ships

TYPES = {"position_offset": "bias", "position_creep": "drift"}


def settings_with(*detectors):
    sections = (name for name, field in Settings.model_fields.items() if isinstance(field.default, DetectorSection))
    return Settings(**{name: {"enabled": name in detectors} for name in sections})


ALONE = settings_with("fault_removal")


@dataclass
class Outcome:
    incident: object
    delay_s: float = np.nan
    alerts: int = 0
    right_type: bool = False
    start_error_s: float = np.nan
    size_error: float = np.nan
    cleared_after_s: float = np.nan
    reported_m: np.ndarray | None = None
    corrected_m: np.ndarray | None = None
    radius_m: np.ndarray | None = None


def judge(incident, real, staged, correct):
    events = [a for a in staged.alerts if a.mmsi == incident.mmsi and a.kind == Kind.POSITION_FAULT]
    raised = [a for a in events if a.state == State.RAISED and 0 < a.time.timestamp() - incident.onset < 1.5 * FAULT_S]
    if not raised or raised[0].time.timestamp() > incident.onset + FAULT_S:
        return Outcome(incident)
    last = [alert for alert in events if alert.id == raised[0].id][-1]
    outcome = Outcome(incident, raised[0].time.timestamp() - incident.onset, len(raised))
    details = next(evidence.details for evidence in last.evidence if evidence.detector == "fault_removal")
    outcome.right_type = details["type"] == TYPES[incident.case.name]
    outcome.start_error_s = abs(last.started.timestamp() - incident.onset)
    outcome.size_error = abs(details["size_m"] / incident.staged.size - 1)
    if last.state == State.CLEARED:
        outcome.cleared_after_s = last.time.timestamp() - incident.onset - FAULT_S
    if correct:
        points, truth = (run.fixes[(run.fixes["mmsi"] == incident.mmsi)] for run in (staged, real))
        points, truth = points[points["event"] <= OUTLIER], truth[truth["event"] <= OUTLIER]
        lat, lon, radius = corrected_track(points, [last])
        during = np.flatnonzero((points["time"] > incident.onset) & (points["time"] <= incident.onset + FAULT_S))
        true = [np.interp(points["time"][during], truth["time"], truth[axis]) for axis in ("lat", "lon")]
        outcome.reported_m, outcome.corrected_m = (
            np.array([np.hypot(*displacement_m(*pair)) for pair in zip(lats[during], lons[during], *true, strict=True)])
            for lats, lons in ((points["lat"], points["lon"]), (lat, lon))
        )
        outcome.radius_m = radius[during]
    return outcome


def outcomes_in(reports, ships, count, seed=0, correct=True):
    real = Baseline.run(reports, ALONE, Knowledge())
    cases = [case for case in CASES if case.name in TYPES]
    outcomes = []
    for incidents in plan_rounds(
        reports, real.fixes, ships or watched_ships(real.fixes), real.alerted_spans(), cases, count, seed
    ):
        involved = reports[np.isin(reports["mmsi"], [0, *(incident.mmsi for incident in incidents)])]
        staged = Baseline.run(traffic_with(involved, incidents), ALONE, Knowledge())
        outcomes += [judge(incident, real, staged, correct) for incident in incidents]
    return real, outcomes


def describe(outcomes):
    caught = [outcome for outcome in outcomes if outcome.alerts]
    line = f"caught {len(caught)}/{len(outcomes)}"
    if not caught:
        return line

    def median(name):
        return np.nanmedian([getattr(outcome, name) for outcome in caught])

    line += (
        f", delay {median('delay_s'):.0f} s, right type {sum(outcome.right_type for outcome in caught)}"
        f", one alert {sum(outcome.alerts == 1 for outcome in caught)}"
        f", start off by {median('start_error_s'):.0f} s, size by {median('size_error'):.0%}"
        f", cleared within 10 min {sum(0 <= outcome.cleared_after_s <= 600 for outcome in caught)}"
    )
    if caught[0].radius_m is None:
        return line
    reported, corrected, radius = (
        np.concatenate([getattr(outcome, name) for outcome in caught])
        for name in ("reported_m", "corrected_m", "radius_m")
    )
    return (
        f"{line}, RMS {np.sqrt(np.mean(reported**2)):.0f} m -> {np.sqrt(np.mean(corrected**2)):.0f} m"
        f", band {np.median(radius):.0f} m covers {np.mean(corrected <= radius):.1%}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("waters", nargs="*", default=list(WATERS))
    parser.add_argument("--count", type=int, default=40, help="incidents of each kind in each water")
    arguments = parser.parse_args()
    for name in arguments.waters:
        ships = typed_new_york_ships() if name == "new-york-week" else None
        real, outcomes = outcomes_in(WATERS[name].split()[1], ships, arguments.count)
        print(f"{name}: {len(real.first_warnings())} alerts in {real.hours_under_way:.0f} untouched hours")
        for case in TYPES:
            print(f"  {case}: {describe([each for each in outcomes if each.incident.case.name == case])}")


if __name__ == "__main__":
    main()

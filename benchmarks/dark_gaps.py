"""Cuts harmless hours out of real tracks, and counts how many the Ornstein-Uhlenbeck test flags.

It also gives how often the forecast's 95% ellipse holds the ship, and where a silence would be reported.
"""

from collections import Counter

import numpy as np

from benchmarks.waters import WATERS, typed_new_york_ships
from detectors.core.settings import Settings
from detectors.dark_gap.cruise import CRUISE, VELOCITY_NOISE_MPS, estimate, follow_cruise, steady_for_s
from detectors.dark_gap.forecast import manoeuvre_variance
from detectors.dark_gap.process import gap_statistic, predict
from detectors.dark_gap.significance import threshold_for
from detectors.stages.sightings import take_rows
from detectors.tracking.fixes import FIX
from detectors.traffic import reception, traffic_map
from schemas.settings.section import DetectorSection
from service.offline import evaluation
from service.offline.pipeline import Pipeline
from service.offline.staging.incidents import CASES
from service.offline.staging.rounds import plan_rounds, watched_ships
from service.offline.staging.silences import DARK_S

TRIALS = 100
ELLIPSE_STATISTIC = 5.991
SECTIONS = [name for name, field in Settings.model_fields.items() if isinstance(field.default, DetectorSection)]
ALONE = Settings(**{name: {"enabled": name in ("dark_gap", "gone_dark")} for name in SECTIONS})
GAP = [case for case in CASES if case.name == "reception_gap"]


def learned_from(reports):
    pipeline = Pipeline(ALONE)
    pipeline.process(reports)
    learned = pipeline.knowledge.after(pipeline.areas.unfinished_update())
    return type(learned)({name: learned.tallies[name] for name in (traffic_map.LEARNER.name, reception.LEARNER.name)})


def verdicts(track, onset):
    """For the hour after `onset`, by the test alone."""
    before = track[(track["time"] <= onset) & ~np.isnan(track["speed_mps"])]
    last, cruise = before[-1], np.zeros(1, CRUISE)[0]
    for fix in before:
        follow_cruise(cruise, fix)
    velocity = float(last["east_mps"]), float(last["north_mps"])
    axes, noise = estimate(cruise, *velocity), (float(last["noise_m"]), VELOCITY_NOISE_MPS)

    def ends(after_s):
        fix = track[np.searchsorted(track["time"], onset + after_s)]
        for axis, start, way in zip(axes, velocity, ("east", "north"), strict=True):
            yield axis, start, fix["time"] - last["time"], fix[f"{way}_m"] - last[f"{way}_m"], float(fix[f"{way}_mps"])

    def holds(after_s, manoeuvres):
        more = manoeuvre_variance(last["speed_mps"], steady_for_s(cruise), after_s) if manoeuvres else 0.0
        misses = [(moved, predict(axis, start, elapsed, *noise)) for axis, start, elapsed, moved, _ in ends(after_s)]
        return (
            sum((moved - mean) ** 2 / (spread.position + more) for moved, (mean, _, spread) in misses)
            < ELLIPSE_STATISTIC
        )

    as_printed = sum(gap_statistic(axis._replace(mean_variance=0.0), *rest, *noise) for axis, *rest in ends(DARK_S))
    corrected = sum(gap_statistic(*end, *noise) for end in ends(DARK_S))
    return {
        "as printed": as_printed > threshold_for(1e-6),
        "with the error of v0": corrected > threshold_for(1e-6),
        "in the process's ellipse, 10 min": holds(600.0, False),
        "in the process's ellipse, 1 h": holds(DARK_S, False),
        "in the forecast's ellipse, 10 min": holds(600.0, True),
        "in the forecast's ellipse, 1 h": holds(DARK_S, True),
    }


def measure(name):
    earlier, later = WATERS[name].split()
    model = learned_from(earlier)
    baseline = evaluation.Baseline.run(later, ALONE, model)
    ships = typed_new_york_ships() if name == "new-york-week" else watched_ships(baseline.fixes)
    fixes, counts = take_rows(baseline.fixes, np.flatnonzero(baseline.fixes["event"] == FIX)), Counter()
    for incidents in plan_rounds(later, baseline.fixes, ships, baseline.alerted_spans(), GAP, TRIALS, 0):
        alerts = Pipeline(ALONE, model).process(evaluation.traffic_with(later, incidents))
        for incident in incidents:
            own = [
                alert
                for alert in alerts
                if alert.mmsi == incident.mmsi and 0 < alert.time.timestamp() - incident.onset < DARK_S + 600
            ]
            warned = {alert.kind for alert in own if alert.severity != "info" and alert.state != "cleared"}
            found = verdicts(take_rows(fixes, np.flatnonzero(fixes["mmsi"] == incident.mmsi)), incident.onset)
            found |= {"gaps": True, "dark_deviation": "dark_deviation" in warned, "gone_dark": "gone_dark" in warned}
            found["gone_dark, notes too"] = any(alert.kind == "gone_dark" for alert in own)
            counts.update({label: int(outcome) for label, outcome in found.items()})
    return counts


def main():
    table = {name: measure(name) for name in WATERS}
    table["all"] = sum(table.values(), Counter())
    print(f"{'':34}", *(f"{name:>14}" for name in table))
    for label in next(iter(table.values())):
        print(f"{label:34}", *(f"{counts[label]:14}" for counts in table.values()))


if __name__ == "__main__":
    main()

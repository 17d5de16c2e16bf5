"""The cost of the encounter rules per report as the fleet grows at equal density.

With `--real`, also how early they warn of real ships whose tracks are moved so that they collide.
"""

import argparse
import time

import numpy as np

from benchmarks.waters import WATERS
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.encounters.detector import Encounters
from detectors.stages.sightings import SIGHTING, join_rows, take_rows
from detectors.tracking import ships
from detectors.tracking.fixes import CLOCK, FIX
from schemas.settings.section import DetectorSection
from service.offline.pipeline import Pipeline

FLEETS = (1000, 3000, 10_000, 30_000)
KM2_PER_VESSEL = 4.0
INTERVAL_S = 30.0
ROUNDS = 40
SETTLING_ROUNDS = 10
BATCH = 2000
APPROACH_S = 900.0
STAGED_PAIRS = 400


def fleet_rounds(count, random):
    """Half lie still, and half sail round a square sea that grows with the fleet, so the density stays the same."""
    side_m = 1000.0 * np.sqrt(KM2_PER_VESSEL * count)
    places, courses = random.uniform(0, side_m, (2, count)), random.uniform(0, 2 * np.pi, count)
    speeds = np.where(np.arange(count) % 2, random.uniform(3, 9, count), 0.0)
    velocity = speeds * np.array([np.sin(courses), np.cos(courses)])
    for number in range(ROUNDS):
        rows = np.zeros(count + 1, SIGHTING)
        rows["time"], rows["event"][-1], vessels = 1.6e9 + INTERVAL_S * number, CLOCK, rows[:-1]
        vessels["lon"], vessels["lat"] = (places + velocity * INTERVAL_S * number) % side_m / METRES_PER_DEGREE
        vessels["mmsi"], vessels["category"] = 200_000_000 + np.arange(count), ships.CARGO
        vessels["speed_mps"], vessels["course_rad"] = speeds, courses
        vessels["east_mps"], vessels["north_mps"] = velocity
        yield rows


def cost_us(count):
    detector, knowledge, spent = Encounters(Settings()), Knowledge(), 0.0
    for number, rows in enumerate(fleet_rounds(count, np.random.default_rng(0))):
        start = time.process_time()
        for at in range(0, len(rows), BATCH):
            detector.process(rows[at : at + BATCH], knowledge, 1.0)
        spent += (time.process_time() - start) * (number >= SETTLING_ROUNDS)
    return 1e6 * spent / (count * (ROUNDS - SETTLING_ROUNDS))


def straight_runs(name):
    """Quarter hours in which a cargo ship or tanker kept within 10° of one course."""
    sections = (key for key, field in Settings.model_fields.items() if isinstance(field.default, DetectorSection))
    pipeline = Pipeline(Settings(**{key: {"enabled": False} for key in sections}))
    rows = join_rows([step.vessels.sightings for step in pipeline.steps(WATERS[name].split()[1])])
    rows = take_rows(rows, np.flatnonzero((rows["event"] == FIX) & (rows["category"] == ships.CARGO)))
    stretches = rows["mmsi"].astype(np.int64) << 32 | (rows["time"] // APPROACH_S).astype(np.int64)
    for stretch in np.unique(stretches[rows["speed_mps"] > 3]):
        run = take_rows(rows, np.flatnonzero(stretches == stretch))
        if len(run) >= 9 and run["speed_mps"].min() > 3 and np.ptp(np.unwrap(run["course_rad"])) < np.radians(10):
            yield run


def staged_collisions():
    runs, random, leads = [*straight_runs("houston"), *straight_runs("florida")], np.random.default_rng(0), {}
    for _ in range(STAGED_PAIRS):
        one, other = (runs[at].copy() for at in random.choice(len(runs), 2, replace=False))
        other["mmsi"] = 1
        for field in ("time", "lat", "lon"):
            other[field] += one[field][-1] - other[field][-1]
        angle = np.degrees(np.arccos(np.cos(one["course_rad"][-1] - other["course_rad"][-1])))
        rows = join_rows([one, other])
        notices = Encounters(Settings()).process(take_rows(rows, np.argsort(rows["time"])), Knowledge(), 1.0)
        lead_s = one["time"][-1] - notices[0][1].time if notices else np.nan
        leads.setdefault("overtaking" if angle < 25 else "crossing" if angle < 155 else "head-on", []).append(lead_s)
    for kind, times in sorted(leads.items()):
        warned = np.count_nonzero(np.array(times) > 0)
        print(f"{kind}: {warned} of {len(times)} warned, a median of {np.nanmedian(times):.0f} s before they met")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", action="store_true")
    real = parser.parse_args().real
    cost_us(100)  # compiles
    runs = [[cost_us(count) for count in FLEETS] for _ in range(7)]  # in turns, so that a slow spell hits all alike
    costs = dict(zip(FLEETS, np.median(runs, axis=0), strict=True))
    for count, cost in costs.items():
        print(f"{count:6} vessels: {cost:.2f} µs a report, {cost / costs[1000]:.2f} of the cost at 1,000")
    if real:
        staged_collisions()


if __name__ == "__main__":
    main()

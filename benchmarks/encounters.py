"""The cost of the encounter rules per report as the fleet grows at equal density."""

import time

import numpy as np

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.encounters.detector import Encounters
from detectors.stages.sightings import SIGHTING
from detectors.tracking import ships
from detectors.tracking.fixes import CLOCK

FLEETS = (1000, 3000, 10_000)
KM2_PER_VESSEL = 4.0
INTERVAL_S = 30.0
ROUNDS = 40
SETTLING_ROUNDS = 10
BATCH = 2000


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
        vessels["ship_class"], vessels["ship_type"] = ships.SHIP, 70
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


def main():
    cost_us(100)  # compiles
    runs = [[cost_us(count) for count in FLEETS] for _ in range(3)]  # in turns, so that a slow spell hits all alike
    costs = dict(zip(FLEETS, np.median(runs, axis=0), strict=True))
    for count, cost in costs.items():
        print(f"{count:6} vessels: {cost:.2f} µs a report, {cost / costs[1000]:.2f} of the cost at 1,000")


if __name__ == "__main__":
    main()

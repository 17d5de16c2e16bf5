"""The pipeline's rate at 10,000 and 100,000 vessels, and its memory over a replay ten times as long."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.waters import WATERS
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.settings import Settings
from detectors.stages.fleet import VESSEL
from schemas.reports import FEED_TICK, RECEIVER_TICK, TICK_INTERVAL_S, Rows, blank_reports
from schemas.units import KNOT_MPS
from service.offline.pipeline import Pipeline, warm_up
from service.offline.training import train_on

REPEATS = 3
SPACING_M = 4000.0
SPEED_KN = 10.0
START = 1_600_002_000.0


def fleet(
    vessels: int, seconds: float, interval_s: float, first_mmsi: int = 200_000_000, start: float = START
) -> Iterator[Rows]:
    """Ships in parallel columns, at the same density whatever their number. Each batch is one report of each."""
    number, side = np.arange(vessels), int(np.sqrt(vessels))
    random = np.random.default_rng(0)
    for elapsed in np.arange(0.0, seconds, interval_s):
        reports = blank_reports(vessels + 2)
        reports["time"] = start + elapsed + np.r_[number / vessels, 1.0, 1.0] * interval_s
        reports["sequence"] = int(start + elapsed) * 10**6 + np.arange(vessels + 2)
        ships = reports[:vessels]
        sailed_m = SPEED_KN * KNOT_MPS * (ships["time"] - start) + random.normal(0, 2, vessels)
        ships["lat"] = 20.0 + (number // side * SPACING_M + sailed_m) / METRES_PER_DEGREE
        ships["lon"] = -94.0 + (number % side * SPACING_M + random.normal(0, 2, vessels)) / METRES_PER_DEGREE
        ships["mmsi"], ships["message_type"], ships["status"] = first_mmsi + number, 1, 0
        ships["sog_kn"], ships["cog_deg"], ships["heading_deg"] = SPEED_KN, 0.0, 0.0
        reports["kind"][vessels:] = RECEIVER_TICK, FEED_TICK
        yield reports


def rate(vessels: int, model: object) -> float:
    pipeline, spent, count = Pipeline(Settings(), model), 0.0, 0
    for number, reports in enumerate(fleet(vessels, 1200.0, TICK_INTERVAL_S)):
        began = time.perf_counter()
        pipeline.process(reports)
        if number >= 20:  # by then every window is full
            spent, count = spent + time.perf_counter() - began, count + vessels
    return count / spent


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def memory_over_replay(model: object) -> None:
    """Each hour 400 new vessels sail the same water, and are forgotten six hours later."""
    pipeline = Pipeline(Settings(tracking={"forget_after_days": 0.25}), model)
    for hour in range(120):
        for reports in fleet(400, 3600.0, 60.0, 200_000_000 + 400 * hour, START + 3600.0 * hour):
            pipeline.process(reports)
        if hour + 1 in (12, 120):
            print(f"After {hour + 1} h: {len(pipeline.vessels.fleet):,} vessels kept, {resident_mb():,.0f} MB")


def main() -> None:
    model = train_on([WATERS["houston"].split()[0]], Settings())
    warm_up(Settings(), model)
    print(f"State: {VESSEL.itemsize:,} bytes a vessel")
    memory_over_replay(model)
    runs = [(rate(10_000, model), rate(100_000, model)) for _ in range(REPEATS)]
    small, large = np.median(runs, axis=0)
    print(f"10,000 vessels: {small:,.0f} reports/s; 100,000: {large:,.0f} reports/s; ratio {large / small:.2f}")


if __name__ == "__main__":
    main()

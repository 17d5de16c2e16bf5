"""Removes the traffic of a busy lane from later real traffic for four hours, or triples it.

python -m benchmarks.pattern.lanes
"""

import numpy as np

from benchmarks.pattern.traffic import alone, copy_of, events, in_order, metres_from, model_of, raised, users_of, where
from benchmarks.waters import WATERS
from detectors.core.knowledge import Knowledge
from detectors.pattern.model import trained_in
from schemas.reports import POSITION, Rows
from schemas.settings import Settings

HOURS = 4
APART_M = 5000.0
LANES = 3


def busiest_places(model: Knowledge) -> list[tuple[float, float]]:
    lanes, places = trained_in(model).lanes[:-1], []
    for _ in range(LANES):
        if len(lanes):
            places.append(lanes[["lat", "lon"]][np.argmax(lanes["passages"])].item())
            lanes = lanes[metres_from(lanes, *places[-1]) > APART_M]
    return places


def busiest_start(reports: Rows, lat: float, lon: float) -> float:
    """Of the whole hours that leave one before and one after."""
    starts = np.arange(reports["time"].min() // 3600 + 1, reports["time"].max() // 3600 - HOURS + 1) * 3600
    users = [len(np.unique(reports["mmsi"][users_of(reports, lat, lon, at, at + HOURS * 3600)])) for at in starts]
    return float(starts[np.argmax(users)])


def report(name: str, later: Rows, settings: Settings, model: Knowledge) -> None:
    untouched = events(later, settings, model)
    print(
        f"{name}, untouched: {len(raised(untouched, 'missing_activity') + raised(untouched, 'excess_activity'))} alerts"
    )
    for lat, lon in busiest_places(model):
        start = busiest_start(later, lat, lon)
        users = users_of(later, lat, lon, start, start + HOURS * 3600)
        if not users.any():
            continue
        copies = [copy_of(later, users, 420.0 * number, 200_000_000 + 10_000 * number) for number in (1, 2)]
        edits = {
            "vessels removed": where(later, ~users),
            "a 3 km circle emptied": where(later, ~(users & (metres_from(later, lat, lon) < 3000.0))),
            "tripled": in_order(later, *copies),
        }
        print(f"  {lat:.3f} {lon:.3f}, {len(np.unique(later['mmsi'][users & (later['kind'] == POSITION)]))} vessels")
        for edit, reports in edits.items():
            alerts = events(reports, settings, model)
            found = raised(alerts, "missing_activity") + raised(alerts, "excess_activity")
            news = [f"after {(alert.time.timestamp() - start) / 60:.0f} min: {alert.summary}" for alert in found]
            print(f"    {edit}: {' | '.join(news) or 'nothing'}")


def main() -> None:
    for name, water in WATERS.items():
        (earlier, later), settings = water.split(), alone(water.timezone)
        if name == "new-york-week":  # its eighth day is thinned out, and so is missing traffic as it stands
            last_day = earlier["time"] >= earlier["time"].max() // 86_400 * 86_400
            earlier, later = where(earlier, ~last_day), where(earlier, last_day)
        report(name, later, settings, model_of(earlier, settings))


if __name__ == "__main__":
    main()

"""Lane and Copsey's three experiments, on real vessel traffic and through the real detectors.

python -m benchmarks.pattern.paper
"""

from datetime import UTC, datetime

import numpy as np

from benchmarks.pattern.lanes import busiest_places
from benchmarks.pattern.traffic import alone, events, in_order, metres_from, model_of, raised, users_of, where
from benchmarks.waters import WATERS
from detectors.pattern.model import trained_in
from detectors.stages.sightings import join_rows
from schemas.reports import IDENTITY, POSITION, Rows
from service.offline.pipeline import Pipeline

HOUR_S = 3600.0
MONDAY = datetime(2020, 12, 7, tzinfo=UTC).timestamp()
SUBSETS = 20
SUBSET_SHARE = 0.85
MINORITY_ONE_IN = 10
STAGED_MMSI = 200_000_000


def _daytime_voyages(earlier: Rows, monday: Rows) -> list[tuple[float, Rows]]:
    """Hours of sailing, of 3 km or more, mostly over 300 m from anywhere that a vessel was at night in training."""
    hours = earlier["time"] % 86_400 / HOUR_S
    night = where(earlier, (earlier["kind"] == POSITION) & (hours >= 5) & (hours < 10))
    voyages = []
    for start in MONDAY + HOUR_S * np.arange(13, 20, 2):
        during = (monday["kind"] == POSITION) & (monday["time"] >= start) & (monday["time"] < start + HOUR_S)
        for mmsi in np.unique(monday["mmsi"][during]):
            rows = where(monday, during & (monday["mmsi"] == mmsi))
            sailed_m = sum(metres_from(rows[at : at + 1], row["lat"], row["lon"])[0] for at, row in enumerate(rows[1:]))
            if sailed_m > 3000 and np.median([metres_from(night, row["lat"], row["lon"]).min() for row in rows]) > 300:
                voyages.append((start, rows))
    return voyages


def day_route_at_night(earlier: Rows, monday: Rows) -> None:
    """Each daytime voyage is sailed again by a passenger ship, at 02:00 in New York and at its own time."""
    voyages = _daytime_voyages(earlier, monday)
    for label, settings in (
        ("rhythm of life", alone()),
        ("all day", alone(schedule=[{"name": "all", "start": "00:00"}])),
    ):
        model = model_of(earlier, settings)
        for when, at_night in (("at night", True), ("by day", False)):
            severities = []
            for start, rows in voyages:
                copy = join_rows([rows[:1], rows])
                copy["mmsi"], copy["kind"][0], copy["ship_type"] = STAGED_MMSI, IDENTITY, 60
                copy["time"] += MONDAY + 7 * HOUR_S - start if at_night else 0.0
                around = where(monday, np.abs(monday["time"] - copy["time"][0] - 0.5 * HOUR_S) < HOUR_S)
                alerts = events(in_order(around, copy), settings, model)
                severities.append({each.severity for each in alerts if each.mmsi == STAGED_MMSI})
            warned = sum("warning" in each for each in severities)
            print(f"  {label}, {when}: {sum(map(bool, severities))} of {len(voyages)} flagged, {warned} by a warning")


def _with_regimes(reports: Rows, starts_h: list[float], regimes: list[int]) -> Rows:
    """In regime 1 most traffic is on the Hudson and the bay, in 2 in the Kills, and in 3 on the East River."""
    waters = np.array([2, 1, 3])[np.digitize(reports["lon"], [-74.07, -74.0])]
    regime = np.array(regimes)[np.digitize(reports["time"] % 86_400 / HOUR_S, starts_h) - 1]
    minority = reports["mmsi"] // 10 % MINORITY_ONE_IN == 0
    return where(reports, (reports["kind"] != POSITION) | (waters == regime) | minority)


def switching(earlier: Rows, monday: Rows) -> None:
    """The schedule changes half an hour early twice, and then names the wrong regime."""
    starts_h, scheduled = [0, 14, 17, 20], [1, 2, 3, 2]
    periods = [{"name": str(name), "start": f"{hour:02}:00"} for hour, name in zip(starts_h, scheduled, strict=True)]
    settings = alone(schedule=periods, transition_minutes=0, timezone="UTC")
    pipeline = Pipeline(settings, model_of(_with_regimes(earlier, starts_h, scheduled), settings))
    actual_h, actual = [0, 14.5, 17.5, 20], [1, 2, 3, 1]
    test = _with_regimes(monday, actual_h, actual)
    print("  hour  actual  scheduled  chosen")
    for hour in range(11, 24):
        alerts = pipeline.process(where(test, (test["time"] - MONDAY - 120.0) // HOUR_S == hour))
        status = next(iter(pipeline.areas.status(pipeline.knowledge).values()))
        news = " | ".join(each.summary for each in raised(alerts, "regime_change") + raised(alerts, "no_model_fits"))
        truth = actual[np.digitize(hour + 0.5, actual_h) - 1]
        print(f"  {hour:4}  {truth:6}  {status['scheduled_regime']:>9}  {status['regime']:>6}  {news}")


def removed_route() -> None:
    """Houston's busiest stretch loses every vessel that uses it, in random subsets of the last eight hours' vessels."""
    (earlier, later), settings = WATERS["houston"].split(), alone()
    model, random = model_of(earlier, settings), np.random.default_rng(0)
    lat, lon = busiest_places(model)[0]
    users, vessels = users_of(later, lat, lon, 0.0, np.inf), np.unique(later["mmsi"])
    lanes = trained_in(model).lanes
    counts = np.zeros(4, int)
    for _ in range(SUBSETS):
        kept = (later["kind"] != POSITION) | np.isin(later["mmsi"], vessels[random.random(len(vessels)) < SUBSET_SHARE])
        alerts, control = (
            events(where(later, kept & ~users), settings, model),
            events(where(later, kept), settings, model),
        )
        missing = raised(alerts, "missing_activity")
        on_route = [each for each in missing if (metres_from(later, each.lat, each.lon)[users] < 1000.0).any()]
        counts += [
            bool(on_route),
            len(missing) - bool(on_route),
            len(raised(alerts, "excess_activity")),
            len(raised(control, "missing_activity") + raised(control, "excess_activity")),
        ]
    print(f"  reported missing in {counts[0]} of {SUBSETS}, among {len(lanes) // 3} stretches")
    print(f"  other missing alerts {counts[1]}, excess alerts {counts[2]}; with the route left in, {counts[3]} alerts")


def main() -> None:
    week = WATERS["new-york-week"].split()[0]
    earlier, monday = where(week, week["time"] < MONDAY), where(week, week["time"] >= MONDAY)
    print("A daytime route at night")
    day_route_at_night(earlier, monday)
    print("Switching against a wrong schedule")
    switching(earlier, monday)
    print("A removed route")
    removed_route()


if __name__ == "__main__":
    main()

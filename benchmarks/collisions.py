"""`close_approach` and `gnss_interference` on the open waters: their load, and the incidents staged there.

`--constants` measures instead the forecast's error and how often a vessel's position goes wrong by itself.
"""

import argparse
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from benchmarks.alert_quality import minutes, row
from benchmarks.cross_check import alone
from benchmarks.waters import WATERS, Water
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.stages.sightings import take_rows
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, NO_FIX, OUTLIER, UNDER_WAY_MPS
from schemas.alerts import Kind
from schemas.evaluation import Trial
from schemas.reports import Rows
from service.offline.evaluation import Baseline, evaluate, result_of
from service.offline.evaluation_plots import alert_on_track
from service.offline.staging.earlier import EarlierTracks
from service.offline.staging.incidents import CASES
from service.offline.training import train_on

KINDS = (Kind.CLOSE_APPROACH, Kind.GNSS_INTERFERENCE)
STAGED = [case for case in CASES if set(case.kinds) & set(KINDS)]
TOO_SHORT_TO_TRAIN_ON = {
    "solent": Water("UTC", ("solent/solent-2016-01-12.csv.gz",)),
    "guadeloupe": Water("UTC", ("guadeloupe/guadeloupe-2017-03-21.log.gz",)),
}
AHEAD_S = 150.0
MAX_STEP_S = 100.0


def settings_for(water: Water) -> Settings:
    others_off = alone(*KINDS, "fault_removal", "lost_position", "identity_conflict")
    return Settings(timezone=water.timezone, **others_off)


def cold_runs(names: Collection[str] = ()) -> Iterator[tuple[str, Baseline]]:
    for name, water in (WATERS | TOO_SHORT_TO_TRAIN_ON).items():
        if name in names or not names:
            yield name, Baseline.run(water._read(water.earlier + water.later), settings_for(water), Knowledge())


class Loads:
    def __init__(self) -> None:
        self.hours: Counter[str] = Counter()
        self.warnings: Counter[tuple[str, Kind]] = Counter()
        self.plots: list[str] = []

    def add(self, start: str, water: str, baseline: Baseline) -> None:
        self.hours[start] += baseline.hours_under_way  # type: ignore[assignment]
        for alert in (alert for alert in baseline.first_warnings() if alert.kind in KINDS):
            self.warnings[start, alert.kind] += 1
            print(start, water, alert.mmsi, alert.summary, flush=True)
            self.plots.append(f"<p>{start}, {water}, {alert.time:%d %H:%M}</p>{alert_on_track(alert, baseline.fixes)}")


def measure(names: Collection[str], count: int, page: Path | None) -> None:
    loads, trials = Loads(), dict[str, list[Trial]]()
    for name, baseline in cold_runs(names):
        loads.add("cold", name, baseline)
    for name, water in WATERS.items():
        for earlier, later in water.folds() if name in names or not names else ():
            settings, model = settings_for(water), train_on([earlier], water.settings)
            loads.add("trained", name, baseline := Baseline.run(later, settings, model))
            tracks = EarlierTracks(Baseline.run(earlier, settings, Knowledge()).fixes)
            cases = STAGED if baseline.fixes["ship_type"].any() else []
            result = evaluate(baseline, settings, model, earlier=tracks, count=count, cases=cases)
            trials.setdefault(name, []).extend(result.trials)
    for start, hours in loads.hours.items():
        row(start, f"{hours:,.0f} h", *(f"{loads.warnings[start, kind]} {kind}" for kind in KINDS))
    row("Water", "Case", "Staged", "Warned", "Delay", "Alerts each", "With 2 min to give", "In time", "Notice")
    every = [trial for own in trials.values() for trial in own]
    for name, own in (trials | {"All": every}).items():
        for each in (result for case in STAGED if (result := result_of(case, own)).flagged):
            found = f"{each.rate:.0%}", minutes(each.median_delay_s), f"{each.alerts_per_flagged:.2f}"
            row(
                name,
                each.case,
                each.staged,
                *found,
                each.foreseeable,
                each.warned_in_time,
                minutes(each.median_notice_s),
            )
    if page:
        page.write_text("\n".join(loads.plots))


def forecast_errors(fixes: Rows) -> Rows:
    """For each sighting under way: its class, its rate of turn, and a straight forecast's miss abeam over the run."""
    fixes = take_rows(
        fixes, np.flatnonzero((fixes["event"] == FIX) & fixes["shared"] & (fixes["speed_mps"] > UNDER_WAY_MPS))
    )
    fixes = take_rows(fixes, np.lexsort((fixes["time"], fixes["mmsi"])))
    times = fixes["time"] + 1e9 * np.unique(fixes["mmsi"], return_inverse=True)[1]
    place, velocity = fixes["north_m"] + 1j * fixes["east_m"], fixes["north_mps"] + 1j * fixes["east_mps"]
    steps_s = np.diff(times, prepend=0.0, append=np.inf)
    sound = (
        (steps_s[:-1] < MAX_STEP_S) & (steps_s[np.searchsorted(times, times + AHEAD_S)] < MAX_STEP_S) & (velocity != 0)
    )
    turn = np.abs(np.angle(velocity * np.roll(velocity, 1).conjugate())) / steps_s[:-1]
    miss = (np.interp(times + AHEAD_S, times, place) - place)[sound] / (AHEAD_S * velocity[sound])
    return np.column_stack([fixes["ship_class"][sound], turn[sound], np.abs(miss.imag)])


def constants() -> None:
    errors, onsets, vessel_hours = [], 0, 0
    for _, baseline in cold_runs():
        fixes = baseline.fixes
        errors.append(forecast_errors(fixes))
        hours = fixes["mmsi"].astype(np.int64) << 20 | (fixes["time"] // 3600).astype(np.int64)
        wild, counts = np.unique(hours[fixes["event"] == OUTLIER], return_counts=True)
        faults = {alert.id for alert in baseline.alerts if alert.kind == Kind.POSITION_FAULT}
        onsets += len(np.union1d(wild[counts > 1], hours[fixes["jumped"] | (fixes["event"] == NO_FIX)])) + len(faults)
        vessel_hours += len(np.unique(hours[fixes["event"] == FIX]))
    print(f"Wrong positions: at most {onsets} in {vessel_hours:,} vessel-hours, or {onsets / vessel_hours:.4f}")
    ship_class, turn, miss = np.concatenate(errors).T
    row("Class", "Rate of turn, mrad/s", "Forecasts", "Median miss", "75% (Cauchy: 2.4 times that)", "90% (6.3 times)")
    bins = np.digitize(turn, [1e-4, 3e-4, 6e-4, 1.2e-3, 2.5e-3, 5e-3])
    for number in (ships.SHIP, ships.NIMBLE, ships.WORKBOAT):
        for chosen in ((ship_class == number) & (bins == each) for each in np.unique(bins)):
            quantiles = np.percentile(miss[chosen], [50, 75, 90]).round(3)
            row(ships.CLASS_NAMES[number], f"{1000 * np.median(turn[chosen]):.2f}", chosen.sum(), *quantiles)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--constants", action="store_true")
    parser.add_argument("--waters", nargs="+", default=(), choices=[*WATERS, *TOO_SHORT_TO_TRAIN_ON])
    parser.add_argument("--count", type=int, default=6, help="incidents of each case in each test period")
    parser.add_argument("--html", type=Path, help="a page that plots the warnings on the untouched traffic")
    options = parser.parse_args()
    if options.constants:
        constants()
    else:
        measure(options.waters, options.count, options.html)


if __name__ == "__main__":
    main()

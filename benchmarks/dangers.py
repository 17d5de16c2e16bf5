"""The dangers on real charts: the warnings that they add to real traffic, and the notice of staged incidents.

Few real ships cross the harbour charts. So incidents are also staged on invented ships that sail straight through the
charts' deep water, and `--ordinary` also puts banks close along the real tracks of ports of which there is no chart.
"""

import argparse
import math
import pickle
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from benchmarks.alert_quality import minutes, row
from benchmarks.waters import DATA, WATERS
from detectors.charts import chart
from detectors.charts.chart import NO_CHART, Chart, Feature
from detectors.charts.lookup import grounds_at
from detectors.core.geodesy import METRES_PER_DEGREE, displaced
from detectors.core.knowledge import Knowledge
from detectors.core.registry import DETECTORS
from detectors.core.settings import Settings
from detectors.stages.sightings import join_rows
from detectors.tracking.fixes import FIX
from detectors.tracking.ships import SHIP
from schemas.alerts import Alert, Kind
from schemas.evaluation import Trial
from schemas.reports import IDENTITY, Rows
from schemas.units import KNOT_MPS
from service.charts.folio import folio_for
from service.charts.pixels import paint
from service.offline.evaluation import Baseline, plan_incidents
from service.offline.evaluation_trials import run_quickly, warnings_in
from service.offline.pipeline import Pipeline
from service.offline.staging.incidents import CHART_CASES
from service.offline.training import train_on
from tests.voyages import traffic, voyage

CHARTED = ("boston", "san-diego", "freeport", "delaware", "new-york")
BANKED = {
    "new-york": (-74.3, 40.53, -73.95, 40.8),
    "houston": (-95.4, 29.33, -94.72, 29.8),
    "mobile": (-88.2, 30.25, -87.9, 30.8),
    "jacksonville": (-81.7, 30.3, -81.4, 30.45),
}
"""The boxes that hold their channels."""
BANK_M = 150.0
KINDS = (
    Kind.GROUNDING_RISK,
    Kind.ALLISION_RISK,
    Kind.AGROUND,
    Kind.WRONG_WAY,
    Kind.CABLE_RISK,
    Kind.TRAILING_ANCHOR,
    Kind.ANCHOR_DRAG,
)
WITH_CHARTS = Settings(chart=(DATA / "charts",))

Fold = tuple[Knowledge, Rows]


def folds_of(water: str, cache: Path | None) -> list[Fold]:
    path = cache and cache / f"{water}-folds.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    folds = [(train_on([earlier], WATERS[water].settings), later) for earlier, later in WATERS[water].folds()]
    if path:
        path.write_bytes(pickle.dumps(folds))
    return folds


def laden(reports: Rows) -> Rows:
    """The NOAA cuts state no size. This makes every cargo ship and tanker 180 m long, and 9 m deep."""
    reports = reports.copy()
    chosen = (reports["kind"] == IDENTITY) & (reports["ship_type"] >= 70) & (reports["ship_type"] < 90)
    for field, value in ("length_m", 180), ("beam_m", 28), ("draught_dm", 90):
        reports[field][chosen] = value
    return reports


def banks_along(water: str, folds: Sequence[Fold]) -> Chart:
    """Deep water within BANK_M of any ship's track, and land beyond."""
    fixes = join_rows([Baseline.run(reports, Settings(), Knowledge()).fixes for _, reports in folds])
    fixes = fixes[(fixes["event"] == FIX) & (fixes["ship_class"] <= SHIP) & (fixes["speed_mps"] > 0.3)]
    fixes = fixes[np.lexsort((fixes["time"], fixes["mmsi"]))]
    scale = METRES_PER_DEGREE * np.array([math.cos(math.radians(fixes["lat"].mean())), 1.0])
    points = np.column_stack([fixes["lon"], fixes["lat"]]) * scale
    joins = np.flatnonzero((np.diff(fixes["mmsi"]) == 0) & (np.diff(fixes["time"]) < 1800.0))
    # A track that ends under way would end at a bank, so each leg is drawn on for some minutes.
    last = joins[~np.isin(joins + 1, joins)]
    run_on = 600.0 * np.column_stack([fixes["east_mps"], fixes["north_mps"]])[last + 1]
    legs = np.stack(
        [np.r_[points[joins], points[last + 1]], np.r_[points[joins + 1], points[last + 1] + run_on]], axis=1
    )
    deep = shapely.transform(
        shapely.buffer(shapely.linestrings(legs), BANK_M, quad_segs=2), lambda metres: metres / scale
    )
    box = shapely.box(*BANKED[water])
    shapes = [box, *(part for part in shapely.intersection(deep, box) if part.area)]
    features = np.zeros(2, Feature.dtype)
    features["kind"], features["least_m"], features["most_m"] = (chart.LAND, chart.WATER), 99.0, 99.0
    return chart.joined([NO_CHART._replace(features=features, ground=paint(shapes, [0] + [1] * (len(shapes) - 1), 0))])


def watch(folds: Sequence[Fold], sea: Chart, cold: bool) -> tuple[float, list[Alert], dict[Kind, list[float]]]:
    """Hours under way, the warnings that a danger began, and each vessel's highest score of each danger."""
    hours, first, highest = 0.0, {}, {kind: Counter[int]() for kind in KINDS}
    for model, reports in folds:
        pipeline = Pipeline(Settings(), Knowledge() if cold else model)
        pipeline.vessels.chart = sea
        for step in pipeline.steps(reports):
            for alert in warnings_in(step.alerts):
                first.setdefault(alert.id, alert)
            for detector, scores in zip(DETECTORS, step.vessels.scores, strict=True):
                for at in np.flatnonzero(scores > 0.5) if detector.kind in KINDS else ():
                    peaks, mmsi = highest[detector.kind], int(step.vessels.fixes["mmsi"][at])
                    peaks[mmsi] = max(peaks[mmsi], round(float(scores[at]), 2))
        hours += pipeline.vessels.under_way_s / 3600.0
    added = [alert for alert in first.values() if alert.kind in KINDS]
    return hours, added, {kind: sorted(peaks.values(), reverse=True) for kind, peaks in highest.items() if peaks}


def print_load(options: Any) -> None:
    sea = folio_for(WITH_CHARTS).chart
    runs: list[tuple[str, Sequence[str], Any, Any]] = [
        ("Real charts", CHARTED, lambda *_: sea, lambda reports: reports),
        ("Real charts, every ship laden", CHARTED, lambda *_: sea, laden),
    ]
    if options.ordinary:
        runs += [
            ("Close banks", BANKED, banks_along, laden),
            ("No chart", WATERS, lambda *_: NO_CHART, lambda same: same),
        ]
    row("Traffic", "Model", "Hours under way", "Warnings added", "Per 1,000 h", "Highest scores")
    for title, waters, chart_of, dressed in runs:
        folds = {
            water: [(model, dressed(reports)) for model, reports in folds_of(water, options.cache)] for water in waters
        }
        charts = {water: chart_of(water, each) for water, each in folds.items()}
        for cold in (False, True):
            results = [watch(folds[water], charts[water], cold) for water in waters]
            hours, added = sum(each[0] for each in results), [alert for each in results for alert in each[1]]
            peaks = {
                kind: sorted((peak for each in results for peak in each[2].get(kind, ())), reverse=True)
                for kind in KINDS
            }
            highest = "; ".join(
                f"{kind} {top[:5]}, {sum(peak >= 1 for peak in top)} from 1" for kind, top in peaks.items() if top
            )
            row(
                title,
                "none" if cold else "trained",
                f"{hours:,.0f}",
                len(added),
                f"{1000 * len(added) / hours:.1f}",
                highest,
            )
            for alert in added if options.show else ():
                print("   ", alert.mmsi, alert.lat, alert.lon, alert.kind, alert.severity, alert.summary)


def invented_ships(sea: Chart, random: np.random.Generator, count: int) -> Iterator[Rows]:
    """Each sails straight for 12 minutes through water that is deep enough, near a shore, a structure or a cable."""
    tiles = sea.ground.keys[sea.ground.keys >> chart.LEVEL_SHIFT == 0]
    corners = np.column_stack([tiles >> chart.ROW_SHIFT, tiles % (1 << chart.ROW_SHIFT)]) * chart.TILE
    near = [corners / chart.PIXELS_PER_DEGREE - (90.0, 180.0)]
    near += [np.column_stack([rows["lat"], rows["lon"]]) for rows in (sea.structures.rows, sea.cables.rows)]
    made = 0
    while made < count:
        lat, lon = random.choice(near[made % len(near)]) + random.normal(0.0, 0.012, 2)
        length_m, knots, course = random.uniform(90.0, 300.0), random.uniform(6.0, 14.0), random.uniform(0.0, math.tau)
        draught_m, run_m = length_m / random.uniform(18.0, 28.0), knots * KNOT_MPS * np.arange(-660.0, 300.0, 5.0)
        grounds = grounds_at(
            sea,
            *np.array([displaced(lat, lon, *way) for way in np.outer(run_m, (math.sin(course), math.cos(course)))]).T,
        )
        charted = grounds[grounds["kind"] != chart.UNCHARTED]
        if (charted["least_m"] > draught_m).all() and (len(charted) == len(grounds) or made % len(near) == 2):
            # At sea a ship has a past, to which a trailing anchor is a change.
            past_s = 0 if len(charted) else 2400
            back_m = run_m[0] - past_s * knots * KNOT_MPS
            start = displaced(lat, lon, back_m * math.sin(course), back_m * math.cos(course))
            legs, interval_s = [(720 + past_s, knots, math.degrees(course))], random.choice([10.0, 60.0])
            ship = voyage(
                legs,
                mmsi=211_000_000 + made,
                lat=start[0],
                lon=start[1],
                interval_s=interval_s,
                length_m=round(length_m),
            )
            ship["draught_dm"][0], made = round(10.0 * draught_m), made + 1
            yield ship


def trials_in(reports: Rows, model: Knowledge, options: Any) -> list[Trial]:
    baseline = Baseline.run(reports, WITH_CHARTS, model)
    sea, alerted = folio_for(WITH_CHARTS).chart, baseline.alerted_spans()
    plan = plan_incidents(
        baseline, count=options.count, seed=options.seed, cases=CHART_CASES, alerted=alerted, chart=sea
    )
    return run_quickly(reports, plan.incidents, WITH_CHARTS, model) if plan.incidents else []


def print_notice(title: str, trials: Sequence[Trial]) -> None:
    for name in (*(case.name for case in CHART_CASES), "all"):
        staged = [trial for trial in trials if name in (trial.case, "all")]
        if timed := [trial for trial in staged if trial.possible_notice_s is not None]:
            cells = []
            for least_s in (120.0, 240.0):
                notices = [trial.notice_s or 0.0 for trial in timed if (trial.possible_notice_s or 0.0) >= least_s]
                cells.append(f"{np.mean(np.array(notices) >= 120.0):.0%} of {len(notices)}" if notices else "-")
            given = [trial.notice_s for trial in timed if trial.notice_s is not None]
            row(
                title,
                name,
                *cells,
                f"{len(given) / len(timed):.0%}",
                minutes(float(np.median(given)) if given else None),
            )
        elif staged:
            row(
                title,
                name,
                "-",
                "-",
                f"{np.mean([trial.delay_s is not None for trial in staged]):.0%} of {len(staged)}",
                "-",
            )


def print_staged(options: Any) -> None:
    row("Ships", "Case", "2 min ahead, where there were 2", "Where there were 4", "Before contact", "Median notice")
    folds = [fold for water in CHARTED for fold in folds_of(water, options.cache)]
    print_notice("Real, trained", [trial for model, reports in folds for trial in trials_in(reports, model, options)])
    ships = list(invented_ships(folio_for(WITH_CHARTS).chart, np.random.default_rng(options.seed), 12 * options.count))
    reports = traffic(*ships, until=ships[0]["time"][0] + 7200.0)
    print_notice("Invented, no model", trials_in(reports, Knowledge(), options))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ordinary", action="store_true", help="no staging, and more ordinary traffic")
    parser.add_argument("--staged", action="store_true", help="staging alone")
    parser.add_argument("--count", type=int, default=40, help="incidents of each case in each test period")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep models")
    parser.add_argument("--show", action="store_true", help="list the warnings on the untouched traffic")
    options = parser.parse_args()
    if not options.staged:
        print_load(options)
    if not options.ordinary:
        print_staged(options)


if __name__ == "__main__":
    main()

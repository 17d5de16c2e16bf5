"""The warnings that the dangers add to real traffic, and how near ordinary ships come to their limits.

Few real ships cross the harbour charts. So banks are also drawn close along the real tracks of four other ports.
"""

import argparse
import math
import pickle
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from benchmarks.alert_quality import row
from benchmarks.waters import DATA, WATERS
from detectors.charts import chart
from detectors.charts.chart import NO_CHART, Chart, Feature
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.knowledge import Knowledge
from detectors.core.registry import DETECTORS
from detectors.core.settings import Settings
from detectors.stages.sightings import join_rows
from detectors.tracking.fixes import FIX
from detectors.tracking.ships import SHIP
from schemas.alerts import Alert, Kind
from schemas.reports import IDENTITY, Rows
from service.charts.folio import folio_for
from service.charts.pixels import paint
from service.offline.evaluation import Baseline
from service.offline.evaluation_trials import warnings_in
from service.offline.pipeline import Pipeline
from service.offline.training import train_on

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
    box = shapely.box(*BANKED.get(water) or shapely.total_bounds(deep))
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
    if not options.charted:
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--charted", action="store_true", help="on the real charts alone")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep models")
    parser.add_argument("--show", action="store_true", help="list the warnings")
    print_load(parser.parse_args())


if __name__ == "__main__":
    main()

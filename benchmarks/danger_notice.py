"""The notice that staged groundings, allisions and cable damage are given on real charts.

Few real ships cross the harbour charts, so incidents are also staged on invented ships in the charts' deep water.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.alert_quality import minutes, row
from benchmarks.danger_load import CHARTED, KINDS, WITH_CHARTS, folds_of
from detectors.alerts.episodes import utc
from detectors.charts import chart
from detectors.charts.chart import Chart
from detectors.charts.lookup import grounds_at
from detectors.core.geodesy import displaced
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from schemas.evaluation import Trial
from schemas.reports import Rows
from schemas.units import KNOT_MPS
from service.charts.folio import folio_for
from service.offline.evaluation import Baseline, plan_incidents
from service.offline.evaluation_trials import run_quickly, warnings_in
from service.offline.pipeline import Pipeline
from service.offline.staging import hazards
from service.offline.staging.incidents import CHART_CASES
from tests.voyages import START, traffic, voyage

STANDING_ON = ("on_for_shoal", "on_for_structure", "set_ashore")
FIRST_MMSI = 211_000_000


def harbour_places(sea: Chart) -> Rows:
    """The latitude and longitude of each tile of the large-scale charts."""
    tiles = sea.ground.keys[sea.ground.keys >> chart.LEVEL_SHIFT == 0]
    corners = np.column_stack([tiles >> chart.ROW_SHIFT, tiles % (1 << chart.ROW_SHIFT)]) * chart.TILE
    return corners / chart.PIXELS_PER_DEGREE - (90.0, 180.0)


def invented_ships(sea: Chart, random: np.random.Generator, count: int) -> Iterator[Rows]:
    """Each sails straight for 12 minutes through water that is deep enough, near a shore, a structure or a cable."""
    near = [harbour_places(sea)]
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
                mmsi=FIRST_MMSI + made,
                lat=start[0],
                lon=start[1],
                interval_s=interval_s,
                length_m=round(length_m),
            )
            ship["draught_dm"][0], made = round(10.0 * draught_m), made + 1
            yield ship


def standing_on(sea: Chart, case: str, random: np.random.Generator) -> tuple[Rows, int]:
    """A ship that holds one course for five minutes or more and then strikes, and the second at which she does."""
    corners, drifts, seconds = harbour_places(sea), case == "set_ashore", np.arange(2400.0)
    while True:
        length_m, course = random.uniform(100.0, 280.0), random.uniform(0.0, math.tau)
        draught_m, knots = (
            round(length_m / random.uniform(18.0, 26.0), 1),
            random.uniform(*((1.0, 2.5) if drifts else (6.0, 14.0))),
        )
        east_mps, north_mps = knots * KNOT_MPS * math.sin(course), knots * KNOT_MPS * math.cos(course)
        lat, lon = random.choice(corners) + random.uniform(0.0, 0.004, 2)
        if case == "on_for_structure":
            target, ahead_s = random.choice(sea.structures.rows), random.uniform(330.0, 500.0)
            lat, lon = displaced(target["lat"], target["lon"], -ahead_s * east_mps, -ahead_s * north_mps)
        if not grounds_at(sea, [lat], [lon])["least_m"][0] > draught_m:
            continue
        step = np.subtract(displaced(lat, lon, east_mps, north_mps), (lat, lon))
        track = np.array([lat, lon, course]) + np.outer(seconds[: 2400 if drifts else 900], [*step, 0.0])
        contact_s, what = hazards.first_contact(
            sea, track, length_m / (13 if drifts else 2), length_m, draught_m, len(track)
        )
        if what == (hazards.STRUCTURE if case == "on_for_structure" else hazards.GROUND) and contact_s >= 300:
            legs, interval_s = [(contact_s, knots, math.degrees(course))], random.choice([10.0, 60.0])
            ship = voyage(
                legs,
                lat=lat,
                lon=lon,
                interval_s=interval_s,
                length_m=round(length_m),
                seed=int(random.integers(1 << 30)),
            )
            ship["draught_dm"][0], ship["heading_deg"] = (
                round(10.0 * draught_m),
                (ship["heading_deg"] + 90.0 * drifts) % 360.0,
            )
            return ship, contact_s


def standing_on_trials(sea: Chart, options: Any) -> Iterator[Trial]:
    random = np.random.default_rng(options.seed)
    staged = [(case, *standing_on(sea, case, random)) for case in STANDING_ON for _ in range(2 * options.count)]
    for mmsi, (_, ship, _) in enumerate(staged, FIRST_MMSI):
        ship["mmsi"] = mmsi
    settings = Settings(chart=WITH_CHARTS.chart, learning={"frozen": True})
    warnings = [
        each
        for each in warnings_in(Pipeline(settings).process(traffic(*(each[1] for each in staged))))
        if each.kind in KINDS
    ]
    for mmsi, (case, _, contact_s) in enumerate(staged, FIRST_MMSI):
        delay_s = min((each.time.timestamp() - START for each in warnings if each.mmsi == mmsi), default=None)
        notice = {"possible_notice_s": contact_s, "notice_s": None if delay_s is None else contact_s - delay_s}
        yield Trial(
            case=case,
            mmsi=mmsi,
            onset=utc(START),
            size=0.0,
            delay_s=delay_s,
            kinds=[],
            detectors=[],
            alerts=0,
            **notice,
        )


def trials_in(reports: Rows, model: Knowledge, options: Any) -> list[Trial]:
    baseline = Baseline.run(reports, WITH_CHARTS, model)
    sea, alerted = folio_for(WITH_CHARTS).chart, baseline.alerted_spans()
    plan = plan_incidents(
        baseline, count=options.count, seed=options.seed, cases=CHART_CASES, alerted=alerted, chart=sea
    )
    return run_quickly(reports, plan.incidents, WITH_CHARTS, model) if plan.incidents else []


def print_notice(title: str, trials: Sequence[Trial]) -> None:
    for name in (*STANDING_ON, *(case.name for case in CHART_CASES), "all"):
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
    print_notice("Invented, standing on", list(standing_on_trials(folio_for(WITH_CHARTS).chart, options)))
    folds = [fold for water in CHARTED for fold in folds_of(water, options.cache)]
    print_notice("Real, trained", [trial for model, reports in folds for trial in trials_in(reports, model, options)])
    ships = list(invented_ships(folio_for(WITH_CHARTS).chart, np.random.default_rng(options.seed), 12 * options.count))
    reports = traffic(*ships, until=ships[0]["time"][0] + 7200.0)
    print_notice("Invented, no model", trials_in(reports, Knowledge(), options))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=30, help="incidents of each case in each test period")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep models")
    print_staged(parser.parse_args())


if __name__ == "__main__":
    main()

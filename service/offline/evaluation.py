"""Measures the alert load on untouched traffic, and the detection of incidents staged in it."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from detectors.alerts.budget import budget_for
from detectors.charts.chart import NO_CHART, Chart
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.stages.sightings import join_rows
from detectors.tracking.fixes import Fix
from schemas.alerts import Alert, Kind, State
from schemas.evaluation import CaseResult, Evaluation, Load, Trial
from schemas.reports import Rows
from service.charts.folio import folio_for
from service.offline.evaluation_rules import plain_delay_s, plain_warnings
from service.offline.evaluation_trials import run_in_traffic, warnings_in
from service.offline.pipeline import Pipeline
from service.offline.staging.case import Case, Incident
from service.offline.staging.earlier import EarlierTracks, cargo_ships
from service.offline.staging.incidents import CASES, CHART_CASES
from service.offline.staging.rounds import Spans, plan_rounds, watched_ships

OUTSIDE_BUDGET = (Kind.ZONE_ENTRY, Kind.SPEEDING, Kind.DISTRESS, Kind.FEED_SILENT)
"""Matters of fact: no budget hides them, so they spend none of it."""
TIMELY_NOTICE_S = 120.0


@dataclass(frozen=True)
class Baseline:
    """A run over the untouched traffic."""

    reports: Rows
    fixes: Rows
    alerts: list[Alert]
    hours_under_way: float

    @classmethod
    def run(cls, reports: Rows, settings: Settings, model: Knowledge) -> "Baseline":
        pipeline = Pipeline(settings, model)
        fixes, alerts = [np.zeros(0, Fix.dtype)], []
        for step in pipeline.steps(reports):
            fixes.append(step.vessels.fixes)
            alerts += step.alerts
        return cls(reports, join_rows(fixes), alerts, pipeline.vessels.under_way_s / 3600.0)

    def first_warnings(self) -> list[Alert]:
        return list({alert.id: alert for alert in reversed(warnings_in(self.alerts))}.values())[::-1]

    def alerted_spans(self) -> Spans:
        ends = {alert.id: alert.time.timestamp() for alert in self.alerts if alert.state == State.CLEARED}
        spans: dict[int, list[tuple[float, float]]] = {}
        for alert in self.first_warnings():
            spans.setdefault(alert.mmsi or 0, []).append((alert.time.timestamp(), ends.get(alert.id, math.inf)))
        return spans


@dataclass(frozen=True)
class Plan:
    """The incidents to stage, and how the plain rules fare. It can be pickled, and run against other detectors."""

    reports: Rows
    """The untouched traffic."""
    rounds: list[list[Incident]]
    plain_load: Load

    @property
    def incidents(self) -> list[Incident]:
        return [incident for incidents in self.rounds for incident in incidents]


def plan_incidents(
    baseline: Baseline,
    earlier: EarlierTracks | None = None,
    *,
    count: int = 50,
    seed: int = 0,
    cases: Sequence[Case] = CASES,
    mmsis: Collection[int] | None = None,
    alerted: Spans | None = None,
    chart: Chart = NO_CHART,
) -> Plan:
    """With no `earlier` tracks, each ship's lanes are those of the other vessels in the same traffic."""
    earlier = earlier or EarlierTracks(baseline.fixes, others_only=True)
    ships, cargo = watched_ships(baseline.fixes) if mmsis is None else mmsis, cargo_ships(baseline.fixes)
    rounds = [
        [replace(each, plain_delay_s=plain_delay_s(each, earlier)) if each.mmsi in cargo else each for each in staged]
        for staged in plan_rounds(
            baseline.reports, baseline.fixes, ships, alerted or {}, cases, count, seed, earlier, chart
        )
    ]
    plain_load = _load(plain_warnings(baseline.reports, cargo, earlier), baseline.hours_under_way)
    return Plan(baseline.reports, rounds, plain_load)


def evaluate(
    baseline: Baseline,
    settings: Settings,
    model: Knowledge,
    *,
    earlier: EarlierTracks | None = None,
    count: int = 50,
    seed: int = 0,
    cases: Sequence[Case] = (),
    mmsis: Collection[int] | None = None,
    on_trials: Callable[[Sequence[Incident], Sequence[Trial]], None] | None = None,
) -> Evaluation:
    alerted, chart = baseline.alerted_spans(), folio_for(settings).chart
    cases = cases or (CASES + CHART_CASES if settings.chart else CASES)
    plan = plan_incidents(
        baseline, earlier, count=count, seed=seed, cases=cases, mmsis=mmsis, alerted=alerted, chart=chart
    )
    trials: list[Trial] = []
    for incidents in plan.rounds:
        outcomes = run_round(baseline, incidents, settings, model)
        trials += outcomes
        if on_trials is not None:
            on_trials(incidents, outcomes)
    real_alerts = baseline.first_warnings()
    return Evaluation(
        seed=seed,
        alert_budget=budget_for(settings, model),
        ships_have_types=bool(baseline.fixes["ship_type"].any()),
        load=load_of(real_alerts, baseline.hours_under_way),
        plain_load=plan.plain_load,
        cases=[result_of(case, trials) for case in cases],
        trials=trials,
        real_alerts=real_alerts,
    )


def run_round(baseline: Baseline, incidents: Sequence[Incident], settings: Settings, model: Knowledge) -> list[Trial]:
    return run_in_traffic(baseline.reports, baseline.alerts, incidents, settings, model)


def load_of(warnings: Sequence[Alert], hours: float) -> Load:
    return _load([alert.kind for alert in warnings], hours)


def _load(kinds: Sequence[Kind], hours: float) -> Load:
    budgeted = [kind for kind in kinds if kind not in OUTSIDE_BUDGET]
    count = len(budgeted)
    low, high = (stats.gamma.ppf(0.025, count) if count else 0.0), stats.gamma.ppf(0.975, count + 1)
    rate, low, high = (round(1000.0 * alerts / hours, 2) if hours else None for alerts in (count, low, high))
    return Load(
        hours_under_way=round(hours, 2),
        alerts=count,
        per_1000_hours=rate,
        per_1000_hours_low=low,
        per_1000_hours_high=high,
        by_kind=dict(Counter(budgeted).most_common()),
        outside_budget=dict(Counter(kind for kind in kinds if kind in OUTSIDE_BUDGET).most_common()),
    )


def result_of(case: Case, trials: Sequence[Trial]) -> CaseResult:
    staged = [trial for trial in trials if trial.case == case.name]
    delays = [trial.delay_s for trial in staged if trial.delay_s is not None]
    alerts = [trial.alerts for trial in staged if trial.delay_s is not None]
    plain = [trial.plain_delay_s for trial in staged if trial.plain_delay_s is not None]
    interval = stats.binomtest(len(delays), len(staged)).proportion_ci(method="wilson") if staged else (None, None)
    notices = [trial.notice_s for trial in staged if trial.notice_s is not None]
    foreseeable = [trial for trial in staged if (trial.possible_notice_s or 0.0) >= TIMELY_NOTICE_S]
    in_time = sum((trial.notice_s or 0.0) >= TIMELY_NOTICE_S for trial in foreseeable)
    return CaseResult(
        case=case.name,
        harmless=case.harmless,
        size_unit=case.unit,
        staged=len(staged),
        flagged=len(delays),
        rate=len(delays) / len(staged) if staged else None,
        rate_low=interval[0],
        rate_high=interval[1],
        median_delay_s=statistics.median(delays) if delays else None,
        alerts_per_flagged=statistics.fmean(alerts) if alerts else None,
        plain_flagged=len(plain),
        plain_rate=len(plain) / len(staged) if staged else None,
        plain_median_delay_s=statistics.median(plain) if plain else None,
        foreseeable=len(foreseeable),
        warned_in_time=in_time,
        in_time_rate=in_time / len(foreseeable) if foreseeable else None,
        median_notice_s=statistics.median(notices) if notices else None,
    )

"""Measures the alert load on untouched traffic, and the detection of incidents staged in it."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from detectors.alerts.budget import budget_for
from detectors.alerts.episodes import utc
from detectors.core.knowledge import Knowledge
from detectors.stages.sightings import join_rows
from detectors.tracking.fixes import Fix
from schemas.alerts import Alert, Kind, Severity, State
from schemas.evaluation import CaseResult, Evaluation, Load, Trial
from schemas.reports import Rows
from schemas.settings import Settings
from service.offline.pipeline import Pipeline
from service.offline.staging.incidents import CASES, Case
from service.offline.staging.rounds import Incident, Spans, plan_rounds, traffic_with, watched_ships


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
        return list({alert.id: alert for alert in reversed(_warnings(self.alerts))}.values())[::-1]

    def alerted_spans(self) -> Spans:
        ends = {alert.id: alert.time.timestamp() for alert in self.alerts if alert.state == State.CLEARED}
        spans: dict[int, list[tuple[float, float]]] = {}
        for alert in self.first_warnings():
            spans.setdefault(alert.mmsi or 0, []).append((alert.time.timestamp(), ends.get(alert.id, math.inf)))
        return spans


def evaluate(
    baseline: Baseline,
    settings: Settings,
    model: Knowledge,
    *,
    count: int = 50,
    seed: int = 0,
    cases: Sequence[Case] = CASES,
    mmsis: Collection[int] | None = None,
    on_trials: Callable[[Sequence[Incident], Sequence[Trial]], None] | None = None,
) -> Evaluation:
    ships = watched_ships(baseline.fixes) if mmsis is None else mmsis
    trials: list[Trial] = []
    for incidents in plan_rounds(baseline.reports, baseline.fixes, ships, baseline.alerted_spans(), cases, count, seed):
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
        cases=[result_of(case, trials) for case in cases],
        trials=trials,
        real_alerts=real_alerts,
    )


def run_round(baseline: Baseline, incidents: Sequence[Incident], settings: Settings, model: Knowledge) -> list[Trial]:
    # What the ship would have raised anyway is neither a detection nor the harmless case's fault.
    anyway = {(alert.mmsi, alert.kind, alert.time) for alert in _warnings(baseline.alerts)}
    alerts = _warnings(Pipeline(settings, model).process(traffic_with(baseline.reports, incidents)))
    new = [alert for alert in alerts if (alert.mmsi, alert.kind, alert.time) not in anyway and not alert.other_mmsi]
    return [_judge(incident, [alert for alert in new if alert.mmsi == incident.mmsi]) for incident in incidents]


def load_of(warnings: Sequence[Alert], hours: float) -> Load:
    count = len(warnings)
    low, high = (stats.gamma.ppf(0.025, count) if count else 0.0), stats.gamma.ppf(0.975, count + 1)
    rate, low, high = (round(1000.0 * alerts / hours, 2) if hours else None for alerts in (count, low, high))
    return Load(
        hours_under_way=round(hours, 2),
        alerts=count,
        per_1000_hours=rate,
        per_1000_hours_low=low,
        per_1000_hours_high=high,
        by_kind=dict(Counter(alert.kind for alert in warnings).most_common()),
    )


def result_of(case: Case, trials: Sequence[Trial]) -> CaseResult:
    staged = [trial for trial in trials if trial.case == case.name]
    delays = [trial.delay_s for trial in staged if trial.delay_s is not None]
    alerts = [trial.alerts for trial in staged if trial.delay_s is not None]
    interval = stats.binomtest(len(delays), len(staged)).proportion_ci(method="wilson") if staged else (None, None)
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
    )


def _warnings(alerts: Sequence[Alert]) -> list[Alert]:
    return [alert for alert in alerts if alert.severity != Severity.INFO and alert.state != State.CLEARED]


def _judge(incident: Incident, alerts: list[Alert]) -> Trial:
    staged = incident.staged
    timed = [(alert.time.timestamp() - incident.onset, alert) for alert in alerts]
    # Silence alone says nothing of what the ship did meanwhile, so gone_dark is no detection.
    hits = [
        (time, alert)
        for time, alert in timed
        if staged.watch_from_s <= time <= staged.watch_until_s and alert.kind != Kind.GONE_DARK
    ]
    caused = {alert.id for time, alert in timed if 0.0 <= time <= staged.watch_until_s}
    caused |= {
        alert.id
        for time, alert in timed
        if 0.0 <= time <= staged.watch_until_s + staged.aftermath_s and alert.kind != Kind.GONE_DARK
    }
    return Trial(
        case=incident.case.name,
        mmsi=incident.mmsi,
        onset=utc(incident.onset),
        size=round(staged.size, 1),
        delay_s=round(hits[0][0] - staged.watch_from_s, 1) if hits else None,
        kinds=list(dict.fromkeys(alert.kind for _, alert in hits)),
        detectors=sorted({evidence.detector for _, alert in hits for evidence in alert.evidence}),
        alerts=len(caused),
    )

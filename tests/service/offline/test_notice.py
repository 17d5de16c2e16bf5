import pytest

from detectors.alerts.episodes import utc
from schemas.alerts import Alert, Kind
from schemas.evaluation import Evaluation
from schemas.reports import blank_reports
from service.offline.evaluation import load_of, result_of
from service.offline.evaluation_report import as_html, as_text
from service.offline.evaluation_trials import judge
from service.offline.staging.case import Case, Incident, Staged
from tests.voyages import START

CASE = Case("pier", "m", lambda scene: None, kinds=(Kind.ALLISION_RISK,))


def trial(warned_s, contact_s=300.0, set_in_train_s=0.0, kind=Kind.ALLISION_RISK):
    staged = Staged(blank_reports(0), 1.0, 0.0, 600.0, contact_s=contact_s, set_in_train_s=set_in_train_s)
    warning = Alert.model_construct(id="a", kind=kind, time=utc(START + warned_s), evidence=[])
    return judge(Incident(CASE, 1, START, staged, blank_reports(0)), [warning], [])


def evaluation_of(trials, kinds=()):
    load = load_of([Alert.model_construct(kind=kind) for kind in kinds], 500.0)
    fields = {"seed": 0, "alert_budget": 5, "ships_have_types": True, "real_alerts": []}
    return Evaluation(load=load, cases=[result_of(CASE, trials)], trials=trials, **fields)


def test_notice_runs_from_the_first_warning_of_the_right_kind_to_contact():
    assert trial(100).notice_s == 200
    assert (trial(310).notice_s, trial(310).delay_s) == (None, 310)
    assert (trial(100, kind=Kind.LOITERING).notice_s, trial(100, kind=Kind.LOITERING).delay_s) == (None, None)
    assert trial(100, contact_s=None).possible_notice_s is None


def test_only_incidents_that_leave_two_minutes_are_held_to_them():
    evaluation = evaluation_of([trial(100), trial(180), trial(181), trial(400), trial(250, set_in_train_s=200)])
    (result,) = evaluation.cases
    assert (result.foreseeable, result.warned_in_time, result.in_time_rate) == (4, 2, 0.5)
    assert result.median_notice_s == pytest.approx(119.5)
    assert ["pier", "4", "2", "50%", "2", "min"] in [line.split() for line in as_text(evaluation).splitlines()]
    assert "<td>pier</td><td>4</td><td>2</td><td>50%</td>" in as_html(evaluation, blank_reports(0))
    assert "Median notice" not in as_text(evaluation_of([trial(100, contact_s=None)]))


def test_matters_of_fact_are_listed_but_spend_none_of_the_budget():
    evaluation = evaluation_of([], [Kind.ZONE_ENTRY, Kind.ZONE_ENTRY, Kind.SPEEDING, Kind.DRIFTING])
    assert (evaluation.load.alerts, evaluation.load.per_1000_hours) == (1, 2.0)
    assert evaluation.load.by_kind == {Kind.DRIFTING: 1}
    assert "does not govern them: 2 zone_entry, 1 speeding." in as_text(evaluation)

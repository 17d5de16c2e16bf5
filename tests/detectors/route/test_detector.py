import re

import numpy as np
import pytest

from benchmarks.route_ekf import BEND_DEG, alone, knowledge_of, prediction_errors, tracks_in
from benchmarks.waters import WATERS
from detectors.core.geodesy import METRES_PER_DEGREE, great_circle_m
from detectors.core.registry import DETECTORS
from detectors.route.detector import DETECTOR
from detectors.route.field import field_of
from service.offline import evaluation
from service.offline.pipeline import Pipeline
from service.offline.staging.incidents import CASES
from tests.detectors.route.lanes import LANE, LATER, TURNING_OFF, fleet, known_lane
from tests.real_data import real_data
from tests.voyages import traffic, voyage, warnings_in


def events(*voyages, knowledge=None):
    return Pipeline(alone(), knowledge or known_lane()).process(traffic(*voyages))


def first_warning(alerts):
    assert len(warnings_in(alerts)) == 1
    return next(alert for alert in alerts if alert.severity == "warning")


def scores_of(reports, knowledge):
    outputs = [step.vessels for step in Pipeline(alone(), knowledge).steps(traffic(reports))]
    return np.concatenate([each.scores[DETECTORS.index(DETECTOR)][each.fixes["slot"] >= 0] for each in outputs])


def test_a_ship_that_follows_the_lane_round_its_bend_is_normal():
    reports = voyage(LANE, start=LATER)
    assert events(reports) == []
    assert scores_of(reports, known_lane()).max() < 0.5


def test_a_turn_off_the_lane_says_what_happened_and_where_the_ship_should_be():
    warning = first_warning(events(voyage(TURNING_OFF, start=LATER)))
    assert warning.kind == "route_deviation"
    assert re.match(rf"Turned [456]\d° to port at {warning.started:%H:%M} UTC", warning.summary)
    assert "west of its expected position at 12 kn" in warning.summary
    assert warning.started.timestamp() == pytest.approx(LATER + 1200, abs=60)
    assert warning.time.timestamp() < LATER + 1200 + 600
    evidence, kept_on = warning.evidence[0], voyage(LANE, start=LATER)
    there = kept_on[kept_on["time"] == warning.time.timestamp()][0]
    expected = evidence.details["expected_lat"], evidence.details["expected_lon"]
    assert great_circle_m(*expected, there["lat"], there["lon"]) < 100
    assert evidence.statistic >= evidence.threshold


@pytest.mark.parametrize("degrees", [35, -90])
@pytest.mark.parametrize("interval_s", [2, 70, 180])
@pytest.mark.parametrize("positions_only", [False, True])
def test_turns_are_warned_of_in_15_minutes_at_any_reporting_rate(degrees, interval_s, positions_only):
    reports = voyage([(1000, 12, 0), (900, 12, degrees)], start=LATER, interval_s=interval_s)
    if positions_only:
        reports["sog_kn"] = reports["cog_deg"] = reports["heading_deg"] = np.nan
        reports["ship_type"] = 0
    assert len(warnings_in(events(reports))) == 1


def test_a_turn_off_an_arctic_lane_across_the_antimeridian_is_warned_of():
    origin = {"lat": 78.0, "lon": -179.99}
    assert len(warnings_in(events(voyage(TURNING_OFF, start=LATER, **origin), knowledge=known_lane(**origin)))) == 1


def test_sailing_straight_on_where_all_others_turn_is_a_deviation():
    warning = first_warning(events(voyage([(3300, 12, 0)], start=LATER)))
    assert warning.summary.startswith("Left the usual route")
    assert warning.evidence[0].expected == pytest.approx(50, abs=8)  # the course that the lane takes


def test_wandering_off_a_lane_into_empty_water_is_a_finding():
    zigzag = [(1200, 12, 0), *[(90, 12, 250), (90, 12, 310)] * 5]
    assert first_warning(events(voyage(zigzag, start=LATER))).kind == "route_deviation"


def test_sailing_on_beyond_the_end_of_the_lane_is_no_finding():
    assert events(voyage([LANE[0], (6000, 12, 50)], start=LATER)) == []


def test_in_untrained_water_even_a_turn_is_insufficient_data():
    reports = voyage(TURNING_OFF, start=LATER, lon=9.0)
    assert events(reports) == []
    assert np.isnan(scores_of(reports, known_lane())).all()


@pytest.mark.parametrize("metres", [100, 300, 5000])
@pytest.mark.parametrize("positions_only", [False, True])
def test_one_wild_fix_wakes_nobody(metres, positions_only):
    reports = voyage(LANE, start=LATER, interval_s=70)
    reports["lon"][20] += metres / METRES_PER_DEGREE / np.cos(np.radians(55))
    if positions_only:
        reports["sog_kn"] = reports["cog_deg"] = reports["heading_deg"] = np.nan
    assert events(reports) == []


def test_a_bend_passed_in_silence_is_no_turn():
    reports = voyage(LANE, start=LATER)
    assert events(reports[np.abs(reports["time"] - LATER - 2400) > 280]) == []


def test_a_tug_is_not_judged():
    assert np.isnan(scores_of(voyage(TURNING_OFF, start=LATER, ship_type=52), known_lane())).all()


def test_a_ship_of_no_stated_type_is_judged_as_soon_as_a_cargo_ship():
    typed, untyped = (first_warning(events(voyage(TURNING_OFF, start=LATER, ship_type=each))) for each in (70, 0))
    assert untyped.time == typed.time


def test_a_ship_that_sheers_out_of_a_channel_as_she_loses_way_is_an_alarm():
    sheer = [(1200, 12, 0), *((60, 12 * 0.8**minute, -5 * minute) for minute in range(1, 9))]
    assert events(voyage(sheer, start=LATER))[-1].severity == "alarm"


def test_one_wrong_course_on_a_fast_feed_is_no_departure():
    reports = voyage(LANE, start=LATER)
    reports["cog_deg"][100:102] = 60
    assert events(reports) == []


def test_the_alert_ends_when_the_ship_is_back_in_the_lane():
    detour = [(600, 12, 0), (600, 12, 300), (600, 12, 60), (1200, 12, 0), LANE[1]]
    alerts = events(voyage(detour, start=LATER))
    assert [alert.state for alert in warnings_in(alerts)] == ["cleared"]
    assert LATER + 1800 < alerts[-1].time.timestamp() < LATER + 2700


def test_a_new_route_stops_alerting_once_several_vessels_have_sailed_it():
    ships = fleet(TURNING_OFF, 7, first_mmsi=255_000_000, start=LATER, headway_s=3 * 3600)
    warned = [alert.mmsi - 255_000_000 for alert in warnings_in(events(*ships))]
    assert warned[:2] == [0, 1]
    assert max(warned) < 4


def test_one_ship_cannot_make_its_own_deviation_normal_by_repeating_it():
    trips = [voyage(TURNING_OFF, start=LATER + 4 * 3600 * trip) for trip in range(5)]
    assert len(warnings_in(events(*trips))) == 5


def test_a_smaller_alert_budget_waits_for_more_evidence():
    reports = traffic(voyage([(1200, 12, 0), (1500, 12, 350)], start=LATER))
    usual, cautious = (
        first_warning(Pipeline(alone().model_copy(update={"alert_budget": budget}), known_lane()).process(reports))
        for budget in (10.0, 2.0)
    )
    assert cautious.time > usual.time


def test_results_do_not_depend_on_where_batches_are_cut():
    reports = traffic(voyage(TURNING_OFF, start=LATER), voyage([(3300, 12, 0)], mmsi=211000002, start=LATER))
    whole, pipeline = Pipeline(alone(), known_lane()).process(reports), Pipeline(alone(), known_lane())
    assert len(warnings_in(whole)) == 2
    assert [alert for part in np.array_split(reports, 37) for alert in pipeline.process(part)] == whole


def test_on_the_seine_bends_are_foreseen_and_staged_turns_are_caught_with_no_other_alert():
    real_data("vernon")
    earlier, later = WATERS["vernon"].split()
    model = knowledge_of(earlier)
    baseline = evaluation.Baseline.run(later, alone(), model)
    errors = np.concatenate([prediction_errors(track, field_of(model)) for track in tracks_in(baseline.fixes)])
    plain, with_field = errors[errors[:, 2] >= BEND_DEG, :2].mean(axis=0)
    assert with_field < 0.75 * plain
    assert baseline.first_warnings() == []
    turns = [case for case in CASES if case.name == "turn"]
    trials = evaluation.evaluate(baseline, alone(), model, count=15, cases=turns).trials
    assert sum(trial.delay_s is not None and trial.delay_s <= 900 for trial in trials) >= 14

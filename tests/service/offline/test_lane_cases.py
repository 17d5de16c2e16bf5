"""The cases that need a lane, on an invented one-way lane that runs east and then bends to the north-east."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from detectors.alerts.episodes import utc
from detectors.core.geodesy import METRES_PER_DEGREE, displacement_m
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from schemas.alerts import Alert, Kind
from schemas.reports import POSITION
from service.offline.evaluation import Baseline, plan_incidents, run_round
from service.offline.evaluation_rules import firings
from service.offline.evaluation_trials import judge, run_quickly
from service.offline.staging.earlier import EarlierTracks, passages_in
from service.offline.staging.incidents import CASES
from service.offline.staging.rounds import traffic_with
from tests.service.offline.test_staging import unexplained_m
from tests.voyages import START, fixes_for, traffic, voyage

LEGS = [(3600, 12, 90), (3600, 12, 50)]
LATER = START + 86_400
FIRST = 211000000


def convoy(start, ships=30):
    return [voyage(LEGS, mmsi=FIRST + n, start=start + 600 * n, interval_s=30) for n in range(ships)]


@pytest.fixture(scope="module")
def earlier():
    return EarlierTracks(fixes_for(traffic(*convoy(START))))


@pytest.fixture(scope="module")
def baseline():
    return Baseline.run(traffic(*convoy(LATER)), Settings(), Knowledge())


@pytest.fixture(scope="module")
def plan(baseline, earlier):
    return pickle.loads(pickle.dumps(plan_incidents(baseline, earlier, count=4)))


def named(plan, *names):
    return [incident for incident in plan.incidents if incident.case.name in names]


def test_every_case_is_staged_in_as_few_rounds_as_the_ships_allow(plan):
    assert {case.name: len(named(plan, case.name)) for case in CASES} == {case.name: 4 for case in CASES}
    assert all(len({each.mmsi for each in staged}) == len(staged) for staged in plan.rounds)
    assert len(plan.rounds) <= 4 + 2 * 4  # four rounds of 30 ships, and one for each incident of an area


def test_a_lane_is_filled_in_between_fixes_and_needs_four_other_vessels(earlier):
    assert passages_in(earlier.near(55.0, 5.1, 0, reach_m=40.0)) == 30
    assert earlier.is_lane(55.0, 5.1, np.pi / 2, 0)
    assert not earlier.is_lane(55.0, 5.1, 0.0, 0)
    assert list(earlier.clear_of_cargo(55.0 + np.array([550, 650]) / METRES_PER_DEGREE, [5.1, 5.1], 0, 600)) == [0, 1]
    four = EarlierTracks(fixes_for(traffic(*convoy(START, 4))), others_only=True)
    assert four.is_lane(55.0, 5.1, np.pi / 2, 1)
    assert not four.is_lane(55.0, 5.1, np.pi / 2, FIRST)
    alone = EarlierTracks(fixes_for(traffic(*convoy(START, 1))), others_only=True)
    assert [alone.clear_of_cargo(55.0, 5.1, mmsi, 600)[0] for mmsi in (FIRST, 1)] == [True, False]


def test_manoeuvres_leave_no_seam(plan):
    for each in named(plan, "turn", "missed_turn", "lane_departure", "blackout", "grounding", "wrong_speed"):
        assert unexplained_m(each.reports()).max() < 35, each.case.name


def test_turns_and_detours_end_clear_of_the_lane(plan, earlier):
    for each in named(plan, "turn", "missed_turn", "lane_departure", "timely_detour"):
        report = each.staged.reports[0 if each.case.name == "timely_detour" else -1]
        assert earlier.clear_of_cargo(report["lat"], report["lon"], 0, 600.0).all()


def test_a_missed_turn_holds_on_from_the_moment_of_the_real_turn(plan):
    for each in named(plan, "missed_turn"):
        assert each.onset - each.real["time"][0] == pytest.approx(3600, abs=30)
        assert each.staged.reports["cog_deg"] == pytest.approx(90, abs=4)


def test_a_grounding_stops_within_three_minutes_and_a_blackout_coasts_on(plan):
    for each in named(plan, "grounding"):
        assert each.staged.reports["sog_kn"][6:].max() < 0.6
    for each in named(plan, "blackout"):
        assert each.staged.reports["sog_kn"][1] > 6 > each.staged.reports["sog_kn"][-1]


def test_a_timely_detour_needs_little_more_speed(plan):
    for each in named(plan, "timely_detour"):
        dark, back = each.real[each.real["time"] == each.onset][0], each.staged.reports[0]
        distance_m = np.hypot(*displacement_m(dark["lat"], dark["lon"], back["lat"], back["lon"]))
        assert 0.97 < distance_m / (back["time"] - dark["time"]) / 6.173 < 1.11


def test_the_wrong_way_and_the_wrong_speed_keep_to_the_lane(plan, earlier):
    for each in named(plan, "wrong_way", "wrong_speed"):
        reports = each.staged.reports
        assert not earlier.clear_of_cargo(reports["lat"], reports["lon"], 0, 100.0).any()
        if each.case.name == "wrong_way":
            assert (reports["cog_deg"] >= 230).all()
            assert unexplained_m(each.reports()).max() < 35
        else:
            assert not 7 < reports["sog_kn"][-1] < 17


def test_no_wrong_way_is_staged_in_a_lane_that_is_used_both_ways(baseline):
    back = voyage(LEGS, mmsi=FIRST + 99, interval_s=30)
    back["lat"][1:], back["lon"][1:] = back["lat"][:0:-1].copy(), back["lon"][:0:-1].copy()
    back["cog_deg"][1:] = back["cog_deg"][:0:-1] + 180
    two_way = EarlierTracks(fixes_for(traffic(back, *convoy(START, 8))))
    assert plan_incidents(baseline, two_way, cases=[case for case in CASES if case.name == "wrong_way"]).rounds == []


def test_a_quiet_lane_loses_its_ships_and_keeps_its_feed(plan):
    each = named(plan, "quiet_lane")[0]
    staged = traffic_with(plan.reports, [each])
    assert (each.mmsi, each.staged.size >= 12, len(each.staged.vanished) >= 6) == (0, True, True)
    assert np.count_nonzero(staged["kind"] != POSITION) == np.count_nonzero(plan.reports["kind"] != POSITION)
    times = staged["time"][(staged["kind"] == POSITION) & np.isin(staged["mmsi"], each.staged.vanished)]
    assert not ((times > each.onset) & (times <= each.end)).any()


def test_the_plain_rules_warn_400_m_off_the_lane_and_of_a_quick_stop(plan, earlier):
    def fired(*legs):
        found = firings(voyage([(900, 12, 90), *legs])[1:], earlier)
        return {kind: times[0] - START - 900 for kind, times in found.items() if len(times)}

    assert fired((600, 12, 0)) == {Kind.ROUTE_DEVIATION: pytest.approx(90, abs=10)}
    assert fired((600, 0, 90)) == {Kind.SUDDEN_STOP: 60}
    assert fired((600, 5, 90), (600, 0, 90)) == fired((900, 5, 90), (600, 5, 0)) == {}
    assert plan.plain_load.alerts == 0
    assert all(each.plain_delay_s for each in named(plan, "grounding", "missed_turn"))


def test_only_a_new_warning_within_the_window_counts(plan):
    def warning(incident, after_s, kind=Kind.DRIFTING, name="a"):
        return Alert.model_construct(id=name, kind=kind, time=utc(round(incident.onset + after_s)), evidence=[])

    ship, area = named(plan, "grounding")[0], named(plan, "quiet_lane")[0]
    assert judge(ship, [warning(ship, 90)], []).delay_s == 90
    assert judge(ship, [warning(ship, 90)], [warning(ship, 90)]).delay_s is None
    assert judge(ship, [warning(ship, -30), warning(ship, 90)], []).delay_s is None
    assert judge(ship, [warning(ship, 90, Kind.GONE_DARK), warning(ship, 630, name="b")], []).delay_s is None
    alerts = [warning(area, 60, Kind.FEED_SILENT), warning(area, 3600, Kind.MISSING_ACTIVITY, "b")]
    assert judge(area, alerts, []).delay_s == 3600


def test_a_quick_run_keeps_incidents_on_one_ship_apart_and_agrees_with_the_faithful_run(plan, baseline):
    twin = named(plan, "second_transmitter")[0]
    untouched = replace(twin, staged=replace(twin.staged, reports=twin.real[:0]))
    quick = run_quickly(plan.reports, [twin, untouched], Settings(), Knowledge())
    assert Kind.IDENTITY_CONFLICT in quick[0].kinds
    assert (quick[1].mmsi, quick[1].delay_s) == (twin.mmsi, None)
    assert quick[0].delay_s == run_round(baseline, [twin], Settings(), Knowledge())[0].delay_s
    assert run_quickly(plan.reports, [], Settings(), Knowledge()) == []

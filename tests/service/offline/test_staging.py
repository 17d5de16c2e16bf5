import itertools
from collections import Counter

import numpy as np
import pytest

from detectors.core.geodesy import displacement_m
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from schemas.evaluation import Trial
from schemas.reports import POSITION
from schemas.units import KNOT_MPS
from service.offline.evaluation import Baseline, load_of, result_of
from service.offline.staging.incidents import CASES
from service.offline.staging.rounds import plan_rounds, traffic_with, watched_ships
from tests.voyages import traffic, voyage

CARGO, TUG = 211000001, 211000002
NEED_NO_LANE = (
    *("propulsion_loss", "position_offset", "position_creep", "slow_creep", "spoofed_circles", "second_transmitter"),
    *("dark_stop", "dark_detour", "timely_detour", "wild_fix", "reception_gap"),
    *("collision_crossing", "collision_after_turn", "collision_at_anchor"),
)


@pytest.fixture(scope="module")
def baseline():
    ship = voyage([(5 * 3600, 12, 90)], mmsi=CARGO, interval_s=20)
    ship["heading_deg"] = np.nan
    tug = voyage([(5 * 3600, 8, 0)], mmsi=TUG, lat=56.0, ship_type=52, interval_s=60)
    return Baseline.run(traffic(ship, tug), Settings(), Knowledge())


def incidents_in(baseline, seed=0, alerted=None):
    ships = watched_ships(baseline.fixes)
    rounds = plan_rounds(baseline.reports, baseline.fixes, ships, alerted or {}, CASES, 3, seed)
    return [incident for staged in rounds for incident in staged]


def unexplained_m(reports):
    """For each step, how far the positions stray from what speed and course say."""
    reports = reports[np.argsort(reports["time"])]
    steps = np.array([displacement_m(a["lat"], a["lon"], b["lat"], b["lon"]) for a, b in itertools.pairwise(reports)])
    course = np.radians(reports["cog_deg"])
    velocity = (reports["sog_kn"] * KNOT_MPS)[:, None] * np.column_stack([np.sin(course), np.cos(course)])
    return np.hypot(*(steps - 0.5 * (velocity[1:] + velocity[:-1]) * np.diff(reports["time"])[:, None]).T)


def test_every_case_that_needs_no_lane_is_staged_on_the_cargo_ship_alone_and_repeatably(baseline):
    incidents = incidents_in(baseline)
    assert Counter(incident.case.name for incident in incidents) == dict.fromkeys(NEED_NO_LANE, 3)
    assert {incident.mmsi for incident in incidents} == {CARGO}
    assert [each.onset for each in incidents] == [each.onset for each in incidents_in(baseline)]
    assert [each.onset for each in incidents] != [each.onset for each in incidents_in(baseline, seed=1)]


def test_manoeuvres_leave_no_seam(baseline):
    manoeuvres = [each for each in incidents_in(baseline) if each.case.name == "propulsion_loss"]
    assert len(manoeuvres) == 3
    for incident in manoeuvres:
        reports = incident.reports()
        assert unexplained_m(reports).max() < 15
        assert set(np.diff(reports["time"])) == {20}
        assert np.isnan(reports["heading_deg"]).all()


def test_position_faults_leave_speed_course_and_other_ships_untouched(baseline):
    incident = next(each for each in incidents_in(baseline) if each.case.name == "position_creep")
    real, staged = (
        rows[rows["kind"] == POSITION] for rows in (baseline.reports, traffic_with(baseline.reports, [incident]))
    )
    for field in ("mmsi", "time", "sog_kn", "cog_deg"):
        assert np.array_equal(real[field], staged[field])
    errors = np.array(
        [np.hypot(*displacement_m(a["lat"], a["lon"], b["lat"], b["lon"])) for a, b in zip(real, staged, strict=True)]
    )
    assert errors.max() == pytest.approx(incident.staged.size, rel=0.02)
    assert not errors[real["mmsi"] == TUG].any()


def test_nothing_is_staged_on_a_ship_that_is_really_in_alert(baseline):
    assert incidents_in(baseline, alerted={CARGO: [(0.0, np.inf)]}) == []


def test_intervals_match_published_tables():
    fields = {"case": "turn", "mmsi": 1, "onset": 0, "size": 1, "kinds": [], "detectors": [], "alerts": 1}
    result = result_of(CASES[0], [Trial(**fields, delay_s=delay) for delay in [60.0] * 8 + [None] * 2])
    assert (result.rate, result.rate_low, result.rate_high) == pytest.approx((0.8, 0.4902, 0.9433), abs=1e-4)
    assert load_of([], 1000.0).per_1000_hours_high == pytest.approx(3.69)

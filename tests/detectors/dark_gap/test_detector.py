import numpy as np
import pytest

from detectors.core.geodesy import great_circle_m
from detectors.core.settings import Settings
from detectors.stages.sightings import join_rows, take_rows
from schemas.reports import RECEIVER_TICK
from service.offline.pipeline import Pipeline
from tests.silences import FIRST_REGION, HOUR, SECOND_REGION, learned_from, only, ou_voyage, silenced
from tests.voyages import START, alerts_for, traffic, voyage, warnings_in

ALONE = only("dark_gap")
HIDDEN_STOP = [(HOUR + 600, 12, 90), (2400, 0, 90), (HOUR, 12, 90)]
PLACES = [(-2.0, -110.0), (10.0, 178.5), (78.0, 170.0)]


def warnings_for(reports, knowledge=None):
    return warnings_in(alerts_for(traffic(reports), knowledge, **ALONE))


def dark_hour(legs, **ship):
    return silenced(voyage(legs, **ship), HOUR, 2 * HOUR)


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_the_papers_drift_of_fourteen_hours_is_found(lat, lon):
    legs = [(6, None, True), (14, (-0.2, 0.1), False), (0.5, None, False), (1, None, True)]
    (alert,) = warnings_for(ou_voyage(FIRST_REGION, legs, lat=lat, lon=lon))
    assert (alert.kind, alert.state) == ("dark_deviation", "cleared")
    assert alert.evidence[0].statistic > 10 * alert.evidence[0].threshold


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_the_papers_deviation_of_five_days_is_found(lat, lon):
    away = [(30, (2.0, -4.0), False), (54, (0.1, 0.1), False), (30, (2.0, 4.0), False), (6, None, False)]
    (alert,) = warnings_for(ou_voyage(SECOND_REGION, [(24, None, True), *away, (1, None, True)], lat=lat, lon=lon))
    assert "after 5 days of silence" in alert.summary
    assert alert.evidence[0].details["ou_statistic"] > 33.4


@pytest.mark.parametrize("region", [FIRST_REGION, SECOND_REGION])
@pytest.mark.parametrize("hours", [1, 14, 72])
def test_the_papers_harmless_gap_raises_nothing(region, hours):
    for seed in range(12):
        lat, lon = PLACES[seed % len(PLACES)]
        legs = [(12, None, True), (hours, None, False), (0.5, None, True)]
        assert alerts_for(ou_voyage(region, legs, lat=lat, lon=lon, seed=seed), **ALONE) == []


@pytest.mark.parametrize("interval_s", [5, 70, 180])
@pytest.mark.parametrize("positions_only", [False, True])
def test_a_hidden_stop_is_told_within_ten_minutes(interval_s, positions_only):
    reports = dark_hour(HIDDEN_STOP, interval_s=interval_s, ship_type=0)
    if positions_only:
        reports["sog_kn"] = reports["cog_deg"] = reports["heading_deg"] = np.nan
    raised = alerts_for(traffic(reports), **ALONE)[0]
    assert raised.severity == "warning"
    assert 0 < raised.time.timestamp() - (START + 2 * HOUR) < 600
    (evidence,) = raised.evidence
    assert evidence.observed - evidence.expected == pytest.approx(2400, abs=120)


def test_the_evidence_shows_where_the_ship_was_and_should_have_been():
    (alert,) = warnings_for(dark_hour(HIDDEN_STOP))
    details, unchanged = alert.evidence[0].details, voyage([(2 * HOUR + 20, 12, 90)])
    assert great_circle_m(details["last_lat"], details["last_lon"], 55.0, 5.0) == pytest.approx(12 * 1852, abs=50)
    assert great_circle_m(details["expected_lat"], details["expected_lon"], *unchanged[-1][["lat", "lon"]].item()) < 50
    assert 100 < details["semi_minor_m"] <= details["semi_major_m"] < 4000
    assert details["detection_probability"] > 0.99
    assert alert.summary.endswith("about 40 min unaccounted for")


def test_a_ship_that_reappears_still_gathering_way_is_judged_when_it_has():
    assert warnings_for(dark_hour([(HOUR + 600, 12, 90), (3100, 0, 90), (HOUR, 12, 90)]))


def test_a_ship_that_resumes_its_course_on_time_but_off_its_line_is_found():
    (alert,) = warnings_for(dark_hour([(HOUR + 60, 12, 90), (1800, 15, 50), (HOUR, 12, 90)]))
    assert "north of where its course and speed led" in alert.summary


def test_a_ship_that_has_just_joined_a_lane_and_reappears_beside_it_is_found():
    def joining(hidden, **ship):
        return voyage([(HOUR - 300, 12, 20), (360, 12, 90), *hidden], **ship)

    lane = learned_from(*(joining([(2 * HOUR, 12, 90)], mmsi=211000010 + each) for each in range(6)))
    assert not warnings_for(silenced(joining([(2 * HOUR, 12, 90)]), HOUR, 2 * HOUR), lane)
    (alert,) = warnings_for(silenced(joining([(1800, 12.5, 75), (1.5 * HOUR, 12, 90)]), HOUR, 2 * HOUR), lane)
    assert "north" in alert.summary and alert.evidence[0].statistic > alert.evidence[0].threshold


@pytest.mark.parametrize(("knots", "course"), [(15.7, 90), (14.3, 90), (15, 92.7)])
def test_a_current_during_a_gap_of_two_hours_hid_nothing(knots, course):
    legs = [(HOUR + 60, 15, 90), (2 * HOUR - 420, knots, course), (HOUR, 15, 90)]
    assert not warnings_for(silenced(voyage(legs), HOUR, 3 * HOUR - 180))


def test_days_on_a_great_circle_hid_nothing_but_a_sidestep_did():
    def after_four_days(hidden):
        return warnings_for(
            silenced(voyage([(6 * HOUR, 14, 82), *hidden], lat=45.0, interval_s=300), 6 * HOUR, 102 * HOUR)
        )

    assert not after_four_days([(HOUR, 14, course) for course in np.linspace(82, 98, 98)])
    assert after_four_days([(20 * HOUR, 14, 52), (78 * HOUR, 14, 82)])


@pytest.mark.parametrize(
    "hidden",
    [
        pytest.param([(2 * HOUR, 12, 90)], id="nothing"),
        pytest.param([(1800, 12, 90), (HOUR, 12, 20)], id="a bend"),
        pytest.param([(1200, 12, 90), (2 * HOUR, 0, 90)], id="berthing"),
        pytest.param([(1800, 12, 90), (HOUR, 12, 270)], id="out of range and back"),
        pytest.param([(1500, 12, 90), (HOUR, 6, 90)], id="slowing down"),
    ],
)
def test_an_ordinary_voyage_hid_nothing(hidden):
    assert alerts_for(traffic(dark_hour([(HOUR, 12, 90), *hidden])), **ALONE) == []


@pytest.mark.parametrize(
    "legs",
    [
        pytest.param([(HOUR + 300, 10, 90), (1100, 10, 0), (900, 10, 90), (1100, 10, 180), (1200, 10, 110)], id="loop"),
        pytest.param([(HOUR + 900, 10, 90), (1500, 0, 90), (HOUR, 10, 90)], id="lock"),
    ],
)
def test_the_chart_accounts_for_the_usual_passage(legs):
    knowledge = learned_from(*(voyage(legs, mmsi=211000010 + n, start=START + 1800 * n) for n in range(6)))
    assert warnings_for(dark_hour(legs))
    assert not warnings_for(dark_hour(legs), knowledge)
    late = [(HOUR + 60, 10, 90), (2400, 0, 90), (legs[0][0] - HOUR - 60, 10, 90), *legs[1:]]
    assert warnings_for(silenced(voyage(late), HOUR, 2 * HOUR + 2400), knowledge)


def test_a_ferry_that_keeps_its_timetable_hid_nothing():
    shuttle = voyage([(1200, 12, 0), (300, 0, 0), (1200, 12, 180), (300, 0, 180)] * 4, ship_type=60)
    assert warnings_for(silenced(shuttle, 300, 300 + HOUR))
    assert not warnings_for(silenced(shuttle, 6300, 6300 + HOUR))


def test_a_ship_on_passage_that_drifted_astern_is_found():
    assert warnings_for(dark_hour([(HOUR + 60, 12, 90), (3400, 1.5, 250), (HOUR, 12, 90)]))


def test_a_fishing_boat_that_stops_is_only_noted():
    alerts = alerts_for(traffic(dark_hour(HIDDEN_STOP, ship_type=30)), **ALONE)
    assert {alert.severity for alert in alerts} == {"info"}


def test_a_gap_in_which_the_receiver_was_out_wakes_nobody():
    reports = traffic(dark_hour(HIDDEN_STOP))
    reports["stations_usual"] = reports["stations_heard"] = 20
    out = (reports["kind"] == RECEIVER_TICK) & (np.abs(reports["time"] - START - 1.5 * HOUR) < HOUR / 2)
    assert warnings_in(alerts_for(reports, **ALONE))
    assert not warnings_in(alerts_for(take_rows(reports, np.flatnonzero(~out)), **ALONE))


def test_a_finding_at_a_wild_first_fix_is_judged_again():
    for legs, found in (([(3 * HOUR, 12, 90)], 0), (HIDDEN_STOP, 1)):
        reports = dark_hour(legs)
        reports["lon"][np.argmax(reports["time"] >= START + 2 * HOUR)] = 5.36
        assert len(warnings_for(reports)) == found


def test_one_wild_timestamp_raises_nothing():
    reports = traffic(voyage([(3 * HOUR, 12, 90)]))
    reports["time"][np.flatnonzero(reports["mmsi"])[360]] += HOUR
    assert alerts_for(reports, **ALONE) == []


def test_batch_cuts_change_nothing():
    reports, pipeline = traffic(dark_hour(HIDDEN_STOP, interval_s=60)), Pipeline(Settings(**ALONE))
    in_pieces = [alert for at in range(0, len(reports), 7) for alert in pipeline.process(reports[at : at + 7])]
    assert in_pieces == alerts_for(reports, **ALONE) != []


def test_the_last_contact_is_kept_for_weeks_and_over_a_restart():
    before, after = voyage([(HOUR, 12, 90)]), voyage([(600, 12, 90)], lon=9.0, start=START + 21 * 24 * HOUR)
    reports = join_rows([traffic(before, until=START + 5 * HOUR), traffic(after)])
    cut, first, second = len(reports) - len(traffic(after)), Pipeline(Settings(**ALONE)), Pipeline(Settings(**ALONE))
    first.process(reports[:cut])
    second.vessels.restore(first.vessels.changes())
    (alert,) = warnings_in(second.process(reports[cut:]))
    assert "after 21 days" in alert.summary


def test_the_least_time_unaccounted_for_is_a_setting():
    reports = traffic(dark_hour(HIDDEN_STOP))
    for minutes, found in ((35, 1), (45, 0)):
        assert len(warnings_in(alerts_for(reports, **ALONE, dark_gap={"unaccounted_minutes": minutes}))) == found


def test_a_vessel_that_is_seldom_heard_has_not_gone_dark():
    legs = [(3 * HOUR + 60, 12, 90), (1500, 0, 90), (HOUR, 12, 90)]
    for interval_s, found in ((60, 1), (590, 0)):
        assert len(warnings_for(silenced(voyage(legs, interval_s=interval_s), 3 * HOUR, 3.5 * HOUR))) == found


def test_a_ship_that_reappears_out_of_reach_is_found():
    assert warnings_for(dark_hour([(HOUR + 60, 12, 90), (3400, 45, 90), (HOUR, 12, 90)]))

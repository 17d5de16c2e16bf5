import numpy as np
import pytest

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.registry import DETECTORS
from detectors.core.settings import Settings
from detectors.stages.sightings import join_rows
from schemas.units import KNOT_MPS
from service.ingest.files import read_reports
from service.offline.pipeline import Pipeline
from tests.detectors.route.lanes import LATER, known_lane
from tests.real_data import real_data
from tests.voyages import START, alerts_for, traffic, voyage, warnings_in

RULES = ("drifting", "sudden_stop", "anchor_drag", "loitering")
ALONE = {name: {"enabled": False} for name in ("gp_evt", "route_ekf", "pattern_of_life", "dark_gap", "gone_dark")}
PASSAGE = (1200, 12, 0)
COASTING = [(60, knots, 0) for knots in (9, 6.5, 4.5, 3, 2, 1)]


def found(*voyages, knowledge=None, **settings):
    return [alert for alert in alerts_for(traffic(*voyages), knowledge, **ALONE | settings) if alert.kind in RULES]


def kinds(*voyages, **settings):
    return [alert.kind.value for alert in warnings_in(found(*voyages, **settings))]


def disabled(heading=0.0, then=(), **ship):
    reports = voyage([PASSAGE, *COASTING, (1500, 0.8, 60), *then], **ship)
    reports["heading_deg"] = heading
    return reports


def recorded(name):
    settings = Settings()
    reports = join_rows([routed.reports for routed in read_reports([real_data(f"denmark/{name}")], settings)])
    return Pipeline(settings).process(reports)


def test_the_real_danish_drift_is_raised_in_time_with_no_model():
    (first,) = (alert for alert in recorded("538004030_drift_1.ais.gz") if alert.state == "raised")
    assert (first.kind, first.severity) == ("drifting", "warning")
    assert "16:20:00" < f"{first.time:%T}" <= "16:50:04"


def test_the_real_glitch_of_102_knots_wakes_nobody():
    assert warnings_in(recorded("219165000_ssc_1.ais")) == []


@pytest.mark.parametrize("interval_s", [5, 70])
@pytest.mark.parametrize("heading", [0.0, np.nan])
def test_a_loss_of_propulsion_in_open_water_is_raised_and_ends_when_way_is_regained(interval_s, heading):
    raised, cleared = found(disabled(heading, [(1500, 10, 0)], interval_s=interval_s))
    assert (raised.kind, raised.severity, cleared.state) == ("drifting", "warning", "cleared")
    assert raised.summary.startswith("Lost way from 12 kn")
    assert raised.started.timestamp() - START == pytest.approx(1200, abs=90)
    assert raised.time.timestamp() - START <= 1200 + 900
    assert cleared.time.timestamp() - START > 3060


def test_it_is_found_from_positions_alone_with_no_ship_type_on_a_larger_budget():
    ship = disabled(np.nan, ship_type=0, interval_s=70)
    ship["sog_kn"] = ship["cog_deg"] = np.nan
    assert kinds(ship, alert_budget=15) == ["drifting"]


def test_a_tug_is_left_alone_unless_it_is_not_under_command():
    tug = disabled(ship_type=52)
    assert kinds(tug) == []
    tug["status"][tug["time"] > START + 1400] = 2
    assert kinds(tug) == ["drifting"]


def test_a_type_can_be_exempted():
    assert kinds(disabled(), drifting={"exempt_ship_types": [70]}) == []


def test_a_ship_first_seen_beam_on_is_drifting():
    ship = voyage([(1200, 2, 90)])
    ship["heading_deg"] = 10
    assert "beam on, at " in found(ship)[0].summary


def test_going_astern_is_nothing():
    ship = voyage([PASSAGE, *COASTING, (60, 0, 0), (60, 0, 180), (1500, 2, 180)])
    ship["heading_deg"] = 0
    assert kinds(ship) == []


def test_boarding_a_pilot_is_nothing():
    assert kinds(voyage([PASSAGE, (240, 9, 0), (600, 6, 30), PASSAGE])) == []


def test_berthing_is_nothing():
    slowing = [(240, knots, 0) for knots in (9, 7, 5.5, 4.5, 3.5)]
    assert kinds(voyage([PASSAGE, *slowing, (240, 2, 40), (240, 0.8, 90), (7200, 0, 90)])) == []


def test_stopping_in_a_fairway_is_raised_but_waiting_at_its_lock_is_not():
    def barge(mmsi, run_s, start):
        return voyage([(run_s, 7, 0), (60, 5, 0), (60, 3, 0), (60, 1, 0), (1800, 0, 0)], mmsi=mmsi, start=start)

    learner = Pipeline(Settings(**ALONE))
    learner.process(traffic(*(barge(211000010 + n, 2400, START + 600 * n) for n in range(8)), until=START + 5 * 3600))
    assert kinds(barge(211000001, 2400, START), knowledge=learner.knowledge) == []
    assert kinds(barge(211000001, 1200, START), knowledge=learner.knowledge) == ["sudden_stop"]


@pytest.mark.parametrize("interval_s", [5, 70, 180])
def test_a_grounding_is_a_sudden_stop(interval_s):
    first = found(voyage([PASSAGE, (900, 0, 0)], interval_s=interval_s, length_m=180))[0]
    assert (first.kind, first.severity) == ("sudden_stop", "warning")
    assert first.time.timestamp() - START <= 1200 + 130 + 2 * interval_s


def test_a_small_ferry_may_land_briskly_but_not_stop_dead():
    landing = [(60, 9, 0), (60, 6, 0), (60, 3, 0), (400, 0, 0)]
    assert kinds(voyage([PASSAGE, *landing], ship_type=60, interval_s=5)) == []
    stopped_dead = [voyage([PASSAGE], ship_type=60), voyage([(400, 0, 0)], ship_type=60, start=START + 1210)]
    stopped_dead[1]["lat"] += stopped_dead[0]["lat"][-1] - 55.0
    assert kinds(*stopped_dead) == ["sudden_stop"]


def test_a_vessel_that_drifts_again_and_again_is_a_warning_only_once():
    ship = voyage([PASSAGE, *COASTING, (1500, 0.8, 60)] * 3, ship_type=90)
    assert [alert.severity for alert in found(ship) if alert.state == "raised"] == ["warning", "info", "info"]


def test_a_ships_second_blackout_is_a_warning_too():
    ship = voyage([PASSAGE, *COASTING, (1500, 0.8, 60), (2400, 12, 0)] * 2, length_m=200)
    assert [alert.severity for alert in found(ship) if alert.state == "raised"] == ["warning", "warning"]


@pytest.mark.parametrize("interval_s", [2, 10])
def test_a_loss_of_propulsion_is_found_on_a_fast_feed_with_no_course(interval_s):
    ship = disabled(np.nan, interval_s=interval_s)
    ship["cog_deg"] = np.nan
    assert kinds(ship) == ["drifting"]


def test_a_ship_that_eases_down_and_holds_her_new_speed_is_not_left_in_alert():
    easing = [(60, 5 + 11 * np.exp(-minute / 4), 0) for minute in range(1, 20)]
    alerts = found(voyage([(1200, 16, 0), *easing, (7200, 5, 0)]), alert_budget=20)
    assert alerts[-1].state == "cleared"


@pytest.mark.parametrize(("ship_type", "knots"), [(60, 12), (90, 12), (0, 8)])
def test_a_vessel_that_has_only_moved_like_a_ship_may_not_stop_dead(ship_type, knots):
    assert kinds(voyage([(1200, knots, 0), (600, 0, 0)], ship_type=ship_type)) == ["sudden_stop"]


def test_a_stop_cannot_be_judged_from_reports_six_minutes_apart():
    steps = Pipeline(Settings(**ALONE)).steps(traffic(voyage([(7200, 12, 0)], interval_s=360)))
    row = [detector.name for detector in DETECTORS].index("sudden_stop")
    assert np.isnan(np.concatenate([step.vessels.scores[row] for step in steps])[-50:]).all()


def test_a_speed_that_sticks_at_zero_is_no_stop():
    ship = voyage([(2400, 12, 0)])
    ship["sog_kn"][120:] = 0
    assert kinds(ship) == []


def anchored(seconds, bearing_deg, dragged_m=0.0, headings=True):
    """It lies 330 m from its anchor on a bearing, bow towards it, while the anchor moves east."""
    ship = voyage([(seconds[-1], 0, 0)], interval_s=180, length_m=180)
    elapsed = ship["time"] - START
    bearing = np.radians(np.interp(elapsed, seconds, bearing_deg))
    east = 330 * np.sin(bearing) + np.interp(elapsed, seconds, np.broadcast_to(dragged_m, len(seconds)))
    north = 330 * np.cos(bearing)
    east_mps, north_mps = np.gradient(east) / 180, np.gradient(north) / 180
    ship["sog_kn"] = np.hypot(east_mps, north_mps) / KNOT_MPS
    ship["cog_deg"] = np.degrees(np.arctan2(east_mps, north_mps)) % 360
    ship["lat"] += north / METRES_PER_DEGREE
    ship["lon"] += east / METRES_PER_DEGREE / np.cos(np.radians(55))
    ship["status"], ship["heading_deg"] = 1, (np.degrees(bearing) + 180) % 360 if headings else np.nan
    return ship


@pytest.mark.parametrize("headings", [True, False])
def test_swinging_with_the_tide_is_nothing(headings):
    assert found(anchored([0, 20_000, 22_000, 40_000, 41_000, 50_000], [90, 90, 270, 270, 450, 450], 0, headings)) == []


@pytest.mark.parametrize(("headings", "within_m"), [(True, 450), (False, 1100)])
def test_a_drag_is_raised_and_ends_when_the_anchor_holds_again(headings, within_m):
    raised, cleared = found(anchored([0, 7200, 10_800, 18_000], [90] * 4, [0, 0, 1500, 1500], headings))
    assert (raised.kind, raised.severity, cleared.state) == ("anchor_drag", "warning", "cleared")
    assert raised.evidence[0].observed < within_m
    assert " east of " in raised.summary


def test_sailing_off_with_the_status_unchanged_is_no_drag():
    ship = voyage([(3600, 0, 0), (300, 1, 0), (300, 2, 0), (300, 4, 0), PASSAGE])
    ship["status"] = 1
    assert found(ship) == []


@pytest.mark.parametrize(("ship_type", "severities"), [(70, ["info"]), (0, ["info"]), (30, [])])
def test_circling_for_hours_is_loitering(ship_type, severities):
    ship = voyage([(120, 4, 30 * turn) for turn in range(90)], ship_type=ship_type)
    assert [(alert.kind, alert.severity) for alert in found(ship)] == [("loitering", each) for each in severities]


def test_batch_cuts_change_nothing():
    reports, settings = traffic(disabled(then=[(1500, 10, 0)])), Settings(**ALONE)
    pipeline = Pipeline(settings)
    in_pieces = [alert for piece in np.array_split(reports, 53) for alert in pipeline.process(piece)]
    assert in_pieces == Pipeline(settings).process(reports) != []


def test_a_tanker_that_coasts_to_a_dead_stop_in_unknown_water_is_raised_on_a_larger_budget():
    coasting = [(60, 10 * np.exp(-minute / 3), 0) for minute in range(1, 13)]
    assert kinds(voyage([(1200, 10, 0), *coasting, (1500, 0, 0)], ship_type=80), alert_budget=8) == ["drifting"]


def test_a_ship_that_lies_still_after_a_sudden_stop_is_not_called_adrift():
    (alert,) = warnings_in(found(voyage([(1200, 14, 0), (1800, 0, 0)], length_m=200)))
    assert alert.kind == "sudden_stop"


def test_a_soft_grounding_is_found_in_a_ship_of_no_type_or_size():
    assert kinds(voyage([PASSAGE, (60, 8, 0), (60, 4, 0), (600, 0, 0)], ship_type=0, interval_s=70)) == ["sudden_stop"]


def test_a_grounding_in_a_channel_is_an_alarm():
    (alert,) = warnings_in(found(voyage([PASSAGE, (600, 0, 0)], start=LATER), knowledge=known_lane()))
    assert (alert.kind, alert.severity) == ("sudden_stop", "alarm")


def test_lying_beam_on_is_a_note_in_open_water_and_a_warning_in_a_lane():
    def severities(lon):
        ship = voyage([(900, 1.6, 0)], start=LATER, lat=55.05, lon=lon)
        ship["heading_deg"] = 90
        return {alert.severity for alert in found(ship, knowledge=known_lane())}

    assert (severities(5.1), severities(5.0)) == ({"info"}, {"warning"})

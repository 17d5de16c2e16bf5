import numpy as np
import pytest

from detectors.stages.sightings import join_rows
from detectors.tracking.fixes import FIX, LOST, OUTLIER, SILENCE, TWIN
from schemas.reports import POSITION, RECEIVER_TICK
from schemas.units import KNOT_MPS
from tests.voyages import START, alerts_for, fixes_for, traffic, voyage, warnings_in

HOUR = [(3600, 12, 90)]


def positions(reports):
    return reports[reports["kind"] == POSITION]


def events(fixes, event):
    return fixes[fixes["event"] == event]


def with_second_receiver(reports, copies, skew_s):
    """`copies` arrive in their true order, stamped by a receiver whose clock is `skew_s` off."""
    copies = join_rows([copies, reports[reports["kind"] == RECEIVER_TICK]])
    copies["receiver"] = 7
    merged = join_rows([reports, copies])
    merged = merged[np.argsort(merged["time"], kind="stable")]
    merged["time"][merged["receiver"] == 7] += skew_s
    merged["sequence"] = np.arange(len(merged))
    return merged


@pytest.mark.parametrize("delay_s", [0.0, 0.3, 4.0, 45.0, 1015.0, 2405.0])
def test_a_report_from_several_receivers_counts_once(delay_s):
    ship = voyage(HOUR)
    copies = positions(ship)
    copies["receiver"], copies["time"] = 7, copies["time"] + delay_s
    fixes = fixes_for(traffic(ship, copies))
    assert np.array_equal(events(fixes, FIX)["time"], positions(ship)["time"])
    if delay_s < 60:
        assert np.array_equal(fixes["time"], positions(ship)["time"])
    else:  # a backlog is known only once one of its reports is recognised
        assert len(events(fixes, OUTLIER)) <= 2 and not len(events(fixes, TWIN))


def test_late_reports_never_run_the_track_backwards():
    reports = traffic(voyage(HOUR))
    shuffled = reports[np.argsort(np.arange(len(reports)) + np.random.default_rng(0).uniform(0, 8, len(reports)))]
    fixes = fixes_for(shuffled)
    assert len(fixes) > 100
    assert (fixes["event"] == FIX).all()
    assert (np.diff(fixes["time"]) > 0).all()


def test_a_recording_played_twice_adds_nothing():
    reports = traffic(voyage([(7200, 12, 90)]))
    assert len(events(fixes_for(join_rows([reports, reports])), FIX)) == len(positions(reports))


@pytest.mark.parametrize(("field", "error"), [("lat", 0.02), ("lon", 40.0), ("sog_kn", 90.2)])
@pytest.mark.parametrize("interval_s", [5, 70])
def test_one_wild_report_is_an_outlier_and_wakes_nobody(field, error, interval_s):
    ship = voyage(HOUR, interval_s=interval_s)
    ship[field][30] += error
    assert events(fixes_for(traffic(ship)), OUTLIER)["time"].tolist() == [ship["time"][30]]
    assert alerts_for(traffic(ship)) == []


def test_fixes_that_agree_on_a_new_place_are_reacquired():
    ship = voyage(HOUR)
    ship["lat"][100:] += 0.02
    fixes = fixes_for(traffic(ship))
    (jump,) = fixes[fixes["jumped"]]
    assert jump["step_north_m"] == pytest.approx(2224, abs=15)
    assert jump["time"] - ship["time"][100] <= 30
    assert fixes[-1]["event"] == FIX


def test_a_wild_first_fix_is_no_jump():
    ship = voyage(HOUR)
    ship["lat"][1] += 1.0
    fixes = fixes_for(traffic(ship))
    assert fixes["restart"].sum() == 2
    assert warnings_in(alerts_for(traffic(ship))) == []


@pytest.mark.parametrize(("interval_s", "second_interval_s"), [(5, 5), (70, 70), (5, 60), (70, 10)])
def test_two_ships_on_one_mmsi_are_two_tracks_and_one_alert(interval_s, second_interval_s):
    second = voyage([(1500, 8, 10)], lat=55.05, start=START + 600, interval_s=second_interval_s)
    reports = traffic(voyage([(5400, 12, 90)], interval_s=interval_s), second)
    fixes, alerts = fixes_for(reports), alerts_for(reports)
    contested = fixes[(fixes["time"] > START + 1200) & (fixes["time"] < START + 2100)]
    on_first = {event: set(events(contested, event)["lat"] < 55.01) for event in (FIX, TWIN)}
    assert on_first in ({FIX: {True}, TWIN: {False}}, {FIX: {False}, TWIN: {True}})
    assert [(alert.kind, alert.state) for alert in warnings_in(alerts)] == [("identity_conflict", "cleared")]


def test_coarse_reports_are_used_only_without_precise_ones():
    ship = voyage(HOUR, interval_s=60)
    ship["message_type"][10::2] = 27
    ship["message_type"][30:] = 27
    fixes = events(fixes_for(traffic(ship)), FIX)
    coarse = fixes[fixes["noise_m"] > 50]
    assert len(coarse) > 15
    assert coarse["time"].min() >= ship["time"][29] + 600


@pytest.mark.parametrize("skew_s", [3 * 3600, -3 * 3600])
@pytest.mark.parametrize("shared", [True, False], ids=["both hear the ship", "it is handed over"])
def test_a_receiver_whose_clock_is_hours_off_raises_no_alert(skew_s, shared):
    ship, neighbour = voyage([(5 * 3600, 12, 90)]), voyage([(5 * 3600, 9, 0)], mmsi=211000002, lat=56.0)
    later = ship["time"] > START + 1800
    heard_by_second = later & (np.arange(len(ship)) % 2 == 0) if shared else later
    reports = with_second_receiver(traffic(ship[~heard_by_second], neighbour), ship[heard_by_second], skew_s)
    fixes = fixes_for(reports)
    assert (fixes["event"][fixes["mmsi"] == 211000002] == FIX).all()
    assert alerts_for(reports) == []


def test_one_wild_timestamp_does_not_cut_the_track_off():
    reports = traffic(voyage(HOUR))
    reports["time"][np.flatnonzero(reports["kind"] == POSITION)[100]] += 86_400
    assert len(events(fixes_for(reports), FIX)) >= 360
    assert warnings_in(alerts_for(reports)) == []


def test_speed_and_course_come_from_positions_when_not_reported():
    ship = voyage([(1800, 12, 45)], interval_s=5)
    ship["sog_kn"] = ship["cog_deg"] = ship["heading_deg"] = np.nan
    fixes = fixes_for(traffic(ship))[10:]
    assert not fixes["velocity_reported"].any()
    assert fixes["speed_mps"] / KNOT_MPS == pytest.approx(12, abs=1.5)
    assert np.degrees(fixes["course_rad"]) == pytest.approx(45, abs=7)


@pytest.mark.parametrize(("lat", "lon"), [(0.0, 179.9), (82.0, 10.0), (-65.0, 179.8)])
def test_the_antimeridian_and_high_latitudes_are_like_anywhere(lat, lon):
    reports = traffic(voyage(HOUR, lat=lat, lon=lon))
    fixes = fixes_for(reports)
    assert (fixes["event"] == FIX).all()
    assert fixes["east_m"][-1] == pytest.approx(12 * 1852, abs=20)
    assert alerts_for(reports) == []


def test_a_vanished_vessel_is_overdue_and_then_lost():
    fixes = fixes_for(traffic(voyage([(600, 12, 90)]), until=START + 4 * 3600))
    assert events(fixes, SILENCE)["elapsed_s"][0] == pytest.approx(180, abs=30)
    assert fixes[-1]["event"] == LOST
    assert len(events(fixes, LOST)) == 1


def test_silence_is_not_counted_while_the_receiver_is_silent_too():
    reports = traffic(voyage([(600, 12, 90)]), until=START + 3600)
    receiver_died = (reports["kind"] == RECEIVER_TICK) & (reports["time"] > START + 600)
    assert len(events(fixes_for(reports[~receiver_died]), SILENCE)) == 0


def test_a_moored_ship_that_repeats_its_position_is_no_receivers_backlog():
    ship = voyage([(7200, 0, 0)])
    ship["lat"], ship["lon"] = 55.0, 5.0
    second = ship[ship["time"] > START + 1800]
    second["receiver"], second["time"] = 7, second["time"] + 5
    first = ship[ship["time"] < START + 1800]
    first["lat"][first["time"] > START + 1200] += 0.01
    fixes = events(fixes_for(traffic(first, second)), FIX)
    assert fixes["time"][-1] > START + 7000 and fixes["lat"][-1] == 55.0


def test_a_repeaters_late_copies_count_only_while_the_ship_is_not_heard_directly():
    ship = voyage(HOUR)
    copies = positions(ship)[1::2].copy()
    copies["repeated"], copies["time"] = True, copies["time"] + 55
    fixes = fixes_for(traffic(positions(ship)[:180:2], copies))
    assert set(fixes["event"].tolist()) <= {FIX, SILENCE}
    assert not (fixes["time"][fixes["time"] < START + 1900] % 10).any()
    assert fixes["time"][-1] == copies["time"][-1]

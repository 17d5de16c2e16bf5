import numpy as np
import pytest

from detectors.core.settings import Settings
from service.ingest.files import read_reports
from service.offline.pipeline import Pipeline
from service.offline.staging.scene import displace
from tests.detectors.faults.staging import END, ONSET, fault_events, sail, with_fault, without_velocity
from tests.real_data import real_data
from tests.voyages import START, alerts_for, fixes_for, traffic, warnings_in


def details_of(alert):
    return next(evidence.details for evidence in alert.evidence if evidence.detector == "fault_removal")


@pytest.mark.parametrize("interval_s", [5, 70])
@pytest.mark.parametrize(("size_m", "bearing_deg"), [(400, 50), (400, 230), (700, 140), (1500, 320)])
@pytest.mark.parametrize(("fault_type", "growth_s"), [("bias", 1e-3), ("drift", 1200), ("drift_then_bias", 500)])
def test_a_fault_gives_one_alert_with_its_type_start_and_size(interval_s, size_m, bearing_deg, fault_type, growth_s):
    alerts = alerts_for(traffic(with_fault(sail(interval_s), size_m, bearing_deg, growth_s)))
    (last,) = warnings_in(alerts)
    events = [alert for alert in alerts if alert.id == last.id]
    assert {event.kind for event in events if event.severity != "info"} == {"position_fault"}
    assert ONSET < events[0].time.timestamp() < END
    assert last.state == "cleared"
    assert END < last.time.timestamp() < END + 400
    assert last.started.timestamp() == pytest.approx(ONSET, abs=120)
    details = details_of(last)
    assert details["type"] == fault_type
    assert details["size_m"] == pytest.approx(size_m, rel=0.12)
    assert np.degrees(np.arctan2(details["east_m"], details["north_m"])) % 360 == pytest.approx(bearing_deg, abs=10)
    assert f"{round(details['size_m'], -1):.0f} m" in last.summary


def test_a_drift_that_shrinks_back_is_cleared():
    reports = sail()
    displace(reports, np.interp(reports["time"], [ONSET, ONSET + 900, ONSET + 1800], [0, 800, 0]), 0.0)
    events = fault_events(reports)
    assert len({event.id for event in events}) == 1
    assert events[-1].state == "cleared"
    assert events[-1].time.timestamp() == pytest.approx(ONSET + 1800, abs=300)
    assert details_of(events[-1])["size_m"] == pytest.approx(800, rel=0.15)


def test_an_offset_that_stays_is_accepted_and_its_end_is_no_news():
    reports = with_fault(sail(legs=[(7200, 12, 40)]), 900, 0, end=ONSET + 3600)
    raised, cleared = fault_events(reports, fault_removal={"max_duration_min": 30})
    assert cleared.id == raised.id
    assert cleared.time.timestamp() == pytest.approx(ONSET + 1800, abs=300)


def test_an_error_under_the_smallest_size_is_not_reported():
    assert not fault_events(with_fault(sail(), 500, 0), fault_removal={"min_size_m": 600})


@pytest.mark.parametrize("interval_s", [5, 70])
@pytest.mark.parametrize("size_m", [450, 1500])
def test_an_offset_is_found_from_positions_alone(interval_s, size_m):
    events = fault_events(without_velocity(with_fault(sail(interval_s), size_m, 140)))
    assert len({event.id for event in events}) == 1
    assert details_of(events[-1])["size_m"] == pytest.approx(size_m, rel=0.1)
    assert END < events[-1].time.timestamp() < END + 400


@pytest.mark.parametrize("size_m", [450, 1500])
def test_other_detectors_stand_down_from_the_first_wrong_fix_until_after_the_last(size_m):
    fixes = fixes_for(traffic(with_fault(sail(), size_m, 140)))
    fixes = fixes[fixes["event"] == 0]
    first_back = fixes["time"][fixes["time"] > END][0]
    assert fixes["faulted"][(fixes["time"] > ONSET) & (fixes["time"] <= first_back)].all()
    assert not fixes["faulted"][(fixes["time"] <= ONSET) | (fixes["time"] > END + 300)].any()


@pytest.mark.parametrize("interval_s", [5, 70])
@pytest.mark.parametrize("reported", [lambda reports: reports, without_velocity])
class TestWhatIsNoFault:
    @pytest.mark.parametrize("size_m", [350, 5000])
    def test_a_wild_fix(self, interval_s, reported, size_m):
        reports = sail(interval_s)
        displace(reports[30:31], size_m, 0.0)
        assert not fault_events(reported(reports))

    @pytest.mark.parametrize("gap_s", [300, 500, 1800])
    def test_a_reception_gap_over_a_bend(self, interval_s, reported, gap_s):
        reports = sail(interval_s)
        assert not fault_events(reported(reports[np.abs(reports["time"] - START - 1530) > gap_s / 2]))

    def test_hard_turns_and_a_stop(self, interval_s, reported):
        legs = [(1500, 15, 0), (600, 15, 100), (600, 15, 260), (900, 0, 260)]
        assert not fault_events(reported(sail(interval_s, legs)))


def test_speed_and_course_that_are_wrong_all_day_are_no_fault_and_hide_none():
    reports = sail(legs=[(900, 12, 0), (1500, 12, 90), (2100, 12, 130)])
    reports["sog_kn"] *= 1.1
    reports["cog_deg"] += 6
    assert not fault_events(reports)
    assert fault_events(with_fault(reports, 700, 200, 1200))[0].time.timestamp() < END


def test_a_creep_of_1000_m_in_two_hours_is_found_while_it_lasts():
    reports = with_fault(sail(legs=[(15_000, 12, 40)], start=START - 5400), 1000, 130, 7200, end=ONSET + 7200)
    raised = fault_events(reports)[0]
    assert raised.time.timestamp() < ONSET + 7200
    assert details_of(raised)["type"] == "drift"


def circling(degrees_a_minute, interval_s):
    legs = [(60, 12, degrees_a_minute * minute) for minute in range(1, 16)]
    return sail(interval_s, [(1800, 12, 0), *legs, (1200, 12, legs[-1][2])], length_m=200)


@pytest.mark.parametrize("interval_s", [5, 70])
class TestCircles:
    def test_that_the_compass_does_not_follow_are_a_fault_until_they_stop(self, interval_s):
        reports = circling(30, interval_s)
        reports["heading_deg"] = 0
        events = fault_events(reports)
        assert details_of(events[0])["type"] == "circling"
        assert ONSET < events[0].time.timestamp() < ONSET + 360
        assert events[-1].state == "cleared"

    def test_too_tight_for_the_hull_are_a_fault_whatever_the_compass_says(self, interval_s):
        assert details_of(fault_events(circling(150, interval_s))[0])["type"] == "circling"

    def test_that_a_ship_can_sail_are_no_fault(self, interval_s):
        assert not fixes_for(traffic(circling(30, interval_s)))["faulted"].any()


@pytest.mark.parametrize("name", ["golden-ray", "wakashio"])
def test_a_real_casualty_is_never_marked_as_a_fault(name):
    pipeline = Pipeline(Settings())
    for batch in read_reports([real_data(f"casualties/{name}.csv")], Settings()):
        assert not any(step.vessels.fixes["faulted"].any() for step in pipeline.steps(batch.reports))


def test_a_few_late_timestamps_are_no_fault():
    reports = sail()
    reports["time"][30:32] += 65
    assert not fault_events(reports)


def test_the_danish_speed_glitch_is_no_fault():
    pipeline = Pipeline(Settings())
    batches = list(read_reports([real_data("denmark/219165000_ssc_1.ais")], Settings()))
    assert max(np.nanmax(batch.reports["sog_kn"], initial=0) for batch in batches) > 100
    alerts = [alert for batch in batches for alert in pipeline.process(batch.reports)]
    assert "position_fault" not in {alert.kind for alert in alerts}


def test_jamming_every_ship_gives_one_alert_each():
    ships = [
        with_fault(sail(5, mmsi=211000001 + ship, lat=50 + ship / 5), 400 + 50 * ship, 20 * ship, 1200)
        for ship in range(20)
    ]
    pipeline = Pipeline(Settings(gnss_interference={"enabled": False}))
    alerts = warnings_in(pipeline.process(traffic(*ships)))
    assert len({alert.mmsi for alert in alerts if alert.kind == "position_fault"}) == len(alerts) == len(ships)


def test_batch_cuts_change_nothing():
    reports = traffic(with_fault(sail(), 900, 0, 1200), with_fault(sail(mmsi=211000002, lat=56), 900, 0))
    pipeline = Pipeline(Settings())
    in_pieces = [alert for piece in np.array_split(reports, 40) for alert in pipeline.process(piece)]
    assert in_pieces == alerts_for(reports) != []


def test_a_window_that_comes_back_blank_fills_again():
    reports, pipeline = traffic(with_fault(sail(), 900, 0, 1200)), Pipeline(Settings())
    pipeline.process(reports[reports["time"] < ONSET - 600])
    pipeline.vessels.fleet.table["fault_removal"]["reckoned"] = 0
    (alert,) = warnings_in(pipeline.process(reports[reports["time"] >= ONSET - 600]))
    assert details_of(alert)["type"] == "drift"

import numpy as np
import pytest

from detectors.core.geodesy import displaced, displacement_m
from detectors.core.settings import Settings
from detectors.core.storage import pack_model, unpack_model
from detectors.stages.sightings import join_rows
from detectors.tracking.ships import AT_ANCHOR, MOORED
from service.ingest.files import read_reports
from service.offline.training import train_on
from tests.cases.check import check
from tests.detectors.encounters.test_encounters import MEET_S, alerts_of, bound_for
from tests.real_data import real_data
from tests.silences import HOUR, learned_from
from tests.voyages import START, alerts_for, traffic, voyage, warnings_in

OTHER = 211000002


def notice_s(alerts, start=START):
    return start + MEET_S - alerts[0].time.timestamp()


def passing(legs, *, aside_m=0.0, **ship):
    """Sails these legs so as to be at the meeting place, or this far east of it, after MEET_S."""
    trial = voyage(legs, **ship)
    there = trial[np.searchsorted(trial["time"], trial["time"][0] + MEET_S)]
    east, north = displacement_m(there["lat"], there["lon"], 55.0, 5.0)
    lat, lon = displaced(55.0, 5.0, east + aside_m, north)
    return voyage(legs, lat=lat, lon=lon, **ship)


def lying(status, east_m=0.0, north_m=0.0, heading=90, mmsi=OTHER, **ship):
    lat, lon = displaced(55.0, 5.0, east_m, north_m)
    reports = voyage([(HOUR, 0, heading)], mmsi=mmsi, lat=lat, lon=lon, interval_s=180, **ship)
    reports["status"] = status
    return reports


@pytest.fixture(scope="module")
def fairway():
    return learned_from(*(bound_for(0, mmsi=211000010 + n, start=START + 600 * n) for n in range(5)))


@pytest.mark.parametrize("name", ["crossing-sog-zero.log", "ram-anchored.log"])
def test_cases(name):
    check(name)


@pytest.mark.parametrize("trained", [False, True])
def test_fitzgerald_and_acx_crystal_are_warned_two_minutes_before(trained):
    path = real_data("casualties/fitzgerald-acx-crystal.csv")
    reports = join_rows([routed.reports for routed in read_reports([path], Settings())])
    alerts = alerts_for(reports, train_on([reports], Settings()) if trained else None)
    first = next(alert for alert in alerts if alert.kind == "close_approach")
    assert (first.mmsi, first.other_mmsi, first.severity) == (431999901, 431999902, "warning")
    assert f"{first.time:%H:%M:%S}" <= "16:28:34"
    assert len(warnings_in(alerts)) == 1


@pytest.mark.parametrize("ship_type", [70, 35])
def test_a_ship_that_turns_onto_a_collision_course_is_warned_soon_after(ship_type):
    turner = passing([(MEET_S - 220, 16, 20), (600, 16, 80)], mmsi=OTHER, ship_type=ship_type)
    assert 120 <= notice_s(alerts_of(bound_for(0), turner)) < 220


@pytest.mark.parametrize("status", [AT_ANCHOR, 0])
def test_a_ship_that_heads_for_one_at_rest_is_warned(status):
    alerts = alerts_of(bound_for(0), lying(status))
    assert notice_s(alerts) >= 150
    assert alerts[0].summary.startswith(f"Heading for SHIP {OTHER}, {'at anchor' if status else 'stopped'}")
    assert alerts_of(bound_for(0), lying(status, mmsi=211000000))[0].summary.startswith("Lying")


def test_berths_and_ships_that_come_to_anchor_raise_nothing():
    neighbours = [lying(0, 400 * side, mmsi=211000010 + side, ship_type=52) for side in (-1, 1)]
    assert not alerts_of(bound_for(0), lying(MOORED))
    assert not alerts_of(bound_for(0), lying(0), *neighbours)
    assert alerts_of(bound_for(0), lying(AT_ANCHOR), *neighbours)
    arrival = voyage([(600, 10, 0), *((60, knots, 0) for knots in range(9, 0, -1)), (600, 0, 0)])
    north_m = displacement_m(55.0, 5.0, arrival["lat"][-1], 5.0)[1]
    assert not alerts_of(arrival, lying(AT_ANCHOR, north_m=north_m + 500))


def test_the_hull_counts_and_not_the_antenna():
    def is_warned(heading):
        anchored = lying(0, east_m=-200, heading=heading, length_m=300)
        anchored["to_bow_m"], anchored["to_port_m"], anchored["beam_m"] = 270, 20, 40
        return bool(alerts_of(bound_for(0), anchored))

    assert [is_warned(heading) for heading in (90, 0, 270)] == [True, False, False]


@pytest.mark.parametrize("from_s", [0, MEET_S - 600])
@pytest.mark.parametrize("share", [0.0, 0.5])
def test_positions_are_believed_over_a_wrong_speed(share, from_s):
    liar = bound_for(90, mmsi=OTHER)
    liar["sog_kn"][liar["time"] >= START + from_s] *= share
    alerts = alerts_for(traffic(bound_for(0), liar))
    assert notice_s([alert for alert in alerts if alert.kind == "close_approach"]) >= 120


def test_a_ship_that_bears_down_on_two_side_by_side_is_one_alert():
    alongside = [lying(AT_ANCHOR), lying(AT_ANCHOR, north_m=40, mmsi=211000003)]
    assert len(warnings_in(alerts_of(bound_for(0), *alongside))) == 1
    further = lying(AT_ANCHOR, north_m=1200, mmsi=211000003)
    assert len(warnings_in(alerts_of(bound_for(0), alongside[0], further))) == 2


def test_in_a_fairway_ships_may_pass_close_but_not_meet_on_one_line(fairway):
    assert not alerts_of(bound_for(0), bound_for(180, aside_m=65, mmsi=OTHER), knowledge=fairway)
    assert notice_s(alerts_of(bound_for(0), bound_for(180, mmsi=OTHER), knowledge=fairway)) >= 120
    assert notice_s(alerts_of(bound_for(0), bound_for(90, mmsi=OTHER), knowledge=fairway)) >= 120


def meeting_head_on(number, parts):
    """On one line. If they part, that is 100 s before they meet."""
    for course in (0, 180):
        ship = {"mmsi": 212000000 + 10 * number + course // 180, "start": START + HOUR * number}
        straight = bound_for(course, **ship)
        legs = [(MEET_S - 110, 12, course), (110, 12, course + 7 * parts), (600, 12, course)]
        yield voyage(legs, lat=straight["lat"][1], lon=straight["lon"][1], **ship)


def test_where_ships_part_late_all_day_only_one_that_fails_to_is_warned(fairway):
    custom = [ship for number in range(3) for ship in meeting_head_on(number, parts=True)]
    assert len(warnings_in(alerts_of(*custom, knowledge=fairway))) == 1

    model = unpack_model(pack_model(train_on([traffic(*custom, bound_for(0), until=START + 4 * HOUR)], Settings())))
    assert not alerts_of(*meeting_head_on(0, parts=True), knowledge=model)
    assert notice_s(alerts_of(*meeting_head_on(0, parts=False), knowledge=model)) >= 30


def test_a_collision_excuses_no_later_one(fairway):
    ships = [ship for number in range(3) for ship in meeting_head_on(number, parts=False)]
    raised = [alert for alert in alerts_of(*ships, knowledge=fairway) if alert.state == "raised"]
    assert [notice_s([alert], START + HOUR * n) >= 120 for n, alert in enumerate(raised)] == [True] * 3

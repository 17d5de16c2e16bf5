import numpy as np
import pytest

from detectors.core.geodesy import displaced
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.stages.areas import AreaStage
from detectors.stages.sightings import join_rows, take_rows
from detectors.stages.vessels import VesselStage
from detectors.tracking.ships import MOORED
from schemas.alerts import Kind
from schemas.units import KNOT_MPS
from service.offline.pipeline import Pipeline
from tests.silences import HOUR, learned_from, only
from tests.voyages import START, alerts_for, traffic, voyage, warnings_in

ALONE = only("close_approach", "rendezvous")
MEET_S = 1200


def bound_for(course, knots=12, *, aside_m=0.0, at=(55.0, 5.0), then=None, **ship):
    """A ship that passes a place, or this far to starboard of it, after MEET_S."""
    east, north, run = np.sin(np.radians(course)), np.cos(np.radians(course)), knots * KNOT_MPS * MEET_S
    lat, lon = displaced(*at, aside_m * north - run * east, -aside_m * east - run * north)
    return voyage([(MEET_S, knots, course), *(then or [(MEET_S, knots, course)])], lat=lat, lon=lon, **ship)


def alerts_of(*voyages, knowledge=None):
    return alerts_for(traffic(*voyages, until=START + 4 * HOUR), knowledge, **ALONE)


def sightings_of(reports):
    stage, parts = VesselStage(Settings(**ALONE)), []
    while len(reports):
        output = stage.process(reports, Knowledge())
        reports = reports[output.consumed :]
        parts.append(output.sightings)
    return join_rows(parts)


def area_alerts(stage, sightings, knowledge):
    alerts = []
    while len(sightings):
        output = stage.process(sightings, knowledge)
        sightings, alerts = sightings[output.consumed :], alerts + output.alerts
    return alerts


@pytest.mark.parametrize("at", [(55.0, 5.0), (-20.0, 180.0), (80.0, -30.0)])
@pytest.mark.parametrize(("course", "knots"), [(90, 12), (180, 15), (40, 9), (150, 25), (0, 6)])
def test_converging_ships_are_warned_in_one_alert_before_they_meet(at, course, knots):
    alerts = alerts_of(bound_for(0, at=at), bound_for(course, knots, at=at, mmsi=211000002))
    assert [alert.severity for alert in alerts] == ["warning", "alarm", "alarm"]
    assert (alerts[0].kind, alerts[-1].state, len({alert.id for alert in alerts})) == ("close_approach", "cleared", 1)
    assert {alerts[0].mmsi, alerts[0].other_mmsi} == {211000001, 211000002}
    lead_s = START + MEET_S - alerts[0].time.timestamp()
    assert 150 < lead_s <= 300
    assert alerts[0].evidence[0].details["tcpa_s"] == pytest.approx(lead_s, abs=15)


@pytest.mark.parametrize("course", [90, 180])
@pytest.mark.parametrize("unknown", [["cog_deg"], ["cog_deg", "sog_kn", "heading_deg"]])
def test_so_are_ships_that_report_each_minute_with_no_course_size_or_type(course, unknown):
    sparse = {"interval_s": 60, "ship_type": 0}
    ships = [bound_for(0, **sparse), bound_for(course, mmsi=211000002, start=START + 5, **sparse)]
    for ship in ships:
        for field in unknown:
            ship[field] = np.nan
    assert alerts_of(*ships)[0].time.timestamp() < START + MEET_S - 120


@pytest.mark.parametrize("late_s", range(0, 60, 10))
def test_every_event_names_the_other_ship(late_s):
    second = bound_for(90, mmsi=211000002, interval_s=60)
    first = bound_for(0, interval_s=10)[[0, *range(1 + late_s // 10, 240, 6)]]
    alerts = alerts_of(first, second)
    assert {(alert.mmsi, alert.name, alert.other_mmsi) for alert in alerts} == {
        (211000001, "SHIP 211000001", 211000002)
    }
    assert all("Crossing SHIP 211000002" in alert.summary for alert in alerts)


@pytest.mark.parametrize("course", [90, 180])
def test_ships_first_heard_four_minutes_before_they_meet_are_warned_in_time(course):
    ships = [bound_for(0, interval_s=60), bound_for(course, mmsi=211000002, interval_s=60)]
    alerts = alerts_of(*(ship[ship["time"] >= START + MEET_S - 240] for ship in ships))
    assert alerts[0].time.timestamp() <= START + MEET_S - 60


def test_the_two_may_be_on_different_partitions():
    reports = traffic(bound_for(0), bound_for(90, mmsi=211000002), until=START + 4 * HOUR)
    first, second = (
        sightings_of(take_rows(reports, np.flatnonzero(reports["mmsi"] != mmsi))) for mmsi in (211000001, 211000002)
    )
    merged = join_rows([first, take_rows(second, np.flatnonzero(second["mmsi"]))])
    merged = take_rows(merged, np.lexsort((merged["mmsi"], merged["sequence"])))
    assert area_alerts(AreaStage(Settings(**ALONE)), merged, Knowledge()) == alerts_for(reports, **ALONE) != []


def test_the_room_grows_with_the_ships():
    def pair(length_m):
        return bound_for(0, length_m=length_m), bound_for(90, aside_m=400, mmsi=211000002, length_m=length_m)

    assert alerts_of(*pair(300))
    assert not alerts_of(*pair(60))


@pytest.mark.parametrize(
    "other",
    [
        pytest.param({"course": 180, "aside_m": 90}, id="passing port to port"),
        pytest.param({"course": 0, "knots": 7, "aside_m": 90}, id="overtaking"),
        pytest.param({"course": 90, "aside_m": 600}, id="crossing well clear"),
        pytest.param({"course": 90, "ship_type": 52}, id="a tug"),
        pytest.param({"course": 40, "ship_type": 50}, id="a pilot"),
    ],
)
def test_ordinary_meetings_raise_nothing_with_no_model(other):
    assert alerts_of(bound_for(0), bound_for(**other, mmsi=211000002)) == []


def test_ferries_bound_for_one_terminal_raise_nothing():
    def ferry(n, start=START):
        return bound_for(70 * n, then=[(HOUR, 0, 0)], mmsi=211000010 + n, ship_type=60, start=start)

    terminal = learned_from(*(ferry(n, START + 2 * HOUR * n) for n in range(5)))
    assert alerts_of(ferry(0), ferry(1), knowledge=terminal) == []


def test_one_wild_course_raises_nothing():
    other = bound_for(180, aside_m=300, mmsi=211000002, interval_s=60)
    other["cog_deg"][18] = 173
    assert alerts_of(bound_for(0, interval_s=60), other) == []


def test_a_zone_mutes_a_meeting_if_either_ship_is_in_it():
    sightings = sightings_of(traffic(bound_for(0), bound_for(90, mmsi=211000002)))
    sightings["muted"][sightings["mmsi"] == 211000002] = Kind.CLOSE_APPROACH.bit
    assert area_alerts(AreaStage(Settings(**ALONE)), sightings, Knowledge()) == []


def caller(n, stay_s=2 * HOUR, **ship):
    """Comes from its own side, lies some 150 m from the others, and leaves."""
    legs = [(stay_s, 0, 0), (900, 8, 90 * n)]
    return bound_for(0, 8, aside_m=150 * n, then=legs, mmsi=211000001 + n, interval_s=60, **ship)


@pytest.mark.parametrize("count", [2, 3])
def test_ships_that_lie_together_at_sea_are_one_alert(count):
    raised, cleared = alerts_of(*(caller(n) for n in range(count)))
    assert (raised.kind, raised.severity, cleared.state) == ("rendezvous", "warning", "cleared")
    assert raised.time.timestamp() - START - MEET_S == pytest.approx(1950, abs=200)
    assert cleared.time.timestamp() > START + MEET_S + 2 * HOUR


def test_ships_that_drift_together_need_not_be_seen_to_arrive():
    ships = (voyage([(HOUR, 1, 30)], mmsi=211000001 + n, lat=55 + 0.0005 * n) for n in range(2))
    assert [alert.kind for alert in warnings_in(alerts_of(*ships))] == ["rendezvous"]


def test_a_short_stay_a_tug_and_a_pilot_are_no_rendezvous():
    assert not alerts_of(caller(0), caller(1, stay_s=900))
    assert not alerts_of(caller(0), caller(1, ship_type=52))
    assert not alerts_of(caller(0), caller(1, ship_type=50))


def test_moored_neighbours_are_no_rendezvous():
    def lying(n, spacing):
        return voyage([(3 * HOUR, 0, 0)], mmsi=211000020 + n, lat=55 + spacing * n, interval_s=180)

    moored = caller(1)
    moored["status"][moored["sog_kn"] == 0] = MOORED
    assert not alerts_of(lying(0, 0.001), lying(1, 0.001))
    assert not alerts_of(caller(0), moored)
    assert not alerts_of(caller(0), *(lying(n, 0.004) for n in range(1, 4)))
    assert not alerts_of(caller(0), caller(1), knowledge=learned_from(lying(0, 0.0)))


def test_cuts_restarts_and_a_growing_index_change_nothing():
    random = np.random.default_rng(0)
    crowd = [
        voyage(
            [(1500, 12, random.uniform(0, 360))],
            mmsi=212000000 + n,
            lat=56 + random.uniform(0, 0.2),
            lon=5 + random.uniform(0, 0.3),
            start=START + 20 * n,
            interval_s=60,
        )
        for n in range(600)
    ]
    steps = Pipeline(Settings(**only())).steps(traffic(*crowd, caller(0), caller(1), until=START + 5 * HOUR))
    sightings = join_rows([step.vessels.sightings for step in steps])
    settings, knowledge = Settings(**ALONE, learning={"frozen": True}), Knowledge()
    stored, in_pieces = {}, []
    for piece in np.array_split(sightings, 23):
        stage = AreaStage(settings)
        stage.restore(stored, knowledge)
        in_pieces += area_alerts(stage, piece, knowledge)
        stored = {name: entry for name, entry in (stored | stage.changes()).items() if entry is not None}
    assert in_pieces == area_alerts(AreaStage(settings), sightings, knowledge)
    assert {alert.kind for alert in in_pieces} == {"close_approach", "rendezvous"}
    assert {alert.id for alert in in_pieces} == {alert.id for alert in in_pieces if alert.state == "cleared"}

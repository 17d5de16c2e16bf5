import re

import numpy as np
import pytest

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from service.offline.pipeline import Pipeline
from service.offline.staging.scene import displace
from tests.voyages import START, traffic, voyage

TURN = [(1800, 14, 0), (1800, 14, 80)]
STOP = [(1800, 14, 0), (1800, 0, 0)]
OTHERS_OFF = {
    name: {"enabled": False}
    for name, field in Settings.model_fields.items()
    if hasattr(field.default, "enabled") and name not in ("gp_evt", "fault_removal")
}


def events_for(reports, knowledge=None, **gp_evt):
    return Pipeline(Settings(**OTHERS_OFF, gp_evt=gp_evt), knowledge).process(traffic(reports))


def known_after(legs):
    """What is learned when five other ships have sailed these legs."""
    earlier = [voyage(legs, mmsi=211000100 + ship, start=START - 40_000 + 4000 * ship) for ship in range(5)]
    pipeline = Pipeline(Settings(**OTHERS_OFF))
    pipeline.process(traffic(*earlier, until=START))
    return pipeline.knowledge


@pytest.mark.parametrize("interval_s", [2, 10, 70])
@pytest.mark.parametrize("positions_only", [False, True])
@pytest.mark.parametrize(
    ("legs", "words"), [(TURN, "to starboard at 1[345] kn"), (STOP, "Slowed abruptly from 1[345] kn")]
)
def test_a_violent_manoeuvre_in_open_water_is_one_warning(interval_s, positions_only, legs, words):
    reports = voyage(legs, interval_s=interval_s)
    if positions_only:
        reports["sog_kn"] = reports["cog_deg"] = reports["heading_deg"] = np.nan
    raised, cleared = events_for(reports)
    assert (raised.kind, raised.severity, cleared.state) == ("abrupt_manoeuvre", "warning", "cleared")
    assert re.search(words, raised.summary)  # a speed from two positions is rough
    assert 0 < raised.time.timestamp() - START - 1800 < 240
    assert raised.started.timestamp() == pytest.approx(START + 1800, abs=80)
    assert raised.evidence[0].statistic > raised.evidence[0].threshold


def test_the_squared_exponential_kernel_finds_the_turn_too():
    assert events_for(voyage(TURN), kernel="squared_exponential")[0].severity == "warning"


@pytest.mark.parametrize("legs", [TURN, STOP])
def test_it_is_only_a_note_where_others_do_the_same(legs):
    assert {event.severity for event in events_for(voyage(legs), known_after(legs))} == {"info"}


def test_a_hard_turn_in_water_known_to_be_open_is_only_a_note():
    assert {event.severity for event in events_for(voyage(TURN, lon=5.4), known_after(STOP))} == {"info"}


def test_turning_about_in_a_two_way_channel_is_a_warning():
    knowledge = known_after([(2400, 14, 0), (2400, 14, 179)])
    assert events_for(voyage([(1800, 14, 0), (600, 14, 179)]), knowledge)[0].severity == "warning"


@pytest.mark.parametrize("ship_type", [36, 52])
def test_a_yacht_or_a_tug_may_turn_as_it_likes(ship_type):
    assert not events_for(voyage(TURN, ship_type=ship_type))


@pytest.mark.parametrize(
    "legs",
    [
        [(1800, 14, 0), (900, 14, 25)],
        [(1800, 14, 0), *((60, 14, 6 * step) for step in range(1, 16))],
        [(300, 14, 90 * (step % 2)) for step in range(10)],
        [(3600, 0, 0)],
    ],
    ids=["small turn", "slow turn", "never steady", "at rest"],
)
def test_ordinary_sailing_is_silent(legs):
    assert not events_for(voyage(legs))


@pytest.mark.parametrize("positions_only", [False, True])
@pytest.mark.parametrize("error_m", [(150, 0), (600, 0), (0, -500), (400, -600)])
def test_a_wild_fix_wakes_nobody(error_m, positions_only):
    reports = voyage([(3600, 14, 0)], interval_s=70)
    if positions_only:
        reports["sog_kn"] = reports["cog_deg"] = np.nan
    displace(reports[30:31], *error_m)
    assert not events_for(reports)


def test_a_wrong_course_that_the_positions_do_not_follow_is_no_manoeuvre():
    reports = voyage([(3600, 14, 0)], interval_s=10)
    reports["cog_deg"][180:186] = 90
    assert "abrupt_manoeuvre" not in {event.kind for event in events_for(reports)}


def test_new_hyperparameters_do_not_meet_the_old_factor():
    stage, reports = Pipeline(Settings(**OTHERS_OFF)).vessels, traffic(voyage([(1200, 14, 0)]))
    trained = Knowledge(fitted={"gp_evt.matern32": np.array([3000.0, 3000.0, 5.0])})
    for rows, knowledge in ((reports[:100], Knowledge()), (reports[100:], trained)):
        while len(rows):
            rows = rows[stage.process(rows, knowledge).consumed :]
    window = stage.fleet.table["gp_evt"]["monitor"]["window"]
    assert window["factor"][window["count"] > 0, 0] == pytest.approx([np.hypot(3000, 5)])

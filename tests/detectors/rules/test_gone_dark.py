import numpy as np
import pytest

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.core.tally import Tally
from detectors.stages.sightings import join_rows, take_rows
from detectors.traffic import reception
from schemas.errors import UnusableInput
from schemas.reports import RECEIVER_TICK
from service.offline.pipeline import Pipeline
from tests.silences import HOUR, learned_from, only, silenced
from tests.voyages import START, alerts_for, traffic, voyage, warnings_in

ALONE = only("gone_dark", "dark_gap")
LANE = [(3 * HOUR, 12, 0)]


def lane(count=8, **ship):
    return [voyage(LANE, mmsi=211000010 + n, start=START + 900 * n, interval_s=30, **ship) for n in range(count)]


@pytest.fixture(scope="module")
def known():
    return learned_from(*lane())


def alerts_of(reports, knowledge):
    return alerts_for(traffic(reports, until=START + 6 * HOUR), knowledge, **ALONE)


def test_a_ship_that_falls_silent_in_good_reception_is_warned_of_until_it_is_given_up(known):
    raised, cleared = alerts_of(silenced(voyage(LANE), HOUR), known)
    assert (raised.kind, raised.severity, cleared.state) == ("gone_dark", "warning", "cleared")
    assert raised.started.timestamp() == START + HOUR
    assert raised.time.timestamp() - START - HOUR == pytest.approx(900, abs=60)
    assert (
        raised.summary
        == f"Fell silent at {raised.started:%H:%M} UTC where reception is good; last heard going north at 12 kn"
    )


def test_reception_is_learned_from_the_stream_too():
    ship = silenced(voyage(LANE, start=START + 3 * HOUR), HOUR)
    (alert,) = warnings_in(alerts_for(traffic(*lane(), ship), **ALONE))
    assert (alert.kind, alert.mmsi) == ("gone_dark", 211000001)


def test_a_dark_hour_that_hid_a_stop_is_one_alert(known):
    ship = voyage([(HOUR + 600, 12, 0), (2400, 0, 0), (HOUR, 12, 0)], interval_s=70)
    alerts = alerts_for(traffic(silenced(ship, HOUR, 2 * HOUR)), known, **ALONE)
    assert [alert.kind for alert in alerts] == ["gone_dark", "dark_deviation", "dark_deviation"]
    assert len({alert.id for alert in alerts}) == 1


@pytest.mark.parametrize(
    "reports",
    [
        pytest.param(voyage(LANE), id="the edge of coverage"),
        pytest.param(silenced(voyage(LANE, lon=6.0), HOUR), id="unknown water"),
        pytest.param(voyage([(HOUR, 12, 0), (600, 0, 0)]), id="stopped first"),
        pytest.param(silenced(voyage([(2 * HOUR, 12, 0), (60, 0, 0)]), HOUR, HOUR + 600), id="a short silence"),
        pytest.param(silenced(silenced(voyage(LANE), 1200, 1700), HOUR), id="an unreliable transmitter"),
    ],
)
def test_an_ordinary_silence_raises_nothing(known, reports):
    assert alerts_of(reports, known) == []


def test_a_shadow_in_which_others_vanish_too_raises_nothing():
    shadowed = learned_from(*(silenced(ship, HOUR, HOUR + 1200) for ship in lane()))
    assert alerts_of(silenced(voyage(LANE), HOUR), shadowed) == []
    assert warnings_in(alerts_of(silenced(voyage(LANE), 2 * HOUR), shadowed))


def test_an_edge_is_known_from_the_tracks_that_begin_there(known):
    assert alerts_of(voyage([(HOUR, 12, 180)], lat=55.2), known) == []


def test_a_yacht_is_only_noted(known):
    assert {alert.severity for alert in alerts_of(silenced(voyage(LANE, ship_type=37), HOUR), known)} == {"info"}


@pytest.mark.parametrize("failure", ["dead", "deaf"])
def test_a_failed_receiver_darkens_no_ship(known, failure):
    reports = traffic(silenced(voyage(LANE), HOUR), until=START + 4 * HOUR)
    failed = (reports["kind"] == RECEIVER_TICK) & (reports["time"] > START + HOUR + 120)
    reports["stations_usual"], reports["stations_heard"] = 20, np.where(failed, 3, 20)
    if failure == "dead":
        reports = take_rows(reports, np.flatnonzero(~failed))
    assert alerts_for(reports, known, **ALONE) == []


def test_the_map_counts_one_end_and_one_start_for_each_track_however_it_is_cut():
    steps = Pipeline(Settings(**only())).steps(traffic(*lane(4)))
    sightings = join_rows([step.vessels.sightings for step in steps])
    whole, first, rest = (
        reception.LEARNER.tally(rows, Knowledge(), Settings()) for rows in (sightings, sightings[:501], sightings[501:])
    )
    np.testing.assert_array_equal((first + rest).values, whole.values)
    near = whole.values[whole.keys % 2 == reception.NEAR]
    assert np.abs(near[:, reception.ENDS]).sum() == near[:, reception.STARTS].sum() == 4
    assert near[:, reception.METRES].sum() == pytest.approx(4 * 36 * 1852, rel=0.01)


def test_a_map_of_the_wrong_shape_is_refused():
    damaged = Knowledge({"reception": Tally(np.zeros(1, np.int64), np.zeros((1, 2), np.int64))})
    with pytest.raises(UnusableInput, match="map of reception"):
        alerts_of(voyage([(600, 12, 0)]), damaged)


def test_training_reports_how_much_of_the_water_is_well_heard(known):
    def report(knowledge):
        return reception.FITTER.fit(np.zeros(0), knowledge, Settings(), np.random.default_rng(0)).findings[0]

    assert report(known).startswith("Reception is good for 9")
    assert "unknown everywhere" in report(Knowledge())

import numpy as np
import pytest

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.route.standalone import filter_track, learn_field, make_track
from schemas.errors import UnusableInput
from tests.voyages import voyage

STRAIGHT, BEND = [(1200, 12, 0)], [(600, 12, 0), (600, 12, 60)]


def track_of(legs, seed=0):
    reports = voyage(legs, seed=seed)[1:]
    return make_track(*(reports[name] for name in ("time", "lat", "lon", "sog_kn", "cog_deg")))


def test_a_lone_bad_fix_is_an_outlier_and_leaves_the_filter_alone():
    reports = voyage(STRAIGHT)[1:]
    reports["lon"][50] += 400 / METRES_PER_DEGREE
    results = filter_track(make_track(*(reports[name] for name in ("time", "lat", "lon", "sog_kn", "cog_deg"))))
    assert np.flatnonzero(results["outlier"]).tolist() == [50]
    assert not results["anomaly"].any()
    assert results["t_score"][50] > 100 > 2 > results["t_score"][51]


def test_a_turn_is_an_anomaly_and_shows_most_in_the_three_step_score():
    results = filter_track(track_of(BEND))[1:]
    assert results["anomaly"][60:70].any()
    assert not results["anomaly"][:58].any() and not results["anomaly"][80:].any()
    assert not results["outlier"].any()
    assert results["three_step_score"].max() > results["t_score"].max() >= results["mean_score"].max()


def test_with_the_field_the_usual_turn_is_normal_and_sailing_straight_on_is_not():
    field = learn_field((track_of(BEND, seed) for seed in range(10)), spacing_m=50)
    usual, straight_on = (filter_track(track_of(legs, 99), field)[1:] for legs in (BEND, STRAIGHT))
    assert not usual["anomaly"].any()
    assert straight_on["three_step_score"].max() > 5 * usual["three_step_score"].max()


@pytest.mark.parametrize("fixes", [0, 1])
def test_a_track_too_short_to_test_has_no_scores(fixes):
    track = make_track(np.arange(fixes), np.zeros(fixes), np.zeros(fixes), 10.0, 0.0)
    assert np.isnan(filter_track(track)["t_score"]).tolist() == [True] * fixes


@pytest.mark.parametrize(("times", "lats"), [([0, 0], [1, 1]), ([0, 1], [1, 91]), ([0, np.nan], [1, 1])])
def test_an_impossible_track_is_refused(times, lats):
    with pytest.raises(UnusableInput, match="track"):
        make_track(times, lats, 0.0)

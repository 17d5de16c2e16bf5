from dataclasses import replace

import numpy as np
import pytest

from benchmarks.pattern.traffic import alone, events, model_of
from detectors.core.knowledge import Knowledge
from detectors.core.registry import DETECTORS
from detectors.core.settings import Settings
from detectors.core.storage import pack_model, unpack_model
from detectors.pattern.model import trained_in
from schemas.errors import UnusableInput
from service.offline.pipeline import Pipeline
from tests.detectors.pattern import harbour
from tests.detectors.pattern.harbour import FERRY, HOUR, NORTHBOUND, SETTINGS, THURSDAY, lanes, scene, ship
from tests.voyages import warnings_in

ODD = 299_000_001
NIGHT, NOON = THURSDAY + 2 * HOUR, THURSDAY + 12 * HOUR
WRONG_WAY = NORTHBOUND | {"lat": 50.125, "course": 180.0}
SOONER = Settings.model_validate(SETTINGS.model_dump() | {"alert_budget": 10})
"""At 26 kn the whole lane takes 17 minutes, which is a little less than the default budget needs to tell a speed."""


def alerts_about(voyage, model=None, settings=SETTINGS):
    start = voyage["time"][0]
    reports = scene(start - 600, start + 4 * HOUR, voyage)
    return [alert for alert in events(reports, settings, model or harbour.model()) if alert.mmsi == ODD]


def scores_of(reports, model):
    row = [detector.name for detector in DETECTORS].index("pattern_of_life")
    steps = Pipeline(SETTINGS, model).steps(reports)
    return np.concatenate([step.vessels.scores[row][step.vessels.fixes["mmsi"] == ODD] for step in steps])


@pytest.mark.parametrize(
    ("voyage", "cause", "words"),
    [
        (ship(WRONG_WAY, NOON, ODD), "wrong_way", "against the usual flow"),
        (ship(NORTHBOUND, NOON, ODD, legs=[(1000, 26, 0)]), "too_fast", "Made 26 kn where others make 12 kn"),
        (ship(NORTHBOUND, NOON, ODD, legs=[(900, 12, 0), (1500, 3, 0)]), "too_slow", "Slowed to 3.0 kn"),
        (ship(FERRY, NIGHT, ODD), "hour", "not used at this time"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusual_ship_gives_one_warning_that_says_why_and_ends(voyage, cause, words):
    alerts = alerts_about(voyage, settings=SOONER if cause == "too_fast" else SETTINGS)
    (last,) = warnings_in(alerts)
    assert (last.kind, last.state, last.evidence[0].details["cause"]) == ("unusual_track", "cleared", cause)
    assert words in last.summary


def test_leaving_the_lane_for_empty_water_is_left_to_the_route_detector():
    assert not alerts_about(ship(NORTHBOUND, NOON, ODD, legs=[(1500, 12, 0), (1200, 12, 310)]))


def test_a_mixture_of_format_1_still_finds_the_wrong_way():
    model = harbour.model()
    components = model.fitted["pattern.components"]
    old = components[[name for name in components.dtype.names if name not in ("of_ships", "vessels")]]
    model = replace(model, fitted={**model.fitted, "pattern.components": old})
    assert warnings_in(alerts_about(ship(WRONG_WAY, NOON, ODD), model))


def test_only_the_rhythm_model_flags_the_daytime_route_at_night():
    all_day = alone(schedule=[{"name": "all day", "start": "00:00"}])
    assert not alerts_about(ship(FERRY, NIGHT, ODD), model_of(harbour.history(), all_day), all_day)
    assert not alerts_about(ship(FERRY, NOON, ODD))


def test_an_unseen_period_falls_back_on_the_all_day_model():
    assert "too little data for weekend" in " ".join(harbour.model().about["findings"])
    assert (
        np.nanmax(
            scores_of(scene(NOON + 48 * HOUR, NOON + 49 * HOUR, ship(FERRY, NOON + 48 * HOUR, ODD)), harbour.model())
        )
        < 0.2
    )


def test_a_pilot_boat_going_the_wrong_way_is_only_noted():
    assert {alert.severity for alert in alerts_about(ship(WRONG_WAY, NOON, ODD, ship_type=50))} == {"info"}


@pytest.mark.parametrize("metres", [150, 300, 600, 5000])
def test_one_wild_fix_raises_nothing(metres):
    voyage = ship(NORTHBOUND, NOON, ODD)
    voyage["lon"][20] += metres / 71_000
    assert not alerts_about(voyage)


def test_untrained_water_is_insufficient_data():
    reports = scene(NOON, NOON + HOUR, ship(NORTHBOUND, NOON, ODD, lon=-0.02, lat=50.2))
    assert np.isnan(scores_of(reports, harbour.model())).all()


def test_with_no_model_it_learns_the_lane_from_the_stream():
    end = THURSDAY + 10 * HOUR
    early = scene(THURSDAY, THURSDAY + HOUR, *lanes(THURSDAY, end), ship(WRONG_WAY, THURSDAY + 600, ODD))
    assert np.isnan(scores_of(early, Knowledge())).all()
    late = scene(THURSDAY, end, *lanes(THURSDAY, end), ship(WRONG_WAY, end - HOUR, ODD))
    assert {alert.mmsi for alert in warnings_in(events(late, SETTINGS, Knowledge()))} == {ODD}


def test_a_new_habit_is_learned_beside_a_trained_model():
    end = THURSDAY + 6 * HOUR
    fast = [ship(NORTHBOUND, THURSDAY + 1200 * n, ODD + n, legs=[(1000, 26, 0)]) for n in range(17)]
    warned = {
        alert.mmsi - ODD
        for alert in warnings_in(events(scene(THURSDAY, end, *lanes(THURSDAY, end), *fast), SOONER, harbour.model()))
    }
    assert 0 in warned
    assert max(warned) < 9


def test_the_fit_is_repeatable():
    assert pack_model(model_of(harbour.history(), SETTINGS)) == pack_model(harbour.model())


def test_a_model_with_an_index_out_of_range_is_refused():
    model = unpack_model(pack_model(harbour.model()))
    assert trained_in(model).edition == trained_in(harbour.model()).edition
    model.fitted["pattern.components"]["lane"][0] = 10**6
    with pytest.raises(UnusableInput, match="pattern of life is damaged"):
        trained_in(replace(model, fitted=dict(model.fitted)))

from benchmarks.pattern.lanes import busiest_places
from benchmarks.pattern.traffic import alone, events, model_of, users_of, where
from benchmarks.waters import WATERS
from tests.real_data import real_data
from tests.voyages import warnings_in


def test_emptying_the_houston_ship_channel_gives_one_alert():
    real_data(WATERS["houston"].earlier[0])
    (earlier, later), settings = WATERS["houston"].split(), alone()
    model, start = model_of(earlier, settings), later["time"][0] + 3600
    users = users_of(later, *busiest_places(model)[0], start, start + 4 * 3600)
    (alert,) = [each for each in warnings_in(events(where(later, ~users), settings, model)) if each.mmsi is None]
    assert (alert.kind, alert.state) == ("missing_activity", "cleared")
    assert start - 1800 <= alert.started.timestamp() < start + 3600

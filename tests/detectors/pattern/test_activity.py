import json
import re

import numpy as np
import pytest

from benchmarks.pattern.traffic import alone, events, model_of, raised
from detectors.core.knowledge import Knowledge
from detectors.pattern.model import OFF_SCHEDULE
from detectors.stages.areas import AreaStage
from service.offline.pipeline import Pipeline
from service.offline.staging.rounds import in_order
from tests.detectors.pattern import harbour
from tests.detectors.pattern.harbour import (
    FERRY,
    HOUR,
    MONDAY,
    NORTHBOUND,
    SETTINGS,
    SOUTHBOUND,
    THURSDAY,
    ferries,
    lanes,
    scene,
    ships,
)
from tests.voyages import warnings_in

START, END = THURSDAY + 6 * HOUR, THURSDAY + 18 * HOUR
FROM, UNTIL = THURSDAY + 9 * HOUR, THURSDAY + 14 * HOUR


def day(*, without=lambda voyage: False, more=()):
    usual = [*lanes(START, END), *ferries(THURSDAY)]
    return scene(
        START, END, *(each for each in usual if not (FROM <= each["time"][0] < UNTIL and without(each))), *more
    )


def northbound(voyage):
    return voyage["cog_deg"][1] == 0


def area_warnings(reports):
    return [alert for alert in warnings_in(events(reports, SETTINGS, harbour.model())) if alert.mmsi is None]


def test_a_usual_day_and_night_raise_nothing():
    end = THURSDAY + 24 * HOUR
    alerts = events(scene(THURSDAY, end, *lanes(THURSDAY, end), *ferries(THURSDAY)), SETTINGS, harbour.model())
    assert {alert.kind for alert in alerts} <= {"regime_change"}
    assert all("as scheduled" in alert.summary for alert in alerts)


def test_at_an_hour_that_training_never_saw_an_empty_lane_is_a_note_at_first():
    night = [
        scene(start, start + 6 * HOUR, *lanes(start, start + 6 * HOUR)) for start in MONDAY + 24 * HOUR * np.arange(3)
    ]
    alerts = events(day(without=northbound), SETTINGS, model_of(in_order(night, np.inf), SETTINGS))
    assert next(alert.severity for alert in alerts if alert.kind == "missing_activity") == "info"


def test_an_emptied_lane_gives_one_alert_that_says_where_and_ends():
    (alert,) = area_warnings(day(without=northbound))
    assert (alert.kind, alert.state) == ("missing_activity", "cleared")
    assert re.fullmatch(
        r"No (north-bound )?traffic on this lane for [1-5.]+ h; [1-3]\d passages expected", alert.summary
    )
    assert abs(alert.lon) < 0.01
    assert UNTIL < alert.time.timestamp() < UNTIL + 2.5 * HOUR


def test_a_tripled_lane_gives_one_note():
    alerts = events(day(more=ships(SOUTHBOUND, FROM, UNTIL, every_s=300.0, series=1)), SETTINGS, harbour.model())
    (alert,) = {each.id: each for each in alerts if each.kind == "excess_activity"}.values()
    assert (alert.severity, alert.state) == ("info", "cleared")
    assert all(each.mmsi for each in warnings_in(alerts))
    assert alert.lon == pytest.approx(0.05, abs=0.01)


def test_stopped_traffic_is_reported_while_moored_ships_are_still_heard():
    (alert,) = area_warnings(day(without=lambda voyage: True))
    assert (alert.kind, alert.state) == ("missing_activity", "cleared")


@pytest.mark.parametrize("clock_runs_on", [False, True])
def test_a_silent_feed_is_not_missing_traffic(clock_runs_on):
    reports = day()
    silent = (reports["time"] >= FROM) & (reports["time"] < UNTIL)
    assert not area_warnings(reports[~silent | ((reports["kind"] != 0) & clock_runs_on)])


def test_status_gives_the_regime_and_the_activity():
    reports, pipeline = day(without=northbound), Pipeline(SETTINGS, harbour.model())
    assert [area["activity"] for area in pipeline.areas.status(pipeline.knowledge).values()] == ["insufficient_data"]
    pipeline.process(reports[reports["time"] < UNTIL])
    (area,) = json.loads(json.dumps(pipeline.areas.status(pipeline.knowledge))).values()
    assert (area["regime"], area["activity"]) == ("midday", "missing_activity")
    assert area["vessel_hours"] < area["vessel_hours_expected"]


def test_batches_and_restarts_change_nothing():
    reports = day(without=northbound, more=ships(FERRY, FROM, UNTIL, every_s=300.0, series=1))
    pipeline, stored, alerts = Pipeline(SETTINGS, harbour.model()), {}, []
    for batch in np.array_split(reports, 23):
        alerts += pipeline.process(batch)
        stored = {key: value for key, value in (stored | pipeline.areas.changes()).items() if value is not None}
        pipeline.areas = AreaStage(SETTINGS)
        pipeline.areas.restore(stored, pipeline.knowledge)
    assert {alert.kind for alert in alerts} >= {"missing_activity", "excess_activity"}
    assert alerts == events(reports, SETTINGS, harbour.model())


def test_alerts_end_when_the_model_is_replaced_or_their_feed_dies():
    reports = day(without=northbound)
    before, after = reports[reports["time"] < UNTIL], reports[reports["time"] >= UNTIL]
    other_feed = after[after["kind"] == 3]
    other_feed["feed"] = 7
    for rest, model in ((after[:50], Knowledge()), (other_feed, None)):
        pipeline = Pipeline(SETTINGS, harbour.model())
        (alert,) = raised(pipeline.process(before), "missing_activity")
        pipeline.knowledge = model or pipeline.knowledge
        assert (alert.id, "cleared") in [(event.id, event.state) for event in pipeline.process(rest)]


def test_traffic_that_all_sails_the_wrong_way_fits_no_model():
    wrong = ships(NORTHBOUND | {"lat": 50.125, "course": 180.0}, FROM, FROM + 2 * HOUR, every_s=300.0, series=1)
    alerts = events(scene(FROM, END, *wrong, *lanes(FROM + 4 * HOUR, END)), SETTINGS, harbour.model())
    assert [(alert.state, alert.severity) for alert in alerts if alert.kind == "no_model_fits"] == [
        ("raised", "info"),
        ("cleared", "info"),
    ]


def test_the_regime_follows_1_2_3_1_against_a_wrong_schedule():
    def regimes(day, hours, order):
        spans = zip(order, hours, hours[1:], strict=False)
        routes = {1: NORTHBOUND, 2: SOUTHBOUND, 3: FERRY}
        return [each for name, a, b in spans for each in ships(routes[name], day + a * HOUR, day + b * HOUR, 450.0)]

    periods = [{"name": name, "start": f"{6 * place:02}:00"} for place, name in enumerate("1232")]
    settings = alone(schedule=periods)
    history = [each for n in range(2) for each in regimes(MONDAY + 24 * HOUR * n, [0, 6, 12, 18, 24], [1, 2, 3, 2])]
    pipeline = Pipeline(settings, model_of(scene(MONDAY, MONDAY + 48 * HOUR, *history), settings))
    test = regimes(THURSDAY, [0, 7, 13, 18, 23], [1, 2, 3, 1])
    changes = raised(pipeline.process(scene(THURSDAY + HOUR, THURSDAY + 23 * HOUR, *test)), "regime_change")
    assert [alert.evidence[0].details["regime"] for alert in changes] == ["2", "3", "1"]
    assert changes[-1].summary.endswith("although 2 is scheduled")
    assert pipeline.knowledge.latest[OFF_SCHEDULE][1] == 0

import numpy as np
import pytest

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.stages.areas import AreaStage
from detectors.stages.sightings import join_rows
from service.offline.pipeline import Pipeline
from tests.detectors.encounters.test_encounters import area_alerts, bound_for
from tests.spoofing import ONSET, OVER, fleet, jump
from tests.voyages import START, alerts_for, traffic, warnings_in


def collision():
    """Both stop dead, and lie together for an hour."""
    ships = (bound_for(90 * n, 14, then=[(3600, 0, 90 * n)], mmsi=211000101 + n, at=(50, 5)) for n in range(2))
    return list(ships)


def test_a_collision_and_what_follows_are_one_warning_that_tells_it_all():
    alerts = alerts_for(traffic(*collision(), until=START + 5 * 3600))
    (last,) = warnings_in(alerts)
    assert (last.kind, last.severity, last.state) == ("close_approach", "alarm", "cleared")
    assert {evidence.detector for evidence in last.evidence} >= {"close_approach", "sudden_stop"}
    stops = [alert for alert in alerts if alert.kind == "sudden_stop"]
    assert {alert.mmsi for alert in stops} == {211000101, 211000102}
    assert all(f"{alert.name}: " in last.summary and alert.time <= last.time for alert in stops)


def test_a_stop_with_no_other_ship_near_is_published_unchanged():
    steps = list(Pipeline(Settings()).steps(traffic(collision()[0], until=START + 5 * 3600)))
    published = [alert for step in steps for alert in step.alerts]
    assert published == [alert for step in steps for alert in step.vessels.alerts]
    assert [alert.kind for alert in warnings_in(published)] == ["sudden_stop"]
    assert not any(step.vessels.direct_alerts for step in steps)


@pytest.mark.parametrize("pieces", [7, 150])
def test_cuts_and_restarts_change_nothing_even_within_a_referral(pieces):
    first, *others = fleet(5)
    reports = traffic(jump(first, ONSET - 500, OVER + 2400), *map(jump, others), *collision(), until=START + 5 * 3600)
    settings, knowledge = Settings(learning={"frozen": True}), Knowledge()
    sightings = join_rows([step.vessels.sightings for step in Pipeline(settings).steps(reports)])
    stored, in_pieces = {}, []
    for piece in np.array_split(sightings, pieces):
        stage = AreaStage(settings)
        stage.restore(stored, knowledge)
        in_pieces += area_alerts(stage, piece, knowledge)
        stored = {name: entry for name, entry in (stored | stage.changes()).items() if entry is not None}
    assert in_pieces == area_alerts(AreaStage(settings), sightings, knowledge)
    assert {alert.kind for alert in in_pieces} >= {"gnss_interference", "close_approach", "position_fault"}
    assert {alert.id for alert in in_pieces} == {alert.id for alert in in_pieces if alert.state == "cleared"}

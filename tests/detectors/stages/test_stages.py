import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.core.storage import pack_model
from detectors.stages.areas import AreaStage
from detectors.stages.fleet import LAYOUT_NAME, VESSEL, layout_entry, read_vessel, vessel_entry
from detectors.stages.sightings import SIGHTING
from detectors.stages.status import vessel_status
from detectors.stages.vessels import VesselStage
from schemas.layout import conform, describe, from_description
from schemas.reports import RECEIVER_TICK
from service.offline.pipeline import Pipeline
from tests.voyages import START, traffic, voyage


@pytest.fixture(scope="module")
def eventful():
    """Ships on one lane for five hours. Some turn off, stop, jump, go dark or share an MMSI."""
    plans = [[(5400, 12, 90)]] * 12 + [[(1800, 12, 90), (1800, 12, 20)], [(1800, 12, 90), (2400, 1, 180)]]
    ships = [voyage(plan, mmsi=211000001 + n, start=START + 900 * n, interval_s=30) for n, plan in enumerate(plans)]
    ships[3]["lat"][60:110] += 0.01
    ships[5]["time"][60:] += 3600
    twin = voyage([(1800, 8, 10)], mmsi=211000008, lat=55.2, start=START + 8000, interval_s=30)
    head_on = voyage([(3600, 12, 270)], mmsi=211000099, lon=5.3, interval_s=30)
    return traffic(*ships, twin, head_on, until=START + 8 * 3600)


@pytest.fixture(scope="module")
def undisturbed(eventful):
    pipeline = Pipeline(Settings())
    alerts = pipeline.process(eventful)
    assert len(alerts) >= 2
    return in_order(alerts), pipeline


def in_order(alerts):
    return sorted(alerts, key=lambda alert: (alert.id, alert.revision))


def store(entries, stage):
    for entry, value in stage.changes().items():
        entries.pop(entry, None) if value is None else entries.update({entry: value})


@settings(max_examples=10)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=40))
def test_batch_boundaries_change_nothing(eventful, undisturbed, shares):
    cuts = sorted([0, *(int(share * len(eventful)) for share in shares), len(eventful)])
    pipeline = Pipeline(Settings())
    alerts = [alert for start, end in itertools.pairwise(cuts) for alert in pipeline.process(eventful[start:end])]
    assert in_order(alerts) == undisturbed[0]
    assert pack_model(pipeline.knowledge) == pack_model(undisturbed[1].knowledge)


def test_stages_restored_from_their_entries_carry_on_alike(eventful, undisturbed):
    pipeline, vessel_entries, area_entries, alerts = Pipeline(Settings()), {}, {}, []
    for number, batch in enumerate(np.array_split(eventful, 90)):
        alerts += pipeline.process(batch)
        store(vessel_entries, pipeline.vessels)
        store(area_entries, pipeline.areas)
        if number % 3 == 2:
            pipeline.vessels, pipeline.areas = VesselStage(Settings()), AreaStage(Settings())
            pipeline.vessels.restore(vessel_entries)
            pipeline.areas.restore(area_entries, pipeline.knowledge)
    assert in_order(alerts) == undisturbed[0]
    assert pack_model(pipeline.knowledge) == pack_model(undisturbed[1].knowledge)


def test_partitioning_the_fleet_changes_no_alert(eventful):
    def alerts_of(reports):
        return Pipeline(Settings(learning={"frozen": True})).steps(reports)

    is_tick = eventful["kind"] >= RECEIVER_TICK
    parts = [eventful[is_tick | (eventful["mmsi"] % 3 == part)] for part in range(3)]
    split = [alert for part in parts for step in alerts_of(part) for alert in step.vessels.alerts]
    assert in_order(split) == in_order(alert for step in alerts_of(eventful) for alert in step.vessels.alerts)


def test_every_episode_is_raised_once_and_ends(undisturbed):
    for _, episode in itertools.groupby(undisturbed[0], key=lambda alert: alert.id):
        events = list(episode)
        assert [alert.revision for alert in events] == list(range(1, len(events) + 1))
        assert [alert.state for alert in events] == ["raised", *["updated"] * (len(events) - 2), "cleared"]
        assert all(alert.started <= alert.time and alert.summary and alert.evidence for alert in events)


def test_frozen_learning_learns_nothing(eventful, undisturbed):
    pipeline = Pipeline(Settings(learning={"frozen": True}))
    pipeline.process(eventful)
    assert not pipeline.knowledge.tallies
    assert len(undisturbed[1].knowledge.remembered("traffic")) > 100


def test_idle_vessels_are_forgotten_and_their_room_is_used_again():
    ships = [voyage([(600, 12, 90)], mmsi=211000001 + n, start=START + n * 6 * 3600) for n in range(3)]
    pipeline, entries = Pipeline(Settings(tracking={"forget_after_days": 0.1, "max_vessels": 1})), {}
    for _ in pipeline.steps(traffic(*ships)):
        store(entries, pipeline.vessels)
    assert [entry for entry in entries if entry.startswith(b"vessel:")] == [vessel_entry(211000003)]
    assert pipeline.vessels.dropped["too_many_vessels"] == 0


def test_vessels_beyond_the_limit_are_counted_and_refused():
    stage = VesselStage(Settings(tracking={"max_vessels": 1}))
    stage.process(traffic(voyage([(100, 12, 90)]), voyage([(100, 12, 90)], mmsi=211000002)), Knowledge())
    assert (len(stage.fleet), stage.dropped["too_many_vessels"]) == (1, 12)


def test_a_vessel_stored_in_another_layout_opens_by_field_name(undisturbed):
    record = undisturbed[1].vessels.fleet.record(211000001)
    other = np.dtype([("dropped_since", "f8"), ("findings", VESSEL["findings"]), ("track", VESSEL["track"])])
    stored = b"x" * len(LAYOUT_NAME) + conform(np.frombuffer(record.data, VESSEL), other).tobytes()
    opened, _ = read_vessel(stored, {layout_entry(stored): json.dumps(describe(other)).encode()})
    assert vessel_status(opened) == vessel_status(record)
    assert vessel_status(opened).name == "SHIP 211000001"


def test_a_vessels_state_fits_in_8_kb():
    assert VESSEL.itemsize <= 8000


@pytest.mark.parametrize("layout", [VESSEL, SIGHTING])
def test_a_stored_layout_can_be_read_back_from_its_description(layout):
    assert from_description(json.loads(json.dumps(describe(layout)))) == layout

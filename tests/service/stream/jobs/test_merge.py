import random

import numpy as np
import pytest

from detectors.stages.sightings import SIGHTING
from detectors.tracking.fixes import CLOCK
from service.stream.jobs.merge import Merge
from service.stream.wire.sightings import EVERY_VESSEL, Page, place_of

PARTITIONS, LAST = 3, 119


def sightings(origin):
    """Every tenth row is a tick, which finds three vessels silent."""
    places = [(n, mmsi) for n in range(LAST + 1) for mmsi in ([0, 1, 2, 3] if n % 10 == 0 else [1 + n % 7])]
    rows = np.zeros(len(places), SIGHTING)
    rows["sequence"], rows["mmsi"] = np.transpose(places)
    rows["origin"], rows["event"] = origin, np.where(rows["mmsi"] == 0, CLOCK, 0)
    return rows


def page(partition, after, through, origin=0):
    rows = sightings(origin)
    own = (rows["mmsi"] == 0) | (rows["mmsi"] % PARTITIONS == partition)
    chosen = own & (rows["sequence"] > after) & (rows["sequence"] <= through)
    return Page(partition, origin, (through, EVERY_VESSEL), rows[chosen])


def released(merge):
    places = []
    while (rows := merge.ready()) is not None:
        merge.release(rows)
        places += map(place_of, rows)
    return places


@pytest.mark.parametrize("seed", range(20))
def test_the_order_is_that_of_one_partition_whatever_the_delays_repeats_and_restarts(seed):
    chance, merge, stored = random.Random(seed), Merge(PARTITIONS), {}
    sent = {(partition, origin): -1 for partition in range(PARTITIONS) for origin in (0, 1)}
    history, seen = [], {0: [], 1: []}
    while (unfinished := [sender for sender in sent if sent[sender] < LAST]) or len(merge):
        if unfinished:
            partition, origin = sender = chance.choice(unfinished)
            through = min(LAST, sent[sender] + chance.randint(1, 25))
            history.append(page(partition, sent[sender], through, origin))
            sent[sender] = through
            merge.add(history[-1])
        merge.add(chance.choice(history))
        if (rows := merge.ready()) is not None:
            rows = rows[: chance.randint(1, len(rows))]
            merge.release(rows)
            seen[int(rows[0]["origin"])] += map(place_of, rows)
        stored = {name: value for name, value in (stored | merge.changes()).items() if value is not None}
        if chance.random() < 0.3:
            merge = Merge(PARTITIONS)
            merge.restore(stored)
    assert seen[0] == seen[1] == list(map(place_of, sightings(0)))
    assert list(stored) == [b"merge"]


def test_a_skipped_partition_is_awaited_again_once_heard_and_its_late_rows_still_count():
    merge = Merge(PARTITIONS)
    merge.add(page(0, -1, 50))
    merge.add(page(1, -1, 50))
    assert released(merge) == []
    assert merge.skip_slowest(0) == [2]
    early = released(merge)
    merge.add(page(2, -1, 50))
    merge.add(page(0, 50, 60))
    merge.add(page(1, 50, 60))
    assert sorted(early + released(merge)) == [place for place in map(place_of, sightings(0)) if place[0] <= 50]
    assert len(merge) > 0

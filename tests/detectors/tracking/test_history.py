import numpy as np
import pytest

from detectors.tracking import history, ships
from detectors.tracking.fixes import Fix


def recalled(fixes, cuts):
    pasts, room, found = np.zeros(2, history.Past.dtype), np.zeros(112, history.SAMPLE), []
    for part in np.split(fixes, cuts):
        batch = history.History(part, np.zeros(len(part), history.Mark.dtype), pasts)
        history.mark_samples(batch)
        for row in np.flatnonzero(batch.marks["sampled"]):
            found.append(room[: history.recall(batch, row, 0.0, room)].tolist())
        history.store_samples(batch)
    return found


@pytest.mark.parametrize("seed", range(5))
def test_recall_gives_the_same_samples_however_batches_are_cut(seed):
    random, fixes = np.random.default_rng(seed), np.zeros(1200, Fix.dtype)
    fixes["time"], fixes["slot"] = 1e9 + np.cumsum(random.uniform(1, 60, 1200)), random.integers(0, 2, 1200)
    fixes["restart"] = random.random(1200) < 0.002
    assert recalled(fixes, np.sort(random.integers(0, 1200, 30))) == recalled(fixes, [])


@pytest.mark.parametrize(
    ("ship_type", "length_m", "nimble", "proven", "expected"),
    [
        (70, 0, False, False, ships.SHIP),
        (0, 200, True, False, ships.SHIP),
        (0, 0, False, False, ships.SHIPLIKE),
        (0, 0, False, True, ships.SHIP),
        (0, 0, True, True, ships.NIMBLE),
        (60, 40, True, False, ships.NIMBLE),
        (52, 30, False, False, ships.WORKBOAT),
    ],
)
def test_a_class_follows_from_type_size_and_motion(ship_type, length_m, nimble, proven, expected):
    fix = np.zeros(1, Fix.dtype)[0]
    fix["ship_type"], fix["length_m"], fix["category"] = ship_type, length_m, ships.category_of(ship_type, False)
    assert ships.class_of(fix, nimble, proven) == expected

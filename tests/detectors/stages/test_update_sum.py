import numpy as np

from detectors.core.knowledge import ModelUpdate
from detectors.core.tally import Tally
from detectors.stages.update_sum import UpdateSum


def test_the_total_is_that_of_all_rows_whenever_it_is_read():
    random, running, keys, values = np.random.default_rng(0), UpdateSum(), [], []
    for size in random.integers(1, 300, 60):
        keys.append(random.integers(0, 5000, size))
        values.append(random.integers(0, 99, (size, 2)))
        running.add(ModelUpdate({"traffic": Tally.of(keys[-1], values[-1], masks=1)}))
        if size % 5 == 0:
            total, whole = running.total().tallies["traffic"], Tally.of(np.concatenate(keys), np.concatenate(values), 1)
            assert np.array_equal(total.keys, whole.keys) and np.array_equal(total.values, whole.values)

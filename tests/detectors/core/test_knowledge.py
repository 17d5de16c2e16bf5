import numpy as np
import pytest

from detectors.core.knowledge import GENERATION_S, Knowledge, ModelUpdate, generation_name
from detectors.core.tally import Tally


def update(generation, key):
    tally = Tally(np.array([key]), np.array([[900]]))
    return ModelUpdate({generation_name("traffic", generation * GENERATION_S): tally})


def known(updates):
    knowledge = Knowledge()
    for each in updates:
        knowledge = knowledge.after(each)
    tally = knowledge.remembered("traffic")
    return dict(zip(tally.keys.tolist(), tally.values[:, 0].tolist(), strict=True))


def test_old_generations_fade_and_go():
    assert known(update(number, 7) for number in range(6)) == {7: 900 + 900 + 300 + 100}


def test_traffic_elsewhere_erases_nothing_and_a_clock_set_back_still_learns():
    assert known([update(0, 1), *(update(number, 7) for number in range(9, 15)), update(2, 3)])[1] == 900
    assert known([*(update(number, 7) for number in range(9, 15)), update(2, 3)])[3] == 900


@pytest.mark.parametrize("seed", range(10))
def test_any_grouping_of_updates_gives_the_same_knowledge(seed):
    random = np.random.default_rng(seed)
    updates = [update(*pair) for pair in random.integers(0, 8, (30, 2)).tolist()]
    groups = np.split(np.array(updates), np.sort(random.integers(0, 30, 5)))
    assert known(sum(group, ModelUpdate()) for group in groups) == known(updates)

import random

import pytest

from schemas.errors import UnusableInput
from service.store.patches import Patcher


def written(changes):
    return sum(len(value or b"") for value in changes.values())


def test_vessels_come_back_whole_after_changes_of_any_size_deletions_and_restarts():
    chance, patcher, stored, truth = random.Random(1), Patcher(), {}, {}
    for _ in range(500):
        name = chance.choice([b"vessel:1", b"vessel:2", b"clocks"])
        value = bytearray(truth.get(name) or chance.randbytes(2000))
        at = chance.randrange(len(value))
        value[at : at + chance.choice([0, 40, 40, 40])] = chance.randbytes(40)
        change = {name: None if chance.random() < 0.05 else bytes(value[: chance.choice([1900, 9000, 9000])])}
        truth = {name: value for name, value in (truth | change).items() if value}
        stored = {name: value for name, value in (stored | patcher.shrink(change)).items() if value}
        restarted = Patcher()
        assert restarted.restore(stored) == truth
        assert {name.removeprefix(b"patch:") for name in stored} == truth.keys()
        patcher = chance.choice([patcher, restarted])


def test_a_small_change_is_a_small_write():
    record, patcher = random.Random(1).randbytes(7000), Patcher()
    assert written(patcher.shrink({b"vessel:1": record})) > 7000
    assert written(patcher.shrink({b"vessel:1": record[:3000] + bytes(100) + record[3100:]})) < 200


def test_a_damaged_vessel_is_named():
    with pytest.raises(UnusableInput, match="damaged"):
        Patcher().restore({b"vessel:1": b"LZ4\x10\x00\x00\x00\xff\xff"})

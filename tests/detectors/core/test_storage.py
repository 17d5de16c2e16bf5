import hashlib
import pickle
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.alerts.calibration import own_peaks
from detectors.core.knowledge import Knowledge
from detectors.core.storage import pack_model, unpack_model
from detectors.core.tally import Tally
from schemas.errors import UnusableInput

ROWS = st.lists(st.tuples(st.integers(0, 9), st.integers(-99, 99), st.integers(0, 255)))


def tally_of(rows):
    table = np.array(rows, np.int64).reshape(-1, 3)
    return Tally.of(table[:, 0].copy(), table[:, 1:], masks=1)


@pytest.fixture
def model():
    return pack_model(Knowledge({"t": tally_of([(1, 2, 3)])}, {"a.b": np.eye(2)}, about={"areas": []}))


@given(ROWS, ROWS)
def test_tallies_add_up_like_their_rows(first, second):
    expected = {}
    for key, count, mask in first + second:
        expected[key] = [expected.get(key, [0, 0])[0] + count, expected.get(key, [0, 0])[1] | mask]
    total = tally_of(first) + tally_of(second)
    assert list(zip(total.keys.tolist(), total.values.tolist(), strict=True)) == sorted(expected.items())


def test_a_model_opens_as_it_was_saved(model):
    opened = unpack_model(model)
    assert opened.tallies["t"].values.tolist() == [[2, 3]]
    assert opened.fitted["a.b"].tolist() == [[1, 0], [0, 1]]
    assert pack_model(opened) == model


def test_any_damaged_byte_or_cut_is_refused(model):
    for place in range(len(model)):
        for damaged in (model[:place], model[:place] + bytes([model[place] ^ 0x41]) + model[place + 1 :]):
            with pytest.raises(UnusableInput):
                unpack_model(damaged)


def test_a_newer_model_says_to_upgrade(model):
    with pytest.raises(UnusableInput, match=r"newer.*upgrade"):
        unpack_model(model[:16] + struct.pack("<I", 99) + model[20:])


def test_a_model_too_large_to_unpack_is_refused_unread(model):
    with pytest.raises(UnusableInput, match="over the limit"):
        unpack_model(model[:20] + struct.pack("<Q", 2**40) + model[28:])


def test_a_model_cannot_hold_objects(model):
    header = b'{"arrays":[["fitted/x","|O",[1]]],"notes":{"masks":{},"about":{}}}'
    packed = struct.pack("<I", len(header)) + header + pickle.dumps(1)
    body = zlib.compress(packed)
    with pytest.raises(UnusableInput, match="not a number or text"):
        unpack_model(model[:20] + struct.pack("<Q", len(packed)) + hashlib.sha256(body).digest() + body)


def test_a_model_whose_calibration_is_nonsense_is_refused():
    with pytest.raises(UnusableInput, match="alert budget"):
        unpack_model(pack_model(Knowledge(about={"alert_budget": 0})))
    with pytest.raises(UnusableInput, match="calibration is damaged"):
        own_peaks("drifting", Knowledge(about={"peaks": {"drifting": {"hours": -1, "by_class": {}}}}))

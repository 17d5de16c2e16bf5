import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.errors import UnusableInput
from service.ingest.formats import documents
from tests.service.ingest.traffic import SHIP, START, causes, position, route, rows_of, sentence

awkward = st.text('{}[]",:\\ aø\n', max_size=8)
values = st.recursive(st.none() | st.integers() | awkward, lambda inner: st.lists(inner, max_size=2), max_leaves=3)
reports = st.fixed_dictionaries({"name": awkward, "more": st.dictionaries(awkward, values, max_size=2)})
WRAPPINGS = (
    lambda items: items,
    lambda items: [[], items],
    lambda items: {"crs": {"name": "x"}, "bbox": [{"a": 1}], "features": items, "after": {"rows": 3}},
    lambda items: {"data": {"vessels": {"nodes": items}}},
)
REPORTS = [{"mmsi": SHIP, "time": START + n, "lat": 55, "lon": 11} for n in range(3)]


@given(
    st.lists(reports, min_size=1, max_size=4),
    st.sampled_from([1, 1, 300]),
    st.sampled_from(WRAPPINGS),
    st.sampled_from([None, 0, 2]),
    st.integers(4999, 70_000),
)
def test_every_report_comes_out_whole_however_the_file_is_laid_out_and_read(items, copies, wrap, indent, step):
    text = json.dumps(wrap(items * copies), indent=indent, ensure_ascii=False).encode()
    assert documents.is_document(text)
    lines = b"".join(documents.split(text[at : at + step] for at in range(0, len(text), step)))
    assert [json.loads(line) for line in lines.splitlines()] == items * copies


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("damage", [('"lat": 55', '"lat": 5x5'), ('"lat":', '"lat"'), ("}", "")])
def test_a_broken_report_is_counted_and_spares_the_rest(load, indent, damage):
    routed, counts = load(json.dumps(REPORTS, indent=indent).replace(*damage, 1))
    assert (counts.rejected, len(rows_of(routed))) == ({"malformed": 1}, 2)


@pytest.mark.parametrize(("cut", "kept"), [(1, 3), (2, 3), (10, 2)])
def test_a_download_that_was_cut_short_is_read_as_far_as_it_goes_and_counted(load, cut, kept):
    routed, counts = load(json.dumps({"features": REPORTS})[:-cut])
    assert (counts.rejected, len(rows_of(routed))) == ({"malformed": 1}, kept)


def test_sentences_beside_a_document_in_a_record_are_read():
    routed = route(f"{json.dumps(REPORTS)}\n{sentence(position())}\nnoise\n{json.dumps(REPORTS)}")
    assert (len(rows_of(routed)), causes(routed)) == (7, ["not_ais"])


def test_deep_nesting_is_refused(load):
    with pytest.raises(UnusableInput, match="nested more than 32 deep"):
        load("[" * 100_000)
    assert causes(route("[" * 100_000, '{"a":' * 3000)) == ["malformed"] * 2

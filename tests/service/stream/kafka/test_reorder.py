import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from schemas.reports import blank_reports
from service.stream.kafka.reorder import Reorder
from service.stream.wire.reports import MARK, read_reports, report_parcels

WINDOW_S = 5.0


def records(origin, times, feed=0, first=1):
    rows = blank_reports(len(times))
    rows["origin"], rows["time"], rows["feed"], rows["mmsi"] = origin, times, feed, 211_000_000
    rows["sequence"] = first + np.arange(len(times))
    return report_parcels(rows, 1)[0].values


def times_of(values):
    rows, _ = read_reports(values) if values else (blank_reports(0), None)
    return rows["time"][rows["kind"] != MARK].tolist()


def holding(*batches):
    reorder, values = Reorder(WINDOW_S), [value for batch in batches for value in batch]
    reorder.add(values, range(len(values)), 0.0)
    return reorder


@given(st.lists(st.integers(0, 2), min_size=1, max_size=40), st.randoms())
def test_rows_come_out_in_order_and_no_offset_passes_one_that_is_held(origins, chance):
    queues = [
        [records(origin, [100.0 + at], first=at)[0] for at, its in enumerate(origins) if its == origin]
        for origin in range(3)
    ]
    reorder, arrived, given_out = Reorder(WINDOW_S), [], []

    def take(now_s):
        for value, offset in zip(*reorder.take(3, now_s, caught_up=True), strict=True):
            given_out.append(value)
            assert set(arrived[: offset + 1]) <= set(given_out)
            assert offset + 1 == len(arrived) or arrived[offset + 1] not in given_out

    while waiting := [queue for queue in queues if queue]:
        arrived.append(chance.choice(waiting).pop(0))
        assert reorder.add(arrived[-1:], [len(arrived) - 1], 0.0) == 0
        take(0.0)
    take(WINDOW_S)
    assert times_of(given_out) == [100.0 + at for at in range(len(origins))]


def test_feeds_that_keep_to_their_partitions_never_wait():
    reorder = holding(records(0, [200.0, 201.0], feed=7), records(1, [100.0], feed=8))
    assert times_of(reorder.take(3, 0.0, caught_up=True)[0]) == [200.0, 201.0, 100.0]


def test_a_keyed_feed_that_changes_partition_is_reordered_too():
    reorder = holding(records(0, [101.0, 103.0], feed=7), records(1, [102.0, 104.0], feed=7))
    assert times_of(reorder.take(2, 0.0, caught_up=True)[0]) == [101.0, 102.0, 103.0]


def test_a_row_dated_ahead_holds_no_other_up():
    reorder = holding(records(0, [101.0, 3e7, 103.0]), records(1, [102.0, 104.0]))
    assert times_of(reorder.take(2, 0.0, caught_up=True)[0]) == [101.0, 102.0, 3e7, 103.0]


def test_a_silent_origin_is_awaited_for_the_window_and_only_once_all_is_read():
    reorder = holding(records(0, [101.0, 103.0]))
    assert reorder.take(2, WINDOW_S - 0.1, caught_up=True) == reorder.take(2, 99.0, caught_up=False) == ([], [])
    assert times_of(reorder.take(2, WINDOW_S, caught_up=True)[0]) == [101.0, 103.0]
    assert reorder.add(records(1, [102.0, 104.0]), [2, 3], 6.0) == 1

import random

import numpy as np
import pytest

from detectors.core.settings import Settings
from schemas.reports import FEED_TICK, RECEIVER_TICK
from service.ingest.messages import receiver_id
from service.ingest.router import Router
from tests.service.ingest.traffic import START, as_records, base_station, heard, route, rows_of, sentence

HOURS = 3 * 3600


def ticks(*receivers, kind=FEED_TICK):
    return rows_of(Router(Settings(), 0).process(as_records(*receivers)), kind)


def intervals(rows):
    return ((rows["time"] - START) // 30).tolist()


def test_each_clock_ticks_once_an_interval_behind_the_rows():
    reports = Router(Settings(), 3).process(as_records(heard(0, 600))).reports
    for kind in (FEED_TICK, RECEIVER_TICK):
        assert intervals(reports[reports["kind"] == kind]) == list(range(20))
    assert np.all(np.diff(np.maximum.accumulate(reports["time"]))[reports["kind"][1:] >= RECEIVER_TICK] == 0)
    assert reports["sequence"].tolist() == list(range(1, len(reports) + 1))
    assert set(reports["origin"]) == {3}


def test_base_stations_alone_move_the_clock():
    routed = route(*(f"{time},{sentence(base_station(time))}" for time in range(START, START + 600, 10)))
    assert intervals(rows_of(routed, FEED_TICK)) == list(range(19))


@pytest.mark.parametrize("skew_s", [HOURS, -HOURS, 200])
@pytest.mark.parametrize("station", ["wrong", ""])
def test_a_minority_with_a_wrong_clock_moves_nothing(skew_s, station):
    times = random.Random(2)
    wrong = [(time + times.uniform(0, 9), line) for time, line in heard(10, 1790, station, ships=2, skew_s=skew_s)]
    assert intervals(ticks(heard(0, 1800, ships=6), wrong)) == list(range(60))


def test_a_wrong_receiver_that_sends_in_bursts_has_only_its_own_clock():
    bursts = [(time - time % 120 + 125, line) for time, line in heard(0, 1500, "wrong", ships=4, skew_s=HOURS)]
    receivers = heard(0, 1800, "one"), heard(0, 1800, "two"), bursts
    assert intervals(ticks(*receivers)) == list(range(60))
    own = ticks(*receivers, kind=RECEIVER_TICK)
    assert intervals(own[own["receiver"] == receiver_id(b"feed", b"wrong")]) == list(range(360, 410))


def test_a_wrong_clock_that_came_first_is_soon_overruled():
    found = intervals(ticks(heard(0, 1800, "wrong", ships=2, skew_s=HOURS), heard(60, 1800, "right", ships=8)))
    assert found[-55:] == list(range(5, 60))


@pytest.mark.parametrize("jump_s", [HOURS, -86_400])
def test_a_real_jump_is_followed_with_one_tick_once_it_has_lasted(jump_s):
    found = ticks(heard(0, 600), heard(600, 1200, skew_s=jump_s))
    assert intervals(found) == [*range(20), 20 + jump_s // 30, *range(22 + jump_s // 30, 40 + jump_s // 30)]


def test_a_failing_receiver_hears_fewer_stations_than_usual():
    found = ticks(heard(0, 1800, ships=20), heard(1800, 2100, ships=2), kind=RECEIVER_TICK)
    assert found[59][["stations_heard", "stations_usual"]].item() == pytest.approx((20, 20), abs=1)
    assert found[-1][["stations_heard", "stations_usual"]].item() == pytest.approx((2, 20), abs=1)


def test_thousands_of_stations_are_estimated():
    lines = [
        f'{{"mmsi":{200_000_000 + 37 * ship},"time":{START + ship // 50},"lat":1,"lon":1}}' for ship in range(12_000)
    ]
    last = rows_of(route("\n".join(lines[:6000]), "\n".join(lines[6000:])), FEED_TICK)[-1]
    assert last["stations_heard"] == pytest.approx((last["time"] - START) * 50, rel=0.15)

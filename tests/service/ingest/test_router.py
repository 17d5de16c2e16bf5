import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from schemas.reports import IDENTITY
from service.ingest.limits import EARLIEST_TIME_S, LATEST_TIME_S
from service.ingest.router import Router
from tests.service.ingest.traffic import (
    SHIP,
    START,
    as_records,
    base_station,
    causes,
    fragments,
    heard,
    position,
    route,
    rows_of,
    same_rows,
    sentence,
    summed,
    tag,
    together,
    voyage,
)

SETTINGS = Settings()
FIRST, SECOND = fragments(voyage())
LINES = [
    sentence(position()),
    sentence(position(kind=19)),
    sentence(base_station(START)),
    FIRST,
    SECOND,
    tag(f"g:1-2-4,s:east,c:{START}") + FIRST,
    tag("g:2-2-4") + SECOND,
    tag(f"g:1-2-4,s:west,c:{START + 5}"),
    "$" + summed("PGHP,1,2023,11,14,22,14,0,5,219,,2190067,1,00"),
    f"2023-11-14 22:15:00, {sentence(position())},rNORTH",
    f"#wakewatch recording Europe/Paris\n{sentence(base_station(START))}",
    f"#wakewatch recording Europe/Paris\n{sentence(position(second=33))}",
    json.dumps({"mmsi": SHIP, "time": "2023-11-14T22:15:00Z", "lat": 55, "lon": 11, "sog": 1, "name": "ALPHA"}),
    "noise",
]
OUTAGE = as_records(heard(0, 2700, "east", every_s=30), heard(0, 1500, "west", every_s=30), heard(2500, 2700, "west"))


@st.composite
def damaged_lines(draw):
    line = draw(st.sampled_from(LINES)).encode()
    start = draw(st.integers(0, len(line)))
    return line[:start] + draw(st.binary(max_size=4)) + line[start + draw(st.integers(0, 6)) :]


any_payload = st.text([chr(code) for code in (*range(48, 88), *range(96, 120))], max_size=75)
typed_lines = st.builds(lambda kind, rest: sentence(kind + rest).encode(), st.sampled_from("1345>BCHK"), any_payload)
json_values = st.none() | st.floats() | st.integers() | st.text(max_size=8) | st.lists(st.integers(), max_size=1)
json_lines = st.dictionaries(st.sampled_from(["mmsi", "time", "lat", "cog", "imo", "name", "status"]), json_values).map(
    lambda change: json.dumps(json.loads(LINES[-2]) | change).encode()
)


@given(st.lists(st.binary() | damaged_lines() | typed_lines | json_lines, min_size=10, max_size=30), st.floats())
def test_no_line_crashes_it_or_gives_an_absurd_row(values, arrival):
    router = Router(SETTINGS, 0)
    reports = router.process([(b"\xff", value, time) for value in values for time in (arrival, START)]).reports
    assert np.all((reports["time"] >= EARLIEST_TIME_S) & (reports["time"] <= LATEST_TIME_S))
    assert np.all((np.abs(reports["lat"]) <= 90) & (np.abs(reports["lon"]) <= 180))
    assert all(feed.model_dump_json() for feed in router.feeds())
    Router(SETTINGS, 0).load(router.dump())


@given(
    st.lists(st.tuples(st.sampled_from([b"feed", None]), st.sampled_from(LINES)), min_size=15, max_size=40),
    st.sets(st.integers(0, 40), min_size=2, max_size=8),
    st.sets(st.integers(0, len(OUTAGE)), max_size=3),
)
def test_batch_cuts_and_restarts_change_nothing(lines, early_cuts, late_cuts):
    records = [(key, line.encode(), START) for key, line in lines] + OUTAGE
    whole, router, parts = Router(SETTINGS, 0), Router(SETTINGS, 0), []
    expected = whole.process(records)
    for start, end in itertools.pairwise(sorted({0, *early_cuts, *late_cuts, len(records)})):
        parts.append(router.process(records[start:end]))
        state, router = router.dump(), Router(SETTINGS, 0)
        router.load(state)
    found = together(parts)
    assert same_rows(found, expected)
    assert (found.alerts, found.rejected, router.dump()) == (expected.alerts, expected.rejected, whole.dump())
    assert len(expected.alerts) == 2


def test_fragments_of_two_feeds_or_senders_are_kept_apart():
    records = [
        (b"a", FIRST.encode(), START),
        (b"b", SECOND.encode(), START),
        (b"a", f"#wakewatch live UTC from 192.0.2.1\n{SECOND}".encode(), START),
    ]
    assert causes(Router(SETTINGS, 0).process(records)) == ["orphan_fragment"] * 2


def test_an_orphan_expires_while_idle():
    router = Router(SETTINGS, 0)
    router.process([(None, FIRST.encode(), START), (None, None, START)])
    assert causes(router.idle(START + 5)) == []
    assert causes(router.idle(START + 100)) == ["orphan_fragment"]


def test_a_rejected_line_stays_text():
    assert route("\x1b[2J<b>\u202e").rejected[0].line == "\\x1b[2J<b>\\u202e"


def test_feeds_report_their_receivers_and_rejections():
    router = Router(SETTINGS, 0)
    router.process(as_records(heard(0, 900, "east", ships=9), heard(0, 900, "west", skew_s=3600), [(START, "noise")]))
    (feed,) = router.feeds()
    assert (feed.name, feed.status, feed.live, feed.positions, feed.rejected) == (
        "feed",
        "ok",
        True,
        1170,
        {"not_ais": 1},
    )
    assert {item.name: item.stations_heard for item in feed.receivers} == pytest.approx({"east": 9, "west": 4}, abs=1)
    assert [item.clock_offset_s for item in feed.receivers] == pytest.approx([0, 3600], abs=10)


def test_state_of_the_first_format_keeps_opening():
    """It was stored with the receiver `west` silent and a first fragment pending."""
    router = Router(SETTINGS, 0)
    router.load((Path(__file__).parent / "router-state-1.bin").read_bytes())
    routed = router.process(as_records([(START + 2500, SECOND)], heard(2500, 2600, "west")))
    assert rows_of(routed, IDENTITY)["name"].tolist() == [b"ALPHA"]
    assert [alert.state for alert in routed.alerts] == ["cleared"]
    assert routed.reports["sequence"][0] > 1000


def test_newer_or_damaged_state_is_refused():
    state = Router(SETTINGS, 0).dump()
    with pytest.raises(UnusableInput, match="newer format 99"):
        Router(SETTINGS, 0).load(state[:4] + b"c" + state[5:])
    with pytest.raises(UnusableInput, match="damaged"):
        Router(SETTINGS, 0).load(state[:-3])

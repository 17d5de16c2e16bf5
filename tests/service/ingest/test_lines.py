import numpy as np
import pytest

from schemas.reports import IDENTITY, INOPERATIVE, NO_POSITION, POSITION, SAFETY_TEXT
from service.ingest.safety import text_of
from tests.service.ingest.traffic import (
    SHIP,
    START,
    armoured,
    base_station,
    causes,
    fragments,
    position,
    route,
    rows_of,
    sentence,
    summed,
    tag,
    voyage,
)

LINE = sentence(position())
THEN = 1_600_000_000  # 2020-09-13T12:26:40Z
GATEHOUSE = "$" + summed("PGHP,1,2020,9,13,12,26,40,250,219,,2190067,1,00")


def names(routed):
    return {row["mmsi"]: (row["name"].decode(), row["destination"].decode()) for row in rows_of(routed, IDENTITY)}


@pytest.mark.parametrize("kind", [1, 2, 3, 18, 19])
def test_a_position_keeps_its_values(kind):
    (row,) = rows_of(route(sentence(position(lat=-78.25, lon=-179.9995, heading=0, kind=kind))))
    assert row[["mmsi", "lat", "lon", "sog_kn", "cog_deg", "heading_deg"]].item() == (
        SHIP,
        -78.25,
        -179.9995,
        10,
        45,
        0,
    )
    assert row["message_type"] == kind


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (LINE.replace(",A,", ",B,"), "bad_checksum"),
        (tag(f"c:{THEN}").replace("16", "17") + LINE, "bad_checksum"),
        (GATEHOUSE.replace("2020", "2021"), "bad_checksum"),
        (sentence(position()[:-3] + "X00"), "bad_character"),
        (sentence(position()[:18]), "short_payload"),
        (sentence(position()[:23], fill=2), "short_payload"),
        (sentence(voyage()[:50]), "short_payload"),
        (LINE[:-3], "malformed"),
        (sentence(""), "malformed"),
        (sentence(position(), "1,2,"), "malformed"),
        (sentence("w" * 28), "unknown_type"),
        (sentence(position(lat=95)), "bad_position"),
        (sentence(position(mmsi=2**30 - 1)), "bad_mmsi"),
        *[(tag(f"c:{time}") + LINE, "bad_time") for time in (0, -5, "nan", "inf", "soon", 10**40, 9 * 10**9)],
        (f"2020-13-45 00:00:00, {LINE}", "bad_time"),
        (f"01/02/2020 00:00:00, {LINE}", "ambiguous_date"),
        (fragments(voyage())[1], "orphan_fragment"),
        ("hello", "not_ais"),
    ],
)
def test_a_bad_line_is_rejected_by_cause_and_spares_the_next(line, cause):
    routed = route(f"{line}\n{LINE}")
    assert [(item.cause, item.line, item.receiver) for item in routed.rejected] == [(cause, line, "feed")]
    assert routed.reports["time"].tolist() == [START]


@pytest.mark.parametrize("payload", [position()[:23], position() + "0000"])
def test_a_payload_needs_only_the_bits_that_are_used(payload):
    assert rows_of(route(sentence(payload)))[["lat", "heading_deg"]].tolist() == [(55.5, 44)]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        *[(tag(f"c:{THEN * scale}") + LINE, THEN) for scale in (1, 1000, 1_000_000)],
        (tag("s:one") + tag(f"c:{THEN}") + LINE, THEN),
        (f"{tag(f'c:{THEN}')}\r\n{LINE}", THEN),
        (f"\\c:{THEN}*00\\{LINE}", THEN),
        (f"{THEN},{LINE}", THEN),
        (f"{THEN}.5 {LINE}", THEN + 0.5),
        (f"2020-09-13 12:26:40, {LINE}", THEN),
        (f"[2020-09-13T14:26:40+02:00] {LINE}", THEN),
        (f'"13/09/2020 12:26:40","{LINE}"', THEN),
        (f"{LINE},s12345,d-100,T40.12345678,r003669987,{THEN}", THEN),
        (f"{LINE} 2020-09-13 12:26:40", THEN),
        (f"{GATEHOUSE}\n{LINE}", THEN + 0.25),
        (f"2001-01-01 00:00:00 {tag(f'c:{THEN}')}{LINE}", THEN),
        (f"{tag(f'g:1-2-7,c:{THEN}')}${summed('ARVSI,1')}\n{tag('g:2-2-7')}{LINE}", THEN),
        (LINE, START),
    ],
)
def test_the_time_is_found(text, time):
    assert rows_of(route(text))["time"].tolist() == [time]


def test_an_announced_time_serves_one_message():
    assert rows_of(route(GATEHOUSE, LINE, LINE))["time"].tolist() == [THEN + 0.25, START]


def test_local_time_runs_on_through_the_end_of_summer_time():
    clock = ("01:59:00", "02:01:00", "02:59:00", "02:01:00", "02:30:00", "03:01:00")
    times = rows_of(route(*(f"2020-10-25 {time}, {LINE}" for time in clock), timezone="Europe/Paris"))["time"]
    assert (np.diff(times) / 60).tolist() == [2, 58, 2, 29, 31]


def test_any_talker_is_read_and_the_rest_is_skipped():
    ais = [sentence(position(), talker=talker, channel="") for talker in ("ABVDM", "BSVDM", "SAVDO", "--VDM")]
    routed = route("# note", f"# {LINE}", "", "$" + summed("GPRMC,1,2"), *ais)
    assert (len(routed.reports), routed.rejected) == (4, [])


def test_values_that_are_not_available_become_unknown():
    long_range = armoured((27, 6), (0, 2), (SHIP, 30), (0, 6), (6750, 18), (33300, 17), (63, 6), (511, 9), (0, 2))
    lines = [position(sog=102.3, cog=360, heading=heading) for heading in (360, 511)] + [long_range]
    routed = route(*map(sentence, lines))
    assert routed.reports[["lat", "lon"]].tolist() == [(55.5, 11.25)] * 3
    assert np.isnan(routed.reports[["sog_kn", "cog_deg", "heading_deg"]].tolist()).all()
    assert routed.rejected == []


def test_only_ships_and_beacons_give_rows():
    others = [position(mmsi) for mmsi in (0, 2_190_001, 111_219_001, 992_190_001)] + [base_station(START)]
    routed = route(*map(sentence, [*others, position(970_010_001, status=14)]))
    assert routed.reports[["mmsi", "status"]].tolist() == [(970_010_001, 14)]


@pytest.mark.parametrize(("text", "status"), [("SART ACTIVE", 14), ("SART TEST", 15)])
def test_a_beacons_text_is_its_name(text, status):
    payload = armoured((14, 6), (0, 2), (970_010_001, 30), (0, 2), (text, 6 * len(text)))
    assert rows_of(route(sentence(payload)), IDENTITY)[["name", "status"]].tolist() == [(text.encode(), status)]


def test_identity_comes_from_types_5_19_and_24():
    part_a = armoured((24, 6), (0, 2), (SHIP, 30), (0, 2), ('<B>"=1', 120))
    part_b = armoured(
        (24, 6), (0, 2), (SHIP, 30), (1, 2), (37, 8), (0, 42), ("XP1", 42), (6, 9), (3, 9), (1, 6), (2, 6), (0, 6)
    )
    routed = route(*fragments(voyage()), sentence(part_a, fill=2), sentence(part_b), sentence(position(kind=19)))
    assert routed.reports[["kind", "name", "call_sign", "ship_type", "length_m", "beam_m", "imo"]].tolist() == [
        (IDENTITY, b"ALPHA", b"OXAB2", 70, 120, 20, 9123456),
        (IDENTITY, b'<B>"=1', b"", 0, 0, 0, 0),
        (IDENTITY, b"", b"XP1", 37, 9, 3, 0),
        (IDENTITY, b"TERN", b"", 36, 12, 3, 0),
        (POSITION, b"", b"", 0, 0, 0, 0),
    ]


@pytest.mark.parametrize(
    ("tags", "channel", "sequence"),
    [
        (("s:one", "s:two", "s:one", "s:two"), "A", 1),
        (("g:1-2-8,s:one", "g:1-2-9,s:one", "g:2-2-8", "g:2-2-9"), "A", 1),
        (("1G2:8", "1G2:9", "2G2:8", "2G2:9"), "A", 1),
        (("n:1",) * 4, "B", 1),
        (("n:1",) * 4, "A", 2),
    ],
)
def test_interleaved_fragments_are_not_spliced(tags, channel, sequence):
    one = fragments(voyage(SHIP, "ALPHA THE FIRST SHIP", "OSLO"))
    two = fragments(voyage(SHIP + 1, "BRAVO THE OTHER ONE", "RIGA"), sequence, channel)
    routed = route(*(tag(fields) + line for fields, line in zip(tags, (one[0], two[0], one[1], two[1]), strict=True)))
    assert names(routed) == {SHIP: ("ALPHA THE FIRST SHIP", "OSLO"), SHIP + 1: ("BRAVO THE OTHER ONE", "RIGA")}


def test_a_group_has_the_time_of_its_first_line():
    first, second = fragments(voyage())
    routed = route(tag(f"g:1-2-5,c:{THEN}") + first, LINE, tag("g:2-2-5") + second)
    assert rows_of(routed, IDENTITY)["time"].tolist() == [THEN]


def test_parts_on_one_line_are_split():
    routed = route("".join(tag(f"c:{THEN}") + part for part in (*fragments(voyage()), LINE)))
    assert routed.reports[["kind", "time"]].tolist() == [(IDENTITY, THEN), (POSITION, THEN)]


def test_a_sentence_that_breaks_off_is_counted_and_spares_the_one_that_runs_into_it():
    routed = route(LINE[:25] + LINE)
    assert (causes(routed), len(routed.reports)) == (["malformed"], 1)


def test_a_fragment_does_not_join_one_of_long_ago():
    first, second = fragments(voyage())
    routed = route(f"{THEN},{first}", f"{THEN + 300},{second}", f"{THEN + 400},{first}", f"{THEN + 400},{second}")
    assert causes(routed) == ["orphan_fragment"] * 2
    assert routed.reports["time"].tolist() == [THEN + 400]


def test_a_talker_may_have_a_digit():
    assert len(rows_of(route(*(sentence(position(), talker=talker) for talker in ("B1VDM", "B2VDM"))))) == 2


def test_a_repeaters_copy_is_marked():
    payloads = [position()[0] + armoured((repeat, 2), (SHIP >> 26, 4)) + position()[2:] for repeat in range(4)]
    assert rows_of(route(*map(sentence, payloads)))["repeated"].tolist() == [False, True, True, False]


def test_a_lost_fix_and_a_failed_receiver_are_passed_on():
    routed = route(sentence(position(lat=91, lon=181, status=2)), sentence(position(second=63)))
    assert routed.reports[["kind", "status", "positioning"]].tolist() == [
        (IDENTITY, 2, NO_POSITION),
        (POSITION, 0, INOPERATIVE),
    ]


@pytest.mark.parametrize("head", [((14, 6), (0, 2), (SHIP, 30)), ((12, 6), (0, 2), (SHIP, 30), (0, 32))])
def test_a_ships_safety_text_runs_on_through_the_text_fields(head):
    text = "THIS IS ALPHA ALPHA ALPHA, WE SAY MAYDAY FIRE IN THE ENGINE ROOM"
    (row,) = route(sentence(armoured(*head, (0, 2), (text, 6 * len(text))))).reports
    assert (row["message_type"], text_of(row)) == (SAFETY_TEXT, text[:60].strip())


def test_an_inland_vessels_size_and_draught_come_from_dac_200():
    def inland(function):
        head = (8, 6), (0, 2), (SHIP, 30), (0, 2), (200, 10), (function, 6), ("02103547", 48)
        return sentence(armoured(*head, (1099, 13), (114, 10), (8010, 14), (0, 3), (284, 11), (0, 13)))

    stated = route(inland(10), inland(23)).reports[["kind", "length_m", "beam_m", "draught_dm"]].tolist()
    assert stated == [(IDENTITY, 110, 11, 28)]

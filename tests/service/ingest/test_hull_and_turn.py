import json

import pytest

from service.ingest.counts import ReadCounts
from service.ingest.positions import write_positions
from service.ingest.recordings import Recordings
from tests.service.ingest.traffic import SHIP, START, Settings, armoured, fragments, position, sentence, voyage

HULL = ("draught_m", "to_bow_m", "to_port_m")


@pytest.fixture
def printed(tmp_path):
    def decode(lines, *fields):
        (tmp_path / "in").write_text("\n".join(lines))
        with Recordings(Settings(), ReadCounts(), untimed=True) as recordings:
            text = "".join(write_positions(recordings.messages(recordings.open([tmp_path / "in"]))))
        return [tuple(json.loads(line)[field] for field in fields) for line in text.splitlines()]

    return decode


def test_the_rate_of_turn_is_the_square_of_its_code_and_unknown_without_an_indicator(printed):
    rates = {0: 0, 3: 0.4, -15: -10, 126: 708.7, -126: -708.7, 127: None, -127: None, -128: None}
    lines = [sentence(position(rot=code)) for code in rates] + [sentence(position(kind=18))]
    assert printed(lines, "rot_deg_min") == [(rate,) for rate in [*rates.values(), None]]


def test_a_position_gives_what_its_vessel_last_stated(printed):
    part_b = armoured((24, 6), (0, 2), (SHIP, 30), (1, 2), (37, 8), (0, 84), (7, 9), (3, 9), (1, 6), (2, 6), (0, 6))
    here, other = sentence(position()), sentence(position(SHIP + 1))
    lines = [here, *fragments(voyage(draught_dm=122)), here, other, sentence(part_b), here, sentence(position(kind=19))]
    assert printed(lines, *HULL) == [(None,) * 3, (12.2, 100, 9), (None,) * 3, (12.2, 7, 1), (12.2, 8, 2)]


@pytest.mark.parametrize("names", ["ROT,Draught,A,B,C,D", "rate_of_turn,draft,to_bow,to_stern,to_port,to_starboard"])
def test_tables_and_json_give_them_too(printed, names):
    header = f"mmsi,time,lat,lon,{names}"
    rows = [f"{SHIP},{START + n},55,11,{rot},7.5,80,20,6,9" for n, rot in enumerate((-2.9, -128, 720.003, ""))]
    objects = [json.dumps(dict(zip(header.split(","), row.split(","), strict=True))) for row in rows]
    expected = [(rate, 7.5, 80, 6) for rate in (-2.9, None, None, None)]
    assert printed([header, *rows], "rot_deg_min", *HULL) == expected == printed(objects, "rot_deg_min", *HULL)


def test_a_lone_column_called_a_is_not_an_offset(printed):
    assert printed(["mmsi,time,lat,lon,a", f"{SHIP},{START},55,11,80"], "to_bow_m") == [(None,)]

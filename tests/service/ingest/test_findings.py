import gzip
import io
import json
import re
import shlex
import struct
import tarfile
from pathlib import Path

import pytest

from schemas.errors import UnusableInput
from service.cli.input_options import input_flags
from service.ingest.unpacking import zstd
from service.stream.bookmark import beginning_of
from tests.service.ingest.formats.test_entries import as_parquet
from tests.service.ingest.traffic import SHIP, START, read, rows_of

ROW = {"Own MMSI": SHIP, "Fix time": START, "gps_lat": 55, "gps_lon": 11}


def tar():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("empty"))
    return gzip.compress(packed.getvalue(), mtime=0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"title\nmmsi,time,lat,lon\n{SHIP},{START},6100000,512000", r"line 3, .*lat is '6100000'.*decimal degrees"),
        (f"mmsi,time,lat,lon\n-2140002418,{START},55,11", r"line 2, .*mmsi is '-2140002418'.*--column mmsi="),
        (f"mmsi,time,lat,lon\n{SHIP},22:13:30,55,11", r"time is '22:13:30'.*--column date="),
        (f"mmsi,time,lat,lon\n{SHIP},{START},55,5,11,25", r"line 2, .*it has 6 cells, and the header has 4"),
        (f"mmsi,time,wkt\n{SHIP},{START},MULTIPOINT (1 2)", r"wkt is 'MULTIPOINT \(1 2\)'.*is a point"),
        ("{'mmsi': 1}\n", r"line 1, .*the JSON breaks at character 2"),
        (as_parquet([{"mmsi": SHIP, "time": 5000, "lat": 1, "lon": 1}]), r"row 1.*time is '5000'"),
        (zstd.compress(b"mmsi,time,lat,lon\n" * 9)[:-4], "damaged or cut short, so fetch it again"),
        (f"[[{SHIP}, 55, 11]]", "is JSON with no reports in it"),
        (f"Kennung;Zeit;B;L\n{SHIP};{START};55;11\n", "looks like a table, but line 1.*--column mmsi=NAME"),
        (
            as_parquet([{"mmsi": SHIP, "time": START, "geometry": struct.pack("<BIdd", 1, 1, 512_000, 610_000)}]),
            "geometry is the point 512000 610000.*decimal degrees",
        ),
        ("<!DOCTYPE html>\n<title>Not found</title>", "is a web page"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (tar(), "an archive that is not zip: unpack it first"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as CSV"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause_the_place_and_a_remedy(load, content, message):
    with pytest.raises(UnusableInput, match=message):
        load(content)


@pytest.mark.parametrize(
    "content",
    [",".join(ROW) + "\n" + ",".join(map(str, ROW.values())), json.dumps([ROW]), as_parquet([ROW])],
    ids=["csv", "json", "parquet"],
)
def test_the_options_that_a_refusal_proposes_work(load, content):
    with pytest.raises(UnusableInput) as refusal:
        load(content)
    options = shlex.split(re.search(r"with (--column.*) \(the setting", str(refusal.value))[1])
    assert rows_of(load(content, input=input_flags(options[1::2], None))[0])["lat"].tolist() == [55]


def test_a_file_that_is_mostly_rejected_says_why(load, caplog):
    load("\n".join(["mmsi,time,lat,lon", *(f"{SHIP},{START},{lat},11" for lat in (55, 155, 156))]))
    assert "most of it cannot be read (2 bad_position), as in line 3" in caplog.text


@pytest.mark.parametrize("name", ["mqtt://user:secret@broker", "user:secret@broker:1883", "wss:/host?key=secret"])
@pytest.mark.parametrize("opening", [read, beginning_of])
def test_an_address_in_place_of_a_file_is_not_repeated(name, opening):
    with pytest.raises(UnusableInput, match="serve --source") as refusal:
        opening(Path(name) if opening is read else str(Path(name)))
    assert "secret" not in str(refusal.value)


def test_a_folder_is_refused_with_the_way_to_name_its_files(tmp_path):
    with pytest.raises(UnusableInput, match=r"it is a folder; name its files, as .*/\*"):
        read(tmp_path)

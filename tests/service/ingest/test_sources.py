import asyncio
import gzip
import os
import sys
import zipfile

import pytest

from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from service.ingest import sources
from service.ingest.router import Router
from service.ingest.sources import open_source
from tests.real_data import real_data
from tests.service.ingest.formats.test_tables import DANISH, TABLE
from tests.service.ingest.traffic import (
    START,
    base_station,
    fragments,
    heard,
    position,
    read,
    rows_of,
    same_rows,
    sentence,
    together,
    voyage,
)

LINE = sentence(position()).encode()


def batches_of(source, speed=None, **settings):
    async def gather():
        return [batch async for batch in open_source(str(source), Settings(**settings), speed=speed)]

    return asyncio.run(gather())


def assert_routed_as_read(path, speed=None, **settings):
    """The router has default settings, as it may on another machine."""
    found = together(map(Router(Settings(), 0).process, batches_of(path, speed, **settings)))
    expected, _ = read(path, **settings)
    assert len(expected.reports)
    assert same_rows(found, expected)
    assert found.alerts == expected.alerts


@pytest.mark.parametrize(
    "name",
    [
        "vernon/ais_vernon_20160404.log.gz",
        "guadeloupe/guadeloupe-2017-03-21.log.gz",
        "denmark/538004030_drift_1.ais.gz",
        "formats/uscg.ais",
        "noaa/new-york-2020-06-30-first-hour.csv.gz",
        "solent/solent-2016-01-12.csv.gz",
    ],
)
def test_a_real_file_gives_the_router_the_rows_that_scan_reads(name):
    assert_routed_as_read(real_data(name), timezone="Europe/Paris")


@pytest.mark.parametrize("speed", [None, 1e9])
@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        DANISH,
        "\n".join(map(sentence, [position(), base_station(START), position(second=34)])),
        "\n".join(f"{day}/02/2021 10:00:00 {LINE.decode()}" for day in (3, 13)),
    ],
)
def test_a_file_carries_what_is_needed_to_read_it(tmp_path, text, speed):
    (tmp_path / "file").write_text(text, "cp1252")
    assert_routed_as_read(tmp_path / "file", speed, timezone="Asia/Tokyo")


def test_a_zip_of_logs_is_merged(tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("east", "\n".join(line for _, line in heard(0, 300, "east")))
        payloads = [*fragments(voyage()), sentence(base_station(START)), sentence(position(kind=19))]
        archive.writestr("west", "\n".join(f"{START + 99},{line}" for line in payloads))
    assert_routed_as_read(tmp_path / "logs.zip")


def test_a_file_without_times_is_refused(tmp_path):
    (tmp_path / "log").write_bytes(LINE)
    with pytest.raises(UnusableInput, match="times are missing"):
        batches_of(tmp_path / "log")


def test_a_paced_replay_follows_event_time_and_passes_over_a_wild_time(tmp_path, monkeypatch):
    class Clock:
        now = 0.0

        def time(self):
            return self.now

        monotonic = time

        async def sleep(self, seconds):
            self.now += seconds

    clock = Clock()
    monkeypatch.setattr(sources, "time", clock)
    monkeypatch.setattr(asyncio, "sleep", clock.sleep)
    lines = [line for _, line in heard(0, 1000, ships=1)]
    lines.insert(50, f"{START + 10**7},{LINE.decode()}")
    (tmp_path / "log").write_text("\n".join(lines))
    sent = [record[2] for batch in batches_of(tmp_path / "log", speed=10) for record in batch]
    assert sorted(set(sent)) == pytest.approx(range(100))


@pytest.mark.parametrize(
    ("data", "key", "positions"),
    [
        (LINE + b"\n" + LINE, b"stdin", 2),
        (TABLE.encode(), b"recording", 3),
        (gzip.compress(TABLE.encode(), mtime=0), b"recording", 3),
    ],
    ids=["nmea", "table", "packed"],
)
def test_a_pipe_is_live_unless_it_carries_a_table_or_an_archive(monkeypatch, data, key, positions):
    records = piped(monkeypatch, data)
    assert {record[0] for record in records} == {key}
    assert len(rows_of(Router(Settings(), 0).process(records))) == positions


def test_an_old_log_in_a_pipe_gets_a_warning_whose_remedy_works(monkeypatch, caplog):
    log = f"{sentence(base_station(START))}\n{sentence(position())}\n".encode()
    piped(monkeypatch, log)
    routed = Router(Settings(), 0).process(piped(monkeypatch, log, speed=1000))
    (warning,) = caplog.messages
    assert "its own clock says 2023-11-14 22:13 UTC" in warning and "--speed" in warning
    assert rows_of(routed)["time"].tolist() == [START]


def piped(monkeypatch, data, speed=None):
    own, (outlet, inlet) = os.dup(0), os.pipe()
    os.write(inlet, data)
    os.close(inlet)
    os.dup2(outlet, 0)
    try:
        with os.fdopen(outlet) as stdin:
            monkeypatch.setattr(sys, "stdin", stdin)
            return [record for batch in batches_of("-", speed) for record in batch]
    finally:
        os.dup2(own, 0)
        os.close(own)

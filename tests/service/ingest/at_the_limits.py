"""Input beyond each limit, run by `test_limits` in a process whose memory and CPU time are capped."""

import contextlib
import gzip
import resource
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from service.ingest import limits, ordering
from service.ingest.counts import ReadCounts
from service.ingest.files import read_reports
from service.ingest.router import Router
from service.ingest.unpacking import zstd
from tests.cases.check import FILES
from tests.service.ingest.traffic import SHIP, START, causes, fragments, position, route, sentence, tag, voyage

SPARE_BYTES = 100 * 2**20
CPU_S = 120
LINE = sentence(position())
ROWS = pa.table(
    {name: np.full(50_000, value) for name, value in (("mmsi", SHIP), ("time", START), ("y", 55), ("x", 11))}
)


def count(path):
    counts = ReadCounts()
    for _ in read_reports([path], Settings(), counts):
        pass
    return counts


def endless_line(folder):
    (folder / "log").write_bytes(gzip.compress(b"!" * 2**20) * 200 + gzip.compress(f"\n{START},{LINE}\n".encode()))
    counts = count(folder / "log")
    assert (counts.positions, counts.rejected) == (1, {"line_too_long": 1})


def large_records(_):
    routed = route("x" * (limits.MAX_RECORD_BYTES + 1), "x\n" * (limits.MAX_RECORD_LINES + 1), LINE)
    assert (causes(routed), len(routed.reports)) == (["record_too_long"] * 2, 1)
    assert len(routed.rejected[0].line) == limits.MAX_QUOTED_BYTES


def lines_that_make_a_parser_backtrack(_):
    size = limits.MAX_LINE_BYTES - 100
    for unit in ("\\", "\\c:1", "!AIVDM,1,1,,A,1", "1", "1/", "1 ", ",r", '{"a":', "$PGHP,1,", "jan "):
        noise = unit * (size // len(unit))
        assert len(route(noise, noise + LINE, LINE + noise, LINE).reports) >= 1


def fragments_that_never_end(_):
    first = fragments(voyage())[0]
    routed = route(*(tag(f"s:{station}") + first for station in range(5000)))
    assert causes(routed) == ["orphan_fragment"] * (5000 - limits.MAX_PENDING_MESSAGES)


def a_new_feed_in_every_record(_):
    router = Router(Settings(), 0)
    routed = router.process([(b"%d" % feed + b"." * 1000, LINE.encode(), START) for feed in range(6000)])
    assert (len(routed.reports), len(router.feeds())) == (6000, limits.MAX_FEEDS)
    assert len(router.dump()) < 500_000


def a_table_larger_than_memory(folder):
    ordering.RUN_ROWS = 50_000
    rows = "".join(f"{SHIP + row % 50},{START - row // 50},55,11\n" for row in range(50_000))
    (folder / "table").write_bytes(gzip.compress(b"mmsi,time,lat,lon\n") + gzip.compress(rows.encode()) * 16)
    assert count(folder / "table").positions == 800_000


def a_json_document_larger_than_memory(folder):
    padding = "x" * 4000
    features = "".join(
        f'{{"type":"Feature","geometry":{{"coordinates":[11,55]}},'
        f'"properties":{{"mmsi":{SHIP},"time":{START + n},"note":"{padding}"}}}},'
        for n in range(1000)
    )
    pieces = [b'{"type":"FeatureCollection","features":[', features.encode(), b"{}]}"]
    first, middle, last = map(zstd.compress, pieces)
    (folder / "json").write_bytes(first + middle * 30 + last)
    assert count(folder / "json").positions == 30_000


def json_that_never_closes_or_never_parses(folder):
    report = f'{{"mmsi":{SHIP},"time":{START},"lat":55,"lon":11}}'
    for unit, copies in (('"', 2**18), ("{x", 2**14), ('{"data":[{', 2**14), ("a", 2**27)):
        start = gzip.compress(f'[{report},{{"name":"'.encode())
        (folder / "json").write_bytes(start + gzip.compress(unit.encode() * min(copies, 2**20)) * max(1, copies >> 20))
        with contextlib.suppress(UnusableInput):
            assert count(folder / "json").positions == 1


def files_that_unpack_without_end(folder):
    (folder / "bomb.zst").write_bytes(zstd.compress(b"!" * 2**24) * 4000)
    with pq.ParquetWriter(folder / "bomb.parquet", ROWS.schema) as writer:
        for _ in range(300):
            writer.write_table(ROWS)
    for name, cause in (("bomb.zst", "over 200 times its size"), ("bomb.parquet", "which no recording does")):
        with pytest.raises(UnusableInput, match=cause):
            count(folder / name)


def a_parquet_file_larger_than_memory(folder):
    ordering.RUN_ROWS = 50_000
    long_name = pa.DictionaryArray.from_arrays(np.zeros(len(ROWS), "i4"), ["x" * 100_000])
    table = ROWS.append_column("name", long_name)
    with pq.ParquetWriter(folder / "table", table.schema, store_schema=False) as writer:
        for _ in range(16):
            writer.write_table(table)
    assert count(folder / "table").positions == 800_000


CASES = (
    endless_line,
    large_records,
    lines_that_make_a_parser_backtrack,
    fragments_that_never_end,
    a_new_feed_in_every_record,
    a_table_larger_than_memory,
    a_parquet_file_larger_than_memory,
    a_json_document_larger_than_memory,
    json_that_never_closes_or_never_parses,
    files_that_unpack_without_end,
)

if __name__ == "__main__":
    route(LINE)  # load the compiled clocks and Arrow before measuring
    for name in ("wkt-point.csv", "noaa-geoparquet.parquet"):
        count(FILES / name)
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + SPARE_BYTES, in_use + SPARE_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_S, CPU_S))
    for case in CASES:
        case(Path(sys.argv[1]))
        print(case.__name__)

import json
import zlib

import numpy as np
import pytest
from aiokafka.partitioner import DefaultPartitioner
from hypothesis import given
from hypothesis import strategies as st

from detectors.stages.sightings import SIGHTING
from schemas.errors import UnusableInput
from schemas.layout import describe, pack_arrays
from schemas.reports import RECEIVER_TICK, REPORT
from service.stream.wire import reports, sightings
from service.stream.wire.outbox import Parcel, pack_outbox, unpack_outbox
from tests.voyages import traffic, voyage


@pytest.fixture(scope="module")
def rows():
    return traffic(*(voyage([(300, 10, 0)], mmsi=211_000_000 + number) for number in range(12)))


def test_the_report_record_has_every_field_of_a_report():
    assert all(reports.RECORD[name] == REPORT[name] for name in REPORT.names)


def test_each_partition_gets_its_vessels_every_tick_and_the_last_sequence(rows):
    for parcel in reports.report_parcels(rows, 3):
        read, sound = reports.read_reports(parcel.values)
        homes = np.array([DefaultPartitioner()(b"%d" % mmsi, [0, 1, 2], None) for mmsi in rows["mmsi"]])
        expected = rows[(homes == parcel.partition) | (rows["kind"] >= RECEIVER_TICK)]
        assert sound.all() and read["sequence"][-1] == rows["sequence"][-1]
        assert pack_arrays({"rows": read[read["kind"] != reports.MARK]}) == pack_arrays({"rows": expected})
        assert parcel.keys == [b"%d" % row["mmsi"] if row["kind"] < RECEIVER_TICK else b"" for row in read]


def test_a_position_takes_under_seventy_bytes(rows):
    (parcel,) = reports.report_parcels(rows[rows["kind"] == 0], 1)
    assert max(map(len, parcel.values)) < 70


@given(st.binary(max_size=300))
def test_no_record_crashes_a_reader(junk):
    for value in (b"?" + junk, reports.SIGNATURE + junk):
        (row,), (sound,) = reports.read_reports([value])
        assert not sound or row["kind"] == reports.MARK or np.isfinite(row["time"])
    assert sightings.unpack_page(b"?" + junk) is None
    page = sightings.unpack_page(sightings.SIGNATURE + junk)
    assert page is None or page.rows.dtype == SIGHTING


def test_records_of_a_newer_format_are_refused():
    with pytest.raises(UnusableInput, match="upgrade"):
        reports.read_reports([b"WR\x02"])
    with pytest.raises(UnusableInput, match="upgrade"):
        sightings.unpack_page(b"WS\x02")


def test_a_flood_of_sightings_is_cut_into_records_that_kafka_takes():
    flood = np.zeros(3 * sightings.MAX_RECORD_BYTES // SIGHTING.itemsize + 5, SIGHTING)
    flood["sequence"], flood["mmsi"] = 7, np.arange(len(flood))[::-1]
    (parcel,) = sightings.sighting_parcels(flood, 2, {0: 9})
    pages = [sightings.unpack_page(value) for value in parcel.values]
    assert len(pages) == 4 and max(map(len, parcel.values)) < 1.05 * sightings.MAX_RECORD_BYTES
    assert np.concatenate([page.rows["mmsi"] for page in pages]).tolist() == list(range(len(flood)))
    assert [page.through[0] for page in pages] == [7, 7, 7, 9]


def test_rows_of_one_place_stay_on_one_page_without_overfilling_it():
    flood = np.zeros(3 * sightings.MAX_RECORD_BYTES // SIGHTING.itemsize, SIGHTING)
    flood["sequence"] = np.arange(len(flood)) // 47
    (parcel,) = sightings.sighting_parcels(flood, 0, {0: 99})
    sizes = [len(sightings.unpack_page(value).rows) for value in parcel.values]
    assert sum(sizes) == len(flood) and not any(size % 47 for size in sizes[:-1])
    assert max(sizes) * SIGHTING.itemsize <= sightings.MAX_RECORD_BYTES


def test_sightings_from_a_release_with_other_fields_are_read_by_name():
    theirs = np.array([(1.5, 211_000_001, 4)], [("retired", "f4"), ("mmsi", "u4"), ("sequence", "i8")])
    layout = zlib.compress(json.dumps(describe(theirs.dtype)).encode())
    header = sightings.pack_page(sightings.Page(0, 0, (4, 0), np.zeros(0, SIGHTING)))[:-2]
    (row,) = sightings.unpack_page(header + len(layout).to_bytes(2, "little") + layout + theirs.tobytes()).rows
    assert sightings.place_of(row) == (4, 211_000_001)


@given(st.lists(st.tuples(st.none() | st.integers(0, 9), st.lists(st.tuples(st.binary(), st.binary())))))
def test_an_outbox_gives_back_its_parcels(contents):
    parcels = [
        Parcel("alerts", partition, [key for key, _ in records], [value for _, value in records])
        for partition, records in contents
    ]
    assert unpack_outbox(pack_outbox(parcels)) == parcels

"""Records of the report topic: one report each, keyed by MMSI, without the zeros that it ends in."""

import functools
from collections.abc import Sequence

import numpy as np
from aiokafka.partitioner import murmur2
from numpy.typing import NDArray

from schemas.reports import FEED_TICK, POSITION, RECEIVER_TICK, REPORT, Rows
from service.stream.wire.outbox import Parcel
from service.stream.wire.versions import refuse_newer_record

SIGNATURE = b"WR\x01"
MARK = 255
"""A kind of row that only says that the origin has sent this partition everything up to its sequence."""
_LATEST_TIME_S = 2.0**33

# Add fields at the end: an older reader cuts them off, and a newer one reads zeros.
RECORD = np.dtype(
    [
        ("signature", "S3"),
        ("kind", "u1"),
        ("origin", "<u2"),
        ("sequence", "<i8"),
        ("time", "<f8"),
        ("feed", "<u4"),
        ("receiver", "<u4"),
        ("mmsi", "<u4"),
        ("lat", "<f8"),
        ("lon", "<f8"),
        ("sog_kn", "<f4"),
        ("cog_deg", "<f4"),
        ("heading_deg", "<f4"),
        ("message_type", "u1"),
        ("status", "u1"),
        ("stations_heard", "<u4"),
        ("stations_usual", "<u4"),
        ("ship_type", "u1"),
        ("length_m", "<u2"),
        ("beam_m", "<u2"),
        ("imo", "<u4"),
        ("call_sign", "S8"),
        ("name", "S32"),
        ("destination", "S20"),
        ("turn_deg_min", "<f4"),
        ("turn_known", "?"),
        ("draught_dm", "<u2"),
        ("to_bow_m", "<u2"),
        ("to_port_m", "u1"),
        ("repeated", "?"),
        ("positioning", "u1"),
    ]
)
_AS_BYTES = np.dtype(f"S{RECORD.itemsize}")  # NumPy strips such a value's trailing zeros, and pads it again
_FIELDS = REPORT.names or ()


@functools.lru_cache(maxsize=2**20)
def _key_and_hash(mmsi: int) -> tuple[bytes, int]:
    key = b"%d" % mmsi
    return key, murmur2(key) & 0x7FFFFFFF


def partition_of(mmsi: int, partitions: int) -> int:
    """As Kafka's Java client would place the key."""
    return _key_and_hash(mmsi)[1] % partitions


def report_parcels(reports: Rows, partitions: int) -> list[Parcel]:
    """Ticks go to every partition. So does a mark after the last row, so that the area stage need not wait for one."""
    if not len(reports):
        return []
    records = np.zeros(len(reports) + 1, RECORD)
    for name in _FIELDS:
        records[name][:-1] = reports[name]
    records["signature"] = SIGNATURE
    records["kind"][-1], records["origin"][-1] = MARK, reports["origin"][-1]
    records["sequence"][-1] = reports["sequence"][-1]

    mmsis, places = np.unique(records["mmsi"], return_inverse=True)
    distinct_keys, hashes = zip(*map(_key_and_hash, mmsis.tolist()), strict=True)
    for_all = records["kind"] >= RECEIVER_TICK
    keys, homes = np.where(for_all, b"", np.array(distinct_keys)[places]), np.array(hashes)[places] % partitions
    parcels = []
    for partition in range(partitions):
        chosen = for_all | (homes == partition)
        chosen[-1] = not chosen[-2]
        parcels.append(Parcel("reports", partition, keys[chosen].tolist(), records.view(_AS_BYTES)[chosen].tolist()))
    return parcels


def probe_parcels(origin: int, sequence: int, partitions: int) -> list[Parcel]:
    """A mark with a sequence of its own, which every later stage must take as new."""
    mark = np.zeros(1, RECORD)
    mark["signature"], mark["kind"], mark["origin"], mark["sequence"] = SIGNATURE, MARK, origin, sequence
    return [Parcel("reports", partition, [b""], mark.view(_AS_BYTES).tolist()) for partition in range(partitions)]


def read_reports(values: Sequence[bytes]) -> tuple[Rows, NDArray[np.bool_]]:
    """A row for each value, and whether it is sound."""
    records = np.array(values, _AS_BYTES).view(RECORD)
    signed = records["signature"] == SIGNATURE
    for place in np.flatnonzero(~signed).tolist():
        refuse_newer_record(values[place], SIGNATURE)
    reports = np.zeros(len(records), REPORT)
    for name in _FIELDS:
        reports[name] = records[name]
    kind, time = reports["kind"], reports["time"]
    on_earth = (kind != POSITION) | ((np.abs(reports["lat"]) <= 90.0) & (np.abs(reports["lon"]) <= 180.0))
    possible = (kind <= FEED_TICK) & (time > 0.0) & (time < _LATEST_TIME_S) & on_earth
    return reports, signed & (possible | (kind == MARK))

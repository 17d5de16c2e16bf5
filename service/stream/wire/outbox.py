"""The outbox: the records that a commit has promised to publish."""

import itertools
import json
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from schemas.alerts import Alert
from schemas.feeds import Rejected

Topic = Literal["raw", "reports", "areas", "alerts", "rejected"]

_HEADER_SIZE = struct.Struct("<I")


@dataclass(frozen=True)
class Parcel:
    """Records for one topic, in order. An empty key is no key."""

    topic: Topic
    partition: int | None
    """None leaves it to each record's key."""
    keys: list[bytes]
    values: list[bytes]


def alert_parcels(alerts: Sequence[Alert]) -> list[Parcel]:
    keys = [str(alert.id if alert.mmsi is None else alert.mmsi).encode() for alert in alerts]
    return [Parcel("alerts", None, keys, [alert.model_dump_json().encode() for alert in alerts])] if alerts else []


def rejection_parcels(rejected: Sequence[Rejected]) -> list[Parcel]:
    keys = [each.receiver.encode() for each in rejected]
    return [Parcel("rejected", None, keys, [each.model_dump_json().encode() for each in rejected])] if rejected else []


def pack_outbox(parcels: Sequence[Parcel]) -> bytes:
    if not parcels:
        return b""
    header = json.dumps([[parcel.topic, parcel.partition, len(parcel.values)] for parcel in parcels]).encode()
    items = list(itertools.chain.from_iterable(parcel.keys + parcel.values for parcel in parcels))
    lengths = np.fromiter(map(len, items), "<u4", len(items))
    return b"".join([_HEADER_SIZE.pack(len(header)), header, lengths.tobytes(), *items])


def unpack_outbox(packed: bytes) -> list[Parcel]:
    if not packed:
        return []
    start = _HEADER_SIZE.size + _HEADER_SIZE.unpack_from(packed)[0]
    header = json.loads(packed[_HEADER_SIZE.size : start])
    lengths = np.frombuffer(packed, "<u4", 2 * sum(count for _, _, count in header), start)
    edges = itertools.accumulate(lengths.tolist(), initial=start + lengths.nbytes)
    items = (packed[begin:end] for begin, end in itertools.pairwise(edges))
    return [
        Parcel(topic, partition, list(itertools.islice(items, count)), list(itertools.islice(items, count)))
        for topic, partition, count in header
    ]

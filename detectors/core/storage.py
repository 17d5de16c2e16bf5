"""Models and their updates as bytes. A model is a signature, version, checksum and compressed arrays: never code."""

import hashlib
import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from detectors.core.knowledge import Arrays, Knowledge, ModelUpdate
from detectors.core.tally import Tally
from detectors.traffic import traffic_map
from schemas.errors import UnusableInput
from schemas.layout import pack_arrays, unpack_arrays

MODEL_VERSION = 2
MAX_MODEL_BYTES = 2**30
_FORMAT_1_DEFAULT_BUDGET = 10.0
_SIGNATURE = b"WAKEWATCH MODEL\n"
_HEADER = struct.Struct(f"<{len(_SIGNATURE)}sIQ32s")  # signature, version, unpacked size, SHA-256 of the rest


def pack_update(update: ModelUpdate) -> bytes:
    arrays = _tally_arrays(update.tallies) | _named("latest", update.latest)
    return pack_arrays(arrays, {"masks": _masks(update.tallies), "origin": update.origin, "sequence": update.sequence})


def unpack_update(packed: bytes) -> ModelUpdate:
    arrays, notes = unpack_arrays(packed)
    return ModelUpdate(_tallies(arrays, notes["masks"]), _group("latest", arrays), notes["origin"], notes["sequence"])


def pack_model(knowledge: Knowledge) -> bytes:
    arrays = _tally_arrays(knowledge.tallies) | _named("fitted", knowledge.fitted)
    packed = pack_arrays(arrays, {"masks": _masks(knowledge.tallies), "about": knowledge.about})
    body = zlib.compress(packed, 3)
    return _HEADER.pack(_SIGNATURE, MODEL_VERSION, len(packed), hashlib.sha256(body).digest()) + body


def unpack_model(model: bytes) -> Knowledge:
    if len(model) < _HEADER.size or not model.startswith(_SIGNATURE):
        raise UnusableInput("it is not a Wakewatch model; make one with `wakewatch train`")
    _, version, size, checksum = _HEADER.unpack_from(model)
    body = model[_HEADER.size :]
    if version > MODEL_VERSION:
        raise UnusableInput(f"its format, {version}, is newer than this release's, {MODEL_VERSION}; upgrade Wakewatch")
    if size > MAX_MODEL_BYTES:
        raise UnusableInput(f"it unpacks to {size:,} bytes, over the limit of {MAX_MODEL_BYTES:,}")
    if hashlib.sha256(body).digest() != checksum:
        raise UnusableInput("it is damaged: the checksum does not match")
    try:
        packed = zlib.decompressobj().decompress(body, size + 1)
        if len(packed) != size or version < 1:
            raise ValueError("its header does not match its contents")
        arrays, notes = unpack_arrays(packed)
        return Knowledge(_tallies(arrays, notes["masks"]), _group("fitted", arrays), about=_about(notes, version))
    except (zlib.error, KeyError, TypeError, ValueError, AttributeError) as error:
        raise UnusableInput(f"it is damaged: {error}") from None


def _about(notes: Any, version: int) -> dict[str, Any]:
    about = dict(notes["about"])
    if version == 1 and about.get("alert_budget") == _FORMAT_1_DEFAULT_BUDGET:  # stored even if nobody chose it
        del about["alert_budget"]
    if not 0.0 < about.get("alert_budget", 1.0) < math.inf:
        raise ValueError("its alert budget is not a positive number")
    return about


def _named(group: str, arrays: Arrays) -> dict[str, Any]:
    return {f"{group}/{name}": arrays[name] for name in sorted(arrays)}


def _group(group: str, arrays: Arrays) -> dict[str, Any]:
    return {name.partition("/")[2]: array for name, array in arrays.items() if name.startswith(f"{group}/")}


def _masks(tallies: Mapping[str, Tally]) -> dict[str, int]:
    return {name: tallies[name].masks for name in sorted(tallies)}


def _tally_arrays(tallies: Mapping[str, Tally]) -> dict[str, Any]:
    keys = _named("keys", {name: tally.keys for name, tally in tallies.items()})
    return keys | _named("values", {name: tally.values for name, tally in tallies.items()})


def _tallies(arrays: Arrays, masks: Mapping[str, int]) -> dict[str, Tally]:
    tallies = {name: Tally(arrays[f"keys/{name}"], arrays[f"values/{name}"], count) for name, count in masks.items()}
    for name, tally in tallies.items():
        # Compiled code does not check its indexes, so the shapes must be right.
        whole = tally.keys.dtype == tally.values.dtype == np.int64 and (tally.keys.ndim, tally.values.ndim) == (1, 2)
        if not (whole and len(tally.values) == len(tally) and 0 <= tally.masks <= tally.values.shape[1]):
            raise ValueError(f"the table {name} has the wrong shape")
    if "chart" in tallies:  # of format 1
        tallies[traffic_map.NAME] = traffic_map.from_format_1(tallies.pop("chart"))
    return tallies

"""Reads a vessel's status out of its stored record."""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.alerts.episodes import utc
from detectors.alerts.wording import text
from detectors.core.detector import WARNING
from detectors.core.registry import DETECTORS, PUBLIC_NAMES
from detectors.dangers.hulls import draught_of
from detectors.tracking.association import ALTERNATIONS_FOR_TWINS
from detectors.tracking.hypotheses import Hypothesis
from schemas.alerts import Kind
from schemas.reports import STATUS_UNKNOWN, Rows
from schemas.units import KNOT_MPS
from schemas.vessels import DetectorStatus, Position, Verdict, VesselStatus

VERDICTS: tuple[Verdict, ...] = ("insufficient_data", "normal", "alert")
_MAX_SCORE = 1000.0


def overall(records: Rows) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
    """Each vessel's highest score, NaN if it has none, and its verdict as a place in VERDICTS."""
    findings = np.stack([records["findings"][detector.name] for detector in DETECTORS])
    scores = np.fmax.reduce(np.where(findings["scored"], findings["score"], np.float32("nan")))
    verdicts = np.where((findings["severity"] >= WARNING).any(axis=0), 2, ~np.isnan(scores))
    return np.minimum(scores, _MAX_SCORE), verdicts


def vessel_status(record: np.void) -> VesselStatus:
    """All but the open alerts, some of which the area stage holds."""
    track = record["track"]
    main, has_antenna = track["main"], track["to_bow_m"] or track["to_port_m"]
    detectors = {name: _detector_status(record["findings"], kind) for kind, name in PUBLIC_NAMES.items()}
    scores, verdicts = overall(np.frombuffer(record.data, record.dtype))
    return VesselStatus(
        mmsi=int(track["mmsi"]),
        name=text(track["name"]),
        call_sign=text(track["call_sign"]),
        imo=int(track["imo"]) or None,
        ship_type=int(track["ship_type"]) or None,
        length_m=int(track["length_m"]) or None,
        beam_m=int(track["beam_m"]) or None,
        to_bow_m=int(track["to_bow_m"]) if has_antenna else None,
        to_port_m=int(track["to_port_m"]) if has_antenna else None,
        navigational_status=int(main["status"]) if main["fixes"] and main["status"] != STATUS_UNKNOWN else None,
        draught_m=round(
            draught_of(*(int(track[name]) for name in ("draught_dm", "ship_type", "length_m", "beam_m"))), 1
        ),
        draught_estimated=not track["draught_dm"],
        turn_deg_min=_known(60.0 * math.degrees(main["turn_radps"]), 1) if main["fixes"] else None,
        destination=text(track["destination"]),
        position=_position(main),
        second_position=_position(track["rival"]) if track["alternations"] >= ALTERNATIONS_FOR_TWINS else None,
        status=VERDICTS[verdicts[0]],
        score=_known(scores[0], 3),
        detectors=detectors,
        outliers=int(track["outliers"]),
    )


def _detector_status(findings: np.void, kind: Kind) -> DetectorStatus:
    passes = (findings[detector.name] for detector in DETECTORS if detector.kind == kind)
    finding = max(passes, key=lambda each: (each["severity"], each["scored"]))
    score = _known(min(finding["score"], _MAX_SCORE), 3) if finding["scored"] else None
    return DetectorStatus(status=VERDICTS[2 if finding["severity"] else score is not None], score=score)


def _position(main: Hypothesis) -> Position | None:
    if not main["fixes"]:
        return None
    return Position(
        time=utc(float(main["time"])),
        lat=round(float(main["lat"]), 6),
        lon=round(float(main["lon"]), 6),
        sog_kn=_known(main["speed_mps"] / KNOT_MPS, 1),
        cog_deg=_known(math.degrees(main["course_rad"]), 1),
        heading_deg=_known(math.degrees(main["heading_rad"]), 1),
    )


def _known(value: float, decimals: int) -> float | None:
    return round(float(value), decimals) if math.isfinite(value) else None

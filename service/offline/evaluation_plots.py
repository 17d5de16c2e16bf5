"""The evaluation report's plots, as inline SVG."""

from collections.abc import Sequence

import numpy as np

from detectors.alerts import wording
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.tracking.fixes import FIX
from schemas.alerts import Alert
from schemas.evaluation import CaseResult, Trial
from schemas.reports import Rows

_INK, _FAINT, _ACCENT = "#1f5fa8", "#c3ccd5", "#c2410c"
_WIDTH, _HEIGHT = 300, 190
_AROUND_S = 1800.0
_MIN_HALF_HEIGHT_M = 500.0


def rates(cases: Sequence[CaseResult]) -> str:
    left, span, line = 130, 420, 24
    bottom = line * len(cases)
    parts = [
        _line(x, 0, x, bottom, _FAINT) + _text(x, bottom + 14, f"{share:.0%}", "middle")
        for share in (0.0, 0.25, 0.5, 0.75, 1.0)
        for x in [left + span * share]
    ]
    for row, case in enumerate(cases):
        y, colour = line * (row + 0.5), _ACCENT if case.harmless else _INK
        parts.append(_text(left - 12, y + 4, case.case, "end"))
        if case.rate is not None and case.rate_low is not None and case.rate_high is not None:
            parts.append(_line(left + span * case.rate_low, y, left + span * case.rate_high, y, colour, 2))
            parts.append(_dot(left + span * case.rate, y, 4.5, colour))
    return _svg(parts, "Share warned, with its 95% interval", left + span + 24, bottom + 20)


def delay_by_size(case: CaseResult, trials: Sequence[Trial]) -> str:
    own = [trial for trial in trials if trial.case == case.case]
    low, high = min(trial.size for trial in own), max(trial.size for trial in own)
    longest = max([60.0, *(trial.delay_s or 0.0 for trial in own)])
    left, right, top, bottom = 48, _WIDTH - 10, 34, _HEIGHT - 22
    parts = [
        _line(left, top, left, bottom, _FAINT) + _line(left, bottom, right, bottom, _FAINT),
        _text(left - 6, 16, "none", "end") + _text(left - 6, top + 4, wording.duration(longest), "end"),
        _text(left - 6, bottom + 4, "0", "end") + _text(left, bottom + 16, f"{low:,g}", "start"),
        _text(right, bottom + 16, f"{high:,g} {case.size_unit}", "end"),
    ]
    for trial in own:
        x = left + 4 + (right - left - 8) * (trial.size - low) / ((high - low) or 1.0)
        if trial.delay_s is None:
            parts.append(_line(x - 3, 9, x + 3, 15, _ACCENT) + _line(x - 3, 15, x + 3, 9, _ACCENT))
        else:
            parts.append(_dot(x, bottom - (bottom - top) * trial.delay_s / longest, 2.5, _INK))
    return _svg(parts, f"Delay by size for {case.case}")


def alert_on_track(alert: Alert, fixes: Rows) -> str:
    if alert.lat is None or alert.lon is None:
        return ""
    east = ((fixes["lon"] - alert.lon + 180.0) % 360.0 - 180.0) * METRES_PER_DEGREE * np.cos(np.radians(alert.lat))
    north, since = (fixes["lat"] - alert.lat) * METRES_PER_DEGREE, fixes["time"] - alert.time.timestamp()
    is_fix = fixes["event"] == FIX
    own = is_fix & (fixes["mmsi"] == alert.mmsi) & (np.abs(since) <= _AROUND_S)
    reach = 1.1 * np.maximum(np.abs(east[own]) * _HEIGHT / _WIDTH, np.abs(north[own])).max(initial=_MIN_HALF_HEIGHT_M)
    x, y = _WIDTH / 2 + east * _HEIGHT / 2 / reach, _HEIGHT / 2 - north * _HEIGHT / 2 / reach
    seen = is_fix & (x >= 0) & (x < _WIDTH) & (y >= 0) & (y < _HEIGHT)
    pixels = np.unique((x[seen] // 2).astype(int) * _HEIGHT + (y[seen] // 2).astype(int))
    traffic = "".join(f"M{2 * (pixel // _HEIGHT)} {2 * (pixel % _HEIGHT)}h2" for pixel in pixels)
    parts = [
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="#f6f8fa"/>',
        f'<path d="{traffic}" stroke="{_FAINT}" stroke-width="2"/>',
    ]
    for part, dashes in ((own & (since <= 0), "none"), (own & (since >= 0), "4 3")):
        points = " ".join(f"{across:.0f},{down:.0f}" for across, down in zip(x[part], y[part], strict=True))
        parts.append(f'<polyline points="{points}" fill="none" stroke="{_INK}" stroke-dasharray="{dashes}"/>')
    parts.append(
        f'<circle cx="{_WIDTH / 2}" cy="{_HEIGHT / 2}" r="6" fill="none" stroke="{_ACCENT}" stroke-width="2"/>'
    )
    parts.append(_text(_WIDTH - 6, _HEIGHT - 6, f"{wording.distance(2 * reach * _WIDTH / _HEIGHT)} across", "end"))
    return _svg(parts, "The track around the alert")


def _svg(parts: list[str], label: str, width: int = _WIDTH, height: int = _HEIGHT) -> str:
    return f'<svg role="img" aria-label="{label}" width="{width}" viewBox="0 0 {width} {height}">{"".join(parts)}</svg>'


def _line(x: float, y: float, to_x: float, to_y: float, colour: str, width: int = 1) -> str:
    return f'<path d="M{x:.1f} {y:.1f}L{to_x:.1f} {to_y:.1f}" stroke="{colour}" stroke-width="{width}"/>'


def _dot(x: float, y: float, radius: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{colour}"/>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'

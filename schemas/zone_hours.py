"""Reads when a zone is in force, such as "22:00-06:00" on "Mon-Fri". A bad value raises ValueError."""

import re
from typing import Any

from schemas.zones import DAY_MINUTES

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun", "daily": "mon-sun"}
_TO = r"\s*(?:-|–|—|\bto\b)\s*"
_CLOCK = r"(\d{1,2})(?:[:.h]?([0-5]\d)(?::00)?)?"


def parse_periods(hours: Any, days: Any) -> tuple[tuple[int, int], ...]:
    """Each period's first minute, counted from Monday 00:00, and its length. With none, the zone is always in force."""
    if not hours and not days:
        return ()
    spans = {_span(text) for text in _texts(hours or "00:00-24:00")}
    chosen = {day for text in _texts(days or "daily") for day in _days(text)}
    return tuple(sorted((day * DAY_MINUTES + start, length) for day in chosen for start, length in spans))


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict) and len(value) == 2:
        for first, last in (("from", "to"), ("start", "end")):
            if first in value and last in value:
                return [f"{value[first]}-{value[last]}"]
    if not isinstance(value, list):
        return [text.strip().lower() for text in re.split("[,;]", str(value).strip(" ,;"))]
    if len(value) == 2 and all(re.fullmatch(_CLOCK, str(item)) for item in value):
        return [f"{value[0]}-{value[1]}"]
    return [text for item in value for text in _texts(item or "nothing")]


def _span(text: str) -> tuple[int, int]:
    if match := re.fullmatch(_CLOCK + _TO + _CLOCK, text):
        start, end = (60 * int(match[hour]) + int(match[hour + 1] or 0) for hour in (1, 3))
        if start < DAY_MINUTES and end <= DAY_MINUTES and start != end:
            return start, end - start if end > start else end - start + DAY_MINUTES
    raise ValueError(f'cannot read the hours {text!r:.40}; write them as "22:00-06:00"')


def _days(text: str) -> list[int]:
    words = re.split(_TO, _DAY_GROUPS.get(text, text))
    ends = [day for word in words for day, name in enumerate(_DAYS) if len(word) >= 2 and name.startswith(word)]
    if len(ends) != len(words) or len(ends) > 2:
        raise ValueError(f'cannot read the days {text!r:.40}; write them as "Mon-Fri" or "Sat, Sun"')
    return [(ends[0] + later) % len(_DAYS) for later in range((ends[-1] - ends[0]) % len(_DAYS) + 1)]

"""Reads times as people and loggers write them."""

import functools
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from schemas.settings.ingest import DateOrder
from service.ingest.counts import BadLine, Cause
from service.ingest.limits import EARLIEST_TIME_S, LATEST_TIME_S

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001
_SPREADSHEET_DAYS = (32_874, 73_051)  # 1990 to 2100
_SPREADSHEET_EPOCH = _EPOCH - timedelta(days=25_569)
_REPEATED_HOUR_STEP_S = 1500.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
# Hours east of Greenwich. Some are used elsewhere too, so the calendar's own zone has the first say.
_ABBREVIATIONS = {
    "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "SAST": 2, "EEST": 3, "MSK": 3,
    "SGT": 8, "HKT": 8, "AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5, "AEST": 10, "ACDT": 10.5, "AEDT": 11, "NZST": 12,
    "NZDT": 13, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8, "AKDT": -8,
    "AKST": -9, "HST": -10,
}  # fmt: skip
_DATE_TIME = re.compile(
    rf"""(?<![\d.])(?:
        (?P<year>\d{{4}})[-/.](?P<month>\d\d?|{_MONTH})[-/.](?P<day>\d\d?)
      | (?P<first>{_DAY}|{_MONTH})(?P<mark>[-/. ])[ ]?(?P<next>{_DAY}|{_MONTH})[-/.,]?[ ]?(?<!\d)(?P<last>\d{{4}}|\d\d)
    )(?:[T_,;\s-]{{1,3}}|[ ]at[ ])
    (?P<hour>\d\d?)[:.](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?(?:[.,]\d{{1,9}})?))?(?![\d:])
    \s?(?:(?P<half>[ap])\.?m\b\.?)?
    \s?(?P<zone>(?:Z|UTC|GMT)(?![a-z])(?:[ ](?=[-+]\d\d:?\d\d(?!\d)))?)?
    (?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?!\d))?
    (?:[(\[]?(?P<place>[a-z]{{3,10}}(?:/[a-z_-]{{2,20}}){{1,2}}|(?-i:{"|".join(_ABBREVIATIONS)}))(?!\w))?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_NUMBER = re.compile(r"\d{5,19}(?:[.,]\d{1,12})?|\d\.\d{9,18}[eE]\+?\d\d?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ -]?(\d{6}(?:\.\d{1,9})?(?:Z|[-+].+)?)", re.ASCII)
_LONG_NUMBER = re.compile(
    r"(?<![\w.])(?:\d{8}T\d{6}(?:\.\d{1,9})?[-+]\d\d(?::?\d\d)?"
    r"|(?:\d{8}[T_ -]\d{6}|\d{10,19})(?:\.\d{1,9})?Z?)(?![\w.])",
    re.ASCII,
)
_YEAR_LAST = re.compile(rb"(?<![\d/-])(\d\d?)[/-](\d\d?)[/-](?:\d{4}|\d\d)[\"T ,;\t]{1,3}\d\d?[:.]\d\d")


def plausible(time: float) -> float:
    if not EARLIEST_TIME_S <= time < LATEST_TIME_S:
        raise BadLine(Cause.BAD_TIME)
    return time


def from_epoch(count: float) -> float:
    """Seconds from a count of seconds, milliseconds, microseconds or nanoseconds."""
    if count < LATEST_TIME_S:
        return plausible(count)
    return plausible(count / (1e3 if count < LATEST_TIME_S * 1e3 else 1e6 if count < LATEST_TIME_S * 1e6 else 1e9))


def has_year_last(text: bytes) -> bool:
    return _YEAR_LAST.search(text) is not None


def shown_date_order(text: bytes) -> DateOrder | None:
    """The order that most of the dates with a day over 12 have."""
    dates = [(int(first), int(second)) for first, second in set(_YEAR_LAST.findall(text))]
    lead = sum((second <= 12 < first <= 31) - (first <= 12 < second <= 31) for first, second in dates)
    return None if lead == 0 else "day-first" if lead > 0 else "month-first"


class Calendar:
    """Turns text into seconds since 1970, or raises BadLine."""

    def __init__(self, zone: str, date_order: DateOrder | None) -> None:
        self.zone = ZoneInfo(zone)
        self.date_order = date_order

    def read(self, text: str, previous: float = 0.0) -> float:
        """A field that is a time. `previous` settles the hour that repeats when summer time ends."""
        time = self.find(text, previous)
        if time is not None:
            return time
        if _NUMBER.fullmatch(text):
            days = float(text.replace(",", "."))
            if _SPREADSHEET_DAYS[0] <= days < _SPREADSHEET_DAYS[1]:
                return self._seconds(_SPREADSHEET_EPOCH + timedelta(seconds=round(days * 86_400)), previous)
            return from_epoch(days)
        raise BadLine(Cause.BAD_TIME if text else Cause.NO_TIME)

    def find(self, text: str, previous: float = 0.0) -> float | None:
        """The time in a logger's remark, if it holds one."""
        try:
            if len(text) >= 16 and text[4] == "-" and text[13] == ":":
                try:
                    return self._seconds(datetime.fromisoformat(text), previous)
                except ValueError:
                    pass
            if len(text) == 10 and text.isdecimal():
                return plausible(float(text))
            if spelled := _DATE_TIME.search(text):
                return self._seconds(self._spelled(spelled), previous)
            if not (number := _LONG_NUMBER.search(text)):
                return None
            if compact := _COMPACT.fullmatch(number[0]):
                return self._seconds(datetime.fromisoformat("T".join(compact.groups())), previous)
            return from_epoch(float(number[0]))
        except (ValueError, OverflowError):
            raise BadLine(Cause.BAD_TIME) from None

    def _seconds(self, moment: datetime, previous: float) -> float:
        if moment.tzinfo is not None:
            return plausible(moment.timestamp())
        time = (moment - _EPOCH - self.zone.utcoffset(moment)).total_seconds()  # type: ignore[operator]
        if time < previous - _REPEATED_HOUR_STEP_S:
            time = max(time, moment.replace(tzinfo=self.zone, fold=1).timestamp())
        return plausible(time)

    def _spelled(self, found: re.Match[str]) -> datetime:
        if found["year"]:
            year, month, day = int(found["year"]), _number(found["month"]), int(found["day"])
        else:
            year = int(found["last"])
            year += 0 if year >= 100 else 2000 if year < 90 else 1900
            day, month = self._day_and_month(found["first"], found["mark"], found["next"])
        hour = int(found["hour"])
        if found["half"] and hour <= 12:
            hour = hour % 12 + (12 if found["half"] in "pP" else 0)
        zone: tzinfo | None = UTC if found["zone"] else None
        if found["sign"]:
            offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
            zone = timezone(offset if found["sign"] == "+" else -offset)
        elif found["place"] and not zone:
            zone = self._named_zone(found["place"], year)
        second = float((found["second"] or "0").replace(",", "."))
        if second >= 61:
            raise BadLine(Cause.BAD_TIME)
        return datetime(year, month, day, hour, int(found["minute"]), tzinfo=zone) + timedelta(seconds=second)

    def _named_zone(self, name: str, year: int) -> tzinfo | None:
        if name not in _ABBREVIATIONS:
            return ZoneInfo(name) if name != self.zone.key and name in _zone_names() else None
        seasons = (datetime(year, month, 1, tzinfo=self.zone) for month in (1, 7))
        own = next((moment.utcoffset() for moment in seasons if moment.tzname() == name), None)
        return timezone(timedelta(hours=_ABBREVIATIONS[name]) if own is None else own)

    def _day_and_month(self, first: str, mark: str, second: str) -> tuple[int, int]:
        one, other = _number(first), _number(second)
        if first[0].isalpha() or second[0].isalpha():
            day_first = second[0].isalpha()
        elif self.date_order is not None:
            day_first = self.date_order == "day-first"
        elif one > 12 or other > 12 or one == other or mark == ".":  # only day-first countries write dots
            day_first = other <= 12
        else:
            raise BadLine(Cause.AMBIGUOUS_DATE)
        return (one, other) if day_first else (other, one)


_zone_names = functools.cache(available_timezones)


def _number(text: str) -> int:
    return _MONTHS.index(text[:3].lower()) + 1 if text[0].isalpha() else int(text.lower().rstrip("stndrh"))

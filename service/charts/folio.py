"""The folio: all the charts that the settings name, read once and joined into one."""

import contextlib
import hashlib
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from detectors.charts import chart
from detectors.charts.chart import Chart, joined
from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.charts import cache
from service.charts.sheet import Sheet
from service.charts.sources import Archives, Source, digest_of, find_sources

NO_EDITION = "none"
_COUNTED = {
    "depth areas": (chart.WATER,),
    "pieces of land": (chart.LAND,),
    "rocks, wrecks and obstructions": (chart.OBSTRUCTION,),
    "bridge piers": (chart.BRIDGE_PIER,),
    "platforms": (chart.PLATFORM,),
    "wind turbines": (chart.WIND_TURBINE,),
    "cables and pipelines": (chart.CABLE, chart.PIPELINE),
    "traffic lanes": (chart.LANE,),
    "anchorages": (chart.ANCHORAGE,),
}
_log = logging.getLogger("wakewatch")
_in_use: dict[tuple[Path, ...], "Folio"] = {}


@dataclass(frozen=True, eq=False)
class Entry:
    source: Source
    digest: str
    sheet: Sheet

    def packed_shapes(self) -> bytes:
        if packed := cache.recall(self.digest, "shapes"):
            return packed
        with contextlib.closing(Archives()) as archives:
            files = self.source.read(archives)
        if digest_of(self.source.main.place.stem, files) != self.digest:
            raise UnusableInput(f"chart {self.source.main.place} has changed since it was read; restart to draw it")
        return _prepare(self.source, files, self.digest)[1]


@dataclass(frozen=True, eq=False)
class Folio:
    entries: Sequence[Entry]
    """Largest scale first."""
    chart: Chart
    left_out: Sequence[str] = ()

    @property
    def edition(self) -> str:
        """The same for the same charts, wherever they lie."""
        digests = " ".join(entry.digest for entry in self.entries)
        return hashlib.sha256(digests.encode()).hexdigest()[:16] if digests else NO_EDITION

    def summary(self) -> str:
        abouts = [entry.sheet.about for entry in self.entries]
        counts = sum((Counter(about["counts"]) for about in abouts), Counter[str]())
        totals = {words: sum(counts[str(kind)] for kind in kinds) for words, kinds in _COUNTED.items()}
        found = ", ".join(f"{words} {total:,}" for words, total in totals.items() if total)
        parts = []
        if cells := [about for about in abouts if about["edition"]]:
            scales = " to ".join(dict.fromkeys(f"1:{cells[at]['scale']:,.0f}" for at in (0, -1)))
            years = sorted(about["issued"][:4] for about in cells)
            issued = " to ".join(dict.fromkeys((years[0], years[-1])))
            parts.append(f"{len(cells):,} S-57 cell{'s' * (len(cells) > 1)} at {scales}, issued {issued}")
        if others := len(abouts) - len(cells):
            parts.append(f"{others:,} {'other ' * bool(cells)}file{'s' * (others > 1)}")
        unjudged = sum(about["unjudged_lanes"] for about in abouts)
        lanes = f" Lanes with no area or no direction are only drawn: {unjudged:,}." if unjudged else ""
        return f"Chart (edition {self.edition}): {' and '.join(parts)}. Found: {found or 'no dangers'}.{lanes}"


def folio_for(settings: Settings) -> Folio:
    """Read once in a process."""
    if settings.chart not in _in_use:
        _in_use[settings.chart] = read_folio(settings.chart)
    return _in_use[settings.chart]


def read_again(settings: Settings, edition: str) -> Folio:
    """Takes up the files as they are now, if they have become this edition."""
    if (folio := _gather(settings.chart)).edition == edition:
        _in_use[settings.chart] = folio
        _log.info("%s", folio.summary())
    return folio_for(settings)


def read_folio(paths: Sequence[Path]) -> Folio:
    """A chart that cannot be used is left out with a line in the log. A path with no usable chart is an error."""
    folio = _gather(paths)
    for problem in folio.left_out:
        _log.warning("Chart %s. It is left out.", problem)
    for entry in folio.entries:
        for caution in entry.sheet.about["cautions"]:
            _log.warning("Chart %s %s.", entry.source.main.place, caution)
    if folio.entries:
        _log.info("%s", folio.summary())
        cache.drop_unused()
    return folio


def _gather(paths: Sequence[Path]) -> Folio:
    left_out: list[str] = []
    with contextlib.closing(Archives()) as archives:
        entries = {entry.digest: entry for path in paths for entry in _entries(path.expanduser(), archives, left_out)}
    newest = {}
    for entry in sorted(entries.values(), key=lambda each: tuple(each.sheet.about["edition"] or ())):
        newest[entry.source.main.place.stem.upper() if entry.sheet.about["edition"] else entry.digest] = entry
    by_date = sorted(newest.values(), key=lambda each: (each.sheet.about["issued"], each.digest), reverse=True)
    ranked = sorted(by_date, key=lambda each: each.sheet.about["scale"])
    return Folio(ranked, joined([entry.sheet.chart for entry in ranked]), left_out)


def _entries(path: Path, archives: Archives, left_out: list[str]) -> list[Entry]:
    problems: list[str] = []
    entries = []
    for source in find_sources(path, archives, problems):
        try:
            files = source.read(archives)
            digest = digest_of(source.main.place.stem, files)
            packed = cache.recall(digest, "sheet")
            entries.append(
                Entry(source, digest, Sheet.unpack(packed) if packed else _prepare(source, files, digest)[0])
            )
        except UnusableInput as error:
            problems.append(f"{source.main.place} {error}")
    if not entries:
        more = f" (and none of the other {len(problems) - 1:,} can be used)" if len(problems) > 1 else ""
        raise UnusableInput(f"chart {problems[0]}{more}")
    left_out += problems
    return entries


def _prepare(source: Source, files: dict[str, bytes], digest: str) -> tuple[Sheet, bytes]:
    from shapely.errors import GEOSException

    from service.charts.preparing import prepare  # GDAL is slow to import, and a cached chart does not need it
    from service.charts.reading import read_content

    try:
        sheet, shapes = prepare(read_content(source.main.place.stem, files))
    except GEOSException as error:
        raise UnusableInput(f"has a shape that cannot be used ({str(error).strip()[:120]})") from None
    cache.keep(digest, "shapes", shapes)
    cache.keep(digest, "sheet", sheet.pack())
    return sheet, shapes

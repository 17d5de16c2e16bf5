"""Finds the header of a CSV file, and cuts its lines into cells."""

import csv
from dataclasses import dataclass

from schemas.settings.ingest import InputSettings
from service.ingest.formats import cells
from service.ingest.formats.columns import REQUIRED, Layout, Namer, unused
from service.ingest.limits import MAX_LINE_BYTES

_DELIMITERS = ",;\t| "
_LINES_ABOVE_HEADER = 50


@dataclass(frozen=True)
class Header:
    line_number: int
    delimiter: str
    layout: Layout


def likeliest_header(block: bytes, settings: InputSettings) -> Header | None:
    """The first line that names the most required columns."""
    best, best_likeness, namer = None, 2, Namer(settings.columns, settings.speed_unit)
    lines = [
        cells.unicode(cells.text(line[:MAX_LINE_BYTES]), settings.code_page)
        for line in block.splitlines()[: _LINES_ABOVE_HEADER + 1]
    ]
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], ""], strict=False)):
        if "VDM," in line or "VDO," in line or (';{"' in line and line[:13].isdecimal()):  # the last is Signal K's log
            break
        for delimiter in filter(line.__contains__, _DELIMITERS):
            names = tuple(split_cells(line, delimiter))
            layout = namer.layout(names, split_cells(following, delimiter) + [""] * len(names))
            if (likeness := _likeness(layout)) > best_likeness:
                best, best_likeness = Header(number, delimiter, layout), likeness
        if best and not best.layout.missing:
            break
    return best


def _likeness(layout: Layout) -> int:
    """A required column counts three, and a name that only looks like one counts one."""
    return 3 * (len(REQUIRED) - len(layout.missing)) + len(unused([layout]).keys() & layout.missing)


def split_cells(line: str, delimiter: str) -> list[str]:
    """A row is one line, so that a stray quote in a ship's name cannot swallow the rows after it."""
    if '"' in line:
        try:
            return next(csv.reader([line.rstrip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            return [cell.strip().strip('"') if cell.count('"') == 2 else cell for cell in line.split(delimiter)]
    return line.split(delimiter)

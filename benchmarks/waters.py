"""The real traffic that figures are measured on, each cut into a part to train on and a part to test."""

import itertools
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from detectors.core.settings import Settings
from detectors.stages.sightings import join_rows, take_rows
from schemas.reports import IDENTITY, Rows
from service.ingest.files import read_reports

DATA = Path(os.environ.get("WAKEWATCH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
TEST_HOURS = 8
FOLDS = 24 // TEST_HOURS


@dataclass(frozen=True)
class Water:
    timezone: str
    earlier: tuple[str, ...]
    later: tuple[str, ...] = ()
    """With none, the last TEST_HOURS of the one day are the test."""

    def split(self) -> tuple[Rows, Rows]:
        return self.folds()[-1]

    def folds(self) -> list[tuple[Rows, Rows]]:
        """Every cut into training and test. A day gives one for each third, so that all of its hours are tested."""
        earlier = self._read(self.earlier)
        if self.later:
            return [(earlier, self._read(self.later))]
        hours = (np.maximum.accumulate(earlier["time"]) - earlier["time"][0] // 86_400 * 86_400) / 3600.0
        cuts = [*np.searchsorted(hours, TEST_HOURS * np.arange(FOLDS)).tolist(), len(earlier)]
        folds = []
        for first, last in itertools.pairwise(cuts):
            parts = [_with_identities(earlier, start, stop) for start, stop in ((0, first), (last, len(earlier)))]
            folds.append((join_rows([part for part in parts if len(part)]), _with_identities(earlier, first, last)))
        return folds

    @property
    def settings(self) -> Settings:
        return Settings(timezone=self.timezone)

    def _read(self, names: tuple[str, ...]) -> Rows:
        return join_rows([routed.reports for routed in read_reports([DATA / name for name in names], self.settings)])


def _with_identities(reports: Rows, start: int, stop: int) -> Rows:
    """A table states a ship's type only once, so a later part needs the earlier statements."""
    if start == stop:
        return reports[:0]
    identities = take_rows(reports, np.flatnonzero(reports["kind"][:start] == IDENTITY))
    identities["time"] = reports["time"][start]
    return join_rows([identities, reports[start:stop]])


def _days(folder: str, *names: str) -> dict[str, Water]:
    return {name: Water("UTC", (f"{folder}/{name}-2020-01-01.csv.gz",)) for name in names}


WATERS = {
    "vernon": Water(
        "Europe/Paris",
        ("vernon/ais_vernon_20160331.log.gz", "vernon/ais_vernon_20160401.log.gz"),
        ("vernon/ais_vernon_20160404.log.gz",),
    ),
    "new-york-week": Water("UTC", ("noaa/new-york-2020-12-01-to-07.csv.gz",), ("noaa/new-york-2020-12-08.csv.gz",)),
    **_days("noaa", "new-york", "houston", "florida", "boston", "san-diego", "delaware", "freeport", "mobile"),
    **_days("noaa", "jacksonville", "oregon-offshore", "hawaii"),
}
"""The open waters, on which the detectors are developed and their constants fitted."""

FOR_METHODS = ("vernon", "new-york-week", "new-york", "houston", "florida")
"""Those on which the papers' own experiments are repeated."""

SEALED = _days("noaa/sealed", "alaska", "corpus-christi", "long-island-sound", "louisiana-shelf", "tampa", "vancouver")
"""For final figures only. Nothing is fitted on them but `train`'s model, and their alerts are only counted."""


def typed_new_york_ships() -> set[int]:
    """The New York week gives no types. These are its harbour's cargo, tanker and passenger ships by other files."""
    day = WATERS["new-york"]
    rows = join_rows([day._read(day.earlier), day._read(("noaa/new-york-2020-06-30-first-hour.csv.gz",))])
    return set(rows["mmsi"][(rows["ship_type"] >= 60) & (rows["ship_type"] < 90)].tolist())

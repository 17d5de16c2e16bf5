"""The real traffic that figures are measured on, each cut into an earlier part to train on and a later one to test."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from detectors.stages.sightings import join_rows, take_rows
from schemas.reports import IDENTITY, Rows
from schemas.settings import Settings
from service.ingest.files import read_reports

DATA = Path(os.environ.get("WAKEWATCH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
TRAINING_HOURS = 16


@dataclass(frozen=True)
class Water:
    timezone: str
    earlier: tuple[str, ...]
    later: tuple[str, ...] = ()
    """With none, the one day is cut after TRAINING_HOURS."""

    def split(self) -> tuple[Rows, Rows]:
        earlier = self._read(self.earlier)
        if self.later:
            return earlier, self._read(self.later)
        cut = int(np.argmax(earlier["time"] >= earlier["time"][0] // 86_400 * 86_400 + TRAINING_HOURS * 3600))
        identities = take_rows(earlier, np.flatnonzero(earlier["kind"][:cut] == IDENTITY))
        identities["time"] = earlier["time"][cut]
        return earlier[:cut], join_rows([identities, earlier[cut:]])

    @property
    def settings(self) -> Settings:
        return Settings(timezone=self.timezone)

    def _read(self, names: tuple[str, ...]) -> Rows:
        return join_rows([routed.reports for routed in read_reports([DATA / name for name in names], self.settings)])


WATERS = {
    "vernon": Water(
        "Europe/Paris",
        ("vernon/ais_vernon_20160331.log.gz", "vernon/ais_vernon_20160401.log.gz"),
        ("vernon/ais_vernon_20160404.log.gz",),
    ),
    "new-york-week": Water("UTC", ("noaa/new-york-2020-12-01-to-07.csv.gz",), ("noaa/new-york-2020-12-08.csv.gz",)),
    "new-york": Water("UTC", ("noaa/new-york-2020-01-01.csv.gz",)),
    "houston": Water("UTC", ("noaa/houston-2020-01-01.csv.gz",)),
    "florida": Water("UTC", ("noaa/florida-2020-01-01.csv.gz",)),
}


def typed_new_york_ships() -> set[int]:
    """The New York week gives no types. These are its harbour's cargo, tanker and passenger ships by other files."""
    day = WATERS["new-york"]
    rows = join_rows([day._read(day.earlier), day._read(("noaa/new-york-2020-06-30-first-hour.csv.gz",))])
    return set(rows["mmsi"][(rows["ship_type"] >= 60) & (rows["ship_type"] < 90)].tolist())

"""Where each vessel last was by a position that can be trusted. A spoofed one may be anywhere."""

import numpy as np

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.records import F8, U4, Record
from detectors.tracking.fixes import FIX
from schemas.reports import Rows

_MAX_UNREAD_ROWS = 20_000
_MAX_UNREAD_BATCHES = 500


class LastPlace(Record):
    time: F8
    lat: F8
    lon: F8
    mmsi: U4


class LastPlaces:
    """It is seldom asked, so it reads the sightings in bulk and only when it must."""

    def __init__(self, known: Rows | None = None) -> None:
        self._known = np.zeros(0, LastPlace.dtype) if known is None else known
        self._unread: list[Rows] = []
        self._unread_rows = 0

    def add(self, sightings: Rows) -> None:
        self._unread.append(sightings)
        self._unread_rows += len(sightings)
        if self._unread_rows > max(_MAX_UNREAD_ROWS, len(self._known)) or len(self._unread) > _MAX_UNREAD_BATCHES:
            self.table()

    def table(self) -> Rows:
        """In order of MMSI."""
        if self._unread:
            newest_first = np.concatenate([self._known, *map(_sound_places, self._unread)])[::-1]
            self._known = newest_first[np.unique(newest_first["mmsi"], return_index=True)[1]]
            self._unread, self._unread_rows = [], 0
        return self._known

    def keep_near(self, time: float, within_s: float) -> None:
        self._known = self.table()[np.abs(self.table()["time"] - time) < within_s]


def distances_m(places: Rows, lat: float, lon: float) -> Rows:
    east = ((places["lon"] - lon + 180.0) % 360.0 - 180.0) * np.cos(np.radians(lat))
    distances: Rows = METRES_PER_DEGREE * np.hypot(east, places["lat"] - lat)
    return distances


def _sound_places(sightings: Rows) -> Rows:
    sound = np.flatnonzero((sightings["event"] == FIX) & ~sightings["faulted"] & ~sightings["jumped"])
    places = np.zeros(len(sound), LastPlace.dtype)
    for field in ("time", "lat", "lon", "mmsi"):
        places[field] = sightings[field][sound]
    return places

"""What `train` stores, and the model that the detectors work with: that, plus what the stream has taught."""

import functools
import zlib
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.knowledge import Arrays, Knowledge
from detectors.core.records import F4, F8, I4, U1, U4, Record, Table
from detectors.core.tally import Integers
from detectors.pattern import cfar
from detectors.pattern.gaussians import Floats, covariances
from detectors.pattern.live import learned_components
from detectors.pattern.mixture import ALL_DAY, Component, Mixture
from detectors.pattern.schedule import HOUR_SLOTS, Boundary, clock_changes
from detectors.pattern.settings import MAX_REGIMES
from schemas.errors import UnusableInput
from schemas.layout import conform
from schemas.reports import Rows

AREA_MARGIN_DEGREES = 0.2
OFF_SCHEDULE = "pattern.off_schedule"
"""In `Knowledge.latest`: the edition, and then each area's active regime, or -1 where the schedule holds."""


class Area(Record):
    name: Annotated[bytes, "S32"]
    west: F8
    south: F8
    east: F8
    north: F8
    solar_offset_s: F8  # 0 with a time zone
    segments: F8
    hours: Annotated[Table[F4], HOUR_SLOTS]  # how long each hour of the day was watched
    has_rhythm: Annotated[Table[U1], MAX_REGIMES]  # otherwise the regime uses the all-day weights
    first_lane: I4
    total_lane: I4  # the last of its lanes, which counts the whole area's traffic


class Lane(Record):
    lat: F8
    lon: F8
    course_rad: F8  # NaN for both directions together
    passages: F8  # in training
    hourly: Annotated[Table[F4], HOUR_SLOTS]
    hourly_variance: F8  # of the rate over the day, relative to its mean
    both_ways: I4  # the lane that adds up this one and its opposite


class Header(Record):
    edition: U4
    zone: Annotated[bytes, "S64"]
    regimes: Annotated[Table[Annotated[bytes, "S128"]], MAX_REGIMES]


_TABLES = {
    "header": Header.dtype,
    "areas": Area.dtype,
    "lanes": Lane.dtype,
    "components": Component.dtype,
    "boundaries": Boundary.dtype,
}


@dataclass(frozen=True, eq=False)
class Trained:
    edition: int
    """Tells one fit from another, since lanes and areas go by number. 0 with no model."""
    zone: str
    regimes: list[str]
    areas: Rows
    lanes: Rows
    components: Rows
    boundaries: Rows

    @property
    def changes(self) -> Integers:
        return clock_changes(self.zone)

    @functools.cached_property
    def seeds(self) -> list[Floats]:
        mixture, area = Mixture.of(self.components), self.components["area"]
        return [cfar.seed_histogram(mixture, self.components[area == index]) for index in range(len(self.areas))]

    def arrays(self) -> Arrays:
        header = np.zeros(1, Header.dtype)
        header["zone"] = self.zone.encode()
        header["regimes"][0, : len(self.regimes)] = [name.encode() for name in self.regimes]
        header["edition"] = zlib.crc32(self.components["weights"].tobytes() + self.lanes["hourly"].tobytes()) or 1
        tables = (header, self.areas, self.lanes, self.components, self.boundaries)
        return {f"pattern.{name}": table for name, table in zip(_TABLES, tables, strict=True)}


UNTRAINED = Trained(
    0,
    "",
    [],
    np.zeros(0, Area.dtype),
    np.zeros(0, Lane.dtype),
    np.zeros(0, Component.dtype),
    np.zeros(1, Boundary.dtype),
)
_last_read: list[tuple[Arrays, Trained]] = [({}, UNTRAINED)]


def trained_in(knowledge: Knowledge) -> Trained:
    # Knowledge is replaced every hour, but its fitted arrays only with the model.
    fitted, trained = _last_read[0]
    if fitted is not knowledge.fitted:
        trained = _read(knowledge.fitted) if "pattern.header" in knowledge.fitted else UNTRAINED
        _last_read[0] = knowledge.fitted, trained
    return trained


def _read(fitted: Arrays) -> Trained:
    try:
        header, *tables = (conform(fitted[f"pattern.{name}"], layout).ravel() for name, layout in _TABLES.items())
        names = [name.decode() for name in header["regimes"][0] if name]
        trained = Trained(int(header["edition"][0]), header["zone"][0].decode(), names, *tables)
        if "vessels" not in (fitted["pattern.components"].dtype.names or ()):
            # Format 1 fitted all vessels together, and kept no sets of them: the traffic map alone vouches.
            trained.components["of_ships"], trained.components["vessels"] = True, np.iinfo(np.int64).max
        if len(trained.changes) and _is_consistent(trained):
            return trained
    except (KeyError, IndexError, TypeError, ValueError, OSError):
        pass
    raise UnusableInput("the model's pattern of life is damaged, or names an unknown time zone; train it again")


def _is_consistent(trained: Trained) -> bool:
    """Compiled code does not check its indexes."""
    areas, lanes, components, boundaries = trained.areas, trained.lanes, trained.components, trained.boundaries
    indexes = (
        (components["area"], len(areas)),
        (components["lane"], len(lanes)),
        (lanes["both_ways"], len(lanes)),
        (areas["first_lane"], areas["total_lane"] + 1),
        (areas["total_lane"], len(lanes)),
        (boundaries["before"], len(trained.regimes)),
        (boundaries["after"], len(trained.regimes)),
    )
    gaussians = components["gaussian"]
    numbers = (components["lat"], components["lon"], components["weights"], gaussians["mean"], areas["solar_offset_s"])
    return (
        len(boundaries) > 0
        and all((gaussians[spread] > 0).all() for spread in ("east_sd_m", "north_sd_m"))
        and all(((values >= 0) & (values < limit)).all() for values, limit in indexes)
        and bool((np.linalg.eigvalsh(covariances(gaussians)) > 0).all())
        and all(np.isfinite(values).all() for values in numbers)
        and bool((components["metres_per_degree_east"] > 0).all())
    )


class Working(NamedTuple):
    """The arrays by area have one more entry than the trained areas, for all other waters."""

    mixture: Mixture
    seeds: Floats
    fleet: Floats
    off_schedule: Integers


def working_model(knowledge: Knowledge) -> Working:
    trained = trained_in(knowledge)
    areas = len(trained.areas) + 1
    learned = learned_components(knowledge, beside_model=trained.edition != 0)
    learned["area"] = areas_of(trained.areas, learned["lat"].copy(), learned["lon"].copy())
    segments = np.r_[trained.areas["segments"], 0.0] + np.bincount(
        learned["area"], learned["weights"][:, ALL_DAY], areas
    )
    learned["weights"] /= segments[learned["area"], None]
    mixture = Mixture.of(np.frombuffer(bytearray(trained.components.data) + learned.data, Component.dtype))
    seeds = np.vstack([*trained.seeds, cfar.seed_histogram(mixture, learned[learned["area"] == areas - 1])])
    off_schedule = np.full(areas, -1, np.int64)
    latest = knowledge.latest.get(OFF_SCHEDULE)
    if latest is not None and len(latest) == areas and latest[0] == trained.edition:
        off_schedule[:-1] = np.clip(latest[1:], -1, MAX_REGIMES - 1)
    return Working(mixture, seeds, cfar.fleet_histograms(knowledge, trained.edition, areas), off_schedule)


@kernel
def area_at(areas: Table[Area], lat: float, lon: float) -> int:
    """The smallest box that holds a position, or `len(areas)`."""
    found, smallest = len(areas), np.inf
    for index in range(len(areas)):
        area = areas[index]
        if area.south - AREA_MARGIN_DEGREES <= lat <= area.north + AREA_MARGIN_DEGREES:
            width = (area.east - area.west) % 360.0 + 2.0 * AREA_MARGIN_DEGREES
            size = width * (area.north - area.south + AREA_MARGIN_DEGREES)
            if (lon - area.west + AREA_MARGIN_DEGREES) % 360.0 <= width and size < smallest:
                found, smallest = index, size
    return found


@kernel
def areas_of(areas: Table[Area], lat: Floats, lon: Floats) -> Integers:
    found = np.empty(len(lat), np.int64)
    for row in range(len(lat)):
        found[row] = area_at(areas, lat[row], lon[row])
    return found

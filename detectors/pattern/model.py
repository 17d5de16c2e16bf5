"""What `train` stores, and the model that the detectors work with: that, plus what the stream has taught."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import kernel, record_type
from detectors.core.knowledge import Arrays, Knowledge
from detectors.core.tally import Integers
from detectors.pattern import cfar
from detectors.pattern.gaussians import Floats
from detectors.pattern.live import learned_components
from detectors.pattern.mixture import ALL_DAY, COMPONENT, Mixture
from detectors.pattern.schedule import BOUNDARY, HOUR_SLOTS, clock_changes
from detectors.pattern.settings import MAX_REGIMES
from schemas.errors import UnusableInput
from schemas.layout import conform
from schemas.reports import Rows

AREA_MARGIN_DEGREES = 0.2
LIVE_SEED_SAMPLES = 500
OFF_SCHEDULE = "pattern.off_schedule"
"""In `Knowledge.latest`: the edition, and then each area's active regime, or -1 where the schedule holds."""

AREA = record_type(
    ("name", "S32"),
    ("west", "f8"),
    ("south", "f8"),
    ("east", "f8"),
    ("north", "f8"),
    ("solar_offset_s", "f8"),  # 0 with a time zone
    ("segments", "f8"),
    ("seeds", "f8", (cfar.BINS,)),
    ("hours", "f4", (HOUR_SLOTS,)),  # how long each hour of the day was watched
    ("has_rhythm", "u1", (MAX_REGIMES,)),  # otherwise the regime uses the all-day weights
    ("first_lane", "i4"),
    ("total_lane", "i4"),  # the last of its lanes, which counts the whole area's traffic
)

LANE = record_type(
    ("lat", "f8"),
    ("lon", "f8"),
    ("course_rad", "f8"),  # NaN for both directions together
    ("passages", "f8"),  # in training
    ("hourly", "f4", (HOUR_SLOTS,)),
    ("hourly_variance", "f8"),  # of the rate over the day, relative to its mean
    ("both_ways", "i4"),  # the lane that adds up this one and its opposite
)

HEADER = record_type(("edition", "u4"), ("zone", "S64"), ("regimes", "S128", (MAX_REGIMES,)))

_TABLES = {"header": HEADER, "areas": AREA, "lanes": LANE, "components": COMPONENT, "boundaries": BOUNDARY}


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

    def arrays(self) -> Arrays:
        header = np.zeros(1, HEADER)
        header["zone"] = self.zone.encode()
        header["regimes"][0, : len(self.regimes)] = [name.encode() for name in self.regimes]
        header["edition"] = zlib.crc32(self.components["weights"].tobytes() + self.lanes["hourly"].tobytes()) or 1
        tables = (header, self.areas, self.lanes, self.components, self.boundaries)
        return {f"pattern.{name}": table for name, table in zip(_TABLES, tables, strict=True)}


UNTRAINED = Trained(0, "", [], np.zeros(0, AREA), np.zeros(0, LANE), np.zeros(0, COMPONENT), np.zeros(1, BOUNDARY))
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
    mixture = Mixture.of(np.frombuffer(bytearray(trained.components.data) + learned.data, COMPONENT))
    seeds = np.vstack([trained.areas["seeds"], np.zeros(cfar.BINS)])
    if len(elsewhere := np.flatnonzero(mixture.components["area"] == areas - 1)):
        seeds[-1] = cfar.seed_histogram(mixture, elsewhere, LIVE_SEED_SAMPLES, np.random.default_rng(0))
    off_schedule = np.full(areas, -1, np.int64)
    latest = knowledge.latest.get(OFF_SCHEDULE)
    if latest is not None and len(latest) == areas and latest[0] == trained.edition:
        off_schedule[:-1] = np.clip(latest[1:], -1, MAX_REGIMES - 1)
    return Working(mixture, seeds, cfar.fleet_histograms(knowledge, trained.edition, areas), off_schedule)


@kernel
def area_at(areas: Rows, lat: float, lon: float) -> int:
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
def areas_of(areas: Rows, lat: Floats, lon: Floats) -> Integers:
    found = np.empty(len(lat), np.int64)
    for row in range(len(lat)):
        found[row] = area_at(areas, lat[row], lon[row])
    return found

"""Picks ships and moments for the incidents, and builds the traffic of each round."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from detectors.stages.sightings import join_rows, take_rows
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from schemas.reports import POSITION, Rows
from schemas.units import KNOT_MPS
from service.offline.staging.incidents import Case, Staged
from service.offline.staging.scene import LEAD_IN_S, Scene

MIN_SPEED_MPS = 4.0 * KNOT_MPS
MOMENTS_TRIED = 12
MAX_ROUNDS = 40
MIN_SPACING_S = 600.0
"""Between two incidents of one kind on one ship: closer ones would be the same trial twice."""

Spans = Mapping[int, Sequence[tuple[float, float]]]


@dataclass(frozen=True)
class Incident:
    case: Case
    mmsi: int
    onset: float
    staged: Staged


def watched_ships(fixes: Rows) -> set[int]:
    """Cargo ships, tankers and passenger ships; or, in data that gives no types, all."""
    fixes = take_rows(fixes, np.flatnonzero(fixes["event"] == FIX))
    wanted = (ships.CARGO, ships.PASSENGER) if fixes["ship_type"].any() else (ships.UNKNOWN,)
    return set(fixes["mmsi"][np.isin(fixes["category"], wanted)].tolist())


def plan_rounds(
    reports: Rows, fixes: Rows, mmsis: Collection[int], alerted: Spans, cases: Sequence[Case], count: int, seed: int
) -> Iterator[list[Incident]]:
    """Up to `count` incidents of each case. A ship has one a round, and none while it is really in alert."""
    random = np.random.default_rng(seed)
    tracks = _by_vessel(fixes, fixes["event"] == FIX, mmsis)
    positions = _by_vessel(reports, reports["kind"] == POSITION, mmsis)
    moments = {mmsi: _moments(track) for mmsi, track in tracks.items()}
    staged: Counter[str] = Counter()
    taken: dict[tuple[int, str], list[float]] = {}

    def stage(mmsi: int, case: Case) -> Incident | None:
        for now in random.choice(moments[mmsi], MOMENTS_TRIED):
            scene = Scene(positions[mmsi], tracks[mmsi], int(now), random)
            if any(abs(scene.onset - onset) < MIN_SPACING_S for onset in taken.get((mmsi, case.name), ())):
                continue
            if any(start <= scene.onset <= end for start, end in alerted.get(mmsi, ())):
                continue
            if not scene.keeps_speed(-LEAD_IN_S, 0.0, UNDER_WAY_MPS) or (result := case.stage(scene)) is None:
                continue
            if scene.onset + result.watch_until_s <= last_time:
                taken.setdefault((mmsi, case.name), []).append(scene.onset)
                staged[case.name] += 1
                return Incident(case, mmsi, scene.onset, result)
        return None

    last_time = fixes["time"].max(initial=0.0)
    candidates = [mmsi for mmsi in sorted(tracks) if len(moments[mmsi])]
    for _ in range(MAX_ROUNDS):
        incidents = []
        for mmsi in random.permutation(candidates).tolist():
            wanted = sorted((case for case in cases if staged[case.name] < count), key=lambda case: staged[case.name])
            if incident := next(filter(None, (stage(mmsi, case) for case in wanted)), None):
                incidents.append(incident)
            else:
                candidates.remove(mmsi)
        if not incidents:
            return
        yield incidents


def traffic_with(reports: Rows, incidents: Sequence[Incident]) -> Rows:
    replaced = (reports["kind"] == POSITION) & np.isin(reports["mmsi"], [incident.mmsi for incident in incidents])
    merged = join_rows([take_rows(reports, np.flatnonzero(~replaced)), *(each.staged.reports for each in incidents)])
    order = np.lexsort((merged["sequence"], merged["time"]))
    merged = take_rows(merged, order[merged["time"][order] <= reports["time"].max()])
    merged["sequence"] = np.arange(len(merged))
    return merged


def _moments(track: Rows) -> Rows:
    """Moments at a fair speed, one a minute at most, so that a high reporting rate in turns gives them no weight."""
    fast = np.flatnonzero((track["speed_mps"] >= MIN_SPEED_MPS) & ~np.isnan(track["course_rad"]))
    return fast[np.unique(track["time"][fast] // 60.0, return_index=True)[1]]


def _by_vessel(rows: Rows, wanted: Rows, mmsis: Collection[int]) -> dict[int, Rows]:
    places = np.flatnonzero(wanted & np.isin(rows["mmsi"], list(mmsis)))
    rows = take_rows(rows, places[np.lexsort((rows["time"][places], rows["mmsi"][places]))])
    found, starts = np.unique(rows["mmsi"], return_index=True)
    return dict(zip(found.tolist(), np.split(rows, starts[1:]), strict=False))

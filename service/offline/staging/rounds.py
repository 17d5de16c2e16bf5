"""Picks ships and moments for the incidents, and builds the traffic of each round."""

import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from detectors.charts.chart import NO_CHART, Chart
from detectors.stages.sightings import join_rows, take_rows
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from schemas.reports import POSITION, Rows
from service.offline.staging.case import Case, Incident
from service.offline.staging.earlier import EarlierTracks, cargo_ships
from service.offline.staging.scene import LEAD_IN_S, Scene

MOMENTS_TRIED = 40
"""A ship is given up for a case after so many moments in a row that do not suit it."""
MAX_ROUNDS = 80
MAX_AREA_INCIDENTS = 6
"""Each takes a round of its own."""
MIN_SPACING_S = 600.0
"""Between two incidents of one kind on one ship: closer ones would be the same trial twice."""

Spans = Mapping[int, Sequence[tuple[float, float]]]


def watched_ships(fixes: Rows) -> set[int]:
    """Cargo ships, tankers and passenger ships; or, in data that gives no types, all."""
    fixes = take_rows(fixes, np.flatnonzero(fixes["event"] == FIX))
    wanted = (ships.CARGO, ships.PASSENGER) if fixes["ship_type"].any() else (ships.UNKNOWN,)
    return set(fixes["mmsi"][np.isin(fixes["category"], wanted)].tolist())


def plan_rounds(
    reports: Rows,
    fixes: Rows,
    mmsis: Collection[int],
    alerted: Spans,
    cases: Sequence[Case],
    count: int,
    seed: int,
    earlier: EarlierTracks | None = None,
    chart: Chart = NO_CHART,
) -> list[list[Incident]]:
    """Up to `count` incidents of each case. A ship has one a round, and none while it is really in alert."""
    tracks = by_vessel(fixes, fixes["event"] == FIX, mmsis)
    positions = by_vessel(reports, reports["kind"] == POSITION, mmsis)
    present = cache(lambda: EarlierTracks(fixes, others_only=True))
    lanes, cargo, last_time = earlier or present(), cargo_ships(fixes), fixes["time"].max(initial=0.0)
    booked: Counter[int] = Counter()

    def stage(case: Case, mmsi: int, moments: Rows, taken: list[Incident], random: np.random.Generator) -> bool:
        owner = 0 if case.of_area else mmsi
        onsets = [incident.onset for incident in taken if incident.mmsi == owner]
        for now in random.permutation(moments)[:MOMENTS_TRIED]:
            scene = Scene(positions[mmsi], tracks[mmsi], int(now), random, lanes, present, reports, chart)
            if any(abs(scene.onset - onset) < MIN_SPACING_S for onset in onsets):
                continue
            if any(start <= scene.onset <= end for start, end in alerted.get(mmsi, ())):
                continue
            if not scene.keeps_speed(-LEAD_IN_S, 0.0, UNDER_WAY_MPS) or (result := case.stage(scene)) is None:
                continue
            if scene.onset + result.watch_until_s <= last_time:
                taken.append(Incident(case, owner, scene.onset, result, positions[mmsi] if owner else result.reports))
                booked[owner] += 1
                return True
        return False

    def incidents_of(case: Case) -> Iterator[Incident]:
        random = np.random.default_rng([seed, zlib.crc32(case.name.encode())])
        moments = {mmsi: case.moments(track) for mmsi, track in tracks.items() if mmsi in cargo or not case.cargo_only}
        candidates = random.permutation([mmsi for mmsi in moments if len(moments[mmsi])]).tolist()
        taken: list[Incident] = []
        while candidates and len(taken) < (min(count, MAX_AREA_INCIDENTS) if case.of_area else count):
            # The busiest ship sets the number of rounds, so the least busy goes first.
            mmsi = candidates[0] if case.of_area else min(candidates, key=booked.__getitem__)
            candidates.remove(mmsi)
            if (case.of_area or booked[mmsi] < MAX_ROUNDS) and stage(case, mmsi, moments[mmsi], taken, random):
                candidates.append(mmsi)
                yield taken[-1]

    # The cases take turns, so that all get their share of a few ships.
    sources, incidents = [incidents_of(case) for case in cases], []
    while turn := [incident for source in sources if (incident := next(source, None))]:
        incidents += turn
    return pack(incidents)


def pack(incidents: Sequence[Incident]) -> list[list[Incident]]:
    """As few rounds as the busiest ship allows. Those that end early go together, since a round stops with its last."""
    rounds: dict[int, list[Incident]] = {}
    booked: Counter[int] = Counter()
    for incident in sorted((each for each in incidents if not each.case.of_area), key=lambda each: -each.end):
        rounds.setdefault(booked[incident.mmsi], []).append(incident)
        booked[incident.mmsi] += 1
    return [*rounds.values(), *([each] for each in incidents if each.case.of_area)]


def traffic_with(reports: Rows, incidents: Sequence[Incident]) -> Rows:
    replaced = np.isin(reports["mmsi"], [incident.mmsi for incident in incidents if not incident.case.of_area])
    for incident in incidents:
        if incident.case.of_area:
            replaced |= np.isin(reports["mmsi"], incident.staged.vanished) & incident.is_replaced(reports["time"])
    kept = take_rows(reports, np.flatnonzero(~replaced | (reports["kind"] != POSITION)))
    staged = [rows for each in incidents for rows in (each.reports(), each.partner_reports(each.mmsi))]
    return in_order([kept, *staged], reports["time"].max())


def in_order(parts: Sequence[Rows], until: float) -> Rows:
    """The rows up to a time, merged and numbered as one feed."""
    merged = join_rows(parts)
    order = np.lexsort((merged["sequence"], merged["time"]))
    merged = take_rows(merged, order[merged["time"][order] <= until])
    merged["sequence"] = np.arange(len(merged))
    return merged


def by_vessel(rows: Rows, wanted: Rows, mmsis: Collection[int]) -> dict[int, Rows]:
    places = np.flatnonzero(wanted & np.isin(rows["mmsi"], list(mmsis)))
    rows = take_rows(rows, places[np.lexsort((rows["time"][places], rows["mmsi"][places]))])
    found, starts = np.unique(rows["mmsi"], return_index=True)
    return dict(zip(found.tolist(), np.split(rows, starts[1:]), strict=False))

"""Query times with 1,000 and with 100,000 vessels, and what the views cost the vessel stage.

python -m benchmarks.api [--vessels 100000]
"""

import argparse
import contextlib
import tempfile
import time
from pathlib import Path

import numpy as np

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.stages.vessels import VesselStage
from schemas.reports import IDENTITY, blank_reports
from service.store.views import vessel_writes
from tests.servers.redis import RedisServer
from tests.voyages import START
from tests.watch_station import WatchStation, alert

SMALL_FLEET = 1000
FIRST_MMSI = 211_000_000
VESSELS_PER_ALERT = 5
PARTITIONS = 4
BATCH_ROWS = 4000
ROUNDS = 100
QUERIES = {
    "one vessel": "/v1/vessels/{mmsi}",
    "its track": "/v1/vessels/{mmsi}/track",
    "vessels, first page": "/v1/vessels",
    "vessels by score": "/v1/vessels?sort=score",
    "vessels in a box": "/v1/vessels?bbox=0,40,1.5,40.5",
    "vessels by name": "/v1/vessels?name=ship+00042",
    "alerts, first page": "/v1/alerts",
    "open warnings": "/v1/alerts?state=open&severity=warning",
}


def reports_of(count, minute):
    """Ships sailing north in rows of 100, well apart. At minute -1 they give their names."""
    numbers, reports = np.arange(count), blank_reports(count)
    reports["mmsi"], reports["time"], reports["sog_kn"], reports["cog_deg"] = FIRST_MMSI + numbers, START, 12, 0
    reports["lat"], reports["lon"] = 40 + 0.03 * (numbers // 100) + minute / 300, 0.05 * (numbers % 100)
    reports["time"] += 60 * minute
    reports["sequence"] = (minute + 1) * count + numbers
    if minute < 0:
        reports["kind"], reports["name"] = IDENTITY, [f"SHIP {number:06d}" for number in numbers]
    return reports


def batches(count, minutes):
    for minute in range(-1, minutes):
        yield from np.array_split(reports_of(count, minute), 1 + count // BATCH_ROWS)


def fill(station, count):
    for reports in batches(count, 2):
        station.take(reports)
    station.record(*(alert(number, number) for number in range(0, count, VESSELS_PER_ALERT)))


def clocks():
    return np.array([time.perf_counter(), time.process_time()])


def median_times_ms(stations, path):
    """The fleets take turns, so that whatever else the machine does falls on both.

    Gives the elapsed time, and the CPU time of the API and its client, for each fleet.
    """
    times = {count: [] for count in stations}
    for turn in range(ROUNDS):
        for count, station in stations.items():
            url = path.format(mmsi=FIRST_MMSI + turn * 7919 % count)
            began = clocks()
            station.http.get(url).raise_for_status()
            times[count].append(1000 * (clocks() - began))
    return [np.median(each, axis=0) for each in times.values()]


def view_cost_us(count):
    """In the worst case, where every report is of another vessel and is kept in its track."""
    settings, spent, rows = Settings(), 0.0, 0
    stage = VesselStage(settings)
    for reports in batches(count, 3):
        output = stage.process(reports, Knowledge())
        began = time.process_time()
        vessel_writes("ais:{vessels-0}:", [output], stage.fleet.changed_records(), settings)
        spent, rows = spent + (time.process_time() - began) * bool(len(output.fixes)), rows + len(output.fixes)
        stage.changes()
    return 1e6 * spent / rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vessels", type=int, default=100_000)
    large = parser.parse_args().vessels
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(RedisServer(folder, "--appendonly", "no"))
        stations = {}
        for count in (SMALL_FLEET, large):
            stations[count] = stack.enter_context(WatchStation(server.url, f"fleet-{count}", PARTITIONS))
            fill(stations[count], count)
        print(f"{'median over HTTP':<22}{SMALL_FLEET:>10,}{large:>10,}   ratio   by CPU")
        for title, path in QUERIES.items():
            few, many = median_times_ms(stations, path)
            print(f"{title:<22}{few[0]:>7.2f} ms{many[0]:>7.2f} ms{many[0] / few[0]:>8.2f}{many[1] / few[1]:>9.2f}")
    print(f"Making the views' commands: {view_cost_us(min(large, 20_000)):.1f} µs a report")


if __name__ == "__main__":
    main()

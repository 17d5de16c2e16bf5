"""The cost of reading, against a bare `pyais.decode` loop over the same lines.

python -m benchmarks.ingest LOG.gz [TABLE.csv.gz]
"""

import csv
import gzip
import sys
import time
from collections.abc import Callable
from pathlib import Path

import pyais
from pyais.exceptions import AISBaseException

from benchmarks.waters import DATA, WATERS
from detectors.core.settings import Settings
from service.ingest.files import read_reports
from service.ingest.router import Router

REPEATS = 3


def compare(title: str, count: int, jobs: dict[str, Callable[[], object]]) -> None:
    """The jobs take turns, so that a busy spell on the machine slows them alike."""
    costs = dict.fromkeys(jobs, float("inf"))
    for _ in range(REPEATS):
        for name, job in jobs.items():
            began = time.process_time()
            job()
            costs[name] = min(costs[name], time.process_time() - began)
    print(title)
    reference = next(iter(costs.values()))
    for name, cost in costs.items():
        print(f"  {name:<28}{cost / count * 1e6:6.2f} µs each, {reference / cost:.2f} of the bare rate")


def read(path: Path) -> int:
    return sum(len(routed.reports) for routed in read_reports([path], Settings()))


def measure_log(path: Path) -> None:
    lines = gzip.decompress(path.read_bytes()).splitlines()
    sentences = [line[line.index(b"!") :] for line in lines if b"!" in line]

    def bare() -> None:
        for sentence in sentences:
            try:  # noqa: SIM105
                pyais.decode(sentence)
            except AISBaseException:
                pass

    def route() -> None:
        router = Router(Settings(), 0)
        for start in range(0, len(lines), 1000):
            router.process([(b"feed", line, 1.7e9) for line in lines[start : start + 1000]])
            router.dump()

    jobs = {"bare pyais.decode": bare, "read_reports": lambda: read(path), "Router, a line to a record": route}
    compare(path.name, len(sentences), jobs)


def measure_table(path: Path) -> None:
    def bare() -> int:
        with gzip.open(path, "rt") as text:
            return sum(1 for _ in csv.DictReader(text))

    compare(path.name, bare(), {"bare csv.DictReader": bare, "read_reports": lambda: read(path)})


if __name__ == "__main__":
    usual = (DATA / WATERS[name].earlier[0] for name in ("vernon", "houston"))
    for argument in map(Path, sys.argv[1:] or usual):
        (measure_table if ".csv" in argument.suffixes else measure_log)(argument)

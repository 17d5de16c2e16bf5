"""What a chart costs `scan`, and how long a hundred cells take to prepare and to load."""

import contextlib
import io
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

from benchmarks.danger_load import banks_along
from benchmarks.waters import DATA, WATERS
from detectors.core.knowledge import Knowledge
from service.charts.folio import Folio
from service.cli.scan import scan

REPEATS = 3
CELLS = 100
_LOAD = (
    "import sys, pathlib, service.charts.folio as it; print(len(it.read_folio([pathlib.Path(sys.argv[1])]).entries))"
)


def compare(title: str, plain: Callable[[], None], charted: Callable[[], None]) -> None:
    best = [math.inf, math.inf]
    for _ in range(REPEATS + 1):  # in turns, so that a slow spell hits both alike
        for place, run in enumerate((plain, charted)):
            with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
                began = time.process_time()
                run()
            best[place] = min(best[place], time.process_time() - began)
    print(f"{title}: {best[0]:.2f} s with no chart, {best[1]:.2f} s with one: {best[0] / best[1]:.2f} of the rate")


def scan_costs() -> None:
    for name in ("boston", "san-diego", "freeport", "delaware"):
        files = [DATA / each for each in WATERS[name].earlier]
        compare(name, lambda files=files: scan(files), lambda files=files: scan(files, chart=[DATA / "charts"]))
    river = WATERS["vernon"]
    files, banks = (
        [DATA / each for each in river.later],
        Folio([], banks_along("vernon", [(Knowledge(), river.split()[1])])),
    )

    def between_banks() -> None:
        with mock.patch("service.offline.pipeline.folio_for", lambda _: banks):
            scan(files, timezone=river.timezone)

    compare("vernon, between close banks", lambda: scan(files, timezone=river.timezone), between_banks)


def loading_times() -> None:
    """The real cells under new names, each time in a new process."""
    cells = sorted((DATA / "charts").glob("*/*.000"))
    with tempfile.TemporaryDirectory() as folder:
        for number in range(CELLS):
            cell = cells[number % len(cells)]
            for part in cell.parent.glob(f"{cell.stem}.0*"):
                Path(folder, f"COPY{number:04d}{part.suffix}").write_bytes(part.read_bytes())
        for title in ("prepared", "loaded from the cache"):
            began = time.perf_counter()
            with mock.patch.dict(os.environ, XDG_CACHE_HOME=f"{folder}/.cache"):
                count = subprocess.run(
                    [sys.executable, "-c", _LOAD, folder], capture_output=True, text=True, check=True
                )
            print(
                f"{count.stdout.strip()} cells {title} in {time.perf_counter() - began:.1f} s, with the process's start"
            )


if __name__ == "__main__":
    scan_costs()
    loading_times()

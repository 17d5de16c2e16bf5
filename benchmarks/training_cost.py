"""The time and memory of `train` against `scan` on the Houston day, and of both on ten times the data."""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.waters import DATA, WATERS


def cost(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of one command."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "service", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def write_days(path: Path, days: int) -> None:
    with path.open("wb") as file:
        for day in range(days):
            with gzip.open(DATA / WATERS["houston"].earlier[0]) as source:
                header = source.readline()
                file.write(header if day == 0 else b"")
                file.writelines(line.replace(b"2020-01-01T", b"2020-01-%02dT" % (day + 1)) for line in source)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        traffic, model = Path(folder) / "houston.csv", Path(folder) / "houston.model"
        for days in (1, 1, 10):  # the first run also fills the kernel cache
            write_days(traffic, days)
            (train_s, train_mb), (scan_s, scan_mb) = cost("train", traffic, "--out", model), cost("scan", traffic)
            print(
                f"{days:2} days: train {train_s:.1f} s, {train_mb:,.0f} MB; scan {scan_s:.1f} s, {scan_mb:,.0f} MB; "
                f"ratio {train_s / scan_s:.1f}; model {model.stat().st_size / 1e6:.1f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()

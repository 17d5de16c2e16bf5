"""`scan` against a bare pyais loop, and against pyais with a FilterPy filter for each vessel, on the same lines."""

import contextlib
import gzip
import io
import math
import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pyais
from filterpy.kalman import KalmanFilter
from pyais.exceptions import AISBaseException

from benchmarks.waters import DATA, WATERS
from service.cli.scan import scan
from service.offline.models import save_model
from service.offline.training import train

VERNON = WATERS["vernon"]
REPEATS = 5


def bare_loop(sentences: list[bytes]) -> None:
    for sentence in sentences:
        try:  # noqa: SIM105 (a context manager would slow the baseline)
            pyais.decode(sentence)
        except AISBaseException:
            pass


def kalman_loop(sentences: list[bytes], times: list[float]) -> None:
    filters = {}
    for sentence, now in zip(sentences, times, strict=True):
        try:
            message = pyais.decode(sentence)
        except AISBaseException:
            continue
        if message.msg_type not in (1, 2, 3, 18, 19) or message.lat is None or abs(message.lat) > 90:
            continue
        position = (message.lon * 111_195 * math.cos(math.radians(message.lat)), message.lat * 111_195)
        if message.mmsi not in filters:
            filters[message.mmsi] = [KalmanFilter(dim_x=4, dim_z=2), now]
            filters[message.mmsi][0].H = np.eye(2, 4)
        kalman, last = filters[message.mmsi]
        kalman.F[0, 2] = kalman.F[1, 3] = now - last
        kalman.predict()
        kalman.update(position)
        filters[message.mmsi][1] = now


def quiet_scan(path: Path, model: Path | None) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        scan([path], model=model, timezone=VERNON.timezone)


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    text = b"".join(gzip.decompress((DATA / name).read_bytes()) for name in VERNON.earlier + VERNON.later)
    stamps, sentences = zip(*(line.split(b", ", 1) for line in text.splitlines() if b", " in line), strict=True)
    times = [datetime.fromisoformat(stamp.decode()).timestamp() for stamp in stamps]
    with tempfile.TemporaryDirectory() as folder:
        path, small, model = (Path(folder) / name for name in ("vernon.log", "small.log", "vernon.model"))
        path.write_bytes(text)
        small.write_bytes(b"\n".join(text.splitlines()[:200]))
        save_model(train([DATA / name for name in VERNON.earlier], VERNON.settings), model)
        contenders = {
            "bare pyais.decode": lambda: bare_loop(sentences),
            "pyais and FilterPy": lambda: kalman_loop(sentences, times),
            "scan, no model": lambda: quiet_scan(path, None),
            "scan, trained model": lambda: quiet_scan(path, model),
        }
        command = [sys.executable, "-m", "service", "scan", small, "--model", model]
        runs = contenders | {"start": lambda: subprocess.run(command, capture_output=True, check=True)}
        best = dict.fromkeys(runs, math.inf)
        for _ in range(REPEATS):  # in turns, so that a slow spell hits all alike
            for name, run in runs.items():
                began = time.perf_counter()
                run()
                best[name] = min(best[name], time.perf_counter() - began)
    print(f"{len(sentences):,} lines, one core, best of {REPEATS}")
    for name in contenders:
        ratio = best["bare pyais.decode"] / best[name]
        print(f"{name:22} {1e6 * best[name] / len(sentences):6.2f} µs a line  {ratio:.2f} of the bare rate")
    print(f"Starting the command, with its kernels cached, takes {best['start']:.1f} s more")


if __name__ == "__main__":
    main()

"""The model that a service runs with, and the watch on its file."""

import asyncio
import contextlib
import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from detectors.core.knowledge import Knowledge
from schemas.errors import UnusableInput
from service.offline.models import load_model
from service.stream.metrics import Metrics

NO_MODEL = "none"
CHECK_INTERVAL_S = 1.0

_log = logging.getLogger("wakewatch")

FileVersion = tuple[int, int, int] | None


@dataclass(frozen=True)
class Model:
    knowledge: Knowledge
    digest: str = NO_MODEL
    """Of the file's bytes. Model updates are kept under it, because they only make sense on top of this model."""
    version: FileVersion = None


def read_model(path: Path | None) -> Model:
    if path is None:
        return Model(Knowledge())
    while True:
        version, knowledge = _version(path), load_model(path)
        with contextlib.suppress(OSError), path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
            if _version(path) == version:
                return Model(knowledge, digest, version)


async def watch_model(path: Path, model: Model, adopt: Callable[[Model], None], metrics: Metrics) -> None:
    """Reads the file once it has changed and then stayed the same for a moment, as it may still be being copied."""
    tried = previous = model.version
    while True:
        await asyncio.sleep(CHECK_INTERVAL_S)
        version = _version(path)
        if version == previous != tried:
            tried = version
            try:
                candidate = await asyncio.to_thread(read_model, path)
            except UnusableInput as error:
                _log.error("Keeping the model in use: %s", error)
                metrics.model_loads.labels("refused").inc()
                continue
            if candidate.digest != model.digest:
                adopt(model := candidate)
                _log.info("Took the new model %s (%s).", path, model.digest)
                metrics.model_loads.labels("taken").inc()
        previous = version


def _version(path: Path) -> FileVersion:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_ctime_ns

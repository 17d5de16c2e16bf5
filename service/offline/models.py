"""Model files on disk."""

import os
from pathlib import Path

from detectors.core.knowledge import Knowledge
from detectors.core.storage import MAX_MODEL_BYTES, pack_model, unpack_model
from schemas.errors import UnusableInput


def load_model(path: Path | None) -> Knowledge:
    """With no path, a cold start."""
    if path is None:
        return Knowledge()
    try:
        with path.open("rb") as file:
            return unpack_model(file.read(min(os.fstat(file.fileno()).st_size, MAX_MODEL_BYTES) or MAX_MODEL_BYTES))
    except OSError as error:
        raise UnusableInput(f"cannot read the model {path}: {error.strerror}") from None
    except UnusableInput as error:
        raise UnusableInput(f"cannot use the model {path}: {error}") from None


def save_model(knowledge: Knowledge, path: Path) -> None:
    """Replaces the file in one step, so that a service watching it never reads half a model."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(pack_model(knowledge))
        partial.replace(path)
    except OSError as error:
        if partial.exists():
            partial.unlink()
        raise UnusableInput(f"cannot write the model {path}: {error.strerror}") from None

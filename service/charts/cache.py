"""Keeps prepared charts on disk, by the digest of their files."""

import contextlib
import os
import tempfile
import time
import zlib
from pathlib import Path

from detectors.core.compiled import cache_folder

FORMAT = 2
"""Raise it when a chart would be prepared differently."""
UNUSED_S = 60 * 86_400


def _folder() -> Path:
    kernels = cache_folder()
    return (kernels if os.environ.get("NUMBA_CACHE_DIR") else kernels.parent) / "charts"


def _path(digest: str, part: str) -> Path:
    return _folder() / f"{digest}-{FORMAT}.{part}"


def recall(digest: str, part: str) -> bytes | None:
    try:
        packed = zlib.decompress(_path(digest, part).read_bytes())
    except (OSError, zlib.error):
        return None
    with contextlib.suppress(OSError):
        _path(digest, part).touch()
    return packed


def keep(digest: str, part: str, packed: bytes) -> None:
    """Whole or not at all, since other workers read it meanwhile. A read-only file system only costs time."""
    with contextlib.suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=_folder(), delete=False) as file:
            file.write(zlib.compress(packed, 1))
        Path(file.name).replace(_path(digest, part))


def drop_unused() -> None:
    with contextlib.suppress(OSError):
        for path in _folder().iterdir():
            if time.time() - path.stat().st_mtime > UNUSED_S:
                path.unlink()

"""Compiles the per-report numerics with numba, and caches them by their source.

Numba's own cache notices changes to a function's file but not to what it imports, and it needs a writable folder.
This one is keyed by the text of a module and of every project module that it imports.
"""

import contextlib
import functools
import hashlib
import logging
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from ((?:detectors|schemas)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_log = logging.getLogger("wakewatch")


def kernel(function: Function) -> Function:
    """Compile on first use. Division follows IEEE rules, so no input can raise in the middle of a batch."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def cache_folder() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wakewatch" / "kernels"


@functools.cache
def _sources(path: Path) -> frozenset[Path]:
    found = {path}
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        if module.startswith("schemas.settings"):
            continue  # settings reach a kernel as arguments
        base = _ROOT.joinpath(*module.split("."))
        for candidate in (base, *(base / name for name in re.findall(r"\w+", names))):
            if (source := candidate.with_suffix(".py")).is_file():
                found |= _sources(source)
    return frozenset(found)


@functools.cache
def _digest(path: Path) -> str:
    return hashlib.sha256(b"".join(sorted(source.read_bytes() for source in _sources(path)))).hexdigest()[:16]


@functools.cache
def _announce_compilation() -> None:
    _log.info("Compiling the detectors for this machine. This takes a minute or two, and only once.")


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno
        self._stamp = _digest(Path(file))
        self._folder = str(cache_folder() / f"{function.__module__}-{self._stamp}")

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return self._folder

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return str(self._line)


class _CacheImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = None
        with contextlib.suppress(OSError):
            # The base class first loads all of the compiler, which cached code does not need.
            rtsys.initialize(context)
            compiled = self._load_overload(signature, context)
        if compiled is None:
            _announce_compilation()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # a read-only file system only costs time
            super().save_overload(signature, compiled)

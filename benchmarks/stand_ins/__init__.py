"""Plain stand-ins for each paper's mathematics, to measure what the paper adds. Policy and calibration stay."""

import contextlib
from collections.abc import Iterator
from types import ModuleType
from unittest import mock

import numba


@contextlib.contextmanager
def recompiled(*modules: ModuleType) -> Iterator[None]:
    """Compiled code has its callees built in, so the kernels that call a stand-in are compiled afresh, uncached."""
    with contextlib.ExitStack() as patches:
        for module in modules:
            for name, value in list(vars(module).items()):
                if hasattr(value, "py_func") and value.py_func.__module__ == module.__name__:
                    afresh = numba.njit(error_model="numpy")(value.py_func)
                    patches.enter_context(mock.patch.object(module, name, afresh))
        yield

"""Finds the real AIS recordings, which are not part of the repository."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("WAKEWATCH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def real_data(name):
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"the recording {name} is absent; point WAKEWATCH_TEST_DATA at its folder")
    return path

from pathlib import Path

import pytest

from fuzz.targets import TARGETS
from tests.service.ingest.test_router import LINES

FOUND = Path(__file__).parents[1] / "fuzz" / "found"


@pytest.mark.parametrize("target", TARGETS)
def test_what_fuzzing_found_does_no_harm(target):
    """Each target asserts what must hold for any bytes."""
    for data in ["\n".join(LINES).encode(), *(path.read_bytes() for path in sorted(FOUND.glob("*")))]:
        TARGETS[target](data)

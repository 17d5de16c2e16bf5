"""Fuzzes the readers with atheris (`pip install atheris`). It is not part of CI.

    python -m fuzz record -max_total_time=60
    python -m fuzz file -max_total_time=60

An input that fails is written to fuzz/found/, where tests/test_fuzz_targets.py picks it up.
"""

import gzip
import io
import sys
import tempfile
import zipfile
from pathlib import Path

import atheris

# The compiled clocks must keep their own bytecode.
with atheris.instrument_imports(include=["service.ingest"], exclude=["service.ingest.clocks"]):
    from fuzz.targets import TARGETS

from tests.service.ingest.formats.test_tables import DANISH, TABLE, VARIANTS
from tests.service.ingest.test_router import LINES

FOUND = Path(__file__).parent / "found"


def seeds() -> list[bytes]:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("a.csv", TABLE)
        archive.writestr("b.gz", gzip.compress(DANISH.encode()))
    log = "\n".join(LINES)
    unsummed = ["*??".join(part[2 * bool(at) :] for at, part in enumerate(text.split("*"))) for text in (log, *LINES)]
    texts = [*unsummed, DANISH, packed.getvalue(), *VARIANTS.values()]
    return [text if isinstance(text, bytes) else text.encode() for text in texts]


with tempfile.TemporaryDirectory() as corpus:
    target, *options = sys.argv[1:]
    for number, seed in enumerate(seeds()):
        Path(corpus, str(number)).write_bytes(seed)
    FOUND.mkdir(exist_ok=True)
    TARGETS["record"](LINES[0].encode())  # compile before libFuzzer starts timing
    atheris.Setup([sys.argv[0], corpus, f"-artifact_prefix={FOUND}/", "-timeout=20", *options], TARGETS[target])
    atheris.Fuzz()

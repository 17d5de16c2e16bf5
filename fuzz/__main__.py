"""Fuzzes the readers with atheris (`pip install atheris`). It is not part of CI.

    python -m fuzz record -max_total_time=60
    python -m fuzz file -max_total_time=60

The other targets are `datagrams` and `url`.

An input that fails is written to fuzz/found/, where tests/test_fuzz_targets.py picks it up.
"""

import gzip
import io
import json
import logging
import sys
import tempfile
import zipfile
from pathlib import Path

import atheris

# The compiled clocks must keep their own bytecode.
with atheris.instrument_imports(include=["service.ingest"], exclude=["service.ingest.clocks"]):
    from fuzz.targets import TARGETS

from tests.cases.check import FILES, cases_of
from tests.service.ingest.formats.samples import MESSAGES
from tests.service.ingest.formats.test_tables import DANISH, TABLE, VARIANTS
from tests.service.ingest.test_router import LINES
from tests.service.ingest.test_stations import AIRCRAFT, aid

FOUND = Path(__file__).parent / "found"


def seeds() -> list[bytes]:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("a.csv", TABLE)
        archive.writestr("b.gz", gzip.compress(DANISH.encode()))
    log = "\n".join(LINES)
    unsummed = ["*??".join(part[2 * bool(at) :] for at, part in enumerate(text.split("*"))) for text in (log, *LINES)]
    texts = [*unsummed, DANISH, packed.getvalue(), *VARIANTS.values()]
    texts += [json.dumps(message) for messages in MESSAGES.values() for message in messages]
    texts += [json.dumps(messages, indent=1) for messages in MESSAGES.values()]
    texts += [(FILES / name).read_bytes()[:3000] for name in cases_of("input")]
    texts += [line[:-2] + "??" for line in (aid(off=True), AIRCRAFT)]
    texts += ["mqtts://127.0.0.1:1/ais/#?topic=a&ca=b", "aisstream+ws://[::1]?box=1,2,3,4"]
    return [text if isinstance(text, bytes) else text.encode() for text in texts]


with tempfile.TemporaryDirectory() as corpus:
    target, *options = sys.argv[1:]
    for number, seed in enumerate(seeds()):
        Path(corpus, str(number)).write_bytes(seed)
    logging.disable()
    FOUND.mkdir(exist_ok=True)
    TARGETS["record"](LINES[0].encode())  # compile before libFuzzer starts timing
    atheris.Setup([sys.argv[0], corpus, f"-artifact_prefix={FOUND}/", "-timeout=20", *options], TARGETS[target])
    atheris.Fuzz()

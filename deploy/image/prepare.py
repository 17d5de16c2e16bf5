"""Compiles the kernels and unpacks the land while the image is built, and writes the compose demo's files."""

import shutil
import sys
import tempfile
from pathlib import Path

from detectors.core.settings import Settings
from service.demo.model import demo_model
from service.demo.traffic import OPENS, demo_day, identities
from service.land.world import prepare_land
from service.offline.models import load_model
from service.stream.runtime import load_kernels

LEAD_IN_S = 600.0

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
with tempfile.TemporaryDirectory() as scratch:
    shutil.copy(demo_model(Path(scratch), lambda *_: None), folder / "new-york.model")
load_kernels(Settings(), load_model(folder / "new-york.model"))
prepare_land()

begins = OPENS - LEAD_IN_S
messages = [*identities(begins), *(message for message in demo_day() if message[0] >= begins)]
(folder / "new-york.nmea").write_bytes(b"".join(lines for _, lines in messages))

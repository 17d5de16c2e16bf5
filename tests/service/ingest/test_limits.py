import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from schemas.errors import UnusableInput
from service.ingest.limits import MAX_ZIP_MEMBERS
from tests.service.ingest.traffic import read


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_input_beyond_each_limit_is_handled_under_a_cap_on_memory_and_time(tmp_path):
    command = [sys.executable, "-m", "tests.service.ingest.at_the_limits", str(tmp_path)]
    # Arrow's own allocator reserves a gigabyte at the start, which the cap would not count.
    environment = os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system"}
    result = subprocess.run(command, env=environment, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert len(result.stdout.split()) == 10


def test_a_zip_of_too_many_files_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "many.zip", "w") as archive:
        for member in range(MAX_ZIP_MEMBERS + 1):
            archive.writestr(str(member), "x")
    with pytest.raises(UnusableInput, match="holds 1,001 files"):
        read(tmp_path / "many.zip")

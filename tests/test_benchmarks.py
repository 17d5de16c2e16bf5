import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted(".".join(path.relative_to(ROOT).with_suffix("").parts) for path in ROOT.glob("benchmarks/**/[!_]*.py"))


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_benchmark_imports(script):
    importlib.import_module(script)

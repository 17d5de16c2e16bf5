"""`wakewatch doctor`."""

import asyncio
from collections import Counter

import typer

from service.cli.options import Config, ModelFile
from service.cli.stream_options import DataDir


def doctor(model: ModelFile = None, data_dir: DataDir = None, config: Config = None) -> None:
    """Check a deployment, with the service's own settings, and say what to mend. Exits with 1 if it finds a fault."""
    from service.config import load_settings
    from service.doctor.examination import examine

    findings = asyncio.run(examine(load_settings(config, model=model, data_dir=data_dir)))
    grades = Counter(finding.grade for finding in findings)
    print(*findings, sep="\n")
    print(f"\nFaults: {grades['fault']}. Warnings: {grades['warning']}. Not checked: {grades['unknown']}.")
    raise typer.Exit(1 if grades["fault"] else 0)

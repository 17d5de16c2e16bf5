"""`wakewatch export`."""

import asyncio
import sys
from pathlib import Path
from typing import Annotated

import typer

from service.cli.options import Config
from service.cli.stream_options import DataDir


def export(
    out: Annotated[Path, typer.Option(help="The model file to write.")],
    model: Annotated[Path | None, typer.Option(help="The model that the service runs with, if any.")] = None,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Write a service's model, with all that it has learned since, to a new model file."""
    from service.config import load_settings
    from service.offline.models import save_model
    from service.stream.export import learned_model

    save_model(asyncio.run(learned_model(load_settings(config, model=model, data_dir=data_dir))), out)
    print(f"Wrote {out} ({out.stat().st_size / 1e6:.1f} MB).", file=sys.stderr)

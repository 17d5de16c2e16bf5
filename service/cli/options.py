"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="NMEA, CSV or JSON Lines; - is stdin.")]
Config = Annotated[Path | None, typer.Option(envvar="WAKEWATCH_CONFIG", help="A TOML file of settings.")]
Timezone = Annotated[str | None, typer.Option(help="The zone of times that state none. Default: UTC.")]
ModelFile = Annotated[Path | None, typer.Option("--model", help="A model file from `wakewatch train`.")]
AlertBudget = Annotated[
    float | None,
    typer.Option(help="Warnings and alarms per 1,000 vessel-hours under way. Default: the model's, or 5."),
]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Charts = Annotated[
    list[Path] | None,
    typer.Option("--chart", metavar="PATH", help="Nautical charts: a file, a folder or a zip. Repeatable."),
]

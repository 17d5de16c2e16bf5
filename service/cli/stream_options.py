"""Options of the commands that work on a stream."""

from pathlib import Path
from typing import Annotated

import typer

DataDir = Annotated[
    Path | None, typer.Option(help="Where the embedded Redis keeps its files. Default: wakewatch-data.")
]
Speed = Annotated[float | None, typer.Option(help="Replay a file this many times as fast as it was recorded.")]
FeedName = Annotated[str | None, typer.Option(help="The feed's name. Sources that run at once need different ones.")]

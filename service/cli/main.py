"""The entry point. Each command imports its heavy dependencies itself, so that `--help` is quick."""

import gc
import io
import logging
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from schemas.errors import UnusableInput
from service.cli.decode import decode
from service.cli.demo import demo
from service.cli.doctor import doctor
from service.cli.evaluate import evaluate
from service.cli.export import export
from service.cli.feed import feed
from service.cli.help import PlainCommand
from service.cli.scan import scan
from service.cli.serve import serve
from service.cli.train import train

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Imports and batches make many objects, and the collector would walk the whole heap again and again."""

app = typer.Typer(add_completion=False, rich_markup_mode=None, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (scan, decode, train, evaluate, serve, feed, doctor, export, demo):
    app.command(cls=PlainCommand, short_help=(command.__doc__ or "").partition("\n")[0].split(". ")[0])(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"wakewatch {version('wakewatch')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Anomaly detection on AIS for Vessel Traffic Services."""


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # JSON is UTF-8, whatever the locale
    logging.basicConfig(format="%(message)s")
    logging.getLogger("wakewatch").setLevel(logging.INFO)
    try:
        app(prog_name="wakewatch")
    except UnusableInput as error:
        print(f"wakewatch: {' '.join(str(error).splitlines())}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Keep the flush at exit quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

"""`wakewatch demo`."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from schemas.errors import UnusableInput
from service.cli.options import Config
from service.cli.terminal import progress, say
from service.config import load_settings

USUAL_SPEED, MAX_SPEED = 20, 100_000


def demo(
    port: Annotated[int | None, typer.Option(help="Of the console. Default: 8000.")] = None,
    speed: Annotated[float, typer.Option(help="Times faster than real time.")] = USUAL_SPEED,
    config: Config = None,
) -> None:
    """Show the console on real New York traffic, with a few staged incidents."""
    settings = load_settings(config, api={"port": port})
    if not 0 < speed <= MAX_SPEED:
        raise UnusableInput(f"--speed must be above 0, and {MAX_SPEED} at most")

    from service.api.access import check_exposure
    from service.api.server import listen
    from service.cli.running import run_until_stopped
    from service.demo.model import demo_model
    from service.demo.replay import demo_settings, paced
    from service.demo.traffic import demo_day
    from service.offline.models import load_model
    from service.stream.local import serve_locally
    from service.stream.runtime import load_kernels

    check_exposure(settings.api)
    listen(settings.api).close()  # a busy port is refused before the wait, not after it
    with tempfile.TemporaryDirectory(prefix="wakewatch-demo-") as scratch:
        with progress() as tell:
            model = demo_model(
                Path(scratch), lambda step, share: tell(f"Learning the week before, once: {step}", share)
            )
        settings = demo_settings(settings, model, Path(scratch))
        load_kernels(settings, load_model(model))  # before the replay's clock starts
        messages = demo_day()
        say(f"Replaying New York harbour on 8 December 2020 at {speed:g} times real speed. Ctrl+C stops it.")
        run_until_stopped(lambda stop: serve_locally(settings, paced(messages, speed), stop))

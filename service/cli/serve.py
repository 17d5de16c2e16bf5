"""`wakewatch serve`."""

from typing import Annotated

import typer

from schemas.errors import UnusableInput
from service.cli.input_options import SOURCES, Columns, DateOrder, input_flags
from service.cli.options import AlertBudget, Charts, Config, ModelFile, Timezone
from service.cli.stream_options import DataDir, FeedName, Speed

ROLES = ("router", "vessels", "areas", "api")


def serve(
    role: Annotated[
        list[str] | None, typer.Option(help=f"Some of {','.join(ROLES)}, separated by commas. Default: all.")
    ] = None,
    source: Annotated[list[str] | None, typer.Option(help=f"Run with no Kafka. {SOURCES}")] = None,
    model: ModelFile = None,
    port: Annotated[
        int | None, typer.Option(help="Of the API. Default: 8000. Without the api role, it serves probes and metrics.")
    ] = None,
    data_dir: DataDir = None,
    speed: Speed = None,
    name: FeedName = None,
    again: Annotated[
        bool, typer.Option("--again", help="Forget earlier replays, and read the file from its start.")
    ] = False,
    timezone: Timezone = None,
    column: Columns = None,
    date_order: DateOrder = None,
    alert_budget: AlertBudget = None,
    chart: Charts = None,
    config: Config = None,
) -> None:
    """Run the service: on Kafka and Redis, or by itself on its own sources."""
    from service.cli.running import run_until_stopped
    from service.config import load_settings

    roles = _roles(role)
    if not source and (speed is not None or name is not None or again):
        raise UnusableInput("--speed, --name and --again need --source")
    if source and roles != set(ROLES):
        raise UnusableInput("--source runs every role in one process, so leave out --role")
    flags = {"model": model, "data_dir": data_dir, "timezone": timezone, "alert_budget": alert_budget}
    settings = load_settings(
        config, chart=chart or None, **flags, api={"port": port}, input=input_flags(column, date_order)
    )
    if "api" in roles:
        from service.api.access import check_exposure

        check_exposure(settings.api)
    if not source:
        from service.stream.kafka.service import serve_on_kafka

        run_until_stopped(lambda stop: serve_on_kafka(settings, roles, stop))
    else:
        from service.stream.local import serve_source

        run_until_stopped(lambda stop: serve_source(settings, source, stop, speed=speed, name=name, again=again))


def _roles(options: list[str] | None) -> set[str]:
    roles = {word.strip() for option in options or ROLES for word in option.split(",")}
    if unknown := sorted(roles - set(ROLES)):
        raise UnusableInput(f"unknown role {unknown[0]!r}; choose among {', '.join(ROLES)}")
    return roles

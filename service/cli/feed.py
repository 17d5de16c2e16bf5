"""`wakewatch feed`."""

from typing import Annotated

import typer

from service.cli.input_options import SOURCES, Columns, DateOrder, input_flags
from service.cli.options import Config, Timezone
from service.cli.stream_options import FeedName, Speed


def feed(
    source: Annotated[list[str], typer.Argument(help=SOURCES)],
    speed: Speed = None,
    name: FeedName = None,
    port: Annotated[int | None, typer.Option(help="Serve /healthz, /readyz and /metrics on this port.")] = None,
    timezone: Timezone = None,
    column: Columns = None,
    date_order: DateOrder = None,
    config: Config = None,
) -> None:
    """Publish AIS on Kafka's raw topic. A file goes at full speed unless --speed is given."""
    from service.cli.running import run_until_stopped
    from service.config import load_input_settings
    from service.ingest.sources import open_source
    from service.stream.kafka.feeding import feed_kafka

    settings = load_input_settings(config, timezone=timezone, api={"port": port}, input=input_flags(column, date_order))
    records = open_source(source, settings, speed=speed, name=name)
    run_until_stopped(lambda stop: feed_kafka(settings, records, stop, with_probes=port is not None))

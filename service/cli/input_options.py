"""Options of the commands that read tables."""

from typing import Annotated, Any, get_args

import typer

from schemas.errors import UnusableInput
from schemas.settings.ingest import Column

SOURCES = (
    "A file, - for stdin, or one or more URLs: tcp, tls, tcp-listen, udp, ws, wss, mqtt, mqtts, aisstream+wss, "
    "signalk+ws or digitraffic+wss, as in tcp://HOST:PORT."
)
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="FIELD=NAME", help="A table's column with an unusual name, such as time=Zeit."),
]
DateOrder = Annotated[
    str | None, typer.Option(metavar="day-first|month-first", help="How to read a date such as 01/02/2024.")
]


def input_flags(columns: list[str] | None, date_order: str | None) -> dict[str, Any]:
    """For `load_settings(input=...)`."""
    chosen = {}
    for column in columns or []:
        field, _, name = column.partition("=")
        if field not in get_args(Column) or not name:
            raise UnusableInput(f"--column takes FIELD=NAME, where FIELD is one of {', '.join(get_args(Column))}")
        chosen[field] = name
    return {"columns": chosen, "date_order": date_order}

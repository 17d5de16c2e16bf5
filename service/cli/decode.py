"""`wakewatch decode`."""

import contextlib
import sys

from service.cli.input_options import Columns, DateOrder, input_flags
from service.cli.options import Config, Files, Timezone
from service.cli.terminal import progress


def decode(
    files: Files, timezone: Timezone = None, column: Columns = None, date_order: DateOrder = None, config: Config = None
) -> None:
    """Print the accepted position reports as JSON Lines."""
    from service.config import load_input_settings
    from service.ingest.counts import ReadCounts
    from service.ingest.positions import write_positions
    from service.ingest.recordings import Recordings

    settings = load_input_settings(config, timezone=timezone, input=input_flags(column, date_order))
    counts = ReadCounts()
    # In a terminal the positions themselves show the progress, and a log of a pipe needs none.
    bar = progress() if sys.stderr.isatty() and not sys.stdout.isatty() else contextlib.nullcontext(counts.on_progress)
    with bar as counts.on_progress, Recordings(settings, counts, untimed=True) as recordings:
        for lines in write_positions(recordings.messages(recordings.open(files))):
            sys.stdout.write(lines)
            sys.stdout.flush()
            counts.on_progress("Decoding", counts.share_done)
    rejected = f"{counts.rejected.total():,} rejected" + (f" ({counts.causes()})" if counts.rejected else "")
    print(
        f"{counts.lines:,} lines: {counts.positions:,} positions, {counts.skipped:,} skipped, {rejected}",
        file=sys.stderr,
    )

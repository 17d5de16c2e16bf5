"""`wakewatch train`."""

from pathlib import Path
from typing import Annotated

import typer

from service.cli.input_options import Columns, DateOrder, input_flags
from service.cli.options import AlertBudget, Charts, Config, Files, Seed, Timezone
from service.cli.terminal import check_writable, progress, say
from service.config import load_settings


def train(
    files: Files,
    out: Annotated[Path, typer.Option(help="The model file to write.")],
    alert_budget: AlertBudget = None,
    seed: Seed = 0,
    timezone: Timezone = None,
    column: Columns = None,
    date_order: DateOrder = None,
    chart: Charts = None,
    config: Config = None,
) -> None:
    """Learn an area's normal traffic into one model file."""
    settings = load_settings(
        config, chart=chart or None, timezone=timezone, input=input_flags(column, date_order), alert_budget=alert_budget
    )
    check_writable(out, files)

    from service.offline import training
    from service.offline.models import save_model

    with progress() as tell:
        model = training.train(files, settings, tell, seed)
    save_model(model, out)
    for finding in model.about["findings"]:
        print(finding)
    say(f"Wrote {out} ({out.stat().st_size / 1e6:.1f} MB)")

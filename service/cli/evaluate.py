"""`wakewatch evaluate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from schemas.errors import UnusableInput
from service.cli.input_options import Columns, DateOrder, input_flags
from service.cli.options import AlertBudget, Config, Files, ModelFile, Seed, Timezone
from service.cli.terminal import check_writable, progress
from service.config import load_settings

MAX_REPORTS = 10_000_000


def evaluate(
    files: Files,
    model: ModelFile = None,
    count: Annotated[int, typer.Option(min=1, help="Incidents to stage of each kind, if the traffic has room.")] = 50,
    json: Annotated[Path | None, typer.Option(help="Write the results, with every trial, as JSON.")] = None,
    html: Annotated[Path | None, typer.Option(help="Write a self-contained report with plots.")] = None,
    alert_budget: AlertBudget = None,
    seed: Seed = 0,
    timezone: Timezone = None,
    column: Columns = None,
    date_order: DateOrder = None,
    config: Config = None,
) -> None:
    """Stage incidents in your own traffic, and report detection, delay and alert load."""
    settings = load_settings(
        config, model=model, timezone=timezone, input=input_flags(column, date_order), alert_budget=alert_budget
    )
    check_writable(json, files)
    check_writable(html, files)

    from detectors.stages.sightings import join_rows
    from schemas.reports import blank_reports
    from service.ingest.files import read_reports
    from service.offline import evaluation, evaluation_report
    from service.offline.models import load_model
    from service.offline.staging.incidents import CASES

    knowledge, batches, feed_alerts, done = load_model(settings.model), [blank_reports(0)], [], 0
    with progress() as tell:

        def on_trials(incidents: object, trials: Sequence[object]) -> None:
            nonlocal done
            done += len(trials)
            tell("Staging incidents", done / (count * len(CASES)))

        tell("Scanning the untouched traffic", 0.0)
        for routed in read_reports(files, settings):
            batches.append(routed.reports)
            feed_alerts += routed.alerts
            if sum(map(len, batches)) > MAX_REPORTS:
                raise UnusableInput(f"evaluate holds its traffic in memory: give it under {MAX_REPORTS:,} reports")
        baseline = evaluation.Baseline.run(join_rows(batches), settings, knowledge)
        baseline.alerts.extend(feed_alerts)
        result = evaluation.evaluate(baseline, settings, knowledge, count=count, seed=seed, on_trials=on_trials)

    print(evaluation_report.as_text(result))
    if json:
        _write(json, result.model_dump_json(indent=1))
    if html:
        _write(html, evaluation_report.as_html(result, baseline.fixes))


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text + "\n", encoding="utf-8")
    except OSError as error:
        raise UnusableInput(f"cannot write {path}: {error.strerror}") from None

"""`wakewatch evaluate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from schemas.errors import UnusableInput
from service.cli.input_options import Columns, DateOrder, input_flags
from service.cli.options import AlertBudget, Charts, Config, Files, ModelFile, Seed, Timezone
from service.cli.terminal import check_writable, progress, say
from service.config import load_settings

MAX_REPORTS = 10_000_000


def evaluate(
    files: Files,
    model: ModelFile = None,
    earlier: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Earlier traffic, which shows where the lanes are. Repeatable. Default: the other vessels in FILE.",
        ),
    ] = None,
    count: Annotated[int, typer.Option(min=1, help="Incidents to stage of each kind, if the traffic has room.")] = 50,
    json: Annotated[Path | None, typer.Option(help="Write the results, with every trial, as JSON.")] = None,
    html: Annotated[Path | None, typer.Option(help="Write a self-contained report with plots.")] = None,
    alert_budget: AlertBudget = None,
    seed: Seed = 0,
    timezone: Timezone = None,
    column: Columns = None,
    date_order: DateOrder = None,
    chart: Charts = None,
    config: Config = None,
) -> None:
    """Stage incidents in your own traffic, and report detection, delay and alert load."""
    settings = load_settings(
        config,
        chart=chart or None,
        model=model,
        timezone=timezone,
        input=input_flags(column, date_order),
        alert_budget=alert_budget,
    )
    check_writable(json, [*files, *(earlier or ())])
    check_writable(html, [*files, *(earlier or ())])

    from detectors.core.knowledge import Knowledge
    from detectors.stages.sightings import join_rows
    from schemas.alerts import Alert
    from schemas.reports import Rows, blank_reports
    from service.charts.coverage import Coverage
    from service.charts.folio import folio_for
    from service.ingest.files import read_reports
    from service.offline import evaluation, evaluation_report
    from service.offline.model_fit import FitWatch
    from service.offline.models import load_model
    from service.offline.staging.earlier import EarlierTracks
    from service.offline.staging.incidents import CASES, CHART_CASES

    def read(paths: Sequence[Path]) -> tuple[Rows, list[Alert]]:
        batches, feed_alerts = [blank_reports(0)], []
        for routed in read_reports(paths, settings):
            batches.append(routed.reports)
            feed_alerts += routed.alerts
            if sum(map(len, batches)) > MAX_REPORTS:
                raise UnusableInput(f"evaluate holds its traffic in memory: give it under {MAX_REPORTS:,} reports")
        return join_rows(batches), feed_alerts

    knowledge, tracks, done = load_model(settings.model), None, 0
    sea, coverage = folio_for(settings).chart, Coverage()
    with progress() as tell:

        def on_trials(incidents: object, trials: Sequence[object]) -> None:
            nonlocal done
            done += len(trials)
            tell("Staging incidents", done / (count * (len(CASES) + len(CHART_CASES) * bool(settings.chart))))

        if earlier:
            tell("Following the earlier tracks", 0.0)
            tracks = EarlierTracks(evaluation.Baseline.run(read(earlier)[0], settings, Knowledge()).fixes)
        tell("Scanning the untouched traffic", 0.0)
        reports, feed_alerts = read(files)
        FitWatch().note(knowledge, reports, enough=1)
        baseline = evaluation.Baseline.run(coverage.add(sea, reports), settings, knowledge)
        baseline.alerts.extend(feed_alerts)
        result = evaluation.evaluate(
            baseline, settings, knowledge, earlier=tracks, count=count, seed=seed, on_trials=on_trials
        )

    if covered := coverage.summary():
        say(covered)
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

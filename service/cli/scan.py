"""`wakewatch scan`."""

import sys
from collections import Counter

from service.cli.input_options import Columns, DateOrder, input_flags
from service.cli.options import AlertBudget, Charts, Config, Files, ModelFile, Timezone
from service.cli.terminal import progress, say, tallied
from service.config import load_settings


def scan(
    files: Files,
    model: ModelFile = None,
    alert_budget: AlertBudget = None,
    timezone: Timezone = None,
    column: Columns = None,
    date_order: DateOrder = None,
    chart: Charts = None,
    config: Config = None,
) -> None:
    """Run every detector over recorded traffic. Alert events go to stdout as JSON Lines."""
    settings = load_settings(
        config,
        chart=chart or None,
        model=model,
        alert_budget=alert_budget,
        timezone=timezone,
        input=input_flags(column, date_order),
    )

    from service.charts.coverage import Coverage
    from service.ingest.counts import ReadCounts
    from service.ingest.files import read_reports
    from service.offline.model_fit import FitWatch
    from service.offline.models import load_model
    from service.offline.pipeline import Pipeline

    pipeline, counts = Pipeline(settings, load_model(settings.model)), ReadCounts()
    latest, fit, coverage = {}, FitWatch(), Coverage()
    with progress() as tell:
        counts.on_progress = tell
        for routed in read_reports(files, settings, counts):
            fit.note(pipeline.knowledge, routed.reports, enough=1)
            for alert in sorted(routed.alerts + pipeline.process(routed.reports), key=lambda alert: alert.time):
                sys.stdout.write(alert.model_dump_json() + "\n")
                latest[alert.id] = (alert.kind.value, alert.severity.value, alert.state.value)
            sys.stdout.flush()
            coverage.add(pipeline.vessels.chart, routed.reports)
            tell("Scanning", counts.share_done)

    vessels, hours = pipeline.vessels, pipeline.vessels.under_way_s / 3600.0
    read = f"{counts.lines:,} lines, {counts.positions:,} positions"
    say(f"{read}, {len(vessels.fleet):,} vessels, {hours:,.1f} h under way")
    if covered := coverage.summary():
        say(covered)
    warnings = Counter(kind for kind, severity, _ in latest.values() if severity != "info")
    notes = Counter(kind for kind, severity, _ in latest.values() if severity == "info")
    for title, counted in (
        ("Rejected lines", counts.rejected),
        ("Positions set aside", vessels.dropped),
        ("Info", notes),
    ):
        if counted.total():
            say(f"{title}: {tallied(counted)}")
    say(f"Warnings and alarms: {tallied(warnings) or 'none'}")
    if still_open := sum(state != "cleared" for _, _, state in latest.values()):
        say(f"Still open when the recording ends: {still_open}")

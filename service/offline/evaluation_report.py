"""Shows an evaluation as a table of text, or as one HTML page that needs no other file."""

from collections.abc import Mapping, Sequence
from html import escape

from detectors.alerts import wording
from schemas.alerts import Kind
from schemas.evaluation import CaseResult, Evaluation
from schemas.reports import Rows
from service.offline import evaluation_plots

MAX_ALERTS_DRAWN = 60
_HEADINGS = (
    "Case",
    "Staged",
    "Warned",
    "Rate",
    "95% interval",
    "Median delay",
    "Alerts each",
    "Plain rules",
    "Their delay",
)
_NOTICE_HEADINGS = ("Ends in contact", "With 2 min to give", "Warned 2 min ahead", "Rate", "Median notice")
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; color: #1b2733 }
table { border-collapse: collapse; margin-bottom: 1.2rem }
th, td { padding: .25rem .9rem; text-align: right; border-bottom: 1px solid #d5dbe1 }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
.grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(18rem, 1fr)); gap: 1.2rem }
figure { margin: 0 } figcaption { font-size: 13px } svg { max-width: 100%; font-size: 11px } svg text { fill: #1b2733 }
"""


Table = Sequence[tuple[str, ...]]
"""Its first row is the headings."""


def as_text(result: Evaluation) -> str:
    return "\n\n".join([*map(_text_table, _tables(result)), "\n".join(_sentences(result))])


def _tables(result: Evaluation) -> list[Table]:
    detection = [_HEADINGS, *map(_cells, result.cases)]
    with_contact = {trial.case for trial in result.trials if trial.possible_notice_s is not None}
    notices = [_notice_cells(case) for case in result.cases if case.case in with_contact]
    return [detection, [_NOTICE_HEADINGS, *notices]] if notices else [detection]


def _text_table(rows: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = [
        "  ".join(
            [row[0].ljust(widths[0]), *(cell.rjust(width) for cell, width in zip(row[1:], widths[1:], strict=True))]
        )
        for row in rows
    ]
    return "\n".join(table)


def _html_table(rows: Table) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in rows[0])
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows[1:])
    return f"<table><tr>{head}</tr>{body}</table>"


def as_html(result: Evaluation, fixes: Rows) -> str:
    by_size = [
        _figure(evaluation_plots.delay_by_size(case, result.trials), _label(case))
        for case in result.cases
        if case.staged
    ]
    alerts = [
        _figure(
            evaluation_plots.alert_on_track(alert, fixes),
            f"{alert.time:%Y-%m-%d %H:%M} UTC, {alert.name or alert.mmsi or 'area'}, {alert.kind}: {alert.summary}",
        )
        for alert in result.real_alerts[:MAX_ALERTS_DRAWN]
    ]
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Wakewatch evaluation</title><style>{_STYLE}</style>
<h1>Wakewatch evaluation</h1>
{"".join(f"<p>{escape(sentence)}</p>" for sentence in _sentences(result))}
<h2>Staged incidents</h2>
{"".join(map(_html_table, _tables(result)))}
<p>{evaluation_plots.rates(result.cases)}</p>
<h2>Delay by size</h2>
<p>A dot is a warning. A cross, on the top line, is a trial that raised none.</p>
<div class="grid">{"".join(by_size)}</div>
<h2>Alerts on the untouched traffic</h2>
<p>{len(alerts)} of {len(result.real_alerts)}. The ring marks the alert, the solid line the half hour before it, the
dashed line the half hour after, and grey other traffic.</p>
<div class="grid">{"".join(alerts)}</div>
</html>"""


def _figure(drawing: str, caption: str) -> str:
    return f"<figure>{drawing}<figcaption>{escape(caption)}</figcaption></figure>"


def _label(case: CaseResult) -> str:
    return f"{case.case} (harmless)" if case.harmless else case.case


def _cells(case: CaseResult) -> tuple[str, ...]:
    return (
        _label(case),
        str(case.staged),
        str(case.flagged),
        "-" if case.rate is None else f"{case.rate:.0%}",
        "-" if case.rate is None else f"{case.rate_low:.0%} to {case.rate_high:.0%}",
        "-" if case.median_delay_s is None else wording.duration(case.median_delay_s),
        "-" if case.alerts_per_flagged is None else f"{case.alerts_per_flagged:.2f}",
        "-" if case.plain_rate is None else f"{case.plain_rate:.0%}",
        "-" if case.plain_median_delay_s is None else wording.duration(case.plain_median_delay_s),
    )


def _notice_cells(case: CaseResult) -> tuple[str, ...]:
    return (
        case.case,
        str(case.foreseeable),
        str(case.warned_in_time),
        "-" if case.in_time_rate is None else f"{case.in_time_rate:.0%}",
        "-" if case.median_notice_s is None else wording.duration(case.median_notice_s),
    )


def _counts(by_kind: Mapping[Kind, int]) -> str:
    return ", ".join(f"{count} {kind}" for kind, count in by_kind.items())


def _sentences(result: Evaluation) -> list[str]:
    load = result.load
    sentences = [f"Untouched traffic: {load.alerts} warnings and alarms in {load.hours_under_way:,.0f} h under way."]
    if load.per_1000_hours is not None:
        sentences.append(
            f"Alert load: {load.per_1000_hours:.1f} per 1,000 vessel-hours (95% interval {load.per_1000_hours_low:.1f} "
            f"to {load.per_1000_hours_high:.1f}), against a budget of {result.alert_budget:g}."
        )
    if load.by_kind:
        sentences.append(f"By kind: {_counts(load.by_kind)}.")
    if load.outside_budget:
        sentences.append(f"Not counted, since the budget does not govern them: {_counts(load.outside_budget)}.")
    if (plain := result.plain_load) and plain.per_1000_hours is not None:
        sentences.append(
            f"Two plain rules (off the earlier tracks, stopped short) would give {plain.alerts} warnings: "
            f"{plain.per_1000_hours:.1f} per 1,000 vessel-hours."
        )
    if result.trials and (absent := [case.case for case in result.cases if not case.staged]):
        sentences.append(f"This traffic has no ship or lane that suits: {', '.join(absent)}.")
    if not result.trials:
        sentences.append("Nothing was staged: that needs a cargo, tanker or passenger ship under way for half an hour.")
    elif not result.ships_have_types:
        sentences.append("The data gives no ship types, so incidents were staged on vessels of every kind.")
    return sentences

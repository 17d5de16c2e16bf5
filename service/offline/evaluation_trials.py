"""Runs planned incidents through the detectors, faithfully or quickly, and judges the alerts."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from detectors.alerts.episodes import utc
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.stages.sightings import take_rows
from schemas.alerts import Alert, Kind, Severity, State
from schemas.evaluation import Trial
from schemas.reports import IDENTITY, RECEIVER_TICK, Rows
from service.offline.pipeline import Pipeline
from service.offline.staging.case import Incident, partner_of
from service.offline.staging.rounds import by_vessel, in_order, pack, traffic_with

HISTORY_S = 3 * 3600.0
"""How much of a ship's voyage before the onset a quick run keeps."""
OVERRUN_S = 1800.0
"""A run goes on after its last incident, because the area stage decides some alerts in arrears."""


def warnings_in(alerts: Sequence[Alert]) -> list[Alert]:
    return [alert for alert in alerts if alert.severity != Severity.INFO and alert.state != State.CLEARED]


def run_in_traffic(
    reports: Rows, real_alerts: Sequence[Alert], incidents: Sequence[Incident], settings: Settings, model: Knowledge
) -> list[Trial]:
    """One round, among all the other ships. `real_alerts` are those of the untouched `reports`."""
    traffic = traffic_with(reports, incidents)
    traffic = traffic[: np.searchsorted(traffic["time"], max(each.end for each in incidents) + OVERRUN_S)]
    staged, real = _by_ship(Pipeline(settings, model).process(traffic)), _by_ship(real_alerts)
    return [judge(incident, _about(incident, staged), _about(incident, real)) for incident in incidents]


def _about(incident: Incident, by_ship: defaultdict[int, list[Alert]]) -> list[Alert]:
    if not incident.case.of_area:
        return by_ship[incident.mmsi]
    rewritten = np.unique(incident.staged.reports["mmsi"]).tolist()
    of_area = [alert for alert in by_ship[0] if alert.kind in incident.case.kinds]
    return of_area + [alert for mmsi in rewritten for alert in by_ship[mmsi]]


def run_quickly(reports: Rows, incidents: Sequence[Incident], settings: Settings, model: Knowledge) -> list[Trial]:
    """A trial for each incident, in their order, with learning frozen and no ships but the staged ones.

    All go in one pass, each under an invented MMSI. An area case needs the other ships, and takes a pass of its own.
    Collisions go in rounds, since copies of one ship would meet each other's partners.
    """
    settings = settings.model_copy(update={"learning": settings.learning.model_copy(update={"frozen": True})})
    # Separate trials must not add up to one interference.
    apart = settings.model_copy(
        update={"gnss_interference": settings.gnss_interference.model_copy(update={"enabled": False})}
    )
    # The first three digits stay, since they tell the flag and the kind of station.
    aliases = [each.mmsi // 1_000_000 * 1_000_000 + 100_000 + number for number, each in enumerate(incidents)]
    of_ships = {alias: each for alias, each in zip(aliases, incidents, strict=True) if not each.case.of_area}
    alias_of = {id(each): alias for alias, each in of_ships.items()}
    lone = [each for each in of_ships.values() if each.staged.partner is None]
    staged: defaultdict[int, list[Alert]] = defaultdict(list)
    for together in (lone, *pack([each for each in of_ships.values() if each.staged.partner is not None])):
        traffic = _alone(reports, {alias_of[id(each)]: each for each in together}, untouched=False)
        staged |= _by_ship(Pipeline(apart, model).process(traffic))
    warned = {alias: each for alias, each in of_ships.items() if staged[alias]}
    real = _by_ship(Pipeline(apart, model).process(_alone(reports, warned, untouched=True)))
    real_alerts = Pipeline(settings, model).process(reports) if len(of_ships) < len(incidents) else []
    return [
        run_in_traffic(reports, real_alerts, [each], settings, model)[0]
        if each.case.of_area
        else judge(each, staged[alias], real[alias])
        for alias, each in zip(aliases, incidents, strict=True)
    ]


def judge(incident: Incident, warnings: Sequence[Alert], real_warnings: Sequence[Alert]) -> Trial:
    """Both lists are the ship's own, or in an area case those about the area and the vessels that it rewrote."""
    staged = incident.staged
    # What would have been raised anyway, or was open already, is neither a detection nor a harmless case's fault.
    anyway = {(alert.kind, alert.time) for alert in real_warnings}
    old = {alert.id for alert in warnings if alert.time.timestamp() < incident.onset}
    if incident.case.of_area:
        old |= {alert.id for alert in real_warnings}
    timed = [
        (alert.time.timestamp() - incident.onset, alert)
        for alert in warnings
        if (alert.kind, alert.time) not in anyway and alert.id not in old
    ]
    # Silence alone says nothing of what the ship did meanwhile, so gone_dark is no detection.
    telling = [(time, alert) for time, alert in timed if alert.kind != Kind.GONE_DARK]
    hits = [(time, alert) for time, alert in telling if staged.watch_from_s <= time <= staged.watch_until_s]
    hits = [(time, alert) for time, alert in hits if alert.kind in incident.case.kinds or not incident.case.kinds]
    first_s, contact_s = min((time for time, _ in hits), default=math.inf), staged.contact_s
    caused = {alert.id for time, alert in timed if time <= staged.watch_until_s}
    caused |= {alert.id for time, alert in telling if time <= staged.watch_until_s + staged.aftermath_s}
    return Trial(
        case=incident.case.name,
        mmsi=incident.mmsi,
        onset=utc(incident.onset),
        size=round(staged.size, 1),
        delay_s=round(first_s - staged.watch_from_s, 1) if hits else None,
        kinds=list(dict.fromkeys(alert.kind for _, alert in hits)),
        detectors=sorted({evidence.detector for _, alert in hits for evidence in alert.evidence}),
        alerts=len(caused),
        plain_delay_s=incident.plain_delay_s,
        possible_notice_s=None if contact_s is None else round(contact_s - staged.set_in_train_s, 1),
        notice_s=None if contact_s is None or first_s > contact_s else round(contact_s - first_s, 1),
    )


def _by_ship(alerts: Sequence[Alert]) -> defaultdict[int, list[Alert]]:
    """Warnings about one ship, and under 0 those about none. One about a pair counts only if the other was staged."""
    found = defaultdict(list)
    for alert in warnings_in(alerts):
        if not alert.other_mmsi or alert.other_mmsi == partner_of(alert.mmsi or 0):
            found[alert.mmsi or 0].append(alert)
    return found


def _alone(reports: Rows, incidents: Mapping[int, Incident], untouched: bool) -> Rows:
    """The ticks, and the hours around each incident under its invented MMSI."""
    identities = by_vessel(reports, reports["kind"] == IDENTITY, {each.mmsi for each in incidents.values()})
    parts = [take_rows(reports, np.flatnonzero(reports["kind"] >= RECEIVER_TICK))]
    for alias, incident in incidents.items():
        first, positions = incident.onset - HISTORY_S, incident.real if untouched else incident.reports()
        identity = identities.get(incident.mmsi, reports[:0])
        for rows, since in ((identity, -np.inf), (positions, first)):
            own = take_rows(rows, np.flatnonzero((rows["time"] >= since) & (rows["time"] <= incident.end)))
            own["mmsi"], own["time"] = alias, np.maximum(own["time"], first)
            parts.append(own)
        if not untouched:
            parts.append(incident.partner_reports(alias))
    return in_order(parts, max((each.end + OVERRUN_S for each in incidents.values()), default=-np.inf))

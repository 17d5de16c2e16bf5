"""Marks each fix with the kinds of alert that the zones mute there. It raises nothing itself."""

from detectors.core.compiled import kernel
from detectors.core.detector import Detector, Explanation, Step
from detectors.core.records import Table
from detectors.rules.zone_map import ZoneMap, holds, in_bounds, in_force, map_of, minutes_of
from detectors.tracking.fixes import Fix
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.settings.zones import ZoneSettings
from schemas.zones import Zone


def _muting(zones: tuple[Zone, ...]) -> list[int]:
    return [place for place, zone in enumerate(zones) if zone.mute]


@kernel
def _mark(fixes: Table[Fix], zones: ZoneMap, minutes: Rows) -> None:
    for row in range(len(fixes)):
        fix = fixes[row]
        if fix.slot < 0:
            continue
        for part in zones.parts:
            nearby = in_bounds(part, fix.lat, fix.lon)
            if nearby and in_force(zones, part.zone, fix, minutes, row) and holds(zones, part, fix.lat, fix.lon):
                fix.muted |= zones.rules[part.zone].muted


def _run(step: Step) -> None:
    if len((zone_map := map_of(step.section.zones, _muting)).parts):
        _mark(step.batch.fixes, zone_map, minutes_of(step))


DETECTOR = Detector(
    name="zone_muting",
    kind=Kind.ZONE_ENTRY,
    settings=ZoneSettings,
    section="zones",
    has_work=lambda section: bool(section.zones),
    turn=-3,
    run=_run,
    explain=lambda finding: Explanation(""),
)

"""GP-EVT as a detector: its entry in the registry, and its words."""

import math

import numpy as np

from detectors.alerts import wording
from detectors.core.detector import Detector, Explanation, Finding, Step
from detectors.gp_evt import verdict, watch
from detectors.gp_evt.fitting import hyperparameters_for
from detectors.gp_evt.novelty import bound_table
from detectors.gp_evt.settings import GpEvtSettings
from detectors.gp_evt.window import PREDICTION
from schemas.alerts import Kind


def _run(step: Step) -> None:
    settings = step.section
    watch.watch(
        step.batch.fixes,
        step.states,
        step.batch.places,
        step.batch.readings,
        hyperparameters_for(step.knowledge, step.settings),
        bound_table(settings.probability),
        np.zeros(1, PREDICTION),
        math.radians(settings.min_turn_deg),
        step.caution,
    )


def _explain(finding: Finding) -> Explanation:
    reading, fix = finding.reading, finding.fix
    extra, is_stop = reading["extra"], bool(reading["extra"][verdict.IS_STOP])
    turn_deg, speed = math.degrees(extra[verdict.TURN_RAD]), wording.speed(extra[verdict.FROM_MPS])
    if is_stop:
        summary = f"Slowed abruptly from {speed} to {wording.speed(fix['speed_mps'])}"
    else:
        summary = f"Turned {abs(turn_deg):.0f}° to {'starboard' if turn_deg > 0 else 'port'} at {speed}"
    summary += f" within {wording.duration(fix['time'] - reading['started'])}"
    summary += f", after {wording.duration(extra[verdict.STEADY_FOR_S])} on a steady course"
    if extra[verdict.IS_USUAL]:
        summary += "; others do so here too"
    details: dict[str, str | float | None] = {
        "manoeuvre": "stop" if is_stop else "turn",
        "turn_deg": round(turn_deg),
        "steady_s": round(extra[verdict.STEADY_FOR_S]),
    }
    return Explanation(summary, "kn" if is_stop else "degrees", details)


DETECTOR = Detector(
    name="gp_evt",
    kind=Kind.ABRUPT_MANOEUVRE,
    settings=GpEvtSettings,
    state=watch.STATE,
    run=_run,
    explain=_explain,
)

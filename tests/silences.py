"""Voyages with gaps in them, ships that follow an Ornstein-Uhlenbeck process, and traffic to learn from."""

import numpy as np
from scipy import linalg

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.settings import Settings
from detectors.dark_gap.process import Axis
from detectors.stages.sightings import take_rows
from schemas.reports import POSITION, blank_reports
from schemas.settings.section import DetectorSection
from schemas.units import KNOT_MPS
from service.offline.pipeline import Pipeline
from tests.voyages import START, traffic

HOUR = 3600

# The paper's Table I.
FIRST_REGION = (Axis(5.89e-3, 2.83e-2, 5.8743), Axis(8.49e-4, 1.84e-2, -0.6320))
SECOND_REGION = (Axis(2.30e-4, 1.13e-2, 5.2931), Axis(4.19e-3, 2.23e-2, 0.0331))


def only(*names):
    """Settings that switch off every other detector."""
    sections = (name for name, field in Settings.model_fields.items() if isinstance(field.default, DetectorSection))
    return {name: {"enabled": False} for name in sections if name not in names}


def van_loan(axis, elapsed_s):
    """Φ, Ψ and C by matrix exponentials, over a step short enough for them and then by doubling."""
    doublings = max(0, int(np.ceil(np.log2(axis.reversion_per_s * elapsed_s))))
    drift = np.array([[0, 1, 0], [0, -axis.reversion_per_s, axis.reversion_per_s], [0, 0, 0]])
    block = np.block([[-drift, np.diag([0, axis.noise**2, 0])], [np.zeros((3, 3)), drift.T]])
    exponential = linalg.expm(block * elapsed_s / 2**doublings)
    transition = exponential[3:, 3:].T
    covariance = transition @ exponential[:3, 3:]
    for _ in range(doublings):
        transition, covariance = transition @ transition, transition @ covariance @ transition.T + covariance
    return transition[:2, :2], transition[:2, 2], covariance[:2, :2]


def ou_states(axis, means_mps, interval_s, random, paths=1):
    """By step, then position and velocity, then path. It starts in the steady state."""
    transition, control, covariance = van_loan(axis, interval_s)
    noise = np.linalg.cholesky(covariance) @ random.standard_normal((len(means_mps), 2, paths))
    states = np.zeros((len(means_mps) + 1, 2, paths))
    states[0, 1] = random.normal(means_mps[0], axis.noise / np.sqrt(2 * axis.reversion_per_s), paths)
    for step, mean in enumerate(means_mps):
        states[step + 1] = transition @ states[step] + control[:, None] * mean + noise[step]
    return states


def ou_voyage(region, legs, *, lat=-2.0, lon=-110.0, interval_s=120, seed=0):
    """Each leg is (hours, v₀ east and north or None for the region's own, whether the ship is heard)."""
    random, own = np.random.default_rng(seed), [axis.mean_mps for axis in region]
    steps = [round(hours * HOUR / interval_s) for hours, _, _ in legs]
    means = np.repeat([mean or own for _, mean, _ in legs], steps, axis=0)
    east, north = (ou_states(axis, means[:, n], interval_s, random)[1:, :, 0] for n, axis in enumerate(region))
    reports = blank_reports(len(means))
    reports["mmsi"], reports["message_type"], reports["time"] = 351000001, 1, START + interval_s * np.arange(len(means))
    reports["lat"] = lat + north[:, 0] / METRES_PER_DEGREE
    degrees = np.diff(east[:, 0], prepend=0) / np.cos(np.radians(reports["lat"])) / METRES_PER_DEGREE
    reports["lon"] = (lon + np.cumsum(degrees) + 180) % 360 - 180
    reports["sog_kn"] = (np.hypot(east[:, 1], north[:, 1]) / KNOT_MPS).round(1)
    reports["cog_deg"] = np.degrees(np.arctan2(east[:, 1], north[:, 1])).round(1) % 360
    return take_rows(reports, np.flatnonzero(np.repeat([heard for _, _, heard in legs], steps)))


def silenced(reports, from_s, until_s=np.inf):
    """Without the positions between two times after the voyage's start."""
    since = reports["time"] - reports["time"][0]
    return take_rows(reports, np.flatnonzero((reports["kind"] != POSITION) | (since <= from_s) | (since >= until_s)))


def learned_from(*voyages):
    pipeline = Pipeline(Settings(**only()))
    pipeline.process(traffic(*voyages))
    return pipeline.knowledge.after(pipeline.areas.unfinished_update())

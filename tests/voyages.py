"""Invented voyages, as report rows, and a way to run them through the pipeline."""

import numpy as np

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.settings import Settings
from detectors.stages.sightings import join_rows, take_rows
from schemas.reports import FEED_TICK, IDENTITY, RECEIVER_TICK, TICK_INTERVAL_S, blank_reports
from schemas.units import KNOT_MPS
from service.offline.pipeline import Pipeline

START = 1_600_000_200.0


def voyage(legs, *, mmsi=211000001, lat=55.0, lon=5.0, start=START, interval_s=10.0, ship_type=70, length_m=0, seed=0):
    """Each leg is (seconds, knots, degrees). Speed and course change over the first minute of a leg."""
    ends = np.cumsum([leg[0] for leg in legs])
    knots = np.ravel(np.column_stack([np.r_[0, np.minimum(ends[:-1] + 60, ends[1:])], ends]))
    seconds = np.arange(ends[-1] + 1.0)
    speed_kn = np.interp(seconds, knots, np.repeat([leg[1] for leg in legs], 2))
    course = np.interp(seconds, knots, np.repeat(np.unwrap(np.radians([leg[2] for leg in legs])), 2))
    degrees = speed_kn * KNOT_MPS / METRES_PER_DEGREE
    lats = lat + np.r_[0, np.cumsum(degrees * np.cos(course))[:-1]]
    lons = lon + np.r_[0, np.cumsum(degrees * np.sin(course) / np.cos(np.radians(lats)))[:-1]]
    at = np.r_[0, np.arange(0, len(seconds), interval_s)].astype(int)
    noise = np.random.default_rng([seed, mmsi]).normal(0, 2 / METRES_PER_DEGREE, (2, len(at)))
    reports = blank_reports(len(at))
    reports["mmsi"], reports["message_type"], reports["time"], reports["status"] = mmsi, 1, start + at, 0
    reports["lat"], reports["lon"] = lats[at] + noise[0], (lons[at] + noise[1] + 180) % 360 - 180
    reports["sog_kn"], reports["cog_deg"] = speed_kn[at].round(1), np.degrees(course[at]).round(1) % 360
    reports["heading_deg"] = np.degrees(course[at]).round() % 360
    identity = reports[:1]
    identity["kind"], identity["ship_type"], identity["length_m"] = IDENTITY, ship_type, length_m
    identity["name"] = f"SHIP {mmsi}"
    return reports


def traffic(*voyages, until=None):
    """The voyages in order of time, with the ticks of one receiver that works throughout."""
    times = np.concatenate([rows["time"] for rows in voyages])
    moments = np.arange(times.min(), (until or times.max()) + 1, TICK_INTERVAL_S)
    ticks = blank_reports(2 * len(moments))
    ticks["time"], ticks["kind"] = np.repeat(moments, 2), np.tile([RECEIVER_TICK, FEED_TICK], len(moments))
    reports = join_rows([*voyages, ticks])
    reports = take_rows(reports, np.argsort(reports["time"], kind="stable"))
    reports["sequence"] = np.arange(len(reports))
    return reports


def alerts_for(reports, knowledge=None, **settings):
    return Pipeline(Settings(**settings), knowledge).process(reports)


def fixes_for(reports, **settings):
    fixes = join_rows([step.vessels.fixes for step in Pipeline(Settings(**settings)).steps(reports)])
    return fixes[fixes["slot"] >= 0]


def warnings_in(alerts):
    """The last event of each alert that asked for attention."""
    return list({alert.id: alert for alert in alerts if alert.severity != "info"}.values())

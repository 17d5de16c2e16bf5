"""An invented harbour with a rhythm: two one-way lanes that never sleep, a ferry route by day, and moored ships."""

import functools

import numpy as np

from benchmarks.pattern.traffic import alone, model_of
from tests.voyages import traffic, voyage

HOUR = 3600.0
MONDAY = 1_600_041_600.0
THURSDAY = MONDAY + 72 * HOUR
SETTINGS = alone()

# On the prime meridian, solar time is UTC.
NORTHBOUND = {"lat": 50.0, "lon": 0.0, "course": 0.0, "knots": 12.0}
SOUTHBOUND = {"lat": 50.13, "lon": 0.05, "course": 180.0, "knots": 12.0}
FERRY = {"lat": 50.05, "lon": -0.06, "course": 270.0, "knots": 15.0}


def ship(lane, start, mmsi, *, legs=None, ship_type=70, **changes):
    lane, random = lane | changes, np.random.default_rng(mmsi)
    legs = legs or [(2400, lane["knots"] * random.uniform(0.9, 1.1), lane["course"])]
    lat, lon = lane["lat"] + random.normal(0, 0.0008), lane["lon"] + random.normal(0, 0.0012)
    return voyage(legs, mmsi=mmsi, lat=lat, lon=lon, start=start, interval_s=60.0, ship_type=ship_type)


def ships(lane, start, end, every_s=600.0, series=0):
    starts = np.arange(start, end, every_s)
    first = 210_000_000 + 1_000_000 * series + 100_000 * int(lane["course"] // 90) + int(start // 600 % 50_000)
    jitter = np.random.default_rng(first).uniform(0, every_s, len(starts))
    return [ship(lane, round(time), first + number) for number, time in enumerate(starts + jitter)]


def moored(start, end):
    berths = [{"mmsi": 209_000_000 + berth, "lat": 50.0, "lon": 0.1 + 0.003 * berth} for berth in range(5)]
    return [voyage([(end - start, 0.0, 0.0)], start=start, interval_s=180.0, **berth) for berth in berths]


def lanes(start, end):
    return ships(NORTHBOUND, start - HOUR, end) + ships(SOUTHBOUND, start - HOUR, end)


def ferries(day):
    return ships(FERRY, day + 7 * HOUR, day + 18 * HOUR)


def scene(start, end, *voyages):
    """The voyages and the moored ships, between two times."""
    reports = traffic(*voyages, *moored(start, end), until=end)
    return reports[(reports["time"] <= end) & ((reports["time"] >= start) | (reports["kind"] == 1))]


@functools.cache
def history():
    days = [MONDAY + 24 * HOUR * day for day in range(3)]
    return scene(MONDAY, THURSDAY, *lanes(MONDAY, THURSDAY), *(ferry for day in days for ferry in ferries(day)))


@functools.cache
def model():
    return model_of(history(), SETTINGS)

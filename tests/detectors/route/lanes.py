"""An invented lane that runs north and then bends to the north-east."""

import functools

import numpy as np

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.stages.areas import learn_from
from detectors.stages.sightings import join_rows
from service.offline.pipeline import Pipeline
from tests.voyages import START, traffic, voyage

LANE = [(2400, 12, 0), (2400, 12, 50)]
TURNING_OFF = [(1200, 12, 0), (1500, 12, 300)]
LATER = START + 86_400


def fleet(legs, count, first_mmsi=244_000_000, start=START, headway_s=600, lon=5.0, **more):
    scatter = np.random.default_rng(0).normal(0, 0.0006, count)
    return [
        voyage(legs, mmsi=first_mmsi + number, start=start + headway_s * number, lon=lon + scatter[number], **more)
        for number in range(count)
    ]


def learned_from(*voyages):
    sightings = join_rows([step.vessels.sightings for step in Pipeline(Settings()).steps(traffic(*voyages))])
    return Knowledge(learn_from(sightings, Knowledge(), Settings()).tallies)


@functools.cache
def known_lane(lat=55.0, lon=5.0):
    return learned_from(*fleet(LANE, 20, lat=lat, lon=lon))

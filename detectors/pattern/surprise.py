"""How surprising a segment is where it lies: the mixture's likelihood of its way, speed and hour, given its position.

Conditioning on the position leaves out how busy the place is, and whether a vessel should be there at all.
"""

import math

from detectors.core.compiled import kernel
from detectors.core.records import F8, I8, Record
from detectors.pattern.gaussians import EAST, NORTH, RUN_EAST, RUN_NORTH, form
from detectors.pattern.mixture import ALL_DAY, REACH_SD, Mixture, components_near, position_on_plane
from detectors.pattern.segments import Segment, run_of

MAX_NATS = 12.0
VOUCHING_SD = 3.0
"""A component's vessels vouch for positions this near to its mean."""
WAY_WEIGHT = 1.5
"""A wrong way or hour counts this much more than a wrong speed, since ordinary ships often have cause to slow down."""


class Surprise(Record):
    """In nats. The way and the hour are weighted."""

    way: F8  # from the chance that any vessel here goes within 90° of this course
    speed: F8  # from the density of the logarithm of the speed among its peers, whichever way they go
    hour: F8  # from the likelihood in the present regime over that of the whole day
    usual_run_m: F8  # of its peers
    vessels: I8  # the sets of those behind the way, and behind the speed
    peers: I8


@kernel
def nats(likelihood: float) -> float:
    return min(MAX_NATS, -math.log(likelihood)) if likelihood > 0.0 else MAX_NATS


@kernel
def assess(mixture: Mixture, segment: Segment, is_ship: bool, surprise: Surprise) -> float:
    """Fills in all but the hour, and gives the greater surprise. A ship's peers are ships, and others' are all."""
    run_m = max(1.0, run_of(segment))
    east, north = segment.run_east_m / run_m, segment.run_north_m / run_m
    total = this_way = of_peers = at_this_speed = usual_m = 0.0
    surprise.vessels = surprise.peers = 0
    for index in components_near(mixture, segment):
        component, law = mixture.components[index], mixture.conditionals[index]
        mean, (x, y) = component.gaussian.mean, position_on_plane(component, segment)
        x, y = x - mean[EAST], y - mean[NORTH]
        distance = form(law.position_precision, x, y)
        if distance > REACH_SD**2:
            continue
        weight = component.weights[ALL_DAY] * law.position_peak * math.exp(-0.5 * distance)
        vouching = component.vessels if distance < VOUCHING_SD**2 else 0
        run_east = mean[RUN_EAST] + law.gain[0] * x + law.gain[1] * y
        run_north = mean[RUN_NORTH] + law.gain[2] * x + law.gain[3] * y
        spread_m = math.sqrt(1.0 + 2.0 * form(law.run_covariance, east, north))
        this_way += weight * 0.5 * math.erfc(-(run_east * east + run_north * north) / spread_m)
        total += weight
        surprise.vessels |= vouching
        if component.of_ships or not is_ship:
            # Speeds differ by factors, so the run's length is taken as log-normal, with the same relative variance.
            mean_m = max(1.0, math.hypot(run_east, run_north))
            variance = math.log1p((1.0 + form(law.run_covariance, run_east, run_north)) / mean_m**4)
            density = math.exp(-0.5 * math.log(run_m / mean_m) ** 2 / variance) / math.sqrt(2.0 * math.pi * variance)
            at_this_speed += weight * density
            of_peers, usual_m = of_peers + weight, usual_m + weight * mean_m
            surprise.peers |= vouching
    surprise.way = WAY_WEIGHT * nats(this_way / total) if total else 0.0
    surprise.speed = nats(at_this_speed / of_peers) if of_peers else 0.0
    surprise.usual_run_m = usual_m / of_peers if of_peers else 0.0
    return max(surprise.way, surprise.speed)

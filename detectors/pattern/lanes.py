"""Groups an area's components into lanes: short stretches of water, each way and both ways together.

Components split one stream of ships by speed and side, and each alone sees too few passages to test.
"""

import numpy as np
import scipy

from detectors.core.geodesy import EARTH_RADIUS_M, METRES_PER_DEGREE
from detectors.pattern.gaussians import EAST, NORTH, RUN_EAST, RUN_NORTH, Floats
from detectors.pattern.mixture import ALL_DAY
from detectors.pattern.model import Lane
from schemas.reports import Rows

HALF_WIDTH_M = 600.0
MIN_HALF_LENGTH_M = 1000.0
SPREAD_SD = 2.0
SAME_AXIS_COSINE = 0.75


def centres_of(components: Rows) -> tuple[Floats, Floats]:
    means = components["gaussian"]["mean"]
    lon = components["lon"] + means[:, EAST] / components["metres_per_degree_east"]
    return components["lat"] + means[:, NORTH] / METRES_PER_DEGREE, (lon + 180.0) % 360.0 - 180.0


def group_into_lanes(components: Rows) -> Rows:
    """Sets each component's lane. The last of the lanes stands for the whole area."""
    lat, lon = centres_of(components)
    gaussians = components["gaussian"]
    courses = np.arctan2(gaussians["mean"][:, RUN_EAST], gaussians["mean"][:, RUN_NORTH])
    half_lengths = np.maximum(MIN_HALF_LENGTH_M, SPREAD_SD * np.hypot(gaussians["east_sd_m"], gaussians["north_sd_m"]))
    north, east = np.radians(lat), np.radians(lon)
    points = EARTH_RADIUS_M * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    tree, lane_of = scipy.spatial.KDTree(points), np.full(len(components), -1)
    weights = components["weights"][:, ALL_DAY]
    lanes: list[tuple[float, float, float, int]] = []
    for anchor in np.argsort(-weights / half_lengths, kind="stable"):
        if lane_of[anchor] >= 0:
            continue
        near = np.array(tree.query_ball_point(points[anchor], half_lengths[anchor]))
        east_m = ((lon[near] - lon[anchor] + 180.0) % 360.0 - 180.0) * components["metres_per_degree_east"][anchor]
        north_m = (lat[near] - lat[anchor]) * METRES_PER_DEGREE
        course, at = courses[anchor], len(lanes)
        aside = np.abs(east_m * np.cos(course) - north_m * np.sin(course))
        alignment = np.cos(courses[near] - course)
        joins = (lane_of[near] < 0) & (np.abs(alignment) >= SAME_AXIS_COSINE)
        joins &= aside <= max(HALF_WIDTH_M, 0.25 * half_lengths[anchor])
        lane_of[near[joins]] = at + (alignment[joins] < 0)
        lanes += [(lat[anchor], lon[anchor], way, at + 2) for way in (course, course + np.pi, np.nan)]
    components["lane"] = lane_of
    lanes.append((*lanes[0][:2], np.nan, len(lanes)))
    table = np.zeros(len(lanes), Lane.dtype)
    table["lat"], table["lon"], table["course_rad"], table["both_ways"] = zip(*lanes, strict=True)
    return table

"""The route EKF with the paper's own noise, measurement vector and test, and no field."""

import math

import numba
import numpy as np
from scipy import stats

from detectors.tracking.fixes import UNDER_WAY_MPS
from schemas.reports import Rows

PROCESS_NOISE = np.diag([0.01, 0.1])
MEASUREMENT_NOISE = np.diag([5.0, 5.0, 0.5, 0.1, 0.1])
INITIAL_VARIANCE = 10.0
FORGETTING = 0.5
MAX_STEP_S = 20.0
MAX_GAP_S = 600.0
EPISODE_GAP_S = 600.0
THRESHOLD = stats.chi2.isf(1e-3, 5)


@numba.njit
def _mean_scores(time, measurements):
    scores, mean, state, covariance = np.zeros(len(time)), 0.0, np.zeros(4), np.eye(4)
    for row in range(len(time)):
        seen = measurements[row]
        if row == 0 or time[row] - time[row - 1] > MAX_GAP_S:
            state = np.array([seen[0], seen[1], seen[2], math.atan2(seen[3], seen[4])])
            covariance, mean = INITIAL_VARIANCE * np.eye(4), 0.0
            continue
        steps = math.ceil((time[row] - time[row - 1]) / MAX_STEP_S)
        step = (time[row] - time[row - 1]) / steps
        for _ in range(steps):
            east, north, speed = step * math.sin(state[3]), step * math.cos(state[3]), state[2]
            jacobian = np.eye(4)
            jacobian[0, 2], jacobian[1, 2], jacobian[0, 3], jacobian[1, 3] = east, north, speed * north, -speed * east
            gain = np.array([[east * step / 2, 0.0], [north * step / 2, 0.0], [step, 0.0], [0.0, step]])
            state[0], state[1] = state[0] + speed * east, state[1] + speed * north
            covariance = jacobian @ covariance @ jacobian.T + gain @ PROCESS_NOISE @ gain.T
        observation = np.eye(5, 4)
        observation[3, 3], observation[4, 3] = math.cos(state[3]), -math.sin(state[3])
        innovation = seen - np.array([state[0], state[1], state[2], math.sin(state[3]), math.cos(state[3])])
        precision = np.linalg.inv(observation @ covariance @ observation.T + MEASUREMENT_NOISE)
        gain = covariance @ observation.T @ precision
        state, kept = state + gain @ innovation, np.eye(4) - gain @ observation
        covariance = kept @ covariance @ kept.T + gain @ MEASUREMENT_NOISE @ gain.T
        scores[row] = mean = FORGETTING * mean + (1.0 - FORGETTING) * (innovation @ precision @ innovation)
    return scores


def episodes(track: Rows) -> int:
    """Of one vessel's fixes. Flags within ten minutes of each other count once."""
    track = track[(track["speed_mps"] >= UNDER_WAY_MPS) & np.isfinite(track["course_rad"])]
    angles = np.sin(track["course_rad"]), np.cos(track["course_rad"])
    measurements = np.column_stack([track["east_m"], track["north_m"], track["speed_mps"], *angles])
    flagged = track["time"][_mean_scores(track["time"].copy(), measurements) > THRESHOLD]
    return int(np.count_nonzero(np.diff(flagged, prepend=-math.inf) > EPISODE_GAP_S))

"""The paper's Algorithm 1, dense: one EKF over a vessel's state and every weight of the field.

It shares no code with the product. It follows the paper in its angles (anticlockwise from east), in its field of
acceleration and turn rate, and in its Wendland functions, which are not normalised.
"""

import itertools

import numpy as np


def wendland(radius):
    return np.maximum(0.0, 1.0 - radius) ** 6 * (35 * radius**2 + 18 * radius + 3) / 3


class AlgorithmOne:
    def __init__(self, xs, ys, headings, support_m, prior, process_noise, measurement_noise):
        centres = np.array(list(itertools.product(xs, ys, headings)))
        self._support_m = support_m
        self._centres = self._encoded(*centres.T).T
        self._process_noise, self._measurement_noise = np.diag(process_noise), np.diag(measurement_noise)
        self.mean = np.zeros(4 + 2 * len(centres))
        self.covariance = np.diag(np.r_[np.zeros(4), np.repeat(prior, len(centres))])

    def _encoded(self, x, y, heading):
        return np.array([x / self._support_m, y / self._support_m, 0.75 * np.sin(heading), 0.75 * np.cos(heading)])

    def _basis(self, x, y, heading):
        return np.kron(np.eye(2), wendland(np.linalg.norm(self._centres - self._encoded(x, y, heading), axis=1)))

    def field(self, x, y, heading):
        return self._basis(x, y, heading) @ self.mean[4:]

    def _moved(self, state, step_s):
        x, y, speed, heading = state
        along = step_s * np.array([np.cos(heading), np.sin(heading), 0.0, 0.0])
        gain = np.column_stack([along * step_s / 2 + [0, 0, step_s, 0], [0, 0, 0, step_s]])
        return state + speed * along + gain @ self.field(x, y, heading), gain

    def sail(self, measurements, step_s):
        """One new vessel. Each measurement is (x, y, speed, heading)."""
        self.mean[:4] = measurements[0]
        self.covariance[:4], self.covariance[:, :4] = 0.0, 0.0
        self.covariance[:4, :4] = self._measurement_noise
        for seen in measurements[1:]:
            state = self.mean[:4].copy()
            self.mean[:4], gain = self._moved(state, step_s)
            by_state = [(self._moved(state + 1e-6 * axis, step_s)[0] - self.mean[:4]) / 1e-6 for axis in np.eye(4)]
            jacobian = np.column_stack([*by_state, gain @ self._basis(*state[[0, 1, 3]])])
            self.covariance[:4] = jacobian @ self.covariance
            self.covariance[:, :4] = self.covariance @ jacobian.T
            self.covariance[:4, :4] += gain @ self._process_noise @ gain.T

            kalman_gain = self.covariance[:, :4] @ np.linalg.inv(self.covariance[:4, :4] + self._measurement_noise)
            self.mean += kalman_gain @ (seen - self.mean[:4])
            self.covariance -= kalman_gain @ self.covariance[:4]

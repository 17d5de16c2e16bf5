"""A vessel's recent residuals, its standing errors of speed and course, and the cheap test for a drift."""

from detectors.core.compiled import Record, kernel, record_type
from detectors.faults import plane, reckoning
from detectors.faults.plane import VECTOR, Symmetric
from detectors.faults.reckoning import STRETCH

NODES = 21
NODE_S = 58.0  # so that one report a minute gives one node

CALIBRATION_PRIOR = 0.02  # as a share of speed, or radians of course
CALIBRATION_WANDER = 0.0005  # the same, for each node

ROUGHNESS_NODES = 10
ROUGHNESS_RANGE = (0.5, 100.0)
USUAL_ROUGHNESS = 2.0

TREND_MEMORY_S = 480.0
TRIGGER_MPS = 0.15
TRIGGER_DEVIATIONS = 4.0

WINDOW = record_type(
    ("nodes", STRETCH, (NODES,)),  # a ring; their covariances include the errors at the ends
    ("open", STRETCH),  # the node being filled
    ("count", "u4"),  # nodes since the window was emptied
    ("calibration", VECTOR),  # the complex factor that turns a way into its usual residual
    ("calibration_precision", "f4"),
    ("trend_sum", VECTOR),  # with the next, a forgetting weighted mean of the residual velocity
    ("trend_precision", "f4"),
    ("roughness", "f4"),  # a geometric mean of how much more than expected the residual velocity changes
    ("learned", "u4"),  # nodes, ever
)


@kernel
def empty(window: Record) -> None:
    window.count = 0
    window.trend_precision = 0.0
    plane.store(window.trend_sum, 0j)
    reckoning.clear(window.open)


@kernel
def size(window: Record) -> int:
    return min(int(window.count), NODES)


@kernel
def node_at(window: Record, place: int) -> Record:
    """Place 0 is the oldest."""
    return window.nodes[(int(window.count) - size(window) + place) % NODES]


@kernel
def error_of(window: Record, stretch: Record) -> complex:
    """The residual, less what this ship's standing errors of speed and course explain."""
    return plane.vector(stretch.residual) - plane.vector(window.calibration) * plane.vector(stretch.way)


@kernel
def covariance_of(window: Record, node: Record) -> Symmetric:
    return plane.plus((0.0, 0.0, 0.0), plane.matrix(node.covariance), max(1.0, window.roughness / USUAL_ROUGHNESS))


@kernel
def variance_of(node: Record) -> float:
    return float(0.5 * (node.covariance.east + node.covariance.north))


@kernel
def close_node(window: Record, noise_m: float) -> Record:
    if node_at(window, 0).duration_s == 0.0:
        window.count = 0  # stored nodes come back blank if their layout has changed
    node = window.nodes[window.count % NODES]
    reckoning.clear(node)
    reckoning.extend(node, window.open)
    plane.store_matrix(node.covariance, reckoning.residual_covariance(node, noise_m))
    reckoning.clear(window.open)
    window.count += 1
    return node


@kernel
def learn(window: Record, node: Record, suspect: bool) -> None:
    window.learned += 1
    if size(window) > 1:
        _learn_roughness(window, node_at(window, size(window) - 2), node)
    error, variance = error_of(window, node), variance_of(node) * max(1.0, window.roughness / USUAL_ROUGHNESS)
    if not suspect:
        _calibrate(window, error, plane.vector(node.way), variance)
    kept, duration = TREND_MEMORY_S / (TREND_MEMORY_S + node.duration_s), node.duration_s
    plane.store(window.trend_sum, kept * plane.vector(window.trend_sum) + error * (duration / variance))
    window.trend_precision = kept * window.trend_precision + duration * duration / variance


@kernel
def _calibrate(window: Record, error: complex, way: complex, variance: float) -> None:
    """A Kalman step with heavy tails."""
    doubt = 1.0 / (window.calibration_precision + CALIBRATION_PRIOR**-2) + CALIBRATION_WANDER**2
    weight = reckoning.tail_weight(plane.squared(error) / (variance + doubt * plane.squared(way))) / variance
    precision = 1.0 / doubt + weight * plane.squared(way)
    plane.store(window.calibration, plane.vector(window.calibration) + error * way.conjugate() * (weight / precision))
    window.calibration_precision = max(0.0, precision - CALIBRATION_PRIOR**-2)


@kernel
def _learn_roughness(window: Record, earlier: Record, later: Record) -> None:
    """A steady drift cancels out of this, while a small boat's rolling does not."""
    change = plane.vector(later.residual) / later.duration_s - plane.vector(earlier.residual) / earlier.duration_s
    variance = variance_of(later) / later.duration_s**2 + variance_of(earlier) / earlier.duration_s**2
    roughness = min(ROUGHNESS_RANGE[1], max(ROUGHNESS_RANGE[0], plane.squared(change) / variance))
    known = window.roughness or roughness
    window.roughness = known * (roughness / known) ** (1.0 / min(int(window.learned), ROUGHNESS_NODES))


@kernel
def is_trending(window: Record) -> bool:
    total, precision = plane.squared(plane.vector(window.trend_sum)), window.trend_precision
    return bool(total > (TRIGGER_MPS * precision) ** 2 and total > TRIGGER_DEVIATIONS**2 * precision)

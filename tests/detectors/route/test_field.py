import numpy as np
import pytest

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.knowledge import GENERATION_S, Knowledge, ModelUpdate, generation_name
from detectors.core.settings import Settings
from detectors.core.tally import Tally
from detectors.route.field import LEARNER, Field, field_at, field_of, spacing_of, wendland
from detectors.route.standalone import filter_track, learn_field, make_track
from detectors.tracking.ships import category_of
from schemas.errors import UnusableInput
from schemas.units import KNOT_MPS
from tests.detectors.route import algorithm_one

BEND_M, BEND_WIDTH_M = 1200.0, 250.0


def curvature_at(metres):
    """A right angle to starboard."""
    return np.pi / 2 * np.exp(-0.5 * ((metres - BEND_M) / BEND_WIDTH_M) ** 2) / (BEND_WIDTH_M * np.sqrt(2 * np.pi))


def passage(seed=None, speed_mps=5.0, step_s=10):
    """North, round the bend, and east: rows of east, north, speed and course."""
    course = np.cumsum(curvature_at(np.arange(0.0, 2 * BEND_M, speed_mps))) * speed_mps
    east, north = np.cumsum(speed_mps * np.sin(course)), np.cumsum(speed_mps * np.cos(course))
    states = np.column_stack([east, north, np.full_like(east, speed_mps), course])[::step_s]
    if seed is None:
        return states
    random = np.random.default_rng(seed)
    return states + np.r_[random.normal(0, 20, 2), 0, 0] + random.normal(size=states.shape) * [3, 3, 0.05, 0.01]


def place_of(east, north, lat=0.0, lon=0.0):
    lons = lon + east / METRES_PER_DEGREE / np.cos(np.radians(lat))
    return lat + north / METRES_PER_DEGREE, (lons + 180) % 360 - 180


def track_of(states, step_s=10, velocity=True, **origin):
    east, north, speed, course = states.T
    reported = (speed / KNOT_MPS, np.degrees(course)) if velocity else ()
    return make_track(step_s * np.arange(len(east)), *place_of(east, north, **origin), *reported)


def curvatures(field, states, **origin):
    return np.array([field_at(Field.of(field), *place_of(x, y, **origin), c)[0] for x, y, _, c in states])


def test_the_basis_function_is_wendlands():
    radii = np.linspace(0, 1.5, 16)
    assert [wendland(radius) for radius in radii] == pytest.approx(algorithm_one.wendland(radii))


def test_the_sparse_field_agrees_with_the_dense_algorithm():
    passages, lane = [passage(seed) for seed in range(8)], passage()
    oracle = algorithm_one.AlgorithmOne(
        xs=np.arange(-150, 1400, 150),
        ys=np.arange(0, 1550, 150),
        headings=np.radians([0, 45, 90]),
        support_m=375.0,
        prior=[1e-5, 1e-4],
        process_noise=[1e-5, 1e-6],
        measurement_noise=[25, 25, 0.01, 2e-4],
    )
    for states in passages:
        oracle.sail(states * [1, 1, 1, -1] + [0, 0, 0, np.pi / 2], 10.0)
    midway = (lane[1:] + lane[:-1]) / 2  # the paper holds a step's first value throughout the step
    dense = np.array([-oracle.field(x, y, np.pi / 2 - course)[1] / speed for x, y, speed, course in lane[:-1]])
    usual, fine = (curvatures(learn_field(map(track_of, passages), spacing_m), midway) for spacing_m in (150, 75))
    truth = curvature_at(50.0 * np.arange(len(midway)) + 25.0)
    assert np.abs(dense - truth).max() < 0.15 * truth.max()
    # Diagonal information cannot undo the overlap of its basis functions, so it needs closer nodes for the same peak.
    assert np.abs(fine - dense).max() < 0.15 * truth.max()
    assert np.abs(fine - dense).max() < np.abs(usual - dense).max() < 0.2 * truth.max()
    assert usual.sum() == pytest.approx(dense.sum(), rel=0.1)


@pytest.mark.parametrize(
    ("step_s", "velocity", "origin"),
    [(10, True, {}), (60, True, {}), (30, False, {}), (10, True, {"lat": 78.0, "lon": 179.99})],
    ids=["every 10 s", "once a minute", "positions only", "arctic antimeridian"],
)
def test_the_field_halves_the_error_at_a_bend_also_for_a_faster_ship(step_s, velocity, origin):
    def track(seed, speed_mps):
        return track_of(passage(seed, speed_mps, step_s), step_s, velocity, **origin)

    field, later = learn_field(track(seed, 4.0 + 0.2 * seed) for seed in range(8)), track(99, 7.0)

    def error_m(field):
        ahead = 60 // step_s
        results, real = filter_track(later, field)[1:-ahead], later[1 + ahead :]
        east = ((results["predicted_lon"] - real["lon"] + 180) % 360 - 180) * np.cos(np.radians(real["lat"]))
        return np.mean(np.hypot(east, results["predicted_lat"] - real["lat"])) * METRES_PER_DEGREE

    assert error_m(field) < 0.5 * error_m(None)


def test_traffic_one_way_teaches_nothing_about_the_other():
    field = learn_field(track_of(passage(seed)) for seed in range(4))
    assert curvatures(field, passage()).max() > 0.0
    assert not curvatures(field, passage() + np.r_[0, 0, 0, np.pi]).any()


def test_updates_add_up_exactly_in_any_order():
    tracks = [track_of(passage(seed)) for seed in range(120)]  # more than is tallied at once
    whole, parts = learn_field(tracks), learn_field(tracks[70:]) + learn_field(tracks[:70])
    assert np.array_equal(whole.keys, parts.keys)
    assert np.array_equal(whole.values, parts.values)


def test_its_size_follows_the_water_sailed_and_not_the_bounding_box():
    def nodes(*origins):
        return len(learn_field(track_of(passage(), lat=lat, lon=lon) for lat, lon in origins))

    assert nodes(*[(0, 0)] * 10) == nodes((0, 0))
    assert nodes((0, 0), (60, 170)) == pytest.approx(2 * nodes((0, 0)), rel=0.15)


@pytest.mark.parametrize(
    ("ship_type", "teaches"),
    [(30, True), (60, True), (79, True), (84, True), (90, True), (0, True), (37, False), (52, False), (99, False)],
)
def test_only_table_ones_types_and_untyped_ships_teach(ship_type, teaches):
    track = track_of(passage())
    track["ship_type"], track["category"] = ship_type, category_of(ship_type, False)
    assert bool(len(learn_field([track]))) == teaches


def test_a_vessel_in_alert_teaches_nothing():
    track = track_of(passage())
    track["in_alert"] = True
    assert len(learn_field([track])) == 0


def test_a_new_field_takes_the_spacing_that_is_set_and_an_old_one_keeps_its_own():
    track, settings = track_of(passage()), Settings(route_ekf={"spacing_m": 50})
    assert spacing_of(LEARNER.tally(track, Knowledge(), settings).keys, 0) == 50
    trained = Knowledge({LEARNER.name: learn_field([track], 400)})
    assert spacing_of(LEARNER.tally(track, trained, settings).keys, 0) == 400


@pytest.mark.parametrize(("key", "columns"), [(150 << 52, 2), (5, 4)])
def test_a_damaged_field_is_refused(key, columns):
    with pytest.raises(UnusableInput, match="route field is damaged"):
        field_of(Knowledge({LEARNER.name: Tally(np.array([key]), np.ones((1, columns), np.int64))}))


def test_a_bend_that_has_moved_is_relearned():
    seconds = np.arange(0, 600, 10)
    old, new = (
        make_track(seconds, 0.02 * np.sin(seconds / 400), side * 0.02 * (1 - np.cos(seconds / 400))) for side in (1, -1)
    )
    knowledge = Knowledge({LEARNER.name: learn_field([old] * 200)})

    def turn_at_the_start():
        return field_at(Field.of(field_of(knowledge)), old["lat"][3], 0.0, 0.0)[0]

    assert turn_at_the_start() > 0
    for fortnight in range(1, 5):
        name = generation_name(LEARNER.name, fortnight * GENERATION_S)
        knowledge = knowledge.after(ModelUpdate({name: learn_field([new] * 10)}))
    assert turn_at_the_start() < 0

"""The route EKF alone, on traffic later than its training: prediction at bends, and the size of the field."""

import numpy as np

from benchmarks import cross_check, route_as_printed
from benchmarks.alert_quality import row
from benchmarks.waters import WATERS
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.core.tally import Tally
from detectors.route.field import field_of
from detectors.route.standalone import filter_track, learn_field, make_track
from detectors.stages.areas import learn_from
from detectors.stages.sightings import join_rows, take_rows
from detectors.tracking.fixes import FIX
from schemas.reports import Rows
from service.offline import evaluation
from service.offline.pipeline import Pipeline
from service.offline.staging.rounds import watched_ships

HORIZON_S = (55.0, 75.0)
"""The first fix in this span is the one predicted: 60 s, as near as a feed with a report a minute allows."""
BEND_DEG = 10.0


def alone() -> Settings:
    return Settings(**cross_check.alone("route_ekf"))


def sightings_in(reports: Rows) -> Rows:
    frozen = alone().model_copy(update={"learning": Settings(learning={"frozen": True}).learning})
    return join_rows([step.vessels.sightings for step in Pipeline(frozen).steps(reports)])


def knowledge_of(reports: Rows) -> Knowledge:
    """The traffic map and the field, as `train` tallies them, with no calibration."""
    return Knowledge(learn_from(sightings_in(reports), Knowledge(), alone()).tallies)


def tracks_in(fixes: Rows) -> list[Rows]:
    fixes = take_rows(fixes, np.flatnonzero(fixes["event"] == FIX))
    fixes = take_rows(fixes, np.lexsort((fixes["time"], fixes["mmsi"])))
    return np.split(fixes, np.unique(fixes["mmsi"], return_index=True)[1][1:])


def prediction_errors(track: Rows, field: Tally) -> Rows:
    """A row for each prediction: metres off without the field and with it, and the ship's and the field's turn."""
    track = track[track["shared"]]
    later = track[np.minimum(np.searchsorted(track["time"], track["time"] + HORIZON_S[0]), len(track) - 1)]
    ahead_s, columns = np.minimum(later["time"] - track["time"], HORIZON_S[1] + 1.0), []
    for results in (filter_track(track, None, ahead_s), filter_track(track, field, ahead_s)):
        east = (results["predicted_lon"] - later["lon"]) * np.cos(np.radians(later["lat"]))
        miss_m = METRES_PER_DEGREE * np.hypot(east, results["predicted_lat"] - later["lat"])
        columns.append(np.where(np.isnan(results["t_score"]), np.nan, miss_m))
    turn_deg = (np.degrees(later["course_rad"] - track["course_rad"]) + 180.0) % 360.0 - 180.0
    errors = np.column_stack([*columns, np.abs(turn_deg), np.abs(results["predicted_turn_deg"])])
    return errors[(ahead_s >= HORIZON_S[0]) & (ahead_s <= HORIZON_S[1]) & np.isfinite(errors).all(axis=1)]


def gain(errors: Rows) -> str:
    plain, with_field = errors[:, :2].mean(axis=0)
    return f"{plain:.0f} → {with_field:.0f} m, {1 - with_field / plain:.0%} ({len(errors):,})"


def measure(name: str) -> None:
    earlier, later = WATERS[name].split()
    model = knowledge_of(earlier)
    baseline = evaluation.Baseline.run(later, alone(), model)
    ships = watched_ships(baseline.fixes)
    tracks, hours = tracks_in(baseline.fixes), baseline.hours_under_way
    errors = np.concatenate([prediction_errors(each, field_of(model)) for each in tracks if each["mmsi"][0] in ships])
    row(
        name,
        gain(errors[errors[:, 3] >= BEND_DEG]),
        gain(errors[errors[:, 2] >= BEND_DEG]),
        gain(errors),
        f"{1000 * sum(map(route_as_printed.episodes, tracks)) / hours:.0f}",
        f"{len(field_of(model)):,}",
    )


def print_field_sizes() -> None:
    def lane(lat: float, lon: float, km: float) -> Rows:
        seconds = np.arange(0.0, 200.0 * km, 20.0)
        return make_track(seconds, lat + 5.0 * seconds / METRES_PER_DEGREE, lon, 9.7, 0.0)

    row("Water sailed", "Nodes")
    for title, tracks in (
        ("two lanes of 50 km, 7 km apart", [lane(50.0, 0.0, 50), lane(50.0, 0.1, 50)]),
        ("the same, 7,000 km apart", [lane(50.0, 0.0, 50), lane(50.0, 120.0, 50)]),
        ("the same, sailed 100 times", [lane(50.0, 0.0, 50), lane(50.0, 120.0, 50)] * 100),
        ("twenty such lanes", [lane(50.0, 0.1 * number, 50) for number in range(20)]),
    ):
        row(title, f"{len(learn_field(tracks)):,}")


def main() -> None:
    predictions = ("At learned bends", "Where the ship turned", "Everywhere")
    row("Area", *predictions, "As printed, per 1,000 h", "Nodes")
    for name in ("vernon", "new-york", "houston", "florida"):
        measure(name)
    print()
    print_field_sizes()


if __name__ == "__main__":
    main()

import numpy as np

from detectors.alerts.episodes import utc
from tests.voyages import START, traffic, voyage

TRACK = "/v1/vessels/211000001/track"


def tracks(station, **query):
    return {feature["properties"]["track"]: feature for feature in station.get(TRACK, **query)["features"]}


def test_the_track_has_each_position_to_a_decimetre_with_its_time(station):
    reports = voyage([(600, 12, 45)])
    for batch in np.array_split(traffic(reports), 7):
        station.take(batch)
    reported = tracks(station)["reported"]
    np.testing.assert_allclose(reported["geometry"]["coordinates"], reports[1:][["lon", "lat"]].tolist(), atol=1e-6)
    assert reported["properties"]["times"][-1] == "2020-09-13T12:40:00Z"
    later = tracks(station, since=utc(START + 500).isoformat(), until=utc(START + 550).isoformat())["reported"]
    assert later["geometry"]["coordinates"] == reported["geometry"]["coordinates"][50:56]


def test_a_ship_keeps_a_point_every_ten_seconds_under_way_and_every_three_minutes_at_rest(station):
    station.take(traffic(voyage([(1800, 0, 0), (3600, 12, 0)], interval_s=2)))
    assert len(tracks(station, until=utc(START + 1799).isoformat())["reported"]["properties"]["times"]) == 10
    assert len(tracks(station, since=utc(START + 3601).isoformat())["reported"]["properties"]["times"]) == 180


def test_a_wild_fix_is_marked(station):
    reports = voyage([(600, 12, 45)])
    reports["lat"][31] += 0.5
    station.take(traffic(reports))
    assert tracks(station)["reported"]["properties"]["outliers"] == [30]


def test_two_ships_on_one_mmsi_have_a_track_each_and_the_score_shows_it(station):
    station.take(traffic(voyage([(900, 10, 0)]), voyage([(900, 10, 0)], lat=56.0, start=START + 45)))
    second = tracks(station)["second"]["geometry"]["coordinates"]
    assert len(second) > 50
    assert all(lat > 56.0 for _, lat in second)
    history = station.get("/v1/vessels/211000001/scores")
    scores = history["scores"]["identity_conflict"]
    assert len(scores) == len(history["times"])
    assert (scores[0] or 0) < 1 <= max(score or 0 for score in scores)


def test_a_track_is_cut_at_the_antimeridian(station):
    station.take(traffic(voyage([(600, 15, 90)], lon=179.97)))
    geometry = tracks(station)["reported"]["geometry"]
    assert geometry["type"] == "MultiLineString"
    assert [{lon > 0 for lon, _ in line} for line in geometry["coordinates"]] == [{True}, {False}]


def test_retention_follows_event_time_and_bounds_what_is_stored(open_station):
    station = open_station(api={"track_retention_hours": 1})
    reports = traffic(voyage([(8 * 3600, 10, 90)], interval_s=60))
    reports = reports[(reports["time"] < START + 4 * 3600) | (reports["time"] > START + 4.7 * 3600)]
    sizes = []
    for batch in np.array_split(reports, 16):
        station.take(batch)
        sizes.append(sum(map(station.redis.strlen, station.redis.keys(f"{station.prefix('vessels', 1)}track:*"))))
    assert max(sizes) <= 1.25 * 61 * 48
    times = tracks(station)["reported"]["properties"]["times"]
    assert (len(times), times[0], times[-1]) == (61, "2020-09-13T19:30:00Z", "2020-09-13T20:30:00Z")

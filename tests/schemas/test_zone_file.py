import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas import zone_file
from schemas.errors import UnusableInput
from schemas.zone_file import read_zones
from service.config import load_settings

SQUARE = [[4.0, 55.0], [5.0, 55.0], [5.0, 56.0], [4.0, 56.0], [4.0, 55.0]]


def feature(geometry=None, **properties):
    geometry = geometry or {"type": "Polygon", "coordinates": [SQUARE]}
    return {"type": "Feature", "properties": {"name": "Basin"} | properties, "geometry": geometry}


def polygon(*rings):
    return feature({"type": "Polygon", "coordinates": list(rings)})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("zones") / "zones.geojson"

    def save(document, encoding="utf-8"):
        path.write_text(json.dumps(document), encoding=encoding)
        return path

    return save


@pytest.mark.parametrize(
    "limit",
    [
        {"max_speed_kn": 8},
        {"maxSpeed": "8"},
        {"SPEED_LIMIT": "8 knots"},
        {"max_speed_kmh": 14.816, "kind": "Speed limit"},
    ],
)
def test_a_limit_has_several_spellings(saved, limit):
    (zone,) = read_zones(saved(feature(**limit, fill="#f00", OBJECTID=7, hours=None)))
    assert (zone.max_speed_kn, zone.restricted) == (pytest.approx(8), False)


@pytest.mark.parametrize(
    "hours", ["22:00-06:00", "22-6", "2200 to 0600", [22, 6], [["22:00", "06:00"]], {"from": 22, "to": 6}]
)
def test_hours_have_several_spellings(saved, hours):
    assert read_zones(saved(feature(hours=hours, days="Sun-Mon")))[0].periods == ((1320, 480), (9960, 480))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_bare_unclosed_polygon_saved_on_windows_is_a_restricted_zone(saved, encoding):
    (zone,) = read_zones(saved({"type": "Polygon", "coordinates": [SQUARE[:-1]]}, encoding))
    assert (zone.name, zone.restricted, len(zone.polygons[0][0])) == ("zone 1", True, 5)


def test_a_point_with_a_radius_is_a_circle(saved):
    (zone,) = read_zones(saved(feature({"type": "Point", "coordinates": [5, 60]}, radius_nm=6)))
    lons, lats = zip(*zone.polygons[0][0], strict=True)
    assert (max(lons), max(lats)) == pytest.approx((5.2, 60.1))


def test_a_name_is_one_printable_line(saved):
    assert read_zones(saved(feature(name="a\n\x1b[2Jb\ud800")))[0].name == "a [2Jb"


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (polygon([[4, 55], [5, 56], [5, 55], [4, 56], [4, 55]]), "self-intersection"),
        (polygon(SQUARE, [[7, 55], [8, 55], [8, 56], [7, 55]]), "hole lies outside"),
        (polygon(SQUARE[:2]), "three corners"),
        (polygon([[40, -74], [41, -120], [42, -74]]), "not on the Earth"),
        (polygon([[4, 55], [5, float("nan")], [5, 56]]), "not on the Earth"),
        (polygon([[0, 80], [120, 80], [-120, 80]]), "round the Earth"),
        (polygon(*SQUARE), "not nested"),
        (feature({"type": "LineString", "coordinates": SQUARE}), "LineString"),
        (feature({"type": "Point", "coordinates": [5, 55]}), "radius_m"),
        (feature() | {"geometry": None}, "no geometry"),
        (feature(kind="picnic"), "unknown kind 'picnic'"),
        (feature(kind="speeding"), "needs max_speed_kn"),
        (feature(mute=["drift_off"]), "unknown alert kind"),
        (feature(max_sped_kn=5), "did you mean max_speed_kn"),
        (feature(max_speed_kn=-5), "over 0"),
        (feature(ship_types=["zeppelin"]), "unknown ship type"),
        (feature(hours="25:00-26:00"), "cannot read the hours"),
        (feature(days="Someday"), "cannot read the days"),
        (feature(timezone="Mars/Olympus"), "not a time zone"),
    ],
)
def test_a_bad_feature_is_refused_by_name(saved, bad, cause):
    with pytest.raises(UnusableInput, match=f'feature 2, "Basin": .*{cause}'):
        read_zones(saved({"type": "FeatureCollection", "features": [feature(name="Good"), bad]}))


def test_vertices_are_limited_over_the_whole_file(saved, monkeypatch):
    monkeypatch.setattr(zone_file, "MAX_VERTICES", 12)
    with pytest.raises(UnusableInput, match=r"feature 3.*12 vertices"):
        read_zones(saved([feature()] * 3))


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["from", "to", "type"]), inner),
    max_leaves=12,
)
KEYS = "name kind max_speed_kn mute ship_types exempt_mmsi hours days timezone severity".split()  # noqa: SIM905


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.sampled_from([*KEYS, "coordinates"]), JSON)
def test_any_value_is_read_or_refused_in_one_line(saved, key, value):
    document = feature({"type": "Polygon", key: value}) if key == "coordinates" else feature(**{key: value})
    try:
        assert len(read_zones(saved(document))) == 1
    except UnusableInput as error:
        assert "\n" not in str(error)


def test_the_environment_names_the_file_and_the_map_gets_it_back(saved, monkeypatch):
    monkeypatch.setenv("WAKEWATCH_ZONES__FILE", str(saved(feature(kind="restricted", speed=6))))
    (shown,) = load_settings().zones.geojson()["features"]
    assert shown["geometry"]["coordinates"] == [[SQUARE]]
    assert shown["properties"]["kinds"] == ["zone_entry", "speeding"]


def test_a_command_refuses_a_bad_file_in_one_line(saved, monkeypatch):
    path = saved(polygon(SQUARE[:2]))
    monkeypatch.setenv("WAKEWATCH_ZONES__FILE", str(path))
    done = subprocess.run([sys.executable, "-m", "service", "scan", path], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "Basin" in done.stderr

import json
import logging
import shutil
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from detectors.charts import chart
from detectors.charts.lookup import area_at, first_on_way, ground_at
from schemas.boxes import Box
from schemas.errors import UnusableInput
from service.charts import preparing
from service.charts.drawing import draw
from service.charts.folio import read_folio
from service.charts.pixels import paint, pixel_degrees
from tests.charts import feature, land, place, sea, water, write_chart
from tests.real_data import real_data

pytestmark = pytest.mark.filterwarnings("ignore:.*organizePolygons", "ignore:.*Normalized/laundered")


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("service.charts.cache._folder", lambda: tmp_path / "cache")


@pytest.fixture
def cell(tmp_path):
    """With five updates."""
    folder = tmp_path / "ENC_ROOT" / "US5BOSCD"
    folder.mkdir(parents=True)
    for path in real_data("charts/US5BOSCD").iterdir():
        shutil.copyfile(path, folder / path.name)
    return folder / "US5BOSCD.000"


def ground(folio, east_m, north_m):
    return ground_at(folio.chart, *place(east_m, north_m).values())


def warnings_of(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


def test_depths_agree_with_the_cells_own_areas(cell):
    sea = read_folio([cell]).chart
    _, _, encoded, columns = pyogrio.raw.read(cell, layer="DEPARE", columns=["DRVAL1"])
    areas = shapely.from_wkb(encoded)
    points = np.random.default_rng(0).uniform((-71.025, 42.3), (-70.95, 42.375), (3000, 2))
    inside = shapely.STRtree(shapely.buffer(areas, -pixel_degrees(0))).query(shapely.points(points), "within")
    found = [(ground_at(sea, *points[point][::-1]), columns[0][area]) for point, area in inside.T]
    depths = [(each["least_m"], charted) for each, charted in found if each["kind"] == chart.WATER]
    assert len(depths) > 0.97 * len(found) > 1000  # the rest are rocks, wrecks and piers
    assert [ours for ours, _ in depths] == pytest.approx([charted for _, charted in depths])


def test_a_file_a_folder_and_a_zip_are_one_edition_with_the_updates_applied(cell, tmp_path):
    folios = [read_folio([cell]), read_folio([cell.parents[1]])]
    with zipfile.ZipFile(tmp_path / "cells.zip", "w") as archive:
        for path in cell.parent.glob("*.0*"):  # each update in a folder of its own
            archive.write(path, f"ENC_ROOT/US/US5BOSCD/4/{int(path.suffix[1:])}/{path.name}")
        archive.writestr("__MACOSX/._US5BOSCD.000", "x")
        archive.writestr("ENC_ROOT/CATALOG.031", "x")
    folios.append(read_folio([tmp_path / "cells.zip"]))
    assert len({folio.edition for folio in folios}) == 1
    assert tuple(folios[2].entries[0].sheet.about["edition"]) == (4, 5)
    assert "1 S-57 cell at 1:12,000" in folios[0].summary()


@pytest.mark.parametrize(
    ("spoil", "why"),
    [(lambda path: path.unlink(), "missing"), (lambda path: path.write_bytes(path.read_bytes()[:-9]), "damaged")],
)
def test_a_cell_that_lacks_an_update_is_used_with_a_caution(cell, caplog, spoil, why):
    spoil(cell.with_suffix(".003"))
    assert tuple(read_folio([cell]).entries[0].sheet.about["edition"]) == (4, 2)
    (line,) = warnings_of(caplog)
    assert f"its update 3 is {why}" in line


def test_of_two_copies_of_a_cell_the_newer_is_used(cell, tmp_path):
    shutil.copyfile(cell, tmp_path / cell.name)
    (entry,) = read_folio([cell, tmp_path / cell.name]).entries
    assert tuple(entry.sheet.about["edition"]) == (4, 5)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: np.random.default_rng(0).bytes(len(data)), "is encrypted"),
        (lambda data: data[: len(data) // 2], "damaged or cut short"),
        (lambda data: data.replace(b"Produced by NOAA", b"INT.IHO.S-101.1."), "S-101"),
        (lambda data: b"<html>Not found</html>", "not an S-57 cell"),
        (lambda data: b"", "is empty"),
    ],
)
def test_a_cell_that_cannot_be_used_gets_one_line(cell, caplog, spoil, words):
    cell.write_bytes(spoil(cell.read_bytes()))
    with pytest.raises(UnusableInput, match=f"US5BOSCD.000 .*{words}"):
        read_folio([cell])
    write_chart(cell.parent / "other.geojson", sea())
    assert len(read_folio([cell.parent]).entries) == 1
    (line,) = warnings_of(caplog)
    assert words in line


def test_the_largest_scale_wins_in_any_order(tmp_path):
    small = real_data("charts/US3DE01M")
    canal = shapely.box(-75.61, 38.79, -75.59, 38.81)
    own = write_chart(tmp_path / "own.geojson", {**water(canal, 9, 10), "geometry": shapely.geometry.mapping(canal)})
    assert ground_at(read_folio([small]).chart, 38.8, -75.6)["kind"] == chart.LAND
    for paths in ([small, own], [own, small]):
        assert ground_at(read_folio(paths).chart, 38.8, -75.6)["least_m"] == 9
        assert ground_at(read_folio(paths).chart, 38.8, -75.7)["kind"] == chart.LAND


def test_a_chart_is_prepared_once_and_again_when_it_or_its_cache_changes(tmp_path, monkeypatch):
    calls, prepare = [], preparing.prepare
    monkeypatch.setattr(preparing, "prepare", lambda content: calls.append(1) or prepare(content))
    path = write_chart(tmp_path / "a.geojson", sea())
    first, second = read_folio([path]), read_folio([path])
    assert (len(calls), first.edition, ground(second, 0, 0)["least_m"]) == (1, second.edition, 20)
    for cached in (tmp_path / "cache").iterdir():
        cached.write_bytes(cached.read_bytes()[:-5])
    assert (ground(read_folio([path]), 0, 0)["least_m"], len(calls)) == (20, 2)
    changed = read_folio([write_chart(path, sea(), land(shapely.box(-50, -50, 50, 50)))])
    assert (ground(changed, 0, 0)["kind"], changed.edition != first.edition) == (chart.LAND, True)


@pytest.mark.parametrize(
    ("suffix", "system"),
    [(".gpkg", "EPSG:4326"), (".shp", "EPSG:4326"), (".gpkg", "EPSG:32631"), (".shp", "EPSG:3857")],
)
def test_geopackages_and_shapefiles_in_any_coordinate_system(tmp_path, suffix, system):
    to_system = pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True).transform

    def write(layer, shape, **attributes):
        shape = shapely.transform(shapely.geometry.shape(feature(shape)["geometry"]), to_system, interleaved=False)
        values = [np.array([value], object if isinstance(value, str) else float) for value in attributes.values()]
        path = tmp_path / f"{layer if suffix == '.shp' else 'all'}{suffix}"
        options = {"layer": layer, "geometry_type": shape.geom_type, "crs": system}
        pyogrio.raw.write(path, shapely.to_wkb([shape]), values, list(attributes), **options)

    write("Harbour_DEPARE", shapely.box(-900, -900, 900, 900), DRVAL1=5, DRVAL2=10)
    write("lines", shapely.LineString([(500, -900), (500, 900)]), **{"seamark:type": "cable_submarine", "name": "Link"})
    folio = read_folio([tmp_path])
    assert (ground(folio, 0, 0)["most_m"], ground(folio, 1000, 0)["kind"]) == (10, chart.UNCHARTED)
    metres, cable = first_on_way(folio.chart, folio.chart.cables, 55.0, 5.0, np.pi / 2, 2000.0, 10.0)
    assert (metres, folio.chart.features[cable]["name"]) == (pytest.approx(500, abs=2), b"Link")


@pytest.mark.parametrize(
    ("properties", "kind"),
    [
        ({"power": "generator", "generator:source": "wind"}, chart.WIND_TURBINE),
        ({"tags": {"seamark:type": "landmark", "seamark:landmark:category": "windmotor"}}, chart.WIND_TURBINE),
        ({"OBJL": "74", "CATLMK": ["17", "19"]}, chart.WIND_TURBINE),
        ({"other_tags": '"seamark:type"=>"platform"'}, chart.PLATFORM),
        ({"object": "PYLONS"}, chart.BRIDGE_PIER),
        ({"OBJL": 74, "CATLMK": ["3"]}, None),
    ],
)
def test_structures_by_either_vocabulary(tmp_path, properties, kind):
    found = read_folio([write_chart(tmp_path / "a.json", sea(), feature(shapely.Point(0, 700), **properties))]).chart
    metres, structure = first_on_way(found, found.structures, 55.0, 5.0, 0.0, 1000.0, 10.0)
    assert (found.features[structure]["kind"], metres) == ((kind, pytest.approx(700, abs=1)) if kind else (0, np.inf))


def test_lanes_and_cables_of_the_real_geojson_files():
    folio = read_folio([real_data("charts/new-york-tss.geojson"), real_data("charts/baltic")])
    lane = json.loads(real_data("charts/new-york-tss.geojson").read_text())["features"][0]
    inside = shapely.geometry.shape(lane["geometry"]).representative_point()
    assert np.degrees(area_at(folio.chart, inside.y, inside.x)["direction_rad"]) == pytest.approx(265)
    assert "cables and pipelines 610" in folio.summary()
    assert "only drawn: 149" in folio.summary()


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.geojson", '{"type": "FeatureCollection", "features": [', "not valid JSON"),
        ("a.geojson", "[1]", "not a GeoJSON"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "has no land, depth"),
        (
            "a.geojson",
            json.dumps(land(shapely.Point(0, 0)) | {"geometry": {"type": "Point", "coordinates": [5e5, 6e6]}}),
            "not longitude",
        ),
        ("a.gpkg", "<OGRVRTDataSource/>", "not the .gpkg file"),
        ("a.zip", "PK", "not a whole zip"),
        ("a.001", "x", "is an update"),
        ("a.pdf", "x", "holds no chart"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    with pytest.raises(UnusableInput, match=words):
        read_folio([tmp_path / name])


@given(st.integers(0, 2**32 - 1), st.sampled_from([5.0, 0.25, 180.0]))
def test_an_area_takes_just_the_pixels_whose_middle_it_holds(seed, lon):
    random, size = np.random.default_rng(seed), pixel_degrees(0)
    corners = random.normal((lon, 0.0), 30 * size, (9, 2))
    area = shapely.MultiPoint(corners[:6]).convex_hull.difference(shapely.Polygon(corners[6:]))
    features = np.ones(1, chart.Feature.dtype)
    sea = chart.joined([chart.NO_CHART._replace(features=features, ground=paint([area], [0], 0))])
    middles = (np.floor(random.normal((lon, 0.0), 30 * size, (100, 2)) / size) + 0.5) * size
    painted = [bool(ground_at(sea, lat, (east + 180) % 360 - 180)["kind"]) for east, lat in middles]
    assert painted == shapely.contains_xy(area, middles).tolist()


def test_the_drawing_has_every_layer_of_a_harbour_within_its_box():
    folio = read_folio([real_data("charts/US5BOSCC")])
    features = draw(folio, Box(-71.07, 42.34, -71.03, 42.372))["features"]
    assert {each["properties"]["layer"] for each in features} >= {
        "coverage",
        "depth",
        "land",
        "bridge",
        "structure",
        "cable",
    }
    assert features[0]["properties"]["layer"] == "coverage"
    bounds = shapely.total_bounds([shapely.geometry.shape(each["geometry"]) for each in features])
    assert bounds == pytest.approx([-71.07, 42.34, -71.03, 42.372], abs=2e-4)
    assert draw(folio, Box(170, 0, -170, 10))["features"] == []


def shaped(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


@pytest.mark.parametrize("east", [-179.9, 180.1])
def test_shapes_across_the_antimeridian_take_the_short_way(tmp_path, east):
    island = shaped("Polygon", [[[179.9, -17], [east, -17], [east, -16.9], [179.9, -16.9], [179.9, -17]]], OBJL=71)
    cable = shaped("LineString", [[179.9, -16], [east, -16]], OBJL=22)
    folio = read_folio([write_chart(tmp_path / "a.geojson", island, cable)])
    kinds = [ground_at(folio.chart, -16.95, lon)["kind"] for lon in (179.95, -179.95, 0.0)]
    assert (kinds, folio.chart.ground.levels) == ([chart.LAND, chart.LAND, chart.UNCHARTED], 1)
    crossed = [
        first_on_way(folio.chart, folio.chart.cables, -16.01, lon, 0.0, 2000.0, 10.0)[1] for lon in (-179.95, 0.0)
    ]
    assert [bool(each) for each in crossed] == [True, False]
    assert draw(folio, Box(-179.99, -17.1, -179.8, -16.8))["features"]


def test_a_line_of_no_length_is_a_point_and_a_name_is_plain_text(tmp_path):
    pier = shaped("LineString", [[5, 55.001], [5, 55.001]], OBJL=98, OBJNAM="Pier\x1b 4")
    found = read_folio([write_chart(tmp_path / "a.geojson", pier)]).chart
    metres, structure = first_on_way(found, found.structures, 55.0, 5.0, 0.0, 1000.0, 10.0)
    assert (metres, found.features[structure]["name"]) == (pytest.approx(111, abs=1), b"Pier 4")


def test_unreadable_depths_and_shapes_are_named(tmp_path, caplog):
    read_folio([write_chart(tmp_path / "a.geojson", sea(), water(shapely.box(0, 0, 90, 90), "n/a", None))])
    assert "1 depth areas with no readable DRVAL1" in warnings_of(caplog)[0]
    with pytest.raises(UnusableInput, match="coordinates must be numbers"):
        read_folio([write_chart(tmp_path / "b.geojson", shaped("Point", ["5", "55"], OBJL=98))])


def test_zips_that_cannot_be_looked_into_do_not_spoil_their_folder(tmp_path, caplog):
    folder = write_chart(tmp_path / "charts" / "a.geojson", sea()).parent
    (folder / "cut.zip").write_text("PK")
    with zipfile.ZipFile(folder / "outer.zip", "w") as archive:
        archive.writestr("inner.zip", "PK")
    assert len(read_folio([folder]).entries) == 1
    cut, outer = warnings_of(caplog)
    assert ("not a whole zip" in cut, "zip within a zip" in outer) == (True, True)


def test_damage_within_a_whole_cell_gets_plain_words(cell):
    data = cell.read_bytes()
    cell.write_bytes(data[:5000] + data[5000:].replace(b"VRID", b"VR\xd7D", 1))
    with pytest.raises(UnusableInput, match=r"is damaged; download it again$"):
        read_folio([cell])

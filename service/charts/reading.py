"""Turns a chart's files into shapes with their meaning."""

import contextlib
import json
import math
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
import shapely.affinity

from schemas.errors import UnusableInput
from service.charts import cell_files
from service.charts.sources import CELL, GEOJSON, GEOPACKAGE, SHAPEFILE
from service.charts.vocabulary import CLASSES, Meaning, meaning_of

_GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError)
_SIGNATURES = {GEOPACKAGE: b"SQLite format 3\0", SHAPEFILE: b"\0\0\x27\x0a"}
"""GDAL goes by a file's content, and some of its formats name other files or hosts to read."""


@dataclass
class Content:
    shapes: list[tuple[Any, Meaning]] = field(default_factory=list)
    scale: float = math.nan
    edition: tuple[int, int] | None = None
    """With the number of its last update, for an S-57 cell."""
    issued: str = ""
    cautions: list[str] = field(default_factory=list)
    broken: int = 0

    def add(self, shape: Any, meaning: Meaning) -> None:
        if shape is None or shape.is_empty:
            self.broken += 1
            return
        west, south, east, north = shape.bounds
        if not (-360.0 <= west <= east <= 360.0 and -90.0 <= south <= north <= 90.0):
            raise UnusableInput("has coordinates that are not longitude and latitude, and does not say what they are")
        self.shapes.append(
            (_cut_at_antimeridian(shape) if east - west > 180.0 or max(-west, east) > 180.0 else shape, meaning)
        )


def _cut_at_antimeridian(shape: Any) -> Any:
    """A shape may step from 179° to -179°, or count its longitudes up to 360°."""
    eastward = shapely.transform(shape, lambda points: np.column_stack([points[:, 0] % 360.0, points[:, 1]]))
    west, _, east, _ = eastward.bounds
    if east - west < 180.0 and not west == east == 180.0:
        shape = eastward
    elif shape.bounds[0] >= -180.0 and shape.bounds[2] <= 180.0:
        return shape
    whole, world = shapely.make_valid(shape), shapely.box(-180.0, -90.0, 180.0, 90.0)
    parts = (shapely.affinity.translate(whole, turn).intersection(world) for turn in (-360.0, 0.0, 360.0))
    return shapely.GeometryCollection([part for part in parts if not part.is_empty])


def read_content(stem: str, files: Mapping[str, bytes]) -> Content:
    """`files` are by suffix, the main one first. An error's message follows the file's name."""
    suffix, content = next(iter(files)), Content()
    if not files[suffix]:
        raise UnusableInput("is empty")
    if suffix in GEOJSON:
        _read_geojson(stem, files[suffix], content)
    else:
        with tempfile.TemporaryDirectory() as folder, _through_gdal(content, suffix):
            (_read_cell if suffix == CELL else _read_layers)(Path(folder, "chart" + suffix), stem, files, content)
    if content.broken and not content.shapes:
        raise UnusableInput("has no usable shape: coordinates must be numbers, lines have two points, and rings close")
    if depthless := sum(meaning.lacks_depth for _, meaning in content.shapes):
        content.cautions.append(f"has {depthless:,} depth areas with no readable DRVAL1, where no shoal is known")
    if content.broken:
        content.cautions.append(f"has {content.broken:,} features with no usable shape, which are left out")
    if not content.shapes:
        raise UnusableInput("has no land, depth, structure, cable or lane with S-57 or OpenStreetMap attributes")
    return content


@contextlib.contextmanager
def _through_gdal(content: Content, suffix: str) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except _GDAL_ERRORS as error:
            if suffix == CELL:  # GDAL's words are about ISO 8211, and help nobody
                raise UnusableInput("is damaged; download it again") from None
            raise UnusableInput(f"is damaged ({str(error).rpartition('/')[2].strip()[:120]})") from None
    said = (str(each.message) for each in caught)
    if complaint := next((each for each in said if "corrupt" in each or "fetch spatial record" in each), None):
        content.cautions.append(f"may be damaged ({' '.join(complaint.split())[:120]})")


def _read_cell(path: Path, stem: str, files: Mapping[str, bytes], content: Content) -> None:
    cell_files.check(files[CELL])
    path.write_bytes(files[CELL])
    # A reissued cell has its earlier updates in it, and GDAL looks for the next ones from .001.
    held = last = int(_number(_first_row(path, "DSID").get("DSID_UPDN"), 0))
    problem = "is missing"
    while update := files.get(f".{last + 1:03d}"):
        if not cell_files.is_whole(update):
            problem = "is damaged"
            break
        last += 1
        path.with_suffix(f".{last - held:03d}").write_bytes(update)
    about = _first_row(path, "DSID")
    content.edition = int(_number(about.get("DSID_EDTN"), 1)), int(_number(about.get("DSID_UPDN"), 0))
    if content.edition[0] == 0:
        raise UnusableInput("has been cancelled by its publisher")
    if content.edition[1] < max(int(suffix[1:]) for suffix in files):
        why = problem if content.edition[1] == last else "is for another edition"
        content.cautions.append(f"is out of date: its update {content.edition[1] + 1} {why}")
    _note_origin(about, content)
    for layer in sorted(CLASSES & set(pyogrio.list_layers(path)[:, 0])):
        if layer != "COALNE":  # the land areas say the same
            _read_layer(path, layer, layer, content)


def _read_layers(path: Path, stem: str, files: Mapping[str, bytes], content: Content) -> None:
    if not files[path.suffix].startswith(_SIGNATURES[path.suffix]):
        raise UnusableInput(f"is damaged, or is not the {path.suffix} file that its name says")
    if path.suffix == SHAPEFILE and (missing := [part for part in (".shx", ".dbf") if part not in files]):
        raise UnusableInput(f"lacks its {' and '.join(missing)}, which must lie beside it")
    for suffix, data in files.items():
        path.with_suffix(suffix).write_bytes(data)
    for layer, geometry in pyogrio.list_layers(path):
        if layer == "DSID":
            _note_origin(_first_row(path, layer), content)
        elif geometry is not None:
            _read_layer(path, layer, stem if path.suffix == SHAPEFILE else layer, content)


def _note_origin(about: Mapping[str, Any], content: Content) -> None:
    content.scale, content.issued = _number(about.get("DSPM_CSCL"), math.nan), str(about.get("DSID_ISDT") or "")


def _number(value: Any, otherwise: float) -> float:
    try:
        return float(value) if 0 <= float(value) < math.inf else otherwise
    except (TypeError, ValueError):
        return otherwise


def _first_row(path: Path, layer: str) -> dict[str, Any]:
    about, _, _, columns = pyogrio.raw.read(path, layer=layer, read_geometry=False)
    return {name: column[0] for name, column in zip(about["fields"], columns, strict=True) if len(column)}


def _read_layer(path: Path, layer: str, title: str, content: Content) -> None:
    about, _, encoded, columns = pyogrio.raw.read(path, layer=layer, force_2d=True)
    if encoded is None:
        return
    shapes = _in_degrees(shapely.from_wkb(encoded, on_invalid="fix"), about["crs"])
    for shape, *values in zip(shapes, *(column.tolist() for column in columns), strict=True):
        if meaning := meaning_of(title, dict(zip(about["fields"], values, strict=True))):
            content.add(shape, meaning)


def _in_degrees(shapes: Any, system: str | None) -> Any:
    if system is None or system.endswith((":4326", "CRS84")):
        return shapes
    import pyproj  # slow to import

    try:
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise UnusableInput("is in an unknown coordinate system; save it in WGS 84") from None
    return shapely.transform(shapes, lambda points: np.column_stack(transformer.transform(*points.T)))


def _read_geojson(stem: str, data: bytes, content: Content) -> None:
    """Not through GDAL, which would follow a link in the file's `crs`."""
    try:
        document = json.loads(data)
    except UnicodeDecodeError:
        raise UnusableInput("is not UTF-8, which GeoJSON requires") from None
    except (ValueError, RecursionError) as error:
        raise UnusableInput(f"is not valid JSON: {error}") from None
    try:
        features = [document] if document["type"] == "Feature" else list(document["features"])
        system = ((document.get("crs") or {}).get("properties") or {}).get("name")
        meanings = [meaning_of(str(document.get("name", stem)), each.get("properties") or {}) for each in features]
    except (KeyError, TypeError, AttributeError):
        raise UnusableInput("is not a GeoJSON FeatureCollection") from None
    known = [(each.get("geometry"), meaning) for each, meaning in zip(features, meanings, strict=True) if meaning]
    shapes = shapely.from_geojson(np.array([json.dumps(each) for each, _ in known], object), on_invalid="ignore")
    for shape, (_, meaning) in zip(_in_degrees(shapely.force_2d(shapes), system and str(system)), known, strict=True):
        content.add(shape, meaning)

"""Finds the charts in a file, a folder or a zip, each with the files that belong to it."""

import hashlib
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from schemas.errors import UnusableInput

CELL, GEOPACKAGE, SHAPEFILE = ".000", ".gpkg", ".shp"
GEOJSON = (".geojson", ".json")
MAX_BYTES = 1 << 30
"""Of one file, unpacked."""
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_UPDATE = re.compile(r"\.\d{3}")
FORMATS = "S-57 cells (.000), GeoJSON, GeoPackage or shapefiles"


@dataclass(frozen=True)
class Member:
    """A file, or one in a zip."""

    path: Path
    inside: str = ""

    @property
    def place(self) -> PurePosixPath:
        return PurePosixPath(self.path.as_posix(), self.inside.replace("\\", "/").lstrip("/"))

    @property
    def suffix(self) -> str:
        return self.place.suffix.lower()

    def read(self, archives: "Archives") -> bytes:
        try:
            with archives[self.path].open(self.inside) if self.inside else self.path.open("rb") as file:
                content = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise UnusableInput(f"cannot be read: {error.strerror or error}") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise UnusableInput(f"cannot be unpacked: {error}") from None
        if len(content) > MAX_BYTES:
            raise UnusableInput(f"is larger than {MAX_BYTES >> 30} GiB; cut it to the waters that you watch")
        return content


class Archives(dict[Path, zipfile.ZipFile]):
    """Open zips, since listing one of a thousand cells takes longer than reading a cell."""

    def __missing__(self, path: Path) -> zipfile.ZipFile:
        return self.setdefault(path, zipfile.ZipFile(path))

    def close(self) -> None:
        while self:
            self.popitem()[1].close()


@dataclass(frozen=True)
class Source:
    main: Member
    companions: tuple[Member, ...]
    """A cell's updates, or the other parts of a shapefile."""

    def read(self, archives: Archives) -> dict[str, bytes]:
        """By suffix."""
        return {member.suffix: member.read(archives) for member in (self.main, *self.companions)}


def digest_of(name: str, files: Mapping[str, bytes]) -> str:
    digest = hashlib.sha256(name.encode(errors="replace"))
    for suffix in sorted(files):
        digest.update(f"{suffix}{len(files[suffix])}".encode())
        digest.update(files[suffix])
    return digest.hexdigest()[:24]


def find_sources(path: Path, archives: Archives, problems: list[str]) -> list[Source]:
    """Adds to `problems` the zips that cannot be looked into."""
    if not path.exists():
        raise UnusableInput(f"there is no chart at {path}")
    alone = path.is_file() and path.suffix.lower() != ".zip"
    if alone:
        files = [each for each in path.parent.iterdir() if each.stem.lower() == path.stem.lower()]
        files = [each for each in files if each.suffix.lower() != ".zip"]
    else:
        files = [path] if path.is_file() else [each for each in path.rglob("*") if each.is_file()]
    by_stem = defaultdict(list)
    for member in (member for file in sorted(files) for member in _members(file, archives, problems)):
        if not member.place.name.startswith("."):  # such as what macOS adds to a zip
            by_stem[member.place.stem.lower()].append(member)
    sources = [source for members in by_stem.values() for source in _sources_among(members)]
    if alone:
        sources = [each for each in sources if path in (member.path for member in (each.main, *each.companions))]
    if not (sources or problems):
        if _UPDATE.fullmatch(path.suffix):
            raise UnusableInput(f"{path} is an update or a catalogue; give the folder that holds its .000 cell")
        raise UnusableInput(f"{path} holds no chart; give {FORMATS}")
    return sources


def _members(file: Path, archives: Archives, problems: list[str]) -> list[Member]:
    if file.suffix.lower() != ".zip":
        return [Member(file)]
    try:
        members = [Member(file, name) for name in sorted(archives[file].namelist())]
    except (zipfile.BadZipFile, OSError, NotImplementedError, UnicodeError) as error:
        problems.append(f"{file} is not a whole zip file ({error}); download it again")
        return []
    inner = (each.place for each in members if each.suffix == ".zip" and not each.place.name.startswith("."))
    problems += [f"{place} is a zip within a zip; unpack the outer one" for place in inner]
    return members


def _sources_among(members: list[Member]) -> Iterator[Source]:
    """The members share a stem."""
    cells = [each for each in members if each.suffix == CELL]
    for main in members:
        beside = [each for each in members if each.place.parent == main.place.parent]
        if main.suffix == CELL:
            # An exchange set may keep each update in a folder of its own.
            updates = [each for each in members if _UPDATE.fullmatch(each.suffix) and each.suffix != CELL]
            own = [each for each in updates if max(cells, key=lambda cell: _kinship(cell, each)) == main]
            yield Source(main, tuple(own))
        elif main.suffix == SHAPEFILE:
            yield Source(main, tuple(each for each in beside if each.suffix in _SHAPEFILE_PARTS))
        elif main.suffix in (GEOPACKAGE, *GEOJSON):
            yield Source(main, ())


def _kinship(one: Member, other: Member) -> int:
    return len(set(one.place.parents) & set(other.place.parents))

"""A box of latitude and longitude, as queries give it."""

from typing import Any, NamedTuple


class Box(NamedTuple):
    """In degrees, in GeoJSON's order. With west greater than east, it crosses the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, text: str) -> "Box":
        try:
            box = cls(*map(float, text.split(",")))
        except (TypeError, ValueError):
            raise ValueError("give four numbers: west,south,east,north") from None
        if not (abs(box.west) <= 180 and abs(box.east) <= 180 and -90 <= box.south <= box.north <= 90):
            raise ValueError("longitudes run from -180 to 180, latitudes from -90 to 90, and south comes before north")
        return box

    def holds(self, lat: Any, lon: Any) -> Any:
        """For numbers or arrays."""
        east_of, west_of = lon >= self.west, lon <= self.east
        between = east_of & west_of if self.west <= self.east else east_of | west_of
        return between & (lat >= self.south) & (lat <= self.north)

    def halves(self) -> list["Box"]:
        """One box, or one on each side of the antimeridian."""
        return [self] if self.west <= self.east else [self._replace(east=180.0), self._replace(west=-180.0)]

    def widened(self, share: float) -> "Box":
        """By this share of its size on every side."""
        width, rise = self.east - self.west + 360.0 * (self.west > self.east), share * (self.north - self.south)
        west, east = ((edge + 180.0) % 360.0 - 180.0 for edge in (self.west - share * width, self.east + share * width))
        if (1.0 + 2.0 * share) * width >= 360.0:
            west, east = -180.0, 180.0
        return Box(west, max(-90.0, self.south - rise), east, min(90.0, self.north + rise))

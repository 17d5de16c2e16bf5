"""The staged incidents. Their ships are invented: no country has the MMSI prefix 200, and each name says STAGED."""

from service.demo.helm import Fault, Voyage, Waypoint

_CARGO, _TANKER, _PASSENGER = 70, 80, 60


def _at(speed_kn: float, *places: tuple[float, float]) -> tuple[Waypoint, ...]:
    return tuple(Waypoint(lat, lon, speed_kn) for lat, lon in places)


_AMBROSE = ((40.462, -73.845), (40.505, -73.925), (40.540, -73.985), (40.572, -74.025))
_NARROWS = ((40.604, -74.044), (40.630, -74.052))
_ANCHORAGE = (40.636, -74.063)

VOYAGES = (
    Voyage(
        200000001,
        "STAGED OFF ROUTE",
        _CARGO,
        180,
        -32,
        _at(13, (40.660, -74.045), (40.630, -74.048), (40.604, -74.044), (40.580, -74.055), (40.555, -74.060))
        + _at(13, (40.520, -74.135), (40.470, -74.160)),
    ),
    Voyage(
        200000002,
        "STAGED GPS FAULT",
        _TANKER,
        150,
        -20,
        _at(11, *_AMBROSE, *_NARROWS) + _at(5, _ANCHORAGE),
        fault=Fault(32, 62, 600.0, 750.0),
    ),
    Voyage(
        200000003,
        "STAGED DARK RUN",
        _CARGO,
        120,
        -45,
        _at(10, _NARROWS[0], _AMBROSE[3], _AMBROSE[2], (40.525, -73.960))
        + _at(2, (40.518, -73.945))
        + _at(10, _AMBROSE[1], _AMBROSE[0]),
        silent_min=(36, 76),
    ),
)

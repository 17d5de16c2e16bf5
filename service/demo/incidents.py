"""The staged incidents. Their ships are invented: no country has the MMSI prefix 200, and each name says STAGED."""

from service.demo.helm import Fault, Voyage, Waypoint

_CARGO, _TANKER = 70, 80


def _at(speed_kn: float, *places: tuple[float, float], turn_deg_per_s: float = 0.4) -> tuple[Waypoint, ...]:
    return tuple(Waypoint(lat, lon, speed_kn, turn_deg_per_s) for lat, lon in places)


_SEA, _OUTER_CHANNEL, _MID_CHANNEL = (40.456, -73.835), (40.505, -73.925), (40.540, -73.985)
_INNER_CHANNEL, _NARROWS, _UPPER_BAY = (40.572, -74.027), (40.604, -74.045), (40.630, -74.054)
_KILL_VAN_KULL = ((40.651, -74.075), (40.6475, -74.095), (40.6465, -74.108), (40.6425, -74.125), (40.6415, -74.145))
_ARTHUR_KILL = ((40.6465, -74.165), (40.646, -74.185), (40.630, -74.2015), (40.600, -74.201), (40.582, -74.208))

VOYAGES = (
    # Leaves the lane to Sandy Hook Bay, and runs into the staged zone.
    Voyage(
        200000001,
        "STAGED OFF ROUTE",
        _CARGO,
        length_m=180,
        departs_min=-20,
        route=_at(13, (40.630, -74.048), _NARROWS, (40.583, -74.058), (40.560, -74.060))
        + _at(13, (40.535, -74.118), (40.4846, -74.1636)),
    ),
    # Its position jumps to the north-east for 50 minutes.
    Voyage(
        200000002,
        "STAGED GPS FAULT",
        _TANKER,
        length_m=150,
        departs_min=-22,
        route=_at(9, _SEA, _OUTER_CHANNEL, _MID_CHANNEL, _INNER_CHANNEL, _NARROWS) + _at(5, (40.622, -74.060)),
        fault=Fault(32, 82, east_m=600.0, north_m=750.0),
    ),
    # Falls silent in the channel, lies off it for most of an hour, and carries on.
    Voyage(
        200000003,
        "STAGED DARK RUN",
        _CARGO,
        length_m=120,
        departs_min=-76,
        route=_at(10, _UPPER_BAY, _NARROWS, _INNER_CHANNEL, (40.537, -73.989), (40.526, -73.970))
        + _at(1, (40.515, -73.965))
        + _at(10, (40.500, -73.930), (40.445, -73.835)),
        silent_min=(42, 96),
    ),
    # Turns about in the approach, hard over.
    Voyage(
        200000004,
        "STAGED HARD TURN",
        _TANKER,
        length_m=110,
        departs_min=4,
        route=_at(14, (40.458, -73.828), (40.512, -73.925)) + _at(14, (40.462, -73.832), turn_deg_per_s=1.5),
    ),
    # Races through the Kills, where tugs and the earlier ships make about 7 kn.
    Voyage(
        200000005,
        "STAGED TOO FAST",
        _CARGO,
        length_m=150,
        departs_min=26,
        route=_at(21, *_KILL_VAN_KULL, *_ARTHUR_KILL, turn_deg_per_s=0.8),
        anchors=False,
    ),
)

# The recording has tugs and ferries but no large ship, and a ship's speed is judged against ships alone.
# So the model also learns from these, which pass through the Kills at the tugs' pace during the week before.
EARLIER_VOYAGES = tuple(
    Voyage(
        200000101 + number,
        f"STAGED TRANSIT {number + 1}",
        _CARGO,
        length_m=150,
        departs_min=-600 * (number + 1),
        route=_at(6.5 + 0.5 * (number % 5), *(*_KILL_VAN_KULL, *_ARTHUR_KILL)[:: -1 if number % 2 else 1]),
        anchors=False,
    )
    for number in range(16)
)

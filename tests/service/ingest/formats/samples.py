"""One invented ship, as each provider's documentation says that it would write her."""

import json
import math

from tests.service.ingest.traffic import SHIP, START, fragments, position, sentence, voyage

PARTICULARS = {
    "name": b"ALPHA", "call_sign": b"OXAB2", "ship_type": 70, "length_m": 120, "beam_m": 20, "draught_dm": 75,
    "to_bow_m": 100, "to_port_m": 9, "destination": b"AARHUS", "imo": 9123456,
}  # fmt: skip
MOTION = {
    "mmsi": SHIP, "time": START, "lat": 55.5, "lon": 11.25, "sog_kn": 10, "cog_deg": 45, "heading_deg": 44,
    "status": 3, "turn_deg_min": -10,
}  # fmt: skip
ISO = "2023-11-14T22:13:30Z"
_TURN_CODE = -15
_SENTENCES = [list(fragments(voyage(draught_dm=75))), [sentence(position(status=3, rot=_TURN_CODE))]]


def aisstream(kind, **body):
    about = {"MMSI": body.get("UserID", SHIP), "ShipName": "", "latitude": 1.0, "longitude": 2.0}
    about["time_utc"] = "2023-11-14 22:13:30.000000417 +0000 UTC"
    return {"MetaData": about, "MessageType": kind, "Message": {kind: {"UserID": SHIP, "Valid": True} | body}}


def signal_k(values, context=f"vessels.urn:mrn:imo:mmsi:{SHIP}"):
    entries = [{"path": path, "value": value} for path, value in values]
    return {"context": context, "updates": [{"timestamp": ISO, "values": [entry]} for entry in entries]}


_DIGITRAFFIC_VESSEL = {
    "timestamp": START * 1000, "destination": "AARHUS", "name": "ALPHA", "draught": 75, "eta": 733376, "posType": 1,
    "callSign": "OXAB2", "imo": 9123456,
}  # fmt: skip
_DIGITRAFFIC_MOTION = {"sog": 10, "cog": 45, "navStat": 3, "rot": _TURN_CODE, "posAcc": True, "heading": 44}
_SIDES = dict(zip("ABCD", (100, 20, 9, 11), strict=True))
DIGITRAFFIC_MQTT = {
    "metadata": _DIGITRAFFIC_VESSEL | {"type": 70} | {f"ref{side}": size for side, size in _SIDES.items()},
    "location": _DIGITRAFFIC_MOTION | {"time": START, "lon": 11.25, "lat": 55.5},
}
_FLAT = {"MMSI": SHIP, "NAME": "ALPHA", "CALLSIGN": "OXAB2", "IMO": 9123456, "HEADING": 44, "NAVSTAT": 3, "TYPE": 70}
_GPSD_VOYAGE = {
    "class": "AIS", "type": 5, "mmsi": SHIP, "time": ISO, "imo": 9123456, "callsign": "OXAB2", "shipname": "ALPHA",
    "shiptype": 70, "to_bow": 100, "to_stern": 20, "to_port": 9, "to_starboard": 11, "destination": "AARHUS",
}  # fmt: skip

MESSAGES = {
    "aisstream.io": [
        aisstream(
            "ShipStaticData", MessageID=5, Name="ALPHA     ", CallSign="OXAB2@@", Type=70, Dimension=_SIDES,
            ImoNumber=9123456, MaximumStaticDraught=7.5, Destination="AARHUS", Eta={"Month": 1, "Day": 2},
        ),
        aisstream(
            "PositionReport", MessageID=1, Latitude=55.5, Longitude=11.25, Sog=10, Cog=45, TrueHeading=44,
            NavigationalStatus=3, RateOfTurn=_TURN_CODE, Timestamp=29, RepeatIndicator=0,
        ),
        aisstream("DataLinkManagementMessage", MessageID=20),
    ],
    "AIS-catcher with sentences": [
        {"class": "AIS", "device": "AIS-catcher", "rxtime": "20231114221330", "mmsi": SHIP, "type": 1, "nmea": lines}
        for lines in _SENTENCES
    ],
    "AIS-catcher's HTTP post": [
        {
            "protocol": "jsonaiscatcher", "receiver": {"version": 39},
            "msgs": [{"class": "AIS", "rxuxtime": START, "type": 1, "nmea": lines} for lines in _SENTENCES],
        }
    ],
    "gpsd, unscaled": [
        {"class": "VERSION", "release": "3.25"},
        _GPSD_VOYAGE | {"scaled": False, "draught": 75},
        {
            "class": "AIS", "type": 1, "mmsi": SHIP, "time": ISO, "scaled": False, "status": 3, "turn": _TURN_CODE,
            "speed": 100, "lon": 6_750_000, "lat": 33_300_000, "course": 450, "heading": 44,
        },
    ],
    "Digitraffic's REST": [
        _DIGITRAFFIC_VESSEL | {"mmsi": SHIP, "shipType": 70} | {f"referencePoint{k}": v for k, v in _SIDES.items()},
        {
            "type": "FeatureCollection", "dataUpdatedTime": ISO,
            "features": [
                {
                    "mmsi": SHIP, "type": "Feature", "geometry": {"type": "Point", "coordinates": [11.25, 55.5]},
                    "properties": _DIGITRAFFIC_MOTION | {"timestamp": 29, "timestampExternal": START * 1000},
                }
            ],
        },
    ],
    "Digitraffic's MQTT": [
        {"topic": f"vessels-v2/{SHIP}/{kind}", "payload": payload} for kind, payload in DIGITRAFFIC_MQTT.items()
    ],
    "Signal K": [
        {"name": "signalk-server", "version": "2.0.0", "self": "vessels.urn:mrn:signalk:uuid:1", "roles": ["main"]},
        signal_k([("navigation.position", {"latitude": 1, "longitude": 2})], "vessels.urn:mrn:signalk:uuid:1"),
        signal_k([("environment.depth.belowKeel", 4)]),
        signal_k([
            ("", {"name": "ALPHA"}), ("design.length", {"overall": 120}), ("design.beam", 20),
            ("design.draft", {"current": 7.5}), ("sensors.ais.fromBow", 100), ("sensors.ais.fromCenter", -1),
            ("navigation.destination.commonName", "AARHUS"), ("", {"communication": {"callsignVhf": "OXAB2"}}),
            ("", {"registrations": {"imo": "IMO 9123456"}}), ("design.aisShipType", {"id": 70, "name": "Cargo ship"}),
        ]),
        signal_k([
            ("navigation.speedOverGround", 10 * 1852 / 3600), ("navigation.courseOverGroundTrue", math.radians(45)),
            ("navigation.headingTrue", math.radians(44)), ("navigation.state", "restricted manouverability"),
            ("navigation.rateOfTurn", math.radians(-10) / 60), ("sensors.ais.class", "A"),
            ("navigation.position", {"longitude": 11.25, "latitude": 55.5}),
        ]),
    ],
    "VesselFinder": [
        {
            "AIS": _FLAT | _SIDES | {
                "TIMESTAMP": "2023-11-14 22:13:30 UTC", "LATITUDE": 55.5, "LONGITUDE": 11.25, "COURSE": 45,
                "SPEED": 10, "ROT": -10, "DRAUGHT": 7.5, "DESTINATION": "AARHUS",
            }
        }
    ],
    "AISHub in AIS units": [
        [
            {"ERROR": False, "USERNAME": "someone", "FORMAT": "AIS", "RECORDS": 1},
            [
                _FLAT | _SIDES | {
                    "TIME": str(START), "LATITUDE": 33_300_000, "LONGITUDE": 6_750_000, "COG": 450, "SOG": 100,
                    "PAC": 1, "ROT": _TURN_CODE, "DRAUGHT": 75, "DEST": "AARHUS",
                }
            ],
        ]
    ],
    "MarineTraffic": [
        {
            "MMSI": str(SHIP), "IMO": "9123456", "SHIP_ID": "1", "LAT": "55.5", "LON": "11.25", "SPEED": "100",
            "HEADING": "44", "COURSE": "45", "STATUS": "3", "TIMESTAMP": ISO, "SHIPNAME": "ALPHA", "SHIPTYPE": "70",
            "CALLSIGN": "OXAB2", "DRAUGHT": "75", "ROT": "-10", "DESTINATION": "AARHUS", **_SIDES,
        }
    ],
    "Spire": [
        {
            "data": {"vessels": {"pageInfo": {"hasNextPage": False}, "nodes": [{
                "staticData": {
                    "timestamp": "2020-01-01T00:00:00Z", "name": "ALPHA", "mmsi": SHIP, "imo": 9123456,
                    "callsign": "OXAB2", "shipType": "DRY_BULK", "dimensions": {"a": 100, "b": 20, "c": 9, "d": 11},
                },
                "lastPositionUpdate": {
                    "timestamp": ISO, "latitude": 55.5, "longitude": 11.25, "heading": 44, "speed": 10, "rot": -10,
                    "course": 45, "navigationalStatus": "RESTRICTED_MANEUVERABILITY",
                },
                "currentVoyage": {"destination": "AARHUS", "draught": 7.5, "matchedPort": {"name": "Aarhus"}},
            }]}}
        }
    ],
}  # fmt: skip


def as_lines(messages):
    return "".join(json.dumps(message) + "\n" for message in messages)


def assert_is_the_ship(reports):
    (row,) = reports[reports["kind"] == 0]
    assert {field: row[field] for field in MOTION} == MOTION
    stated = {field: value for row in reports for field in PARTICULARS if (value := row[field])}
    assert stated == PARTICULARS

import base64
import gzip
import json
from pathlib import Path

from tests import stored
from tests.watch_station import alert


def test_what_the_desk_stored_opens_whole(station, namespace):
    dumps = json.loads(gzip.decompress((Path(stored.__file__).parent / "desk-1" / "redis.json.gz").read_bytes()))
    for key, dump in dumps.items():
        station.redis.restore(namespace + key, 0, base64.b64decode(dump))
    handled = station.get(f"/v1/alerts/{alert(1).id}")
    assert (handled["verdict"], handled["notes"][0]["note"], "escalated" in handled) == ("real", "Called her", True)
    tracks = [each["properties"] for each in station.get(f"/v1/alerts/{alert(1).id}/replay")["features"]]
    assert [(each["name"], len(each["times"])) for each in tracks] == [("SHIP 211000001", 26), ("SHIP 211000002", 26)]
    zone = station.get("/v1/zones/basin")["properties"]
    assert (zone["name"], zone["max_speed_kn"], zone["changed_by"]) == ("Basin", 8, "Desk 1")
    assert [each["vessel"]["call_sign"] for each in station.items("/v1/watch-list")] == ["PXYZ"]

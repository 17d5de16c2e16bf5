"""`python -m tests.stored [SUFFIX]` adds a fixture of the present formats. A suffix marks a new layout of one."""

import base64
import gzip
import json
import sys
import tempfile
from functools import partial
from pathlib import Path

from detectors.core.settings import Settings
from detectors.core.storage import MODEL_VERSION
from service.offline.models import save_model
from service.offline.training import train
from service.store.partition import FORMAT
from tests.busy_day import busy_day_nmea
from tests.servers.forked import ForkingRig, signal_at
from tests.servers.redis import RedisServer

HOURS = 5


def main():
    folder = Path(__file__).with_name("-".join([f"state-{FORMAT}-model-{MODEL_VERSION}", *sys.argv[1:]]))
    folder.mkdir()
    lines = busy_day_nmea(HOURS).splitlines(keepends=True)
    (folder / "traffic.nmea.gz").write_bytes(gzip.compress(b"".join(lines), mtime=0))
    save_model(train([folder / "traffic.nmea.gz"], Settings()), folder / "model.wakewatch")
    # Redis 7.0, because every later server restores its dumps.
    with (
        tempfile.TemporaryDirectory() as scratch,
        RedisServer(Path(scratch), binary="redis-server") as server,
        ForkingRig(None, server.url, "ais", Path(scratch), model=folder / "model.wakewatch") as rig,
    ):
        log, cut = Path(scratch) / "log", len(lines) * 7 // 10
        log.write_bytes(b"".join(lines[:cut]))
        service = rig.serve("--source", log).says("The source has ended")
        alerts = service.get("/v1/alerts?limit=1000").json()["items"]
        service.request("POST", f"/v1/alerts/{alerts[0]['id']}/acknowledge", json={"by": "Desk 1"}).raise_for_status()
        vessels = [
            service.get(f"/v1/vessels/{each['mmsi']}").json() for each in service.get("/v1/vessels").json()["items"]
        ]
        tracks = {each["mmsi"]: service.get(f"/v1/vessels/{each['mmsi']}/track").json() for each in vessels[:3]}
        service.stop()
        log.write_bytes(b"".join(lines[: cut + 200]))  # these are left in the router's outbox
        rig.serve("--source", log, sabotage=partial(signal_at, "router", "committed")).process.wait()
        keys = {key.decode(): base64.b64encode(rig.redis.dump(key)).decode() for key in sorted(rig.redis.keys())}
    stored = {"keys": keys, "lines": cut + 200, "alerts": alerts, "vessels": vessels, "tracks": tracks}
    (folder / "redis.json.gz").write_bytes(gzip.compress(json.dumps(stored).encode(), mtime=0))
    print(f"Wrote {folder}: {len(keys)} keys, {len(vessels)} vessels, {len(alerts)} alerts")


if __name__ == "__main__":
    main()

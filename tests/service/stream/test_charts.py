"""Charts in a deployment."""

import json

import shapely

from tests.charts import land, sea, write_chart
from tests.servers.rig import Rig, wakewatch
from tests.voyages import voyage


def write_table(path, *ships):
    fields = ("mmsi", "time", "lat", "lon", "sog_kn", "cog_deg")
    rows = sorted((row for ship in ships for row in ship[1:]), key=lambda row: row["time"])
    lines = (",".join([*(str(row[field]) for field in fields), "70"]) for row in rows)
    path.write_text("\n".join(["MMSI,Time,LAT,LON,SOG,COG,VesselType", *lines]))
    return path


def test_workers_warn_as_scan_does_and_keep_to_one_edition(kafka_address, redis_url, namespace, tmp_path):
    shore = land(shapely.box(-11_000, 6000, 11_000, 7000))
    old, new = (
        write_chart(tmp_path / "old" / "a.geojson", sea()),
        write_chart(tmp_path / "new" / "a.geojson", sea(), shore),
    )
    ships = [voyage([(1100, 10, 0)], mmsi=211000001 + each, lon=4.9 + 0.025 * each) for each in range(8)]
    table = write_table(tmp_path / "ships.csv", *ships)
    scanned = [json.loads(line) for line in wakewatch("scan", table, "--chart", new).stdout.splitlines()]
    assert {event["kind"] for event in scanned} == {"grounding_risk"}
    with Rig(kafka_address, redis_url, namespace, tmp_path, stream__session_timeout_s=4) as rig:
        first = rig.serve("--chart", old).ready()
        second = rig.serve("--chart", new, "--role", "vessels")
        first.wait_for(lambda: "not that of the newest worker" in " ".join(first.not_ready()), "the complaint", 120)
        old.write_bytes(new.read_bytes())
        first.ready()
        second.ready()
        assert rig.run("feed", table).returncode == 0
        rig.drain()
        assert rig.events() == {(event["id"], event["revision"]): event for event in scanned}

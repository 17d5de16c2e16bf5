import base64
import gzip
import json
from pathlib import Path

import pytest

from detectors.core.storage import MODEL_VERSION
from service.offline.models import load_model
from service.store.partition import FORMAT
from tests import stored
from tests.servers.forked import ForkingRig

FOLDERS = sorted(Path(stored.__file__).parent.glob("state-*"))


def test_todays_formats_have_a_fixture():
    assert f"state-{FORMAT}-model-{MODEL_VERSION}" in [folder.name for folder in FOLDERS], "run python -m tests.stored"


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_service_goes_on_from_stored_state_and_a_stored_model(folder, redis_server, tmp_path):
    before, model = json.loads(gzip.decompress((folder / "redis.json.gz").read_bytes())), folder / "model.wakewatch"
    (log := tmp_path / "log").write_bytes(gzip.decompress((folder / "traffic.nmea.gz").read_bytes()))
    with ForkingRig(None, redis_server.url, "ais", tmp_path, model=model) as rig:
        for key, dump in before["keys"].items():
            rig.redis.restore(key, 0, base64.b64decode(dump))
        assert rig.redis.hget("ais:{router-0}:head", "outbox")
        service = rig.serve("--source", log).says("The source has ended")
        assert f"Going on after line {before['lines']:,}" in service.log() and "ERROR" not in service.log()

        gone = [vessel for vessel in before["vessels"] if str(vessel["mmsi"]) in before["tracks"]]
        for vessel in gone:
            now = service.get(f"/v1/vessels/{vessel['mmsi']}").json()
            assert (now["name"], now["position"]["time"]) == (vessel["name"], vessel["position"]["time"])
            track = service.get(f"/v1/vessels/{vessel['mmsi']}/track").json()
            assert track["features"][0]["geometry"] == before["tracks"][str(vessel["mmsi"])]["features"][0]["geometry"]
        alerts = [service.get(f"/v1/alerts/{alert['id']}").json() for alert in before["alerts"]]
        assert alerts[0]["acknowledged"]["by"] == "Desk 1"
        assert any(old["state"] != "cleared" == new["state"] for old, new in zip(before["alerts"], alerts, strict=True))

        assert rig.run("export", "--out", tmp_path / "exported").returncode == 0
    trained, learned = load_model(model).tallies, load_model(tmp_path / "exported").tallies
    assert trained and any(learned[name].values.sum() != tally.values.sum() for name, tally in trained.items())

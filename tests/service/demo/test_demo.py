import contextlib
import os
import re
import sys
from datetime import datetime

import httpx

from service.cli.demo import USUAL_SPEED
from service.demo.incidents import VOYAGES
from service.demo.traffic import DATA, OPENS
from tests.servers.processes import Process, free_port

METHODS = {
    "STAGED OFF ROUTE": ("route_deviation", "route_ekf"),
    "STAGED GPS FAULT": ("position_fault", "fault_removal"),
    "STAGED DARK RUN": ("dark_deviation", "dark_gap"),
    "STAGED HARD TURN": ("abrupt_manoeuvre", "gp_evt"),
    "STAGED TOO FAST": ("unusual_track", "pattern_of_life"),
}


def test_the_demo_prints_its_url_and_each_method_warns_of_its_staged_ship(tmp_path):
    unused_redis = f"redis://127.0.0.1:{free_port()}"  # a demo must never write to the Redis of a real service
    command = [sys.executable, "-m", "service", "demo", "--port", 0, "--speed", 20_000]
    with contextlib.ExitStack() as stack:
        demo = stack.enter_context(Process(command, tmp_path / "log", os.environ | {"WAKEWATCH_REDIS": unused_redis}))
        url = demo.wait_for(lambda: re.search(r"http://\S+", demo.log()), "the URL", 600)[0]
        demo.wait_for(lambda: "source has ended" in demo.log(), "the end of the day")
        http = stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=60))

        def items(path, **query):
            return http.get(path, params=query).raise_for_status().json()["items"]

        warned = {}
        for voyage in VOYAGES:
            alerts = items("/v1/alerts", mmsi=voyage.mmsi, severity="warning,alarm")
            for event in (event for alert in alerts for event in items(f"/v1/alerts/{alert['id']}/events")):
                for evidence in event["evidence"] if event["severity"] != "info" else ():
                    warned.setdefault((event["name"], event["kind"], evidence["detector"]), event["time"])
        assert len(items("/v1/vessels")) > 30
        assert [(feed["name"], feed["rejected"]) for feed in items("/v1/feeds")] == [("demo", {})]
        assert items("/v1/areas")
        for layer in ("areas/lanes", "zones", "map/land?bbox=-74.3,40.4,-73.7,40.9"):
            assert http.get(f"/v1/{layer}").json()["features"]
        assert demo.stop() == 0

    assert {(name, *method) for name, method in METHODS.items()} <= set(warned)
    staged_kinds = {(name, kind) for name, (kind, _) in METHODS.items()} | {("STAGED OFF ROUTE", "zone_entry")}
    assert {(name, kind) for name, kind, _ in warned} == staged_kinds
    first_s = min(datetime.fromisoformat(warned[name, *method]).timestamp() for name, method in METHODS.items()) - OPENS
    assert 0 < first_s / USUAL_SPEED < 30


def test_the_bundled_data_is_under_three_megabytes():
    assert 1e6 < sum(path.stat().st_size for path in DATA.iterdir()) < 3e6

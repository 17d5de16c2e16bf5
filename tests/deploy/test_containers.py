"""No container engine is used: the files' own commands and settings run as plain processes."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from schemas.errors import UnusableInput
from service.api.access import check_exposure
from service.config import load_settings
from tests.servers.kafka import classpath
from tests.servers.processes import Process, free_port, program

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
IMAGE_VARIABLES = dict(
    pair.split("=", 1) for line in re.findall(r"^ENV (.*)", DOCKERFILE, re.MULTILINE) for pair in shlex.split(line)
)
IMAGE_SETTINGS = {name: value for name, value in IMAGE_VARIABLES.items() if name.startswith("WAKEWATCH_")}


class Host:
    """Moves the containers' addresses to free loopback ports, and their paths into one folder."""

    def __init__(self, folder):
        self.folder = folder
        self.ports = {port: str(free_port()) for port in ("29092", "29093", "9092", "6379", "8000")}

    def __call__(self, text):
        text = re.sub(r"\b(kafka|redis)(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        text = re.sub(rf"\b({'|'.join(self.ports)})\b", lambda port: self.ports[port[0]], text)
        return re.sub(r"/opt/wakewatch|/var/lib/\w+", lambda path: f"{self.folder}{path[0]}", text)

    def kafka(self):
        """As Apache's image does: KAFKA_A_B becomes the property a.b."""
        variables = dict(SERVICES["kafka"]["environment"])
        cluster, properties = variables.pop("CLUSTER_ID"), self.folder / "server.properties"
        lines = [f"{name[6:].lower().replace('_', '.')}={self(value)}" for name, value in variables.items()]
        properties.write_text("\n".join(lines))
        java = [program("java"), "-Xmx512m", "-XX:TieredStopAtLevel=1", "-cp", classpath()]
        formatting = [*java, "kafka.tools.StorageTool", "format", "-t", cluster, "-c", properties]
        subprocess.run(formatting, check=True, capture_output=True)
        return Process([*java, "kafka.Kafka", properties], self.folder / "kafka.log")

    def redis(self):
        name, *options = SERVICES["redis"]["command"]
        address = ["--bind", "127.0.0.1", "--port", self("6379"), "--dir", self.folder]
        return Process([program(name), *options, *address], self.folder / "redis.log")

    def wakewatch(self, service):
        settings = IMAGE_SETTINGS | SERVICES[service]["environment"]
        environment = os.environ | {name: self(value) for name, value in settings.items()}
        environment |= {"PYTHONPATH": str(ROOT), "TMPDIR": str(self.folder / "unwritten")}
        command = [sys.executable, "-m", "service", *map(self, SERVICES[service]["command"])]
        return Process(command, self.folder / f"{service}.log", environment)


def is_healthy(service):
    check = [sys.executable, ROOT / "deploy/image/healthcheck.py"]
    return subprocess.run(check, env=service.environment, capture_output=True).returncode == 0


def test_the_compose_file_shows_its_demo_feed_and_writes_no_file(tmp_path, monkeypatch):
    host = Host(tmp_path)
    (preparation,) = re.findall(r"python (deploy/image/prepare.py \S+)", DOCKERFILE)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    (tmp_path / "unwritten").mkdir()
    with contextlib.ExitStack() as stack:
        kafka = stack.enter_context(host.kafka())
        stack.enter_context(host.redis())
        subprocess.run([sys.executable, *host(preparation).split()], cwd=ROOT, env=environment, check=True)
        kafka.wait_for(lambda: "Kafka Server started" in kafka.log(), "Kafka to start", 180)
        monkeypatch.chdir(tmp_path / "unwritten")
        service = host.wakewatch("wakewatch")
        assert not is_healthy(service)
        stack.enter_context(service).wait_for(lambda: is_healthy(service), "the health check to pass")
        stack.enter_context(host.wakewatch("feed"))

        def vessels():
            return httpx.get(host("http://127.0.0.1:8000/v1/vessels"), timeout=60, trust_env=False).json()["items"]

        service.wait_for(lambda: any(item["position"] for item in vessels()), "the demo's vessels")
        assert service.stop() == 0
    assert "Compiling" not in service.log()
    assert not [*(tmp_path / "unwritten").iterdir()]
    assert not (tmp_path / "var/lib/wakewatch").exists()


def test_ports_are_published_on_loopback_only():
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert published
    assert all(port.startswith("127.0.0.1:") for port in published)


def test_the_manifests_settings_load_and_refuse_to_serve_without_the_secret(monkeypatch):
    folder = ROOT / "deploy/kubernetes"
    literals = yaml.safe_load((folder / "kustomization.yaml").read_text())["configMapGenerator"][0]["literals"]
    secret = yaml.safe_load((folder / "secret.example.yaml").read_text())["stringData"]
    for name, value in (IMAGE_SETTINGS | dict(literal.split("=", 1) for literal in literals) | secret).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(UnusableInput, match="needs kafka_username"):
        load_settings()
    for name in (name for name in secret if not name.endswith("TOKENS")):
        monkeypatch.setenv(name, "test-only")
    with pytest.raises(UnusableInput, match="no tokens"):
        check_exposure(load_settings().api)
    for name in (name for name in secret if name.endswith("TOKENS")):
        monkeypatch.setenv(name, '{"desk": "test-only-token"}')
    api = load_settings().api
    check_exposure(api)
    assert list(api.operator_tokens) == list(api.read_tokens) == ["desk"]

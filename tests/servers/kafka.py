"""Apache Kafka: one KRaft node, with a plain listener and one for SASL over TLS; and a second broker for it."""

import hashlib
import os
import subprocess
from pathlib import Path

from aiokafka.protocol.admin import CreateAclsRequest

from tests.servers.certificates import make_certificate
from tests.servers.processes import MissingProgram, Process, free_port, program

USER, PASSWORD = "watch", "test-only-password"
LIMITED_USER = "limited"
"""It has no right until it is granted one."""
_POM = Path(__file__).with_name("pom.xml")
_CLUSTER_ID = "d2FrZXdhdGNoLXRlc3RzAA"
_SMALL_JVM = ["-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xshare:auto"]
_LOGGING = [
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
]

_PROPERTIES = """
process.roles={roles}
node.id={number}
controller.quorum.voters=1@127.0.0.1:{controller}
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://{plain},SASL_SSL://{secure}{controller_listener}
advertised.listeners=PLAINTEXT://{plain},SASL_SSL://{secure}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
log.dirs={folder}/data
ssl.keystore.type=PEM
ssl.keystore.location={folder}/keystore.pem
sasl.enabled.mechanisms=SCRAM-SHA-512
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS;User:watch
auto.create.topics.enable=false
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=4000
log.cleaner.dedupe.buffer.size=2097152
log.index.size.max.bytes=1048576
num.network.threads=2
num.io.threads=2
"""


def classpath():
    """Maven fetches the jars once."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wakewatch"
    listing = cache / f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]}.classpath"
    if not (listing.exists() and all(Path(jar).exists() for jar in listing.read_text().split(os.pathsep))):
        cache.mkdir(parents=True, exist_ok=True)
        partial = listing.with_suffix(f".{os.getpid()}")
        goal = ["dependency:build-classpath", f"-Dmdep.outputFile={partial}"]
        maven = subprocess.run([program("mvn"), "-q", "-B", "-f", _POM, *goal], capture_output=True, text=True)
        if maven.returncode:
            raise MissingProgram(f"Maven could not fetch Kafka: {maven.stdout[-500:]}")
        partial.replace(listing)
    return listing.read_text()


class KafkaServer(Process):
    def __init__(self, folder, first=None):
        java = [program("java"), *_SMALL_JVM, *_LOGGING, "-cp", classpath()]
        self.address, self.secure_address = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
        self.certificate, key = make_certificate(folder)
        (folder / "keystore.pem").write_bytes(key.read_bytes() + self.certificate.read_bytes())
        properties = folder / "server.properties"
        self.controller = first.controller if first else free_port()
        listener = f",CONTROLLER://127.0.0.1:{self.controller}"
        node = {"roles": "broker,controller", "number": 1, "controller_listener": listener}
        node |= {"roles": "broker", "number": 2, "controller_listener": ""} if first else {}
        addresses = {"plain": self.address, "secure": self.secure_address, "controller": self.controller}
        properties.write_text(_PROPERTIES.format(**node, **addresses, folder=folder))
        account = [f"--add-scram=SCRAM-SHA-512=[name={name},password={PASSWORD}]" for name in (USER, LIMITED_USER)]
        formatting = [*java, "kafka.tools.StorageTool", "format", "-t", _CLUSTER_ID, "-c", properties, *account]
        formatted = subprocess.run(formatting, capture_output=True, text=True)
        if "UnsupportedClassVersionError" in formatted.stderr:
            raise MissingProgram("Kafka needs Java 17 or later")
        assert formatted.returncode == 0, formatted.stdout + formatted.stderr
        super().__init__([*java, "kafka.Kafka", properties], folder / "kafka.log")
        self._starts = 0

    def start(self):
        super().start()
        self._starts += 1
        self.wait_for(lambda: self.log().count("Kafka Server started") == self._starts, "Kafka to start", 180)
        return self

    def settings_of(self, user):
        return {
            "kafka": self.secure_address,
            "stream__kafka_security": "SASL_SSL",
            "stream__kafka_sasl_mechanism": "SCRAM-SHA-512",
            "stream__kafka_username": user,
            "stream__kafka_password": PASSWORD,
            "stream__kafka_ca_file": self.certificate,
        }


def grant(rig, kind, prefix, operation):
    """To the limited user, on every topic or group with this prefix. The numbers are those of Kafka's protocol."""
    resource, code = {"topic": 2, "group": 3}[kind], {"Read": 3, "Write": 4, "Describe": 8}[operation]
    request = CreateAclsRequest(resource, prefix, 4, f"User:{LIMITED_USER}", "*", code, 3)
    assert rig.admin(lambda admin: admin._send_request(request)).creation_responses[0][0] == 0

"""Apache Kafka: one KRaft node, with a plain listener and one for SASL over TLS."""

import hashlib
import os
import subprocess
from pathlib import Path

from tests.servers.certificates import make_certificate
from tests.servers.processes import MissingProgram, Process, free_port, program

USER, PASSWORD = "watch", "test-only-password"
_POM = Path(__file__).with_name("pom.xml")
_CLUSTER_ID = "d2FrZXdhdGNoLXRlc3RzAA"
_SMALL_JVM = ["-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xshare:auto"]
_LOGGING = [
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
]

_PROPERTIES = """
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:{controller}
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://{plain},SASL_SSL://{secure},CONTROLLER://127.0.0.1:{controller}
advertised.listeners=PLAINTEXT://{plain},SASL_SSL://{secure}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
log.dirs={folder}/data
ssl.keystore.type=PEM
ssl.keystore.location={folder}/keystore.pem
sasl.enabled.mechanisms=SCRAM-SHA-512
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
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
    def __init__(self, folder):
        java = [program("java"), *_SMALL_JVM, *_LOGGING, "-cp", classpath()]
        self.address, self.secure_address = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
        self.certificate, key = make_certificate(folder)
        (folder / "keystore.pem").write_bytes(key.read_bytes() + self.certificate.read_bytes())
        properties = folder / "server.properties"
        properties.write_text(
            _PROPERTIES.format(plain=self.address, secure=self.secure_address, controller=free_port(), folder=folder)
        )
        account = ["--add-scram", f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]"]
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

"""What the fork server imports."""

import service.stream.kafka.service
import service.stream.local
import tests.servers.forked  # noqa: F401

service.stream.runtime.load_kernels()

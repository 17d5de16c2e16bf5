"""How every Kafka client connects, and how its errors are put into words."""

import asyncio
import contextlib
import logging
import ssl
from collections.abc import Awaitable
from typing import Any

from aiokafka.errors import KafkaConnectionError, KafkaError

from schemas.errors import UnusableInput
from schemas.settings import Settings

KAFKA_ERRORS = (KafkaError, OSError)
CLOSE_TIMEOUT_S = 3.0


class _ClientLog(logging.Handler):
    """aiokafka logs each retry, several times a second, and gives the cause of a failed connection only there."""

    last_refusal = ""

    def emit(self, record: logging.LogRecord) -> None:
        causes = record.args if isinstance(record.args, tuple) else ()
        if record.funcName == "bootstrap" and causes:
            self.last_refusal = str(causes[-1])
        elif record.exc_info:
            logging.getLogger("wakewatch").handle(record)


_client_log = _ClientLog(logging.WARNING)


def client_options(settings: Settings) -> dict[str, Any]:
    if not settings.kafka:
        raise UnusableInput("no Kafka is set: put its bootstrap servers in WAKEWATCH_KAFKA, such as localhost:9092")
    _quieten_clients()
    stream = settings.stream
    return {
        "bootstrap_servers": [_server(text.strip()) for text in settings.kafka.split(",")],
        "client_id": "wakewatch",
        "security_protocol": stream.kafka_security,
        "ssl_context": _tls_context(settings) if stream.kafka_security.endswith("SSL") else None,
        "sasl_mechanism": stream.kafka_sasl_mechanism,
        "sasl_plain_username": stream.kafka_username,
        "sasl_plain_password": stream.kafka_password and stream.kafka_password.get_secret_value(),
    }


def explain_kafka(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "cannot use Kafka: it does not answer"
    cause = _client_log.last_refusal if isinstance(error, KafkaConnectionError) and "bootstrap" in str(error) else ""
    return f"cannot use Kafka: {(cause or str(error)).removeprefix('KafkaConnectionError: ') or type(error).__name__}"


async def close_quietly(closing: Awaitable[None]) -> None:
    """A client that cannot reach its broker would wait for ever."""
    task = asyncio.ensure_future(closing)
    await asyncio.wait([task], timeout=CLOSE_TIMEOUT_S)
    if task.done():
        with contextlib.suppress(asyncio.CancelledError):
            task.exception()


def _quieten_clients() -> None:
    def report(loop: asyncio.AbstractEventLoop, problem: dict[str, Any]) -> None:
        # A request that we stopped waiting for goes on, and fails later. Readiness reports the outage.
        if not isinstance(problem.get("exception"), KafkaError):
            loop.default_exception_handler(problem)

    asyncio.get_running_loop().set_exception_handler(report)
    log = logging.getLogger("aiokafka")
    log.propagate = False
    log.addHandler(_client_log)


def _server(text: str) -> str:
    host, colon, port = text.rpartition(":")
    if not text or "/" in text or "@" in text or (colon and not (host and port.isdecimal() and int(port) < 2**16)):
        raise UnusableInput("bad setting kafka: give HOST:PORT, or several separated by commas")
    return text


def _tls_context(settings: Settings) -> ssl.SSLContext:
    stream, setting = settings.stream, "kafka_ca_file"
    try:
        context = ssl.create_default_context(cafile=stream.kafka_ca_file)
        setting = "kafka_cert_file"
        if stream.kafka_cert_file:
            context.load_cert_chain(stream.kafka_cert_file, stream.kafka_key_file, password=lambda: "")
    except OSError as error:
        raise UnusableInput(f"bad setting stream.{setting}: {error.strerror}") from None
    return context

"""The URLs of live sources. One may hold a password, so no message ever quotes it."""

import ipaddress
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from schemas.errors import UnusableInput


class _Scheme(NamedTuple):
    port: int | None = None
    secure: bool = False
    options: tuple[str, ...] = ()


_TLS_OPTIONS = ("ca", "cert", "key")
_SCHEMES = {
    "tcp": _Scheme(),
    "tls": _Scheme(secure=True),
    "tcp-listen": _Scheme(),
    "tls-listen": _Scheme(secure=True),
    "udp": _Scheme(options=("interface",)),
    "ws": _Scheme(80),
    "wss": _Scheme(443, True),
    "aisstream+ws": _Scheme(80, options=("box",)),
    "aisstream+wss": _Scheme(443, True, ("box",)),
    "signalk+ws": _Scheme(3000),
    "signalk+wss": _Scheme(443, True),
    "mqtt": _Scheme(1883, options=("topic",)),
    "mqtts": _Scheme(8883, True, ("topic",)),
    "mqtt+ws": _Scheme(80, options=("topic",)),
    "mqtt+wss": _Scheme(443, True, ("topic",)),
    "digitraffic+ws": _Scheme(80, options=("topic",)),
    "digitraffic+wss": _Scheme(443, True, ("topic",)),
}
_FORM = (
    "a live source is a URL such as tcp://HOST:PORT, with a port from 1 to 65535 and any @, / or ? in a password "
    f"percent-encoded. The schemes are {', '.join(_SCHEMES)}"
)


@dataclass(frozen=True)
class Address:
    name: str
    """Scheme, host and port: all that may be shown."""
    scheme: str
    host: str
    port: int
    path: str = field(repr=False)
    username: str = field(repr=False)
    password: str = field(repr=False)
    options: Mapping[str, list[str]] = field(repr=False)
    query: str = field(repr=False)
    """What is meant for the server."""

    @property
    def secure(self) -> bool:
        return _SCHEMES[self.scheme].secure

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def option(self, name: str) -> str | None:
        return self.options[name][-1] if name in self.options else None

    def tls(self, *, listening: bool = False) -> ssl.SSLContext | None:
        """A server's certificate is always checked. A client's is, if `ca` is given."""
        if not self.secure:
            return None
        authority, certificate = self.option("ca"), self.option("cert")
        if listening and certificate is None:
            raise UnusableInput(f"{self.name} needs a certificate: add ?cert=FILE&key=FILE")
        try:
            purpose = ssl.Purpose.CLIENT_AUTH if listening else ssl.Purpose.SERVER_AUTH
            context = ssl.create_default_context(purpose, cafile=authority)
            if certificate is not None:
                context.load_cert_chain(certificate, self.option("key"), password="")
        except OSError as error:
            raise UnusableInput(f"cannot use the ca, cert or key file of {self.name}: {error.strerror}") from None
        if listening and authority:
            context.verify_mode = ssl.CERT_REQUIRED
        return context


def is_live(source: str) -> bool:
    return "://" in source


def parse(url: str) -> Address:
    """A host that is left out is loopback."""
    try:
        parts = urlsplit(url, allow_fragments=False)  # "#" is MQTT's wildcard
        scheme, host = _SCHEMES[parts.scheme], parts.hostname or "127.0.0.1"
        port = scheme.port if parts.port is None else parts.port
        host.encode("idna")
    except (ValueError, KeyError):
        raise UnusableInput(_FORM) from None
    needs_host = scheme.port is not None
    if not port or "@" in parts.path + parts.query or (not parts.hostname if needs_host else "@" in parts.netloc):
        raise UnusableInput(_FORM)
    name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
    known, others = scheme.options + (_TLS_OPTIONS if scheme.secure else ()), []
    options: dict[str, list[str]] = {}
    for pair in filter(None, parts.query.split("&")):
        option, _, value = pair.partition("=")
        if option in known and (option != "key" or "cert=" in parts.query):
            options.setdefault(option, []).append(unquote(value))
        elif parts.scheme.removeprefix("signalk+") in ("ws", "wss"):
            others.append(pair)
        else:
            raise UnusableInput(f"{name} has an unknown option; it takes {', '.join(known) or 'none'}")
    username, password = unquote(parts.username or ""), unquote(parts.password or "")
    return Address(name, parts.scheme, host, port, parts.path, username, password, options, "&".join(others))


def shown(source: str) -> str:
    """A source as it may be logged."""
    try:
        return parse(source).name if is_live(source) else source
    except UnusableInput:
        return "a live source"

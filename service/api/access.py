"""Who may read, and who may act.

With tokens, every /v1 route needs one. Without, the service trusts whoever can reach it, but not other web pages
open in that person's browser.
"""

import hashlib
import hmac
import ipaddress
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from schemas.errors import UnusableInput
from schemas.responses import Access
from schemas.settings.api import ApiSettings
from service.api.context import Shared

_BEARER = HTTPBearer(auto_error=False, description="Needed once the service has tokens")


def check_exposure(settings: ApiSettings) -> None:
    if not (_is_loopback(settings.host) or _has_tokens(settings) or settings.allow_anonymous):
        raise UnusableInput(
            f"refusing to serve {settings.host} with no tokens: set api.operator_tokens or api.read_tokens, "
            "or opt out with api.allow_anonymous (WAKEWATCH_API__ALLOW_ANONYMOUS=true)"
        )


async def reader(
    request: Request, context: Shared, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> Access:
    settings = context.settings.api
    if not _has_tokens(settings):
        _refuse_other_sites(request, settings)
        return Access(role="operator", token_holder=None)
    access = bearer and _holder_of(bearer.credentials, settings)
    if not access:
        raise HTTPException(401, "send a valid token as `Authorization: Bearer`", {"WWW-Authenticate": "Bearer"})
    return access


Reader = Annotated[Access, Depends(reader)]


async def _operator(access: Reader) -> Access:
    if access.role != "operator":
        raise HTTPException(403, "this needs an operator token")
    return access


Operator = Annotated[Access, Depends(_operator)]


def _has_tokens(settings: ApiSettings) -> bool:
    return bool(settings.read_tokens or settings.operator_tokens)


def _holder_of(token: str, settings: ApiSettings) -> Access | None:
    """Compares digests, and all of them, so that the time taken tells nothing of any token or its length."""
    offered, access = _digest(token), None
    for tokens, may_act in ((settings.read_tokens, False), (settings.operator_tokens, True)):
        for holder, known in tokens.items():
            if hmac.compare_digest(offered, _digest(known.get_secret_value())):
                access = Access(role="operator" if may_act else "reader", token_holder=holder)
    return access


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _refuse_other_sites(request: Request, settings: ApiSettings) -> None:
    host = request.headers.get("host", "").lower()
    if not _is_own_name(host, settings):
        raise HTTPException(403, "the Host header names another site: add it to api.allowed_hosts, or set tokens")
    if request.method in ("GET", "HEAD"):
        return  # no CORS header is ever sent, so another page cannot read the answer
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    foreign_origin = origin is not None and origin.lower().partition("://")[2] != host
    if site not in ("same-origin", "none") and (site is not None or foreign_origin):
        raise HTTPException(403, "the Origin header names another site")


def _is_own_name(host: str, settings: ApiSettings) -> bool:
    """Another site can point its domain name at this address, and so pass for the same origin."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return False
    is_local_name = settings.allow_anonymous and "." not in name  # such as a container's
    listed = ("localhost", settings.host, *settings.allowed_hosts)
    return _address(name) is not None or is_local_name or name in map(str.lower, listed)


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return host == "localhost" if address is None else address.is_loopback


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None

"""Posts alert events as JSON, with the headers and the signature of Standard Webhooks."""

import asyncio
import logging
from datetime import UTC, datetime
from http import HTTPStatus
from importlib.metadata import version
from urllib.parse import urlsplit

import httpx
from pydantic import SecretStr
from pydantic_core import to_json
from standardwebhooks import Webhook

from service.notify.channel import SEND_TIMEOUT_S, NotDelivered, Refused
from service.store.alerts import Event

_ABOUT_THE_NOTICE = (HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE, HTTPStatus.UNPROCESSABLE_ENTITY)
_NEVER_BY_PROXY = ("localhost", "127.0.0.1", "::1")


class WebhookChannel:
    for_people = False

    def __init__(self, url: SecretStr, secret: SecretStr | None) -> None:
        logging.getLogger("httpx").setLevel(logging.WARNING)  # below that it logs each URL
        self._url = url
        self._signer = secret and Webhook(secret.get_secret_value())
        self._client = httpx.AsyncClient(
            headers={"content-type": "application/json", "user-agent": f"wakewatch/{version('wakewatch')}"},
            timeout=None,
            follow_redirects=False,  # only settings may name a destination
            trust_env=urlsplit(url.get_secret_value()).hostname not in _NEVER_BY_PROXY,
        )

    async def send(self, event: Event) -> None:
        body, now, name = to_json(event).decode(), datetime.now(UTC), f"{event['id']}-{event['revision']}"
        headers = {"webhook-id": name, "webhook-timestamp": str(int(now.timestamp()))}
        if self._signer:
            headers["webhook-signature"] = self._signer.sign(name, now, body)
        try:
            # As a stream, so that an answer of any length is left unread.
            request = self._client.stream("POST", self._url.get_secret_value(), content=body, headers=headers)
            async with asyncio.timeout(SEND_TIMEOUT_S), request as answer:
                status = answer.status_code
        except TimeoutError:
            raise NotDelivered(f"no answer in {SEND_TIMEOUT_S:.0f} s") from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError, OSError) as error:
            raise NotDelivered(_cause(error)) from None
        if not 200 <= status < 300:
            raise (Refused if status in _ABOUT_THE_NOTICE else NotDelivered)(f"it answered with status {status}")

    async def close(self) -> None:
        await self._client.aclose()


def _cause(error: BaseException) -> str:
    """The name of the innermost error, such as ConnectionRefusedError. A message might quote the URL."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return f"the request failed with {type(error).__name__}"

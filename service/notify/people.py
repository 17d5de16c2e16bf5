"""Sends e-mail and chat through Apprise."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor

import apprise
from pydantic import SecretStr

from schemas.errors import UnusableInput
from service.notify.channel import NotDelivered
from service.notify.messages import body_of, title_of
from service.store.alerts import Event

_TYPES = {"info": apprise.NotifyType.INFO, "warning": apprise.NotifyType.WARNING, "alarm": apprise.NotifyType.FAILURE}
_ADVICE = "`apprise -vv -b test URL` says why"


class AppriseChannel:
    for_people = True

    def __init__(self, name: str, url: SecretStr, console_url: str | None) -> None:
        # Their messages can quote a URL.
        logging.getLogger("apprise").disabled = True
        logging.getLogger("urllib3").setLevel(logging.CRITICAL)
        self._console_url = console_url
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(app_id="Wakewatch", app_desc="Wakewatch"))
        if not self._apprise.add(url.get_secret_value()):
            raise UnusableInput(f"bad setting notify.apprise: Apprise cannot use the URL of {name}; {_ADVICE}")
        # Its own thread, since a hung server must not use up those that look up Kafka's and Redis's addresses.
        self._thread = ThreadPoolExecutor(1, "notices")

    async def send(self, event: Event) -> None:
        if not await asyncio.get_running_loop().run_in_executor(self._thread, self._notify, event):
            raise NotDelivered(f"Apprise could not send; {_ADVICE}")

    async def close(self) -> None:
        self._thread.shutdown(wait=False)

    def _notify(self, event: Event) -> bool:
        kind = apprise.NotifyType.SUCCESS if event["state"] == "cleared" else _TYPES[event["severity"]]
        body = body_of(event, self._console_url)
        return bool(self._apprise.notify(body, title_of(event), kind, body_format=apprise.NotifyFormat.TEXT))

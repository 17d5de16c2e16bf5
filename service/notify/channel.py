"""What a way of sending notices must offer."""

from typing import Protocol

from service.store.alerts import Event

SEND_TIMEOUT_S = 15.0


class NotDelivered(Exception):
    """Its message is logged, so it never quotes a URL or a receiver's answer."""


class Refused(NotDelivered):
    """The receiver works, but objects to this one notice."""


class Channel(Protocol):
    for_people: bool
    """People are told only what is news, and nothing that an operator has suppressed."""

    async def send(self, event: Event) -> None:
        """Raises NotDelivered."""

    async def close(self) -> None: ...

"""Settings for notices to those away from the console. A URL is treated as a secret, as it often holds one."""

import base64
import binascii
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, field_validator, model_validator

from schemas.alerts import Kind, Severity
from schemas.boxes import Box
from schemas.settings.section import Section

MIN_SECRET_BYTES = 24  # as Standard Webhooks asks


def _box_as_text(area: Any) -> str:
    text = ",".join(map(str, area)) if isinstance(area, list | tuple) else str(area)
    Box.parse(text)
    return text


def _signing_secret(secret: SecretStr) -> SecretStr:
    text = secret.get_secret_value().removeprefix("whsec_").rstrip("=")
    try:
        key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except (binascii.Error, ValueError):
        key = b""
    if len(key) < MIN_SECRET_BYTES:
        raise ValueError(f"give {MIN_SECRET_BYTES} or more bytes in base64, such as `openssl rand -base64 32` prints")
    return secret


Area = Annotated[str, BeforeValidator(_box_as_text)]
SigningSecret = Annotated[SecretStr, AfterValidator(_signing_secret)]


class Destination(Section):
    """A URL, or a table with one. A filter that it leaves out is the section's."""

    url: SecretStr
    name: str | None = Field(None, pattern=r"^[\w.-]{1,40}$")
    min_severity: Severity | None = None
    kinds: tuple[Kind, ...] | None = None
    area: Area | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_url(cls, given: Any) -> Any:
        return {"url": given} if isinstance(given, str) else given


class WebhookDestination(Destination):
    secret: SigningSecret | None = None

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: SecretStr) -> SecretStr:
        text = url.get_secret_value()
        try:
            parts = urlsplit(text)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and text.isprintable()
        except ValueError:  # its message would quote the URL
            usable = False
        if not usable:
            raise ValueError("give an http:// or https:// URL")
        return url


class NotifySettings(Section):
    webhooks: tuple[WebhookDestination, ...] = Field((), description="URLs to which alert events are posted")
    secret: SigningSecret | None = Field(
        None, description="Signs the webhooks: `whsec_` and 24 or more bytes in base64"
    )
    apprise: tuple[Destination, ...] = Field((), description="Apprise URLs, for e-mail and chat")
    min_severity: Severity | None = Field(None, description="By default `info` for webhooks and `warning` for Apprise")
    kinds: tuple[Kind, ...] = Field((), description="The kinds to send. By default all")
    area: Area | None = Field(None, description="Send only alerts within `west,south,east,north`")
    console_url: str | None = Field(
        None, pattern=r"^https?://[^\s#]+$", description="The console's address, for a link in e-mail and chat"
    )

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [each.name for each in (*self.webhooks, *self.apprise) if each.name]
        if len(set(names)) < len(names):
            raise ValueError("two destinations have the same name")
        return self

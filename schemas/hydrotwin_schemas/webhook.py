"""Where a plant's alerts are posted."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from hydrotwin_schemas.alert import Change, Severity
from hydrotwin_schemas.fields import ByShape, Duration, Name, Section
from hydrotwin_schemas.secret import FilePath, Secret


def check_url(text: str) -> str:
    # The text is not repeated in the message: many services put a key into the path.
    try:
        parts = urlsplit(text)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid or not text.isprintable() or " " in text:
        raise ValueError("expected a URL such as https://alarms.example.com/hydrotwin")
    return text


def _check_written_url(text: str) -> str:
    if urlsplit(check_url(text)).password:
        raise ValueError("keep secrets out of this file: write {env: NAME} or {file: PATH}")
    return text


class WebhookSettings(Section):
    """A receiver of alert changes. Each is one POST with a JSON body."""

    url: Annotated[
        Annotated[str, AfterValidator(_check_written_url)] | Secret,
        ByShape(lambda given: int(isinstance(given, dict | Secret))),
    ]
    """The URL, or where it is kept if it holds a key."""
    token: Secret | None = None
    """Sent as `Authorization: Bearer`."""
    signing_key: Secret | None = None
    """Signs each body with HMAC-SHA256, in the header `X-Hydrotwin-Signature`."""
    certificate_authority: FilePath | None = None
    """A PEM file to trust, for a receiver whose certificate is the plant's own."""
    body: Literal["full", "text"] = "full"
    """`text` sends only `{"text": …}`, for chat services."""
    severity: Severity = "low"
    """The least severity that is sent."""
    kinds: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The kinds of alert that are sent. Without this, all."""
    changes: Annotated[tuple[Change, ...], Field(min_length=1)] = ("raised", "cleared")
    """The changes that are sent. A rise in severity, or the end of shelving, counts as raised."""
    timeout: Annotated[Duration, Field(le=300)] = 10.0
    """For one attempt."""
    give_up_after: Duration = 86_400.0
    """A change that could not be delivered for this long is dropped and counted."""

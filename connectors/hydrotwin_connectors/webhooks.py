"""Posts alert changes to other systems: in order, at least once, and never holding up the twin."""

import asyncio
import hashlib
import hmac
import logging
import math
import ssl
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import orjson

from hydrotwin_connectors.webhook_files import Post, PostFiles
from hydrotwin_schemas.alert import RANK, AlertChange, Finding
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.webhook import WebhookSettings, check_url

MOST_WAITING = 1000
_PAUSES = (0.5, 60.0)
"""The first and the longest, in seconds, between two attempts."""
_LONGEST_ASKED_PAUSE = 600.0
_FAILING_FOR = 60.0
_SHOW_REFUSAL_FOR = 600.0
_LAST_WORDS = 2.0
# The receiver will never take this body, so trying again would only block those behind it.
_REFUSED = (400, 409, 410, 413, 415, 422)
_KIND = "webhook"


class Webhooks:
    """One plant's receivers. Each has its own queue, so that a dead one delays no other."""

    def __init__(
        self, plant_id: str, plant_name: str, settings: Sequence[WebhookSettings], folder: Path
    ) -> None:
        self._plant_id, self._plant_name = plant_id, plant_name
        self._receivers = [
            _Receiver(f"webhook{i + 1}", one, folder / plant_id) for i, one in enumerate(settings)
        ]
        self._ranks: dict[str, int] = {}
        """The highest severity of each active alert so far."""

    @property
    def dropped(self) -> int:
        return sum(receiver.dropped for receiver in self._receivers)

    def put(self, changes: Iterable[AlertChange]) -> None:
        for change in changes:
            alert, rank = change.alert, RANK[change.alert.severity]
            highest = self._ranks.pop(alert.id, None)
            if alert.cleared_at is None:
                self._ranks[alert.id] = max(rank, highest or 0)
            # After a restart, an update may be a rise of severity that nobody has heard of.
            worse = change.change == "updated" and (highest is None or rank > highest)
            back = change.change == "unshelved" and alert.cleared_at is None
            names = {change.change, "raised"} if worse or back else {change.change}
            if alert.shelved_until is not None and change.by is None:
                continue
            for receiver in self._receivers:
                wanted = receiver.settings
                if (
                    names.intersection(wanted.changes)
                    and max(rank, highest or 0) >= RANK[wanted.severity]
                    and alert.kind in (wanted.kinds or (alert.kind,))
                ):
                    post_id = f"{self._plant_id}-{change.sequence}"
                    receiver.put(Post(post_id, self._body(change, wanted), time.time()))

    async def run(self) -> None:
        """Deliver until cancelled."""
        async with asyncio.TaskGroup() as group:
            for receiver in self._receivers:
                group.create_task(receiver.run())
            await asyncio.Future()

    def findings(self) -> list[Finding]:
        return [finding for receiver in self._receivers if (finding := receiver.finding())]

    def _body(self, change: AlertChange, settings: WebhookSettings) -> bytes:
        alert = change.alert
        heading = f"{self._plant_name}: {alert.kind} on {alert.subject} {change.change}"
        text = {"text": f"{heading} ({alert.severity}). {alert.message}"}
        if settings.body == "text":
            return orjson.dumps(text)
        fields = {"format": 1, "plant": self._plant_id} | change.model_dump(mode="json")
        return orjson.dumps(fields | text)


class _Receiver:
    def __init__(self, name: str, settings: WebhookSettings, folder: Path) -> None:
        self.name, self.settings, self.dropped = name, settings, 0
        self._headers = {"Content-Type": "application/json", "User-Agent": "hydrotwin"}
        try:
            url = settings.url
            self._url = url if isinstance(url, str) else check_url(url.reveal().strip())
            httpx.URL(self._url)
            if settings.token:
                self._headers["Authorization"] = f"Bearer {_check_token(settings.token.reveal())}"
            self._key = settings.signing_key.reveal().encode() if settings.signing_key else None
            self._trust = ssl.create_default_context(cafile=settings.certificate_authority)
        except OSError as error:
            cause = f"{settings.certificate_authority} is no readable PEM file ({error.strerror})"
            raise InputError(f"{name}: {cause}") from None
        except httpx.InvalidURL:
            raise InputError(f"{name}: its URL is not valid") from None
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        # httpx logs each request's URL, which may hold a key.
        logging.getLogger("httpx").setLevel(logging.WARNING)
        # By what it is sent, and not by its place, so that an edited site file misdirects nothing.
        wanted = settings.model_dump_json(include={"body", "severity", "kinds", "changes"})
        digest = hashlib.sha256(f"{self._url} {wanted}".encode()).hexdigest()
        self._files = PostFiles(folder / digest[:16])
        self._waiting = deque(self._files.left_over())
        self._wake = asyncio.Event()
        self._problem, self._failing_since, self._refused_at = "", math.inf, -math.inf

    def put(self, post: Post) -> None:
        if len(self._waiting) >= MOST_WAITING:
            # The first may be on its way, and the latest say most about the plant.
            self._files.forget(self._waiting[1])
            del self._waiting[1]
            self.dropped += 1
        self._waiting.append(post)
        self._files.keep(post)
        self._wake.set()

    async def run(self) -> None:
        """When cancelled, it takes a moment to finish what a sound receiver is still owed."""
        async with httpx.AsyncClient(verify=self._trust, timeout=None) as client:
            while True:
                self._wake.clear()
                delivery = asyncio.create_task(self._deliver_all(client))
                try:
                    await asyncio.shield(delivery)
                except asyncio.CancelledError:
                    with suppress(TimeoutError):
                        sound = self._failing_since == math.inf
                        await asyncio.wait_for(delivery, _LAST_WORDS if sound else 0)
                    raise
                await self._wake.wait()

    def finding(self) -> Finding | None:
        now = time.monotonic()
        failing = now - self._failing_since > _FAILING_FOR
        if not failing and now - self._refused_at > _SHOW_REFUSAL_FOR:
            return None
        host = urlsplit(self._url).hostname
        message = f"Alerts are not reaching {host}: {self._problem}."
        details = {"waiting": len(self._waiting), "dropped": self.dropped}
        return Finding(_KIND, self.name, "medium", message, details)

    async def _deliver_all(self, client: httpx.AsyncClient) -> None:
        pause = _PAUSES[0]
        while self._waiting:
            post = self._waiting[0]
            if time.time() - post.queued_at > self.settings.give_up_after:
                self.dropped += 1
            elif (asked := await self._attempt(client, post)) is not None:
                self._failing_since = min(self._failing_since, time.monotonic())
                await asyncio.sleep(max(pause, asked))
                pause = min(2 * pause, _PAUSES[1])
                continue
            else:
                self._failing_since, pause = math.inf, _PAUSES[0]
            self._files.forget(self._waiting.popleft())

    async def _attempt(self, client: httpx.AsyncClient, post: Post) -> float | None:
        """None when the post is done with, or else the pause that the receiver asks for."""
        headers = self._headers | {"X-Hydrotwin-Delivery": post.id}
        if self._key:
            digest = hmac.new(self._key, post.body, hashlib.sha256).hexdigest()
            headers["X-Hydrotwin-Signature"] = f"sha256={digest}"
        try:
            # Streamed, so that the answer's body is never read, however long it is.
            async with (
                asyncio.timeout(self.settings.timeout),
                client.stream("POST", self._url, content=post.body, headers=headers) as answer,
            ):
                status, asked = answer.status_code, answer.headers.get("Retry-After", "")
        except TimeoutError:
            self._problem = f"it does not answer within {self.settings.timeout:g} s"
            return 0.0
        except (httpx.HTTPError, OSError) as error:
            untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
            self._problem = (
                "its certificate is not trusted" if untrusted else "it cannot be reached"
            )
            return 0.0
        if answer.is_success:
            return None
        self._problem = f"it answers with status {status}"
        if status in _REFUSED:
            self.dropped, self._refused_at = self.dropped + 1, time.monotonic()
            return None
        return min(float(asked), _LONGEST_ASKED_PAUSE) if asked.isdecimal() else 0.0


def _check_token(token: str) -> str:
    if not (token.isascii() and token.isprintable()):
        raise ValueError("its token holds characters that a header cannot carry")
    return token.strip()

"""Who is calling, and what they may do."""

import hashlib
import secrets
import time
from dataclasses import dataclass
from typing import get_args
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from hydrotwin.live.messages import Refusal
from hydrotwin_schemas.links import is_loopback
from hydrotwin_schemas.site import Role, Site

TOKEN_PREFIX = "hydrotwin_token_"
"""Lets logs and secret scanners recognise a token."""
SUBPROTOCOL = "hydrotwin"

_RANKS = get_args(Role)


def new_token() -> str:
    return TOKEN_PREFIX + secrets.token_hex(32)


def hash_token(token: str) -> str:
    """A token is 256 random bits, so a plain hash is enough: there is nothing to guess."""
    return f"sha256:{hashlib.sha256(token.encode()).hexdigest()}"


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    plants: tuple[str, ...] | None = None
    expires: float | None = None

    @property
    def expired(self) -> bool:
        return self.expires is not None and time.time() >= self.expires

    def sees(self, plant_id: str) -> bool:
        return self.plants is None or plant_id in self.plants

    def require(self, role: Role) -> None:
        if _RANKS.index(self.role) < _RANKS.index(role):
            raise Refusal(403, f"this needs the {role} role, and the token's is {self.role}")


class Access:
    def __init__(self, site: Site) -> None:
        self._origins = site.api.origins
        self._callers: dict[str, Caller] = {}
        for digest, name in site.token_digests().items():
            token = site.tokens[name]
            expires = token.expires.timestamp() if token.expires else None
            self._callers[digest] = Caller(name, token.role, token.plants, expires)

    def check_site(self, headers: Headers) -> None:
        """Without tokens, a page from elsewhere must not reach us through the user's browser."""
        if self._callers:
            return
        host, port = _host_and_port(f"//{headers.get('host', '')}")
        if not is_loopback(host):
            raise Refusal(403, "without tokens, this server answers only to a loopback Host")
        origin = headers.get("origin")
        if origin is not None and origin.lower() not in self._origins:
            origin_host, origin_port = _host_and_port(origin)
            if origin_host not in (host, "localhost", "127.0.0.1") or origin_port != port:
                raise Refusal(403, "this Origin is not among the site file's api.origins")

    def identify(self, headers: Headers) -> Caller:
        if not self._callers:
            return Caller("local", "admin")
        token = _token(headers)
        if not token:
            raise Refusal(401, "send a token, as the header 'Authorization: Bearer TOKEN'")
        caller = self._callers.get(hash_token(token))
        if caller is None:
            raise Refusal(401, "this token is not known")
        if caller.expired:
            raise Refusal(401, "this token has expired")
        return caller


def _host_and_port(url: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(url)
        return parts.hostname or "", parts.port
    except ValueError:
        return "", None


def _token(headers: Headers) -> str:
    scheme, _, token = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    # A browser cannot set a WebSocket's headers, and a token in the URL would end up in logs.
    for offer in ",".join(headers.getlist("sec-websocket-protocol")).split(","):
        if offer.strip().startswith("bearer."):
            return offer.strip().removeprefix("bearer.")
    return ""

"""Who gets a session with the twin's server, and who may acknowledge."""

import hmac
import logging
import time
from dataclasses import dataclass
from typing import Any

from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager
from asyncua.ua.status_codes import StatusCodes

from hydrotwin_connectors.opcua.certificates import (
    Certificates,
    Untrusted,
    common_name,
    parse_certificate,
)
from hydrotwin_schemas.links import OpcUaServerSettings

_FREE_TRIES = 5
_LOCK_SECONDS = 10.0
_log = logging.getLogger(__name__)


@dataclass
class Visitor(User):
    may_acknowledge: bool = False


class Access(UserManager):
    """Reads the passwords and the certificate at once, so that a missing one stops the start."""

    def __init__(self, settings: OpcUaServerSettings) -> None:
        self._settings = settings
        self.certificates = Certificates(settings.certificates) if settings.certificates else None
        self._passwords = {name: user.password.reveal() for name, user in settings.users.items()}
        self._failures: dict[str, tuple[int, float]] = {}
        self._last_refusal = ""

    def get_user(
        self,
        iserver: Any,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> Visitor:
        """`certificate` is that of the secure channel, so the client has proved that it owns it."""
        if self.certificates is None:
            return Visitor(UserRole.User, "opcua:local", may_acknowledge=True)
        if not certificate:  # the plain channel is there for finding the endpoints, and no more
            raise self._refuse(StatusCodes.BadSecurityPolicyRejected, "it does not encrypt")
        if username is not None:
            self._check_password(username, password or "")
            may = self._settings.users[username].acknowledge
            return Visitor(UserRole.User, f"opcua:{username}", may)
        peer = parse_certificate(certificate)
        try:
            self.certificates.check(peer)
        except Untrusted as untrusted:
            cause = f"its certificate {untrusted}"
            raise self._refuse(StatusCodes.BadCertificateUntrusted, cause) from None
        may = self._settings.trusted_may_acknowledge
        return Visitor(UserRole.User, f"opcua:{common_name(peer)}", may)

    def _check_password(self, username: str, password: str) -> None:
        if username not in self._passwords:
            raise self._refuse(StatusCodes.BadUserAccessDenied, "its user name is unknown")
        count, last = self._failures.get(username, (0, 0.0))
        if count >= _FREE_TRIES and time.monotonic() - last < _LOCK_SECONDS:
            raise self._refuse(StatusCodes.BadUserAccessDenied, f"{username} has tried too often")
        if not hmac.compare_digest(password.encode(), self._passwords[username].encode()):
            self._failures[username] = count + 1, time.monotonic()
            raise self._refuse(StatusCodes.BadUserAccessDenied, f"wrong password for {username}")
        self._failures.pop(username, None)

    def _refuse(self, code: int, cause: str) -> ServiceError:
        if cause != self._last_refusal:
            _log.warning("an OPC UA client was refused: %s", cause)
        self._last_refusal = cause
        return ServiceError(code)

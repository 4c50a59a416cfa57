"""One session with an OPC UA server, and plain words for why there is none."""

import asyncio
import math
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors._base import UaError, UaStatusCodeError

from hydrotwin_connectors.acquisition.link import LinkDown, network_trouble, quieten, stop
from hydrotwin_connectors.opcua.certificates import (
    CERTIFICATE,
    Certificates,
    Untrusted,
    out_of_date,
    parse_certificate,
)
from hydrotwin_schemas.opcua_source import OpcUaLogin

SESSION_LIFE = 20.0
"""Seconds. A session that we could not close must not block one of a PLC's few places for long."""

_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_POLICIES: Sequence[Any] = (
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
_NOT_TRUSTED = "the server does not trust our certificate: add {certificate} to its trust list"
_BAD_LOGIN = "the server refused the login: check 'username' and 'password'"
_REJECTIONS = {
    "BadSecurityChecksFailed": _NOT_TRUSTED,
    "BadCertificateUntrusted": _NOT_TRUSTED,
    "BadCertificateInvalid": _NOT_TRUSTED,
    "BadCertificateRevoked": "the server lists our certificate as revoked: make a new one",
    "BadCertificateTimeInvalid": "by the server's clock, our certificate is out of date",
    "BadCertificateUriInvalid": "the server expects another application URI than our "
    "certificate's: make one with `hydrotwin certificate --uri`",
    "BadCertificateHostNameInvalid": "our certificate does not name this computer as the server "
    "knows it: make one with `hydrotwin certificate --host`",
    "BadUserAccessDenied": _BAD_LOGIN,
    "BadIdentityTokenRejected": _BAD_LOGIN,
    "BadIdentityTokenInvalid": _BAD_LOGIN,
    "BadTooManySessions": "the server has no session to spare: close another client",
}


class Login:
    """Reads the password and the certificate at once, so that a missing one stops the start."""

    def __init__(self, settings: OpcUaLogin) -> None:
        quieten("asyncua")
        self._settings = settings
        self._password = settings.password.reveal() if settings.password else None
        self._own = Certificates(settings.certificates) if settings.certificates else None
        self.expires = math.inf
        """When the first of the last session's certificates does, in Unix seconds."""

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Client]:
        """A fresh client, without the library's own watchdog. Failures become `LinkDown`."""
        client = self._client()
        try:
            await self._connect(client)
            renewal = asyncio.create_task(_renew_channel(client))
            try:
                yield client
            finally:
                await stop(renewal)
        except (OSError, UaError) as error:
            raise LinkDown(f"{self._settings.url}: {self._explain(error)}") from None
        except Untrusted as untrusted:
            raise LinkDown(f"{self._settings.url}: the server's certificate {untrusted}") from None
        finally:
            await _close(client)

    def _client(self) -> Client:
        client = Client(self._settings.url, timeout=self._settings.timeout)
        client.name = client.description = "hydrotwin"
        client.product_uri = "urn:hydrotwin"
        client.application_uri = self._own.uri if self._own else "urn:hydrotwin:client"
        client.session_timeout = int(1000 * max(SESSION_LIFE, 3 * self._settings.timeout))
        client.uaclient.pre_request_hook = None
        return client

    async def _connect(self, client: Client) -> None:
        await _open_channel(client)
        endpoint, policy = self._choose(await client.get_endpoints())
        if self._own and policy:
            if problem := out_of_date(self._own.certificate):
                raise LinkDown(f"our certificate in {self._own.folder} {problem}")
            peer = parse_certificate(endpoint.ServerCertificate)
            self._own.check(peer)
            self.expires = min(
                c.not_valid_after_utc for c in (peer, self._own.certificate)
            ).timestamp()
            await client.close_secure_channel()
            client.disconnect_socket()
            await asyncio.sleep(0)  # the old socket's end must not be taken for the new one's
            mode = endpoint.SecurityMode
            client.security_policy = policy(peer, self._own.certificate, self._own.key, mode)
            client.uaclient.set_security(client.security_policy)
            try:
                await _open_channel(client)
            except (ConnectionError, AssertionError):
                # Servers hang up on a stranger, or send a fault that the library trips over.
                cause = _NOT_TRUSTED.format(certificate=self._own.folder / CERTIFICATE)
                raise LinkDown(f"{self._settings.url}: no secure channel; likely {cause}") from None
        identity = self._identity(client, endpoint)
        await client.create_session()
        await client.activate_session(**identity)

    def _choose(self, endpoints: list[ua.EndpointDescription]) -> tuple[Any, Any]:
        """The endpoint and its policy. The URL stays ours, since servers misname themselves."""
        mode = self._settings.mode
        for policy in [None] if mode == "none" else _POLICIES:
            for endpoint in endpoints:
                if endpoint.SecurityMode == _MODES[mode] and (
                    policy is None or endpoint.SecurityPolicyUri == policy.URI
                ):
                    return endpoint, policy
        names = {value: name for name, value in _MODES.items()}
        offers = {
            f"{names.get(e.SecurityMode)} ({str(e.SecurityPolicyUri).rpartition('#')[2]})"
            for e in endpoints
        }
        remedy = "" if self._own else "; make 'certificates' with `hydrotwin certificate DIR`"
        raise LinkDown(
            f"{self._settings.url}: the server has no endpoint that we can use with 'security: "
            f"{mode}'. It offers {', '.join(sorted(offers)) or 'none'}{remedy}"
        )

    def _identity(self, client: Client, endpoint: ua.EndpointDescription) -> dict[str, Any]:
        accepted = {token.TokenType for token in endpoint.UserIdentityTokens or []}
        if self._settings.username:
            if ua.UserTokenType.UserName not in accepted:
                raise LinkDown(f"{self._settings.url}: the server takes no 'username'")
            return {"username": self._settings.username, "password": self._password}
        if ua.UserTokenType.Anonymous in accepted or not accepted:
            return {}
        if ua.UserTokenType.Certificate in accepted and self._own:
            client.user_private_key = self._own.key
            return {"certificate": self._own.certificate}
        raise LinkDown(f"{self._settings.url}: the server wants a 'username' and 'password'")

    def _explain(self, error: Exception) -> str:
        if isinstance(error, OSError):
            return network_trouble(error, self._settings.timeout)
        if not isinstance(error, UaStatusCodeError):
            return str(error)
        status = ua.StatusCode(error.code)
        certificate = self._own.folder / CERTIFICATE if self._own else "a certificate"
        cause = _REJECTIONS.get(status.name, "").format(certificate=certificate) or status.doc
        return f"{cause.rstrip('.')} ({status.name})"


async def _open_channel(client: Client) -> None:
    await client.connect_socket()
    await client.send_hello()
    await client.open_secure_channel()


async def _renew_channel(client: Client) -> None:
    try:
        while True:
            await asyncio.sleep(0.75 * client.secure_channel_timeout / 1000)
            await client.open_secure_channel(renew=True)
            client.uaclient.revolve_security_token()
    except Exception:  # whoever uses the session finds out at the next request
        _hang_up(client)


async def _close(client: Client) -> None:
    try:
        with suppress(Exception):
            async with asyncio.timeout(0.5):
                await client.uaclient.close_session(True)
                await client.close_secure_channel()
    finally:
        _hang_up(client)


def _hang_up(client: Client) -> None:
    if (protocol := client.uaclient.protocol) and protocol.transport:
        protocol.transport.abort()


async def read(
    client: Client, nodes: Sequence[ua.NodeId], attribute: AttributeIds = AttributeIds.Value
) -> list[ua.DataValue]:
    """In batches that the server allows."""
    most = await limit(client, ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
    values = []
    for first in range(0, len(nodes), most):
        values += await client.uaclient.read_attributes(
            list(nodes[first : first + most]), attribute
        )
    return values


async def limit(client: Client, node: int) -> int:
    """One of the server's operation limits. Zero or none means that it states no limit."""
    stated = await read_standard(client, node)
    return min(stated, 500) if isinstance(stated, int) and stated > 0 else 500


async def read_standard(client: Client, node: int) -> Any:
    (found,) = await client.uaclient.read_attributes([node_id(node, 0)], AttributeIds.Value)
    return found.Value.Value if found.Value else None


def node_id(identifier: Any, namespace: int) -> ua.NodeId:
    return ua.NodeId(identifier, ua.Int16(namespace))

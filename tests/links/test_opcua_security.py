"""Certificates and logins in both directions, with node-opcua as the other side."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding

from hydrotwin_connectors.opcua.certificates import Certificates, Untrusted
from hydrotwin_connectors.opcua.self_signed import make_certificate
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.links import OpcUaServerSettings
from tests.support.command_line import hydrotwin
from tests.support.links import following, opcua, until
from tests.support.peers import PeerError
from tests.support.scada import scada_server

TAGS = {"count": "Counter0"}


@pytest.fixture
def pki(tmp_path):
    hosts = "--host", "twin.example", "--host", "127.0.0.1"
    assert hydrotwin("certificate", tmp_path / "pki", *hosts, "--days", 20).status == 0
    return tmp_path / "pki"


def trust_the_rejected(pki):
    (stranger,) = (pki / "rejected").iterdir()
    shutil.move(stranger, pki / "trusted")


def test_the_certificate_names_its_uri_and_hosts_and_is_never_overwritten(pki):
    """python-opcua issue 633."""
    own = Certificates(pki)
    names = own.certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert [str(name.value) for name in names] == [own.uri, "twin.example", "127.0.0.1"]
    assert own.uri == "urn:twin.example:hydrotwin"
    assert (pki / "hydrotwin.key").stat().st_mode & 0o077 == 0
    with pytest.raises(InputError, match="exists, and servers may trust it"):
        make_certificate(pki, ["other"])


async def test_each_rejection_says_what_to_do_until_the_link_is_encrypted(
    node, own_plc, pki, monkeypatch
):
    """python-opcua issue 633. No step needs a restart of the twin."""
    port = await own_plc(
        security=["Sign", "SignAndEncrypt"], users={"twin": "sésame"}, tokenLife=2000
    )
    monkeypatch.setenv("RIGHT", "sésame")
    monkeypatch.setenv("WRONG", "sesame")
    secure = opcua(port, TAGS, certificates=pki, username="twin", password={"env": "RIGHT"})
    async with following(plc=secure) as twin:
        await twin.finding(saying="the server's certificate is not trusted")
        trust_the_rejected(pki)
        await twin.finding(saying=f"add {pki / 'hydrotwin.der'} to its trust list")
        await node.trust(port=port, file=pki / "hydrotwin.der")
        await twin.reads("count", Quality.GOOD)
        await twin.more_frames(40)  # the channel's keys are renewed meanwhile
        await twin.reads("count", Quality.GOOD)
        assert twin.health().counts.outages == 1
        await twin.finding("certificate", "needs a new certificate")
    async with following(plc=secure | {"security": "sign"}) as twin:
        await twin.reads("count", Quality.GOOD)
    async with following(plc=secure | {"password": {"env": "WRONG"}}) as twin:
        await twin.finding(saying="check 'username' and 'password'")
    async with following(plc=opcua(port, TAGS)) as twin:
        await twin.finding(saying="It offers encrypt (Basic256Sha256)")


async def test_encryption_never_falls_back_to_plain(plc, pki):
    async with following(plc=opcua(plc, TAGS, certificates=pki)) as twin:
        await twin.finding(saying="no endpoint that we can use with 'security: encrypt'")
    assert not any(frame.quality.any() for frame in twin.frames)


async def test_our_server_admits_only_trusted_certificates_and_users(
    node, scada_folder, pki, tmp_path, monkeypatch
):
    monkeypatch.setenv("SECRET", "sésame")
    secret = {"password": {"env": "SECRET"}}
    users = {"operator": secret | {"acknowledge": True}, "viewer": secret}
    async with scada_server(tmp_path, certificates=pki, users=users) as twin:
        twin.set_alert("a1")

        async def enter(name=None, password="sésame"):
            user = name and {"userName": name, "password": password}
            await node.connect(
                url=twin.url, folder=scada_folder, encrypt=True, user=user, tokenLife=2000
            )

        async def acknowledge():
            await node.watchAlarms(node="alpine")
            await node.refresh()

            async def alarms():
                return [event for event in await node.received() if event["ConditionId"]]

            alarm = (await until(alarms))[0]
            return await node.acknowledge(condition=alarm["ConditionId"], event=alarm["EventId"])

        with pytest.raises(PeerError, match="BadCertificateUntrusted"):
            await enter()
        for name, password in ("operator", "sesame"), ("admin", "sésame"):
            with pytest.raises(PeerError, match="BadUserAccessDenied"):
                await enter(name, password)
        await enter("viewer")
        assert await acknowledge() == "BadUserAccessDenied"
        trust_the_rejected(pki)
        await enter()
        assert (await node.read(node="alpine/status"))["value"] == "tracking"
        assert await acknowledge() == "BadUserAccessDenied"
        await enter("operator")
        await until(node.renewals)
        assert await acknowledge() == "Good"
        assert [action.by for action in twin.actions] == ["opcua:operator"]
        await node.disconnect()

        await refuses_a_plain_session(twin.url)
        await refuses_a_uri_that_is_not_the_certificates(twin.url, pki)


async def refuses_a_plain_session(url):
    """Even from a client that ignores the list of endpoints."""
    client = Client(url, timeout=30)
    await client.connect_sessionless()
    await client.uaclient.create_session(ua.CreateSessionParameters())
    with pytest.raises(ua.uaerrors.BadSecurityPolicyRejected):
        await client.activate_session(username="operator", password="sésame")
    await client.disconnect()


async def refuses_a_uri_that_is_not_the_certificates(url, pki):
    client, own = Client(url, timeout=30), Certificates(pki)
    mode = ua.MessageSecurityMode.SignAndEncrypt
    client.security_policy = SecurityPolicyBasic256Sha256(
        own.certificate, own.certificate, own.key, mode
    )
    client.uaclient.set_security(client.security_policy)
    with pytest.raises(ua.uaerrors.BadCertificateUriInvalid):
        await client.connect()


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "twin.example"])
def test_settings_beyond_loopback_demand_encryption(host):
    assert OpcUaServerSettings().host == "127.0.0.1"
    with pytest.raises(ValueError, match="beyond loopback, sessions are encrypted"):
        OpcUaServerSettings(host=host)


def test_an_authority_vouches_for_what_it_has_signed_and_not_revoked(pki):
    now, day = datetime.now(UTC), timedelta(days=1)
    key, other_key = (rsa.generate_private_key(65537, 2048) for _ in range(2))
    authority = x509.Name.from_rfc4514_string("CN=Plant CA")

    def issue(name, serial, signer=key, ends=now + day):
        subject = x509.Name.from_rfc4514_string(f"CN={name}")
        builder = x509.CertificateBuilder(
            authority, subject, key.public_key(), serial, now - 2 * day, ends
        )
        constraints = x509.BasicConstraints(ca=subject == authority, path_length=None)
        return builder.add_extension(constraints, critical=True).sign(signer, hashes.SHA256())

    revoked = x509.RevokedCertificateBuilder(3, now - day).build()
    revocations = x509.CertificateRevocationListBuilder(
        authority, now - day, now + day, [], [revoked]
    )
    (pki / "trusted/ca.pem").write_bytes(issue("Plant CA", 1).public_bytes(Encoding.PEM))
    (pki / "trusted/ca.crl").write_bytes(
        revocations.sign(key, hashes.SHA256()).public_bytes(Encoding.DER)
    )
    (pki / "trusted/notes.txt").write_text("not a certificate")
    own = Certificates(pki)
    own.check(issue("plc", 2))
    for certificate, cause in [
        (issue("plc", 3), "has been revoked"),
        (issue("plc", 4, signer=other_key), "is not trusted"),
        (issue("plc", 5, ends=now - day), "expired on"),
    ]:
        with pytest.raises(Untrusted, match=cause):
            own.check(certificate)

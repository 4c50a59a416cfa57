"""Makes the twin's own certificate and key."""

import os
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from hydrotwin_connectors.opcua.certificates import (
    CERTIFICATE,
    KEY,
    REJECTED,
    TRUSTED,
    Certificates,
)
from hydrotwin_schemas.errors import InputError


def make_certificate(
    folder: Path, hosts: Sequence[str], uri: str | None = None, days: int = 3652
) -> Certificates:
    """A self-signed application certificate after OPC 10000-6, 6.2.2, for client and server."""
    for name in CERTIFICATE, KEY:
        if (folder / name).exists():
            cause = "exists, and servers may trust it: remove it first to make a new one"
            raise InputError(cause, file=str(folder / name))
    if uri is not None and not re.fullmatch(r"[A-Za-z][\w+.-]*:\S+", uri):
        raise InputError(f"'{uri[:80]}' is not a URI such as urn:twin.example:hydrotwin")
    if wrong := [host for host in hosts if not re.fullmatch(r"[\w.:-]+", host)]:
        raise InputError(f"'{wrong[0][:80]}' is not a host name or address")
    try:
        names = [x509.UniformResourceIdentifier(uri or f"urn:{hosts[0]}:hydrotwin")]
        alternatives = x509.SubjectAlternativeName([*names, *map(_host_name, hosts)])
    except ValueError:
        raise InputError("host names and the URI must be plain ASCII") from None
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    certificate = _self_signed(key, f"hydrotwin@{hosts[0]}"[:64], alternatives, days)
    for below in TRUSTED, REJECTED:
        (folder / below).mkdir(parents=True, exist_ok=True)
    with os.fdopen(
        os.open(folder / KEY, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb"
    ) as file:
        pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
        file.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    (folder / CERTIFICATE).write_bytes(certificate.public_bytes(serialization.Encoding.DER))
    return Certificates(folder)


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _self_signed(
    key: rsa.RSAPrivateKey, name: str, alternatives: x509.SubjectAlternativeName, days: int
) -> x509.Certificate:
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, name),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "hydrotwin"),
        ]
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    roles = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    now, public = datetime.now(UTC), key.public_key()
    return (
        x509.CertificateBuilder(subject, subject, public, x509.random_serial_number())
        # Controllers' clocks are often a time zone or more behind.
        .not_valid_before(now - timedelta(days=2))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(alternatives, critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(roles), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )

"""A folder with our own certificate, those that we trust, and those that we have turned away."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import NameOID

from hydrotwin_schemas.errors import InputError

CERTIFICATE, KEY, TRUSTED, REJECTED = "hydrotwin.der", "hydrotwin.key", "trusted", "rejected"

_MOST_REJECTED = 100
_LONGEST_CHAIN = 5


class Untrusted(Exception):
    """The text says why, and completes the sentence 'The certificate …'."""


class Certificates:
    """`trusted` is read at every connection, so a change there needs no restart."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            self.certificate = parse_certificate((folder / CERTIFICATE).read_bytes())
            key = serialization.load_pem_private_key((folder / KEY).read_bytes(), None)
        except OSError as error:
            cause = f"{error.strerror}; `hydrotwin certificate {folder}` makes it"
            raise InputError(cause, file=str(error.filename)) from None
        except (ValueError, TypeError, UnsupportedAlgorithm):
            cause = f"{CERTIFICATE} must be a certificate, and {KEY} a PEM key without a password"
            raise InputError(cause, file=str(folder)) from None
        if not isinstance(key, rsa.RSAPrivateKey) or (
            key.public_key() != self.certificate.public_key()
        ):
            raise InputError(f"is not the RSA key of {CERTIFICATE}", file=str(folder / KEY))
        self.key = key
        if not (uris := application_uris(self.certificate)):
            cause = "has no application URI among its alternative names, which OPC UA requires"
            raise InputError(cause, file=str(folder / CERTIFICATE))
        self.uri = uris[0]
        """We always present ourselves under this URI, so the two cannot disagree."""

    def check(self, peer: x509.Certificate) -> None:
        """Raises `Untrusted`, after keeping an unknown certificate for someone to look at."""
        if problem := out_of_date(peer):
            raise Untrusted(problem)
        known, revocations = self._read_trusted()
        chain = _chain(peer, known)
        for list_ in revocations:
            for link in chain:
                if list_.issuer == link.issuer and (
                    list_.get_revoked_certificate_by_serial_number(link.serial_number) is not None
                ):
                    raise Untrusted("has been revoked")
        if peer not in known and len(chain) == 1:
            raise Untrusted(f"is not trusted (SHA-1 {thumbprint(peer)}): {self._reject(peer)}")

    def _read_trusted(self) -> tuple[list[x509.Certificate], list[x509.CertificateRevocationList]]:
        known, revocations = [], []
        for data in _contents(self.folder / TRUSTED):
            pem = b"-----BEGIN" in data
            with suppress(ValueError):
                known += x509.load_pem_x509_certificates(data) if pem else [parse_certificate(data)]
            with suppress(ValueError):
                revocations.append(
                    (x509.load_pem_x509_crl if pem else x509.load_der_x509_crl)(data)
                )
        return known, revocations

    def _reject(self, peer: x509.Certificate) -> str:
        name = re.sub(r"[^\w-]+", "_", common_name(peer), flags=re.ASCII)[:40]
        path = self.folder / REJECTED / f"{name}-{thumbprint(peer)[:12]}.der"
        try:
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(peer.public_bytes(serialization.Encoding.DER))
            kept = sorted(path.parent.glob("*.der"), key=lambda file: file.stat().st_mtime)
            for old in kept[:-_MOST_REJECTED]:
                old.unlink()
        except OSError:
            return f"if it is right, put a copy in {self.folder / TRUSTED}"
        return f"if it is right, move {path} to {self.folder / TRUSTED}"


def _contents(folder: Path) -> Iterator[bytes]:
    for path in folder.glob("*"):
        with suppress(OSError):
            yield path.read_bytes()


def _chain(peer: x509.Certificate, known: Sequence[x509.Certificate]) -> list[x509.Certificate]:
    """The certificate, followed by the trusted authorities above it."""
    chain = [peer]
    while len(chain) < _LONGEST_CHAIN:
        issuers = [c for c in known if c not in chain and _has_issued(c, chain[-1])]
        if not issuers:
            break
        chain.append(issuers[0])
    return chain


def _has_issued(authority: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(authority)
        constraints = authority.extensions.get_extension_for_class(x509.BasicConstraints)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm, x509.ExtensionNotFound):
        return False
    # Many applications mark their own certificate as an authority's; trusting one trusts it alone.
    return constraints.value.ca and not application_uris(authority) and not out_of_date(authority)


def parse_certificate(data: bytes) -> x509.Certificate:
    """PEM or DER; of a chain, the first."""
    if b"-----BEGIN" in data[:4096]:
        return x509.load_pem_x509_certificate(data)
    return x509.load_der_x509_certificate(data[: 4 + int.from_bytes(data[2:4])])


def application_uris(certificate: x509.Certificate) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
    except x509.ExtensionNotFound:
        return []
    return names.value.get_values_for_type(x509.UniformResourceIdentifier)


def common_name(certificate: x509.Certificate) -> str:
    names = certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME)
    return str(names[0].value) if names else "unnamed"


def thumbprint(certificate: x509.Certificate) -> str:
    """SHA-1, which is what other OPC UA tools show. Trust compares whole certificates."""
    return certificate.fingerprint(hashes.SHA1()).hex().upper()


def out_of_date(certificate: x509.Certificate) -> str:
    now = datetime.now(UTC)
    if now > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if now < certificate.not_valid_before_utc:
        start = certificate.not_valid_before_utc
        return f"is not valid until {start:%Y-%m-%d %H:%M} UTC: compare the clocks"
    return ""

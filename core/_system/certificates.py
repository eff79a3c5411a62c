"""The front desk's TLS certificate: making one, and loading that or the site's own."""

import os
import re
import ssl
import tempfile
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from .._model.errors import TagwardError, file_trouble
from .._model.names import quoted

# Apple's devices refuse one that lasts over 825 days.
_LIFE = timedelta(days=820)
_PEM, _PKCS8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
_LARGEST_FILE = 1 << 18


class Certificate(NamedTuple):
    chain: str
    key: str
    """Both are PEM."""

    @property
    def expires(self) -> datetime:
        return _leaf(self.chain).not_valid_after_utc

    @property
    def life(self) -> timedelta:
        return self.expires - _leaf(self.chain).not_valid_before_utc

    @property
    def fingerprint(self) -> str:
        return _leaf(self.chain).fingerprint(hashes.SHA256()).hex(":").upper()

    @property
    def names(self) -> set[str]:
        found = _leaf(self.chain).extensions.get_extension_for_class(x509.SubjectAlternativeName)
        return {str(name.value) for name in found.value}

    def load_into(self, context: ssl.SSLContext) -> None:
        """`ssl` reads only files, so the key passes through one, under a password used once."""
        password = os.urandom(32).hex().encode()
        key = serialization.load_pem_private_key(self.key.encode(), None)
        locked = key.private_bytes(_PEM, _PKCS8, serialization.BestAvailableEncryption(password))
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder) / "tls.pem").write_bytes(locked + self.chain.encode())
            context.load_cert_chain(file, password=password)


def read_certificate(chain: Path, key: Path) -> Certificate:
    try:
        certificate = Certificate(_text(chain), _text(key))
        _leaf(certificate.chain)
        certificate.load_into(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
    except (ValueError, TypeError, ssl.SSLError) as error:
        raise TagwardError(
            f"{chain} and {key} are not a certificate and its key. Both must be in PEM format, "
            "and the key must have no password."
        ) from error
    except OSError as error:
        raise TagwardError(file_trouble(error)) from error
    return certificate


def make_certificate(names: Iterable[str]) -> Certificate:
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "Tagward front desk")])
    made = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + _LIFE)
        .add_extension(x509.SubjectAlternativeName(map(_entry, sorted(names))), critical=False)
        # So that a device which trusts it trusts its key for nothing else.
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    private = key.private_bytes(_PEM, _PKCS8, serialization.NoEncryption())
    return Certificate(made.public_bytes(_PEM).decode(), private.decode())


def is_host_name(name: str) -> bool:
    return bool(re.fullmatch(r"(?=.{1,253}$)[a-z0-9-]{1,63}(\.[a-z0-9-]{1,63})*", name))


def _entry(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(name))
    except ValueError:
        if not is_host_name(name):
            raise TagwardError(
                f"{quoted(name)} is neither a host name nor an IP address."
            ) from None
        return x509.DNSName(name)


def _leaf(chain: str) -> x509.Certificate:
    return x509.load_pem_x509_certificates(chain.encode())[0]


def _text(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(_LARGEST_FILE).decode(errors="replace")

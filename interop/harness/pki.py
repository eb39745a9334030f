"""A certificate authority for one test run."""

import base64
import datetime
import functools
import hashlib
import ipaddress
import ssl
from dataclasses import dataclass
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
    load_pem_private_key,
    pkcs12,
)

from .process import HOST

DAY = datetime.timedelta(days=1)


@dataclass(frozen=True)
class Identity:
    """The PEM files of a certificate and its key, good for a server or a client."""

    certificate: Path
    key: Path

    def server_context(self, client_ca=None):
        """For a Python server. With `client_ca`, it demands a certificate of that Authority."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.certificate, self.key)
        if client_ca:
            context.verify_mode = ssl.CERT_REQUIRED
            context.load_verify_locations(client_ca.certificate)
        return context

    def pkcs12(self, password):
        """Writes both into a PKCS#12 file, and gives its path."""
        key = load_pem_private_key(self.key.read_bytes(), None)
        lock = BestAvailableEncryption(password.encode())
        path = self.key.with_suffix(".p12")
        path.write_bytes(pkcs12.serialize_key_and_certificates(b"key", key, self._x509(), None, lock))
        return path

    def pin(self):
        """The hash of its public key, as Chromium takes it."""
        key = self._x509().public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
        return base64.b64encode(hashlib.sha256(key).digest()).decode()

    def _x509(self):
        return x509.load_pem_x509_certificate(self.certificate.read_bytes())


class Authority:
    """A CA with its files in `folder`. `certificate` is the PEM file to trust."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self._folder = folder
        self._key = _new_key()
        self._name = _name(f"Test CA {folder.name}")
        self.certificate = self._sign(self._name, self._key, x509.BasicConstraints(True, 0), DAY)

    @functools.cache
    def issue(self, *names, expired=False):
        """An Identity for these host names and addresses, by default those of loopback."""
        names = names or ("localhost", HOST)
        key = _new_key()
        hosts = x509.SubjectAlternativeName([_host(name) for name in names])
        certificate = self._sign(_name(names[0]), key, hosts, -DAY if expired else DAY)
        identity = Identity(certificate, certificate.with_suffix(".key"))
        identity.key.write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
        return identity

    def _sign(self, subject, key, extension, remaining):
        now = datetime.datetime.now(datetime.timezone.utc)
        serial = x509.random_serial_number()
        certificate = (
            x509.CertificateBuilder(self._name, subject, key.public_key(), serial)
            .not_valid_before(now - 2 * DAY)
            .not_valid_after(now + remaining)
            .add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
            .sign(self._key, hashes.SHA256())
        )
        path = self._folder / f"{serial:x}.pem"
        path.write_bytes(certificate.public_bytes(Encoding.PEM))
        return path


def _new_key():
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def _name(common_name):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])


def _host(name):
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        return x509.DNSName(name)

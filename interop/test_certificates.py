"""Certificates and keys in the forms that partners send, as the openssl command writes them."""

import base64
import uuid

import pytest

from harness.as2 import Station, openssl
from harness.pki import Identity


@pytest.fixture
def station(authgraph, ca):
    return Station(authgraph, ca)


def accepts(station, signer):
    payload = uuid.uuid4().bytes
    status = station.send(station.message(payload, "ACME", signer, sign=True, encrypt=True)).status
    return (status, station.collect()) == (200, [payload])


def bundle(*files, form="PEM"):
    certificates = [word for file in files for word in ("-certfile", file)]
    return openssl("crl2pkcs7", "-nocrl", *certificates, "-outform", form, stdin=b"")


def test_a_partners_certificate_is_read_in_any_form(authgraph, station, ca):
    own = station.theirs.certificate
    pem, root = own.read_bytes(), ca.certificate.read_bytes()
    der = openssl("x509", "-outform", "DER", stdin=pem)
    forms = {
        "der": der,
        "two in der": openssl("x509", "-outform", "DER", stdin=root) + der,
        "base64 on one line": base64.b64encode(der),
        "base64 in utf-16": base64.encodebytes(der).decode().replace("\n", "\r\n").encode("utf-16"),
        "p7b": bundle(ca.certificate, own),
        "p7c": bundle(own, ca.certificate, form="DER"),
        "p7b of windows": bundle(own).replace(b"PKCS7", b"CERTIFICATE"),
        "p7b in base64": base64.encodebytes(bundle(own, form="DER")),
        "trusted": openssl("x509", "-addtrust", "emailProtection", "-setalias", "acme", stdin=pem),
        "with its text": openssl("x509", "-text", stdin=pem),
        "root first, unbroken": root.strip() + pem,
        "on one line": pem.replace(b"\n", b" "),
        "from json": pem.replace(b"\n", b"\\n"),
        "quoted in a mail": b"Gr\xfcezi\r\n> " + pem.replace(b"\n", b"\r\n> ") + b"\r\nGr\xfcsse",
    }
    for name, content in forms.items():
        (authgraph.folder / "partner").write_bytes(content)
        assert accepts(station.start(certificate="partner"), station.theirs), name
        station.server.stop()


def test_our_key_is_read_in_any_form(authgraph, station, ca):
    pem, lock = station.ours.key.read_bytes(), ["-passout", "pass:secret"]
    forms = {
        "base64": base64.encodebytes(openssl("pkey", "-outform", "DER", stdin=pem)),
        "encrypted der": openssl("pkcs8", "-topk8", "-outform", "DER", *lock, stdin=pem),
        "traditional, encrypted": openssl("rsa", "-traditional", "-aes256", *lock, stdin=pem).replace(b"\n", b"\r\n"),
        "pkcs12 in base64": base64.b64encode(station.ours.pkcs12("secret").read_bytes()),
    }
    (authgraph.folder / "ours").write_bytes(bundle(ca.certificate, station.ours.certificate))
    for name, content in forms.items():
        (authgraph.folder / "key").write_bytes(content)
        station.start(check={"certificate": "ours", "privateKey": "key", "passPhrase": "secret"})
        assert accepts(station, station.theirs), name
        station.server.stop()


def test_the_authority_in_a_partners_chain_cannot_sign_for_the_partner(authgraph, station):
    def issue(name, *issuer):
        made = Identity(authgraph.folder / f"{name}.crt", authgraph.folder / f"{name}.key")
        files = ["-keyout", made.key, "-out", made.certificate]
        openssl("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}", *files, *issuer, stdin=b"")
        return made

    root = issue("root")
    partner = issue("partner", "-CA", root.certificate, "-CAkey", root.key)
    (authgraph.folder / "chain.p7b").write_bytes(bundle(root.certificate, partner.certificate))
    station.start(certificate="chain.p7b")
    assert [accepts(station, partner), accepts(station, root)] == [True, False]


def test_a_file_that_gives_no_certificate_says_why(authgraph, station):
    pem = station.theirs.certificate.read_bytes()
    (authgraph.folder / "partner").write_bytes(pem)
    station.start(certificate="partner").server.stop()
    for content, cause in [
        (openssl("req", "-new", "-subj", "/CN=acme", "-key", station.theirs.key, stdin=b""), "a request for a"),
        (openssl("x509", "-addreject", "emailProtection", stdin=pem), "trust settings reject"),
        (pem + pem[:400], "damaged"),
        (b"<html>Please log in</html>", "not PEM"),
    ]:
        (authgraph.folder / "partner").write_bytes(content)
        assert cause in authgraph.run("serve", "as2.yaml", status=1).stderr

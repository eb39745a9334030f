"""AS2 over HTTP, against pyas2lib, the openssl command, and messages captured from Mendelson."""

import base64
import concurrent.futures
import csv
import hashlib
import html
import itertools
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from asn1crypto import cms

from harness.as2 import RECEIPT, ReceiptDesk, Station, basic, openssl, split
from harness.client import Client
from harness.process import HOST, PATIENCE, environment, tool, wait_for

PAYLOAD = b"ISA*00*\nGS*PO\r\n\x00\xff\rIEA\r\n\n"
ENTITY = b"Content-Type: application/EDI-X12\r\nContent-Transfer-Encoding: binary\r\n\r\n" + PAYLOAD
LOGIN = {"mls": False, "username": "acme", "password": "open sesame"}
PASSWORD = basic("acme", "open sesame")
MEBIBYTE = 1 << 20


@pytest.fixture
def station(authgraph, ca):
    return Station(authgraph, ca)


def mic(content, digest, spelling=None):
    return f"{base64.b64encode(hashlib.new(digest, content).digest()).decode()}, {spelling or digest}"


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_all_90_cells_of_the_decision_table_hold(station, samples, ca):
    def column(cell):
        return cell["mls"], cell["reject_mismatch"], cell["require_signature"]

    cells = sorted(rows(samples / "as2" / "decision-table.csv"), key=column)
    assert len(cells) == 90
    credentials = {"none": {}, "valid": PASSWORD, "invalid": basic("acme", "wrong")}
    signers = {"none": None, "valid": station.theirs, "invalid": ca.issue("stranger.example")}
    for (mls, mismatch, signature), own in itertools.groupby(cells, column):
        station.start(**LOGIN | {"mls": mls, "rejectMismatch": mismatch, "requireSignature": signature})
        for cell in own:
            signer, payload = signers[cell["signature"]], repr(cell).encode()
            name = "ACME" if cell["as2_from"] == "valid" else "OTHER"
            message = station.message(payload, name, signer, sign=bool(signer))
            status = station.send(message, credentials[cell["credentials"]]).status
            refusal = 403 if cell["credentials"] == "valid" else 401
            expected = (200, [payload]) if cell["expected"] == "pass" else (refusal, [])
            assert (status, station.collect()) == expected, cell
        station.server.stop()


def test_pyas2lib_accepts_our_receipt_for_each_mix_of_layers(station):
    station.start(**LOGIN, requireSignature=False)
    for sign, encrypt, compress, signed_receipt in itertools.product([False, True], repeat=4):
        layers = {"sign": sign, "encrypt": encrypt, "compress": compress}
        digest = "sha256" if signed_receipt else None
        message = station.message(PAYLOAD, mdn_mode="SYNC", mdn_digest_alg=digest, **layers)
        receipt = station.send(message, PASSWORD)
        assert receipt.as_read_by_pyas2lib(message) == ("processed", None), layers
        assert receipt.headers.get_content_subtype() == ("signed" if signed_receipt else "report")
        # pyas2lib would also accept a receipt with no MIC.
        given = receipt.field("Received-Content-MIC")
        assert not sign or given == f"{message.mic.decode()}, sha256"
        assert station.collect() == [PAYLOAD]


def test_pyas2lib_may_use_each_of_its_sound_algorithms(station):
    station.start(allowSha1=True)
    for digest, padding, cipher, transport in [
        ("sha1", "rsassa_pkcs1v15", "tripledes_192_cbc", "rsaes_pkcs1v15"),
        ("sha224", "rsassa_pkcs1v15", "aes_128_cbc", "rsaes_pkcs1v15"),
        ("sha256", "rsassa_pss", "aes_192_cbc", "rsaes_oaep"),
        ("sha384", "rsassa_pkcs1v15", "aes_256_cbc", "rsaes_oaep"),
        ("sha512", "rsassa_pss", "aes_256_cbc", "rsaes_pkcs1v15"),
    ]:
        signing = {"sign": True, "digest_alg": digest, "sign_alg": padding}
        encryption = {"encrypt": True, "enc_alg": cipher, "key_enc_alg": transport}
        message = station.message(PAYLOAD, mdn_mode="SYNC", mdn_digest_alg=digest, **signing, **encryption)
        receipt = station.send(message)
        assert receipt.status == 200, (digest, station.server.log())
        assert receipt.as_read_by_pyas2lib(message) == ("processed", None)
        assert receipt.field("Received-Content-MIC") == f"{message.mic.decode()}, {digest}"
        assert station.collect() == [PAYLOAD]


@pytest.mark.parametrize("allow_sha1", [False, True])
def test_md5_is_refused_and_sha1_is_an_opt_in(station, allow_sha1):
    station.start(**LOGIN, allowSha1=allow_sha1)
    refused = ("processed/error", "insufficient-message-security")
    for digest, passes in [("md5", False), ("sha1", allow_sha1)]:
        message = station.message(PAYLOAD, sign=True, digest_alg=digest, mdn_mode="SYNC", mdn_digest_alg="sha256")
        # The announced digest is not signed, and must not count.
        lie = {"Content-Type": message.headers["Content-Type"].replace(digest, "sha256")}
        receipt = station.send(message, PASSWORD | lie)
        assert station.collect() == [PAYLOAD] * passes
        assert passes or receipt.as_read_by_pyas2lib(message) == refused
    assert "the signature uses MD5" in station.server.log()


def test_every_mendelson_message_gets_its_recorded_mic(station, samples):
    folder = samples / "as2" / "mendelson"
    recorded = {row["file"]: row["sha256_mic"] for row in rows(folder / "mics.csv")}
    assert recorded and set(recorded) == {path.name for path in folder.glob("*.mime")}
    station.start(certificate=folder / "signer.crt", allowExpiredCertificate=True)
    for name, expected in recorded.items():
        headers, body = split((folder / name).read_bytes())
        receipt = station.post(headers | RECEIPT, body)
        assert receipt.disposition == "processed", name
        assert receipt.field("Received-Content-MIC") == f"{expected}, sha256", name
        (payload,) = station.collect()
        assert b"\r\n\r\n%s\r\n--" % (payload if name.startswith("binary") else base64.b64encode(payload)) in body


def test_openssl_may_stream_ber_and_use_pss_oaep_and_gcm(station):
    station.start(detectReplay=False)
    for signing, encryption in [
        (["-keyopt", "rsa_padding_mode:pss"], ["-aes256", "-keyopt", "rsa_padding_mode:oaep", "-outform", "DER"]),
        (["-crlfeol", "-noattr"], ["-aes-128-gcm", "-outform", "DER"]),
        (["-stream", "-nocerts"], ["-des3", "-stream", "-outform", "DER"]),
        ([], ["-aes128", "-stream"]),
    ]:
        headers, body = station.signed_by_openssl(ENTITY, *signing)
        signed = f"Content-Type: {headers['Content-Type']}\r\n\r\n".encode() + body
        recipient = ["-recip", station.ours.certificate]
        sealed = openssl("cms", "-encrypt", "-binary", *recipient, *encryption, stdin=signed)
        outer = ({"Content-Type": "application/pkcs7-mime"}, sealed) if "DER" in encryption else split(sealed)
        receipt = station.post(outer[0] | RECEIPT, outer[1])
        assert receipt.status == 200, (signing, station.server.log())
        assert receipt.field("Received-Content-MIC") == mic(ENTITY, "sha256", "sha-256")
        assert station.collect() == [PAYLOAD]


@pytest.mark.parametrize("curve", [None, "P-256"])
def test_openssl_verifies_our_receipt(station, tmp_path, curve):
    own, certificate = {}, station.ours.certificate
    if curve:
        certificate, key = tmp_path / "ec.crt", tmp_path / "ec.key"
        new_key = ["-newkey", "ec", "-pkeyopt", f"ec_paramgen_curve:{curve}", "-nodes", "-keyout", key]
        openssl("req", "-x509", *new_key, "-subj", "/CN=us", "-out", certificate, stdin=b"")
        own = {"certificate": certificate, "privateKey": key}
    station.start(check=own)
    receipt = station.send(station.message(PAYLOAD, sign=True, mdn_mode="SYNC", mdn_digest_alg="sha384"))
    pinned = ["-nointern", "-noverify", "-certfile", certificate]
    assert b"; processed\r\n" in openssl("cms", "-verify", *pinned, stdin=receipt.bytes())


@pytest.mark.parametrize("name", ["rsassa_pkcs1v15", "sha256_rsa"])
def test_either_name_of_the_signature_algorithm_passes(station, name):
    signer = ["-signer", station.theirs.certificate, "-inkey", station.theirs.key]
    signature = cms.ContentInfo.load(openssl("cms", "-sign", "-binary", *signer, "-outform", "DER", stdin=ENTITY))
    signature["content"]["signer_infos"][0]["signature_algorithm"] = {"algorithm": name}
    second = b"Content-Type: application/pkcs7-signature\r\n\r\n" + signature.dump(force=True)
    body = b"--b\r\n%s\r\n--b\r\n%s\r\n--b--\r\n" % (ENTITY, second)
    assert station.start().post({"Content-Type": "multipart/signed; boundary=b"}, body).status == 200


def test_pyas2lib_may_send_text_under_a_name_with_a_space(station):
    station.start(as2From="ACME Ltd")
    text = {"content_type": "application/xml", "sign": True, "mdn_mode": "SYNC"}
    message = station.message(b"<a>\n</a>\n", "ACME Ltd", **text)
    receipt = station.send(message)
    assert receipt.as_read_by_pyas2lib(message) == ("processed", None)
    assert receipt.headers["AS2-To"] == '"ACME Ltd"'
    assert station.collect() == [b"<a>\r\n</a>\r\n"]


def test_a_receipt_and_a_duplicate_survive_a_crash(station, cleanup):
    desk = cleanup.enter_context(ReceiptDesk())
    desk.status = 503
    station.start(receiptUrls=desk.url)
    message = station.message(PAYLOAD, mdn_url=desk.url, sign=True, mdn_mode="ASYNC", mdn_digest_alg="sha256")
    answer = station.send(message)
    assert (answer.status, answer.body, station.collect()) == (200, b"", [PAYLOAD])
    wait_for(lambda: "will be posted again" in station.server.log(), "the first attempt")
    station.server.stop(signal.SIGKILL)

    desk.status, desk.posted = 200, []
    station.start(receiptUrls=desk.url)
    wait_for(lambda: desk.posted, "the receipt")
    assert desk.posted[0].as_read_by_pyas2lib(message) == ("processed", None)
    assert station.send(message).status == 200
    wait_for(lambda: desk.posted[1:], "the second receipt")
    assert desk.posted[1].as_read_by_pyas2lib(message) == ("processed/warning", "duplicate-document")
    assert station.collect() == []


def test_the_log_has_the_reason_that_a_stranger_is_not_told(station, ca):
    expired = ca.issue("expired.example", expired=True)
    station.start(**LOGIN | {"mls": True, "certificate": f"{station.theirs.certificate},{expired.certificate}"})
    signed = station.message(PAYLOAD, sign=True, mdn_mode="SYNC")
    answers = set()
    for message, headers, reason in [
        (signed, basic("acme", "a near miss"), "the password is wrong"),
        (signed, basic("nobody", "open sesame"), "the user name is unknown"),
        (signed, {"AS2-From": "OTHER"}, "AS2-From names no partner"),
        (station.message(PAYLOAD), {}, "the message is not signed"),
        (station.message(PAYLOAD, signer=station.ours, sign=True), {}, "none of the partner's certificates"),
        (station.message(PAYLOAD, signer=expired, sign=True), {}, "certificate has expired"),
    ]:
        answer = station.send(message, headers)
        del answer.headers["Date"], answer.headers["X-Request-Id"]
        answers.add((answer.status, answer.bytes()))
        assert reason in station.server.log()
    assert [status for status, _ in answers] == [401]
    assert not re.search("a near miss|open sesame", station.server.log())
    assert re.search(r'audit: .* event="as2-refused" .* client="127.0.0.1" .*request_id=', station.server.log())


def test_chunks_and_100_continue_work_and_a_large_body_is_refused_unread(station):
    station.start(check={"maxBodyBytes": 100_000})
    message = station.message(PAYLOAD, sign=True)
    assert station.post(message.headers, iter([message.content[:99], message.content[99:]])).status == 200
    for length, status in [(100_000, b"100"), (100_001, b"413")]:
        with socket.create_connection((HOST, station.server.port), PATIENCE) as connection:
            head = f"POST /auth/as2 HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: {length}\r\n\r\n"
            connection.sendall(head.encode())
            assert connection.makefile("rb").readline().split()[1] == status


def test_large_messages_at_once_stay_within_bounded_memory(station):
    station.start(detectReplay=False)
    payload = os.urandom(40 * MEBIBYTE)
    headers, body = station.signed_by_openssl(ENTITY + payload)
    signed = f"Content-Type: {headers['Content-Type']}\r\n\r\n".encode() + body
    sealed = openssl("cms", "-encrypt", "-binary", "-aes256", "-outform", "DER", station.ours.certificate, stdin=signed)
    with concurrent.futures.ThreadPoolExecutor(8) as senders:
        answers = senders.map(lambda _: station.post({"Content-Type": "application/pkcs7-mime"}, sealed), range(8))
        assert [answer.status for answer in answers] == [200] * 8
    assert [found == PAYLOAD + payload for found in station.collect()] == [True] * 8
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{station.server.pid}/status").read_text())[1]) * 1024
    # Eight bodies, and two messages being unpacked with four copies each.
    assert peak < (8 + 2 * 4) * len(sealed) + 100 * MEBIBYTE


def test_the_commands_on_the_demos_page_deliver(authgraph):
    client = Client(authgraph.start("demo").url)
    commands = re.findall(r"<pre[^>]*>(.*?)</pre>", client.get("/as2").text, re.DOTALL)
    assert len(commands) == 2 and tool("curl")
    for command in commands:
        printed = subprocess.check_output(html.unescape(command), shell=True, env=environment())
        assert b"; processed\r\n" in printed
    assert re.search("rope,3.*anvil,2", client.get("/as2").text, re.DOTALL)

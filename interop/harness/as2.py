"""An AS2 receiver under test, and its partner: pyas2lib, or the openssl command."""

import base64
import functools
import http.client
import http.server
import json
import subprocess
import threading
import uuid
from dataclasses import dataclass
from email.message import Message as Headers

import pyas2lib

from .process import HOST, PATIENCE, tool

RECEIPT = {"Disposition-Notification-To": "edi@acme.example"}


def basic(user, password):
    return {"Authorization": "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()}


@functools.cache
def organization(name, identity, **settings):
    """Someone whom pyas2lib speaks for."""
    key = identity.pkcs12("secret").read_bytes()
    return pyas2lib.Organization(name, key, "secret", key, "secret", domain="example", **settings)


def peer(name, identity, **settings):
    """Someone whom pyas2lib speaks to."""
    pem = identity.certificate.read_bytes()
    return pyas2lib.Partner(name, verify_cert=pem, encrypt_cert=pem, validate_certs=False, **settings)


def openssl(*arguments, stdin):
    command = [tool("openssl"), *map(str, arguments)]
    return subprocess.run(command, input=stdin, stdout=subprocess.PIPE, check=True).stdout


def split(entity):
    """The headers and the untouched body of a MIME entity."""
    head, body = entity.split(b"\r\n\r\n" if entity.split(b"\n")[0].endswith(b"\r") else b"\n\n", 1)
    return dict(line.split(": ", 1) for line in head.decode().splitlines()), body


@dataclass
class Mime:
    """A response, or a request that was posted to the partner."""

    status: int
    headers: Headers
    body: bytes

    def bytes(self):
        head = "".join(f"{name}: {value}\r\n" for name, value in self.headers.items())
        return head.encode() + b"\r\n" + self.body

    def field(self, name):
        """A field of the receipt in it, spelt exactly so."""
        lines = self.body.decode().split("\r\n")
        (value,) = [line.removeprefix(f"{name}: ") for line in lines if line.startswith(f"{name}: ")]
        return value

    @property
    def disposition(self):
        return self.field("Disposition").removeprefix("automatic-action/MDN-sent-automatically; ")

    def as_read_by_pyas2lib(self, message):
        """Its verdict on the receipt's signature, id and MIC."""

        def find(message_id, recipient):
            return message if (message_id, recipient) == (message.message_id, "US") else None

        return pyas2lib.Mdn().parse(self.bytes(), find)


class Station:
    """authgraph as `US`, delivering to a folder, and its partner `ACME`."""

    def __init__(self, authgraph, ca):
        self._authgraph = authgraph
        self.ours, self.theirs = ca.issue("us.example"), ca.issue("acme.example")
        self.folder = authgraph.folder / "received"
        self.server = None

    def start(self, *flags, check=None, delivers=True, **partner):
        """`partner` are the properties of `partner.acme`, and `check` the state's others."""
        partner = {"as2From": "ACME", "mls": True, "certificate": self.theirs.certificate} | partner
        properties = {"as2To": "US", "certificate": self.ours.certificate, "privateKey": self.ours.key}
        properties |= {f"partner.acme.{name}": value for name, value in partner.items()} | (check or {})
        self._authgraph.write(
            "as2.yaml",
            f"""
            domains:
              as2: {{entry: Check, statelessAuth: true}}
            states:
              Check:
                class: as2-check
                properties: {json.dumps(properties, default=str)}
                results: {{ok: {"Deliver" if delivers else "Done"}}}
              Deliver: {{class: as2-deliver, properties: {{directory: received}}, results: {{ok: Done}}}}
              Done: {{class: done}}
            """,
        )
        self.server = self._authgraph.serve("as2.yaml", *flags)
        return self

    def message(self, payload, name="ACME", signer=None, mdn_url=None, content_type=None, **settings):
        """Made by pyas2lib. `settings` are those of its Partner."""
        sender = organization(name, signer or self.theirs, mdn_url=mdn_url)
        message = pyas2lib.Message(sender, peer("US", self.ours, **settings))
        message.build(payload, "order.edi", content_type=content_type or "application/octet-stream")
        return message

    def signed_by_openssl(self, entity, *flags):
        """The headers and body."""
        signer = ["-signer", self.theirs.certificate, "-inkey", self.theirs.key]
        return split(openssl("cms", "-sign", "-binary", *signer, *flags, stdin=entity))

    def send(self, message, headers=None):
        return self.post(message.headers | (headers or {}), message.content)

    def post(self, headers, body):
        """From ACME to us, with a new id, unless `headers` say otherwise."""
        usual = {"AS2-From": "ACME", "AS2-To": "US", "Message-ID": f"<{uuid.uuid4()}@acme>"}
        connection = http.client.HTTPConnection(HOST, self.server.port, timeout=PATIENCE)
        try:
            connection.request("POST", "/auth/as2", body, usual | headers)
            response = connection.getresponse()
            return Mime(response.status, response.headers, response.read())
        finally:
            connection.close()

    def collect(self):
        """Takes the delivered payloads out of the folder."""
        files = list(self.folder.iterdir()) if self.folder.exists() else []
        payloads = [file.read_bytes() for file in files]
        for file in files:
            file.unlink()
        return payloads


class ReceiptDesk(http.server.ThreadingHTTPServer):
    """Where the partner takes asynchronous receipts. It answers with `status`."""

    def __init__(self):
        super().__init__((HOST, 0), _Desk)
        self.url = f"http://{HOST}:{self.server_port}/mdn"
        self.status = 200
        self.posted = []
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Desk(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        status, body = self.server.status, self.rfile.read(int(self.headers["Content-Length"]))
        self.server.posted.append(Mime(status, self.headers, body))
        self.send_response(status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass

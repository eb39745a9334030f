"""Two nodes on one store, with a flow that has each kind of thing that may be used only once."""

import base64
import contextlib
import datetime
import hashlib
import hmac
import http.client
import http.server
import random
import re
import signal
import threading
import uuid
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlencode, urlsplit

from .as2 import RECEIPT, basic
from .client import Response
from .process import HOST, PATIENCE

KEY = "0123456789abcdef" * 2
VERIFIER = "v" * 43
GUESSES = 2
WRONG, LOCKED = "1", "8"

FLOW = """
    domains:
      partner: {entries: {authenticate: HandOff, stepup: Done}}
      tan: {entry: BeforeTan}
      password: {entry: Password}
      as2: {entry: Check, statelessAuth: true}
    states:
      HandOff:
        class: shared-hash
        properties: {client.ACME.formid: portal, client.ACME.key: "env://KEY"}
        results: {ok: Done, failed: Failed}
      BeforeTan:
        class: shared-hash
        properties: {client.ACME.formid: portal, client.ACME.key: "env://KEY"}
        results: {ok: Tan, failed: Failed}
      Tan:
        class: tan
        properties:
          channel: http
          recipient: ${inargs:user}
          httpUrl: GATEWAY
          httpParam.to: ${notes:tan.http.receivers}
          httpParam.text: ${notes:tan.http.message}
          httpclient.request.timeout: TIMEOUT
        results: {ok: Done, failed: Failed, sendFailed: Failed}
      Password:
        class: password
        properties: {definitions: definitions.yaml}
        results: {ok: Done}
      Check:
        class: as2-check
        properties:
          as2To: US
          partner.acme.as2From: ACME
          partner.acme.username: acme
          partner.acme.password: env://KEY
          partner.acme.requireSignature: false
        results: {ok: Deliver}
      Deliver: {class: as2-deliver, properties: {directory: INBOX}, results: {ok: Done}}
      Done: {class: done}
      Failed: {class: error}
"""

# The cheapest hash, since the counter is what is tested.
DEFINITIONS = f"""
    credentialPolicies: {{few: {{limitSoft: {GUESSES}}}}}
    credentialDefinitions: {{password: {{policy: few, memoryKiB: 8, iterations: 1}}}}
"""

CLIENTS = """
    clients:
      shop: {domain: partner, secret: "env://KEY", redirectUris: ["https://shop.test/back"], scopes: [api]}
"""


@dataclass
class Request:
    target: str
    body: bytes | None = None
    headers: dict = field(default_factory=dict)


def form(target, fields, headers=None):
    content = {"Content-Type": "application/x-www-form-urlencoded"}
    return Request(target, urlencode(fields).encode(), content | (headers or {}))


def new_name():
    return uuid.uuid4().hex


def hand_off(user, domain="partner"):
    """A digest that is good for two minutes."""
    timestamp = datetime.datetime.now(datetime.timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
    digest = hmac.new(KEY.encode(), f"portal\nACME\n{user}\n{timestamp}".encode(), "sha256").hexdigest()
    fields = {"formid": "portal", "client": "ACME", "user": user, "timestamp": timestamp}
    return form(f"/auth/{domain}", fields | {"password": digest, "action": "LogIn"})


def verify(session, domain="partner"):
    return Request(f"/verify/{domain}", headers=session)


def log_out(session):
    return form("/auth/partner/logout", {"submit": "true"}, session)


def authorize(session):
    challenge = base64.urlsafe_b64encode(hashlib.sha256(VERIFIER.encode()).digest()).rstrip(b"=")
    query = {"response_type": "code", "client_id": "shop", "scope": "api", "prompt": "none"}
    query |= {"code_challenge": challenge, "code_challenge_method": "S256"}
    return Request(f"/oauth2/authorize?{urlencode(query)}", headers=session)


def callback_of(response):
    """The parameters that go back to the OAuth client."""
    return dict(parse_qsl(urlsplit(response.headers["Location"] or response.json()["redirect"]).query))


def guess(name):
    return form("/auth/password", {"username": name, "password": new_name()})


def document(name):
    """An AS2 message whose id and payload are `name`."""
    headers = {"AS2-From": "ACME", "AS2-To": "US", "Message-ID": f"<{name}@acme>", "Content-Type": "text/plain"}
    return Request("/auth/as2", name.encode(), headers | RECEIPT | basic("acme", KEY))


def session_of(response):
    """The header that sends its cookie back."""
    return {"Cookie": response.headers["Set-Cookie"].split(";")[0]}


def is_login(response):
    return response.status == 200 and response.json()["status"] == "AUTH_DONE"


def error_code(response):
    return str(response.json()["error"]["code"])


class Unavailable(Exception):
    """A node has answered 503."""


class Gateway(http.server.ThreadingHTTPServer):
    """Takes text messages into `codes`, and answers while `is_answering` is set."""

    request_queue_size = 64

    def __init__(self):
        super().__init__((HOST, 0), _Message)
        self.codes = {}
        self.is_answering = threading.Event()
        self.is_answering.set()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.is_answering.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """Its clients get killed."""


class _Message(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        fields = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.server.codes[fields["to"]] = re.search("[A-Z]{6}$", fields["text"])[0]
        self.server.is_answering.wait(PATIENCE)
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


class Cluster:
    """`nodes` are the two Processes. A node is named by its index."""

    def __init__(self, authgraph, gateway, store, inbox="inbox", gateway_timeout=PATIENCE):
        self._authgraph, self.gateway, self._store = authgraph, gateway, store
        flow = FLOW.replace("GATEWAY", f"http://{HOST}:{gateway.server_port}/")
        authgraph.write("flow.yaml", flow.replace("TIMEOUT", f"{gateway_timeout}000").replace("INBOX", str(inbox)))
        authgraph.write("definitions.yaml", DEFINITIONS)
        authgraph.write("oauth.yaml", CLIENTS)
        self.nodes = [self._start(), self._start()]

    def _start(self, port=None):
        flags = ["--store", self._store, "--oauth", "oauth.yaml", "--public-url", "https://login.test"]
        return self._authgraph.serve("flow.yaml", *flags, env={"KEY": KEY}, port=port)

    def kill_and_restart(self, node):
        self.nodes[node].stop(signal.SIGKILL)
        self.nodes[node] = self._start(self.nodes[node].port)

    def at_once(self, requests):
        """Connects for each (node, request), then sends them all, and only then reads the responses."""
        with contextlib.ExitStack() as stack:
            connections = [http.client.HTTPConnection(HOST, self.nodes[node].port, PATIENCE) for node, _ in requests]
            for connection in connections:
                stack.callback(connection.close)
                connection.connect()
            for connection, (_, request) in zip(connections, requests):
                # As from a proxy with many users, so that no limit on one address is met.
                client = f"2001:db8:{random.getrandbits(16):x}:{random.getrandbits(16):x}::1"
                headers = {"Accept": "application/json", "X-Forwarded-For": client} | request.headers
                connection.request("POST" if request.body else "GET", request.target, request.body, headers)
            responses = (connection.getresponse() for connection in connections)
            return [Response(own.status, own.headers, own.read().decode()) for own in responses]

    def send(self, request, node=None):
        """To either node, unless one is named."""
        return self.at_once([(random.randrange(2) if node is None else node, request)])[0]

    def ask(self, request, node=None):
        """Like `send`, but 503 is an exception."""
        response = self.send(request, node)
        if response.status == 503:
            raise Unavailable(response.text)
        return response

    def log_in(self, node=None):
        """Gives a new user's session."""
        response = self.ask(hand_off(new_name()), node)
        assert is_login(response), response.text
        return session_of(response)

    def tan_response(self):
        """Has a code sent to a new user, and gives the request that enters it."""
        user = new_name()
        sent = self.ask(hand_off(user, "tan"))
        assert sent.json()["status"] == "AUTH_CONTINUE", sent.text
        return form("/auth/tan", {"mtanresponse": self.gateway.codes[user]}, session_of(sent))

    def code_exchange(self, session):
        """Has an OAuth code issued, and gives the request that exchanges it."""
        back = callback_of(self.ask(authorize(session)))
        if back.get("error") == "temporarily_unavailable":
            raise Unavailable(back)
        fields = {"grant_type": "authorization_code", "code": back["code"], "code_verifier": VERIFIER}
        return form("/oauth2/token", fields, basic("shop", KEY))

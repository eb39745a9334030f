"""A server with Web Flow operations, and a strict stand-in for PowerAuth and the SMS gateway."""

import base64
import copy
import hashlib
import http.server
import json
import re
import threading
import urllib.parse
import uuid

from .authgraph import REPOSITORY
from .client import Client
from .management import TOKEN, Management
from .process import HOST, free_port, wait_for
from .text import replace_each

FLOWS = REPOSITORY / "flows" / "webflow"
PASSWORD = "correct horse"

_MEMBERS = {
    "activation/status": {"activationId"},
    "operation/create": {"userId", "applications", "activationId", "templateName", "externalId", "parameters"},
    "operation/detail": {"operationId"},
    "operation/cancel": {"operationId"},
    "signature/offline/personalized/create": {"activationId", "data"},
    "signature/offline/verify": {"activationId", "data", "signature", "allowBiometry"},
}


def basic(user, password):
    return "Basic " + _base64(f"{user}:{password}")


def _base64(text):
    return base64.b64encode(text.encode()).decode()


def _sign(data):
    digits = f"{int(hashlib.sha256(data.encode()).hexdigest(), 16) % 10**16:016}"
    return f"{digits[:8]}-{digits[8:]}"


def scan(text):
    """The digits that the phone shows for a QR code."""
    operation, _title, _summary, data, _flags, nonce, _signature = text.split("\n")
    return _sign(f"POST&{_base64('/operation/authorize/offline')}&{nonce}&{_base64(f'{operation}&{data}')}")


class Services(http.server.ThreadingHTTPServer):
    """Knows alice's phone. A request that strays from the protocol fails the test."""

    def __init__(self):
        super().__init__((HOST, 0), _Handler)
        self.url = f"http://{HOST}:{self.server_port}"
        self.operations, self.texts, self.calls, self.faults = [], [], [], []
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        assert self.faults == []

    @property
    def code(self):
        return re.search(r"Code: (\d+)", self.texts[-1])[1]

    def answer(self, call, request):
        assert set(request) == _MEMBERS[call], f"{call}: {sorted(request)}"
        assert request.get("activationId", "phone") == "phone"
        self.calls.append(call)
        phone = {"userId": "alice", "activationStatus": "ACTIVE", "applicationId": "app"}
        if call == "operation/create":
            assert (request["userId"], request["applications"]) == ("alice", ["app"])
            types = ["POSSESSION_KNOWLEDGE", "POSSESSION_BIOMETRY"]
            own = {"id": str(uuid.uuid4()), "userId": "alice", "status": "PENDING", "signatureType": types}
            self.operations.append(own | {"data": request["parameters"]["operation_data"]})
            return self.operations[-1]
        if "operationId" in request:
            [operation] = [own for own in self.operations if own["id"] == request["operationId"]]
            if call == "operation/cancel":
                assert operation["status"] == "PENDING"
                operation["status"] = "CANCELED"
            return operation
        if call == "signature/offline/personalized/create":
            nonce = base64.b64encode(uuid.uuid4().bytes).decode()
            return {"offlineData": f"{request['data']}\n{nonce}\n1c2lnbmF0dXJl", "nonce": nonce}
        if call == "signature/offline/verify":
            is_valid = request["signature"] == _sign(request["data"])
            return phone | {"signatureValid": is_valid, "signatureType": "POSSESSION_KNOWLEDGE"}
        return phone


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        sent, status, answer = self.rfile.read(int(self.headers["Content-Length"])).decode(), 200, None
        try:
            if self.path == "/v1/messages":
                self.server.texts += urllib.parse.parse_qs(sent)["text"]
            else:
                assert self.headers["Authorization"] == basic("authgraph", "secret")
                call = self.path.removeprefix("/powerauth-java-server/rest/v3/")
                answer = self.server.answer(call, json.loads(sent)["requestObject"])
        except (AssertionError, KeyError, ValueError) as fault:
            self.server.faults.append(repr(fault))
            status = 400
        body = json.dumps({"status": "OK" if status == 200 else "ERROR", "responseObject": answer}).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Bank(Management):
    """Serves one of flows/webflow/, with `changes` to its text. Calling it calls the management API.

    alice has a mobile token, and bob has none.
    """

    def __init__(self, authgraph, services, name, *arguments, changes=None, port=None, store=None):
        addresses = {"https://sms.example.com": services.url, "https://powerauth.example.com": services.url}
        changes = {"steps.yaml": FLOWS / "steps.yaml"} | addresses | (changes or {})
        self.flow = authgraph.write("flow.yaml", replace_each((FLOWS / f"{name}.yaml").read_text(), changes))
        self._authgraph, on_store = authgraph, ["--store", store] if store else []
        self._arguments = [*arguments, *on_store]
        for user, number in [("alice", "+447700900001"), ("bob", "+447700900002")]:
            authgraph.add_user(user, PASSWORD, "--mobile", number, *on_store)
        self._start(port)
        self("/user/auth-method", userId="alice", authMethod="POWERAUTH_TOKEN", config={"activationId": "phone"})

    def another_node(self):
        """A second server on the same store."""
        node = copy.copy(self)
        node._start(None)
        return node

    def _start(self, port):
        self._port, self.called = free_port(), set()
        env = {"AUTHGRAPH_ADMIN_TOKEN": TOKEN, "POWERAUTH_PASSWORD": "secret", "SMS_AUTHORIZATION": "key"}
        admin = f"{HOST}:{self._port}"
        self.server = self._authgraph.serve(self.flow, "--admin-listen", admin, *self._arguments, env=env, port=port)
        wait_for(lambda: "listening on" in self.server.log(), "both listeners")
        self.admin_url = f"http://{admin}"

    def call_back(self, operation, password=TOKEN):
        """Does what the PowerAuth server does when an operation has changed. Gives the status."""
        client = Client(self.admin_url, {"Authorization": basic("powerauth", password)})
        return client.post_json("/powerauth/callback", {"type": "OPERATION", "operationId": operation["id"]}).status

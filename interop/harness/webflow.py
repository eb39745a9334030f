"""A server with Web Flow operations, and a strict stand-in for PowerAuth, its Push Server and the SMS gateway."""

import base64
import copy
import hashlib
import re
import urllib.parse
import uuid

from .authgraph import REPOSITORY
from .client import Client
from .envelope import EnvelopeServer
from .management import TOKEN, Management
from .process import HOST, free_port, wait_for
from .text import replace_each

FLOWS = REPOSITORY / "flows" / "webflow"
PASSWORD = "correct horse"

TEMPLATES = {"login": "A2"}
ANY_DATA = "${header}*${field1}*${field2}*${field3}*${field4}*${field5}"

CALLS = {
    "push/message/send": {"appId", "message"},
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


def _fill(template, parameters):
    """The server escapes each parameter, so that it stays within one field."""
    assert not any(re.search("[\x00-\x09\x0b-\x1f]", value) for value in parameters.values())
    escapes = str.maketrans({"\\": "\\\\", "*": "\\*", "\n": "\\n"})
    return re.sub(r"\$\{(\w+)}", lambda name: parameters.get(name[1], name[0]).translate(escapes), template)


class Services(EnvelopeServer):
    """Knows alice's phone. The paths, for `outages`, hold /rest/v3/, /push/ and /v1/messages."""

    def __init__(self):
        super().__init__()
        self.operations, self.texts, self.pushes, self.calls = [], [], [], []
        self.templates, self.offline_data = dict(TEMPLATES), None

    @property
    def code(self):
        return re.search(r"Code: (\d+)", self.texts[-1])[1]

    @staticmethod
    def approve(operation, factor="possession_knowledge"):
        """The enrollment server notes how the phone has answered."""
        operation.update(additionalData={"authFactor": factor}, status="APPROVED")

    @staticmethod
    def reject(operation, reason="UNKNOWN"):
        operation.update(additionalData={"rejectReason": reason}, status="REJECTED")

    def respond(self, path, headers, body):
        if path != "/v1/messages":
            return super().respond(path, headers, body)
        self.texts += urllib.parse.parse_qs(body)["text"]
        return 200, None

    def serve(self, path, authorization, request):
        is_push = path.startswith("/powerauth-push-server/")
        assert authorization == (None if is_push else basic("authgraph", "secret"))
        return self.answer(path.removeprefix("/powerauth-push-server/" if is_push else "/powerauth-java-server/rest/v3/"), request)

    def answer(self, call, request):
        assert set(request) == CALLS[call], f"{call}: {sorted(request)}"
        self.calls.append(call)
        if request.get("activationId", "phone") != "phone":
            assert call == "activation/status"
            return {"userId": "unknown", "activationStatus": "REMOVED", "applicationId": None}
        if call == "push/message/send":
            assert (request["appId"], request["message"]["userId"], request["message"]["activationId"]) == ("app", "alice", "phone")
            self.pushes.append(request["message"])
            return {"mode": "SYNCHRONOUS"}
        phone = {"userId": "alice", "activationStatus": "ACTIVE", "applicationId": "app"}
        if call == "operation/create":
            assert (request["userId"], request["applications"]) == ("alice", ["app"])
            types = ["POSSESSION_KNOWLEDGE", "POSSESSION_BIOMETRY"]
            own = {"id": str(uuid.uuid4()), "userId": "alice", "status": "PENDING", "signatureType": types}
            data = _fill(self.templates.get(request["templateName"], ANY_DATA), request["parameters"])
            self.operations.append(own | {"data": data, "statusReason": None, "additionalData": {}})
            return self.operations[-1]
        if "operationId" in request:
            [operation] = [own for own in self.operations if own["id"] == request["operationId"]]
            if call == "operation/cancel":
                assert operation["status"] == "PENDING"
                operation["status"] = "CANCELED"
            return operation
        if call == "signature/offline/personalized/create":
            nonce = base64.b64encode(uuid.uuid4().bytes).decode()
            self.offline_data = f"{request['data']}\n{nonce}\n1c2lnbmF0dXJl"
            return {"offlineData": self.offline_data, "nonce": nonce}
        if call == "signature/offline/verify":
            is_valid = request["signature"] == _sign(request["data"])
            return phone | {"signatureValid": is_valid, "signatureType": "POSSESSION_KNOWLEDGE"}
        return phone


class Bank(Management):
    """Serves one of flows/webflow/, with `changes` to its text. Calling it calls the management API.

    alice has a mobile token, and bob has none.
    """

    def __init__(self, authgraph, services, name, *arguments, changes=None, port=None, store=None, has_channel=True):
        text = (FLOWS / f"{name}.yaml").read_text()
        hosts = [f"https://{host}.example.com" for host in ["sms", "powerauth", "push"]]
        addresses = {host: services.url for host in hosts if host in text}
        changes = {"steps.yaml": FLOWS / "steps.yaml"} | addresses | (changes or {})
        flow = replace_each(text, changes)
        self.flow = authgraph.write("flow.yaml", flow if has_channel else re.sub(r"(?m)^ +(channel|http[\w.]+):.*\n", "", flow))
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

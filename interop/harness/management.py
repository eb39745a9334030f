"""The management API, held to its OpenAPI document on every call, and a Data Adapter."""

import http.client
import http.server
import json
import threading
import urllib.parse

import jsonschema

from .authgraph import REPOSITORY
from .process import HOST, PATIENCE, free_port, wait_for

OPENAPI = json.loads((REPOSITORY / "schema/openapi.json").read_text(encoding="utf-8"))
TOKEN = "a token for the interop suite"

FLOW = """
domains: {app: {entry: Password}}
states:
  Password: {class: password, properties: %s, results: {ok: Done}}
  Done: {class: done}
"""


def _validate(message, part):
    name = part["content"]["application/json"]["schema"]["$ref"].rsplit("/", 1)[1]
    jsonschema.Draft202012Validator(OPENAPI["components"]["schemas"][name]).validate(message)


class Management:
    """Starts a server with a password login at /auth/app. `called` has each path that has succeeded."""

    def __init__(self, authgraph, definitions, env=None, **properties):
        authgraph.write("users.yaml", definitions)
        flow = authgraph.write("flow.yaml", FLOW % json.dumps({"definitions": "users.yaml"} | properties))
        self._port = free_port()
        env = {"AUTHGRAPH_ADMIN_TOKEN": TOKEN} | (env or {})
        self.server = authgraph.serve(flow, "--admin-listen", f"{HOST}:{self._port}", env=env)
        wait_for(lambda: "listening on" in self.server.log(), "both listeners")
        self.called = set()

    def __call__(self, path, method="POST", **members):
        """The responseObject of a call that must succeed."""
        status, envelope = self.send(path, method, members)
        assert status == 200, envelope
        self.called.add(path)
        return envelope.get("responseObject")

    def refusal(self, path, **members):
        """The status and code of a call that must not."""
        status, envelope = self.send(path, "POST", members)
        return status, envelope["responseObject"].get("code")

    def send(self, path, method, members):
        operation = OPENAPI["paths"][path][method.lower()]
        body = {"requestObject": members}
        if method == "GET":
            assert set(members) <= {parameter["name"] for parameter in operation["parameters"]}
            path, body = f"{path}?{urllib.parse.urlencode(members)}", None
        else:
            _validate(body, operation["requestBody"])
        connection = http.client.HTTPConnection(HOST, self._port, timeout=PATIENCE)
        try:
            connection.request(method, path, body and json.dumps(body), {"Authorization": f"Bearer {TOKEN}"})
            response = connection.getresponse()
            envelope = json.load(response)
        finally:
            connection.close()
        _validate(envelope, operation["responses"]["200" if response.status == 200 else "default"])
        return response.status, envelope


_CONTEXT = {"userId", "organizationId", "operationContext"}
_SEND = _CONTEXT | {"userContacts", "accountStatus", "authMethod", "lang", "resend"}
_CODE = {"messageId", "authorizationCode"}
_PASSWORD = {"password", "authenticationContext"}
_MEMBERS = {
    "user/lookup": {"username", "organizationId", "operationContext"},
    "user/authenticate": _CONTEXT | _PASSWORD,
    "sms/create": _SEND,
    "sms/send": _SEND | _CODE,
    "sms/verify": _CONTEXT | _CODE | {"accountStatus"},
    "sms/password/verify": _CONTEXT | _CODE | _PASSWORD | {"accountStatus"},
}
_OPERATION = {"id", "name", "data", "externalTransactionId", "formData", "applicationContext"}


class DataAdapter(http.server.ThreadingHTTPServer):
    """Knows `alice` as the user 4711. A request that strays from the protocol fails the test."""

    def __init__(self):
        super().__init__((HOST, 0), _Handler)
        self.url = f"http://{HOST}:{self.server_port}/bank"
        self.password, self.decrypt = "correct horse", None
        self.requests, self.faults, self.messages = [], [], {}
        self.attempts, self.is_down, self.delivers = 3, False, True
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        assert self.faults == []

    def answer(self, call, request):
        assert set(request) == _MEMBERS[call], f"{call}: {sorted(request)}"
        assert set(request["operationContext"]) == _OPERATION
        self.requests.append((call, request))
        if self.is_down:
            return 500, {"code": "REMOTE_ERROR", "message": "down"}
        if call == "user/lookup":
            if request["username"] != "alice":
                return 400, {"code": "USER_NOT_FOUND", "message": "login.authenticationFailed"}
            return 200, {"id": "4711", "givenName": "Alice", "familyName": None, "accountStatus": "ACTIVE", "extras": {}}
        assert request["userId"] == "4711"
        return 200, self._send(request) if "lang" in request else self._verify(request)

    def _send(self, request):
        if not self.delivers:
            return {"messageId": None, "smsDeliveryResult": "FAILED", "errorMessage": "sms.deliveryFailed"}
        message = request.get("messageId", f"message {len(self.messages)}")
        self.messages[message] = request.get("authorizationCode", "13572468")
        return {"messageId": message, "smsDeliveryResult": "SUCCEEDED", "errorMessage": None}

    def _verify(self, request):
        results = {}
        if "messageId" in request:
            results["smsAuthorizationResult"] = self.messages[request["messageId"]] == request["authorizationCode"]
        if "password" in request:
            aes = {"passwordProtection": "PASSWORD_ENCRYPTION_AES", "cipherTransformation": "AES/CBC/PKCS7Padding"}
            assert request["authenticationContext"] == (aes if self.decrypt else {"passwordProtection": "NO_PROTECTION"})
            name = "userAuthenticationResult" if results else "authenticationResult"
            results[name] = (self.decrypt or str)(request["password"]) == self.password
        is_right = all(results.values())
        self.attempts = 3 if is_right else self.attempts - 1
        return {name: "SUCCEEDED" if own else "FAILED" for name, own in results.items()} | {
            "accountStatus": "ACTIVE",
            "remainingAttempts": None if is_right else self.attempts,
            "showRemainingAttempts": True,
            "errorMessage": None if is_right else "login.authenticationFailed",
        }


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        try:
            assert self.headers["Content-Type"] == "application/json"
            [(name, request)] = json.loads(self.rfile.read(int(self.headers["Content-Length"]))).items()
            assert name == "requestObject"
            status, answer = self.server.answer(self.path.removeprefix("/bank/api/auth/"), request)
        except (AssertionError, KeyError, ValueError) as fault:
            self.server.faults.append(repr(fault))
            status, answer = 400, {"code": "INPUT_INVALID", "message": "see the test"}
        body = json.dumps({"status": "OK" if status == 200 else "ERROR", "responseObject": answer}).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass

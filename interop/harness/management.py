"""The management API, held to its OpenAPI document on every call."""

import http.client
import json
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
        self.admin_url = f"http://{HOST}:{self._port}"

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

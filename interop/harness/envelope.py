"""What the stand-ins for Wultra's servers share: the envelope, outages, and a record of all that was said."""

import http.server
import json
import threading
from typing import Any

from .process import HOST

Json = Any


class RefusalError(Exception):
    """An answer with the status ERROR."""

    def __init__(self, status: int, code: str) -> None:
        super().__init__(code)
        self.status, self.code = status, code


class EnvelopeServer(http.server.ThreadingHTTPServer):
    """Serves until it is left as a context. A request that strays from the protocol then fails the test."""

    def __init__(self) -> None:
        super().__init__((HOST, 0), _Handler)
        self.url = f"http://{HOST}:{self.server_port}"
        self.faults: list[str] = []
        # Each is a path, with the request and the response in their envelopes.
        self.exchanges: list[dict[str, Json]] = []
        # A path that contains one of these texts gets its status, and no envelope.
        self.outages: dict[str, int] = {}
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()
        assert self.faults == []

    def serve(self, path: str, authorization: str | None, request: Json) -> Json:
        """The `responseObject` for a `requestObject`."""
        raise NotImplementedError

    def respond(self, path: str, headers: Json, body: str) -> tuple[int, Json]:
        """The status and the body for any request."""
        assert headers["Content-Type"] == "application/json"
        envelope = json.loads(body)
        assert list(envelope) == ["requestObject"]
        try:
            answer = self.serve(path, headers["Authorization"], envelope["requestObject"])
            status, response = 200, {"status": "OK", "responseObject": json.loads(json.dumps(answer))}
        except RefusalError as refusal:
            status, response = (
                refusal.status,
                {"status": "ERROR", "responseObject": {"code": refusal.code, "message": "refused"}},
            )
        self.exchanges.append({"path": path, "request": body, "response": json.dumps(response)})
        return status, response


class _Handler(http.server.BaseHTTPRequestHandler):
    server: EnvelopeServer

    def do_POST(self) -> None:
        sent = self.rfile.read(int(self.headers["Content-Length"])).decode()
        outage = next((status for part, status in list(self.server.outages.items()) if part in self.path), None)
        try:
            status, response = (outage, None) if outage else self.server.respond(self.path, self.headers, sent)
        except (AssertionError, KeyError, ValueError) as fault:
            self.server.faults.append(f"{self.path}: {fault!r}")
            status, response = 400, None
        body = json.dumps(response).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass

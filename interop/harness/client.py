"""An HTTP client that keeps cookies, follows no redirect and raises for no status."""

import http.client
import json
import socket
import ssl
import urllib.parse
import urllib.request
from dataclasses import dataclass
from email.message import Message

from .process import HOST, PATIENCE

JSON = {"Accept": "application/json"}


@dataclass
class Response:
    status: int
    headers: Message
    text: str

    def json(self):
        return json.loads(self.text)


class _Loopback(http.client.HTTPSConnection):
    """Takes every host name for loopback, and looks none up."""

    def connect(self):
        plain = socket.create_connection((HOST, self.port), self.timeout)
        self.sock = self._context.wrap_socket(plain, server_hostname=self.host)


class _LoopbackHandler(urllib.request.HTTPSHandler):
    def https_open(self, request):
        return self.do_open(_Loopback, request, context=self._context)


class Client:
    """Talks to the server at `base`, with `headers` on every request, and trusts only `ca`."""

    def __init__(self, base, headers=None, ca=None, cookies=None):
        self._base = base
        self._headers = headers or {}
        cookies = urllib.request.HTTPCookieProcessor(cookies)
        self.cookies = cookies.cookiejar
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if ca:
            tls.load_verify_locations(ca.certificate)
        self._opener = urllib.request.OpenerDirector()
        self._opener.add_handler(urllib.request.HTTPHandler())
        self._opener.add_handler(_LoopbackHandler(context=tls))
        self._opener.add_handler(cookies)

    def get(self, target, headers=None):
        """`target` is a path, or an address on the same server."""
        return self._send(target, None, headers)

    def post(self, target, fields, headers=None):
        """Submits a form."""
        return self._send(target, urllib.parse.urlencode(fields).encode(), headers)

    def post_json(self, target, members):
        return self.post_bytes(target, json.dumps(members).encode(), "application/json")

    def post_bytes(self, target, body, content_type):
        return self._send(target, body, {"Content-Type": content_type})

    def _send(self, target, body, headers):
        url = self._base + target if target.startswith("/") else target
        assert url.startswith(self._base + "/"), f"{url} is not on {self._base}"
        request = urllib.request.Request(url, body, self._headers | (headers or {}))
        with self._opener.open(request, timeout=PATIENCE) as response:
            return Response(response.status, response.headers, response.read().decode())

"""An HTTP client that keeps cookies, follows no redirect and raises for no status."""

import json
import ssl
import urllib.parse
import urllib.request
from dataclasses import dataclass
from email.message import Message

from .process import PATIENCE

JSON = {"Accept": "application/json"}


@dataclass
class Response:
    status: int
    headers: Message
    text: str

    def json(self):
        return json.loads(self.text)


class Client:
    """Talks to the server at `base`, with `headers` on every request, and trusts only `ca`."""

    def __init__(self, base, headers=None, ca=None):
        self._base = base
        self._headers = headers or {}
        cookies = urllib.request.HTTPCookieProcessor()
        self.cookies = cookies.cookiejar
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if ca:
            tls.load_verify_locations(ca.certificate)
        self._opener = urllib.request.OpenerDirector()
        self._opener.add_handler(urllib.request.HTTPHandler())
        self._opener.add_handler(urllib.request.HTTPSHandler(context=tls))
        self._opener.add_handler(cookies)

    def get(self, target, headers=None):
        """`target` is a path, or an address on the same server."""
        return self._send(target, None, headers)

    def post(self, target, fields, headers=None):
        """Submits a form."""
        return self._send(target, urllib.parse.urlencode(fields).encode(), headers)

    def post_json(self, target, members):
        return self._send(target, json.dumps(members).encode(), {"Content-Type": "application/json"})

    def _send(self, target, body, headers):
        url = self._base + target if target.startswith("/") else target
        assert url.startswith(self._base + "/"), f"{url} is not on {self._base}"
        request = urllib.request.Request(url, body, self._headers | (headers or {}))
        with self._opener.open(request, timeout=PATIENCE) as response:
            return Response(response.status, response.headers, response.read().decode())

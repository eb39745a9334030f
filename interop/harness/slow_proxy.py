"""The network between a browser and its server: slow, and now and then unreliable."""

import contextlib
import http.client
import http.server
import itertools
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from email.message import Message

from .process import HOST, PATIENCE

ROUND_TRIP = 0.2  # seconds
_ROUTES = ("/auth/", "/oauth2/", "/.well-known/")
_HOP_BY_HOP = {"connection", "content-length", "keep-alive", "transfer-encoding"}


@dataclass
class Answer:
    status: int
    headers: list[tuple[str, str]] = field(default_factory=list)
    body: bytes = b""

    def header(self, name: str) -> str:
        return next((value for key, value in self.headers if key.lower() == name.lower()), "")


@dataclass
class Exchange:
    """A request, and its answer once the server has given it."""

    method: str
    target: str
    headers: Message
    body: bytes
    answer: Answer | None = None

    @property
    def is_navigation(self) -> bool:
        return self.headers["Sec-Fetch-Mode"] == "navigate"


class SlowProxy(http.server.ThreadingHTTPServer):
    """Sends authgraph's routes to each port of `nodes` in turn, and gives other requests to `application`.

    A request runs to its end even if the browser has dropped it. `exchanges` has them all, in order.
    """

    request_queue_size = 64

    def __init__(self, application: Callable[[Exchange], Answer]) -> None:
        super().__init__((HOST, 0), _Handler)
        self.delay = ROUND_TRIP
        self.exchanges: list[Exchange] = []
        self.nodes: list[int] = []
        self._turns, self._application = itertools.count(), application
        self._is_held: Callable[[Exchange], bool] = lambda _: False
        self._released = threading.Event()
        self._loses_answer = False
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()
        # pytest shows this only for a test that failed.
        for exchange in self.exchanges:
            answer = exchange.answer or Answer(0)
            print(exchange.method, exchange.target[:200], answer.status, answer.header("Location")[:200])

    @contextlib.contextmanager
    def undelayed(self) -> Iterator[None]:
        """For the steps that only lead up to what a test is about."""
        before, self.delay = self.delay, 0
        try:
            yield
        finally:
            self.delay = before

    @contextlib.contextmanager
    def holding(self, is_held: Callable[[Exchange], bool]) -> Iterator[None]:
        """Keeps the answers to those requests from the browser until the block ends."""
        self._released, self._is_held = threading.Event(), is_held
        try:
            yield
        finally:
            self._is_held = lambda _: False
            self._released.set()

    def lose_next_answer(self) -> None:
        """The next POST reaches the server, but the browser gets a gateway's 504 in place of the answer."""
        self._loses_answer = True

    def next_node(self) -> int:
        return self.nodes[next(self._turns) % len(self.nodes)]

    def ask_node(self, method: str, target: str, headers: dict[str, str], body: bytes = b"") -> Answer:
        with contextlib.closing(http.client.HTTPConnection(HOST, self.next_node(), PATIENCE)) as connection:
            connection.request(method, target, body or None, headers)
            response = connection.getresponse()
            return Answer(response.status, response.getheaders(), response.read())

    def carry(self, exchange: Exchange) -> Answer:
        self.exchanges.append(exchange)
        time.sleep(self.delay / 2)
        if exchange.target.startswith(_ROUTES):
            answer = self.ask_node(exchange.method, exchange.target, dict(exchange.headers), exchange.body)
        else:
            answer = self._application(exchange)
        exchange.answer = answer
        time.sleep(self.delay / 2)
        if self._is_held(exchange):
            self._released.wait(PATIENCE)
        if exchange.method == "POST" and self._loses_answer:
            self._loses_answer = False
            return Answer(504, [("Content-Type", "text/html")], b"<h1>Gateway Timeout</h1>")
        return answer


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: SlowProxy

    def handle(self) -> None:
        # A browser drops the requests of a page that it leaves, and a test's server may have stopped.
        with contextlib.suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        if self.headers["Upgrade"]:
            self._tunnel()
            return
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        answer = self.server.carry(Exchange(self.command, self.path, self.headers, body))
        self.send_response_only(answer.status)
        for name, value in answer.headers:
            if name.lower() not in _HOP_BY_HOP:
                self.send_header(name, value)
        self.send_header("Content-Length", str(len(answer.body)))
        self.end_headers()
        self.wfile.write(answer.body)

    do_POST = do_GET

    def _tunnel(self) -> None:
        """Passes a WebSocket on."""
        self.close_connection = True
        head = [self.requestline, *(f"{name}: {value}" for name, value in self.headers.items()), "", ""]
        with socket.create_connection((HOST, self.server.next_node()), PATIENCE) as node:
            node.sendall("\r\n".join(head).encode("latin-1"))
            peers = {node: self.connection, self.connection: node}
            while ready := select.select(list(peers), [], [], PATIENCE)[0]:
                if not (data := ready[0].recv(65536)):
                    return
                time.sleep(self.server.delay / 2)
                peers[ready[0]].sendall(data)

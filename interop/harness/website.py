"""A flow as its users meet it: behind a slow network, with an application that it protects and a partner's site."""

import enum
import html
import http.cookies
import http.server
import itertools
import threading
import time
import urllib.parse

from .browser import Browser
from .process import HOST, wait_for
from .slow_proxy import Answer, Exchange, SlowProxy

_HEAD = '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">'


class SecondClick(enum.Enum):
    """When the second click of a double click comes. Each time, the server has dealt with the first."""

    BEFORE_THE_ANSWER = enum.auto()  # so the browser never gets the first answer and its cookie
    AFTER_THE_REDIRECT = enum.auto()  # so it has that cookie, and has asked for the next page


class Website:
    """An application at `url`, in front of the authgraph servers on the ports `proxy.nodes`.

    `/` is open to all. `/DOMAIN/NAME` needs a login to that domain, and `/DOMAIN/strong/NAME` the level `auth.strong`.
    """

    def __init__(self, host: str = "localhost") -> None:
        self.proxy = SlowProxy(self._application)
        self.url = f"http://{host}:{self.proxy.server_port}"

    def __enter__(self) -> "Website":
        return self

    def __exit__(self, *_: object) -> None:
        self.proxy.__exit__()

    def user(self, browser: Browser, domain: str, level: str = "") -> str | None:
        """Whom /verify names for the cookies of a browser that is on this site."""
        return self.user_of(browser.cookies, domain, level)

    def user_of(self, cookies: str, domain: str, level: str = "") -> str | None:
        verdict = self._verify(domain, level, {"Cookie": cookies})
        assert verdict.status in (200, 401), verdict
        return verdict.header("Remote-User") or None

    def cookies_given(self) -> list[str]:
        """Each `name=value` that an answer has set, whether or not it reached the browser."""
        answers = [exchange.answer for exchange in self.proxy.exchanges if exchange.answer]
        return list(dict.fromkeys(cookie for answer in answers for cookie in cookies_of(answer)))

    def double_click(self, browser: Browser, label: str, second: SecondClick) -> None:
        """Clicks a form's button twice, and waits for the next page.

        The proxy keeps the page from changing in between, so the order is the same on a machine of any speed.
        """
        start = len(self.proxy.exchanges)

        def navigations() -> list[Exchange]:
            return [exchange for exchange in self.proxy.exchanges[start:] if exchange.is_navigation]

        def is_held(exchange: Exchange) -> bool:
            if not exchange.is_navigation or not exchange.answer:
                return False
            if second is SecondClick.BEFORE_THE_ANSWER or exchange.method == "GET":
                return True
            # Only a redirect within this site leads to another answer that can be held.
            location = exchange.answer.header("Location")
            return not (location and urllib.parse.urljoin(self.url, location).startswith(self.url))

        def is_sent_twice() -> bool:
            return sum(exchange.method == "POST" for exchange in navigations()) > 1

        has_script = browser.runs_scripts and browser.driver.execute_script("return document.scripts.length > 0")
        click = browser.point_at(label)
        with browser.leaving_page(), self.proxy.holding(is_held):
            click()
            wait_for(lambda: any(map(is_held, navigations())), "the answer to the first click")
            click()
            # A page's script may swallow the second click, and then there is nothing to wait for.
            deadline = time.monotonic() + self.proxy.delay
            wait_for(lambda: is_sent_twice() or (has_script and time.monotonic() > deadline), "the second submission")

    def _verify(self, domain: str, level: str, headers: dict[str, str]) -> Answer:
        return self.proxy.ask_node("GET", f"/verify/{domain}" + (f"?level={level}" if level else ""), headers)

    def _application(self, request: Exchange) -> Answer:
        path = urllib.parse.urlsplit(request.target).path
        if path == "/":
            return _page("<h1>Home</h1>")
        domain, *rest = path[1:].split("/")
        headers = {name: request.headers[name] for name in ["Host", "Cookie"] if name in request.headers}
        headers["X-Original-URL"] = f"http://{request.headers['Host']}{request.target}"
        verdict = self._verify(domain, "auth.strong" if "strong" in rest else "", headers)
        if verdict.status == 401:
            return Answer(302, [("Location", verdict.header("Location"))])
        if verdict.status != 200:
            return verdict
        links = {"Transfer": f"/{domain}/strong/transfer", "Sign out": f"/auth/{domain}/logout"}
        heading = html.escape(f"{path} for {verdict.header('Remote-User')}")
        return _page(f"<h1>{heading}</h1>" + "".join(f'<p><a href="{to}">{label}</a>' for label, to in links.items()))


def cookies_of(answer: Answer) -> list[str]:
    """The `name=value` of each cookie that it sets, without those that it deletes."""
    jars = [http.cookies.SimpleCookie(value) for name, value in answer.headers if name.lower() == "set-cookie"]
    return [f"{name}={cookie.value}" for jar in jars for name, cookie in jar.items() if cookie.value]


def _page(body: str) -> Answer:
    return Answer(200, [("Content-Type", "text/html"), ("Cache-Control", "no-store")], (_HEAD + body).encode())


class Partner(http.server.ThreadingHTTPServer):
    """Another site, such as a shop, whose pages lead to ours."""

    def __init__(self) -> None:
        super().__init__((HOST, 0), _PartnerHandler)
        self.url = f"http://{HOST}:{self.server_port}"
        self.pages: dict[str, str] = {}
        self._numbers = itertools.count()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def link(self, address: str) -> str:
        """The address of a new page with the link "Go on"."""
        return self._add(f'<a href="{html.escape(address)}">Go on</a>')

    def form(self, action: str, fields: dict[str, str]) -> str:
        """The address of a new page whose button "Go on" posts `fields`."""
        inputs = "".join(f'<input type="hidden" name="{name}" value="{value}">' for name, value in fields.items())
        return self._add(f'<form method="post" action="{html.escape(action)}">{inputs}<button>Go on</button></form>')

    def _add(self, body: str) -> str:
        path = f"/{next(self._numbers)}"
        self.pages[path] = body
        return self.url + path


class _PartnerHandler(http.server.BaseHTTPRequestHandler):
    server: Partner

    def do_GET(self) -> None:
        self.send_response_only(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(f"{_HEAD}<h1>The partner</h1>{self.server.pages.get(self.path, '')}".encode())

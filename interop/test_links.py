"""The link in a code's mail, from aiosmtpd's inbox into Chromium."""

import json
import re
import urllib.parse
from collections.abc import Callable
from dataclasses import dataclass

import pytest

from harness.authgraph import Authgraph
from harness.browser import Browser
from harness.client import JSON, Client
from harness.process import HOST, Process, free_port, wait_for
from harness.shipped import PASSWORD, sign_in, submit_code
from harness.smtp import SmtpServer, Tls
from harness.website import Partner

# RFC 7636, appendix B
CHALLENGE = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"


@dataclass
class Site:
    url: str
    process: Process
    inbox: SmtpServer

    def link(self, number: int = 0) -> str:
        wait_for(lambda: len(self.inbox.mails) > number, "the mail")
        return re.findall(r"http\S+", self.inbox.mails[number].text)[0]

    def code(self, number: int = 0) -> str:
        return re.findall(r"\b\d{8}\b", self.inbox.mails[number].text)[0]


def flow(port: int) -> str:
    """One try for each code, so that a try which is lost shows."""
    mail = {"mail.smtp.host": HOST, "mail.smtp.port": port, "sender": "login@example.com", "link": True}
    code = {"recipient": "${sess:email}", "tanTemplate": "8{0123456789}", "maxRetry": 1, "autoRegenerate": False}
    states = {
        "Password": {"class": "password", "results": {"ok": "Tan"}},
        "Tan": {"class": "tan", "properties": mail | code, "results": {"ok": "Done", "failed": "Failed"}},
        "Register": {"class": "register", "properties": mail, "results": {"ok": "Done"}},
        "Done": {"class": "done"},
        "Failed": {"class": "error"},
    }
    return json.dumps({"domains": {"bank": {"entry": "Password"}, "join": {"entry": "Register"}}, "states": states})


@pytest.fixture
def bank(authgraph: Authgraph, smtp: Callable[[Tls], SmtpServer], partner: Partner) -> Site:
    """It is on `localhost`, which is another site than the partner's."""
    inbox, port = smtp(Tls.NONE), free_port()
    url = f"http://localhost:{port}/sso"
    shop = {"domain": "bank", "public": True, "redirectUris": [f"{partner.url}/back"], "scopes": ["openid"]}
    clients = authgraph.write("oauth.yaml", json.dumps({"clients": {"shop": shop}}))
    authgraph.add_user("alice", PASSWORD, "--email", "alice@example.com")
    arguments = [authgraph.write("flow.yaml", flow(inbox.port)), "--public-url", url, "--oauth", clients]
    return Site(url, authgraph.serve(*arguments, port=port), inbox)


@pytest.fixture
def chromium(window_of: Callable[[str], Browser]) -> Browser:
    return window_of("chromium")


def open_in_webmail(browser: Browser, partner: Partner, html: str) -> None:
    """Shows the HTML part in a new tab on another site, and presses its button."""
    partner.pages["/mail"] = html
    browser.open_tab(f"{partner.url}/mail")
    browser.press("Continue")


def test_a_link_outlasts_a_scanner_and_signs_in_once_from_webmail(bank, chromium, partner):
    chromium.open(f"{bank.url}/auth/bank")
    sign_in(chromium)
    link, scanner = bank.link(), Client(bank.url)
    for language, title in [("en", "Continue where you began"), ("it", "Continua dove hai iniziato")]:
        page = scanner.get(link, {"Accept-Language": language})
        assert (page.status, page.headers["Set-Cookie"]) == (403, None) and title in page.text
    open_in_webmail(chromium, partner, bank.inbox.mails[0].html)
    chromium.wait_to_see("You are signed in")
    assert bank.code() not in chromium.url
    assert Client(bank.url).get("/verify/bank", {"Cookie": chromium.cookies}).headers["Remote-User"] == "alice"
    chromium.open(link)
    assert chromium.title == "This link no longer works"
    address, fragment = link.split("#")
    assert bank.code() in fragment and bank.code() not in address + bank.process.log()


def test_a_link_finishes_an_oauth_authorization(bank, chromium, partner):
    request = {"client_id": "shop", "response_type": "code", "scope": "openid", "state": "a b&c", "prompt": "login"}
    request |= {"redirect_uri": f"{partner.url}/back", "code_challenge": CHALLENGE, "code_challenge_method": "S256"}
    chromium.open(f"{bank.url}/oauth2/authorize?{urllib.parse.urlencode(request)}")
    sign_in(chromium)
    open_in_webmail(chromium, partner, bank.inbox.mails[0].html)
    wait_for(lambda: (chromium.ask("return location.href") or "").startswith(f"{partner.url}/back"), "the shop")
    back = urllib.parse.urlsplit(chromium.url)
    answer = dict(urllib.parse.parse_qsl(back.query))
    assert (answer["state"], "code" in answer, back.fragment) == ("a b&c", True, "")


def test_links_of_others_and_replaced_ones_cost_no_try(bank, chromium):
    stranger = Client(bank.process.url, JSON | {"Host": "other.example", "X-Forwarded-Host": "other.example"})
    stranger.post("/auth/bank", {"username": "alice", "password": PASSWORD})
    assert bank.link(0).startswith(f"{bank.url}/auth/bank/link/")
    chromium.open(f"{bank.url}/auth/bank")
    sign_in(chromium)
    chromium.press("Send a new code")
    chromium.open(bank.link(0))
    assert chromium.title == "Continue where you began"
    chromium.open(bank.link(1))
    assert chromium.title == "This link no longer works"
    chromium.open(f"{bank.url}/auth/bank#{bank.link(0).split('#')[1]}")
    assert chromium.field("Code").get_attribute("value") == ""
    submit_code(chromium, bank.code(2))
    assert chromium.title == "You are signed in"
    assert stranger.get("/verify/bank").status == 401


def test_a_link_verifies_the_address_of_a_registration(bank, chromium):
    chromium.open(f"{bank.url}/auth/join")
    chromium.fill(chromium.fields[0], "bob@example.com")
    chromium.press_enter()
    chromium.open_tab(bank.link())
    chromium.wait_to_see("New password")
    assert Client(bank.url).get(bank.link()).status == 410


def test_serve_needs_an_origin_for_links(authgraph):
    done = authgraph.run("serve", authgraph.write("flow.yaml", flow(25)), "--public-url", "/sso", status=1)
    assert "--public-url https://" in done.stderr

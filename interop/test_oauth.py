"""OAuth and OpenID Connect, with the npm package openid-client as the client and Chromium as the user."""

import json
import re

import pytest

from harness.authgraph import REPOSITORY
from harness.process import HOST, free_port
from harness.smtp import Tls
from harness.text import replace_each

APPLICATION = REPOSITORY / "interop" / "oauth"
PASSWORD = "correct horse"
# With characters that HTTP Basic must encode.
SECRET = "a secret: 100% + more, of 32 characters"


class Shop:
    """The client's pages, seen in the browser. It is on another site than authgraph."""

    def __init__(self, browser, port):
        self.browser = browser
        self.url = f"http://localhost:{port}"

    def start(self, query=""):
        self.browser.open(f"{self.url}/login?{query}")

    def result(self):
        assert self.browser.url.startswith(self.url), self.browser.text
        return json.loads(self.browser.text)

    def ask(self, page):
        self.browser.open(f"{self.url}/{page}")
        return self.result()

    def log_in(self, query=""):
        self.start(query)
        self.browser.fill("User name", "alice")
        self.browser.fill("Password", PASSWORD)
        self.browser.press_enter()


@pytest.fixture
def mail(smtp):
    return smtp(Tls.STARTTLS, login=("login@example.com", "mail secret"))


@pytest.fixture
def client(authgraph, spawn, browser, mail, ca):
    """Serves flows/step-up.yaml under a path, and starts a client with or without a secret."""
    text = (REPOSITORY / "flows" / "step-up.yaml").read_text()
    flow = authgraph.write("flow.yaml", replace_each(text, {"smtp.example.com": HOST, "587": mail.port}))
    authgraph.add_user("alice", PASSWORD, "--email", "alice@example.com")

    def start(secret):
        own_port, port = free_port(), free_port()
        clients = authgraph.write(
            "oauth.yaml",
            f"""
            clients:
              shop:
                domain: bank
                {"secret: env://SHOP_SECRET" if secret else "public: true"}
                redirectUris: ["http://localhost:{port}/back"]
                scopes: [openid, email]
                refreshTokenLifetime: 3600
            """,
        )
        issuer = f"http://{HOST}:{own_port}/sso"
        env = {"SHOP_SECRET": SECRET, "SMTP_PASSWORD": "mail secret", "SSL_CERT_FILE": ca.certificate}
        authgraph.serve(flow, "--oauth", clients, "--public-url", issuer, env=env, port=own_port)
        spawn(["node", APPLICATION / "client.js", port, issuer, "shop", secret], port)
        return Shop(browser, port)

    return start


def type_code(browser, code):
    browser.driver.switch_to.active_element.send_keys(code)
    browser.press_enter()


def test_a_confidential_client_logs_in_refreshes_introspects_and_revokes(client, browser):
    shop = client(SECRET)
    shop.log_in("scope=openid+email&max_age=600")
    claims = shop.result()
    assert (claims["sub"], claims["acr"], claims["amr"]) == ("alice", "auth.weak", ["knowledge"])
    assert browser.errors() == []
    assert shop.ask("userinfo") == {"sub": "alice", "email": "alice@example.com"}
    assert shop.ask("refresh")["auth_time"] == claims["auth_time"]
    assert shop.ask("introspect")["scope"] == "email openid"
    assert shop.ask("revoke") == {}
    assert shop.ask("introspect") == {"active": False}
    assert shop.ask("userinfo") == {"error": "invalid_token"}


def test_a_public_client_loses_its_grant_when_a_refresh_token_is_used_twice(client):
    shop = client("")
    shop.log_in()
    assert shop.result()["sub"] == "alice"
    assert shop.ask("refresh")["sub"] == "alice"
    assert shop.ask("replay") == {"error": "invalid_grant"}
    assert shop.ask("refresh") == {"error": "invalid_grant"}


def test_acr_values_ask_for_the_code_alone(client, browser, mail):
    shop = client(SECRET)
    assert shop.ask("login?prompt=none") == {"error": "login_required"}
    shop.log_in()
    shop.start("acr_values=auth.strong")
    type_code(browser, re.search(r"\b\d{6}\b", mail.mails[-1].text)[0])
    claims = shop.result()
    assert (claims["acr"], claims["amr"]) == ("auth.strong", ["knowledge", "possession", "mfa"])


def test_a_failed_flow_reaches_the_client_as_access_denied(client, browser):
    shop = client(SECRET)
    shop.log_in("acr_values=auth.strong")
    # Three tries at each of two codes. A guess that is sent twice counts once.
    for attempt in range(6):
        type_code(browser, f"wrong{attempt}")
    assert shop.result() == {"error": "access_denied"}


def test_the_signature_of_each_algorithm_verifies_after_a_rotation(client, authgraph):
    shop = client(SECRET)
    shop.log_in()
    assert shop.result()["header"]["alg"] == "RS256"
    for algorithm in ["PS256", "ES256"]:
        key = authgraph.run("key", "rotate", "--delay", 0, "--algorithm", algorithm).stdout.strip()
        assert shop.ask("login")["header"] == {"typ": "JWT", "alg": algorithm, "kid": key}

"""Payments that do not go straight through, in Chromium and Firefox over a slow network."""

import base64
import hashlib
import json
import time
import urllib.parse

import jwt
import pytest

from harness.client import Client
from harness.process import wait_for
from harness.shipped import submit_code
from harness.webflow import PASSWORD, Bank, Services
from harness.website import Website

PAYEE = "DE89370400440532013000"
VERIFIER = "v" * 43
DOMAINS = {"authorize_payment": "payment", "authorize_payment_sca": "payment-sca"}
TIMED_OUT = "The time for this request has run out."


class Shop:
    """Sends the browser to the bank to pay, by a plain link or as an OAuth client."""

    def __init__(self, authgraph, services, site, partner, window, flow, **options):
        self.site, self._partner, self._window, self._flow = site, partner, window, flow
        self.back = partner.url + "/back"
        client = {"domain": DOMAINS[flow], "public": True, "runFlow": True, "redirectUris": [self.back]}
        clients = authgraph.write("oauth.yaml", json.dumps({"clients": {"shop": client}}))
        flags = ["--oauth", clients, "--public-url", site.url, "--allow-redirect", partner.url]
        self.bank = Bank(authgraph, services, flow, *flags, **options)
        site.proxy.nodes.append(self.bank.server.port)

    def pay(self, amount="48.50", way="rd", **members):
        """Gives the operation's id. `way` is "rd", "oauth", or "link" for one that names no way back."""
        data = f"A1*A{amount}EUR*I{PAYEE}"
        with self.site.proxy.undelayed():
            payment = self.bank("/operation", operationName=self._flow, operationData=data, **members)["operationId"]
            path, query = f"/auth/{DOMAINS[self._flow]}", {"rd": self.back} if way == "rd" else {}
            if way == "oauth":
                challenge = base64.urlsafe_b64encode(hashlib.sha256(VERIFIER.encode()).digest()).rstrip(b"=")
                path, query = "/oauth2/authorize", {"response_type": "code", "client_id": "shop", "scope": "openid"}
                query |= {"redirect_uri": self.back, "code_challenge": challenge, "code_challenge_method": "S256"}
            address = f"{self.site.url}{path}?{urllib.parse.urlencode(query | {'operation_id': payment})}"
            self._window.open(self._partner.link(address))
            self._window.press("Go on")
        return payment

    def sign_in(self, name):
        """alice can then choose the app or an SMS. bob has no app, and gets the SMS at once."""
        with self.site.proxy.undelayed():
            self._window.fill("User name", name)
            submit_code(self._window, PASSWORD, "Password")

    def result(self, payment):
        return self.bank("/operation/detail", operationId=payment)["result"]

    def callback(self):
        """The parameters with which the browser has come back."""
        assert self._window.url.startswith(self.back), self._window.text
        return dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(self._window.url).query))


@pytest.fixture
def services(cleanup):
    return cleanup.enter_context(Services())


@pytest.fixture
def shop_with(authgraph, services, partner, window, cleanup):
    def start(flow="authorize_payment", **options):
        return Shop(authgraph, services, cleanup.enter_context(Website()), partner, window, flow, **options)

    return start


@pytest.fixture
def shop(shop_with):
    return shop_with()


def assert_ends_as_a_payment(window, address):
    assert "payment" in window.title.lower() and "Sign-in failed" not in window.text, window.text
    window.press("Go back")
    assert window.url.startswith(address)


def test_a_payment_that_is_cancelled_or_rejected_says_so_and_leads_back_to_the_shop(window, shop, services, partner):
    payment = shop.pay(way="link")
    window.press("Cancel")
    assert_ends_as_a_payment(window, partner.url)
    assert shop.result(payment) == "FAILED"

    payment = shop.pay()
    shop.sign_in("alice")
    window.press("Use the app")
    with window.leaving_page():
        services.reject(services.operations[0])
    assert_ends_as_a_payment(window, shop.back)
    assert shop.result(payment) == "FAILED"


@pytest.mark.parametrize("way", ["rd", "oauth"])
def test_a_confirmation_that_comes_after_the_sessions_end_is_told_of_the_timeout(window, shop_with, services, way):
    # On a busy machine the shortest life may be over before the last page is reached.
    for life in [2, 8, 32]:
        lives = {"entry: Payment": f"entry: Payment, initialInactivityTimeout: {life}"}
        lives["channel:"] = f"expirationTime: {life}\n      channel:"
        shop = shop_with(changes=lives, store=f"sqlite:{life}.db")
        payment = shop.pay(way=way)
        if "Password" in window.fields:
            shop.sign_in("bob")
        if "Code" in window.fields:
            break
    idle_since = time.monotonic()
    wait_for(lambda: time.monotonic() > idle_since + life + 1 and shop.result(payment) == "FAILED", "the timeout")
    submit_code(window, services.code)
    if way == "oauth":
        assert shop.callback()["error_description"] == "operation.timeout"
    else:
        assert TIMED_OUT in window.text
        assert_ends_as_a_payment(window, shop.back)


@pytest.mark.parametrize("way", ["Send me a code", "Use the app"])
def test_of_two_payments_in_two_tabs_the_earlier_is_refused_and_the_later_is_paid(window, shop, services, way):
    earlier, earlier_tab = shop.pay("10.00"), window.tab
    shop.sign_in("alice")
    window.press(way)
    earlier_code = services.code if services.texts else None
    later_tab = window.open_tab(shop.site.url)
    later = shop.pay("20.00")
    shop.sign_in("alice")
    window.press("Send me a code")

    window.switch_to(earlier_tab)
    if earlier_code:
        submit_code(window, earlier_code)
    window.wait_to_see("Go back")
    assert "payment" in window.title.lower() and "20.00" not in window.text
    window.switch_to(later_tab)
    submit_code(window, services.code)
    assert shop.callback() == {}
    assert (shop.result(earlier), shop.result(later)) == ("FAILED", "DONE")


@pytest.mark.parametrize("flow", DOMAINS)
def test_an_outage_of_powerauth_is_explained_and_leaves_the_sms_on_offer(window, shop_with, services, flow):
    shop = shop_with(flow)
    payment = shop.pay()
    if flow == "authorize_payment":
        shop.sign_in("alice")
    else:
        submit_code(window, "alice", "User name")
    services.outages["/rest/v3/"] = 503
    window.press("Use the app")
    assert "The app cannot be used at the moment." in window.alerts and "Waiting" not in window.text
    window.press("Send me a code")
    assert "Code" in window.fields and len(services.texts) == 1
    assert shop.result(payment) == "CONTINUE"


def test_an_sms_that_could_not_be_sent_can_be_asked_for_again_at_once(window, shop, services):
    payment = shop.pay()
    services.outages["/v1/messages"] = 500
    shop.sign_in("bob")
    assert window.alerts == "The code could not be sent." and "was sent to you" not in window.text
    services.outages.clear()
    window.press("Send a new code")
    submit_code(window, services.code)
    assert shop.result(payment) == "DONE"


def test_the_offline_page_shows_its_error_on_a_phone_and_notices_an_answer_to_the_push(window, shop, services):
    window.resize(390, 720)
    payment = shop.pay()
    shop.sign_in("alice")
    window.press("Use the app")
    window.press("My phone is offline")
    submit_code(window, "1234567812345678")
    assert window.field("Code").get_dom_attribute("aria-invalid") == "true"
    assert [part for part in ["[role=alert]", ".code", ".fact"] if not window.is_in_view(part)] == []

    services.approve(services.operations[0])
    window.wait_to_see("The partner")
    assert shop.result(payment) == "DONE"


def test_a_reload_brings_the_shop_its_token_when_the_last_answer_was_lost(window, shop, services):
    payment = shop.pay(way="oauth")
    shop.sign_in("bob")
    shop.site.proxy.lose_next_answer()
    submit_code(window, services.code)
    assert (window.text, shop.result(payment)) == ("Gateway Timeout", "DONE")
    window.reload()

    exchange = {"grant_type": "authorization_code", "client_id": "shop", "redirect_uri": shop.back}
    exchange |= {"code": shop.callback()["code"], "code_verifier": VERIFIER}
    token = Client(shop.bank.server.url).post("/oauth2/token", exchange).json()["id_token"]
    assert jwt.decode(token, options={"verify_signature": False})["operation_id"] == payment


def test_a_mistyped_name_is_shown_and_can_be_corrected(window, shop_with, services):
    shop_with("authorize_payment_sca").pay()
    submit_code(window, "alcie", "User name")
    assert "alcie" in window.text
    window.press("Change the name")
    submit_code(window, "alice", "User name")
    window.press("Send me a code")
    window.fill("Password", PASSWORD)
    submit_code(window, services.code)
    assert "48.50 EUR" in window.text


def test_a_long_amount_keeps_its_groups_and_a_spent_code_loses_its_field(window, shop):
    window.resize(360, 720)
    payment = shop.pay("1234567890123.45")
    shop.sign_in("bob")
    assert "1,234,567,890,123.45" in window.text.replace("\n", "").replace("\u200b", "")
    assert window.broken_words(".code") == []
    for guess in ["1", "2", "3"]:
        submit_code(window, guess)
    assert window.fields == [] and "Send a new code" in window.buttons
    assert shop.result(payment) == "CONTINUE"

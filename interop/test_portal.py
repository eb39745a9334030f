"""flows/portal in Chromium, as the demo serves it: each part that a customer meets."""

import re

import pytest

from harness.client import Client
from harness.shipped import key_on_page, oathtool, sign_in, submit_code

CAROL, PASSWORD = "carol@example.com", "purple monkey"
APP_CODE = "Code from the app"


class Portal:
    def __init__(self, browser, url):
        self.browser, self.url, self._client = browser, url.replace("127.0.0.1", "localhost"), Client(url)

    def inbox(self):
        """Each message's recipient and text, the newest first."""
        return re.findall(r'· to ([^<]+)</p>\s*<p class="text">([^<]*)', self._client.get("/inbox").text)

    def enter_code(self, recipient):
        to, text = self.inbox()[0]
        assert to == recipient
        submit_code(self.browser, re.search(r"\b\d{6,8}\b", text)[0])

    def choose_password(self, password):
        assert "at least 8 characters" in self.browser.text
        self.browser.fill("New password", password)
        self.browser.fill("Repeat the new password", password)
        self.browser.press_enter()

    def sign_out_and_come_back(self):
        self.browser.press("Sign out")
        self.browser.press("Continue")
        self.browser.press("Open overview")

    def sign_alice_in(self):
        sign_in(self.browser, "alice", "wonderland")
        self.enter_code("+447700900001")
        self.browser.press("Remember this browser")
        self.browser.press("Accept")

    def is_at(self, path):
        return self.browser.url == self.url + path


@pytest.fixture
def portal(authgraph, browser):
    url = authgraph.start("demo").url
    browser.open(url)
    assert next(label for label in browser.buttons if label.startswith("Open ")) == "Open overview"
    browser.press("Open overview")
    yield Portal(browser, url)
    assert browser.errors() == []


def test_a_new_customer_registers_sets_an_app_up_and_confirms_a_transfer(browser, portal):
    browser.press("Create an account")
    browser.fill("Email address", CAROL)
    browser.press_enter()
    browser.reload()
    portal.enter_code(CAROL)
    browser.fill("Your name (optional)", "Carol <b>Müller</b>")
    portal.choose_password(PASSWORD)
    browser.fill("Password", PASSWORD)
    browser.press_enter()
    key = key_on_page(browser)
    submit_code(browser, oathtool(key), APP_CODE)
    browser.press("Accept")
    assert portal.is_at("/customer")
    assert "Remote-Name Carol <b>Müller</b>" in browser.text

    browser.press("Open transfer")
    submit_code(browser, oathtool(key, steps_ahead=1), APP_CODE)
    assert portal.is_at("/customer/transfer")
    assert "Remote-Level payment" in browser.text


def test_a_remembered_browser_needs_no_code_until_the_account_page_removes_it(browser, portal):
    portal.sign_alice_in()
    portal.sign_out_and_come_back()
    sign_in(browser, "alice", "wonderland")
    assert portal.is_at("/customer")

    browser.press("Your account")
    portal.enter_code("+447700900001")
    assert "This browser" in browser.text
    browser.press(next(label for label in browser.buttons if label.startswith("Remove")))
    browser.press("Done")
    portal.sign_out_and_come_back()
    sign_in(browser, "alice", "wonderland")
    assert browser.fields == ["Code"]


def test_the_account_page_adds_a_passkey_and_changes_the_address(browser, portal):
    browser.plug_in_authenticator()
    portal.sign_alice_in()
    browser.press("Your account")
    portal.enter_code("+447700900001")
    browser.press("Add a passkey")
    browser.press("Create a passkey")
    browser.press("Change email address")
    browser.fill("Email address", "liddell@example.com")
    browser.press_enter()
    portal.enter_code("liddell@example.com")
    assert portal.inbox()[0][0] == "alice@example.com"
    assert "Remote-Email liddell@example.com" in browser.text

    portal.sign_out_and_come_back()
    browser.press("Sign in with a passkey")
    browser.press("Use my passkey")
    assert "Remote-User alice" in browser.text


def test_a_reset_shows_any_name_the_same_page_and_takes_the_mailbox_and_the_phone(browser, portal):
    browser.press("Forgot your password?")
    pages = []
    for name, messages in [("nobody", 0), ("alice", 1)]:
        if pages:
            browser.back()
        browser.fill("User name", name)
        browser.press_enter()
        pages.append(browser.text.replace(name, "NAME"))
        assert len(portal.inbox()) == messages
    assert pages[0] == pages[1]

    portal.enter_code("alice@example.com")
    portal.enter_code("+447700900001")
    portal.choose_password(PASSWORD)
    browser.press("Accept")
    portal.sign_out_and_come_back()
    sign_in(browser, "alice", "wonderland")
    assert "wrong" in browser.alerts
    sign_in(browser, "alice", PASSWORD)
    assert browser.fields == ["Code"]

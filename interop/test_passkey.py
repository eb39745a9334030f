"""`passkey` in Chromium, with its virtual authenticator."""

import re

import pytest
from selenium.webdriver.common.virtual_authenticator import Protocol

from harness.process import free_port

FLOW = """
    domains: {setup: {entry: Setup}, second: {entry: Password}, alone: {entry: Passkey}}
    states:
      Setup: {class: password, results: {ok: Enrol}}
      Password: {class: password, results: {ok: Passkey}}
      Passkey: {class: passkey, properties: {origin: "%s", %s}, results: {ok: Done}}
      Enrol: {class: passkey-enrol, propertyRef: Passkey, properties: {%s}, results: {ok: Done}}
      Done: {class: done}
"""
DONE = "You are signed in\nalice"
REFUSED = "This passkey was not accepted."


@pytest.fixture
def serve(authgraph):
    """Starts a server, and gives its origin."""
    authgraph.add_user("alice", "correct horse")

    def start(both="", enrol="", origin=None):
        port = free_port()
        own = f"http://localhost:{port}"
        authgraph.serve(authgraph.write(f"{port}.yaml", FLOW % (origin or own, both, enrol)), port=port)
        return own

    return start


def enter_password(browser, url, password="correct horse"):
    browser.open(url)
    browser.fill("User name", "alice")
    browser.fill("Password", password)
    browser.press_enter()


def enrol(browser, origin):
    enter_password(browser, origin + "/auth/setup")
    browser.press("Create a passkey")


def use_alone(browser, origin):
    browser.driver.delete_all_cookies()
    browser.open(origin + "/auth/alone")
    assert browser.driver.get_cookies() == []
    browser.press("Use my passkey")


def test_a_passkey_is_created_and_used_with_a_password_and_alone(authgraph, browser, serve):
    origin = serve()
    browser.plug_in_authenticator()
    enrol(browser, origin)
    assert DONE in browser.text
    [credential] = browser.driver.get_credentials()
    assert credential.is_resident_credential

    enter_password(browser, origin + "/auth/second")
    browser.press("Use my passkey")
    assert DONE in browser.text
    use_alone(browser, origin)
    assert DONE in browser.text
    assert browser.errors() == []

    enrol(browser, origin)
    assert "This device already has a passkey" in browser.text
    assert re.fullmatch(r"passkey\tfor localhost, .*last used.*\n", authgraph.run("user", "factors", "list", "alice").stdout)
    authgraph.run("user", "factors", "reset", "alice")
    use_alone(browser, origin)
    assert REFUSED in browser.text


def test_a_failed_fingerprint_is_explained_and_can_be_tried_again(browser, serve):
    origin = serve()
    browser.plug_in_authenticator()
    enrol(browser, origin)
    browser.driver.set_user_verified(False)
    use_alone(browser, origin)
    assert "That was cancelled or took too long" in browser.text
    browser.driver.set_user_verified(True)
    browser.press("Use my passkey")
    assert DONE in browser.text


def test_a_page_at_another_origin_gets_nobody_in(browser, serve):
    origin = serve()
    browser.plug_in_authenticator()
    enrol(browser, origin)
    use_alone(browser, serve(origin=origin))
    assert REFUSED in browser.text


def test_an_old_security_key_is_a_second_factor(browser, serve):
    origin = serve("userVerification: false", "discoverable: false")
    browser.plug_in_authenticator(Protocol.U2F)
    enrol(browser, origin)
    enter_password(browser, origin + "/auth/second")
    browser.press("Use my passkey")
    assert DONE in browser.text


def test_the_demo_moves_to_localhost_where_passkeys_work(authgraph, browser):
    demo, driver = authgraph.start("demo").url, browser.driver
    browser.plug_in_authenticator()
    browser.open(demo)
    browser.press("Open wallet")
    browser.press("Sign in another way")
    enter_password(browser, browser.url, "wonderland")
    login = driver.current_window_handle
    driver.switch_to.new_window("tab")
    browser.open(demo + "/inbox")
    code = re.search(r"\b\d{6}\b", browser.text)[0]
    driver.switch_to.window(login)
    browser.fill("Code", code)
    browser.press_enter()
    browser.press("Create a passkey")
    browser.press("Sign out")
    browser.press("Continue")

    browser.press("Open wallet")
    browser.press("Use my passkey")
    assert "Remote-User alice" in browser.text and "knowledge and possession" in browser.text
    assert browser.errors() == []

"""A newcomer's first minutes: `authgraph demo` in Chromium."""

import re

import pytest


@pytest.fixture
def demo(authgraph, browser):
    """The address that the demo prints, opened in the browser."""
    server = authgraph.start("demo")
    browser.open(server.url)
    assert browser.url in server.log()
    return server.url


def sign_in(browser, page):
    name, password = re.search(r"^(alice) (\S+)", browser.text, re.MULTILINE).groups()
    browser.press(page)
    browser.fill("User name", name)
    browser.fill("Password", password)
    browser.press_enter()


def enter_code_from_inbox(browser, demo):
    login = browser.driver.current_window_handle
    browser.driver.switch_to.new_window("tab")
    browser.open(demo + "/inbox")
    code = re.search(r"\b\d{6}\b", browser.text)[0]
    browser.driver.switch_to.window(login)
    # The field has the focus, so the keyboard is enough.
    browser.driver.switch_to.active_element.send_keys(code)
    browser.press_enter()


def test_the_start_page_and_the_inbox_are_enough_to_log_in_and_out(browser, demo):
    sign_in(browser, "Open portal")
    enter_code_from_inbox(browser, demo)
    assert browser.url == demo + "/portal"
    assert "Remote-User alice" in browser.text
    assert "knowledge and possession" in browser.text

    browser.press("Sign out")
    browser.press("Continue")
    browser.open(demo + "/portal")
    assert "User name" in browser.text
    assert browser.errors() == []


def test_only_payments_ask_for_a_code(browser, demo):
    sign_in(browser, "Open accounts")
    assert "Remote-Level auth.weak" in browser.text
    browser.press("Open payments")
    enter_code_from_inbox(browser, demo)
    assert browser.url == demo + "/bank/payments"
    assert "Remote-Level auth.strong" in browser.text


def test_a_wrong_password_is_explained_and_keeps_the_name(browser, demo):
    browser.press("Open portal")
    browser.fill("User name", "alice")
    browser.fill("Password", "wrong")
    browser.press("Sign in")
    assert "The user name or password is wrong." in browser.text
    assert browser.driver.find_element("name", "username").get_attribute("value") == "alice"

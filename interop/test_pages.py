"""What only a browser shows of the pages: their content security policy, and the keyboard."""

import json

import pytest

from harness.process import wait_for

FLOW = """
    states:
      Password: {class: password, results: {ok: Done}}
      Done: {class: done, response: {value: AUTH_DONE, args: %s}}
"""

# Shows what it was sent. It is a second server, and so another origin.
ECHO = """
    states:
      Echo:
        class: respond
        properties: {contentType: text/plain, content: "arrived ${inargs:note}"}
"""


@pytest.fixture
def elsewhere(authgraph):
    return authgraph.serve(authgraph.write("echo.yaml", ECHO), "--store", "memory:").url


def sign_in(authgraph, browser, args, *flags, query=""):
    authgraph.add_user("alice", "top secret")
    server = authgraph.serve(authgraph.write("flow.yaml", FLOW % json.dumps(args)), *flags)
    browser.open(f"{server.url}/auth/default{query}")
    browser.fill("User name", "alice")
    browser.fill("Password", "top secret")
    browser.press_enter()


def test_the_policy_lets_a_login_return_to_an_allowed_origin(authgraph, browser, elsewhere):
    query = f"?rd={elsewhere}/auth/default"
    sign_in(authgraph, browser, {}, "--allow-redirect", elsewhere, query=query)
    assert browser.text.strip() == "arrived"


def test_the_policy_lets_a_flow_redirect_to_its_destination(authgraph, browser, elsewhere):
    destination = elsewhere + "/auth/default?note=${request:userId}"
    args = {"nevis.transfer.type": "redirect", "nevis.transfer.destination": destination}
    sign_in(authgraph, browser, args)
    assert browser.text == "arrived alice"


def test_a_transfer_form_sends_itself_and_is_known_for_another_sites(authgraph, browser, elsewhere):
    destination = elsewhere + "/auth/default"
    args = {"nevis.transfer.destination": destination, "nevis.transfer.field.submit": "1"}
    sign_in(authgraph, browser, args)
    wait_for(lambda: browser.url == destination, "the transfer")
    assert "The form came from another site" in browser.text


def test_enter_does_not_cancel_and_cancel_needs_no_input(authgraph, browser):
    flow = """
        states:
          Ask:
            class: generic
            results: {cancel: Cancelled, go: Went}
            response:
              value: AUTH_CONTINUE
              gui:
                name: Ask
                elements:
                  - {name: cancel, type: button, label: Cancel}
                  - {name: word, type: text, label: Word}
                  - {name: go, type: button, label: Go}
          Cancelled: {class: respond, properties: {contentType: text/plain, content: cancelled}}
          Went: {class: respond, properties: {contentType: text/plain, content: went}}
    """
    address = authgraph.serve(authgraph.write("flow.yaml", flow)).url + "/auth/default"
    browser.open(address)
    assert browser.errors() == []
    browser.fill("Word", "x")
    browser.press_enter()
    assert browser.text == "went"
    browser.open(address)
    browser.press("Cancel")
    assert browser.text == "cancelled"

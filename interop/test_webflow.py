"""Payments in Chromium: started by openid-client, behind nginx, and in the demo."""

import base64
import json
import re
import subprocess
import time

import pytest

from harness.authgraph import REPOSITORY
from harness.data_adapter import DataAdapter
from harness.management import TOKEN
from harness.process import HOST, free_port, tool, wait_for
from harness.webflow import PASSWORD, Bank, Services, scan

RENT = "A1*A1250.50EUR*IDE89370400440532013000***NRent <June>"


@pytest.fixture
def services(cleanup):
    return cleanup.enter_context(Services())


def with_client(authgraph, services, spawn, name, domain, changes=None):
    """A bank that serves the flow `name` to openid-client, which is at `bank.shop`."""
    own_port, port = free_port(), free_port()
    client = {"domain": domain, "scopes": ["openid", "profile"], "public": True, "redirectUris": [f"http://localhost:{port}/back"]}
    clients = authgraph.write("oauth.yaml", json.dumps({"clients": {"shop": client | {"runFlow": True}}}))
    issuer = f"http://{HOST}:{own_port}"
    bank = Bank(authgraph, services, name, "--oauth", clients, "--public-url", issuer, port=own_port, changes=changes)
    env = {"MANAGEMENT_URL": bank.admin_url, "MANAGEMENT_TOKEN": TOKEN}
    spawn(["node", REPOSITORY / "interop/oauth/client.js", port, issuer, "shop", ""], port, env)
    bank.shop = f"http://localhost:{port}"
    return bank


@pytest.fixture
def shop(authgraph, services, spawn, browser):
    """Has openid-client start the payment of RENT, and gives the bank."""
    bank = with_client(authgraph, services, spawn, "authorize_payment_sca", "payment-sca")
    browser.open(f"{bank.shop}/pay?operationName=authorize_payment_sca&operationData={RENT}")
    return bank


def at_client(browser, bank):
    wait_for(lambda: browser.url.startswith(bank.shop + "/back"), "the way back to the client")
    return json.loads(browser.text)


def enter_password_and_code(browser, services):
    browser.fill("Password", PASSWORD)
    browser.fill("Code", services.code)


def sign_in(browser, services):
    browser.fill("User name", "alice")
    browser.press("Continue")
    browser.press("Send me a code")
    enter_password_and_code(browser, services)
    browser.press_enter()


def polls(browser):
    return browser.driver.execute_script("return performance.getEntriesByType('resource').length")


def wait_for_probes(services):
    before = services.calls.count("operation/detail")
    wait_for(lambda: services.calls.count("operation/detail") > before + 2, "three probes")


def test_a_client_gets_a_token_that_names_the_payment_that_the_phone_approved(shop, browser, services):
    sign_in(browser, services)
    assert re.search(r"1,250\.50 EUR\s+To account\s+DE89370400440532013000\s+Note\s+Rent <June>", browser.text)
    browser.press("Use the app")
    [operation] = shop("/user/operation/list", userId="alice", mobileTokenOnly=True)
    [push] = services.operations
    assert push["data"] == RENT
    assert services.pushes[0]["body"]["extras"]["operationId"] == push["id"]
    wait_for_probes(services)
    assert polls(browser) == 0

    # By itself the socket probes once a second, so only the callbacks can make it more.
    began, before = time.monotonic(), services.calls.count("operation/detail")

    def is_ahead_of_the_clock():
        assert shop.call_back(push) == 204
        return services.calls.count("operation/detail") - before > time.monotonic() - began + 3

    wait_for(is_ahead_of_the_clock, "callbacks to wake the socket")
    assert shop.call_back(push, password="wrong") == 401
    services.approve(push)

    expected = {
        "sub": "alice",
        "operation_id": operation["operationId"],
        "operation_name": "authorize_payment_sca",
        "operation_data": RENT,
        "sca": "true",
        "acr": "auth.strong",
        "amr": ["knowledge", "possession", "mfa"],
    }
    assert expected.items() <= at_client(browser, shop).items()
    assert browser.errors() == []
    browser.open(f"{shop.shop}/userinfo")
    assert json.loads(browser.text)["operation_id"] == operation["operationId"]
    assert shop("/operation/detail", operationId=operation["operationId"])["result"] == "DONE"

    # Neither the login nor the operation earns a second token.
    for query in ["", f"operation_id={operation['operationId']}"]:
        browser.open(f"{shop.shop}/login?{query}")
        assert at_client(browser, shop) == {"error": "access_denied"}


def test_a_double_click_on_the_last_page_still_brings_the_token(shop, browser, services):
    sign_in(browser, services)
    browser.press("Send me a code")
    assert "1,250.50 EUR" in services.texts[-1]
    enter_password_and_code(browser, services)
    script = "const button = document.querySelector('.primary'); button.click(); setTimeout(() => button.click(), 20)"
    browser.driver.execute_script(script)
    assert at_client(browser, shop)["operation_data"] == RENT


def test_report_471_canceling_leads_to_the_clients_own_address(shop, browser):
    browser.press("Cancel")
    assert at_client(browser, shop) == {"error": "access_denied"}
    assert "error_description=operation.canceled" in browser.url


def test_a_page_without_its_socket_polls_and_learns_of_a_rejection(shop, browser, services):
    refused = "WebSocket = class extends WebSocket { constructor() { super(`ws://${location.host}/nowhere`) } }"
    browser.driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": refused})
    sign_in(browser, services)
    browser.press("Use the app")
    wait_for(lambda: polls(browser) > 1, "two polls")
    services.reject(services.operations[0])
    assert at_client(browser, shop) == {"error": "access_denied"}


def test_an_offline_phone_scans_the_payment(shop, browser, services, tmp_path):
    sign_in(browser, services)
    browser.press("Use the app")
    browser.press("My phone is offline")
    address = browser.driver.execute_script("return document.querySelector('img').src")
    (tmp_path / "qr.png").write_bytes(base64.b64decode(address.split(",")[1]))
    command = [tool("zbarimg"), "--raw", "--quiet", "--nodbus", tmp_path / "qr.png"]
    text = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout.strip()
    assert text.split("\n")[3:5] == [RENT, "B"]
    browser.fill("Code", scan(text))
    browser.press_enter()
    assert at_client(browser, shop)["operation_id"] == text.split("\n")[0]
    wait_for(lambda: services.operations[0]["status"] == "CANCELED", "the push to be withdrawn")


def test_the_banks_consent_is_text_and_its_name_for_the_user_reaches_the_token(authgraph, services, spawn, browser, cleanup):
    adapter = cleanup.enter_context(DataAdapter(user_id="alice"))
    bank = with_client(authgraph, services, spawn, "login_sca", "login-sca", {"channel:": f"dataAdapterUrl: {adapter.url}\n      channel:"})
    browser.open(f"{bank.shop}/login?scope=openid+profile")
    sign_in(browser, services)
    assert re.search(r"Tea shop\s+Access to\s+openid, profile\s+I have started this myself\.\s+I agree", browser.text)
    assert browser.driver.execute_script("return [document.title, document.images.length]") == ["Sign in", 0]
    browser.driver.execute_script("document.querySelector('[type=checkbox]').click()")
    browser.press("Agree")
    assert at_client(browser, bank)["given_name"] == "Alice"
    assert dict(adapter.requests)["consent/save"]["options"][0]["value"] == "CHECKED"


def test_the_socket_passes_the_nginx_example(site, authgraph, services, browser):
    bank = Bank(authgraph, services, "authorize_payment", "--public-url", site.url, port=site.authgraph_port)
    operation = bank("/operation", operationName="authorize_payment", operationData=RENT)["operationId"]
    browser.open(f"{site.url}/auth/payment?operation_id={operation}")
    browser.fill("User name", "alice")
    browser.fill("Password", PASSWORD)
    browser.press_enter()
    browser.press("Use the app")
    wait_for_probes(services)
    assert polls(browser) == 0
    services.approve(services.operations[0])
    wait_for(lambda: bank("/operation/detail", operationId=operation)["result"] == "DONE", "the approval")


def test_the_demo_pays_with_its_simulated_phone(authgraph, browser):
    demo = authgraph.start("demo").url
    browser.open(demo)
    browser.press("Start at the shop")
    browser.press("Pay 48.50 EUR")
    browser.fill("User name", "alice")
    browser.press("Continue")
    page = browser.driver.current_window_handle

    def approve(question):
        browser.press("Use the app")
        browser.driver.switch_to.new_window("tab")
        browser.open(demo + "/phone")
        assert question in browser.text
        browser.press("Approve")
        browser.driver.switch_to.window(page)

    approve("Sign in as alice?")
    wait_for(lambda: browser.driver.title == "Approve the payment", "the payment's page")
    browser.press("Continue")
    approve("48.50EUR")
    wait_for(lambda: browser.driver.title == "Paid", "the receipt")
    assert "APPROVAL_SCA CONFIRMED" in browser.text
    assert browser.errors() == []

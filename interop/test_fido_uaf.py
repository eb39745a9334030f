"""`fido-uaf` in Chromium, and the vendor's two examples over TLS. nevisFIDO is the demo's stand-in."""

import base64
import http.client
import http.server
import json
import re
import subprocess
import threading
import urllib.parse

import pytest
from selenium.webdriver.common.by import By

from harness.client import JSON, Client
from harness.process import HOST, PATIENCE, tool, wait_for

# All that an example needs around it, under the names that it uses.
SURROUNDINGS = """
<KeyStore name="DefaultKeyStore"><KeyObject name="Ca" certificate="{ca}"/></KeyStore>
<KeyStore name="TrustStoreForNevisFido"><KeyObject name="Ca" certificate="{ca}"/></KeyStore>
<KeyStore name="KeyStoreForNevisFido">
  <KeyObject name="ClientKeyForNevisFido" certificate="{own.certificate}" privateKey="{own.key}"/>
</KeyStore>
<AuthState name="Password" class="password-file">
  <ResultCond name="ok" next="Name"/>
  <property name="UseridPasswordFile" value="users.properties"/>
</AuthState>
<AuthState name="Name" class="set">
  <ResultCond name="ok" next="OutOfBandFidoUafAuthState"/>
  <property name="sess:username" value="${{request:userId}}"/>
</AuthState>
<AuthState name="AuthDone" class="done"/>
<AuthState name="AuthError" class="error"/>
"""


@pytest.fixture
def demo(authgraph):
    return authgraph.start("demo")


@pytest.fixture
def tls_front(cleanup, ca, demo):
    """Puts Python's TLS in front of the stand-in, and gives the base URL."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            behind = http.client.HTTPConnection(demo.url.removeprefix("http://"), timeout=PATIENCE)
            behind.request(self.command, self.path, body or None, dict(self.headers))
            with behind.getresponse() as answer:
                content = answer.read()
            behind.close()
            self.send_response(answer.status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

    def start(client_ca=None):
        server = cleanup.enter_context(http.server.HTTPServer((HOST, 0), Handler))
        server.socket = ca.issue().server_context(client_ca).wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        cleanup.callback(server.shutdown)
        return f"https://{HOST}:{server.server_port}/nevisfido"

    return start


@pytest.fixture
def example(authgraph, samples, ca):
    """Serves one of the vendor's examples at another URL, and gives Alice's password."""

    def start(name, url):
        state = re.sub(r"https://siven.ch:\d+/nevisfido", url, (samples / "nevis" / name).read_text())
        authgraph.write("users.properties", "alice=secret")
        flow = authgraph.write("flow.xml", SURROUNDINGS.format(ca=ca.certificate, own=ca.issue("client")) + state)
        client = Client(authgraph.serve(flow, "--store", "memory:").url, JSON)
        return client, client.post("/auth/default", {"isiwebuserid": "alice", "isiwebpasswd": "secret"}).json()

    return start


def phone(demo):
    return Client(demo.url).get("/phone").text


def answer(demo, token=None, **fields):
    """Answers the newest prompt, or the one with this token. Without a `user`, it declines."""
    token = token or re.search(r'name="token" value="([^"]+)"', phone(demo))[1]
    Client(demo.url).post("/phone", {"token": token, **fields})


def scan(picture):
    """The token in a QR code, as ZBar reads it."""
    read = subprocess.run([tool("zbarimg"), "--quiet", "--raw", "--nodbus", "-"], input=picture, capture_output=True)
    assert read.returncode == 0, read.stderr
    return json.loads(base64.urlsafe_b64decode(read.stdout.strip() + b"=="))["nma_data"]["token"]


def sign_in(browser, demo):
    browser.open(demo.url + "/vault")
    browser.fill("User name", "alice")
    browser.fill("Password", "wonderland")
    browser.press_enter()


def test_a_push_is_confirmed_on_the_simulated_phone(browser, demo):
    sign_in(browser, demo)
    browser.driver.find_element(By.CSS_SELECTOR, "[value=alice-tablet]").click()
    browser.press("Send a notification")
    number = browser.driver.find_element(By.CSS_SELECTOR, ".code strong").text
    browser.driver.refresh()
    assert phone(demo).count('name="token"') == 1, "a reload pushed again"

    waiting = browser.driver.current_window_handle
    browser.driver.switch_to.new_window()
    browser.open(demo.url + "/phone")
    assert "Simulated phone" in browser.text and "Alice’s tablet" in browser.text
    assert browser.driver.find_element(By.CSS_SELECTOR, ".code strong").text == number
    browser.press("Confirm")
    browser.driver.switch_to.window(waiting)
    browser.wait_to_see("knowledge and possession")
    assert browser.url == demo.url + "/vault"
    assert browser.errors() == []


def test_a_qr_code_on_the_screen_is_scanned_after_a_push_that_never_came(browser, demo):
    sign_in(browser, demo)
    browser.press("Send a notification")
    browser.press("Show a QR code")
    dark = [{"name": "prefers-color-scheme", "value": "dark"}]
    browser.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": dark})
    browser.driver.set_window_size(500, 1100)
    answer(demo, scan(browser.driver.get_screenshot_as_png()), user="alice")
    browser.wait_to_see("knowledge and possession")
    assert browser.errors() == []


def test_the_page_stands_still_while_it_waits_and_then_tells_of_a_refusal(browser, demo):
    sign_in(browser, demo)
    browser.press("Send a notification")
    probes = "return performance.getEntriesByType('resource').filter(e => e.initiatorType == 'fetch').length"
    wait_for(lambda: browser.driver.execute_script(probes) >= 2, "two probes from one page")
    answer(demo)
    browser.wait_to_see("The sign-in was not confirmed in the app.")


def test_the_page_goes_on_without_javascript(browser, demo):
    sign_in(browser, demo)
    browser.driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    browser.driver.find_element(By.NAME, "fido.send").click()
    browser.wait_to_see("We have sent a notification")
    assert browser.driver.find_elements(By.CSS_SELECTOR, "noscript meta"), "scripts are still on"
    answer(demo, user="alice")
    browser.wait_to_see("knowledge and possession")


def test_a_usernameless_login_offers_a_link_to_the_app(authgraph, browser, demo):
    flow = f"""
        states:
          Phone:
            class: fido-uaf
            properties: {{fidoUafServerUrl: "{demo.url}/nevisfido", pageDispatchers: "png-qr-code, link"}}
            results: {{ok: Done}}
          Done: {{class: done}}
        """
    server = authgraph.serve(authgraph.write("flow.yaml", flow), "--store", "memory:")
    browser.open(server.url + "/auth/default")
    browser.press("Use the app on this device")
    link = browser.driver.find_element(By.LINK_TEXT, "Open the app").get_attribute("href")
    assert urllib.parse.urlsplit(link).scheme == "stand-in"
    answer(demo, user="bob")
    browser.wait_to_see("You are signed in\nbob")


@pytest.mark.parametrize("name, mutual", [("02-fido-uaf-oob.xml", False), ("03-fido-uaf-oob-retry.xml", True)])
def test_the_vendors_examples_fall_back_from_push_to_a_qr_code(example, tls_front, demo, ca, name, mutual):
    client, listed = example(name, tls_front(ca if mutual else None))

    def post(**members):
        return client.post_json("/auth/default", members).json()

    target = listed["dispatchTargets"][0]["id"]
    pushed = post(dispatchTargetId=target)
    assert post(fidoUafSessionId=pushed["sessionId"])["status"] == "tokenCreated"
    shown = post(dispatcher="png-qr-code", dispatchTargetId=target)
    answer(demo, scan(base64.urlsafe_b64decode(shown["dispatcherInformation"]["response"] + "==")), user="alice")
    assert post(fidoUafSessionId=shown["sessionId"])["status"] == "succeeded"
    done = post()
    assert (done["status"], done["user"]) == ("AUTH_DONE", "alice")


def test_a_server_that_demands_a_certificate_turns_away_the_example_without_one(example, tls_front, ca):
    _, refused = example("02-fido-uaf-oob.xml", tls_front(ca))
    assert (refused["status"], refused["error"]["code"]) == ("AUTH_ERROR", 99)

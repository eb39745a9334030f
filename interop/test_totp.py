"""`totp` against oathtool, and its QR code against zbar."""

import base64
import re
import subprocess
import urllib.parse

import pytest
from selenium.webdriver.common.by import By

from harness.client import JSON, Client
from harness.process import tool
from harness.shipped import oathtool

FLOW = """
    domains: {app: {entry: Password}}
    states:
      Password: {class: password, results: {ok: Totp}}
      Totp: {class: totp, results: {ok: Done, notEnrolled: Letter}}
      Letter: {class: recovery-code, results: {ok: Enrol}}
      Enrol: {class: totp-enrol, properties: {issuer: Bäckerei & Co, %s}, results: {ok: Done}}
      Done: {class: done}
"""
ALICE = {"username": "alice", "password": "correct horse"}


def signs_in(server, code):
    client = Client(server.url, JSON)
    client.post("/auth/app", ALICE)
    return client.post("/auth/app", {"code": code}).json()["status"] == "AUTH_DONE"


def test_an_operators_key_works_in_oathtool_once_for_each_step(authgraph):
    authgraph.add_user(*ALICE.values())
    address = authgraph.run("user", "factors", "totp", "alice").stdout.strip()
    server = authgraph.serve(authgraph.write("flow.yaml", FLOW % ""))
    assert not signs_in(server, oathtool(address, 3))
    assert not signs_in(server, oathtool(address, -2))
    earlier, code = oathtool(address), oathtool(address, 1)
    assert signs_in(server, code)
    assert not signs_in(server, code)
    assert not signs_in(server, earlier)
    server.stop()
    assert code not in server.log()
    causes = re.findall(r'event="failure" user="alice".* cause="([^"]*)"', server.log())
    assert causes[:3] == ["wrong-code", "wrong-code", "reused-code"]


@pytest.mark.parametrize("shape", ["", "algorithm: sha256, digits: 8", "algorithm: SHA512, digits: 7, period: 60"])
def test_a_letter_and_the_qr_code_set_up_an_app(authgraph, browser, shape):
    authgraph.add_user(*ALICE.values())
    letter = authgraph.run("user", "factors", "recovery-codes", "alice", "--count", "1").stdout
    server = authgraph.serve(authgraph.write("flow.yaml", FLOW % shape))
    browser.open(server.url + "/auth/app")
    browser.fill("User name", "alice")
    browser.fill("Password", ALICE["password"])
    browser.press_enter()
    browser.fill("Recovery code", letter.strip().lower())
    browser.press_enter()

    picture = base64.b64decode(browser.driver.find_element(By.TAG_NAME, "img").get_attribute("src").split(",")[1])
    scan = [tool("zbarimg"), "--quiet", "--raw", "--nodbus", "-"]
    address = subprocess.run(scan, input=picture, capture_output=True, check=True).stdout.decode().strip()
    assert urllib.parse.unquote(address).startswith("otpauth://totp/Bäckerei & Co:alice?")
    assert browser.driver.find_element(By.CSS_SELECTOR, "a.link").get_attribute("href") == address
    browser.fill("Code from the app", oathtool(address))
    browser.press_enter()
    assert "You are signed in" in browser.text
    assert browser.errors() == []
    assert signs_in(server, oathtool(address, 1))


def test_the_demo_needs_no_app(authgraph, browser):
    demo, driver = authgraph.start("demo").url, browser.driver

    def read_in_a_tab(path, key=None):
        login = driver.current_window_handle
        driver.switch_to.new_window("tab")
        browser.open(demo + path)
        if key:
            browser.fill("Key from the setup page", key)
            browser.press_enter()
        code = re.search(r"\b\d{6}\b", browser.text)[0]
        driver.switch_to.window(login)
        return code

    browser.open(demo)
    browser.press("Open office")
    browser.fill("User name", "alice")
    browser.fill("Password", "wonderland")
    browser.press_enter()
    browser.fill("Code", read_in_a_tab("/inbox"))
    browser.press_enter()
    key = driver.find_element(By.CSS_SELECTOR, ".code strong").text
    browser.fill("Code from the app", read_in_a_tab("/authenticator", key))
    browser.press_enter()
    assert len(re.findall(r"^\w{4}-\w{4}-\w{4}-\w{4}$", browser.text, re.MULTILINE)) == 10
    browser.press("I have saved them")
    assert "Remote-User alice" in browser.text
    assert browser.errors() == []

"""A realm as nevisAdmin generates it, served unchanged: behind nginx, in Chromium, with PyJWT."""

import json
import shutil
from pathlib import Path

import jwt
import pytest

from harness.client import Client
from harness.proxies import identity_in

REALM = Path(__file__).parent / "realm"
TEMPORARY, CHOSEN = "handed out by letter", "a better one 42"

# The application under /payments wants the ledger's token, which takes a step-up.
SITE = {
    "/verify/bank;": "/verify/Members;",
    "/verify/bank?level=auth.strong;": "/verify/Members?role=token.Ledger&token=Members_Ledger_Token;",
}


@pytest.fixture
def site(site_with):
    return site_with(SITE)


@pytest.fixture
def server(authgraph, site):
    shutil.copytree(REALM, authgraph.folder, dirs_exist_ok=True)
    authgraph.add_user("m-1001", TEMPORARY, "--temporary", "--email", "zoe@example.org", "--role", "ledger.reader")
    authgraph.add_user("m-1002", CHOSEN, "--email", "max@elsewhere.example")
    return site.serve("conf/esauth4.xml", "--policy", "policy.yaml")


def sign_in(browser, name, password):
    browser.fill("Member number", name)
    browser.fill("Password", password)
    browser.press("Continue")


def change_password(browser, old, new, again):
    browser.fill("Present password", old)
    browser.fill("New password", new)
    browser.fill("New password again", again)
    browser.press("Continue")


def test_a_member_changes_the_password_and_steps_up_for_a_token(server, site, browser):
    browser.open(site.url + "/statements")
    assert "Members' area" in browser.text
    sign_in(browser, "m-1001", "a guess")
    assert "Please check your input." in browser.text
    assert browser.driver.find_element("name", "isiwebuserid").get_attribute("value") == "m-1001"

    sign_in(browser, "m-1001", TEMPORARY)
    assert "The new password needs:\n• 8 characters or more" in browser.text
    change_password(browser, TEMPORARY, "short", "short")
    assert "At least 8 characters" in browser.text
    change_password(browser, TEMPORARY, CHOSEN, "another one 42")
    assert "The two new passwords differ." in browser.text
    assert site.application.requests == []
    change_password(browser, TEMPORARY, CHOSEN, CHOSEN)
    assert browser.url == site.url + "/statements"
    said = [
        ("remote-email", "zoe@example.org"),
        ("remote-level", "1"),
        ("remote-roles", "1,ledger.reader"),
        ("remote-user", "m-1001"),
    ]
    assert identity_in(json.loads(browser.text)) == said

    # The step-up asks for nothing, so the browser only passes through it.
    browser.open(site.url + "/payments/new")
    assert browser.url == site.url + "/payments/new"
    token = dict(identity_in(json.loads(browser.text)))["remote-token"]
    keys = jwt.PyJWKSet.from_json(Client(server.url).get("/oauth2/jwks").text)
    key = keys[jwt.get_unverified_header(token)["kid"]].key
    claims = jwt.decode(token, key, ["RS256", "PS256", "ES256"], audience="Members", issuer="authgraph")
    fields = {
        "userid": "m-1001",
        "loginId": "m-1001",
        "roles": "1,ledger.reader,token.Ledger",
        "clientId": "Default",
        "email": "zoe@example.org",
        "desk": "Geneva",
        "application": "ledger",
    }
    assert {name: claims.get(name) for name in fields} == fields
    assert "sessid" not in claims
    assert 1700 < claims["exp"] - claims["iat"] <= 1800

    log = server.log()
    assert "this login has the tokens [token.Ledger]" in log
    assert log.count("nevisIDM is not called") == 1
    assert browser.errors() == []
    for secret in [TEMPORARY, CHOSEN, token, browser.driver.get_cookie("authgraph")["value"]]:
        assert secret not in log + site.proxy.log()

    browser.driver.delete_all_cookies()
    browser.open(site.url + "/payments/new")
    sign_in(browser, "m-1001", TEMPORARY)
    assert "Please check your input." in browser.text
    sign_in(browser, "m-1001", CHOSEN)
    assert "remote-token" in dict(identity_in(json.loads(browser.text)))


def test_cancelling_the_change_or_a_scripts_refusal_lets_nobody_in(server, site, browser):
    browser.open(site.url + "/statements")
    sign_in(browser, "m-1001", TEMPORARY)
    browser.press("Cancel")
    assert "Members' area" in browser.text
    sign_in(browser, "m-1002", CHOSEN)
    assert "No desk looks after you yet." in browser.text
    browser.open(site.url + "/statements")
    assert "Member number" in browser.text
    assert site.application.requests == []


def test_the_realms_own_dictionary_is_used(server):
    page = Client(server.url, headers={"Cookie": "LANG=de"}).get("/auth/Members")
    assert "Bereich für Mitglieder" in page.text

"""nevisAuth's published TANState protects a page: behind nginx, over real SMTP, in Chromium."""

import json
import re

import pytest

from harness.process import HOST
from harness.proxies import identity_in
from harness.smtp import Tls
from harness.text import replace_each

PAGE = "/statements?year=2030&q=a%26b"

# The states that the vendor's file points at, and a password before it.
AROUND = """\
    <Domain name="bank">
      <Entry method="authenticate" state="Password"/>
    </Domain>
    <AuthState name="Password" class="password">
      <ResultCond name="ok" next="Tan"/>
    </AuthState>
    <AuthState name="AuthDone" class="ch.nevis.esauth.auth.states.standard.AuthDone"/>
    <AuthState name="AuthError" class="ch.nevis.esauth.auth.states.standard.AuthError"/>
"""


@pytest.fixture
def mail(smtp):
    return smtp(Tls.STARTTLS, login=("gateway", "mail secret"))


@pytest.fixture
def serve(authgraph, site, mail, samples, ca):
    # The vendor's mail server needs neither TLS nor a login, and ours needs both.
    access = (
        '<property name="mail.smtp.starttls.required" value="true"/>\n'
        '<property name="smtpUser" value="gateway"/>\n'
        '<property name="smtpPass" value="env://SMTP_PASSWORD"/>\n'
    )
    hosts_and_secrets = {
        '"smtp.company.com"': f'"{HOST}"',
        '"25"': f'"{mail.port}"',
        "</AuthState>": access + "</AuthState>",
    }
    vendor = replace_each((samples / "nevis" / "01-tan-smtp.xml").read_text(), hosts_and_secrets)
    flow = [authgraph.write("around.xml", AROUND), authgraph.write("tan.xml", vendor)]
    authgraph.add_user("alice", "correct horse", "--email", "alice@example.com")

    def start(password="mail secret"):
        return site.serve(*flow, env={"SMTP_PASSWORD": password, "SSL_CERT_FILE": ca.certificate})

    return start


def give_password(browser, site):
    browser.open(site.url + PAGE)
    browser.fill("User name", "alice")
    browser.fill("Password", "correct horse")
    browser.press("Sign in")


def give_code(browser, code):
    browser.fill("Response", code)
    browser.press("Submit")


def test_a_password_and_the_mailed_code_open_the_page(serve, site, mail, browser):
    server = serve()
    give_password(browser, site)
    assert "Mobile Token" in browser.text
    browser.driver.refresh()
    [message] = mail.mails
    assert (message.recipients, message.encrypted, message.user) == (["alice@example.com"], True, "gateway")
    # The vendor's template: three letters and a digit, in any order.
    assert re.fullmatch(r"(?=\D*[1-9]\D*$)[A-HJ-NP-Z1-9]{4}", message.text)
    assert site.application.requests == []

    give_code(browser, message.text)
    assert browser.url == site.url + PAGE
    seen = json.loads(browser.text)
    assert seen["target"] == PAGE
    assert identity_in(seen) == [("remote-email", "alice@example.com"), ("remote-level", "auth.strong"), ("remote-user", "alice")]
    assert browser.errors() == []
    for secret in ["correct horse", "mail secret", browser.driver.get_cookie("authgraph")["value"]]:
        assert secret not in server.log() + site.proxy.log()


def test_wrong_codes_use_up_the_tries_and_the_page_stays_closed(serve, site, mail, browser):
    serve()
    give_password(browser, site)
    # One try for each code, and one more code. No code has a zero.
    give_code(browser, "0000")
    assert len(mail.mails) == 2
    give_code(browser, "0001")
    assert "Sign-in failed" in browser.text
    browser.open(site.url + PAGE)
    assert "User name" in browser.text
    assert (len(mail.mails), site.application.requests) == (2, [])


def test_a_mail_server_that_refuses_us_lets_nobody_in(serve, site, mail, browser):
    server = serve(password="wrong")
    give_password(browser, site)
    assert "535" in server.log()
    assert "Sign-in failed" in browser.text
    browser.open(site.url + PAGE)
    assert "User name" in browser.text
    assert (mail.mails, site.application.requests) == ([], [])

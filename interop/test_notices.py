"""Notices of changes, and the two parts of each mail, against aiosmtpd and Python's `email` package."""

import base64
import contextlib
import json
import re
import socket
import time
from collections.abc import Callable
from typing import Any

import pytest

from harness.authgraph import Authgraph
from harness.browser import Chromium
from harness.client import JSON, Client
from harness.process import HOST, Process, wait_for
from harness.smtp import SmtpServer, Tls

PASSWORD = "correct horse"
# One transparent pixel.
LOGO = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYAAAAAYAAjCB0C8AAAAASUVORK5CYII="


@pytest.fixture
def server(smtp: Callable[[Tls], SmtpServer]) -> SmtpServer:
    return smtp(Tls.NONE)


def serve(authgraph: Authgraph, port: int, *flags: str, **properties: Any) -> Process:
    """The domain `change` changes a password, and `code` mails a code to the address in `to`."""
    properties = {
        "recipient": "${inargs:to}",
        "sender": "Bank <login@example.com>",
        "mail.smtp.host": HOST,
        "mail.smtp.port": port,
        "smtpSubject": "For ${inargs:name}",
        "messageTemplate": "Hello ${inargs:name}\n\nCode: ${sess:mtan.challenge}\nHelp: https://bank.example/help.",
    } | properties
    states = {
        "Password": {"class": "password", "results": {"ok": "Change"}},
        "Change": {"class": "password-change", "results": {"ok": "Done"}},
        "Tan": {"class": "tan", "properties": properties, "results": {"ok": "Done"}},
        "Done": {"class": "done"},
    }
    domains = {"change": {"entry": "Password"}, "code": {"entry": "Tan"}}
    return authgraph.serve(authgraph.write("flow.yaml", json.dumps({"domains": domains, "states": states})), *flags)


def change_password(process: Process, name: str = "ann", language: str = "en") -> None:
    client = Client(process.url, JSON | {"Accept-Language": language})
    client.post("/auth/change", {"username": name, "password": PASSWORD})
    new = "a new and long password"
    fields = {"oldPassword": PASSWORD, "newPassword": new, "repeatedPassword": new}
    assert client.post("/auth/change", fields).json()["status"] == "AUTH_DONE"


def ask_for_code(process: Process, to: str = "ann@example.com", name: str = "Ann") -> None:
    assert Client(process.url, JSON).post("/auth/code", {"to": to, "name": name}).status == 200


def show(browser: Chromium, html: str) -> None:
    browser.open("data:text/html;base64," + base64.b64encode(html.encode()).decode())


def test_a_notice_has_both_parts_in_the_users_language_whatever_the_states_own_type(authgraph, server):
    authgraph.add_user("<b>Zoë", PASSWORD, "--email", "zoe@example.com")
    process = serve(authgraph, server.port, messageContentType="text/html")
    change_password(process, "<b>Zoë", "de")
    [mail] = wait_for(lambda: server.mails, "the notice")
    assert (mail.recipients, mail.message["From"]) == (["zoe@example.com"], "Bank <login@example.com>")
    assert mail.message["Subject"] == "Ihr Passwort wurde geändert"
    parts = [(part.get_content_type(), part.get_content_charset(), part.defects) for part in mail.message.walk()]
    assert parts == [("multipart/alternative", None, []), ("text/plain", "utf-8", []), ("text/html", "utf-8", [])]
    assert re.match(r"Das Passwort Ihres Kontos <b>Zoë wurde am [\d-]{10} [\d:]{5} UTC geändert", mail.text)
    assert "Kontos &lt;b&gt;Zoë wurde" in mail.html and '<html lang="de">' in mail.html


def test_a_server_that_hangs_holds_up_no_answer_and_the_notice_is_tried_again(authgraph, server):
    authgraph.add_user("ann", PASSWORD, "--email", "ann@example.com")
    with contextlib.closing(socket.create_server((HOST, 0))) as silent:
        silent.settimeout(20)
        process = serve(authgraph, silent.getsockname()[1], **{"mail.smtp.timeout": 60000})
        start = time.monotonic()
        change_password(process)
        assert time.monotonic() - start < 30
        silent.accept()[0].close()
        second, _ = silent.accept()
        second.close()
    assert "a notice will be tried again" in process.log()
    process.stop()
    assert "some notices were not sent before the stop" in process.log()


def test_a_mail_takes_the_colors_header_and_footer_of_the_pages(authgraph, server, browser):
    (authgraph.folder / "look").mkdir()
    dark = "@media (prefers-color-scheme: dark) { :root { --accent: #6fd6b0; } }"
    authgraph.write("look/theme.css", ":root { --accent: #0b6e4f; }\n" + dark)
    authgraph.write("look/header.html", f'<img src="data:image/png;base64,{LOGO}" alt="Example Bank">')
    authgraph.write("look/footer.html", "Only on pages")
    authgraph.write("look/Mail-Footer.html", '<a href="/imprint">Imprint</a>')
    process = serve(authgraph, server.port, "--templates", "look", "--public-url", "https://login.example.com/sso")
    name = '<img src="data:image/png;base64,AAAA"> https://other.example/ href="/x'
    ask_for_code(process, name=name)
    [mail] = server.mails
    types = [part.get_content_type() for part in mail.message.walk()]
    assert types == ["multipart/alternative", "text/plain", "multipart/related", "text/html", "image/png"]
    *_, logo = mail.message.walk()
    assert logo.get_content() == base64.b64decode(LOGO)
    assert f'src="cid:{logo["Content-ID"].strip("<>")}"' in mail.html

    show(browser, mail.html)
    code = re.findall(r"Code: (\w+)", mail.text)[0]
    assert f"For {name}" in browser.text and f"Hello {name}" in browser.text and "Only on pages" not in browser.text
    assert browser.ask("return document.querySelector('strong').innerText") == code
    assert browser.ask("return document.images.length") == 1
    links = browser.ask("return [...document.links].map((link) => link.href)")
    assert links == ["https://bank.example/help", "https://login.example.com/imprint"]
    assert browser.ask("return getComputedStyle(document.links[0]).color") == "rgb(11, 110, 79)"
    browser.resize(320, 600)
    assert browser.ask("return document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize(
    "to, properties",
    [("ann@example.com", {"messageContentType": "text/plain"}), ("+41795550123@sms.example.com", {})],
    ids=["a type that is written", "a gateway to phones"],
)
def test_some_mails_have_only_text(authgraph, server, to, properties):
    ask_for_code(serve(authgraph, server.port, **properties), to)
    [mail] = server.mails
    assert (mail.message.get_content_type(), mail.text.splitlines()[0]) == ("text/plain", "Hello Ann")


def test_a_layout_that_fails_keeps_nobody_from_their_code(authgraph, server):
    (authgraph.folder / "look").mkdir()
    authgraph.write("look/mail.html", "{{ missing.member }}")
    process = serve(authgraph, server.port, "--templates", "look")
    ask_for_code(process)
    [mail] = server.mails
    assert mail.message.get_content_type() == "text/plain"
    assert "a mail has no HTML part" in process.log()
    assert re.findall(r"Code: (\w+)", mail.text)[0] not in process.log()

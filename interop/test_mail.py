"""The `mail` state against aiosmtpd."""

import html
import json
import socket

import pytest

from harness.client import JSON, Client
from harness.pki import Authority
from harness.process import HOST
from harness.smtp import SmtpServer, Tls

LOGIN = ("bank", "pässword")
SMTP_LOGIN = {"smtpUser": LOGIN[0], "smtpPass": "env://SMTP_PASSWORD"}
NOTICE = {"sender": "login@example.com", "receivers": "ann@example.com", "subject": "Hello", "body": "Grüezi"}

LOGIN_FLOW = """
states:
  Password: {class: password, results: {ok: Tan}}
  Tan:
    class: tan
    properties: {recipient: "${sess:email}"}
    results: {ok: Done, challengeSent: Notice}
  Notice:
    class: mail
    properties:
      smtpHost: mail.example.com
      smtpUser: bank
      smtpPass: env://SMTP_PASSWORD
      mail.smtp.starttls.required: true
      receivers: audit@example.com
      subject: A login of ${request:userId}
    results: {ok: Tan, sendFailed: Tan}
  Done: {class: done}
"""


@pytest.fixture
def notice(authgraph, ca):
    """Serves one state of the vendor's class, and gives a function from a request's fields to the result."""

    def start(server, properties):
        results = ["ok", "sendFailed"]
        state = {
            "class": "ch.nevis.esauth.auth.states.mail.SendMail",
            "properties": {"smtpHost": HOST, "smtpPort": server.port} | NOTICE | properties,
            "results": {name: name for name in results},
        }
        pages = {name: {"class": "generic", "response": {"gui": {"name": name}}} for name in results}
        flow = authgraph.write("flow.yaml", json.dumps({"states": {"Notice": state} | pages}))
        env = {"SMTP_PASSWORD": LOGIN[1], "SSL_CERT_FILE": ca.certificate}
        process = authgraph.serve(flow, "--store", "memory:", env=env)

        def send(**fields):
            result = Client(process.url, JSON).post("/auth/default", fields).json()["gui"]["name"]
            assert LOGIN[1] not in process.log()
            return result

        send.log = process.log
        return send

    return start


def test_the_vendors_properties_deliver_one_mail_to_a_plain_relay(smtp, notice):
    server = smtp(Tls.NONE)
    assert notice(server, {"receivers": "ann@example.com; bob@example.com,carol@example.com"})() == "ok"
    [mail] = server.mails
    assert (mail.sender, mail.encrypted, mail.text) == ("login@example.com", False, "Grüezi")
    assert mail.recipients == ["ann@example.com", "bob@example.com", "carol@example.com"]
    assert [address.addr_spec for address in mail.message["To"].addresses] == mail.recipients
    assert (mail.message["Subject"], mail.message.get_content_type()) == ("Hello", "multipart/alternative")


@pytest.mark.parametrize("tls, settings", [(Tls.STARTTLS, {}), (Tls.IMPLICIT, {"mail.smtp.ssl.enable": True})])
def test_tls_is_used_where_it_is_offered_or_asked_for(smtp, notice, tls, settings):
    server = smtp(tls, LOGIN)
    assert notice(server, SMTP_LOGIN | settings)() == "ok"
    assert [(mail.encrypted, mail.user) for mail in server.mails] == [(True, "bank")]


def test_nothing_goes_to_an_untrusted_server_or_without_tls_that_is_required(smtp, notice, tmp_path):
    stranger, plain = smtp(Tls.STARTTLS, LOGIN, Authority(tmp_path / "other").issue()), smtp(Tls.NONE, LOGIN)
    assert notice(stranger, SMTP_LOGIN)() == "sendFailed"
    assert notice(plain, SMTP_LOGIN | {"mail.smtp.starttls.required": True})() == "sendFailed"
    assert stranger.mails == plain.mails == []


@pytest.mark.parametrize("name", ['Zoë "Z" <b>, x@evil.test', "a\r\nBcc: x@evil.test\r\n.\r\nQUIT", "<x@evil.test>"])
def test_a_users_text_stays_text(smtp, notice, name):
    server = smtp(Tls.NONE)
    properties = {
        "sender": "For ${inargs:name} only <login@example.com>",
        "subject": "Hello ${inargs:name}!",
        "body": "<p>${inargs:name}</p>",
        "contentType": "text/html",
    }
    assert notice(server, properties)(name=name) == "ok"
    [mail] = server.mails
    assert (mail.sender, mail.recipients, mail.message["Bcc"]) == ("login@example.com", ["ann@example.com"], None)
    [sender] = mail.message["From"].addresses
    assert (sender.addr_spec, sender.display_name.split()) == ("login@example.com", f"For {name} only".split())
    assert mail.message["Subject"].split() == f"Hello {name}!".split()
    assert mail.text == f"<p>{html.escape(name)}</p>"


def test_a_domain_outside_ascii_needs_no_smtputf8_and_a_local_part_does(cleanup, notice, ca):
    old, new = (cleanup.enter_context(SmtpServer(Tls.NONE, ca.issue(), utf8=utf8)) for utf8 in [False, True])
    properties = {"sender": "Bücherei <info@bücher.example>", "receivers": "${inargs:to}"}
    send = notice(old, properties)
    assert send(to="Eva <mailto:eva@Bücher.example>\u200b") == "ok"
    [mail] = old.mails
    domain = "bücher.example".encode("idna").decode()
    assert (mail.sender, mail.recipients) == (f"info@{domain}", [f"eva@{domain}"])
    assert (mail.message["From"], mail.message["To"]) == (f"Bücherei <info@{domain}>", f"eva@{domain}")
    assert send(to="zoë@example.com") == "sendFailed"
    assert "lacks SMTPUTF8" in send.log()
    assert notice(new, properties)(to="zoe\u0308@bücher.example") == "ok"
    assert [mail.recipients for mail in new.mails] == [[f"zoë@{domain}"]]


def test_the_server_is_greeted_with_a_name_that_has_a_domain(smtp, notice):
    server = smtp(Tls.STARTTLS)
    assert notice(server, {})() == notice(server, {"mail.smtp.localhost": "login.bank.example"})() == "ok"
    usual, configured = (mail.greeting for mail in server.mails)
    assert "." in usual and usual in (socket.gethostname().lower(), "example.com")
    assert configured == "login.bank.example"


def test_a_dictionarys_entities_suit_the_mails_type(authgraph, smtp, notice):
    authgraph.write("LitDict.properties", "greeting=M&uuml;ller&nbsp;&amp;&#32;S&#246;hne &lt;{1}&gt;")
    server, text = smtp(Tls.NONE), "greeting[${inargs:name}]"
    for kind in ["text/plain", "text/html"]:
        assert notice(server, {"subject": text, "body": text, "contentType": kind})(name="&amp;") == "ok"
    plain, page = server.mails
    assert plain.text == page.message["Subject"] == html.unescape(page.text) == "Müller\xa0& Söhne <&amp;>"
    assert "<" not in page.text


def test_a_scenario_sees_the_notice_and_keeps_the_code_that_came_before_it(authgraph):
    authgraph.write("flow.yaml", LOGIN_FLOW)
    scenarios = """
    flow: flow.yaml
    users: {ann: {password: secret, email: ann@example.com}}
    scenarios:
      a notice follows the code:
        - post: {username: ann, password: secret}
          expect: {sent: [ann@example.com, {to: audit@example.com, subject: A login of ann}]}
        - post: {mtanresponse: $tan}
          expect: {user: ann}
    """
    assert "1 passed" in authgraph.run("test", authgraph.write("flow.test.yaml", scenarios)).stdout


def test_diff_calls_it_looser_when_tls_is_no_longer_required(authgraph):
    strict = authgraph.write("strict.yaml", LOGIN_FLOW)
    lax = authgraph.write("lax.yaml", LOGIN_FLOW.replace("required: true", "required: false"))
    assert "TLS if offered" in authgraph.run("diff", strict, lax, status=1).stdout

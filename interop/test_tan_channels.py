"""TAN codes through real mail servers and proxies, and the vendor's two examples."""

import http.server
import os
import pwd
import re
import threading
import urllib.parse
from xml.sax.saxutils import quoteattr

import pytest

from harness.client import JSON, Client
from harness.process import HOST, free_port
from harness.smtp import Tls

LOGIN = ("bank", "pässword")
SECRETS = {"SMTP_PASSWORD": LOGIN[1], "KEY_PASSWORD": "phrase"}
SMTP_LOGIN = {"smtpUser": LOGIN[0], "smtpPass": "env://SMTP_PASSWORD"}

# All that a TAN state needs around it. `name` stands for a value that a user has chosen.
SURROUNDINGS = """
<KeyStore name="Trust"><KeyObject name="Ca" certificate="{ca}"/></KeyStore>
<KeyStore name="Own"><KeyObject name="Client" privateKey="{own}" passPhrase="env://KEY_PASSWORD"/></KeyStore>
<AuthState name="Password" class="password-file">
  <ResultCond name="ok" next="Contacts"/>
  <property name="UseridPasswordFile" value="users.properties"/>
</AuthState>
<AuthState name="Contacts" class="set">
  <ResultCond name="ok" next="{tan}"/>
  <property name="sess:ch.nevis.idm.User.email" value="ann@example.com"/>
  <property name="sess:ch.nevis.idm.User.mobile" value="+41795550123"/>
  <property name="sess:name" value="${{inargs:name}}"/>
</AuthState>
<AuthState name="AuthDone" class="done"/>
<AuthState name="AuthError" class="error"/>
"""


class Login:
    """A client that has given its password. `first` is the reply to that."""

    def __init__(self, server, name):
        self.server = server
        self._client = Client(server.url, JSON)
        self.first = self.post(isiwebuserid="ann", isiwebpasswd="secret", name=name)

    def post(self, **fields):
        return self._client.post("/auth/default", fields).json()


@pytest.fixture
def login(authgraph, ca):
    """Serves a flow around the XML of one TAN state, and gets as far as that state."""

    def start(state, name="Ann", env=None):
        tan = re.search(r'<AuthState[^>]* name="(\w+)"', state)[1]
        own = ca.issue("client").pkcs12(SECRETS["KEY_PASSWORD"])
        authgraph.write("users.properties", "ann=secret")
        flow = authgraph.write("flow.xml", SURROUNDINGS.format(ca=ca.certificate, own=own, tan=tan) + state)
        return Login(authgraph.serve(flow, "--store", "memory:", env=SECRETS | (env or {})), name)

    return start


@pytest.fixture
def gateway(cleanup, ca):
    """An SMS gateway on Python's HTTPS server. `requests` has the path and form of each call."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"])).decode()
            self.server.requests.append((self.path, dict(urllib.parse.parse_qsl(body))))
            self.send_response(200)
            self.send_header("Content-Length", "0")
            self.end_headers()

    def start(client_ca=None):
        server = cleanup.enter_context(http.server.HTTPServer((HOST, 0), Handler))
        server.socket = ca.issue().server_context(client_ca).wrap_socket(server.socket, server_side=True)
        server.requests = []
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        cleanup.callback(server.shutdown)
        return server

    return start


@pytest.fixture
def tinyproxy(authgraph, spawn):
    """Starts a proxy that tunnels to one port."""

    def start(target_port, more=""):
        port = free_port()
        settings = f"Port {port}\nListen {HOST}\nConnectPort {target_port}\nLogLevel Connect\n{more}\n"
        return spawn(["tinyproxy", "-d", "-c", authgraph.write("tinyproxy.conf", settings)], port)

    return start


def state(properties):
    properties = {"recipient": "${sess:ch.nevis.idm.User.email}"} | properties
    lines = [f"<property name={quoteattr(name)} value={quoteattr(str(value))}/>" for name, value in properties.items()]
    results = '<ResultCond name="ok" next="AuthDone"/><ResultCond name="sendFailed" next="AuthError"/>'
    return f'<AuthState name="Tan" class="tan">{results}{"".join(lines)}</AuthState>'


def mail_to(server, protocol, more=None):
    own = {"host": HOST, "port": server.port, "tls.trustStoreRef": "Trust"} | (more or {})
    return {f"mail.{protocol}.{name}": value for name, value in own.items()}


def changed(text, replacements):
    for old, new in replacements.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize(
    "tls, protocol, more",
    [
        (Tls.IMPLICIT, "smtps", {}),
        (Tls.IMPLICIT, "smtps", {"ssl.protocols": "TLSv1.3", "auth.mechanisms": "PLAIN"}),
        (Tls.IMPLICIT, "smtp", {"ssl.enable": "true"}),
        (Tls.STARTTLS, "smtp", {"starttls.required": "true", "tls.keyObjectRef": "Own/Client"}),
        (Tls.STARTTLS, "smtp", {"starttls.enable": "true"}),
    ],
)
def test_a_code_arrives_over_tls_with_a_login(login, smtp, tls, protocol, more):
    server = smtp(tls, LOGIN)
    user = login(state(mail_to(server, protocol, more) | SMTP_LOGIN | {"sender": "Bänk <login@example.com>"}))
    [mail] = server.mails
    assert (mail.encrypted, mail.user) == (True, "bank")
    assert (mail.sender, mail.recipients) == ("login@example.com", ["ann@example.com"])
    assert mail.message["From"] == "Bänk <login@example.com>"
    assert mail.message["Subject"] == "MTAN authentication"
    assert mail.message["Message-ID"] and mail.message["Date"] and not mail.message.defects
    code = re.fullmatch("MTAN authentication code: ([A-Z]{6})", mail.text)[1]
    assert user.post(mtanresponse=code)["status"] == "AUTH_DONE"
    assert code not in user.server.log() and LOGIN[1] not in user.server.log()


@pytest.mark.parametrize(
    "tls, protocol, starttls", [(Tls.IMPLICIT, "smtps", {}), (Tls.STARTTLS, "smtp", {"starttls.required": "true"})]
)
@pytest.mark.parametrize(
    "names, expired, more, delivered",
    [
        (["other.example"], False, {}, False),
        (["other.example"], False, {"ssl.checkserveridentity": "false"}, True),
        ([], True, {"ssl.checkserveridentity": "false"}, False),
        ([], True, {"ssl.trust": HOST}, True),
    ],
)
def test_the_mail_servers_certificate_is_checked(
    login, smtp, ca, tls, protocol, starttls, names, expired, more, delivered
):
    server = smtp(tls, identity=ca.issue(*names, expired=expired))
    user = login(state(mail_to(server, protocol, starttls | more)))
    assert user.first["status"] == ("AUTH_CONTINUE" if delivered else "AUTH_ERROR")
    assert len(server.mails) == delivered


def test_required_starttls_sends_nothing_in_the_clear(login, smtp):
    server = smtp(Tls.NONE)
    user = login(state(mail_to(server, "smtp", {"starttls.required": "true"})))
    assert (user.first["status"], server.mails) == ("AUTH_ERROR", [])
    assert "STARTTLS" in user.server.log()


def test_a_refused_login_gives_send_failed(login, smtp):
    server = smtp(Tls.IMPLICIT, ("bank", "other"))
    user = login(state(mail_to(server, "smtps") | SMTP_LOGIN))
    assert (user.first["status"], server.mails) == ("AUTH_ERROR", [])
    assert "status 535" in user.server.log()


@pytest.mark.parametrize("charset", ["UTF-8", "ISO-8859-1"])
def test_a_value_stays_text_in_an_html_mail_from_a_file(login, authgraph, smtp, charset):
    server = smtp(Tls.IMPLICIT)
    authgraph.write("mail.html", "<p>Grüezi ${sess:name}</p>\n<b>${sess:mtan.challenge}</b>\n")
    properties = {
        "messageTemplateFile": "mail.html",
        "messageContentType": f"text/html; charset={charset}",
        "smtpSubject": "Für ${sess:name}",
    }
    user = login(state(mail_to(server, "smtps") | properties), name="<i>\r\nBcc: bob@example.com\r.\rx")
    [mail] = server.mails
    assert (mail.recipients, mail.message["Bcc"]) == (["ann@example.com"], None)
    assert mail.message["Subject"].split() == ["Für", "<i>", "Bcc:", "bob@example.com", ".", "x"]
    assert mail.message.get_content_type() == "text/html"
    *greeting, code = mail.text.splitlines()
    assert greeting == ["<p>Grüezi &lt;i&gt;", "Bcc: bob@example.com", ".", "x</p>"]
    assert user.post(mtanresponse=code[3:-4])["status"] == "AUTH_DONE"


def test_mail_goes_through_a_socks_proxy(login, authgraph, smtp, spawn):
    server, port = smtp(Tls.IMPLICIT), free_port()
    settings = f"""
        logoutput: stderr
        internal: {HOST} port = {port}
        external: {HOST}
        clientmethod: none
        socksmethod: none
        user.unprivileged: {pwd.getpwuid(os.geteuid()).pw_name}
        client pass {{ from: {HOST}/32 to: {HOST}/32 }}
        socks pass {{ from: {HOST}/32 to: {HOST}/32 port = {server.port} log: connect }}
    """
    pid_file = authgraph.folder / "danted.pid"
    dante = spawn(["danted", "-f", authgraph.write("danted.conf", settings), "-p", pid_file], port)
    user = login(state(mail_to(server, "smtps", {"socks.host": HOST, "socks.port": port})))
    assert user.post(mtanresponse=server.mails[0].text[-6:])["status"] == "AUTH_DONE"
    assert f"{HOST}.{server.port}" in dante.log()


@pytest.mark.parametrize("password, status", [("right", "AUTH_CONTINUE"), ("wrong", "AUTH_ERROR")])
def test_mail_goes_through_an_http_proxy(login, smtp, tinyproxy, password, status):
    server = smtp(Tls.STARTTLS)
    proxy = tinyproxy(server.port, "BasicAuth bank right")
    more = {"proxy.host": HOST, "proxy.port": proxy.port, "proxy.user": "bank", "proxy.password": password}
    user = login(state(mail_to(server, "smtp", more | {"starttls.required": "true"})))
    assert user.first["status"] == status
    assert len(server.mails) == (password == "right")


def test_a_gateway_gets_the_client_certificate_and_the_environment_names_no_proxy(login, gateway, tinyproxy, ca):
    sms = gateway(client_ca=ca)
    proxy = tinyproxy(sms.server_port)
    properties = {
        "channel": "http",
        "httpUrl": f"https://{HOST}:{sms.server_port}/send",
        "httpParam.code": "${sess:mtan.challenge}",
        "httpclient.tls.trustStoreRef": "Trust",
        "httpclient.tls.keyObjectRef": "Own/Client",
    }
    user = login(state(properties), env={"HTTPS_PROXY": proxy.url, "ALL_PROXY": proxy.url})
    [(_, form)] = sms.requests
    assert user.post(mtanresponse=form["code"])["status"] == "AUTH_DONE"
    assert "CONNECT " + HOST not in proxy.log()


def test_the_vendors_smtp_example_runs(login, samples, smtp):
    server = smtp(Tls.NONE)
    example = (samples / "nevis/01-tan-smtp.xml").read_text()
    user = login(changed(example, {"smtp.company.com": HOST, '"25"': f'"{server.port}"'}))
    assert user.first["gui"]["name"] == "MTANDialog"
    assert user.post(tanresponse="", generate="true")["status"] == "AUTH_CONTINUE"
    _, mail = server.mails
    assert (mail.sender, mail.recipients) == ("noreply@localhost", ["ann@example.com"])
    assert mail.message["Subject"] == "Your sign-in code"
    assert re.fullmatch("[A-Z1-9]{4}", mail.text) and len(re.findall("[1-9]", mail.text)) == 1
    done = user.post(tanresponse=mail.text, submit="Login")
    assert (done["status"], done["level"]) == ("AUTH_DONE", "auth.strong")


@pytest.mark.parametrize(
    "addition",
    [
        # As published it spaces out the response but not the code.
        "",
        r'<property name="ignoreCharacterRegex" value="\s"/>',
        '<property name="tanTemplate" value="1{ABC} 1{ABC} 1{ABC}"/>',
    ],
)
def test_the_vendors_aspsms_example_runs(login, samples, gateway, tinyproxy, ca, addition):
    sms = gateway()
    proxy = tinyproxy(sms.server_port)
    replacements = {
        "proxy.mycompany.com": HOST,
        '"1234"': f'"{proxy.port}"',
        "soap.aspsms.com": f"{HOST}:{sms.server_port}",
        "@MTAN_ASP_PW@": "secret",
        "@MTAN_ASP_USER@": "key",
        "</AuthState>": addition + "</AuthState>",
    }
    example = changed((samples / "nevis/18-tan-http-aspsms.xml").read_text(), replacements)
    user = login(example, env={"SSL_CERT_FILE": ca.certificate})
    [(path, form)] = sms.requests
    code = form.pop("MessageText")
    assert path == "/aspsmsx.asmx/SimpleTextSMS"
    assert form == {"Password": "secret", "UserKey": "key", "Originator": "noreply", "Recipient": "+41795550123"}
    assert f"CONNECT {HOST}:{sms.server_port}" in proxy.log()
    # It wires `cancel` to AuthDone, but shows no such button.
    assert user.post(tanresponse="", cancel="1")["status"] == "AUTH_CONTINUE"
    assert user.post(tanresponse=code.replace(" ", ""))["status"] == "AUTH_DONE"

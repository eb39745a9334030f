"""The `ldap` state against OpenLDAP's slapd."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.authgraph import REPOSITORY
from harness.client import JSON, Client
from harness.pki import Authority
from harness.process import HOST, PATIENCE, wait_for
from harness.slapd import GROUPS, ODD, PASSWORD, PEOPLE, READER, READER_PASSWORD, Slapd
from harness.smtp import Tls
from harness.text import replace_each

READING = {"bindDN": READER, "bindPassword": "env://LDAP_PASSWORD", "roleBaseDN": GROUPS}
SEARCH = READING | {"userBaseDN": PEOPLE, "userFilter": "(|(uid=${notes:loginid})(mail=${notes:loginid}))"}
DIRECT = {"userDN": "uid=${notes:loginid}," + PEOPLE}
BOTH_WAYS = pytest.mark.parametrize("way", [SEARCH, DIRECT | READING], ids=["search", "direct"])
FAILURES = ["failed", "locked", "expired", "error"]


@pytest.fixture
def slapd(tmp_path, spawn, ca):
    def start(identity=ca.issue(), client_ca=None):
        return Slapd(tmp_path, spawn, identity, client_ca)

    return start


class Login:
    """A flow whose last page has the state's result as its name, and the variables as its title."""

    def __init__(self, authgraph, ca, servers, properties, results=FAILURES):
        def page(status, name):
            gui = {"name": name, "label": "#{sess.email}|#{sess.mobile}|#{sess.name}"}
            return {"class": "generic", "response": {"value": status, "gui": gui}}

        own = {f"connection{place}": url for place, url in enumerate(servers, 1)}
        own |= {"ldap.tls.trustStoreRef": "Roots", "timeout": PATIENCE * 1000} | properties
        client = ca.issue("authgraph.example")
        flow = {
            "keyStores": {
                "Roots": {"Root": {"certificate": str(ca.certificate)}},
                "Own": {"Client": {"certificate": str(client.certificate), "privateKey": str(client.key)}},
            },
            "states": {
                "Directory": {"class": "ldap", "properties": own, "results": {name: name for name in ["ok", *results]}},
                "ok": page("AUTH_DONE", "ok"),
                **{name: page("AUTH_ERROR", name) for name in results},
            },
        }
        self.server = authgraph.serve(authgraph.write("flow.yaml", json.dumps(flow)), env={"LDAP_PASSWORD": READER_PASSWORD})

    def __call__(self, name, password=PASSWORD):
        """The result, or after `ok` the user and the roles that an application is told."""
        client = Client(self.server.url)
        self.page = client.post("/auth/default", {"username": name, "password": password}, JSON).json()
        verdict = client.get("/verify/default")
        if verdict.status == 200:
            return verdict.headers["Remote-User"], verdict.headers["Remote-Roles"]
        return self.page["gui"]["name"]


@pytest.fixture
def login(authgraph, ca):
    return lambda *arguments: Login(authgraph, ca, *arguments)


@BOTH_WAYS
def test_the_user_id_is_the_directorys_spelling_and_groups_are_roles(slapd, login, way):
    log_in = login([slapd().ldaps], way)
    assert log_in(" aLICE ") == ("Alice", "audit,staff")
    assert log_in("bob") == ("bob", "")
    assert log_in("alice", "wrong") == log_in("nobody") == log_in("barred") == "failed"
    assert log_in("expired") == log_in("reset") == "expired"
    assert log_in("expired", "wrong") == log_in("reset", "wrong") == "failed"
    assert log_in("twice") == "error"
    assert not re.search("hörse|nobody|secret$", log_in.server.log())


@BOTH_WAYS
def test_a_prefix_goes_before_the_id_and_not_to_the_directory(slapd, login, way):
    log_in = login([slapd().ldaps], way | {"userIdPrefix": "staff:"})
    assert log_in("alice") == ("staff:Alice", "audit,staff")
    assert log_in("staff:alice") == "failed"


@BOTH_WAYS
def test_a_pasted_name_finds_its_entry_and_shares_its_lock(slapd, login, way):
    log_in = login([slapd().ldaps], way | {"maxFailures": 3})
    pasted = ["bob\u200b", "\u202ab\xadob\u202c\xa0", "\ufeffbob\u061c"]
    assert [log_in(name) for name in pasted] == [("bob", "")] * 3
    assert log_in("marked\u200e") == ("marked\u200e".encode().decode("latin-1"), "")
    assert [log_in(name, "wrong") for name in [*pasted, "\u200b"]] == ["failed"] * 4
    assert log_in("bob") == "locked"


@BOTH_WAYS
def test_a_name_is_only_data_in_a_dn_and_a_filter(slapd, login, way):
    log_in = login([slapd().ldaps], way)
    assert log_in(ODD) == (ODD, "staff")
    for name in ["*", "ali*", "alice)(uid=*", "x)(uid=alice", r"\61lice", "dave,ou=guests", "bob+cn=bob"]:
        assert log_in(name) == "failed", name


@BOTH_WAYS
def test_an_empty_password_never_binds(slapd, login, way):
    directory = slapd()
    log_in = login([directory.ldaps], way)
    assert log_in("bob", "") == "Directory"
    assert log_in("bob", "\0") == "failed"
    assert log_in("bob") == ("bob", "")
    assert len(directory.binds("bob")) == 1


def test_a_direct_bind_needs_no_account_and_attributes_go_into_the_session(slapd, authgraph, ca):
    flow = authgraph.write(
        "flow.xml",
        rf"""
        <AuthState name="Login" class="ch.nevis.esauth.auth.states.jndi.UseridPasswordAuthenticateState" final="false">
          <ResultCond name="ok" next="Show"/>
          <Response value="AUTH_CONTINUE">
            <Gui name="AuthUidPwDialog">
              <GuiElem name="isiwebuserid" type="text"/>
              <GuiElem name="isiwebpasswd" type="pw-text"/>
            </Gui>
          </Response>
          <property name="connection1" value="{slapd().ldap}"/>
          <property name="userDN" value="uid=${{inargs:isiwebuserid}},{PEOPLE}"/>
          <property name="delegateMap" value="MAIL givenName:name mobile:phone:\+\d+ title"/>
        </AuthState>
        <AuthState name="Show" class="ch.nevis.esauth.auth.states.standard.AuthGeneric">
          <Response value="AUTH_CONTINUE">
            <Gui name="Show" label="${{sess:MAIL}}|${{sess:name}}|${{sess:phone}}|${{sess:title}}"/>
          </Response>
        </AuthState>
        """,
    )
    client = Client(authgraph.serve(flow, env={"SSL_CERT_FILE": ca.certificate}).url, JSON)
    page = client.post("/auth/default", {"isiwebuserid": "alice", "isiwebpasswd": PASSWORD}).json()
    assert page["gui"]["label"] == "alice@example.com|Alïce|+41790000000|"


def test_a_search_tells_unknown_from_ambiguous_only_where_the_flow_asks(slapd, login):
    directory = slapd()
    silent = login([directory.ldaps], SEARCH)
    assert silent("nobody") == silent("desk@example.com") == "failed"
    assert (silent("ALICE@example.com")[0], silent("dave")[0]) == ("Alice", "dave")
    telling = login([directory.ldaps], SEARCH, ["usernotfound", "usernotunique"])
    assert (telling("nobody"), telling("desk@example.com")) == ("usernotfound", "usernotunique")
    assert directory.binds("bob") == directory.binds("carol") == []


@BOTH_WAYS
def test_user_check_only_looks_up_and_does_not_bind(slapd, login, way):
    directory = slapd()
    log_in = login([directory.ldaps], way | {"userCheckOnly": "true"})
    assert (log_in("BOB", ""), log_in("nobody", "")) == (("bob", ""), "failed")
    assert directory.binds("bob") == []


def test_too_many_groups_or_a_refused_account_let_nobody_in(slapd, login):
    servers = [slapd().ldaps]
    assert login(servers, SEARCH | {"searchSizeLimit": 2})("alice") == "error"
    refused = login(servers, SEARCH | {"bindPassword": "wrong"})
    assert refused("alice") == "error"
    assert "the service account's bind ended with the result code 49" in refused.server.log()


@BOTH_WAYS
def test_guesses_are_bounded_alike_for_known_and_unknown_names(slapd, login, way):
    directory = slapd()
    log_in = login([directory.ldaps], way | {"maxFailures": 2})
    for name in ["bob", "nobody"]:
        spellings = [name, name.upper(), name.replace("o", "ｏ")]
        assert [log_in(spelling, "wrong") for spelling in spellings] == ["failed", "failed", "locked"]
    assert log_in("bob") == "locked"
    assert len(directory.binds("bob")) == 2
    assert [log_in("carol", word) for word in ["wrong", PASSWORD] * 2] == ["failed", ("carol", "")] * 2
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(log_in, ["carol"] * 8)) == {("carol", "")}


def test_another_name_of_a_locked_entry_earns_no_guess_and_shows_no_lock(slapd, login):
    directory = slapd()
    log_in = login([directory.ldaps], SEARCH | {"maxFailures": 1})
    assert log_in("alice", "wrong") == log_in("alice@example.com") == "failed"
    assert len(directory.binds("Alice")) == 1


@pytest.mark.parametrize("scheme", ["ldap", "ldaps"])
def test_a_password_goes_only_to_a_trusted_server_over_tls(slapd, login, ca, tmp_path, scheme):
    strangers = [Authority(tmp_path / "other").issue(), ca.issue("other.example"), ca.issue(expired=True)]
    bad, good = [slapd(identity) for identity in [*strangers, None]], slapd()
    addresses = [getattr(server, scheme) for server in bad]
    assert login(addresses, DIRECT)("bob") == "error"
    assert login([*addresses, getattr(good, scheme)], DIRECT)("bob") == ("bob", "")
    assert [server.binds("bob") for server in bad] == [[]] * 4
    assert re.search(r'TLS established.*BIND dn="uid=bob', good.process.log(), re.DOTALL)
    assert ("STARTTLS" in good.process.log()) == (scheme == "ldap")


def test_start_tls_can_be_turned_off_and_a_client_certificate_shown(slapd, login, ca):
    assert login([slapd(None).ldap], DIRECT | {"startTLS": "false"})("bob") == ("bob", "")
    strict = [slapd(client_ca=ca).ldaps]
    assert login(strict, DIRECT)("bob") == "error"
    assert login(strict, DIRECT | {"ldap.tls.keyObjectRef": "Own"})("bob") == ("bob", "")


def test_the_next_server_takes_over_from_one_that_is_down_but_gives_no_second_opinion(slapd, login):
    first, second = slapd(), slapd()
    log_in = login([first.ldaps, second.ldap], SEARCH)
    assert (log_in("bob", "wrong"), log_in("bob")) == ("failed", ("bob", ""))
    assert second.binds("bob") == []
    first.process.stop()
    assert log_in("bob") == ("bob", "")
    second.process.stop()
    assert log_in("bob") == "error"


def test_the_directory_flow_logs_in_and_steps_up_in_chromium(slapd, authgraph, smtp, ca, browser):
    first, second = slapd(), slapd()
    first.process.stop()
    mail = smtp(Tls.STARTTLS, login=("login@example.com", "mail secret"))
    places = {"smtp.example.com": HOST, "587": mail.port}
    places |= {"ldaps://ldap1.example.com": first.ldaps, "ldaps://ldap2.example.com": second.ldaps}
    flow = authgraph.write("flow.yaml", replace_each((REPOSITORY / "flows" / "directory.yaml").read_text(), places))
    env = {"LDAP_PASSWORD": READER_PASSWORD, "SMTP_PASSWORD": "mail secret", "SSL_CERT_FILE": ca.certificate}
    url = authgraph.serve(flow, env=env).url

    browser.open(f"{url}/auth/staff")
    for name, said in [("nobody", "The user name or password is wrong."), ("expired", "must be changed"), ("alice", "signed in")]:
        browser.fill("User name", name)
        browser.fill("Password", PASSWORD)
        browser.press_enter()
        assert said in browser.text
    browser.open(f"{url}/auth/staff/stepup")
    [sent] = mail.mails
    assert sent.recipients == ["alice@example.com"]
    browser.driver.switch_to.active_element.send_keys(re.search(r"\b\d{6}\b", sent.text)[0])
    browser.press_enter()
    cookie = {"Cookie": "authgraph=" + browser.driver.get_cookie("authgraph")["value"]}
    assert Client(url, cookie).get("/verify/staff?level=auth.strong&role=audit").headers["Remote-User"] == "Alice"


@BOTH_WAYS
def test_a_failure_is_audited_with_its_user_and_cause_and_the_client_is_told_neither(tmp_path, spawn, ca, login, way):
    entry = [f"dn: uid=guessed,{PEOPLE}", "objectClass: inetOrgPerson", "uid: guessed", "cn: guessed", "sn: Example"]
    entry += [f"userPassword: {PASSWORD}", "pwdAccountLockedTime: 20200101000000Z"]
    directory = Slapd(tmp_path, spawn, ca.issue(), more=[entry])
    log_in = login([directory.ldaps], way | {"maxFailures": 2, "userIdPrefix": "staff:"})

    def audited(name, password=PASSWORD):
        def events():
            return [line for line in log_in.server.log().splitlines() if re.search(r'event="?error', line)]

        before = len(events())
        result = log_in(name, password)
        wait_for(lambda: len(events()) > before, "the audit event")
        fields = dict(re.findall(r'(user|cause)="?([^" ]+)', events()[-1]))
        return result, fields.get("user"), fields.get("cause")

    assert audited("hunter2") == ("failed", None, "unknown-user")
    told = log_in.page
    for name, password, user, cause in [
        ("ALICE", "wrong", "staff:Alice", "wrong-password"),
        ("alice", "wrong", "staff:Alice", "wrong-password"),
        ("barred", PASSWORD, "staff:barred", "disabled-in-directory"),
        ("guessed", PASSWORD, "staff:guessed", "locked-in-directory"),
    ]:
        assert audited(name, password) == ("failed", user, cause)
        assert log_in.page == told
    assert audited("alice") == ("locked", "staff:Alice", "locked")
    assert audited("expired") == ("expired", "staff:expired", "expired-password")
    assert audited("reset") == ("expired", "staff:reset", "expired-password")
    assert "hunter2" not in log_in.server.log()

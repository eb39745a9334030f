"""nevisAuth's settings and results of the `ldap` state, against OpenLDAP and Samba's Active Directory."""

import uuid

import pytest

from harness.directory_login import DirectoryLogin
from harness.samba import DOMAIN, Samba
from harness.slapd import GROUPS, GUIDS, PASSWORD, PEOPLE, PROFILES, READER, READER_PASSWORD, Slapd

SEARCH = {"userBaseDN": PEOPLE, "userFilter": "(uid=${notes:userid})"}
DIRECT = {"userDN": "uid=${notes:userid}," + PEOPLE}
NEW = 'A "nëw" one 2'
COMPLEX = "Correct hörse 1"


@pytest.fixture
def slapd(tmp_path, spawn, ca):
    return Slapd(tmp_path, spawn, ca.issue())


@pytest.fixture
def login(authgraph, ca, slapd):
    def start(properties, account=True, expiry="pwchange"):
        connection = f"{slapd.ldaps} {READER} {READER_PASSWORD}" if account else slapd.ldaps
        return DirectoryLogin(authgraph, ca, {"connection1": connection} | properties, expiry)

    return start


@pytest.fixture(params=["search", "direct", "direct without an account"])
def log_in(request, login):
    return login(SEARCH if request.param == "search" else DIRECT, account="without" not in request.param)


def test_the_account_comes_from_the_connection_string_or_the_older_properties(authgraph, ca, slapd):
    authgraph.write("reader", READER_PASSWORD + "\n")
    for server in [
        {"connection1": f"{slapd.ldaps} {READER} {READER_PASSWORD}"},
        {"connection1": f"{slapd.ldaps} {READER} file://reader"},
        {"connection1": f"{slapd.ldaps} {READER} not-this-one", "connection2": f"{slapd.ldap} {READER} file://reader"},
        {"url": slapd.ldaps, "user": READER, "password": READER_PASSWORD},
    ]:
        log_in = DirectoryLogin(authgraph, ca, server | SEARCH | {"roleBaseDN": GROUPS})
        assert log_in("alice", PASSWORD).user("role=staff") == "Alice"
        assert READER_PASSWORD not in log_in.server.log() and "not-this-one" not in log_in.server.log()


def test_an_unknown_user_and_a_wrong_password_both_give_default(log_in):
    assert {log_in(name, "wrong").page for name in ["bob", "nobody", "reset", "expired", "grace"]} == {"Wrong 1"}


@pytest.mark.parametrize("name", ["reset", "grace"])
def test_a_password_that_must_change_is_changed_under_the_directorys_policy(log_in, name):
    visitor = log_in(name, PASSWORD)
    assert (visitor.page, visitor.user()) == ("Change 6", None)
    assert visitor.change(PASSWORD, "") == "Change 6"
    assert visitor.change(PASSWORD, NEW, "another one") == visitor.change(PASSWORD, "", NEW) == "Change 5"
    assert visitor.change(PASSWORD, NEW + "\0") == "Change 4"
    if name == "reset":
        assert visitor.change(PASSWORD, "short") == "Change 4"
    assert visitor.user() is None
    assert (visitor.change(PASSWORD, NEW), visitor.user()) == ("Done", name)
    assert (log_in(name, PASSWORD).page, log_in(name, NEW).page) == ("Wrong 1", "Done")
    assert "nëw" not in log_in.server.log()


def test_a_change_needs_the_old_password_and_ends_the_other_sessions(log_in):
    visitor, other = log_in("bob", PASSWORD), log_in("bob", PASSWORD)
    for again in [NEW, "another one"]:
        assert log_in("bob", PASSWORD).change("wrong", NEW, again) == "Wrong 1"
    assert other.user() == "bob"
    assert visitor.change(PASSWORD, NEW) == "Done"
    assert (visitor.user(), other.user(), log_in("bob", NEW).user()) == ("bob", None, "bob")


def test_a_password_with_no_grace_login_left_names_nobody_and_cannot_be_changed(log_in):
    visitor = log_in("expired", PASSWORD)
    assert (visitor.page, visitor.label) == ("Change 6", "")
    assert (visitor.change(PASSWORD, NEW), visitor.user()) == ("Change 6", None)


def test_a_grace_login_passes_unless_the_flow_handles_expiry(login):
    unwired = login(SEARCH, expiry=None)
    assert (unwired("grace", PASSWORD).page, unwired("reset", PASSWORD).page) == ("Done", "Login 6")
    visitor = login(SEARCH, expiry="pwchangerequired")("GRACE", PASSWORD)
    assert (visitor.page, visitor.label) == ("Change 6", "grace")


@pytest.mark.parametrize("id_attribute", ["uid", "objectGUID"])
def test_attributes_come_from_the_entry_with_the_users_id_below_the_delegate_base(login, id_attribute):
    log_in = login(SEARCH | {"delegateBaseDN": PROFILES, "userIdAttribute": id_attribute})
    assert log_in("bob", PASSWORD).label == "robert@example.com"
    without = log_in("alice", PASSWORD)
    assert (without.page, without.label) == ("Done", "")
    assert log_in("carol", PASSWORD).page == "Login 99"


def test_a_guid_is_text_also_when_its_bytes_are_valid_utf_8(login):
    log_in = login(SEARCH | {"userIdAttribute": "objectguid", "delegateMap": "objectGUID:email"})
    for name, value in GUIDS.items():
        visitor = log_in(name, PASSWORD)
        assert visitor.user() == visitor.label == str(uuid.UUID(bytes_le=value))


def test_active_directory(tmp_path_factory, spawn, authgraph, ca):
    samba = Samba(tmp_path_factory.mktemp("samba"), spawn, ca.issue())
    samba.tool("domain", "passwordsettings", "set", "--min-pwd-age=0")
    samba.tool("user", "create", "reader", "The reader 1", "--given-name=Service", "--surname=Account")
    samba.tool("user", "create", "alice", COMPLEX, "--mail-address=alice@example.com")
    samba.tool("group", "add", "staff")
    samba.tool("group", "addmembers", "staff", "alice")
    for name in ["newcomer", "disabled"]:
        samba.tool("user", "create", name, COMPLEX, "--must-change-at-next-login")
    samba.tool("user", "disable", "disabled")
    generated = {
        "connection1": f"{samba.ldaps} CN=Service Account,CN=Users,{DOMAIN} The reader 1",
        "dirStyle": "AD",
        "loginidField": "sAMAccountName",
        "userBaseDN": DOMAIN,
        "roleBaseDN": DOMAIN,
    }
    assert DirectoryLogin(authgraph, ca, generated)("ALICE", COMPLEX).user() == "alice"

    log_in = DirectoryLogin(authgraph, ca, generated | {"userIdAttribute": "objectGUID", "delegateBaseDN": DOMAIN})
    for name, password in [("alice", "wrong"), ("newcomer", "wrong"), ("nobody", COMPLEX), ("disabled", COMPLEX)]:
        assert log_in(name, password).page == "Wrong 1", name
    alice = log_in("alice", COMPLEX)
    assert (alice.user("role=staff"), alice.label) == (samba.guid("alice"), "alice@example.com")

    # The step-up has only the session to know the name from.
    assert alice.user("level=auth.fresh") is None
    assert (alice.change(COMPLEX, ""), alice.user("level=auth.fresh")) == ("Done", samba.guid("alice"))

    newcomer = log_in("newcomer", COMPLEX)
    assert (newcomer.page, newcomer.label, newcomer.user()) == ("Change 6", samba.guid("newcomer"), None)
    for name, visitor in [("alice", alice), ("newcomer", newcomer)]:
        assert visitor.change(COMPLEX, "simple") == visitor.change(COMPLEX, COMPLEX) == "Change 4"
        assert (visitor.change(COMPLEX, NEW), visitor.user()) == ("Done", samba.guid(name))
        assert (log_in(name, COMPLEX).page, log_in(name, NEW).page) == ("Wrong 1", "Done")

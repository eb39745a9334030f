"""What each release stored opens, whole, on each store. tests/released/write.py wrote the data, and says what it is."""

import json
import shutil
import subprocess
import urllib.parse

import jwt
import pytest

from harness.authgraph import REPOSITORY
from harness.dumps import kind_of, restore
from harness.process import tool, wait_for
from harness.released import PASSWORD, Site

RELEASES = sorted(flows.parent for flows in REPOSITORY.glob("tests/released/*/flows"))


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def data(request):
    return request.param / "data"


@pytest.fixture
def old(data, store):
    """The cookies, codes and answers that the release handed out."""
    return json.loads((data / kind_of(store) / "handed-out.json").read_text(encoding="utf-8"))


@pytest.fixture
def upgraded(data, store, authgraph):
    """This build, on the release's flow and store."""
    shutil.copytree(data / "site", authgraph.folder, dirs_exist_ok=True)
    restore(store, authgraph.folder, data / kind_of(store))
    return Site(authgraph, store)


def app_code(address):
    [secret] = urllib.parse.parse_qs(urllib.parse.urlsplit(address).query)["secret"]
    return subprocess.check_output([tool("oathtool"), "--totp", "--base32", secret], text=True).strip()


def at_second_factor(site, name):
    visitor = site.visit("office")
    assert visitor.post(username=name, password=PASSWORD) == "Totp"
    return visitor


def claims(token, jwks, **options):
    """Those that are the same in every token of a login."""
    key = jwt.PyJWKSet.from_dict(jwks)[jwt.get_unverified_header(token)["kid"]]
    found = jwt.decode(token, key.key, ["RS256"], options, audience="ledger")
    return {name: value for name, value in found.items() if name not in {"iat", "exp", "jti"}}


def includes(new, old):
    """Whether `new` has all of the JSON `old`. A later version may add members."""
    if isinstance(old, dict):
        return all(name in new and includes(new[name], value) for name, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(includes, new, old))
    return new == old


def test_a_login_keeps_its_level_roles_and_variables_and_can_be_revoked(upgraded, old):
    alice = upgraded.visit("office", old["cookies"]["login"])
    told = [alice.verify().headers[f"Remote-{name}"] for name in ["User", "Level", "Roles"]]
    assert told == ["alice", "auth.strong", "audit,staff"]
    assert alice.get("/auth/office/stepup").json()["gui"]["label"] == "Zürich 7"
    assert alice.verify().status == 200
    upgraded.user("revoke", "alice")
    wait_for(lambda: alice.verify().status == 401, "the login to end")


def test_the_keys_and_a_logins_claims_stay_the_same(upgraded, old):
    alice = upgraded.visit("office", old["cookies"]["login"])
    jwks = alice.get("/oauth2/jwks").json()
    assert includes(jwks, old["jwks"]), jwks
    before, now = claims(old["token"], jwks, verify_exp=False), claims(alice.token(), old["jwks"])
    assert before["desk"] == "Zürich 7"
    assert includes(now, before), now


def test_unfinished_flows_go_on(upgraded, old):
    zoe = upgraded.visit("office", old["cookies"]["unfinished"])
    assert zoe.verify().status == 401
    assert zoe.post(code=app_code(old["apps"]["zoë"])) == "AUTH_DONE"
    assert includes(claims(zoe.token(), old["jwks"]), {"sub": "4711", "desk": "Bern 2"})

    # Only the place in the cookie leads to a second factor.
    sealed = upgraded.visit("kiosk", old["cookies"]["sealed"])
    assert sealed.post(username="alice", password=PASSWORD) == "Totp"


def test_passwords_and_apps_log_in_with_the_users_roles_and_contacts(upgraded, old):
    for name in ["unencrypted", "guessed", "ZOË"]:
        assert upgraded.visit("portal").post(username=name, password=PASSWORD) == "AUTH_DONE", name
    alice = at_second_factor(upgraded, "alice")
    assert alice.post(code=app_code(old["apps"]["alice"])) == "AUTH_DONE"
    expected = {"roles": ["audit", "staff"], "email": "alice@example.com", "mobile": "+447700900001"}
    assert includes(claims(alice.token(), old["jwks"]), expected)


def test_only_the_unspent_recovery_code_logs_in(upgraded, old):
    spent, unspent = old["recoveryCodes"]
    alice = at_second_factor(upgraded, "alice")
    assert alice.post(recover="") == "RecoveryCode"
    assert alice.post(recoveryCode=spent) == "RecoveryCode 1"
    assert alice.post(recoveryCode=unspent) == "AUTH_DONE"


def test_a_blocked_user_stays_out_until_unblocked(upgraded):
    assert upgraded.visit("portal").post(username="blocked", password=PASSWORD) == "Password 1"
    upgraded.user("unblock", "blocked")
    assert upgraded.visit("portal").post(username="blocked", password=PASSWORD) == "AUTH_DONE"


def test_a_temporary_password_must_be_changed_and_not_to_an_earlier_one(upgraded):
    visitor = upgraded.visit("portal")

    def change(new):
        return visitor.post(oldPassword=PASSWORD, newPassword=new, repeatedPassword=new)

    assert visitor.post(username="temporary", password=PASSWORD) == "PasswordChange 6"
    assert change("an earlier password") == "PasswordChange 4"
    assert change("a later password") == "AUTH_DONE"


def test_failures_still_count_so_that_one_more_locks(upgraded, old):
    visitor = upgraded.visit("portal")
    visitor.post(username="guessed", password="wrong")
    assert visitor.post(username="guessed", password=PASSWORD) == "Password 8"

    visitor = at_second_factor(upgraded, "guessed-code")
    visitor.post(code="000000")
    assert visitor.post(code=app_code(old["apps"]["guessed-code"])) == "Totp 8"


def test_a_finished_operation_keeps_its_data_and_history(upgraded, old):
    detail = upgraded.manage("/operation/detail", operationId=old["operation"]["operationId"])
    # This member is not stored: it says whether `timestampExpires` has passed by now.
    del old["operation"]["expired"]
    assert includes(detail, old["operation"]), detail

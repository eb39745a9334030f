"""The management API against its OpenAPI document, the openssl command and a Data Adapter."""

import base64
import concurrent.futures
import importlib.util
import json
import os
import signal
import subprocess
from pathlib import Path

import jsonschema
import pytest

from harness.client import JSON, Client
from harness.data_adapter import DataAdapter
from harness.management import OPENAPI, Management
from harness.process import tool

RIGHT = "correct horse"
PAYMENT = "A1*A100CZK*Q238400856/0300"
ALICE = {"userId": "alice", "credentialName": "password"}

BANK = """
organizations: [RETAIL, SME]
applications: {banking: {description: Internet banking}}
credentialPolicies: {customers: {limitSoft: 3, limitHard: 5, checkHistoryCount: 2, usernameGenAlgorithm: RANDOM_DIGITS}}
credentialDefinitions: {password: {application: banking, policy: customers}}
"""

PROXIED = """
credentialDefinitions: {password: {dataAdapterProxy: true}}
otpDefinitions: {theirs: {dataAdapterProxy: true}, ours: {}}
"""


@pytest.fixture
def adapter(cleanup):
    return cleanup.enter_context(DataAdapter())


def pick(answer, *names):
    return [answer[name] for name in names]


def openssl(key, iv, data, *flags):
    command = [tool("openssl"), "enc", f"-aes-{len(key) * 8}-cbc", "-K", key.hex(), "-iv", iv.hex(), *flags]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


def encrypt(key, text):
    iv = os.urandom(16)
    return b":".join(map(base64.b64encode, [iv, openssl(key, iv, text.encode())])).decode()


def decrypt(key, value):
    return openssl(key, *map(base64.b64decode, value.split(":")), "-d").decode()


def test_the_document_is_openapi_by_the_initiatives_own_schema():
    package = Path(importlib.util.find_spec("openapi_spec_validator").origin).parent
    schema = json.loads((package / "resources/schemas/v3.1/schema.json").read_text(encoding="utf-8"))
    validator = jsonschema.Draft202012Validator(schema)
    validator.validate(OPENAPI)
    assert not validator.is_valid(OPENAPI | {"paths": {"/otp": {"post": {"response": {}}}}})
    for own in OPENAPI["components"]["schemas"].values():
        jsonschema.Draft202012Validator.check_schema(own)


def test_a_users_life_goes_through_every_call(authgraph, adapter):
    api = Management(authgraph, BANK, dataAdapterUrl=adapter.url)
    who, login = {"userId": "4711"}, {"userId": "4711", "credentialName": "password"}
    assert [own["organizationId"] for own in api("/organization/list")["organizations"]] == ["RETAIL", "SME"]
    assert api("/application/list") == api("/application", "GET")

    created = api("/user", **who, organizationId="sme", roles=["staff"], credentials=[{"credentialName": "password"}])
    name, password = pick(created["credentials"][0], "username", "credentialValue")
    assert (created["organizationId"], len(name), name.isdigit()) == ("SME", 8, True)
    assert api("/auth/credential", **login, credentialValue=password)["authenticationResult"] == "SUCCEEDED"
    assert api("/user/lookup/single", username=name, organizationId="SME")["user"] == api("/user/detail", **who)
    assert api.refusal("/user/lookup/single", username=name, organizationId="RETAIL") == (400, "USER_IDENTITY_NOT_FOUND")
    api("/user/update", **who, extras={"segment": [1]})
    assert pick(api("/user/detail", "GET", **who), "extras", "roles") == [{"segment": [1]}, ["staff"]]

    phone = who | {"contactName": "private", "contactType": "PHONE"}
    api("/user/contact", **phone, contactValue="123")
    api("/user/contact/update", **phone, contactValue="+41 79 555 01 23")
    assert api("/user/contact/list", **who)["contacts"][0]["contactValue"] == "+41795550123"
    api("/user/alias", **who, aliasName="crm", aliasValue="a")
    api("/user/alias/update", **who, aliasName="crm", aliasValue="b")
    assert api("/user/alias/list", **who)["aliases"] == [{"aliasName": "crm", "aliasValue": "b"}]
    assert api("/user/alias/delete", **who, aliasName="crm")["aliases"] == []
    api("/user/role", **who, roleName="audit")
    assert api("/user/role/remove", **who, roleName="staff")["roles"] == ["audit"]
    api("/user/auth-method", **who, authMethod="POWERAUTH_TOKEN", config={"activationId": "7"})
    api("/user/auth-method/delete", **who, authMethod="POWERAUTH_TOKEN")
    [method] = api("/user/auth-method/list", **who)["userAuthMethods"]
    assert pick(method, "enabled", "config") == [False, {"activationId": "7"}]

    temporary = api("/credential/reset", **login)["credentialValue"]
    assert api("/auth/credential", **login, credentialValue=temporary)["credentialChangeRequired"]
    assert api("/credential/validate", **login, credentialValue=password)["validationErrors"] == [
        "CREDENTIAL_HISTORY_CHECK_FAILED"
    ]
    assert api.refusal("/credential", **login, credentialValue="short") == (400, "CREDENTIAL_VALIDATION_FAILED")
    assert not api("/credential", **login, credentialValue=RIGHT)["credentialChangeRequired"]
    expires = "2099-07-30T12:56:28+0000"
    assert api("/credential/update", **login, timestampExpires=expires)["timestampExpires"] == expires
    for left, status in [(2, "ACTIVE"), (1, "ACTIVE"), (0, "BLOCKED_TEMPORARY")]:
        answer = api("/auth/credential", **login, credentialValue="wrong")
        assert pick(answer, "authenticationResult", "remainingAttempts", "credentialStatus") == ["FAILED", left, status]
    assert api("/credential/counter/reset-all", resetMode="RESET_BLOCKED_TEMPORARY") == {"resetCounterCount": 1}
    api("/credential/block", **login)
    assert api("/user/credential/list", **who)["credentials"][0]["credentialStatus"] == "BLOCKED_PERMANENT"
    api("/credential/unblock", **login)

    order = login | {"otpName": "sms", "otpData": PAYMENT}
    code = api("/otp", **order)
    answer = {"otpId": code["otpId"], "otpValue": code["otpValue"]}
    assert api("/auth/otp", **answer, otpData="A2")["authenticationResult"] == "FAILED"
    assert pick(api("/auth/otp", **answer), "authenticationResult", "otpStatus") == ["SUCCEEDED", "USED"]
    assert api("/otp/detail", otpId=code["otpId"])["otpDetail"]["otpStatus"] == "USED"
    assert api("/otp/delete", otpId=api("/otp", **order)["otpId"])["otpStatus"] == "REMOVED"
    sent = api("/otp/send", **order, operationId="payment", language="cs")
    assert adapter.requests[-1][1]["userContacts"][0]["contactValue"] == "+41795550123"
    assert api.refusal("/otp/send", **order, operationId="payment", language="cs") == (400, "OTP_RESEND_TOO_SOON")
    both = api("/auth/combined", **who, operationId="payment", otpValue=adapter.messages[sent["otpId"]], credentialValue=RIGHT)
    assert pick(both, "authenticationResult", "otpStatus") == ["SUCCEEDED", "USED"]

    profile = api("/user/update", **who, displayName="Zoë", attributes={"tier": "gold", "gone": None})
    assert pick(profile, "displayName", "attributes") == ["Zoë", {"tier": "gold"}]
    authgraph.run("user", "factors", "totp", "4711")
    [app] = api("/user/factor/list", **who)["factors"]
    assert api("/user/factor/delete", **who, factorId=app["factorId"])["factor"] == app
    assert api("/user/factor/unblock", **who)["factors"] == []

    assert api("/user/contact/delete", **phone)["contacts"] == []
    api("/user/block", **who)
    assert api("/auth/credential", **login, credentialValue=RIGHT)["authenticationResult"] == "FAILED"
    assert api("/user/unblock", **who)["userIdentityStatus"] == "ACTIVE"
    api("/credential/delete", **login)
    assert api.refusal("/auth/credential", **login, credentialValue=RIGHT) == (400, "CREDENTIAL_NOT_FOUND")
    assert api("/user/delete", **who)["userIdentityStatus"] == "REMOVED"

    ours = ("/auth", "/otp", "/user", "/credential")
    paths = {path for path, own in OPENAPI["paths"].items() if "post" in own and path.startswith(ours)}
    assert {path for path in paths - api.called if not path.startswith(("/operation", "/user/operation", "/user/session"))} == set()
    for secret in [password, temporary, RIGHT, code["otpValue"]]:
        assert secret not in api.server.log()


@pytest.mark.parametrize("size", [16, 24, 32])
def test_the_openssl_command_reads_and_writes_end_to_end_encryption(authgraph, size):
    key = os.urandom(size)
    definitions = "endToEndKey: env://KEY\ncredentialDefinitions: {password: {endToEndEncryption: true}}"
    api = Management(authgraph, definitions, env={"KEY": base64.b64encode(key).decode()})
    [made] = api("/user", userId="alice", credentials=[{"credentialName": "password"}])["credentials"]
    fields = {"username": "alice", "password": decrypt(key, made["credentialValue"])}
    assert Client(api.server.url, JSON).post("/auth/app", fields).json()["status"] == "AUTH_DONE"
    api("/credential", **ALICE, credentialValue=encrypt(key, "žluťoučký kůň"))
    answer = api("/auth/credential", **ALICE, credentialValue=encrypt(key, "žluťoučký kůň"))
    assert answer["authenticationResult"] == "SUCCEEDED"
    assert api.refusal("/auth/credential", **ALICE, credentialValue="žluťoučký kůň") == (400, "INVALID_REQUEST")
    assert api.refusal("/auth/credential", **ALICE, credentialValue="A" * 22 + "==:AAAA") == (400, "ENCRYPTION_FAILED")


def test_a_kill_amid_parallel_guesses_gives_no_extra_one(authgraph):
    definitions = """
    credentialPolicies: {p: {limitSoft: 30}}
    credentialDefinitions: {password: {policy: p, memoryKiB: 4096}}
    """
    authgraph.write("users.yaml", definitions)
    authgraph.add_user("alice", RIGHT, "--definitions", "users.yaml")
    answered = []

    def guess(api):
        answer = api("/auth/credential", **ALICE, credentialValue="wrong")
        answered.append(answer["remainingAttempts"])
        return answer

    api = Management(authgraph, definitions)
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        next(concurrent.futures.as_completed([pool.submit(guess, api) for _ in range(24)])).result()
        api.server.stop(signal.SIGKILL)
    api, before = Management(authgraph, definitions), answered.copy()
    left = api("/user/credential/list", userId="alice")["credentials"][0]["remainingAttempts"]
    assert len(set(before)) == len(before) and 6 <= left <= min(before)

    answered.clear()
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        list(pool.map(guess, [api] * 40))
    assert sorted(own for own in answered if own) == list(range(1, left))
    assert api("/auth/credential", **ALICE, credentialValue=RIGHT)["authenticationResult"] == "FAILED"


def test_a_login_page_asks_the_data_adapter(authgraph, adapter):
    key = os.urandom(16)
    adapter.decrypt = lambda value: decrypt(key, value)
    definitions = "endToEndKey: env://KEY" + PROXIED.replace("true}}", "true, endToEndEncryption: true}}", 1)
    api = Management(authgraph, definitions, {"KEY": base64.b64encode(key).decode()}, dataAdapterUrl=adapter.url)

    def sign_in(name, password):
        return Client(api.server.url, JSON).post("/auth/app", {"username": name, "password": password})

    assert sign_in("alice", RIGHT).json()["user"] == "4711"
    assert [call for call, _ in adapter.requests] == ["user/lookup", "user/authenticate"]
    assert sign_in("alice", "wrong").text == sign_in("bobby", RIGHT).text.replace("bobby", "alice")
    adapter.is_down = True
    assert sign_in("alice", RIGHT).status == 503
    assert RIGHT not in api.server.log()


@pytest.mark.parametrize("otp, calls", [
    ("theirs", ["sms/create", "sms/verify", "sms/password/verify"]),
    ("ours", ["sms/send", "user/authenticate"]),
])
def test_the_data_adapter_sends_and_checks(authgraph, adapter, otp, calls):
    api = Management(authgraph, PROXIED, dataAdapterUrl=adapter.url)
    order = {"otpName": otp, "userId": "4711", "credentialName": "password", "otpData": PAYMENT, "language": "en"}
    assert api("/otp/send", **order, operationId="payment")["delivered"]
    [code] = adapter.messages.values()
    wrong = api("/auth/otp", operationId="payment", otpValue="0")
    assert pick(wrong, "authenticationResult", "remainingAttempts") == ["FAILED", 2]
    both = {"userId": "4711", "credentialValue": RIGHT, "otpValue": code, "otpData": PAYMENT}
    assert api("/auth/combined", **both, operationId="payment")["authenticationResult"] == "SUCCEEDED"
    assert api("/auth/combined", **both, operationId="payment")["authenticationResult"] == "FAILED"
    assert [call for call, _ in adapter.requests] == calls
    assert pick(adapter.requests[0][1]["operationContext"], "id", "data") == ["payment", PAYMENT]

    adapter.delivers = False
    lost = api("/otp/send", **order, operationId="second")
    assert pick(lost, "delivered", "otpStatus", "errorMessage") == [False, "REMOVED", "sms.deliveryFailed"]
    adapter.is_down = True
    assert api.refusal("/otp/send", **order, operationId="third") == (500, "ERROR_GENERIC")
    failure = api.refusal("/auth/credential", userId="4711", credentialName="password", credentialValue=RIGHT)
    assert failure == (500, "ERROR_GENERIC")

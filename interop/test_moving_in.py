"""Logins with credentials that Keycloak 26.7.3 has made, and the notices of the management API.

The values below are what its export held after a user had enrolled each credential on its pages.
"""

import base64
import json
import subprocess
from typing import Any

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec
from selenium.webdriver.common.virtual_authenticator import Credential

from harness.authgraph import Authgraph
from harness.client import JSON, Client
from harness.process import HOST, free_port, tool, wait_for
from harness.smtp import Tls

USER_ID = "a964d070-c5f7-490c-b32b-290dd96e1072"
PASSWORD = "correct horse"
OTP_KEY = "3cJ6buHfD6zrO3VHIVyE"
RECOVERY_CODES = {
    "ESFE7Q85B3FI": "TAZo9CoPOaSnhTv4dxDDj20I//rw+9rPgh6zLLCHLQ7Es/kYn95u1qSXds+UuHlle/x6nf0elfngCuPS23DjnQ==",
    "H93ML2ZRPYXM": "rmuI9tQscDkRhx9UTS7OKNaI+KhwLBPx3znDNAwL0C53zCl0t02+unhsEtypoAws8dbvIp24jIUqXoqwGlfWQw==",
}
PASSKEY_ID = "TT91adYKG54w+bVPy85njO8hdm6pGV4LrI0mnvtEepc="
PASSKEY_PUBLIC = (
    "pQECAyYgASFYIGUZJQjtFXHNCtK72poce3ga21odhKL_d1bcWCla_f4sIlggWZVhBmQM5zcwXl38k2Wfx0UgZmV97QYMQYFJyS21hWQ"
)
PASSKEY_PRIVATE = 24714544483375405796495984875257319443463354070566809789446715658509525515056

FLOW = """
    domains: {app: {entry: ForApp}, code: {entry: ForCode}, passkey: {entry: Passkey}}
    states:
      ForApp: {class: password, results: {ok: App}}
      ForCode: {class: password, results: {ok: Code}}
      App: {class: totp, results: {ok: Done}}
      Code: {class: recovery-code, results: {ok: Done}}
      Passkey: {class: passkey, properties: {origin: "http://localhost:%d"}, results: {ok: Done}}
      Done: {class: done}
"""


def credential(kind: str, secret: Any, settings: Any) -> dict[str, str]:
    return {"type": kind, "secretData": json.dumps(secret), "credentialData": json.dumps(settings)}


def realm() -> str:
    argon2 = {"hashLength": ["32"], "memory": ["7168"], "type": ["id"], "version": ["1.3"], "parallelism": ["1"]}
    codes = [{"number": number, "encodedHashedValue": own} for number, own in enumerate(RECOVERY_CODES.values(), 1)]
    credentials = [
        credential(
            "password",
            {"value": "0dlsD25q5noDrLfK7oBIOy15JCjzZzcD26En3GwZ29A=", "salt": "1PfeEpD8Ef1IQ9tAnM6cvw=="},
            {"hashIterations": 5, "algorithm": "argon2", "additionalParameters": argon2},
        ),
        credential(
            "otp", {"value": OTP_KEY}, {"subType": "totp", "digits": 8, "period": 60, "algorithm": "HmacSHA256"}
        ),
        credential("recovery-authn-codes", {"codes": codes}, {"algorithm": "SHA-512"}),
        credential(
            "webauthn-passwordless",
            {},
            {"credentialId": PASSKEY_ID, "counter": 1, "credentialPublicKey": PASSKEY_PUBLIC},
        ),
    ]
    alice = {
        "id": USER_ID,
        "username": "alice",
        "enabled": True,
        "email": "alice@example.com",
        "credentials": credentials,
    }
    return json.dumps(
        {"realm": "bank", "webAuthnPolicyPasswordlessUserVerificationRequirement": "required", "users": [alice]}
    )


def import_realm(authgraph: Authgraph, *flags: str) -> None:
    assert authgraph.run("user", "import", "-", "--rp-id", "localhost", *flags, stdin=realm()).stderr == ""


def signs_in(url: str, domain: str, **fields: str) -> bool:
    client = Client(url, JSON)
    client.post(f"/auth/{domain}", {"username": "alice", "password": PASSWORD})
    return bool(client.post(f"/auth/{domain}", fields).json()["status"] == "AUTH_DONE")


@pytest.mark.parametrize("moved_on_as", ["csv", "jsonl"])
def test_each_credential_logs_in_also_after_another_move(authgraph, browser, moved_on_as):
    first = ("--store", "sqlite:first.db")
    import_realm(authgraph, *first)
    authgraph.run("user", "import", "-", stdin=authgraph.run("user", "export", "--format", moved_on_as, *first).stdout)
    port = free_port()
    url = authgraph.serve(authgraph.write("flow.yaml", FLOW % port), port=port).url

    command = [tool("oathtool"), "--totp=sha256", "--digits=8", "--time-step-size=60", OTP_KEY.encode().hex()]
    code = subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    assert [signs_in(url, "app", code=typed) for typed in (code[2:], code)] == [False, True]
    typed = ["ESFE7Q85B3F1", "esfe-7q85-b3fi", "ESFE7Q85B3FI", "H93M-L2ZR-PYXM"]
    assert [signs_in(url, "code", recoveryCode=own) for own in typed] == [False, True, False, True]

    key = ec.derive_private_key(PASSKEY_PRIVATE, ec.SECP256R1())
    der = key.private_bytes(serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    browser.plug_in_authenticator()
    browser.driver.add_credential(
        Credential.create_resident_credential(base64.b64decode(PASSKEY_ID), "localhost", USER_ID.encode(), der, 1)
    )
    browser.open(f"http://localhost:{port}/auth/passkey")
    browser.press("Use my passkey")
    assert "You are signed in\nalice" in browser.text


def test_a_passkey_cannot_be_imported_for_a_second_user(authgraph):
    import_realm(authgraph)
    factors = json.loads(authgraph.run("user", "export", "--format", "jsonl").stdout)["factors"]
    refusal = authgraph.run("user", "import", "-", stdin=json.dumps({"name": "eve", "factors": factors}), status=1)
    assert "a passkey is another user's" in refusal.stderr


def test_the_api_tells_the_old_address_of_each_change(authgraph, smtp):
    server, port, token = smtp(Tls.NONE), free_port(), "a token for the interop suite"
    import_realm(authgraph)
    mail = {
        "recipient": "${sess:email}",
        "sender": "login@example.com",
        "mail.smtp.host": HOST,
        "mail.smtp.port": server.port,
    }
    states = {
        "Password": {"class": "password", "results": {"ok": "Tan"}},
        "Tan": {"class": "tan", "properties": mail, "results": {"ok": "Done"}},
        "Done": {"class": "done"},
    }
    flow = authgraph.write("flow.yaml", json.dumps({"states": states}))
    process = authgraph.serve(flow, "--admin-listen", f"{HOST}:{port}", env={"AUTHGRAPH_ADMIN_TOKEN": token})
    wait_for(lambda: "listening on" in process.log(), "both listeners")
    admin = Client(f"http://{HOST}:{port}", {"Authorization": f"Bearer {token}"})

    def call(path: str, **members: Any) -> Any:
        answer = admin.post_json(path, {"requestObject": {"userId": "alice"} | members})
        assert answer.status == 200, answer.text
        return answer.json()["responseObject"]

    call("/user/update", displayName="Alice")
    call("/user/factor/delete", factorId=call("/user/factor/list")["factors"][-1]["factorId"])
    contacts = [
        {"contactName": "email", "contactType": "EMAIL", "contactValue": "eve@example.com"},
        {"contactName": "mobile", "contactType": "PHONE", "contactValue": "+41795550123"},
    ]
    call(
        "/user/update",
        contacts=contacts,
        credentials=[{"credentialName": "password", "credentialValue": "battery staple"}],
    )
    wait_for(lambda: len(server.mails) == 4, "four notices")
    assert {own.recipients[0] for own in server.mails} == {"alice@example.com"}
    subjects = " ".join(own.message["Subject"] for own in server.mails)
    assert all(word in subjects for word in ["password", "address", "number", "removed"]), subjects

"""Writes the folder of a release: interop/python tests/released/write.py COMMIT BINARY

BINARY is a build of COMMIT. The folder gets that commit's flows and example, and under `data/` what the binary
stored on each kind of store. Every password and key there is made for these tests alone. Never edit such a folder.

The data lasts ten years, the longest that a flow can keep a session or a finished operation. What cannot last is
left out: an OAuth refresh token has at most 366 days, and an open operation one.

interop/test_released.py and tests/binary/released.rs expect the same users and cookies in every folder.
"""

import base64
import contextlib
import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from harness.authgraph import REPOSITORY, Authgraph
from harness.databases import Postgres, Redis
from harness.dumps import dump, kind_of
from harness.pki import Authority
from harness.process import Process
from harness.released import PASSWORD, Site

TEN_YEARS = 10 * 366 * 86_400

FLOW = """\
sessions: {inactivityTimeout: TEN_YEARS, maxLifetime: TEN_YEARS, initialInactivityTimeout: TEN_YEARS}
domains:
  portal: {entry: Password}
  office: {entries: {authenticate: First, stepup: Desk}}
  kiosk: {entry: Choose}
  bank: {entry: Operation}
states:
  Password:
    class: password
    properties: {definitions: users.yaml}
    results: {ok: Done, changeRequired: Change}
  Change: {class: password-change, properties: {definitions: users.yaml}, results: {ok: Done}}
  First: {class: password, properties: {definitions: users.yaml}, results: {ok: Remember}}
  Remember: {class: set, properties: {"sess:desk": "${inargs:desk}"}, results: {ok: Totp}}
  Totp:
    class: totp
    authLevel: auth.strong
    properties: {definitions: users.yaml, blockAfter: 3}
    results: {ok: Token, recover: Recovery}
  Recovery: {class: recovery-code, authLevel: auth.strong, properties: {definitions: users.yaml}, results: {ok: Token}}
  Token:
    class: jwt
    properties:
      out.audience: ledger
      out.custom.email: ${sess:email}
      out.custom.mobile: ${sess:mobile}
      out.custom.desk: ${sess:desk}
    results: {ok: Done}
  Desk:
    class: generic
    results: {leave: Failed}
    response:
      value: AUTH_CONTINUE
      gui: {name: Desk, label: "${sess:desk}", elements: [{name: leave, type: submit}]}
  Choose:
    class: dispatch
    properties: {"condition:staff": "${inargs:staff}"}
    results: {staff: First, default: Password}
  Operation:
    class: webflow-operation
    properties: {definitions: users.yaml, stepDefinitions: steps.yaml, retention: TEN_YEARS}
    results: {DONE: Done, FAILED: Failed}
  Done: {class: done}
  Failed: {class: error}
"""

DEFINITIONS = """\
recordKeys: {test: "file://record.key"}
credentialPolicies:
  lasting: {limitSoft: 3, blockDuration: 0, checkHistoryCount: 2}
credentialDefinitions:
  password: {policy: lasting, encryption: true}
"""

STEPS = """\
authorize_payment:
  CREATE: USERNAME_PASSWORD_AUTH
  USERNAME_PASSWORD_AUTH: {CONFIRMED: DONE, AUTH_FAILED: USERNAME_PASSWORD_AUTH}
"""


def main(commit: str, binary: str) -> None:
    os.environ["AUTHGRAPH_BIN"] = str(Path(binary).resolve())
    release = Path(__file__).resolve().parent / commit
    archive = subprocess.check_output(["git", "archive", commit, "flows", "examples/custom-state"], cwd=REPOSITORY)
    release.mkdir()
    subprocess.run(["tar", "--extract", "--directory", release], input=archive, check=True)

    site = release / "data/site"
    site.mkdir(parents=True)
    key = base64.b64encode(secrets.token_bytes(32)).decode() + "\n"
    for name, text in {"flow.yaml": FLOW, "users.yaml": DEFINITIONS, "steps.yaml": STEPS, "record.key": key}.items():
        (site / name).write_text(text.replace("TEN_YEARS", str(TEN_YEARS)), encoding="utf-8")

    with contextlib.ExitStack() as stack:

        def new_folder() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory()))

        def spawn(command: list[str], port: int, env: dict[str, str]) -> Process:
            return stack.enter_context(Process(command, port, folder, env))

        ca = Authority(new_folder())
        postgres, redis = stack.enter_context(Postgres(ca)), stack.enter_context(Redis(new_folder(), ca))
        alone, beside_redis = (postgres.url(postgres.create_database()) for _ in range(2))
        for store in ["sqlite:authgraph.db", alone, f"{beside_redis},{redis.url}"]:
            folder, to = new_folder(), release / "data" / kind_of(store)
            shutil.copytree(site, folder, dirs_exist_ok=True)
            running = Site(Authgraph(folder, spawn), store)
            handed_out = add_users(running)
            handed_out |= log_in(running, handed_out["recoveryCodes"][0]) | pay(running)
            running.server.stop()
            to.mkdir()
            dump(store, folder, to)
            text = json.dumps(handed_out, indent=2, ensure_ascii=False) + "\n"
            (to / "handed-out.json").write_text(text, encoding="utf-8")


def add_users(site: Site) -> dict[str, Any]:
    contacts = ["--email", "alice@example.com", "--mobile", "+447700900001"]
    site.user("add", "alice", "--password-stdin", *contacts, "--role", "audit,staff", stdin=PASSWORD)
    for name in ["blocked", "guessed", "guessed-code"]:
        site.user("add", name, "--password-stdin", stdin=PASSWORD)
    site.user("block", "blocked")
    site.user("add", "temporary", "--password-stdin", stdin="an earlier password")
    site.user("passwd", "temporary", "--password-stdin", "--temporary", stdin=PASSWORD)
    # A policy gives a temporary password a year at most.
    expires = (datetime.now(UTC) + timedelta(seconds=TEN_YEARS)).isoformat(timespec="seconds")
    site.manage("/credential/update", userId="temporary", credentialName="password", timestampExpires=expires)
    site.user("add", "zoë", "--id", "4711", "--password-stdin", stdin=PASSWORD)
    apps = {name: site.user("factors", "totp", name).strip() for name in ["alice", "guessed-code"]}
    # Without the definitions, these two are stored unencrypted.
    site.run("user", "add", "unencrypted", "--password-stdin", stdin=PASSWORD)
    apps["zoë"] = site.run("user", "factors", "totp", "zoë").strip()
    return {"apps": apps, "recoveryCodes": site.user("factors", "recovery-codes", "alice", "--count", "2").split()}


def log_in(site: Site, recovery_code: str) -> dict[str, Any]:
    alice = site.visit("office")
    assert alice.post(username="alice", password=PASSWORD, desk="Zürich 7") == "Totp"
    assert alice.post(recover="") == "RecoveryCode"
    assert alice.post(recoveryCode=recovery_code) == "AUTH_DONE"

    unfinished = site.visit("office")
    assert unfinished.post(username="zoë", password=PASSWORD, desk="Bern 2") == "Totp"

    # This cookie has no session. It holds the place after the dispatcher, sealed with a key in the store.
    sealed = site.visit("kiosk")
    sealed.get("/auth/kiosk?staff=true")

    # Each stays one short of its limit.
    guesser = site.visit("office")
    assert guesser.post(username="guessed-code", password=PASSWORD) == "Totp"
    for _ in range(2):
        assert site.visit("portal").post(username="guessed", password="wrong") == "Password 1"
        assert guesser.post(code="000000") == "Totp 1"

    site.run("key", "rotate", "--algorithm", "ES256", "--delay", str(TEN_YEARS))
    return {
        "cookies": {"login": alice.cookie, "unfinished": unfinished.cookie, "sealed": sealed.cookie},
        "token": alice.token(),
        "jwks": alice.get("/oauth2/jwks").json(),
    }


def pay(site: Site) -> dict[str, Any]:
    data = "A1*A48.50EUR*IDE89370400440532013000***NOrder 1042"
    operation = site.manage("/operation", operationName="authorize_payment", operationData=data)["operationId"]
    step = {"operationId": operation, "userId": "alice", "authMethod": "USERNAME_PASSWORD_AUTH"}
    site.manage("/operation/update", **step, authStepResult="AUTH_FAILED")
    assert site.manage("/operation/update", **step, authStepResult="CONFIRMED")["result"] == "DONE"
    return {"operation": site.manage("/operation/detail", operationId=operation)}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])

"""Users with hashes from argon2-cffi and bcrypt, their encryption, and a forced change in Chromium."""

import base64
import contextlib
import csv
import io
import json
import os
import pty
import re
import sqlite3
import subprocess
import unicodedata

import argon2
import bcrypt
import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from harness.authgraph import REPOSITORY
from harness.client import JSON, Client
from harness.management import Management
from harness.process import PATIENCE, environment

PASSWORD = "žluťoučký kůň"


def argon(kind=argon2.Type.ID, version=19, password=PASSWORD, lanes=2):
    return argon2.low_level.hash_secret(password.encode(), os.urandom(16), 3, 256, lanes, 32, kind, version).decode()


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def signs_in(server, name, password=PASSWORD):
    fields = {"username": name, "password": password}
    return Client(server.url, JSON).post("/auth/app", fields).json()["status"] == "AUTH_DONE"


def exported(authgraph):
    lines = authgraph.run("user", "export", "--format", "jsonl").stdout.splitlines()
    return {row["name"]: row["hash"] for row in map(json.loads, lines)}


@pytest.mark.parametrize("algorithm, start", [("ARGON_2ID", "$argon2id$v=19$m=64,t=2,p=1$"), ("BCRYPT", "$2b$05$")])
def test_their_hashes_log_in_and_they_verify_ours(authgraph, algorithm, start):
    theirs = {kind.name: argon(kind) for kind in argon2.Type} | {
        "cffi": argon2.PasswordHasher().hash(PASSWORD),
        "lanes": argon(lanes=16),
        "old": argon(argon2.Type.I, 16),
        "older": argon(argon2.Type.I, 16).replace("v=16$", ""),
        "2a": bcrypt.hashpw(PASSWORD.encode(), bcrypt.gensalt(4, b"2a")).decode(),
        "2b": bcrypt.hashpw(PASSWORD.encode(), bcrypt.gensalt(6)).decode(),
    }
    authgraph.run("user", "import", write_csv(authgraph.folder / "users.csv", [("name", "hash"), *theirs.items()]))
    definitions = f"credentialDefinitions: {{password: {{hashAlgorithm: {algorithm}, memoryKiB: 64, bcryptCost: 5}}}}"
    server = Management(authgraph, definitions).server
    assert not any(signs_in(server, name, PASSWORD + "!") for name in theirs)
    assert exported(authgraph) == theirs
    assert [name for name in theirs if not signs_in(server, name)] == []
    for ours in exported(authgraph).values():
        assert ours.startswith(start)
        if algorithm == "BCRYPT":
            assert bcrypt.checkpw(PASSWORD.encode(), ours.encode())
        else:
            assert argon2.PasswordHasher().verify(ours, PASSWORD)


def test_a_hash_of_decomposed_letters_still_verifies(authgraph):
    typed = unicodedata.normalize("NFD", PASSWORD)
    authgraph.run("user", "import", "-", stdin=json.dumps({"name": "alice", "hash": argon(password=typed)}))
    server = Management(authgraph, "").server
    assert signs_in(server, "alice", typed) and signs_in(server, "alice", PASSWORD)


def test_another_library_opens_a_record_as_the_manual_says(authgraph):
    key, hashed = os.urandom(32), argon()
    authgraph.write("record.key", base64.b64encode(key).decode())
    authgraph.write("users.yaml", "recordKeys: {k1: 'file://record.key'}\ncredentialDefinitions: {password: {encryption: true}}")
    row = json.dumps({"name": "Alice", "hash": hashed})
    authgraph.run("user", "import", "-", "--definitions", "users.yaml", stdin=row)
    with contextlib.closing(sqlite3.connect(authgraph.folder / "authgraph.db")) as store:
        [(value,)] = store.execute("select value from records where kind = 'user'")
    stored = json.loads(value)["credentials"][0]["hash"]
    data = base64.b64decode(stored["data"])
    assert AESGCM(key).decrypt(data[:12], data[12:], b"credential\0Alice\0password").decode() == hashed
    assert stored["key"] == "k1" and b"$argon2" not in (authgraph.folder / "authgraph.db").read_bytes()


def test_100_000_users_are_imported_all_or_not_at_all(authgraph):
    hashes = [argon(password=f"password {number}") for number in range(10)]
    rows = [("name", "email", "hash")] + [(f"user{n}", f"user{n}@example.com", hashes[n % 10]) for n in range(100_000)]
    file = write_csv(authgraph.folder / "users.csv", rows + [("USER7", "", hashes[0])])
    refusal = authgraph.run("user", "import", file, status=1, patience=10 * PATIENCE).stderr
    assert "row 100002: row 9 has the same name or id" in refusal
    assert authgraph.run("user", "list").stdout == ""

    done = authgraph.run("user", "import", write_csv(file, rows), patience=10 * PATIENCE)
    assert (done.stdout, done.stderr) == ("imported 100000 users\n", "")
    text = authgraph.run("user", "export", patience=10 * PATIENCE).stdout
    back = {(row["name"], row["email"], row["hash"]) for row in csv.DictReader(io.StringIO(text.lstrip("\ufeff")))}
    assert back == set(rows[1:])
    server = Management(authgraph, "").server
    assert signs_in(server, "user99999", "password 9") and not signs_in(server, "user99999", "password 8")


def test_an_import_shows_its_progress_on_a_terminal(authgraph):
    file = write_csv(authgraph.folder / "users.csv", [("name",)] + [(f"user{n}",) for n in range(2000)])
    screen, terminal = pty.openpty()
    command = [os.environ["AUTHGRAPH_BIN"], "user", "import", file]
    with subprocess.Popen(command, cwd=authgraph.folder, env=environment({"TERM": "xterm"}), stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as output:
            while part := output.read(4096):
                shown += part
    assert process.returncode == 0 and re.search(rb"storing .* 2,001/2,001 rows", shown), shown


def test_a_temporary_password_must_be_changed_in_the_browser(authgraph, browser):
    definitions = ["--definitions", REPOSITORY / "flows/password-change.users.yaml"]
    temporary = authgraph.run("user", "add", "alice", "--generate", "--temporary", *definitions).stdout.strip()
    server = authgraph.serve(REPOSITORY / "flows/password-change.yaml")

    def is_let_in():
        cookie = {"Cookie": "authgraph=" + browser.driver.get_cookie("authgraph")["value"]}
        return Client(server.url).get("/verify/portal", cookie).status == 200

    def change(new):
        browser.fill("Current password", temporary)
        browser.fill("New password", new)
        browser.fill("Repeat the new password", new)
        browser.press("Continue")

    browser.open(server.url + "/auth/portal")
    browser.fill("User name", "alice")
    browser.fill("Password", temporary)
    browser.press("Sign in")
    assert "Your password must be changed" in browser.text
    change("too short")
    assert "Use at least 12 characters." in browser.text and not is_let_in()
    change(PASSWORD)
    assert is_let_in() and browser.errors() == []
    assert "ACTIVE, PERMANENT" in authgraph.run("user", "show", "alice", *definitions).stdout

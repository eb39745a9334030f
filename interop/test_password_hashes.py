"""Fresh hashes from Django, passlib, libxcrypt, htpasswd and OpenLDAP: each logs in, and is then rewritten."""

import csv
import json
import subprocess

import argon2
import pytest
from django.contrib.auth import hashers
from passlib import registry

from harness.client import JSON, Client
from harness.management import Management
from harness.process import tool

# The second is longer than a block of each digest but SHA-512, and is all that bcrypt reads.
PASSWORDS = ["žluťoučký kůň", "a $long$ {password}, " * 3 + "123456789"]

DJANGO = {
    hashers.PBKDF2PasswordHasher: {"iterations": 1000},
    hashers.PBKDF2SHA1PasswordHasher: {"iterations": 1000},
    hashers.Argon2PasswordHasher: {"memory_cost": 512},
    hashers.BCryptPasswordHasher: {"rounds": 4},
    hashers.BCryptSHA256PasswordHasher: {"rounds": 4},
    hashers.MD5PasswordHasher: {},
}
PASSLIB = {
    1000: "pbkdf2_sha1 pbkdf2_sha256 pbkdf2_sha512 ldap_pbkdf2_sha256 sha256_crypt ldap_sha512_crypt",
    5: "scrypt bcrypt_sha256 ldap_bcrypt",
}
SLAPD_MODULES = {
    None: "SHA SSHA MD5 SMD5",
    "pw-sha2": "SHA256 SSHA256 SSHA384 SSHA512",
    "pw-pbkdf2": "PBKDF2 PBKDF2-SHA256 PBKDF2-SHA512",
    "argon2": "ARGON2",
}


def output(program, *arguments):
    return subprocess.run([tool(program), *arguments], capture_output=True, text=True, check=True).stdout.strip()


def their_hashes(password):
    for kind, costs in DJANGO.items():
        hasher = kind()
        vars(hasher).update(costs)
        yield hasher.encode(password, hasher.salt())
    for rounds, names in PASSLIB.items():
        for name in names.split():
            yield registry.get_crypt_handler(name).using(rounds=rounds).hash(password)
    for method in ["md5crypt", "sha256crypt", "sha512crypt", "scrypt", "yescrypt", "bcrypt"]:
        yield output("mkpasswd", f"--method={method}", password)
    for flag in ["-m", "-s", "-B", "-2", "-5"]:
        yield output("htpasswd", "-nb", flag, "user", password).removeprefix("user:")
    for module, schemes in SLAPD_MODULES.items():
        load = ["-o", f"module-load={module}"] if module else []
        for scheme in schemes.split():
            yield output("slappasswd", *load, "-h", f"{{{scheme}}}", "-s", password)


def signs_in(server, name, password):
    answer = Client(server.url, JSON).post("/auth/app", {"username": name, "password": password})
    return answer.json()["status"] == "AUTH_DONE"


def stored(authgraph):
    lines = authgraph.run("user", "export", "--format", "jsonl").stdout.splitlines()
    return {row["name"]: row["hash"] for row in map(json.loads, lines)}


@pytest.mark.parametrize("password", PASSWORDS, ids=["accents", "long"])
def test_each_logs_in_and_is_rewritten(authgraph, password):
    theirs = {f"user{number}": text for number, text in enumerate(their_hashes(password))}
    with (authgraph.folder / "users.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("name", "hash"), *theirs.items()])
    authgraph.run("user", "import", file.name)
    server = Management(authgraph, "credentialDefinitions: {password: {memoryKiB: 64}}").server

    def admitted(attempt):
        return {name: text for name, text in theirs.items() if signs_in(server, name, attempt)}

    assert admitted(password[:-1] + "!") == {}
    assert stored(authgraph) == theirs
    assert admitted(password) == theirs
    for ours in stored(authgraph).values():
        assert ours.startswith("$argon2id$v=19$m=64,t=2,p=1$")
        assert argon2.PasswordHasher().verify(ours, password)

"""Logins with Argon2id beside the bare hash, with ten times the users, and /verify meanwhile."""

import concurrent.futures
import statistics
import time

import load
import report
import subjects
from harness.databases import output
from rig import resident_mib

MANY, FEW = 100_000, 10_000


def with_users(rig, users):
    authgraph = rig.authgraph()
    authgraph.run("user", "import", subjects.user_file(authgraph, users))
    server = subjects.serve(authgraph)
    return server, subjects.hashed_login(server, users)


def measure(rig):
    (few, few_form), (many, form) = with_users(rig, FEW), with_users(rig, MANY)
    cookies = load.sessions(subjects.plain_login(many), 10_000, rig.folder())

    def verify_meanwhile():
        with concurrent.futures.ThreadPoolExecutor() as beside:
            flood = beside.submit(load.logins, form, rig.seconds + 1, connections=32)
            time.sleep(0.5)
            return load.pages(f"{many.url}/verify/plain", cookies, rig.seconds), flood.result()

    hashes, of_few, of_many, both = rig.alternate(
        lambda: float(output([rig.baseline, "argon2", rig.seconds])),
        lambda: load.logins(few_form, rig.seconds, few),
        lambda: load.logins(form, rig.seconds, many),
        verify_meanwhile,
    )
    bare = report.row("Bare Argon2id on all cores", hashes, "/s")
    report.rate(f"Login, {FEW:,} users", of_few)
    logins = report.rate(f"Login, {MANY:,} users", of_many)
    checks, floods = zip(*both)
    report.rate("/verify, while 32 connections log in", checks)
    report.rate("  those logins", floods)
    report.row("Memory just afterwards", [resident_mib(many)], "MiB")
    time.sleep(3)
    report.row("Memory three seconds later", [resident_mib(many)], "MiB")
    report.target("A login to the bare hash", logins / bare, least=0.9)
    report.target("p99 of /verify meanwhile", statistics.median(run.p99_ms for run in checks), "ms", most=20)

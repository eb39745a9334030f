"""The same work on SQLite, PostgreSQL and Redis, each flushing its commits to the disk."""

import contextlib
import io
import time

import load
import report
import subjects
from harness.databases import Postgres, Redis

USERS = SESSIONS = 100_000


def quietly(rig, server):
    """Runs a database until the part ends, without the log that a test would want."""

    def stop():
        with contextlib.redirect_stdout(io.StringIO()):
            server.__exit__()

    server.__enter__()
    rig.callback(stop)
    return server


def measure(rig):
    postgres = quietly(rig, Postgres(rig.ca, rig.folder("postgres")))
    postgres.stop()
    postgres.start("fsync=on")
    redis = quietly(rig, Redis(rig.folder(), rig.ca))
    first, second = postgres.create_database(), postgres.create_database()

    def bytes_of(database):
        return lambda _: int(postgres.sql("SELECT pg_total_relation_size('authgraph_records')", database))

    def bytes_of_redis(_):
        return int(redis.ask("INFO", "memory").split("used_memory:")[1].split()[0])

    def bytes_of_file(authgraph):
        return (authgraph.folder / "authgraph.db").stat().st_size

    for name, store, user_bytes, session_bytes in [
        ("SQLite", "sqlite:authgraph.db", bytes_of_file, bytes_of_file),
        ("PostgreSQL", postgres.url(first), bytes_of(first), bytes_of(first)),
        ("PostgreSQL and Redis", f"{postgres.url(second)},{redis.url}", bytes_of(second), bytes_of_redis),
    ]:
        print(f"  {name}")
        measure_store(rig, store, user_bytes, session_bytes)


def measure_store(rig, store, user_bytes, session_bytes):
    authgraph = rig.authgraph()
    file, begun = subjects.user_file(authgraph, USERS), time.perf_counter()
    authgraph.run("user", "import", file, "--store", store, patience=600)
    report.row(f"  Import {USERS:,} users", [time.perf_counter() - begun], "s")
    report.row("  Size of a user", [user_bytes(authgraph) / USERS], "B")
    server, before = subjects.serve(authgraph, "--store", store), session_bytes(authgraph)
    form, verify = subjects.plain_login(server), f"{server.url}/verify/plain"
    few = load.sessions(form, 100, rig.folder())
    all_cookies = load.sessions(form, SESSIONS - 100, rig.folder())
    report.row("  Size of a session", [(session_bytes(authgraph) - before) / SESSIONS], "B")
    report.row("  List a user's sessions, of about 100", *rig.alternate(lambda: listing_ms(authgraph, store)), "ms")
    works = {
        "  /verify, the same 100 sessions": lambda: load.pages(verify, few, rig.seconds, server),
        f"  /verify, each of {SESSIONS:,} in turn": lambda: load.pages(verify, all_cookies, rig.seconds, server),
        "  Login with no password hash": lambda: load.logins(form, rig.seconds, server),
        "  Login with Argon2id": lambda: load.logins(subjects.hashed_login(server, USERS), rig.seconds, server),
    }
    for name, runs in zip(works, rig.alternate(*works.values())):
        report.rate(name, runs)
    server.stop()


def listing_ms(authgraph, store):
    begun = time.perf_counter()
    assert "logged-in" in authgraph.run("user", "sessions", "user7", "--store", store).stdout
    return (time.perf_counter() - begun) * 1000

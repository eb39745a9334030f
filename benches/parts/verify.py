"""/verify with 100,000 live sessions, beside /healthz, bare axum and a tenth of the sessions."""

import load
import report
import subjects
from rig import resident_mib

MANY, FEW = 100_000, 10_000


def with_sessions(rig, count):
    """A server, its cookies, and its MiB before it had any."""
    authgraph = rig.authgraph()
    server = subjects.serve(authgraph)
    idle = resident_mib(server)
    return server, load.sessions(subjects.plain_login(server), count, authgraph.folder), idle


def measure(rig):
    def ask(server, path, cookies, seconds=rig.seconds):
        return lambda: load.pages(server.url + path, cookies, seconds, server)

    (few, few_cookies, _), (many, cookies, idle) = with_sessions(rig, FEW), with_sessions(rig, MANY)
    # It reads each session from the file, and later saves when each was last used.
    first_minute = ask(many, "/verify/plain", cookies, 60)()
    grown, one_cookie = resident_mib(many), load.sessions(subjects.plain_login(many), 1, rig.folder(), connections=1)
    runs = rig.alternate(
        ask(rig.bare_axum(), "/healthz", cookies),
        ask(many, "/healthz", cookies),
        ask(many, "/verify/plain", one_cookie),
        ask(many, "/verify/plain", cookies),
        ask(few, "/verify/plain", few_cookies),
    )
    names = ["Bare axum", "/healthz", f"/verify, one of {MANY:,} sessions"]
    names += [f"/verify, each of {count:,} sessions in turn" for count in [MANY, FEW]]
    bare, health, of_one, of_many, of_few = map(report.rate, names, runs)
    report.rate(f"/verify, each of {MANY:,}, their whole first minute", [first_minute])
    memory = report.row(f"Memory with {MANY:,} sessions in use", [max(grown, resident_mib(many))], "MiB")
    report.target("/healthz to bare axum", health / bare, least=0.8)
    report.target("/verify of one session to /healthz", of_one / health, least=0.75)
    report.target("/verify of each in turn to /healthz", of_many / health, least=0.75)
    report.target("/verify to that of a tenth of the sessions", of_many / of_few, least=0.8)
    report.target("Memory for each session", (memory - idle) * 1024 / MANY, "KiB", most=1)

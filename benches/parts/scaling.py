"""What ten times the states, users and AS2 bytes cost."""

import http.client
import time

import load
import report
import subjects
from harness.as2 import Station
from harness.process import HOST

POLICY = """
rules:
  - {name: two factors, factors: 2}
  - {name: strong means the last TAN, level: auth.strong, through: [Last]}
"""

TAN = "class: tan, properties: {channel: 'null', recipient: '${sess:to}'}"

# It branches, sets and reads a variable, and can go back: 2^blocks paths without the loops.
BLOCK = """
  Copy{n}: {{class: set, properties: {{'sess:to': '${{sess:mobile}}'}}, results: {{ok: Route{n}}}}}
  Route{n}:
    class: dispatch
    properties: {{'condition:risky': "#{{inargs.amount > {n}}}"}}
    results: {{risky: Tan{n}, nomatch: Page{n}}}
  Tan{n}: {{{tan}, results: {{ok: {next}, failed: Error, sendFailed: Error}}}}
  Page{n}:
    class: generic
    results: {{default: {next}, back: Copy{back}}}
    response:
      value: AUTH_CONTINUE
      gui: {{elements: [{{name: go, type: button}}, {{name: back, type: button}}]}}"""


def large_flow(states):
    """A password, then blocks of four states, then a TAN."""
    starts = [f"Copy{n}" for n in range(states // 4 - 1)] + ["Last"]
    blocks = "".join(BLOCK.format(n=n, next=following, back=n // 2, tan=TAN) for n, following in enumerate(starts[1:]))
    return f"""
states:
  Password: {{class: password, results: {{ok: Copy0}}}}{blocks}
  Last: {{{TAN}, authLevel: auth.strong, results: {{ok: Done}}}}
  Done: {{class: done}}
  Error: {{class: error}}
"""


def milliseconds(work, *arguments):
    begun = time.perf_counter()
    work(*arguments)
    return (time.perf_counter() - begun) * 1000


def proof(rig, states):
    authgraph = rig.authgraph()
    files = authgraph.write("flow.yaml", large_flow(states)), "--policy", authgraph.write("policy.yaml", POLICY)
    return lambda: milliseconds(authgraph.run, "check", *files)


def login_beside(rig, states):
    """A short login in a server that also has a large flow."""
    authgraph = rig.authgraph()
    subjects.write_plain_users(authgraph)
    short = """
  Plain: {class: password-file, properties: {UseridPasswordFile: users.properties}, results: {ok: Done}}
domains: {large: {entry: Password}, plain: {entry: Plain}}
"""
    server = authgraph.serve(authgraph.write("flow.yaml", large_flow(states) + short))
    return lambda: load.logins(subjects.plain_login(server), 2, server).processor_us / 1000


def user_import(rig, users):
    file = subjects.user_file(rig.authgraph(), users)
    return lambda: milliseconds(rig.authgraph().run, "user", "import", file)


def as2_message(rig, megabytes):
    station = Station(rig.authgraph(), rig.ca).start(detectReplay=False)
    entity = b"Content-Type: application/edi-x12\r\n\r\n" + (b"LIN*" + b"7" * 93 + b"~\r\n") * (megabytes * 10_000)
    message = station.signed_by_openssl(entity, "-crlfeol")

    def once():
        taken = milliseconds(station.post, *message)
        assert [len(payload) for payload in station.collect()] == [megabytes * 1_000_000]
        return taken

    return once


def bare_upload(rig, megabytes):
    """What the machine takes for the same bytes, with no signature."""
    folder, body = rig.folder(), b"7" * (megabytes * 1_000_000)
    server = rig.bare_axum(folder)

    def post():
        connection = http.client.HTTPConnection(HOST, server.port, timeout=30)
        connection.request("POST", "/keep", body)
        assert connection.getresponse().status == 204
        connection.close()

    def once():
        taken = milliseconds(post)
        assert (folder / "kept").read_bytes() == body
        (folder / "kept").unlink()
        return taken

    return once


def measure(rig):
    for name, prepare, size in [
        ("Load, lint and prove {:,} states", proof, 1000),
        ("Processor for a login, in a flow of {:,} states", login_beside, 1000),
        ("Import {:,} users", user_import, 10_000),
    ]:
        small, large = rig.alternate(prepare(rig, size), prepare(rig, 10 * size))
        small, large = report.row(name.format(size), small, "ms"), report.row(name.format(10 * size), large, "ms")
        report.target("Times as long", large / small, most=10)
    runs = rig.alternate(*(prepare(rig, size) for prepare in [as2_message, bare_upload] for size in [5, 50]))
    names = [name.format(size) for name in ["Verify and store {} MB of AS2", "Store {} MB with bare axum"] for size in [5, 50]]
    small, large, bare_small, bare_large = (report.row(name, run, "ms") for name, run in zip(names, runs))
    report.row("Times as long for bare axum", [bare_large / bare_small], "")
    report.target("Times as long for AS2", large / small, most=10)

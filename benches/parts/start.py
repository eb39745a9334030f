"""The time until /readyz answers, and the memory of a server that waits."""

import http.client
import os
import subprocess
import time

import load
import report
import subjects
from harness.authgraph import REPOSITORY
from harness.process import HOST, PATIENCE, environment, free_port
from rig import resident_mib

STARTS = 15

# No mail is sent.
ENV = environment({"SMTP_PASSWORD": "unused"})


def start(command, folder, path="/readyz"):
    """The milliseconds until it answers, and its MiB a moment later. The address is its last argument."""
    port, begun = free_port(), time.perf_counter()
    with subprocess.Popen([*command, f"{HOST}:{port}"], cwd=folder, env=ENV, stderr=subprocess.DEVNULL) as server:
        try:
            while not answers(port, path):
                assert server.poll() is None and time.perf_counter() < begun + PATIENCE, f"{command} does not start"
                time.sleep(0.0005)
            milliseconds = (time.perf_counter() - begun) * 1000
            time.sleep(0.1)
            return milliseconds, resident_mib(server)
        finally:
            server.terminate()


def answers(port, path):
    connection = http.client.HTTPConnection(HOST, port, timeout=PATIENCE)
    try:
        connection.request("GET", path)
        return connection.getresponse().status < 300
    except ConnectionRefusedError:
        return False
    finally:
        connection.close()


def measure(rig):
    used = rig.authgraph()
    used.run("user", "import", subjects.user_file(used, 100_000))
    server = subjects.serve(used)
    load.sessions(subjects.plain_login(server), 10_000, used.folder)
    server.stop()
    serve = [os.environ["AUTHGRAPH_BIN"], "serve", REPOSITORY / "flows/password-tan.yaml", "--listen"]
    medians = []
    for name, once in [
        ("Bare axum", lambda: start([rig.baseline, "axum"], used.folder, "/healthz")),
        ("Password and TAN, making a new store", lambda: start(serve, rig.folder())),
        ("The same, with 100,000 users and 10,000 sessions", lambda: start(serve, used.folder)),
    ]:
        times, memory = zip(*[once() for _ in range(STARTS)])
        medians.append((report.row(name, times, "ms"), report.row("  idle", memory, "MiB")))
    report.target("Start to ready", max(milliseconds for milliseconds, _ in medians), "ms", most=50)
    report.target("Idle memory", max(memory for _, memory in medians), "MiB", most=25)

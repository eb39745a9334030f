"""Reloads, floods and a stop under load, and metrics as Prometheus's own client reads them."""

import collections
import contextlib
import http.client
import json
import os
import select
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

from prometheus_client.openmetrics.parser import text_string_to_metric_families

from harness.client import JSON, Client
from harness.process import HOST, PATIENCE, free_port, wait_for

RELOADS = 100
ALICE = {"username": "alice", "password": "correct horse"}

# Its states are named alike in each version, so only the level shows which one a login ended on.
FLOW = """
domains: {{app: {{entry: Password}}}}
states:
  Password: {{class: password, results: {{ok: 'Terms "\\'}}}}
  'Terms "\\':
    class: generic
    results: {{accept: Done}}
    response:
      value: AUTH_CONTINUE
      gui: {{name: Terms, label: v{number}, elements: [{{name: accept, type: button}}]}}
  Done: {{class: done, authLevel: v{number}}}
"""


def start(authgraph, *flags):
    """The server, and the cookie of a login."""
    authgraph.add_user(ALICE["username"], ALICE["password"])
    authgraph.write("flow.yaml", FLOW.format(number=0))
    authgraph.write("policy.yaml", "rules: [{name: a password, through: [Password]}]")
    server = authgraph.serve("flow.yaml", "--policy", "policy.yaml", "--audit-log", "audit.jsonl", *flags)
    client = Client(server.url, JSON)
    client.post("/auth/app", ALICE)
    client.post("/auth/app", {"accept": ""})
    return server, {"Cookie": "; ".join(f"{own.name}={own.value}" for own in client.cookies)}


def audited(authgraph):
    """How often each event is in the audit file."""
    whole_lines = (authgraph.folder / "audit.jsonl").read_text().split("\n")[:-1]
    return collections.Counter(json.loads(line)["event"] for line in whole_lines)


def connect(server):
    return http.client.HTTPConnection(HOST, server.port, timeout=PATIENCE)


def status(connection, path, headers=None):
    connection.request("GET", path, headers=headers or {})
    response = connection.getresponse()
    response.read()
    return response.status


@contextlib.contextmanager
def repeating(*jobs):
    """Repeats each job in a thread, and gives their counts. One that raises fails the test."""
    counts, stop = [0] * len(jobs), threading.Event()

    def repeat(index):
        while not stop.wait(0.002):
            jobs[index](stop)
            counts[index] += 1

    def progress():
        for future in futures:
            if future.done():
                future.result()
        return list(counts)

    with ThreadPoolExecutor(len(jobs)) as pool:
        futures = [pool.submit(repeat, index) for index in range(len(jobs))]
        try:
            yield progress
        finally:
            stop.set()
        for future in futures:
            future.result()


def test_a_hundred_reloads_under_load_fail_no_request(authgraph):
    server, cookie = start(authgraph)
    kept, served, spanning = connect(server), [0], []

    def verify_on_one_connection(_):
        assert status(kept, "/verify/app", cookie) == 200

    def verify_on_a_new_connection(_):
        with contextlib.closing(connect(server)) as connection:
            assert status(connection, "/verify/app", cookie) == 200

    def show_the_form(_):
        assert Client(server.url).get("/auth/app").status == 200

    def log_in_across_a_reload(stop):
        client = Client(server.url, JSON)
        began_on = client.post("/auth/app", ALICE).json()["gui"]["label"]
        wait_for(lambda: served[0] > int(began_on[1:]) or stop.is_set(), "a reload")
        spanning.append(served[0] > int(began_on[1:]))
        assert client.post("/auth/app", {"accept": ""}).json()["level"] == began_on
        assert client.get("/verify/app").status == 200

    def hang_up(flow, event, count):
        authgraph.write("flow.yaml", flow)
        os.kill(server.pid, signal.SIGHUP)
        wait_for(lambda: audited(authgraph)[event] == count, event)

    jobs = verify_on_one_connection, verify_on_a_new_connection, show_the_form
    with repeating(*jobs, *[log_in_across_a_reload] * 2) as progress:
        for number in range(1, RELOADS + 1):
            if number % 10 == 0:
                bypass = FLOW.format(number=-1).replace("{ok: ", "{failed: Guest, ok: ")
                bypass += "  Guest: {class: set, properties: {'request:userId': x}, results: {ok: Done}}"
                hang_up(bypass, "reload-refused", number // 10)
            hang_up(FLOW.format(number=number), "reload", number)
            before, served[0] = progress(), number
            # Every client has been answered since, and the logins keep up.
            wait_for(lambda: all(now > then for now, then in zip(progress()[:3], before)), "load")
            wait_for(lambda: min(progress()[3:]) >= number // 4, "logins")
        counts = progress()

    print(f"{sum(counts[:3])} requests and {sum(spanning)} logins across a reload")
    assert sum(spanning) >= RELOADS // 2
    assert not {"restart", "error", "refused"} & set(audited(authgraph))


def test_a_flood_of_passwords_neither_holds_up_verify_nor_pushes_out_a_session(authgraph):
    server, cookie = start(authgraph)
    flood = [connect(server) for _ in range(min(60 * len(os.sched_getaffinity(0)), 800))]
    for number, connection in enumerate(flood):
        body = json.dumps({"username": f"user{number}", "password": "wrong"})
        connection.request("POST", "/auth/app", body, {"Content-Type": "application/json"})
    answers = select.poll()
    for connection in flood:
        answers.register(connection.sock, select.POLLIN)
    wait_for(lambda: answers.poll(0), "the first hash")

    # Had /verify queued behind the hashes, they would all be done before its first answer.
    kept = connect(server)
    assert [status(kept, "/verify/app", cookie) for _ in range(10)] == [200] * 10
    assert len(answers.poll(0)) < len(flood)
    assert {connection.getresponse().status for connection in flood} == {200}
    assert status(connect(server), "/verify/app", cookie) == 200


def test_a_balancer_that_follows_readyz_loses_no_request_to_sigterm(authgraph):
    server, cookie = start(authgraph, "--drain-delay", "5")
    kept = connect(server)

    def verify(_):
        assert status(kept, "/verify/app", cookie) == 200

    with repeating(verify) as progress:
        wait_for(lambda: progress()[0], "load")
        os.kill(server.pid, signal.SIGTERM)
        wait_for(lambda: Client(server.url).get("/readyz").status == 503, "readiness to end")
        before = progress()
        wait_for(lambda: progress() > before, "an answer while draining")
    wait_for(lambda: audited(authgraph)["stop"], "the stop")


def test_prometheus_reads_the_metrics(authgraph):
    admin = f"{HOST}:{free_port()}"
    start(authgraph, "--admin-listen", admin)
    scraped = Client(f"http://{admin}").get("/metrics")
    assert scraped.headers.get_content_type() == "application/openmetrics-text"
    families = {own.name: own.samples for own in text_string_to_metric_families(scraped.text)}
    results = {
        (own.labels["state"], own.labels["result"]): own.value
        for own in families["authgraph_state_results"]
    }
    assert {key for key, value in results.items() if value} == {("Password", "ok"), ('Terms "\\', "accept")}
    assert results["Password", "failed"] == 0
    assert [own.value for own in families["authgraph_flow_version"]] == [1]

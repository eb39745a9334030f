"""Signed 10 KB messages on one core: authgraph beside pyas2lib.

    AUTHGRAPH_BIN=target/release/authgraph interop/run bench_as2.py -s

A rate is messages for each second of processor time, so other load on the machine matters little.
authgraph's includes HTTP and its log. pyas2lib is called as a library, and stores nothing.
"""

import concurrent.futures
import http.client
import os
import time
from pathlib import Path

import pyas2lib
import pytest

from harness.as2 import Station, organization, peer
from harness.process import HOST

MESSAGES = 4000
DISTINCT = 200
CONNECTIONS = 8


@pytest.fixture
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def processor_seconds(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rsplit(")")[-1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def rate_of_authgraph(station, messages):
    def send(first):
        connection = http.client.HTTPConnection(HOST, station.server.port)
        for number in range(first, MESSAGES, CONNECTIONS):
            headers, body = messages[number % DISTINCT]
            connection.request("POST", "/auth/as2", body, headers | {"Message-ID": f"<{number}@acme>"})
            response = connection.getresponse()
            assert b"processed/" not in response.read() and response.status == 200

    before = processor_seconds(station.server.pid)
    with concurrent.futures.ThreadPoolExecutor(CONNECTIONS) as senders:
        list(senders.map(send, range(CONNECTIONS)))
    return MESSAGES / (processor_seconds(station.server.pid) - before)


def rate_of_pyas2lib(station, messages):
    us, acme = organization("US", station.ours), peer("ACME", station.theirs, sign=True)
    requests = ["".join(f"{k}: {v}\r\n" for k, v in headers.items()).encode() + b"\r\n" + body for headers, body in messages]
    before = time.process_time()
    for request in requests * 2:
        status, _, _ = pyas2lib.Message().parse(request, lambda _: us, lambda _: acme)
        assert status == "processed"
    return 2 * DISTINCT / (time.process_time() - before)


@pytest.mark.parametrize(
    "work, delivers, receipt",
    [
        ("verified", False, {}),
        ("verified and stored", True, {}),
        ("verified, stored, signed receipt", True, {"mdn_mode": "SYNC", "mdn_digest_alg": "sha256"}),
    ],
)
def test_rate(authgraph, ca, one_core, work, delivers, receipt):
    station = Station(authgraph, ca).start(delivers=delivers, detectReplay=False)
    payloads = (b"".join(b"LIN*%06d*%066d~\r\n" % (line, n) for line in range(125)) for n in range(DISTINCT))
    made = (station.message(payload, content_type="application/edi-x12", sign=True, **receipt) for payload in payloads)
    messages = [(message.headers | {"Accept": "application/json"}, message.content) for message in made]
    ours, theirs = rate_of_authgraph(station, messages), rate_of_pyas2lib(station, messages)
    assert len(station.collect()) == MESSAGES * delivers
    print(f"\nRATE {work}: authgraph {ours:.0f}/s, pyas2lib {theirs:.0f}/s, {ours / theirs:.1f} times")

"""Signed 10 KB messages on one core, beside pyas2lib.

A rate is messages for each second of processor time. authgraph's includes HTTP and its log.
pyas2lib is called as a library, and stores nothing.
"""

import concurrent.futures
import http.client
import os
import time

import pyas2lib

import report
from harness.as2 import Station, organization, peer
from harness.process import HOST
from rig import processor_seconds

MESSAGES = 4000
DISTINCT = 200
CONNECTIONS = 8


def rate_of_authgraph(station, messages):
    def send(first):
        connection = http.client.HTTPConnection(HOST, station.server.port)
        for number in range(first, MESSAGES, CONNECTIONS):
            headers, body = messages[number % DISTINCT]
            connection.request("POST", "/auth/as2", body, headers | {"Message-ID": f"<{number}@acme>"})
            response = connection.getresponse()
            assert b"processed/" not in response.read() and response.status == 200

    before = processor_seconds(station.server)
    with concurrent.futures.ThreadPoolExecutor(CONNECTIONS) as senders:
        list(senders.map(send, range(CONNECTIONS)))
    return MESSAGES / (processor_seconds(station.server) - before)


def rate_of_pyas2lib(station, messages):
    us, acme = organization("US", station.ours), peer("ACME", station.theirs, sign=True)
    requests = ["".join(f"{k}: {v}\r\n" for k, v in headers.items()).encode() + b"\r\n" + body for headers, body in messages]
    before = time.process_time()
    for request in requests * 2:
        status, _, _ = pyas2lib.Message().parse(request, lambda _: us, lambda _: acme)
        assert status == "processed"
    return 2 * DISTINCT / (time.process_time() - before)


def measure(rig):
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    rig.callback(os.sched_setaffinity, 0, cores)
    for work, delivers, receipt in [
        ("Verified", False, {}),
        ("Verified and stored", True, {}),
        ("Verified, stored, signed receipt", True, {"mdn_mode": "SYNC", "mdn_digest_alg": "sha256"}),
    ]:
        station = Station(rig.authgraph(), rig.ca).start(delivers=delivers, detectReplay=False)
        payloads = (b"".join(b"LIN*%06d*%066d~\r\n" % (line, n) for line in range(125)) for n in range(DISTINCT))
        made = (station.message(payload, content_type="application/edi-x12", sign=True, **receipt) for payload in payloads)
        messages = [(message.headers | {"Accept": "application/json"}, message.content) for message in made]
        ours, theirs = rate_of_authgraph(station, messages), rate_of_pyas2lib(station, messages)
        assert len(station.collect()) == MESSAGES * delivers
        report.row(f"{work}, pyas2lib", [theirs], "/s")
        report.row(f"{work}, authgraph", [ours], "/s", f"{ours / theirs:.1f} times")

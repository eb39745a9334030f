"""Memory over ten minutes in which sessions begin, are used and expire."""

import time

import load
import report
import subjects
from rig import resident_mib

MINUTES = 10
USERS = 10_000

# Seconds for a round. At a steady pace, the same number of sessions is alive all along.
PACE = 10

# A session stays in the store for two minutes after its end, and a sweep comes each minute.
SETTLED = 4


def measure(rig):
    authgraph = rig.authgraph()
    authgraph.run("user", "import", subjects.user_file(authgraph, USERS))
    server = subjects.serve(authgraph, lifetimes="maxLifetime: 30")
    begun, peaks = time.monotonic(), [0] * MINUTES
    for second in range(0, MINUTES * 60, PACE):
        time.sleep(max(0, begun + second - time.monotonic()))
        cookies = load.sessions(subjects.plain_login(server), 2000, authgraph.folder)
        load.pages(f"{server.url}/verify/plain", cookies, 2)
        load.logins(subjects.hashed_login(server, USERS), 1)
        peaks[second // 60] = max(peaks[second // 60], resident_mib(server))
    print(f"  Every {PACE} s: 2,000 new sessions, 2 s of /verify and 1 s of logins with Argon2id")
    print(f"  The most in each minute, in MiB: {', '.join(map(report.number, peaks))}")
    before, after = max(peaks[SETTLED - 1 : SETTLED + 1]), max(peaks[-2:])
    report.target(f"The last two minutes to minutes {SETTLED} and {SETTLED + 1}", after / before, most=1.05)

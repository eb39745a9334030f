"""Two nodes on one store: never two winners, never an extra guess, and a logout holds on both."""

import collections
import concurrent.futures
import itertools
import re
import time

import pytest

from harness.cluster import (
    GUESSES,
    LOCKED,
    WRONG,
    Request,
    authorize,
    callback_of,
    error_code,
    guess,
    hand_off,
    is_login,
    log_out,
    new_name,
    session_of,
    verify,
)
from harness.process import PATIENCE

RACERS = 4
LOGOUT_BOUND = 0.5  # seconds


@pytest.fixture
def races(request):
    return 1000 if request.node.callspec.params["store"] == "postgres" else 100


def in_lanes(work, times):
    with concurrent.futures.ThreadPoolExecutor(4) as lanes:
        return list(lanes.map(work, range(times)))


def race(cluster, races, make_requests, wins, loses, winners=1):
    """Each race sends its requests to both nodes at once. The two take turns to be first."""

    def run(number):
        entrants = [((number + place) % 2, request) for place, request in enumerate(make_requests())]
        responses = cluster.at_once(entrants)
        won = [node for (node, _), response in zip(entrants, responses) if wins(response)]
        lost = [response for response in responses if loses(response)]
        assert (len(won), len(lost)) == (winners, RACERS - winners), responses
        return won

    by_node = collections.Counter(node for won in in_lanes(run, races) for node in won)
    assert by_node[0] and by_node[1]


def is_refused(response):
    return response.status == 401


def test_a_tan_logs_in_once(cluster, races):
    race(cluster, races, lambda: [cluster.tan_response()] * RACERS, is_login, is_refused)


def test_a_digest_logs_in_once(cluster, races):
    race(cluster, races, lambda: [hand_off(new_name())] * RACERS, is_login, is_refused)


def test_an_oauth_code_is_exchanged_once(cluster, races):
    session = cluster.log_in()
    race(
        cluster,
        races,
        lambda: [cluster.code_exchange(session)] * RACERS,
        lambda response: "access_token" in response.json(),
        lambda response: response.json().get("error") == "invalid_grant",
    )


def test_a_name_gets_no_extra_guess(cluster, races):
    race(
        cluster,
        races,
        lambda: [guess(name) for name in [new_name()] * RACERS],
        lambda response: error_code(response) == WRONG,
        lambda response: error_code(response) == LOCKED,
        winners=GUESSES,
    )


def test_a_logout_holds_on_its_node_at_once_and_on_the_other_within_half_a_second(cluster):
    def delay(number):
        """From the logout's answer to the sending of the last request that passed.

        A busy machine can only shorten that.
        """
        here, there = number % 2, 1 - number % 2
        session = cluster.log_in(here)
        assert [cluster.send(verify(session), node).status for node in (here, there)] == [200, 200]
        assert cluster.send(log_out(session), here).status == 200
        answered, last_passed = time.monotonic(), 0
        assert cluster.send(verify(session), here).status == 401
        # A token would outlast the bound.
        assert callback_of(cluster.send(authorize(session), there))["error"] == "login_required"
        while True:
            sent = time.monotonic() - answered
            if (status := cluster.send(verify(session), there).status) != 200:
                assert status == 401
                return last_passed
            assert sent < LOGOUT_BOUND
            last_passed = sent
            time.sleep(0.005)

    print(f"FIGURE longest delay of a logout: {max(in_lanes(delay, 20)):.3f} s")


def test_a_session_that_keeps_taking_new_ids_is_revoked(cluster, authgraph, store):
    def step_up(session):
        """Until the session is gone. Gives how often it has moved."""
        deadline = time.monotonic() + PATIENCE
        for moves in itertools.count():
            response = cluster.ask(Request("/auth/partner/stepup", headers=session))
            if not is_login(response):
                # Unlike /verify, this reads past every cache.
                assert callback_of(cluster.send(authorize(session)))["error"] == "login_required"
                return moves
            assert time.monotonic() < deadline, "it has outlived the revocation"
            session = session_of(response)

    def revoke(_):
        user = new_name()
        session = session_of(cluster.ask(hand_off(user)))
        with concurrent.futures.ThreadPoolExecutor(1) as client:
            moves = client.submit(step_up, session)
            assert "revoked 1 session" in authgraph.run("user", "revoke", f"ACME:{user}", "--store", store).stdout
            return moves.result()

    assert sum(map(revoke, range(50))) > 0


@pytest.mark.parametrize("store", ["redis"], indirect=True)
def test_a_busy_session_costs_two_reads_a_second(cluster, redis):
    def reads():
        return int(re.search(r"cmdstat_hget:calls=(\d+)", redis.ask("INFO", "commandstats"))[1])

    session = cluster.log_in()
    before, start = reads(), time.monotonic()
    assert {cluster.send(verify(session), 0).status for _ in range(300)} == {200}
    assert reads() - before <= 2 + (time.monotonic() - start) / LOGOUT_BOUND

"""Kills, outages, full disks and a hanging gateway: nothing is lost, nobody is let in, no restart is needed."""

import collections
import concurrent.futures
import contextlib
import http.client
import itertools
import random
import threading
import time

import pytest

from harness.authgraph import Authgraph
from harness.cluster import (
    GUESSES,
    LOCKED,
    WRONG,
    Cluster,
    Request,
    Unavailable,
    document,
    error_code,
    guess,
    hand_off,
    is_login,
    log_out,
    new_name,
    session_of,
    verify,
)
from harness.disk import SmallDisk
from harness.process import wait_for

CACHE_TIME = 0.5  # seconds


class Ledger:
    """Users and partners at work. For each answer that they get, it keeps a check that it still holds."""

    def __init__(self, cluster, inbox):
        self._cluster, self._inbox = cluster, inbox
        self._promises, self._documents = [], []
        self.kept = collections.Counter()
        self.interrupted = 0

    def _login(self):
        request = hand_off(new_name())
        response = self._cluster.ask(request)
        assert is_login(response), response.text
        self._promise("login", verify(session_of(response)), lambda again: again.status == 200)
        self._promise("spent digest", request, lambda again: again.status == 401)

    def _logout(self):
        session = self._cluster.log_in()
        assert self._cluster.ask(log_out(session)).status == 200
        self._promise("logout", verify(session), lambda again: again.status == 401)

    def _tan(self):
        request = self._cluster.tan_response()
        assert is_login(self._cluster.ask(request))
        self._promise("spent TAN", request, lambda again: again.status == 401)

    def _oauth_code(self):
        request = self._cluster.code_exchange(self._cluster.log_in())
        assert "access_token" in self._cluster.ask(request).json()
        self._promise("spent OAuth code", request, lambda again: again.json().get("error") == "invalid_grant")

    def _counter(self):
        name = new_name()
        for _ in range(GUESSES):
            assert error_code(self._cluster.ask(guess(name))) == WRONG
        self._promise("counter", guess(name), lambda again: error_code(again) == LOCKED)

    def _delivery(self):
        name = new_name()
        assert "; processed\r\n" in self._cluster.ask(document(name)).text
        self._documents.append(name)
        self._promise("AS2 delivery", document(name), lambda again: "duplicate-document" in again.text)

    def _promise(self, kind, request, holds):
        self._promises.append((kind, request, holds))

    def _work(self, first, is_over):
        stories = [self._login, self._logout, self._tan, self._oauth_code, self._counter, self._delivery]
        for story in itertools.islice(itertools.cycle(stories), first, 100_000):
            if is_over.is_set():
                return
            try:
                story()
            except ConnectionRefusedError:
                time.sleep(0.01)
            except (ConnectionError, http.client.HTTPException, Unavailable):
                self.interrupted += 1
                time.sleep(0.01)

    @contextlib.contextmanager
    def under_load(self):
        """Afterwards it checks all that was answered, while digests and codes are too young to have expired."""
        is_over = threading.Event()
        with concurrent.futures.ThreadPoolExecutor(6) as users:
            self._workers = [users.submit(self._work, first, is_over) for first in range(6)]
            try:
                yield
            finally:
                is_over.set()
            for worker in self._workers:
                worker.result()
        self._check()

    def wait_for_answers(self):
        wanted = len(self._promises) + random.randint(3, 12)
        wait_for(lambda: len(self._promises) >= wanted or any(own.done() for own in self._workers), "answers")

    def _check(self):
        time.sleep(CACHE_TIME)
        for kind, request, holds in self._promises:
            response = self._cluster.ask(request)
            assert holds(response), f"a {kind} is lost: {response}"
            self.kept[kind] += 1
        self._promises.clear()
        delivered = collections.Counter(file.read_text() for file in self._inbox.glob("acme+*"))
        assert all(delivered[name] == 1 for name in self._documents)

    def conclude(self):
        print(f"FIGURE {self.interrupted} interrupted, {self.kept.total()} kept: {dict(self.kept)}")
        assert len(self.kept) == 7 and self.interrupted > 0


@pytest.fixture
def ledger(cluster, authgraph):
    return Ledger(cluster, authgraph.folder / "inbox")


@pytest.fixture
def database(request, store):
    """The server that has the sessions."""
    return request.getfixturevalue("redis" if "redis://" in store else "postgres")


on_servers = pytest.mark.parametrize("store", ["postgres", "redis"], indirect=True)


def test_50_kills_under_load_lose_nothing_that_was_answered(cluster, ledger):
    for _ in range(5):
        with ledger.under_load():
            for kill in range(10):
                ledger.wait_for_answers()
                cluster.kill_and_restart(kill % 2)
    ledger.conclude()


@on_servers
def test_5_crashes_of_the_database_under_load_lose_nothing_that_was_answered(database, ledger):
    for _ in range(5):
        with ledger.under_load():
            ledger.wait_for_answers()
            database.crash()
            database.start()
            ledger.wait_for_answers()
    ledger.conclude()


@contextlib.contextmanager
def stopped(database):
    database.stop()
    try:
        yield
    finally:
        database.start()


def recovers(cluster):
    for node in (0, 1):
        wait_for(lambda: is_login(cluster.send(hand_off(new_name()), node)), "a login")
        assert cluster.send(Request("/readyz"), node).status == 200


@on_servers
@pytest.mark.parametrize("outage", [stopped, lambda database: database.frozen()], ids=["stopped", "frozen"])
def test_without_the_database_nobody_gets_in_and_afterwards_all_goes_on(cluster, database, outage):
    session, tan = cluster.log_in(), cluster.tan_response()
    requests = [verify(session), tan, log_out(session), Request("/readyz")]
    assert cluster.send(verify(session), 0).status == 200
    with outage(database):
        time.sleep(CACHE_TIME)
        responses = cluster.at_once([(node, request) for node in (0, 1) for request in [*requests, hand_off(new_name())]])
        assert [(own.status, own.headers["Set-Cookie"]) for own in responses] == [(503, None)] * len(responses)
        assert cluster.send(Request("/healthz")).status == 200
    recovers(cluster)
    assert cluster.send(verify(session)).status == 200
    assert is_login(cluster.send(tan))
    assert all("s3cret" not in node.log() for node in cluster.nodes)


@pytest.mark.parametrize("store", ["redis"], indirect=True)
def test_an_emptied_redis_brings_back_no_revoked_code(authgraph, store, cluster, redis):
    name = new_name()
    authgraph.add_user(f"ACME:{name}", "correct horse battery", "--store", store)
    exchange = cluster.code_exchange(session_of(cluster.ask(hand_off(name))))
    authgraph.run("user", "remove", f"ACME:{name}", "--store", store)
    redis.ask("FLUSHALL")
    assert cluster.ask(exchange).json().get("error") == "invalid_grant"
    cluster.log_in()


def fails_closed_while_full(cluster, fill, make_room, cause):
    sessions = [cluster.log_in()]
    fill()
    # There may be room left inside the store's own files.
    for _ in range(5000):
        response = cluster.send(hand_off(new_name()))
        if not is_login(response):
            break
        sessions.append(session_of(response))
    assert (response.status, response.headers["Set-Cookie"]) == (503, None)
    assert any(cause in node.log() for node in cluster.nodes)
    assert cluster.send(verify(sessions[0])).status == 200
    make_room()
    recovers(cluster)
    assert {cluster.send(verify(session)).status for session in sessions} == {200}


@pytest.fixture
def disk(cleanup, tmp_path):
    (tmp_path / "disk").mkdir()
    return cleanup.enter_context(SmallDisk(tmp_path / "disk", megabytes=8))


@pytest.fixture
def with_disk(disk, spawn, tmp_path):
    """The binary, where it sees that disk."""
    return Authgraph(tmp_path, lambda command, *rest: spawn([*disk.enter, *command], *rest))


def test_a_full_disk_under_sqlite(with_disk, gateway, disk):
    cluster = Cluster(with_disk, gateway, f"sqlite:{disk.folder}/authgraph.db")
    fails_closed_while_full(cluster, disk.fill, disk.make_room, "disk is full")


def test_a_full_disk_under_postgres(authgraph, gateway, postgres, cleanup):
    (postgres.folder / "disk").mkdir()
    disk = cleanup.enter_context(SmallDisk(postgres.folder / "disk", 32, postgres.as_owner))
    postgres.sql(f"CREATE TABLESPACE small LOCATION '{disk.outside}'")
    # Or a later crash would replay writes to a disk that is gone.
    cleanup.callback(postgres.sql, "CHECKPOINT")
    cleanup.callback(postgres.sql, "DROP TABLESPACE small")
    name = postgres.create_database("TABLESPACE small")
    cleanup.callback(postgres.sql, f"DROP DATABASE {name} WITH (FORCE)")
    cluster = Cluster(authgraph, gateway, postgres.url(name))
    fails_closed_while_full(cluster, disk.fill, disk.make_room, "No space left on device")


@pytest.mark.parametrize("store", ["redis"], indirect=True)
def test_a_full_redis(cluster, redis):
    def limit(size):
        return lambda: redis.ask("CONFIG", "SET", "maxmemory", size)

    fails_closed_while_full(cluster, limit(1), limit(0), "maxmemory")


def test_a_document_that_does_not_fit_is_not_acknowledged_and_can_come_again(with_disk, gateway, disk):
    cluster = Cluster(with_disk, gateway, "sqlite:authgraph.db", inbox=disk.folder)
    disk.fill()
    assert "processed/error" in cluster.send(document("order")).text
    disk.make_room()
    assert list(disk.outside.iterdir()) == []
    assert "; processed\r\n" in cluster.send(document("order")).text
    assert [file.read_text() for file in disk.outside.iterdir()] == ["order"]


@pytest.mark.parametrize("store", ["postgres"], indirect=True)
def test_a_hanging_gateway_fails_its_own_logins_and_no_other(authgraph, gateway, store):
    cluster = Cluster(authgraph, gateway, store, gateway_timeout=10)
    # More of them than a node has connections to its store.
    users = [new_name() for _ in range(20)]
    gateway.is_answering.clear()
    with concurrent.futures.ThreadPoolExecutor(1) as background:
        hanging = background.submit(cluster.at_once, [(0, hand_off(user, "tan")) for user in users])
        wait_for(lambda: len(gateway.codes) == len(users), "the messages")
        assert cluster.send(verify(cluster.log_in(0)), 0).status == 200
        assert not hanging.done()
        failures = [(own.json()["status"], own.headers["Set-Cookie"]) for own in hanging.result()]
    assert failures == [("AUTH_ERROR", None)] * len(users)
    gateway.is_answering.set()
    assert is_login(cluster.send(cluster.tan_response()))

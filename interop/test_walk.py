"""A seeded walk of double clicks, Back, reloads and tabs on each shipped flow that has pages.

Two users walk at the same time on two nodes, one in each browser. Afterwards each is in, and nobody else is.
AUTHGRAPH_WALKS=N walks each flow with N seeds.
"""

import os
import random
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.client import Client
from harness.process import wait_for
from harness.shipped import PASSWORD
from harness.slapd import Slapd
from harness.walker import Walker
from harness.webflow import PASSWORD as BANK_PASSWORD
from harness.webflow import Bank, Services
from harness.website import Website, cookies_of

NAMES = ["alice", "bob"]
pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("AUTHGRAPH_WALKS", "1"))))


@pytest.fixture
def walkers(request, window_of, cleanup, seed):
    """Gives alice and bob a browser each, and a slow network of their own to the nodes on `ports`."""

    def prepare(ports, area):
        chance = random.Random(f"{request.node.name} {seed}")
        pair = []
        for name, browser in zip(NAMES, chance.sample(["chromium", "firefox"], 2), strict=True):
            site = cleanup.enter_context(Website())
            site.proxy.nodes += ports
            pair.append(Walker(name, window_of(browser), site, area, random.Random(chance.random())))
        return pair

    return prepare


@pytest.fixture
def serve(shipped, walkers):
    """Serves a flow, and gives alice and bob with their mailboxes."""

    def start(flow, area, changes=None):
        pair = walkers(shipped.serve(flow, changes=changes, nodes=2).proxy.nodes, area)
        for walker in pair:
            walker.passwords = [PASSWORD]
            walker.read_code = lambda name=walker.name: shipped.codes(name)[-1]
        return pair

    return start


def walk(*pair):
    with ThreadPoolExecutor() as threads:
        list(threads.map(Walker.walk, pair))
    for walker, other in [pair, pair[::-1]]:
        assert_nobody_else_gets_in(walker, other)


def assert_nobody_else_gets_in(walker, other):
    site, domain = walker.site, walker.domain
    requests = [exchange for exchange in site.proxy.exchanges if exchange.target.startswith("/auth/")]
    other_name = re.compile(rf"\b{other.name}\b".encode(), re.IGNORECASE)
    assert not any(other_name.search(exchange.answer.body) for exchange in requests if exchange.answer)

    def assert_no_login(target, cookies):
        answer = site.proxy.ask_node("GET", target, {"Accept": "text/html", "Cookie": cookies})
        assert [cookie for cookie in cookies_of(answer) if site.user_of(cookie, domain) == walker.user] == []
        return answer

    # A partner's post comes without our cookie, so each hand-off is a session of its own and renews none.
    sent = [exchange.headers.get("Cookie", "") for exchange in requests if exchange.method == "POST"]
    renewed = site.cookies_given() if domain != "partners" else []
    assert domain != "partners" or not any(sent)
    for cookie in set(renewed) - set(walker.window.cookies.split("; ")):
        # Another node may take half a second to notice that an id was renewed.
        wait_for(lambda old=cookie: not any(site.user_of(old, domain) for _ in site.proxy.nodes), "a refusal")
        assert_no_login(f"/auth/{domain}", cookie)

    # What is left in the history and in a proxy's log opens nothing.
    for target in {exchange.target for exchange in requests}:
        for cookies in ["", other.window.cookies]:
            assert f">{walker.name}<".encode() not in assert_no_login(target, cookies).body.lower()


@pytest.mark.parametrize("flow, area", [("password-tan", "/portal"), ("step-up", "/bank/strong")])
def test_a_code_by_mail(shipped, serve, flow, area):
    for name in NAMES:
        shipped.add_user(name)
    walk(*serve(flow, area))


def test_a_directory(serve, tmp_path, spawn, ca, shipped):
    slapd = Slapd(tmp_path, spawn, ca.issue())
    alice, bob = serve("directory", "/staff/strong", {f"ldaps://ldap{n}.example.com": slapd.ldaps for n in [1, 2]})
    alice.user = "Alice"
    bob.read_code = lambda: shipped.codes("desk")[-1]
    walk(alice, bob)


def test_a_password_change(shipped, serve):
    pair = serve("password-change", "/portal")
    for name in NAMES:
        shipped.add_user(name, "--temporary", "--definitions", "password-change.users.yaml")
    walk(*pair)


@pytest.mark.parametrize("flow, area", [("password-totp", "/office"), ("init", "/app")])
def test_an_app_that_alice_sets_up_and_bob_has(shipped, serve, authgraph, flow, area):
    for name in NAMES:
        shipped.add_user(name)
    alice, bob = serve(flow, area)
    alice.recovery_codes = shipped.recovery_codes("alice", 10)
    bob.app_keys = [authgraph.run("user", "factors", "totp", "bob").stdout.strip()]
    walk(alice, bob)


def test_a_passkey_that_alice_creates_and_bob_has(shipped, serve):
    for name in NAMES:
        shipped.add_user(name)
    alice, bob = serve("passkey", "/wallet")
    with bob.site.proxy.undelayed():
        bob.begin()
        bob.finish()
    bob.window.open(bob.site.url + "/auth/wallet/logout")
    bob.window.press("Continue")
    walk(alice, bob)


def test_a_confirmation_on_the_phone(shipped, serve, authgraph):
    demo = authgraph.start("demo").url
    for name in NAMES:
        shipped.add_user(name)
    pair = serve("password-fido", "/mobile", {"https://fido.example.com": demo})

    def confirm(name):
        phone = Client(demo)
        for prompt in phone.get("/phone").text.split("<form")[1:]:
            if f"Sign in as {name}?" in prompt:
                phone.post("/phone", {"token": re.findall(r'name="token" value="([^"]+)"', prompt)[0], "user": name})

    for walker in pair:
        walker.use_phone = lambda name=walker.name: confirm(name)
    walk(*pair)


def test_a_hand_off(shipped, serve, partner):
    pair = serve("shared-hash", "/partners")
    for walker in pair:
        walker.user = f"ACME:{walker.name}"
        walker.entrance = lambda path, own=walker: partner.form(
            f"{own.site.url}/auth/partners?rd={path}", shipped.hand_off(own.name)
        )
    walk(*pair)


@pytest.mark.parametrize(
    "flow, domain",
    [
        ("login", "login"),
        ("login_sca", "login-sca"),
        ("authorize_payment", "payment"),
        ("authorize_payment_sca", "payment-sca"),
    ],
)
def test_an_operation_that_alice_approves_in_the_app_and_bob_by_sms(authgraph, cleanup, walkers, flow, domain):
    services = cleanup.enter_context(Services())
    bank = Bank(authgraph, services, flow)
    alice, bob = walkers([bank.server.port, bank.another_node().server.port], f"/{domain}")

    def approve():
        for operation in services.operations:
            if operation["status"] == "PENDING":
                services.approve(operation)

    alice.passwords = bob.passwords = [BANK_PASSWORD]
    alice.use_phone, bob.read_code = approve, lambda: services.code
    payments = {}
    for walker in [alice, bob] if "payment" in flow else []:
        payment = bank("/operation", operationName=flow, operationData="A1*A48.50EUR*IDE89370400440532013000")
        payments[walker.name] = payment["operationId"]
        address = f"{walker.site.url}/auth/{domain}?operation_id={payment['operationId']}"
        walker.entrance = lambda path, address=address: f"{address}&rd={path}"
    walk(alice, bob)
    for name, payment in payments.items():
        operation = bank("/operation/detail", operationId=payment)
        assert (operation["result"], operation["userId"]) == ("DONE", name)

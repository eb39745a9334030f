"""The examples for nginx, Caddy, HAProxy and Traefik, with flows/step-up.yaml, as docs/deployment.md sets them up."""

import concurrent.futures
import html
import http.client
import http.cookiejar
import json
import re
import signal
import ssl
import time
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

import jwt
import pytest

from harness.authgraph import REPOSITORY
from harness.client import Client
from harness.process import HOST, PATIENCE
from harness.proxies import Application, Caddy, Haproxy, Nginx, SanitizingTraefik, Traefik, identity_in
from harness.slapd import GROUPS, PEOPLE, READER, READER_PASSWORD, Slapd
from harness.slapd import PASSWORD as DIRECTORY_PASSWORD
from harness.smtp import Tls
from harness.text import replace_each

PASSWORD = "correct horse"
NAME = "Alïce 李, \"Al\" {http.request.host} $host %[src]"
WEAK_ALICE = [
    ("remote-email", "alice@example.com"),
    ("remote-level", "auth.weak"),
    # Python reads a header as Latin-1.
    ("remote-name", NAME.encode().decode("latin-1")),
    ("remote-roles", "staff"),
    ("remote-user", "Alice"),
]
FORGED = {
    "Remote-User": "root",
    "Remote_User": "root",
    "Remote.User": "root",
    "Remote-Level": "auth.strong",
    "Remote-Roles": "admin",
    "Remote-Roles-Omitted": "1",
    "Remote-Token": "forged",
    "Remote-Groups": "admin",
    "Remote-Name": "root",
    "Remote-Email": "root@example.com",
    "Remote_Name": "root",
    "Remote_Email": "root@example.com",
}
OTHER_SPELLINGS = [
    f"{spell(name)}: root"
    for name in ["Remote-Name", "Remote-Email", "Remote_Name", "Remote_Email", "Remote.Name", "Remote.Email"]
    for spell in [str.lower, str.upper, str.swapcase]
]


@pytest.fixture(params=[Nginx, Caddy, Haproxy, Traefik])
def proxy(request):
    return request.param


@pytest.fixture
def layout():
    """The arguments of Site, for a test to replace."""
    return {}


@pytest.fixture
def site(proxy, layout, cleanup, authgraph, spawn, ca):
    identity = ca.issue(*layout.get("hosts", []))
    return proxy(authgraph, spawn, identity, cleanup.enter_context(Application()), **layout)


@pytest.fixture
def mail(smtp):
    return smtp(Tls.STARTTLS, login=("login@example.com", "mail secret"))


@pytest.fixture
def serve(authgraph, site, mail, ca):
    text = (REPOSITORY / "flows" / "step-up.yaml").read_text()
    flow = authgraph.write("flow.yaml", replace_each(text, {"smtp.example.com": HOST, "587": mail.port}))
    authgraph.add_user("Alice", PASSWORD, "--email", "alice@example.com", "--role", "staff", "--display-name", NAME)
    env = {"SMTP_PASSWORD": "mail secret", "SSL_CERT_FILE": ca.certificate}
    return lambda *flags: site.serve(flow, *flags, env=env)


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def client(site, server, ca):
    return Client(site.url, ca=ca)


@pytest.fixture
def alice(client):
    log_in(client, "/")
    return client


def log_in(client, page, name="alice"):
    """Asks for `page` and signs in. Gives the response that leads back to it."""
    login = sent_to(client.get(page), "/auth/bank")
    done = client.post(login, {"username": name, "password": PASSWORD})
    assert done.status == 303, done.text
    return done


def code_in(mail):
    [message] = mail.mails
    return re.search(r"\d{6}", message.text)[0]


def send_as_written(site, ca, target, *headers):
    """The status of a request that no client library has tidied."""
    trust = ssl.create_default_context(cafile=ca.certificate)
    connection = http.client.HTTPSConnection(HOST, site.port, timeout=PATIENCE, context=trust)
    connection.connect()
    lines = [f"GET {target} HTTP/1.1", f"Host: {HOST}:{site.port}", *headers, "", ""]
    with connection.sock as wire:
        wire.sendall("\r\n".join(lines).encode("latin-1"))
        with http.client.HTTPResponse(wire) as response:
            response.begin()
            return response.status


def sent_to(response, path):
    assert response.status == 302
    assert urlsplit(response.headers["Location"]).path == path
    return response.headers["Location"]


def test_without_a_login_nothing_reaches_the_application(site, client):
    for cookie in ["", "authgraph=", "authgraph=" + "A" * 43, 'authgraph="; =;\xff']:
        sent_to(client.get("/", FORGED | {"Cookie": cookie}), "/auth/bank")
    sent_to(client.post("/transfer", {"amount": "1"}), "/auth/bank")
    sent_to(client.get("/verify/bank"), "/auth/bank")
    assert client.get("/_verify").status in (302, 404)
    assert site.application.requests == []


def test_the_login_returns_to_the_page_with_its_query(client):
    page = "/r%C3%A9sum%C3%A9/a%2Fb?q=a%26b+c&level=x&rd=%2Fother&redirect=true&empty="
    seen = client.get(log_in(client, page).headers["Location"]).json()
    assert (seen["target"], identity_in(seen)) == (page, WEAK_ALICE)


def test_a_client_cannot_choose_another_site_to_return_to(site, client):
    headers = {"X-Original-URL": "https://other.example/", "X-Forwarded-Host": "other.example"}
    headers |= {"X-Original-URI": "/other", "X-Forwarded-Uri": "/other"}
    login = sent_to(client.get("/page", headers), "/auth/bank")
    assert login.startswith(site.url + "/")
    assert parse_qs(urlsplit(login).query)["rd"] in (["/page"], [site.url + "/page"])


def test_forged_identity_headers_never_reach_the_application(authgraph, site, alice, ca):
    assert identity_in(alice.get("/", FORGED).json()) == WEAK_ALICE
    # An empty header from authgraph must not make room for the client's.
    authgraph.add_user("bob", PASSWORD)
    bob = Client(site.url, ca=ca)
    log_in(bob, "/", "bob")
    seen = bob.get("/", FORGED).json()
    assert identity_in(seen) == [("remote-level", "auth.weak"), ("remote-user", "bob")]


def test_no_spelling_of_a_forged_name_or_address_reaches_the_application(authgraph, site, alice, ca):
    authgraph.add_user("bob", PASSWORD)
    bob = Client(site.url, ca=ca)
    log_in(bob, "/", "bob")
    for client, identity in [(alice, WEAK_ALICE), (bob, [("remote-level", "auth.weak"), ("remote-user", "bob")])]:
        [cookie] = client.cookies
        hops = "Connection: Remote-Name, Remote-Email"
        assert send_as_written(site, ca, "/", f"Cookie: authgraph={cookie.value}", *OTHER_SPELLINGS, hops) == 200
        assert identity_in(site.application.requests[-1]) == identity


NGINX_PUBLIC = """location /open {
    auth_request off;
    include snippets/authgraph-application.conf;
    proxy_pass http://application;
}
location / {"""
TRAEFIK_PUBLIC = """  routers:
    open: {rule: "PathPrefix(`/open`)", priority: 15, entryPoints: [websecure], tls: {}, middlewares: [headers, public], service: application}
"""
HAPROXY_PUBLIC = "unless strong || { path /open }\n    http-request set-var(txn.authgraph_allowed) bool(true) if { path /open }"


@pytest.mark.parametrize(
    "proxy, layout",
    [
        (Nginx, {"edits": {"location / {": NGINX_PUBLIC, "level=auth.strong": "level=auth.strong&max_age=2"}}),
        (Haproxy, {"edits": {"unless strong": HAPROXY_PUBLIC, "level=auth.strong": "level=auth.strong&max_age=2"}}),
        (Traefik, {"edits": {"  routers:\n": TRAEFIK_PUBLIC, "level=auth.strong": "level=auth.strong&max_age=2"}}),
        (Caddy, {"edits": {"not path_regexp (?i)^/+payments": "not path_regexp (?i)^/+(payments|open)", "level=auth.strong": "level=auth.strong&max_age=2"}}),
    ],
)
def test_a_public_path_gets_no_identity_and_a_strong_one_can_ask_for_a_recent_step_up(site, alice, mail, ca):
    forged = [f"{name}: {value}" for name, value in FORGED.items()]
    assert send_as_written(site, ca, "/open", *forged, *OTHER_SPELLINGS) == 200
    assert identity_in(site.application.requests[-1]) == []

    for pause in [0, 2.05]:
        time.sleep(pause)
        mail.mails.clear()
        step_up = sent_to(alice.get("/payments"), "/auth/bank/stepup")
        assert parse_qs(urlsplit(step_up).query)["max_age"] == ["2"]
        assert alice.get(step_up).status == 200
        assert alice.get(alice.post(step_up, {"mtanresponse": code_in(mail)}).headers["Location"]).status == 200
    assert alice.get("/accounts").status == 200


def test_no_header_that_names_another_path_reaches_the_application(alice):
    endings = [("Original", "URL"), ("Original", "URI"), ("Rewrite", "URL")]
    names = [one.join(["X", other.join(words)]) for one in "-_." for other in "-_." for words in endings]
    seen = alice.get("/", dict.fromkeys(names, "/payments")).json()
    assert [name for name, value in seen["headers"] if value == "/payments"] == []


def test_repeated_and_hop_by_hop_headers_do_not_change_the_identity(site, alice, ca):
    [cookie] = alice.cookies
    forged = ["Remote-User: root", "remote-user: root", "REMOTE-ROLES: admin", "X-Original-URL: /payments"]
    hops = "Connection: Remote-User, Remote-Level"
    assert send_as_written(site, ca, "/", f"Cookie: authgraph={cookie.value}", hops, *forged) == 200
    [seen] = site.application.requests
    assert identity_in(seen) == WEAK_ALICE and "x-original-url" not in dict(seen["headers"])


def test_an_odd_cookie_or_address_never_opens_a_page(site, alice, ca):
    [cookie] = alice.cookies
    own = f"authgraph={cookie.value}"
    cookies = [own[:-1], own + "A", "x" + own, f"a={'b' * 70_000}; {own}"]
    statuses = [send_as_written(site, ca, "/", f"Cookie: {text}") for text in cookies]
    targets = ["/payments%zz", "/payments%00", "/%2Fpayments", "/./payments", "/payments#/../a", "payments"]
    targets += ["/auth/../payments", "/auth/%2e%2e/payments", f"{site.url}/payments", "/payments?\xff%"]
    statuses += [send_as_written(site, ca, target, f"Cookie: {own}") for target in targets]
    assert set(statuses) <= {302, 400, 431}, statuses
    assert site.application.requests == []


@pytest.mark.parametrize("proxy", [Nginx, Haproxy, Traefik])
def test_the_login_pages_are_limited_for_each_address(client):
    with concurrent.futures.ThreadPoolExecutor(8) as senders:
        statuses = set(senders.map(lambda _: client.get("/auth/none").status, range(400)))
    assert statuses == {404, 429}


def test_the_most_roles_that_a_user_can_have_get_through(authgraph, client):
    roles = ",".join(f"{number:03}".ljust(255, "r") for number in range(100))
    authgraph.add_user("bob", PASSWORD, "--role", roles)
    log_in(client, "/", "bob")
    assert ("remote-roles", roles) in identity_in(client.get("/").json())


@pytest.fixture
def many_groups(authgraph, site, spawn, ca, tmp_path):
    """Logs in a user of a directory with 500 long group names. Gives the client, the names and the server."""
    names = [f"{number:03}-".ljust(70, "g") for number in range(500)]
    member = f"member: uid=bob,{PEOPLE}"
    groups = [[f"dn: cn={name},{GROUPS}", "objectClass: groupOfNames", f"cn: {name}", member] for name in names]
    directory = {"connection1": Slapd(tmp_path, spawn, None, more=groups).ldap, "startTLS": False}
    directory |= {"bindDN": READER, "bindPassword": READER_PASSWORD, "userBaseDN": PEOPLE, "roleBaseDN": GROUPS}
    states = {
        "Login": {"class": "ldap", "properties": directory, "results": {"ok": "Token"}},
        "Token": {"class": "jwt", "properties": {"out.custom.long": "x" * 4000}, "results": {"ok": "Done"}},
        "Done": {"class": "done"},
    }
    server = site.serve(authgraph.write("flow.yaml", json.dumps({"domains": {"bank": {"entry": "Login"}}, "states": states})))
    client = Client(site.url, ca=ca)
    client.post("/auth/bank", {"username": "bob", "password": DIRECTORY_PASSWORD})
    return client, names, server


def test_roles_that_fit_no_header_are_counted_and_still_judged(many_groups):
    client, names, server = many_groups
    seen = dict(identity_in(client.get("/", {"Remote-Roles-Omitted": "0"}).json()))
    told = seen["remote-roles"].split(",")
    assert 400 < len(told) < 500 and told == names[: len(told)]
    assert int(seen["remote-roles-omitted"]) == 500 - len(told)
    assert "Remote-Roles is too short" in server.log()
    [cookie] = client.cookies
    verify = Client(server.url, {"Cookie": f"authgraph={cookie.value}"})
    assert verify.get(f"/verify/bank?role={names[-1]}").headers["Remote-Roles"].startswith(names[-1])


@pytest.mark.parametrize(
    "proxy, layout",
    [
        (Nginx, {"edits": {"verify/bank;": "verify/bank?token=Token;"}}),
        (Haproxy, {"edits": {"verify/bank unless": "verify/bank?token=Token unless"}}),
        (Traefik, {"edits": {"?redirect=true\n": "?redirect=true&token=Token\n"}}),
        (Caddy, {"edits": {"=true\n\t\t\tcopy_headers": "=true&token=Token\n\t\t\tcopy_headers Remote-Token"}}),
    ],
)
def test_a_token_goes_without_roles_that_do_not_fit_and_says_so(many_groups):
    seen = dict(identity_in(many_groups[0].get("/").json()))
    claims = jwt.decode(seen["remote-token"], options={"verify_signature": False})
    assert (len(claims["long"]), claims["roles_omitted"], "roles" in claims) == (4000, 500, False)
    assert seen["remote-roles"].count(",") + 1 + int(seen["remote-roles-omitted"]) == 500


@pytest.mark.parametrize("proxy", [Caddy])
@pytest.mark.parametrize("layout", [{"edits": {"?redirect=true\n": "?redirect=true&all-roles=true\n"}}])
def test_a_proxy_with_room_can_ask_for_all_roles(many_groups):
    client, names, _ = many_groups
    expected = [("remote-email", "desk@example.com"), ("remote-roles", ",".join(names)), ("remote-user", "bob")]
    assert identity_in(client.get("/").json()) == expected


def test_a_long_address_is_returned_to_or_else_its_page(site, server, ca):
    def board(size):
        return ("/board?" + "team=Unit%20A,%7B%22b%22%7D&" * 500)[: size - 3].rsplit("&", 1)[0].ljust(size, "x")

    # nginx takes a request line of 8 KiB by default.
    for page, reached in [(board(3000), board(3000)), (board(8170), board(8170)), (board(12_000), "/board")]:
        client = Client(site.url, ca=ca)
        form = client.get(sent_to(client.get(page), "/auth/bank"))
        action = html.unescape(re.search(r'<form[^>]* action="([^"]*)"', form.text)[1])
        done = client.post(action, {"username": "alice", "password": PASSWORD})
        assert client.get(done.headers["Location"]).json()["target"] == reached
    done = Client(site.url, ca=ca).post("/auth/bank?rd=/board%3F" + "x" * 9000, {"username": "alice", "password": PASSWORD})
    assert done.headers["Location"] == "/board"


@pytest.mark.parametrize("proxy", [Nginx, Caddy, Haproxy])
def test_the_session_cookie_is_secure_and_kept_from_the_application(alice):
    [cookie] = alice.cookies
    assert cookie.secure and cookie.has_nonstandard_attr("HttpOnly")
    own, device = f"authgraph={cookie.value}", "authgraph-device=1-2"
    cases = [(own, ""), (f"{own}; b=2", "b=2"), (f"a=1; {own}; b=2", "a=1; b=2")]
    cases += [(f"{device}; {own}", ""), (f"a=1; {device}; b=2; {own}", "a=1; b=2")]
    for sent, kept in cases:
        assert dict(alice.get("/", {"Cookie": sent}).json()["headers"]).get("cookie", "") == kept


@pytest.mark.parametrize("proxy", [Traefik])
def test_traefik_passes_the_session_cookie_on(alice):
    [cookie] = alice.cookies
    assert cookie.secure and cookie.has_nonstandard_attr("HttpOnly")
    sent = f"a=1; authgraph={cookie.value}"
    assert dict(alice.get("/", {"Cookie": sent}).json()["headers"])["cookie"] == sent


@pytest.mark.parametrize("proxy", [Traefik])
@pytest.mark.parametrize("layout", [{"edits": {"(?i)^(remote|": "(?i)^(cookie$|remote|"}}])
def test_traefik_can_keep_all_cookies_from_the_application(alice):
    seen = alice.get("/").json()
    assert identity_in(seen) == WEAK_ALICE and "cookie" not in dict(seen["headers"])


def test_a_post_reaches_the_application_with_its_body(alice):
    assert alice.post("/transfer", {"amount": "1"}).json()["body"] == "amount=1"


def test_step_up_is_asked_for_one_location_only(alice, mail):
    assert alice.get("/accounts").status == 200
    step_up = sent_to(alice.get("/payments?to=bob", FORGED), "/auth/bank/stepup")
    assert alice.get(step_up).status == 200
    sent_to(alice.get("/payments"), "/auth/bank/stepup")
    done = alice.post(step_up, {"mtanresponse": code_in(mail)})
    seen = alice.get(done.headers["Location"]).json()
    assert seen["target"] == "/payments?to=bob"
    assert ("remote-level", "auth.strong") in identity_in(seen)


def test_no_other_spelling_of_that_location_avoids_the_step_up(site, alice):
    for path in ["/PAYMENTS", "//payments", "/%70ayments/new", "/payments.json"]:
        sent_to(alice.get(path), "/auth/bank/stepup")
    ambiguous = ["/payments/../a", "/payments%2F%2e%2E/a", "/a/..;/payments", "/;/payments", "/\\payments"]
    assert [alice.get(path).status for path in ambiguous] == [400] * len(ambiguous)
    assert site.application.requests == []
    assert unquote(alice.get("/.well-known/a..b?next=/../;").json()["target"]) == "/.well-known/a..b?next=/../;"


@pytest.mark.parametrize("proxy", [SanitizingTraefik])
def test_traefik_that_resolves_dot_segments_passes_on_the_path_that_it_checked(site, alice):
    for path in ["/a/../payments", "/auth/%2e%2E/payments", "/.//payments", "/%2Fpayments"]:
        sent_to(alice.get(path), "/auth/bank/stepup")
    assert [alice.get(path).status for path in ["/a%2F..%2Fpayments", "/a/..;/payments"]] == [400, 400]
    assert site.application.requests == []
    assert alice.get("/payments/../a").json()["target"] == "/a"


@pytest.mark.parametrize("proxy", [Traefik])
@pytest.mark.parametrize("layout", [{"edits": {"verify-strong]": "misspelt]"}}])
def test_a_mistake_in_traefiks_step_up_router_closes_its_pages(alice):
    assert [alice.get(path).status for path in ["/accounts", "/payments"]] == [200, 404]


@pytest.mark.parametrize("proxy", [Traefik])
@pytest.mark.parametrize("layout", [{"edits": {"[refuse]": "[misspelt]"}}])
def test_a_mistake_in_traefiks_router_for_ambiguous_paths_opens_none(alice):
    assert [alice.get(path).status for path in ["/accounts", "/a/../payments", "/a/..;/payments"]] == [200, 404, 404]


@pytest.mark.parametrize("proxy", [Nginx, Caddy, Traefik])
def test_the_proxy_keeps_its_connection_to_authgraph(site, alice):
    def connections():
        """The local ends of those that are open or have just been closed."""
        rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
        ends = [(row[1], row[2]) for row in rows] + [(row[2], row[1]) for row in rows]
        return {near for near, far in ends if far == f"0100007F:{site.authgraph_port:04X}"}

    before = connections()
    assert [alice.get("/").status for _ in range(20)] == [200] * 20
    assert before and connections() <= before


def test_logging_out_closes_the_page_for_a_copy_of_the_cookie_too(alice):
    [cookie] = alice.cookies
    assert alice.post("/auth/bank/logout", {"submit": "true"}).status == 200
    sent_to(alice.get("/", {"Cookie": f"authgraph={cookie.value}"}), "/auth/bank")


def test_removing_a_user_closes_the_page_at_once(authgraph, alice):
    assert alice.get("/").status == 200
    authgraph.run("user", "remove", "alice")
    sent_to(alice.get("/"), "/auth/bank")


def test_a_killed_authgraph_lets_nobody_in_and_comes_back_with_its_sessions(site, serve, server, alice):
    server.stop(signal.SIGKILL)
    assert alice.get("/", FORGED).status == {Nginx: 500, Caddy: 502, Haproxy: 503, Traefik: 500}[type(site)]
    assert site.application.requests == []
    serve()
    assert identity_in(alice.get("/").json()) == WEAK_ALICE


def test_an_oauth_client_gets_its_token_through_the_proxy(authgraph, site, serve, ca):
    shop = "{domain: bank, public: true, redirectUris: ['https://shop.test/back']}"
    serve("--oauth", authgraph.write("oauth.yaml", f"clients: {{shop: {shop}}}"))
    client = Client(site.url, ca=ca)
    metadata = client.get("/.well-known/openid-configuration").json()
    assert client.get("/.well-known/oauth-authorization-server").json()["issuer"] == metadata["issuer"] == site.url
    # The pair of RFC 7636, appendix B.
    query = "response_type=code&client_id=shop&scope=openid&redirect_uri=https://shop.test/back"
    query += "&code_challenge_method=S256&code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
    state = "s" * 5500
    query += f"&state={state}"
    back = client.post(f"{metadata['authorization_endpoint']}?{query}", {"username": "alice", "password": PASSWORD})
    [code] = parse_qs(urlsplit(back.headers["Location"]).query)["code"]
    assert parse_qs(urlsplit(back.headers["Location"]).query)["state"] == [state]
    form = {"grant_type": "authorization_code", "client_id": "shop", "code": code}
    form["code_verifier"] = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
    backend = Client(site.url, ca=ca)
    bearer = {"Authorization": "Bearer " + backend.post(metadata["token_endpoint"], form).json()["access_token"]}
    assert backend.get(metadata["userinfo_endpoint"], bearer).json()["sub"] == "Alice"
    sent_to(backend.get("/.well-known/other"), "/auth/bank")
    assert site.application.requests == []


def test_plain_http_only_redirects(site):
    response = Client(f"http://{HOST}:{site.plain_port}").get("/auth/bank?a=1")
    assert response.status in (301, 308)
    assert re.fullmatch(r"https://[^/]+/auth/bank\?a=1", response.headers["Location"])


@pytest.mark.parametrize("layout", [{"prefix": "/sso"}])
def test_the_login_pages_work_under_a_path_prefix(site, client, mail):
    def submit(page, path, fields):
        form = client.get(sent_to(client.get(page), path))
        action = html.unescape(re.search(r'<form[^>]* action="([^"]*)"', form.text)[1])
        assert urlsplit(action).path == path
        return client.get(client.post(action, fields()).headers["Location"]).json()

    seen = submit("/auth/own", "/sso/auth/bank", lambda: {"username": "alice", "password": PASSWORD})
    assert (seen["target"], identity_in(seen)) == ("/auth/own", WEAK_ALICE)
    seen = submit("/payments", "/sso/auth/bank/stepup", lambda: {"mtanresponse": code_in(mail)})
    assert ("remote-level", "auth.strong") in identity_in(seen)


@pytest.mark.parametrize("layout", [{"hosts": ("login.bank.test", "app.bank.test", "shop.bank.test", "other.test")}])
def test_one_login_and_one_logout_hold_for_all_subdomains(site, layout, serve, ca):
    origins = [f"https://{host}:{site.port}" for host in layout["hosts"]]
    serve("--cookie-domain", "bank.test", "--allow-redirect", f"{origins[1]},{origins[2]}")
    jar = http.cookiejar.CookieJar()
    login, app, shop, other = (Client(origin, ca=ca, cookies=jar) for origin in origins)

    form = sent_to(app.get("/page?a=1"), "/auth/bank")
    done = login.post(form, {"username": "alice", "password": PASSWORD}, {"Origin": origins[0]})
    assert done.headers["Location"] == f"{origins[1]}/page?a=1"
    assert identity_in(app.get("/").json()) == identity_in(shop.get("/").json()) == WEAK_ALICE
    assert sent_to(other.get("/"), "/auth/bank") == f"{origins[0]}/auth/bank"

    assert login.post("/auth/bank/logout", {"submit": "true"}, {"Origin": origins[1]}).status == 403
    assert login.post("/auth/bank/logout", {"submit": "true"}).status == 200
    assert list(jar) == []
    sent_to(shop.get("/"), "/auth/bank")

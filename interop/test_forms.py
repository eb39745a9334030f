"""Logins as people really use them, in Chromium and Firefox over a slow network: double clicks, Back, reloads, tabs."""

import re
import urllib.parse

import pytest

from harness.client import Client
from harness.process import wait_for
from harness.shipped import PASSWORD, enter_password, key_on_page, oathtool, sign_in, submit_code
from harness.website import SecondClick, cookies_of

EARLY, LATE = SecondClick.BEFORE_THE_ANSWER, SecondClick.AFTER_THE_REDIRECT
STRONG = "auth.strong"
NEW_PASSWORD = "a new and long password"
PASSWORD_FORM = ["User name", "Password"]


@pytest.fixture
def alice(shipped):
    shipped.add_user("alice")


def begin(window, site, path):
    """Asks for a protected page, and gives alice's password."""
    with site.proxy.undelayed():
        window.open(site.url + path)
        sign_in(window)


def begin_step_up(window, site):
    """Signs in with the password, and follows a link that needs more."""
    begin(window, site, "/bank/accounts")
    with site.proxy.undelayed():
        window.press("Transfer")


def begin_app_setup(window, site, shipped, domain="app"):
    """Leads through `init`'s flow to the page with the QR code."""
    [letter] = shipped.recovery_codes()
    begin(window, site, f"/{domain}/desk")
    with site.proxy.undelayed():
        submit_code(window, letter, "Recovery code")


def assert_arrived(window, path, user="alice"):
    assert window.text.startswith(f"{path} for {user}\n"), window.text


def wrong(code):
    return f"{(int(code) + 1) % 10**6:06}"


def sessions(authgraph):
    return authgraph.run("user", "sessions", "alice").stdout.splitlines()


# Double clicks. Each pair of requests meets two nodes.


@pytest.mark.parametrize("second, scripts", [(EARLY, True), (EARLY, False), (LATE, False)])
def test_a_double_click_on_each_button_sends_one_mail_and_logs_in_once(
    window, shipped, alice, authgraph, second, scripts
):
    site = shipped.serve("password-tan", nodes=2)
    window.allow_scripts(scripts)
    window.open(site.url + "/portal/news")
    enter_password(window)
    site.double_click(window, "Sign in", second)
    [code] = shipped.codes()
    assert window.alerts == ""

    window.fill("Code", code)
    site.double_click(window, "Continue", second)
    assert_arrived(window, "/portal/news")
    assert len(sessions(authgraph)) == 1


def test_a_double_click_at_a_step_up_keeps_the_logins_of_other_domains(window, shipped, alice):
    site = shipped.serve("step-up", changes={"domains:": "domains:\n  wiki: {entry: Password}"}, nodes=2)
    begin(window, site, "/wiki/start")
    begin_step_up(window, site)
    window.fill("Code", shipped.codes()[0])
    site.double_click(window, "Continue", EARLY)
    assert_arrived(window, "/bank/strong/transfer")
    assert site.user(window, "wiki") == "alice"


def test_a_double_click_sets_an_app_up_once(window, shipped, alice, authgraph):
    site = shipped.serve("init", nodes=2)
    begin_app_setup(window, site, shipped)
    window.fill("Code from the app", oathtool(key_on_page(window)))
    site.double_click(window, "Continue", EARLY)
    assert_arrived(window, "/app/desk")
    assert authgraph.run("user", "factors", "list", "alice").stdout.count("totp\t") == 1


def test_a_password_change_states_its_rules_and_survives_a_double_click(window, shipped):
    site = shipped.serve("password-change", nodes=2)
    shipped.add_user("alice", "--temporary", "--definitions", "password-change.users.yaml")
    begin(window, site, "/portal/news")
    assert "12 characters" in window.text
    for label, password in zip(window.fields, [PASSWORD, NEW_PASSWORD, NEW_PASSWORD], strict=True):
        window.fill(label, password)
    site.double_click(window, window.buttons[0], EARLY)
    assert_arrived(window, "/portal/news")


def test_only_the_same_submission_gets_the_answer_that_was_lost(window, shipped, alice):
    site = shipped.serve("password-tan", nodes=2)
    begin(window, site, "/portal/news")
    [code] = shipped.codes()
    site.proxy.lose_next_answer()
    submit_code(window, code)
    assert window.text == "Gateway Timeout"

    lost = [exchange for exchange in site.proxy.exchanges if exchange.method == "POST"][-1]
    headers = {name: value for name, value in lost.headers.items() if name != "Content-Length"}
    guess = lost.body.replace(f"={code}".encode(), f"={wrong(code)}".encode())
    for method, body in [("GET", b""), ("POST", guess)]:
        answer = site.proxy.ask_node(method, lost.target, headers, body)
        assert [cookie for cookie in cookies_of(answer) if site.user_of(cookie, "portal")] == []

    window.reload()
    assert_arrived(window, "/portal/news")


# Tabs


@pytest.mark.parametrize("flow, area", [("password-tan", "/portal"), ("step-up", "/bank/strong")])
def test_tabs_that_wait_for_the_same_code_each_arrive_at_their_own_page(window, shipped, alice, flow, area):
    site = shipped.serve(flow)
    begin(window, site, f"{area}/submitted")
    submitted = window.tab
    reloaded = window.open_tab(f"{site.url}{area}/reloaded")
    window.open_tab(f"{site.url}{area}/finished")
    [code] = shipped.codes()
    submit_code(window, code)
    assert_arrived(window, f"{area}/finished")

    window.switch_to(submitted)
    submit_code(window, code)
    assert_arrived(window, f"{area}/submitted")
    window.switch_to(reloaded)
    window.reload()
    assert_arrived(window, f"{area}/reloaded")
    assert shipped.codes() == [code]


def test_the_password_form_in_an_old_tab_does_not_lower_a_strong_login(window, shipped, alice):
    site = shipped.serve("step-up")
    window.open(site.url + "/bank/old")
    old = window.tab
    window.open_tab(site.url)
    begin(window, site, "/bank/strong/transfer")
    submit_code(window, shipped.codes()[0])

    window.switch_to(old)
    sign_in(window)
    assert_arrived(window, "/bank/old")
    assert site.user(window, "bank", STRONG) == "alice"


def test_an_earlier_form_starts_a_login_for_the_name_that_it_gives(window, shipped, alice):
    shipped.add_user("bob")
    site = shipped.serve("password-tan")
    window.open(site.url + "/portal/news")
    earlier = window.tab
    later = window.open_tab(site.url)
    begin(window, site, "/portal/news")
    assert re.search(r"\balice\b", window.text)

    window.switch_to(earlier)
    sign_in(window, "bob")
    assert re.search(r"\bbob\b", window.text) and "alice" not in window.text

    window.switch_to(later)
    submit_code(window, shipped.codes("alice")[0])
    assert "That page was out of date" in window.alerts and re.search(r"\bbob\b", window.text)
    assert site.user(window, "portal") is None
    submit_code(window, shipped.codes("bob")[0])
    assert_arrived(window, "/portal/news", "bob")


def test_a_passkey_can_be_tried_again_after_a_second_tab_has_opened_the_login(window, shipped, alice):
    site = shipped.serve("passkey")
    window.plug_in_authenticator()
    with site.proxy.undelayed():
        window.open(site.url + "/wallet/cards")
        window.press("Sign in another way")
        sign_in(window)
        submit_code(window, shipped.codes()[0])
        window.press("Create a passkey")
        window.forget_cookies()
        window.open(site.url + "/wallet/cards")
    window.accept_fingerprint(False)
    window.press("Use my passkey")
    failure, first = window.alerts, window.tab
    assert "That was cancelled" in failure
    window.open_tab(site.url + "/wallet/other")

    window.switch_to(first)
    window.accept_fingerprint(True)
    window.press("Use my passkey")
    if "Use my passkey" in window.buttons:
        assert window.alerts not in ("", failure)
        window.press("Use my passkey")
    assert_arrived(window, "/wallet/cards")


# Back and reload


def test_back_shows_a_page_after_a_wrong_code_and_after_the_login(window, shipped, alice):
    site = shipped.serve("password-tan")
    window.open(site.url + "/portal/news")
    sign_in(window)
    [code] = shipped.codes()
    submit_code(window, wrong(code))
    assert window.alerts
    window.back()
    submit_code(window, code)
    assert_arrived(window, "/portal/news")
    window.back()
    assert window.fields == ["Code"] or window.text.startswith("/portal/news for alice"), window.text
    assert site.user(window, "portal") == "alice"


def test_back_and_reload_after_a_logout_log_nobody_in(window, shipped, alice):
    site = shipped.serve("step-up")
    window.open(site.url + "/auth/bank")
    sign_in(window)
    assert window.title == "You are signed in"
    window.open(site.url + "/auth/bank/logout")
    window.press("Continue")
    assert window.title == "You are signed out"
    window.back()
    window.back()
    window.reload()
    assert site.user(window, "bank") is None
    assert window.fields == PASSWORD_FORM


def test_reloads_after_a_wrong_password_are_no_attempts(window, shipped, alice):
    site = shipped.serve("step-up")
    window.open(site.url + "/bank/accounts")
    sign_in(window, password="a slip")
    assert window.alerts == "The user name or password is wrong."
    for _ in range(4):
        window.reload()
    sign_in(window)
    assert_arrived(window, "/bank/accounts")


# Ways back and out


def test_another_way_to_sign_in_has_a_way_back_and_a_login_can_start_again(window, shipped, alice):
    site = shipped.serve("passkey")
    window.open(site.url + "/wallet/cards")
    window.press("Sign in another way")
    window.press("Back")
    assert window.title == "Sign in with a passkey"
    window.press("Sign in another way")
    sign_in(window)
    window.press("Start again")
    assert window.title == "Sign in with a passkey" and "alice" not in window.text


@pytest.mark.parametrize("flow, domain", [("init", "app"), ("password-totp", "office")])
def test_the_page_for_a_recovery_code_has_a_way_back(window, shipped, alice, authgraph, flow, domain):
    key = authgraph.run("user", "factors", "totp", "alice").stdout.strip()
    shipped.recovery_codes()
    site = shipped.serve(flow)
    begin(window, site, f"/{domain}/desk")
    window.press("Use a recovery code")
    window.press("Back")
    submit_code(window, oathtool(key), "Code from the app")
    assert_arrived(window, f"/{domain}/desk")


def test_cancelling_a_step_up_or_a_logout_keeps_the_login_and_leads_back(window, shipped, alice):
    site = shipped.serve("step-up")
    begin_step_up(window, site)
    window.press("Cancel")
    assert_arrived(window, "/bank/accounts")
    assert site.user(window, "bank", STRONG) is None
    window.press("Sign out")
    window.press("Cancel")
    assert_arrived(window, "/bank/accounts")

    # A typed address has no page to go back to.
    window.open(site.url + "/bank/strong/transfer")
    window.press("Cancel")
    assert "You are still signed in" in window.text
    assert site.user(window, "bank") == "alice"


def test_a_step_up_shows_the_flows_own_ways_out_and_their_end_is_no_refusal(window, shipped, alice):
    site = shipped.serve("step-up", changes={"sendFailed: Failed": "sendFailed: Failed, cancel: Done, other: Password"})
    begin_step_up(window, site)
    assert "Sign in another way" in window.buttons and window.buttons.count("Cancel") == 1
    window.press("Cancel")
    assert_arrived(window, "/bank/accounts")


def test_a_step_up_that_was_left_gets_a_new_code_at_each_later_visit(window, shipped, alice):
    site = shipped.serve("step-up", changes={"maxRetry: 3": "maxRetry: 3\n      maxAge: 1"})
    begin_step_up(window, site)

    def has_third_code():
        window.open(site.url + "/bank/strong/transfer")
        assert (window.fields, site.user(window, "bank")) == (["Code"], "alice")
        return len(shipped.codes()) >= 3

    wait_for(has_third_code, "two codes to expire")


def test_a_page_that_ends_a_login_says_so(window, shipped, alice):
    site = shipped.serve("step-up", changes={"maxRetry: 3": "maxRetry: 1\n      maxRegenerate: 0"})
    begin_step_up(window, site)
    submit_code(window, wrong(shipped.codes()[0]))
    assert site.user(window, "bank") is None
    assert "You have been signed out." in window.text


def test_the_first_flow_spends_no_last_recovery_code_without_setting_an_app_up(window, shipped, alice):
    site = shipped.serve("init")
    begin(window, site, "/app/desk")
    assert "recovery code" in window.alerts.lower(), window.text

    begin_app_setup(window, site, shipped)
    assert "Not now" not in window.buttons
    key = key_on_page(window)
    submit_code(window, oathtool(key), "Code from the app")
    with site.proxy.undelayed():
        window.press("Sign out")
        window.press("Continue")
    begin(window, site, "/app/desk")
    submit_code(window, oathtool(key, 1), "Code from the app")
    assert_arrived(window, "/app/desk")


def test_a_hand_off_that_is_posted_again_leads_back_to_the_partner_and_ends_no_login(window, shipped, partner):
    site = shipped.serve("shared-hash")
    address, fields = site.url + "/auth/partners?rd=/partners/statements", shipped.hand_off("4711")
    window.open(partner.form(address, fields))
    window.press("Go on")
    assert_arrived(window, "/partners/statements", "ACME:4711")

    window.open(partner.form(address, fields))
    window.press("Go on")
    assert "already been used" in window.text and "Start again" not in window.buttons
    assert site.user(window, "partners") == "ACME:4711"
    window.press("Go back")
    assert window.url.startswith(partner.url)

    window.open(partner.form(address, fields | {"password": "0" * 64}))
    window.press("Go on")
    assert window.text.count("Sign-in failed") == 1
    assert site.user(window, "partners") == "ACME:4711"


# Cookies and addresses


@pytest.mark.parametrize("name", ["authgraph", "bank_session"])
def test_another_instances_cookie_for_the_parent_domain_does_no_harm(window, shipped, alice, name):
    shipped.add_user("alice", "--store", "sqlite:other.db")
    flags = ["--store", "sqlite:other.db", "--public-url", "{url}", "--cookie-domain", "example.localhost"]
    other = shipped.serve("step-up", *flags, host="other.example.localhost")
    begin(window, other, "/bank/accounts")
    own_name = ["--cookie-name", name] if name != "authgraph" else []
    site = shipped.serve("password-tan", *own_name, host="login.example.localhost")
    begin(window, site, "/portal/news")
    submit_code(window, shipped.codes()[0])
    assert_arrived(window, "/portal/news")
    assert sorted(cookie["name"] for cookie in window.driver.get_cookies()) == ["authgraph", name]
    window.open(other.url + "/bank/accounts")
    assert_arrived(window, "/bank/accounts")


def test_a_page_with_a_long_address_is_reached(window, shipped, alice):
    site = shipped.serve("step-up")
    query = urllib.parse.urlencode({f"filter[{number}]": "a b/c" for number in range(132)})
    assert len(query) > 3000
    window.open(f"{site.url}/bank/strong/report?{query}")
    sign_in(window)
    submit_code(window, shipped.codes()[0])
    assert_arrived(window, "/bank/strong/report")
    assert window.url == f"{site.url}/bank/strong/report?{query}"


# What the pages say, and how they fit a phone


def test_the_code_page_says_where_the_code_went_and_takes_it_in_groups(window, shipped, alice):
    site = shipped.serve("password-tan")
    begin(window, site, "/portal/news")
    assert "We have sent a code to a•••@example.com" in window.text
    assert window.field("Code").get_dom_attribute("inputmode") == "numeric"
    [code] = shipped.codes()
    submit_code(window, f"{code[:3]} {code[3:]}")
    assert_arrived(window, "/portal/news")


def test_a_user_with_no_address_is_not_told_to_try_later(window, shipped, authgraph):
    authgraph.add_user("alice", PASSWORD)
    begin(window, shipped.serve("password-tan"), "/portal/news")
    assert "address" in window.alerts and "later" not in window.text


def test_the_language_outlasts_a_logout(window, shipped, alice):
    site = shipped.serve("step-up")
    window.open(site.url + "/bank/accounts")
    window.press("Deutsch")
    window.fill("Benutzername", "alice")
    submit_code(window, PASSWORD, "Passwort")
    window.press("Sign out")
    window.press("Weiter")
    assert window.title == "Sie sind abgemeldet"
    window.press("Erneut anmelden")
    assert window.fields == ["Benutzername", "Passwort"]


def test_a_german_heading_keeps_its_words_whole_on_a_narrow_phone(window, shipped, alice):
    shipped.recovery_codes()
    site = shipped.serve("init")
    window.resize(360, 720)
    begin(window, site, "/app/desk")
    window.press("Deutsch")
    assert "code" in window.title.lower()
    assert window.broken_words("h1, .button") == []
    assert window.is_in_view("h1")


def test_a_wrong_code_below_the_apps_qr_code_is_in_view_on_a_phone(window, shipped, alice):
    site = shipped.serve("init")
    window.resize(390, 720)
    begin_app_setup(window, site, shipped)
    submit_code(window, "12345", "Code from the app")
    assert window.is_in_view("[role=alert]")
    assert window.field("Code from the app").get_dom_attribute("aria-invalid") == "true"


def test_a_push_that_is_declined_leaves_the_qr_code_on_offer(window, shipped, alice, authgraph):
    phone = Client(demo := authgraph.start("demo").url)
    begin(window, shipped.serve("password-fido", changes={"https://fido.example.com": demo}), "/mobile/vault")
    window.press("Send a notification")
    phone.post("/phone", {"token": re.findall(r'name="token" value="([^"]+)"', phone.get("/phone").text)[0]})
    window.wait_to_see("The sign-in was not confirmed in the app.")
    assert "Show a QR code" in window.buttons

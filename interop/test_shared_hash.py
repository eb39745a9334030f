"""A partner's page on another origin hands its user over: Chromium, nginx and TLS."""

import datetime
import functools
import hashlib
import hmac
import http.server
import threading
import zoneinfo

import pytest

from harness.authgraph import REPOSITORY
from harness.process import HOST, wait_for
from harness.text import replace_each

SECRETS = {"XYZ_PREFIX": "p#P1", "XYZ_SUFFIX": "s$S2", "ACME_HAND_OFF_KEY": "0123456789abcdef" * 2}


@pytest.fixture
def hand_off(authgraph, site, browser, cleanup, tmp_path):
    """Opens a page on the partner's site, and waits until it has sent the browser to ours."""
    flow = (REPOSITORY / "flows" / "shared-hash.yaml").read_text()
    # The nginx example protects the domain `bank`.
    site.serve(authgraph.write("flow.yaml", replace_each(flow, {"  partners:": "  bank:"})), env=SECRETS)
    folder = tmp_path / "partner"
    folder.mkdir()
    files = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    partner = cleanup.enter_context(http.server.ThreadingHTTPServer((HOST, 0), files))
    threading.Thread(target=partner.serve_forever, args=[0.02], daemon=True).start()
    cleanup.callback(partner.shutdown)

    def open_page(page):
        (folder / "index.html").write_text(page)
        browser.open(f"http://{HOST}:{partner.server_port}/")
        wait_for(lambda: browser.url.startswith(site.url) and browser.text, "the hand-off")
        return browser.text

    return open_page


def target(site):
    return f"{site.url}/auth/bank?rd=/account"


def page(site, **fields):
    inputs = "".join(f'<input type="hidden" name="{name}" value="{value}">' for name, value in fields.items())
    form = f'<form method="post" action="{target(site)}">{inputs}<input type="hidden" name="action" value="LogIn"></form>'
    return f'<body onload="document.forms[0].submit()">{form}'


def test_an_md5_digest_made_as_published_logs_in_once(site, hand_off):
    now = datetime.datetime.now(zoneinfo.ZoneInfo("America/New_York"))
    digest = hashlib.md5(f"p#P1{'111223333':18}{now:%d%H%M}s$S2".encode()).hexdigest()
    form = page(site, formid="webx001h", client="XYZ", user="111223333", password=digest)
    assert '["remote-user", "XYZ:111223333"]' in hand_off(form)
    assert "Sign-in failed" in hand_off(form)


def test_an_hmac_made_as_the_manual_says_logs_in(site, hand_off):
    timestamp = datetime.datetime.now(datetime.timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
    lines = "\n".join(["portal", "ACME", "alice", timestamp])
    digest = hmac.new(SECRETS["ACME_HAND_OFF_KEY"].encode(), lines.encode(), "sha256").hexdigest()
    form = page(site, formid="portal", client="ACME", user="alice", timestamp=timestamp, password=digest)
    assert '["remote-user", "ACME:alice"]' in hand_off(form)


def test_the_page_that_the_command_prints_logs_in(authgraph, site, hand_off):
    flags = ["--client", "ACME", "--formid", "portal", "--user", "o'neil & <co>", "--url", target(site)]
    printed = authgraph.run("shared-hash", *flags, env={"AUTHGRAPH_HASH_KEY": SECRETS["ACME_HAND_OFF_KEY"]})
    assert """["remote-user", "ACME:o'neil & <co>"]""" in hand_off(printed.stdout)

"""The flows that authgraph ships, served as they are but for the addresses of their services."""

import contextlib
import re
import shutil
import subprocess
import urllib.parse
from typing import Any

from .authgraph import REPOSITORY, Authgraph
from .browser import Browser
from .pki import Authority
from .process import HOST, tool
from .slapd import PASSWORD, READER_PASSWORD
from .smtp import SmtpServer
from .text import replace_each
from .website import Website

FLOWS = REPOSITORY / "flows"
MAIL_LOGIN = ("login@example.com", "mail secret")
_HAND_OFF_KEY = "0123456789abcdef" * 2
_SECRETS = {
    "SMTP_PASSWORD": MAIL_LOGIN[1],
    "LDAP_PASSWORD": READER_PASSWORD,
    "ACME_HAND_OFF_KEY": _HAND_OFF_KEY,
    "XYZ_PREFIX": "p#P1",
    "XYZ_SUFFIX": "s$S2",
}


def oathtool(address: str, steps_ahead: int = 0) -> str:
    """The code of an app that has scanned `address`."""
    query = dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(address).query))
    shape = [f"--totp={query['algorithm']}", f"--digits={query['digits']}", f"--time-step-size={query['period']}s"]
    time = f"--now={steps_ahead * int(query['period'])} seconds"
    command = [tool("oathtool"), *shape, time, "--base32", query["secret"]]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def key_on_page(browser: Browser) -> str:
    """The `otpauth:` address that the page for setting up an app offers."""
    return browser.driver.execute_script("return document.querySelector('a[href^=otpauth]').href")


def enter_password(browser: Browser, name: str = "alice", password: str = PASSWORD) -> None:
    browser.fill("User name", name)
    browser.fill("Password", password)


def sign_in(browser: Browser, name: str = "alice", password: str = PASSWORD) -> None:
    enter_password(browser, name, password)
    browser.press("Sign in")


def submit_code(browser: Browser, code: str, label: str = "Code") -> None:
    browser.fill(label, code)
    browser.press_enter()


class Shipped:
    """Serves the files of flows/, with one store and one mail server. "init" names the flow of that command."""

    def __init__(self, authgraph: Authgraph, mail: SmtpServer, ca: Authority, cleanup: contextlib.ExitStack) -> None:
        self._authgraph, self._mail, self._cleanup = authgraph, mail, cleanup
        self._env = _SECRETS | {"SSL_CERT_FILE": str(ca.certificate)}

    def serve(
        self, name: str, *flags: str, changes: dict[str, Any] | None = None, nodes: int = 1, host: str = "localhost"
    ) -> Website:
        """In `flags`, {url} stands for the site's address."""
        site = self._cleanup.enter_context(Website(host))
        flow = self._authgraph.write(f"{name}.yaml", replace_each(self._flow(name), changes or {}))
        arguments = [flow, *(flag.format(url=site.url) for flag in flags)]
        site.proxy.nodes += [self._authgraph.serve(*arguments, env=self._env).port for _ in range(nodes)]
        return site

    def add_user(self, name: str = "alice", *options: str) -> None:
        self._authgraph.add_user(name, PASSWORD, "--email", f"{name}@example.com", *options)

    def recovery_codes(self, name: str = "alice", count: int = 1) -> list[str]:
        return self._authgraph.run("user", "factors", "recovery-codes", name, "--count", count).stdout.split()

    def codes(self, name: str = "alice") -> list[str]:
        """Those that were mailed to a user, the oldest first. A notice has none."""
        mails = [mail for mail in self._mail.mails if mail.recipients == [f"{name}@example.com"]]
        return [code for mail in mails for code in re.findall(r"\b\d{6}\b", mail.text)[:1]]

    def hand_off(self, name: str) -> dict[str, str]:
        """The form that the partner ACME posts for its user."""
        flags = ["--client", "ACME", "--formid", "portal", "--user", name, "--key", _HAND_OFF_KEY, "--format", "query"]
        return dict(urllib.parse.parse_qsl(self._authgraph.run("shared-hash", *flags).stdout.strip()))

    def _flow(self, name: str) -> str:
        if name == "init":
            self._authgraph.run("init", "init")
            return (self._authgraph.folder / "init" / "flow.yaml").read_text()
        for definitions in FLOWS.glob(f"{name}.users.yaml"):
            shutil.copy(definitions, self._authgraph.folder)
        places = {
            "smtp.example.com": HOST,
            "port: 587": f"port: {self._mail.port}",
            "https://login.example.com": "http://localhost",
            "requireHttps: true": "requireHttps: false",
        }
        text = (FLOWS / f"{name}.yaml").read_text()
        return replace_each(text, {old: new for old, new in places.items() if old in text})

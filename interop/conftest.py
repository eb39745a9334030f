"""The fixtures. Each server gets a free loopback port, and is stopped when its test ends."""

import contextlib
import functools
import os
from pathlib import Path

import pytest

from harness.authgraph import Authgraph
from harness.browser import Chromium, Firefox
from harness.cluster import Cluster, Gateway
from harness.databases import Postgres, Redis
from harness.pki import Authority
from harness.process import Process
from harness.proxies import Application, Nginx
from harness.shipped import MAIL_LOGIN, Shipped
from harness.smtp import SmtpServer, Tls
from harness.website import Partner


@pytest.fixture
def cleanup():
    """An ExitStack that is unwound when the test ends."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's files."""
    folder = os.environ.get("AUTHGRAPH_SAMPLES", "")
    if not os.path.isdir(folder):
        pytest.fail(f"no samples at {folder!r}; set AUTHGRAPH_SAMPLES", pytrace=False)
    return Path(folder)


@pytest.fixture(scope="session")
def ca(tmp_path_factory):
    """A certificate authority that nothing trusts unless a test says so."""
    return Authority(tmp_path_factory.mktemp("ca"))


@pytest.fixture
def spawn(cleanup, tmp_path):
    """Starts any server: spawn(["tinyproxy", "-d", "-c", file], port)."""

    def start(command, port, env=None):
        return cleanup.enter_context(Process(command, port, tmp_path, env))

    return start


@pytest.fixture
def authgraph(spawn, tmp_path):
    """The binary, working in the test's own folder."""
    return Authgraph(tmp_path, spawn)


@pytest.fixture
def smtp(cleanup, ca):
    """Starts aiosmtpd: smtp(Tls.STARTTLS, login=("user", "password"))."""

    def start(tls, login=None, identity=None):
        return cleanup.enter_context(SmtpServer(tls, identity or ca.issue(), login))

    return start


@pytest.fixture(scope="session")
def _postgres(ca):
    with Postgres(ca) as server:
        yield server


@pytest.fixture
def postgres(_postgres):
    """The run's one PostgreSQL. A test makes its own database in it, and may stop it."""
    if not _postgres.process.is_running():
        _postgres.start()
    return _postgres


@pytest.fixture
def redis(tmp_path_factory, ca):
    """An empty Redis."""
    with Redis(tmp_path_factory.mktemp("redis"), ca) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres", "redis"])
def store(request):
    """The address of an empty store of each kind. With `redis`, PostgreSQL has all but the sessions."""
    if request.param == "sqlite":
        return "sqlite:authgraph.db"
    postgres = request.getfixturevalue("postgres")
    url = postgres.url(postgres.create_database())
    return f"{url},{request.getfixturevalue('redis').url}" if request.param == "redis" else url


@pytest.fixture
def gateway(cleanup):
    """Takes the codes that a Cluster sends."""
    return cleanup.enter_context(Gateway())


@pytest.fixture
def cluster(store, gateway, authgraph):
    """Two nodes on each kind of store."""
    return Cluster(authgraph, gateway, store)


@pytest.fixture
def site_with(cleanup, authgraph, spawn, ca):
    """Starts a `site` with changes to its site.conf: site_with({"old text": "new text"})."""
    return lambda edits: Nginx(authgraph, spawn, ca.issue(), cleanup.enter_context(Application()), edits)


@pytest.fixture
def site(site_with):
    """nginx over TLS, in front of an application. site.serve(flow) puts authgraph behind it."""
    return site_with({})


@pytest.fixture
def browser(cleanup, tmp_path_factory, ca):
    """Headless Chromium with a new profile. It accepts what `ca.issue()` gives."""
    return cleanup.enter_context(Chromium(tmp_path_factory.mktemp("chromium"), ca.issue()))


@pytest.fixture(scope="session")
def _running_browser(tmp_path_factory, ca):
    with contextlib.ExitStack() as stack:

        @functools.cache
        def start(name):
            profile = tmp_path_factory.mktemp(name)
            return stack.enter_context(Firefox(profile) if name == "firefox" else Chromium(profile, ca.issue(), "none"))

        yield start


@pytest.fixture
def window_of(cleanup, _running_browser):
    """Gives the run's one "chromium" or "firefox", and clears it when the test ends."""

    def take(name):
        browser = _running_browser(name)
        cleanup.callback(browser.clear)
        return browser

    return take


@pytest.fixture(params=["chromium", "firefox"])
def window(request, window_of):
    """A browser with one empty tab. The test runs once in each kind."""
    return window_of(request.param)


@pytest.fixture
def shipped(authgraph, smtp, ca, cleanup):
    """Serves a flow of flows/ behind a slow network: shipped.serve("step-up", nodes=2)."""
    return Shipped(authgraph, smtp(Tls.STARTTLS, MAIL_LOGIN), ca, cleanup)


@pytest.fixture
def partner(cleanup):
    """Another site, whose pages link or post to ours."""
    return cleanup.enter_context(Partner())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    """Turns a skip into a failure, so that a missing tool cannot pass for a green run."""
    report = (yield).get_result()
    if report.skipped:
        report.outcome = "failed"
        report.longrepr = f"this suite skips nothing: {report.longrepr}"

"""Debian's PostgreSQL and Redis, which a test can stop, crash and freeze."""

import contextlib
import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

import pytest

from .process import HOST, PATIENCE, Process, environment, free_port, tool, wait_for

# With characters that an address must escape.
PASSWORD = "s3cret@of/the?store"
ESCAPED = quote(PASSWORD, safe="")


def postgres_tool(name):
    """Debian keeps them off the PATH, in a folder for each version."""
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    if not found:
        pytest.fail(f"{name} is missing; install the packages in interop/packages", pytrace=False)
    return found[-1]


def output(command, timeout=5 * PATIENCE, **options):
    """What a program prints. It must succeed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=timeout, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


class Server:
    """What both have in common. It keeps its port and its files from one start to the next."""

    process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        print(self.process.log()[-4000:])

    def start(self, *settings):
        """Waits until it answers."""
        self.process = Process(self._command(settings), self.port, self.folder).__enter__()
        wait_for(self._is_ready, "the database to answer")

    def stop(self):
        self.process.stop(signal.SIGINT)

    def crash(self):
        """It loses what it has not written."""
        self.process.stop(self._CRASH)

    @contextlib.contextmanager
    def frozen(self):
        """Its connections stay open and get no answer, as behind a broken network."""
        main = self.process.pid
        os.kill(main, signal.SIGSTOP)
        children = [int(pid) for pid in Path(f"/proc/{main}/task/{main}/children").read_text().split()]
        try:
            _signal_each(children, signal.SIGSTOP)
            yield
        finally:
            _signal_each([*children, main], signal.SIGCONT)


def _signal_each(pids, how):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, how)


class Postgres(Server):
    """It takes the password of `authgraph` with or without TLS, and the certificate of `holder`."""

    _CRASH = signal.SIGQUIT
    _ACCESS = f"""
        host    all postgres  {HOST}/32 trust
        host    all authgraph {HOST}/32 scram-sha-256
        hostssl all holder    {HOST}/32 cert
        local   all authgraph           scram-sha-256
    """

    def __init__(self, ca, parent=None):
        self.port = free_port()
        # It refuses to run as root, and its own user cannot enter pytest's folders.
        self.folder = Path(tempfile.mkdtemp(prefix="authgraph-postgres-", dir=parent))
        self.as_owner = []
        self._numbers = itertools.count()
        identity = ca.issue(HOST)
        for name, source in [("ca.pem", ca.certificate), ("own.pem", identity.certificate), ("own.key", identity.key)]:
            shutil.copy(source, self.folder / name)
            (self.folder / name).chmod(0o600)
        if os.geteuid() == 0:
            self.as_owner = [tool("setpriv"), "--reuid=postgres", "--regid=postgres", "--clear-groups"]
            for path in [self.folder, *self.folder.iterdir()]:
                shutil.chown(path, "postgres")
        options = ["--no-sync", "--locale=C", "--encoding=UTF8", "--username=postgres"]
        output([*self.as_owner, postgres_tool("initdb"), *options, "data"], cwd=self.folder)
        (self.folder / "data" / "pg_hba.conf").write_text(self._ACCESS)

    def __enter__(self):
        self.start()
        self.sql(f"CREATE ROLE authgraph LOGIN PASSWORD '{PASSWORD}'; CREATE ROLE holder LOGIN IN ROLE authgraph")
        return self

    def __exit__(self, *_):
        super().__exit__()
        shutil.rmtree(self.folder)

    def create_database(self, options=""):
        """Gives its name."""
        name = f"test{next(self._numbers)}"
        self.sql(f"CREATE DATABASE {name} OWNER authgraph {options}")
        return name

    def url(self, database):
        return f"postgres://authgraph:{ESCAPED}@{HOST}:{self.port}/{database}"

    def run(self, program, *arguments):
        """One of PostgreSQL's clients, as the superuser."""
        place = {"PGHOST": HOST, "PGPORT": self.port, "PGUSER": "postgres", "PGSSLMODE": "disable"}
        return output([postgres_tool(program), *arguments], env=environment(place))

    def sql(self, statements, database="postgres"):
        return self.run("psql", "-XAtq", "-d", database, "-c", statements)

    def _command(self, settings):
        own = [f"port={self.port}", f"listen_addresses={HOST}", f"unix_socket_directories={self.folder}"]
        own += ["ssl=on", "ssl_ca_file=../ca.pem", "ssl_cert_file=../own.pem", "ssl_key_file=../own.key"]
        # Defaults that authgraph must not rely on.
        own += ["synchronous_commit=off", "default_transaction_isolation=serializable"]
        # A crash here spares the kernel's cache, so flushing it would only make recovery slow.
        own += ["fsync=off"]
        flags = [f"--{setting}" for setting in [*own, *settings]]
        return [*self.as_owner, postgres_tool("postgres"), "-D", "data", *flags]

    def _is_ready(self):
        command = [postgres_tool("pg_isready"), "-q", "-h", HOST, "-p", str(self.port), "-U", "postgres"]
        return subprocess.run(command, env=environment({"PGSSLMODE": "disable"})).returncode == 0


class Redis(Server):
    """With the settings that docs/stores.md asks for. `tls_port` demands a client certificate."""

    _CRASH = signal.SIGKILL

    def __init__(self, folder, ca):
        self.port, self.tls_port, self.folder = free_port(), free_port(), folder
        self.url = f"redis://:{ESCAPED}@{HOST}:{self.port}"
        identity = ca.issue(HOST)
        self._settings = [f"bind {HOST}", f"port {self.port}", f"requirepass {PASSWORD}"]
        self._settings += ["appendonly yes", "appendfsync always", "maxmemory-policy noeviction"]
        self._settings += [f"tls-port {self.tls_port}", f"tls-ca-cert-file {ca.certificate}"]
        self._settings += [f"tls-cert-file {identity.certificate}", f"tls-key-file {identity.key}"]

    def ask(self, *command):
        env = environment({"REDISCLI_AUTH": PASSWORD})
        return output([tool("redis-cli"), "-h", HOST, "-p", self.port, *command], env=env)

    def _command(self, settings):
        (self.folder / "redis.conf").write_text("\n".join([*self._settings, *settings]))
        return ["redis-server", self.folder / "redis.conf"]

    def _is_ready(self):
        return self.ask("PING") == "PONG"

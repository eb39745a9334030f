"""Programs that a test starts, and the ports that they listen on."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

HOST = "127.0.0.1"
PATIENCE = 60  # seconds; generous, since a busy machine must not fail a test

_given_ports = set()

# `interop/run` runs the suite in two halves at once. Each has its own ports, in blocks of 16.
_HALF = int(os.environ.get("AUTHGRAPH_HALF", "0"))


def tool(name):
    """The path of a program. Without it the test fails."""
    found = shutil.which(name, path=os.environ.get("PATH", os.defpath) + ":/usr/sbin")
    if not found:
        pytest.fail(f"{name} is missing; docs/testing.md says what the suite needs, and .ci/run installs it", pytrace=False)
    return found


def free_port():
    """A loopback port that nothing listens on, and that no other test was given."""
    while True:
        with socket.create_server((HOST, 0)) as probe:
            port = probe.getsockname()[1]
        if port // 16 % 2 == _HALF and port not in _given_ports:
            _given_ports.add(port)
            return port


def wait_for(condition, what):
    """The first true value that `condition()` gives."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def environment(extra=None):
    """Ours, without the settings that would change what a program under test does."""

    def is_setting(name):
        return name.upper().endswith("_PROXY") or name.startswith(("AUTHGRAPH_", "PG", "SSL_CERT_"))

    kept = {name: value for name, value in os.environ.items() if not is_setting(name)}
    return kept | {name: str(value) for name, value in (extra or {}).items()}


class Process:
    """A server that stays in the foreground. Entering it waits until `port`, or a socket's path, accepts."""

    def __init__(self, command, port, folder, env=None):
        self.port = port
        self.url = f"http://{HOST}:{port}"
        self._name = Path(command[0]).name
        self._log = folder / f"{self._name}-{Path(str(port)).name}.log"
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                [tool(str(command[0])), *map(str, command[1:])],
                cwd=folder,
                env=environment(env),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def __enter__(self):
        try:
            wait_for(self._is_listening, f"{self._name} to listen")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        # pytest shows this only for a test that failed.
        print(f"--- {self._name} on port {self.port} ---\n{self.log()}")

    @property
    def pid(self):
        return self._process.pid

    def is_running(self):
        return self._process.poll() is None

    def log(self):
        """All that it has written to standard output and error."""
        return self._log.read_text(errors="replace")

    def stop(self, how=signal.SIGTERM):
        """Ends it and its children."""
        if not self.is_running():
            return
        os.killpg(self._process.pid, how)
        try:
            self._process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            os.killpg(self._process.pid, signal.SIGKILL)
            raise

    def _is_listening(self):
        assert self.is_running(), f"{self._name} has ended:\n{self.log()}"
        if isinstance(self.port, Path):
            return self.port.exists()
        with contextlib.suppress(OSError), socket.create_connection((HOST, self.port), 1):
            return True
        return False

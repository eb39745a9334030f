"""The binary under test."""

import os
import subprocess
import textwrap
from pathlib import Path

import pytest

from .process import HOST, PATIENCE, environment, free_port

REPOSITORY = Path(__file__).resolve().parents[2]


class Authgraph:
    """Runs authgraph in one folder, so that all its commands share the default store."""

    def __init__(self, folder, spawn):
        self.folder = folder
        self._spawn = spawn
        self._binary = os.environ.get("AUTHGRAPH_BIN", "")
        if not os.path.isfile(self._binary):
            pytest.fail(f"no binary at {self._binary!r}; use interop/run", pytrace=False)

    def write(self, name, text):
        """Puts a file in the folder, without its indentation, and gives its path."""
        path = self.folder / name
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    def run(self, *arguments, stdin="", env=None, status=0, patience=PATIENCE):
        """Runs a command that must exit with `status`, and gives its CompletedProcess."""
        done = subprocess.run(
            [self._binary, *map(str, arguments)],
            cwd=self.folder,
            env=environment(env),
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            timeout=patience,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def add_user(self, name, password, *options):
        """add_user("alice", "secret", "--email", "alice@example.com")"""
        self.run("user", "add", name, "--password-stdin", *options, stdin=password)

    def serve(self, *arguments, env=None, port=None):
        """Starts `authgraph serve`, and gives its Process."""
        return self.start("serve", *arguments, env=env, port=port)

    def start(self, *arguments, env=None, port=None):
        """Starts any command that takes --listen."""
        port = port or free_port()
        return self._spawn([self._binary, *arguments, "--listen", f"{HOST}:{port}"], port, env)

"""What a part of the benchmark works in: a folder, servers that end with it, and alternating runs."""

import contextlib
import functools
import os
import shutil
import tempfile
from pathlib import Path

from harness.authgraph import Authgraph
from harness.pki import Authority
from harness.process import HOST, Process, free_port


class Rig(contextlib.ExitStack):
    def __init__(self, baseline, parent, seconds, rounds):
        super().__init__()
        self.baseline, self.seconds, self.rounds = baseline, seconds, rounds
        self._root = Path(tempfile.mkdtemp(prefix="authgraph-bench-", dir=parent))
        self._root.chmod(0o755)
        self.callback(shutil.rmtree, self._root)

    def folder(self, owner=None):
        """A new one. Servers that refuse to run as root need it to be their `owner`'s."""
        folder = Path(tempfile.mkdtemp(dir=self._root))
        if owner and os.geteuid() == 0:
            shutil.chown(folder, owner)
        return folder

    @functools.cached_property
    def ca(self):
        return Authority(self.folder())

    def spawn(self, folder, command, port, env=None):
        process = Process(command, port, folder, env).__enter__()
        self.callback(process.stop)
        return process

    def authgraph(self):
        """The binary in a folder of its own, and so with an empty default store."""
        folder = self.folder()
        return Authgraph(folder, functools.partial(self.spawn, folder))

    def bare_axum(self, folder=None):
        port = free_port()
        return self.spawn(folder or self.folder(), [self.baseline, "axum", f"{HOST}:{port}"], port)

    def alternate(self, *works):
        """For each work, its results. They take turns, so that all meet the same noise."""
        return list(zip(*[[work() for work in works] for _ in range(self.rounds)]))


def processor_seconds(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rsplit(")")[-1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def resident_mib(process):
    """With the pages of the program itself."""
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20

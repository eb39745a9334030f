"""A small file system that can really fill up. It needs no root, only user namespaces."""

import subprocess
from pathlib import Path

from .process import tool


class SmallDisk:
    """It is at `folder` for programs that start with `enter`, and at `outside` for all others."""

    def __init__(self, folder, megabytes, as_owner=()):
        script = f'mount -t tmpfs -o size={megabytes}m disk "$0" && echo mounted && exec cat'
        command = [*as_owner, tool("unshare"), "--map-root-user", "--mount", "sh", "-c", script, folder]
        self._holder = subprocess.Popen(command, cwd="/", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._holder.stdout.readline() == b"mounted\n", "this machine does not allow user namespaces"
        pid = self._holder.pid
        self.folder = folder
        self.outside = Path(f"/proc/{pid}/root{folder}")
        self.enter = ["nsenter", f"--target={pid}", "--user", "--mount", "--preserve-credentials", "--wd=."]
        self._fill = [*as_owner, tool("dd"), "if=/dev/zero", f"of={self.outside}/filler", f"count={megabytes + 1}", "bs=1M"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._holder.communicate()

    def fill(self):
        filled = subprocess.run(self._fill, capture_output=True, text=True, env={"LC_ALL": "C"})
        assert "No space left on device" in filled.stderr, filled.stderr

    def make_room(self):
        (self.outside / "filler").unlink(missing_ok=True)

"""Load from wrk. A run in which any request fails gives no figure."""

import json
import random
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness.process import tool
from rig import processor_seconds

SCRIPTS = Path(__file__).parent


@dataclass
class Run:
    rate: float
    p99_ms: float
    processor_us: float | None


@dataclass
class Form:
    """A login page, and what to post to it. In `fields`, {user} is a number below `users` and {token} the page's."""

    url: str
    fields: str
    users: int = 1
    host: str = "127.0.0.1"


def pages(url, cookies, seconds, server=None, host="127.0.0.1"):
    """32 connections ask for `url`, with each cookie of the file in turn."""
    return _wrk("pages.lua", ["-t1", "-c32"], url, [host, cookies], seconds, server)


def logins(form, seconds, server=None, connections=8, record=()):
    """Each connection gets the form and posts it, again and again. The latency is that of one request."""
    arguments = [form.host, form.fields, form.users, *record]
    return _wrk("logins.lua", [f"-t{connections}", f"-c{connections}"], form.url, arguments, seconds, server)


def sessions(form, count, folder, connections=32):
    """Logs in `count` times, and gives a file of the cookies in random order."""
    file, cookies = folder / "cookies", []
    for _ in range(300):
        file.write_text("")
        logins(form, 1, connections=connections, record=[file, -(-(count - len(cookies)) // connections)])
        cookies += file.read_text().splitlines()
        if len(cookies) >= count:
            random.Random(1).shuffle(cookies)
            file.write_text("\n".join(cookies[:count]) + "\n")
            return file
    raise TimeoutError(f"only {len(cookies)} logins of {count}")


def _wrk(script, flags, url, arguments, seconds, server):
    command = [tool("wrk"), *flags, f"-d{seconds}", "--timeout", 30, "-s", script, url, "--", *arguments]
    before = server and processor_seconds(server)
    printed = subprocess.run(list(map(str, command)), cwd=SCRIPTS, stdout=subprocess.PIPE, text=True, check=True).stdout
    found = json.loads(printed.splitlines()[-1])
    assert found["count"] and not found["failed"], f"requests to {url} have failed:\n{printed}"
    processor_us = server and (processor_seconds(server) - before) * 1e6 / found["count"]
    return Run(found["count"] * 1e6 / found["microseconds"], found["p99"] / 1000, processor_us)

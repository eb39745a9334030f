"""Builds authgraph, loads it on loopback, and prints each figure beside its baseline from the same run."""

import argparse
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

from harness.authgraph import REPOSITORY
from parts import as2, hashing, peer, review, scaling, soak, start, stores, verify
from rig import Rig

PARTS = {part.__name__.removeprefix("parts."): part for part in [start, verify, peer, hashing, scaling, review, stores, as2, soak]}


def read_arguments():
    parts = "".join(f"\n  {name:9}{part.__doc__.splitlines()[0]}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(
        "benches/run", description=__doc__, epilog=f"parts:{parts}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default all, which takes about 25 minutes")
    parser.add_argument("--seconds", type=int, default=5, choices=range(1, 61), metavar="1..60", help="of each run (5)")
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 16), metavar="1..15", help="runs for each figure (3)")
    parser.add_argument("--folder", type=Path, default="/var/tmp", help="on the disk that the stores are to use (/var/tmp)")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {name!r}; choose from {', '.join(PARTS)}")
    return arguments


def require_packages():
    lists = [(REPOSITORY / folder / "packages").read_text() for folder in ["interop", "benches"]]
    wanted = {line for text in lists for line in text.splitlines() if line and not line.startswith("#")}
    listed = subprocess.run(["dpkg-query", "-Wf", "${db:Status-Status} ${Package}\n"], stdout=subprocess.PIPE, text=True).stdout
    if missing := sorted(name for name in wanted if f"installed {name}" not in listed.splitlines()):
        sys.exit(f"error: first run: apt-get install --no-install-recommends {' '.join(missing)}")


def build():
    """The paths of the two programs, by name."""
    command = "cargo build --release --locked --bin authgraph --bench baseline --message-format json-render-diagnostics"
    built = subprocess.run(command.split(), cwd=REPOSITORY, stdout=subprocess.PIPE, text=True)
    if built.returncode:
        sys.exit(built.returncode)
    messages = map(json.loads, built.stdout.splitlines())
    return {message["target"]["name"]: message["executable"] for message in messages if message.get("executable")}


def describe_machine():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())
    return f"{len(os.sched_getaffinity(0))} cores of {model}, Linux {platform.release()}, load {os.getloadavg()[0]:.2f}"


def main():
    arguments = read_arguments()
    require_packages()
    programs = build()
    os.environ["AUTHGRAPH_BIN"] = programs["authgraph"]
    print(describe_machine())
    for name in arguments.parts or PARTS:
        print(f"\n{name}: {PARTS[name].__doc__.splitlines()[0]}")
        with Rig(programs["baseline"], arguments.folder, arguments.seconds, arguments.rounds) as rig:
            PARTS[name].measure(rig)


if __name__ == "__main__":
    main()

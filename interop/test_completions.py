"""`authgraph completions` in bash, zsh, fish and Elvish: what a press of Tab makes of a line."""

import os
import pty
import re
import select
import subprocess

import pytest

from harness.process import PATIENCE, environment, tool

# How to start each shell with no settings of the user's, and how it loads the script.
SHELLS = {
    "bash": (["--norc", "--noprofile"], "source <(cat script)"),
    "zsh": (["--no-rcs"], "autoload -Uz compinit && compinit -u -D; source <(cat script)"),
    "fish": (["--no-config"], "cat script | source"),
    "elvish": (["-norc"], "eval (cat script | slurp)"),
}
# Elvish's script knows only commands and options.
knows_values = pytest.mark.parametrize("complete", ["bash", "zsh", "fish"], indirect=True)


@pytest.fixture(params=SHELLS)
def complete(request, authgraph, cleanup):
    """Types the arguments at a prompt, then Tab and Enter. Gives the arguments that were run."""
    options, load = SHELLS[request.param]
    authgraph.write("script", authgraph.run("completions", request.param).stdout)
    authgraph.write("login.yaml", "")
    (authgraph.folder / "theme").mkdir()
    (authgraph.folder / "bin").mkdir()
    authgraph.write("bin/authgraph", '#!/bin/sh\necho "ran<$*>"\n').chmod(0o755)

    ours, theirs = pty.openpty()
    cleanup.callback(os.close, ours)
    path = f"{authgraph.folder / 'bin'}:{os.defpath}"
    shell = subprocess.Popen(
        [tool("setsid"), "--ctty", tool(request.param), *options, "-i"],
        cwd=authgraph.folder,
        env=environment({"PATH": path, "HOME": authgraph.folder / "bin", "TERM": "dumb"}),
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
    )
    cleanup.callback(shell.wait)
    cleanup.callback(shell.kill)
    os.close(theirs)

    def enter(line):
        os.write(ours, f"{line}\n".encode())
        shown = b""
        while not (ran := re.search(rb"ran<(.*)>", shown)):
            assert select.select([ours], [], [], PATIENCE)[0], shown
            shown += os.read(ours, 4096)
        return ran[1].decode()

    assert enter(f"{load}; authgraph ready") == "ready"
    return lambda typed: enter(f"authgraph {typed}\t")


def test_commands_and_options(complete):
    assert complete("ini") == "init"
    assert complete("user factors recov") == "user factors recovery-codes"
    assert complete("serve --admin-l") == "serve --admin-listen"


@knows_values
def test_the_values_of_an_option(complete):
    assert complete("check --format sa") == "check --format sarif"


@knows_values
def test_files_are_offered_for_paths_only(complete):
    assert complete("check logi") == "check login.yaml"
    assert complete("check --policy logi") == "check --policy login.yaml"
    assert complete("serve --templates the").rstrip("/") == "serve --templates theme"
    assert complete("serve --listen logi") == "serve --listen logi"

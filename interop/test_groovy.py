"""Scripts against real Groovy: the examples of the Rust suite, and random programs."""

import json
import os

import pytest

from harness.authgraph import REPOSITORY
from harness.databases import output
from harness.groovy import TABLES, groovy_outcomes, written_by_groovy
from harness.groovy_programs import program
from harness.process import environment, tool

PROGRAMS = int(os.environ.get("AUTHGRAPH_GROOVY_PROGRAMS", "300"))


@pytest.fixture(scope="module")
def our_outcomes(tmp_path_factory):
    """Runs programs in the engine's tests, as `cargo test --workspace` has built them."""
    command = [tool("cargo"), "test", "--workspace", "--locked", "--lib", "--no-run", "--message-format=json"]
    messages = map(json.loads, output(command, cwd=REPOSITORY, timeout=None).splitlines())
    built = {message["target"]["name"]: message["executable"] for message in messages if message.get("executable")}
    file = tmp_path_factory.mktemp("groovy") / "programs"

    def run(programs):
        file.write_text(json.dumps(programs))
        test = [built["authgraph_engine"], "--ignored", "outcomes_of_the_programs_in_a_file"]
        output(test, env=environment({"AUTHGRAPH_TEST_PROGRAMS": file}), timeout=None)
        return json.loads(file.with_suffix(".outcomes").read_text())

    return run


def test_each_table_has_the_outcomes_of_real_groovy():
    paths = sorted(TABLES.glob("*.txt"))
    assert paths
    for path, table in zip(paths, written_by_groovy([path.read_text() for path in paths]), strict=True):
        if os.environ.get("AUTHGRAPH_BLESS"):
            path.write_text(table)
        assert path.read_text() == table


def test_a_random_program_gives_what_groovy_gives_or_fails(our_outcomes):
    programs = [program(seed) for seed in range(PROGRAMS)]
    refused = []
    for seed, (ours, groovys) in enumerate(zip(our_outcomes(programs), groovy_outcomes(programs), strict=True)):
        assert groovys[-1].startswith("["), f"seed {seed} is no valid program:\n{programs[seed]}"
        if ours[-1].startswith("fails: "):
            refused.append(f"seed {seed} {ours[-1]}")
        else:
            assert ours == groovys, f"seed {seed}:\n{programs[seed]}"
    print(f"{PROGRAMS - len(refused)} of {PROGRAMS} programs agree, and the others are refused")
    assert len(refused) <= PROGRAMS // 20, "\n".join(refused)

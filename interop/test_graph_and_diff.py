"""`graph` and `diff` with the programs that read their output, and with git."""

import json
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from harness.authgraph import REPOSITORY

BANK = REPOSITORY / "tests/binary/bank.yaml"
ODD_NAME = '<b a="1">&amp; \\N `x` @me *y* 名\\'
FLOW = """
include: ends.yaml
domains: {app: {entry: Password}}
states:
  Password: {class: password, results: {ok: Tan}}
  Tan:
    class: tan
    properties:
      recipient: ${sess:email}
      mail.smtp.host: mail.example.com
      messageTemplateFile: ../texts/code.txt
    results: {ok: Done, failed: Failed}
"""
ENDS = "states: {Done: {class: done}, Failed: {class: error}}"


def run(*command, stdin=None, **options):
    options = dict(capture_output=True, encoding="utf-8", check=True, timeout=60) | options
    return subprocess.run(command, input=stdin, **options)


def texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def commit(folder):
    git = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    run(*git, "add", ".")
    run(*git, "commit", "-m", "Change the flow")


@pytest.fixture
def repository(authgraph):
    """Has a flow with an include, a named file and a dictionary on its branch `main`."""
    run("git", "init", "-b", "main", authgraph.folder)
    for folder in ["flows/conf", "texts"]:
        (authgraph.folder / folder).mkdir(parents=True)
    authgraph.write("flows/login.yaml", FLOW)
    authgraph.write("flows/ends.yaml", ENDS)
    authgraph.write("flows/policy.yaml", "rules: [{name: two factors, factors: 2}]")
    authgraph.write("flows/conf/LitDict_de.properties", "title=Anmeldung")
    authgraph.write("texts/real.txt", "Your code: ${sess:mtan.challenge}\n")
    (authgraph.folder / "texts/code.txt").symlink_to("real.txt")
    commit(authgraph.folder)
    return authgraph


def test_xmllint_and_graphviz_read_a_name_back(authgraph):
    authgraph.write("odd.yaml", json.dumps({"states": {ODD_NAME: {"class": "done"}}}))
    svg = authgraph.run("graph", "odd.yaml").stdout
    run("xmllint", "--noout", "-", stdin=svg)
    assert ODD_NAME in texts(svg)
    dot = authgraph.run("graph", "odd.yaml", "--format", "dot").stdout
    assert ODD_NAME in texts(run("dot", "-Tsvg", stdin=dot).stdout)


def test_graphviz_finds_every_state_and_transition(authgraph):
    states = yaml.safe_load(BANK.read_text())["states"]
    transitions = sum(len(state.get("results", {})) for state in states.values())
    entries = 5
    dot = authgraph.run("graph", BANK, "--format", "dot").stdout
    graph = json.loads(run("dot", "-Tjson", stdin=dot).stdout)
    assert len(graph["objects"]) == len(states) + entries
    assert len(graph["edges"]) == transitions + entries


def test_every_sample_that_loads_is_drawn_and_equals_itself(authgraph, samples):
    binary, drawn = os.environ["AUTHGRAPH_BIN"], 0
    for sample in sorted((samples / "nevis").glob("*.xml")):
        done = run(binary, "graph", sample, check=False)
        assert done.returncode in (0, 1), done.stderr
        if done.returncode == 0:
            run("xmllint", "--noout", "-", stdin=done.stdout)
            assert authgraph.run("diff", sample, sample).stdout.startswith("unchanged")
            drawn += 1
    assert drawn


def test_a_name_is_text_in_github_flavored_markdown(authgraph):
    for file, name in [("old.yaml", "Done"), ("new.yaml", ODD_NAME)]:
        authgraph.write(file, json.dumps({"states": {name: {"class": "done"}}}))
    comment = authgraph.run("diff", "old.yaml", "new.yaml", "--format", "markdown").stdout
    page = ElementTree.fromstring(f"<p>{run('cmark-gfm', '--unsafe', stdin=comment).stdout}</p>")
    assert ODD_NAME in [code.text for code in page.iter("code")]
    assert {element.tag for element in page.iter()} == {"p", "h3", "ul", "li", "code"}


def test_a_revision_brings_its_own_includes_texts_and_files(repository):
    arguments = ["diff", "main:flows/login.yaml", "flows/login.yaml", "--format", "json"]
    assert json.loads(repository.run(*arguments).stdout)["verdict"] == "unchanged"
    repository.write("flows/ends.yaml", ENDS.replace("error", "done"))
    repository.write("flows/conf/LitDict_de.properties", "title=Login")
    repository.write("texts/real.txt", "Code: ${sess:mtan.challenge}\n")
    diff = json.loads(repository.run(*arguments, status=1).stdout)
    items = {change["item"] for change in diff["changes"]}
    assert items == {"class", "response", "text title", "file ../texts/code.txt"}


def test_a_path_in_a_revision_starts_where_git_starts_it(repository):
    repository.folder /= "flows"
    for path in ["flows/login.yaml", "./login.yaml", "../flows/login.yaml"]:
        assert repository.run("diff", f"HEAD:{path}", "login.yaml").stdout.startswith("unchanged")


def test_a_path_that_lacks_only_its_dot_is_explained(repository):
    repository.folder /= "flows"
    said = repository.run("diff", "main:login.yaml", "login.yaml", status=2).stderr
    assert "top of the repository unless it begins with `./`, as in `main:./login.yaml`" in said
    for path in ["absent.yaml", "./absent.yaml"]:
        said = repository.run("diff", f"main:{path}", "login.yaml", status=2).stderr
        assert said.endswith("revision `main` has no such file\n")


@pytest.mark.parametrize(
    "old, why",
    [
        ("absent:flows/login.yaml", "git knows no revision `absent`"),
        ("main:flows/absent.yaml", "revision `main` has no such file"),
        ("main:flows", "it is a folder"),
    ],
)
def test_what_git_lacks_is_exit_2(repository, old, why):
    assert why in repository.run("diff", old, "flows/login.yaml", status=2).stderr


def test_the_ci_job_fails_on_a_bypass_and_writes_its_comment(repository, tmp_path_factory):
    workflow = yaml.safe_load((REPOSITORY / "examples/ci/github.yml").read_text())
    steps = {step.get("name"): step.get("run") for step in workflow["jobs"]["review"]["steps"]}
    scratch = tmp_path_factory.mktemp("runner")
    path = f"{Path(os.environ['AUTHGRAPH_BIN']).parent}:{os.environ['PATH']}"
    env = workflow["env"] | {"PATH": path, "RUNNER_TEMP": str(scratch)}

    def statuses(flow):
        repository.write("flows/login.yaml", flow)
        commit(repository.folder)
        options = dict(cwd=repository.folder, env=env, check=False)
        return [run("bash", "-ec", steps[name], **options).returncode for name in ["Check", "Compare"]]

    sound = (REPOSITORY / "flows/password-tan.yaml").read_text()
    statuses(sound)
    assert statuses(sound + "# A comment\n") == [0, 0]
    assert statuses(sound.replace("ok: Tan", "ok: Done")) == [1, 1]
    assert "a password alone" in (scratch / "diff.md").read_text()
    assert "<svg" in (scratch / "diff.html").read_text()

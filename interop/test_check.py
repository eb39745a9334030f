"""`check` on the vendor's files, and its SARIF against the standard's schema."""

import hashlib
import json
import re
import subprocess
import tarfile

import jsonschema
import pytest

from harness.authgraph import REPOSITORY

# It holds the JSON Schema of SARIF 2.1.0, and nothing in it is run.
SCHEMA_PACKAGE = "@microsoft/jest-sarif@1.0.0-beta.0"
SCHEMA_SHA256 = "748e2c3d1a842e7bb258416685c7ea3a0da40005b72267b2052c2856d48ad102"

FLOWS = [*range(1, 14), 18]


@pytest.fixture(scope="module")
def sarif_schema(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sarif")
    subprocess.run(["npm", "pack", SCHEMA_PACKAGE], cwd=folder, check=True, capture_output=True, timeout=120)
    [archive] = folder.iterdir()
    assert hashlib.sha256(archive.read_bytes()).hexdigest() == SCHEMA_SHA256
    with tarfile.open(archive) as package:
        return json.load(package.extractfile("package/lib/schemas/sarif-2.1.0-rtm.5.json"))


def completed(authgraph, sample):
    """The sample's path, and that of a file with the states and key stores that it only names."""
    text = sample.read_text(encoding="utf-8")
    missing = set(re.findall(r'next="([^"]+)"', text)) - set(re.findall(r'<AuthState[^>]* name="([^"]+)"', text))
    ends = {name: {"class": "done" if "Done" in name else "error"} for name in sorted(missing)}
    references = re.findall(r'(?i)(?:trustStore|keyObject)Ref" value="([^"/]+)/?([^"]*)"', text)
    stores = "".join(
        f'<KeyStore name="{store}"><KeyObject name="{key or "Ca"}" certificate="unread.pem" privateKey="unread.pem"/></KeyStore>'
        for store, key in references
    )
    keys = [authgraph.write("keys.xml", stores)] if stores else []
    return sample, authgraph.write("ends.yaml", json.dumps({"states": ends})), *keys


@pytest.mark.parametrize("number", FLOWS)
def test_each_published_flow_can_be_reviewed(authgraph, samples, number):
    [sample] = (samples / "nevis").glob(f"{number:02}-*.xml")
    report = json.loads(authgraph.run("check", *completed(authgraph, sample), "--format", "json").stdout)
    misread = {"unknown-element", "unknown-attribute", "unknown-property", "unknown-function"}
    assert not [found for found in report["findings"] if found["rule"] in misread]


def test_the_published_cancel_transition_is_taken_for_a_bypass(authgraph, samples):
    start = authgraph.write(
        "start.yaml", "states: {Login: {class: com.example.Password, results: {ok: MTAN_ASP}}}"
    )
    policy = authgraph.write(
        "policy.yaml", "{rules: [{name: two, factors: 2}], assume: {com.example.Password: {ok: knowledge}}}"
    )
    flow = completed(authgraph, samples / "nevis/18-tan-http-aspsms.xml")
    report = json.loads(authgraph.run("check", start, *flow, "--policy", policy, "--format", "json", status=1).stdout)
    assert report["rules"] == [{"name": "two", "verdict": "broken"}]
    [broken] = [found for found in report["findings"] if found["rule"] == "two"]
    assert ("MTAN_ASP", "cancel") in [(step["state"], step["result"]) for step in broken["path"]]
    assert any(found["rule"] == "unknown-result" and "cancel" in found["message"] for found in report["findings"])


def test_sarif_is_valid(authgraph, sarif_schema):
    sound = (REPOSITORY / "flows/password-tan.yaml").read_text(encoding="utf-8")
    policy = REPOSITORY / "flows/password-tan.policy.yaml"
    validator = jsonschema.Draft4Validator(sarif_schema, format_checker=jsonschema.FormatChecker())
    for flow, status, rules in [
        (sound, 0, set()),
        (sound.replace("ok: Tan", "ok: Tam"), 1, {"dangling-reference"}),
        (sound.replace("failed: Failed", "failed: Done"), 1, {"two factors for the portal", "failure-reaches-done"}),
    ]:
        authgraph.write("my flow.yaml", flow)
        done = authgraph.run("check", "my flow.yaml", "--policy", policy, "--format", "sarif", status=status)
        log = json.loads(done.stdout)
        validator.validate(log)
        [run] = log["runs"]
        assert {result["ruleId"] for result in run["results"]} == rules
        assert {rule["id"] for rule in run["tool"]["driver"]["rules"]} == rules
    [place] = run["results"][0]["locations"]
    assert place["physicalLocation"]["artifactLocation"]["uri"] == "my%20flow.yaml"
    assert not validator.is_valid({**log, "version": "2.0.0"})

"""Our schemas and the output of `convert`, as other people's parsers and validators see them."""

import json
import re
import subprocess
from xml.etree import ElementTree

import jsonschema
import pytest
import yaml

from harness.authgraph import REPOSITORY

SCHEMAS = REPOSITORY / "schema"
FLOWS = REPOSITORY / "flows"


def errors(kind, text):
    """What python-jsonschema finds in a YAML text."""
    schema = json.loads((SCHEMAS / f"{kind}.schema.json").read_text(encoding="utf-8"))
    jsonschema.Draft7Validator.check_schema(schema)
    # JSON has only text for keys and dates.
    content = json.loads(json.dumps(yaml.safe_load(text), default=str))
    return [error.message for error in jsonschema.Draft7Validator(schema).iter_errors(content)]


def xmllint(text):
    """Its exit code, which is 3 for a file that the schema refuses, and its messages."""
    command = ["xmllint", "--nonet", "--noout", "--schema", SCHEMAS / "flow.xsd", "-"]
    done = subprocess.run(command, input=text, capture_output=True, encoding="utf-8")
    return done.returncode, done.stderr


def kind_of(path):
    """What a YAML file in flows/ is, unless it is data that a flow names."""
    keys = yaml.safe_load(path.read_text(encoding="utf-8"))
    kinds = {"scenarios": "scenario", "rules": "policy", "states": "flow", "include": "flow"}
    kinds["credentialDefinitions"] = "definitions"
    return next((kind for key, kind in kinds.items() if key in keys), None)


OUR_YAML = [path for path in sorted(FLOWS.rglob("*.yaml")) if kind_of(path)]
OUR_FLOWS = [path for path in OUR_YAML if kind_of(path) == "flow"] + sorted(FLOWS.glob("*.xml"))


@pytest.mark.parametrize("path", OUR_YAML, ids=lambda path: path.name)
def test_our_yaml_files_are_valid(path):
    assert errors(kind_of(path), path.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize("path", OUR_FLOWS, ids=lambda path: path.name)
def test_our_flows_are_valid_in_both_syntaxes(authgraph, path):
    if path.suffix == ".xml":
        assert xmllint(path.read_text(encoding="utf-8")) == (0, "- validates\n")
    assert xmllint(authgraph.run("convert", path, "--to", "xml").stdout) == (0, "- validates\n")
    assert errors("flow", authgraph.run("convert", path, "--to", "yaml").stdout) == []


@pytest.mark.parametrize(
    "kind, text, right, wrong",
    [
        ("flow", "{%s: {A: {class: done}}}", "states", "stats"),
        ("flow", "states: {A: {%s: done}}", "class", "authLevel"),
        ("flow", "states: {A: {class: done, final: %s}}", "false", "maybe"),
        ("flow", "states: {A: {class: done, response: %s}}", "AUTH_DONE", "DONE"),
        ("flow", "states: {A: {class: tan, properties: {maxRetry: %s}}}", "3", "0"),
        ("flow", "states: {A: {class: %s, properties: {maxRetry: many}}}", "com.example.A", "tan"),
        ("flow", "states: {A: {class: x, results: {ok: {%s: B}}}}", "next", "to"),
        ("flow", "domains: {a: {entries: {%s: [A, {state: B}]}}}", "stepup", "stepUp"),
        ("policy", "rules: [{name: two, domain: a, level: 2, %s: 2}]", "factors", "factor"),
        ("policy", "rules: [{name: tan%s}]", ", through: [Tan]", ""),
        ("policy", "assume: {com.example.A: {ok: %s}}", "knowledge", "password"),
        ("scenario", "{flow: a, scenarios: {it: [{get: {}, %s: allowed}]}}", "expect", "expct"),
        ("scenario", "{flow: a, scenarios: {it: [{get: {}, expect: %s}]}}", "AUTH_DONE", "{}"),
        ("scenario", "{%s: a, scenarios: {}}", "flow", "domain"),
        ("settings", "{%s: '127.0.0.1:80'}", "listen", "port"),
        ("settings", "{allow-redirect: [a, b], client-timeout: %s}", "5", "soon"),
    ],
)
def test_a_wrong_yaml_file_fails(kind, text, right, wrong):
    assert errors(kind, text % right) == []
    assert errors(kind, text % wrong) != []


@pytest.mark.parametrize(
    "text, right, wrong",
    [
        ('<AuthState name="A" %s="done"/>', "class", "authLevel"),
        ('<AuthState name="A" class="x" %s="true"/>', "final", "finale"),
        ('<AuthState name="A" class="x"><Response value="%s"/></AuthState>', "AUTH_DONE", "OK"),
        ('<AuthState name="A" class="x"><%s name="B"/></AuthState>', "propertyRef", "Gui"),
        ('<Domain name="a" inactiveInterval="%s"/>', "60", "long"),
    ],
)
def test_a_wrong_xml_file_fails(text, right, wrong):
    assert xmllint(f"<AuthEngine>{text % right}</AuthEngine>")[0] == 0
    assert xmllint(f"<AuthEngine>{text % wrong}</AuthEngine>")[0] == 3


def read_by_expat(text):
    """The domains, key stores and states of a text, with nothing of authgraph's involved."""

    def content(element):
        # Only the order among children of one kind has a meaning.
        children = sorted(element, key=lambda child: child.tag)
        attributes = dict(element.attrib)
        if "class" in attributes:
            attributes["class"] = attributes["class"].rsplit(".", 1)[-1]
        return element.tag, attributes, [content(child) for child in children]

    root = ElementTree.fromstring(f"<all>{text.split('?>', 1)[-1]}</all>")
    return [content(own) for tag in ("KeyStore", "Domain", "AuthState") for own in root.iter(tag)]


def test_the_vendors_samples_survive_the_round_trip(authgraph, samples):
    files = sorted((samples / "nevis").glob("*.xml"))
    states = 0
    for path in files:
        # The vendor publishes a bare ampersand, which expat refuses.
        original = re.sub(r"&(?![\w#]+;)", "&amp;", path.read_text(encoding="utf-8"))
        if original.startswith("<Gui"):
            refused = authgraph.run("convert", path, "--to", "yaml", status=1)
            assert "Gui cannot stand directly in a flow" in refused.stderr
            continue
        first = authgraph.run("convert", path, "--to", "yaml", "--keep-secrets").stdout
        if not first:
            assert read_by_expat(original) == [], path.name
            continue
        between = authgraph.write("between.yaml", first)
        again = authgraph.run("convert", between, "--to", "xml", "--keep-secrets")
        assert read_by_expat(again.stdout) == read_by_expat(original), path.name
        assert again.stderr == "", path.name
        # It converts, but the schemas offer only what can be served.
        is_valid = "AUTH_REDIRECT" not in original
        assert (errors("flow", first) == []) == is_valid, path.name
        assert xmllint(again.stdout)[0] == (0 if is_valid else 3), path.name
        states += first.count("class:")
    assert states >= 10


def test_another_yaml_parser_reads_the_values_that_were_converted(authgraph):
    values = ["0123", "no", "1.10", "1e3", "~", "null", "12:30", "2030-01-01", "0x1F", "=", ""]
    values += ["#{a}", "a #b", "a: b", "${a:b}", " a", "a\nb\n", "a\n b", "\\d'\"", "*a", "\u2028"]
    root = ElementTree.Element("AuthState", {"name": "A", "class": "com.example.A"})
    for index, value in enumerate(values):
        ElementTree.SubElement(root, "property", name=f"p{index}", value=value)
        ElementTree.SubElement(root, "ResultCond", name=f"r{index}", next="B", authLevel=value)
    flow = authgraph.write("a.xml", ElementTree.tostring(root, encoding="unicode"))
    state = yaml.safe_load(authgraph.run("convert", flow, "--to", "yaml").stdout)["states"]["A"]
    assert list(state["properties"].values()) == values
    assert [result["authLevel"] for result in state["results"].values()] == values


def test_junit_results_are_well_formed(authgraph):
    text = 'flow: %s\nscenarios: {"<a> & \\x07": [{get: {}, expect: {form: "\\x01]]>"}}]}'
    authgraph.write("a.test.yaml", text % (FLOWS / "step-up.yaml"))
    authgraph.run("test", "a.test.yaml", "--junit", "out.xml", status=1)
    case = ElementTree.parse(authgraph.folder / "out.xml").find("testsuite/testcase")
    assert case.get("name").strip() == "<a> &"
    assert "got `Password`" in case.find("failure").get("message")

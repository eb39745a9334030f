"""What review costs on ten times the domains or step-ups, and how much memory it takes at most."""

import os
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import report
from rig import Rig

ENDS = "  Done: {class: done}\n  Error: {class: error}\n"


@dataclass
class Shape:
    flow: str
    policy: str
    exit_code: int = 0


@dataclass
class Cost:
    milliseconds: float
    mebibytes: float


def tan(recipient: str, following: str, more: str = "") -> str:
    properties = f"{{channel: 'null', recipient: '{recipient}'}}"
    return f"{{class: tan, {more}properties: {properties}, results: {{ok: {following}, failed: Error}}}}"


def dispatch(condition: str, then: str, otherwise: str) -> str:
    results = f"{{then: {then}, nomatch: {otherwise}}}"
    return f"{{class: dispatch, properties: {{'condition:then': \"{condition}\"}}, results: {results}}}"


def assign(variable: str, value: str, following: str) -> str:
    return f"{{class: set, properties: {{'{variable}': '{value}'}}, results: {{ok: {following}}}}}"


def states(all_states: dict[str, str]) -> str:
    return "states:\n" + "".join(f"  {name}: {state}\n" for name, state in all_states.items()) + ENDS


def shared_graph(domains: int) -> Shape:
    """Each domain has a password state and a rule. All share a chain with nine states for each."""
    chain: dict[str, str] = {}
    for block in range(3 * domains):
        following = f"Copy{block + 1}" if block + 1 < 3 * domains else "Last"
        condition = f"#{{request.domain == 'd{block // 3}'}}" if block % 3 else f"#{{inargs.amount > {block}}}"
        chain[f"Copy{block}"] = assign("sess:to", "${sess:mobile}", f"Route{block}")
        chain[f"Route{block}"] = dispatch(condition, f"Tan{block}", following)
        chain[f"Tan{block}"] = tan("${sess:to}", following)
    entries = {f"Password{n}": "{class: password, results: {ok: Copy0}}" for n in range(domains)}
    flow = "domains:\n" + "".join(f"  d{n}: {{entry: Password{n}}}\n" for n in range(domains))
    rules = "".join(f"  - {{name: r{n}, domain: d{n}, factors: 2}}\n" for n in range(domains))
    return Shape(flow + states(entries | chain | {"Last": tan("${sess:to}", "Done")}), f"rules:\n{rules}")


def step_ups(count: int) -> Shape:
    """A dispatcher picks one of so many TANs, each with a level and a rule of its own."""
    conditions = ", ".join(f"'condition:l{n}': \"#{{request.requiredRoles == 'l{n}'}}\"" for n in range(count))
    results = ", ".join(f"l{n}: Tan{n}" for n in range(count))
    login = {
        "Password": "{class: password, results: {ok: Done}}",
        "Route": f"{{class: dispatch, properties: {{{conditions}}}, results: {{{results}, nomatch: Error}}}}",
    }
    tans = {f"Tan{n}": tan("${sess:mobile}", "Done", f"authLevel: l{n}, ") for n in range(count)}
    flow = "domains: {app: {entries: {authenticate: Password, stepup: Route}}}\n" + states(login | tans)
    rules = "".join(f"  - {{name: r{n}, level: l{n}, factors: 2, through: [Tan{n}]}}\n" for n in range(count))
    return Shape(flow, f"rules:\n{rules}")


def optional_variables(count: int) -> Shape:
    """Each may be set or not, and all reach the TAN's recipient."""
    chain = {"Password": "{class: password, results: {ok: Route0}}"}
    for n in range(count):
        following = f"Route{n + 1}" if n + 1 < count else "Tan"
        chain[f"Route{n}"] = dispatch(f"${{inargs:c{n}}}", f"Set{n}", following)
        chain[f"Set{n}"] = assign(f"sess:v{n}", "${sess:mobile}", following)
    recipient = "".join(f'#{{empty sess.v{n} ? "" : sess.v{n}}}' for n in range(count))
    return Shape(states(chain | {"Tan": tan(recipient, "Done")}), "rules: [{name: two, factors: 2}]")


def beyond_the_limit(count: int) -> Shape:
    """Pages that are never resumed, so that each can be reached from every page before it."""
    chain = {"Password": "{class: password, results: {ok: Page0}}"}
    form = "response: {value: AUTH_CONTINUE, gui: {elements: [{name: go, type: button}, {name: on, type: button}]}}"
    for n in range(count):
        page, passing = (f"Page{n + 1}", f"Pass{n + 1}") if n + 1 < count else ("Done", "Done")
        chain[f"Page{n}"] = f"{{class: generic, results: {{go: {page}, on: Pass{n}}}, {form}}}"
        chain[f"Pass{n}"] = (
            f"{{class: generic, final: false, resumeState: false, results: {{default: {passing}}}, "
            "response: {value: AUTH_CONTINUE, gui: {elements: [{name: text, type: text}]}}}"
        )
    return Shape(states(chain), "rules: [{name: one, factors: 1}]", exit_code=1)


def runner(folder: Path, shape: Shape, command: str) -> Callable[[], Cost]:
    (folder / "flow.yaml").write_text(shape.flow)
    (folder / "old.yaml").write_text(shape.flow.replace("class: error", "class: error, final: false"))
    (folder / "policy.yaml").write_text(shape.policy)
    flows = ["flow.yaml"] if command == "check" else ["old.yaml", "flow.yaml"]
    arguments = [os.environ["AUTHGRAPH_BIN"], command, *flows, "--policy", "policy.yaml"]

    def once() -> Cost:
        begun = time.perf_counter()
        with subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        assert process.returncode == shape.exit_code, f"{arguments} in {folder}"
        return Cost((time.perf_counter() - begun) * 1000, usage.ru_maxrss / 1024)

    return once


def measure(rig: Rig) -> None:
    def row(name: str, costs: list[Cost]) -> float:
        memory = f"{max(cost.mebibytes for cost in costs):.0f} MiB"
        return report.row(name, (cost.milliseconds for cost in costs), "ms", memory)

    for command, name, shape, size in [
        ("check", "{:,} domains that share a graph", shared_graph, 30),
        ("diff", "{:,} domains that share a graph", shared_graph, 30),
        ("check", "{:,} step-ups", step_ups, 100),
        ("diff", "{:,} step-ups", step_ups, 100),
        ("check", "{:,} optional variables", optional_variables, 20),
    ]:
        sizes = [size, 10 * size]
        costs = rig.alternate(*(runner(rig.folder(), shape(each), command) for each in sizes))
        small, large = (row(f"{command}: {name.format(each)}", cost) for each, cost in zip(sizes, costs, strict=True))
        report.target("Times as long", large / small, most=15)
    [refusals] = rig.alternate(runner(rig.folder(), beyond_the_limit(1000), "check"))
    row("check: a flow that is refused as too complex", refusals)

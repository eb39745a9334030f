"""Real Groovy, and the tables of examples whose outcomes it writes."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import maven

REPOSITORY = Path(__file__).resolve().parents[2]
TABLES = REPOSITORY / "engine/src/script/tests/groovy"
ARROW = "\t=>"

_ARTIFACTS = [
    "org.apache.groovy:groovy:5.1.3",
    "org.apache.groovy:groovy-json:5.1.3",
    "org.apache.groovy:groovy-dateutil:5.1.3",
    "org.apache.groovy:groovy-datetime:5.1.3",
    "org.apache.commons:commons-lang3:3.12.0",
]
# Each program runs once, so starting quickly matters more than running quickly.
_JAVA_OPTIONS = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
_LOCALE = ["-Duser.timezone=UTC", "-Duser.language=en", "-Duser.country=US", "-Dfile.encoding=UTF-8"]

# The lines that a program prints, and then its value or how it has failed.
Outcome = list[str]


def run_groovy(script: Path, *arguments: str, libraries: Sequence[Path] = (), text: str = "") -> str:
    """What a script prints. `libraries` are jars from `maven.class_path`, and `text` is its input."""
    jars = [*libraries, *maven.class_path(_ARTIFACTS, transitive=False)]
    command = [*_JAVA_OPTIONS, *_LOCALE, "-cp", maven.joined(jars), "groovy.ui.GroovyMain", str(script)]
    return maven.run_tool("java", *command, *arguments, text=text)


def groovy_outcomes(programs: list[str]) -> list[Outcome]:
    """Runs them all in one JVM."""
    oracle = REPOSITORY / "interop/groovy/Oracle.groovy"
    outcomes: list[Outcome] = json.loads(run_groovy(oracle, text=json.dumps(programs)))
    return outcomes


@dataclass
class Example:
    """A program of a table, with the comments and blank lines before it."""

    preamble: str
    program: str


def examples(table: str) -> list[Example]:
    found = []
    preamble, program = "", ""
    for line in table.splitlines(keepends=True):
        if not program and (line == "\n" or line.startswith("# ")):
            preamble += line
        elif ARROW in line:
            found.append(Example(preamble, program + line.partition(ARROW)[0]))
            preamble, program = "", ""
        else:
            program += line
    assert not program, f"this example has no arrow: {program}"
    return found


def written_by_groovy(tables: list[str]) -> list[str]:
    """The tables, with the outcome that real Groovy gives for each example."""
    parsed = [examples(table) for table in tables]
    outcomes = iter(groovy_outcomes([example.program for table in parsed for example in table]))
    return [
        "".join(f"{example.preamble}{example.program}{ARROW} {' | '.join(next(outcomes))}\n" for example in table)
        for table in parsed
    ]

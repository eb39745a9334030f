"""Other people's Java libraries: Maven resolves them to a class path under target/."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
_CACHE = REPOSITORY / "target/interop-maven"

# Wultra's libraries are built against it. Without it, their versions of Netty clash.
SPRING_BOOT_BOM = "org.springframework.boot:spring-boot-dependencies:3.3.4"

_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.7.0:copy-dependencies"
_POM = """<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>authgraph</groupId><artifactId>interop</artifactId><version>0</version><packaging>pom</packaging>
  <dependencyManagement><dependencies>{boms}</dependencies></dependencyManagement>
  <dependencies>{dependencies}</dependencies>
</project>
"""
_IMPORT = "<type>pom</type><scope>import</scope>"
_ALONE = "<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>"


def run_tool(program: str, *arguments: str, text: str = "") -> str:
    """The output of `java` or `mvn`, which must succeed."""
    path = shutil.which(program)
    assert path, f"{program} is missing; install the Debian packages in interop/packages"
    done = subprocess.run([path, *arguments], input=text, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def _dependency(artifact: str, more: str) -> str:
    group, name, version = artifact.split(":")
    coordinates = f"<groupId>{group}</groupId><artifactId>{name}</artifactId><version>{version}</version>"
    return f"<dependency>{coordinates}{more}</dependency>"


def class_path(artifacts: Sequence[str], *, bom: str | None = None, transitive: bool = True) -> list[Path]:
    """The jars of these `group:name:version` artifacts, and of what they need. Maven runs only the first time."""
    pom = _POM.format(
        boms=_dependency(bom, _IMPORT) if bom else "",
        dependencies="".join(_dependency(artifact, "" if transitive else _ALONE) for artifact in artifacts),
    )
    jars = _CACHE / hashlib.sha256(pom.encode()).hexdigest()[:16]
    if not jars.exists():
        _CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_CACHE) as work:
            Path(work, "pom.xml").write_text(pom, encoding="utf-8")
            options = ["--batch-mode", "--quiet", "--file", f"{work}/pom.xml", "-DincludeScope=runtime"]
            run_tool("mvn", *options, f"-DoutputDirectory={work}/jars", _COPY)
            # A download that breaks off leaves no folder that looks whole.
            Path(work, "jars").rename(jars)
    return sorted(jars.glob("*.jar"))


def joined(jars: Sequence[Path]) -> str:
    """The value of Java's `-cp`."""
    return os.pathsep.join(map(str, jars))

"""What cargo makes of the repository: its packages, and a binary installed from them."""

import json
import subprocess
import tomllib
import urllib.request

import pytest

from harness.authgraph import REPOSITORY
from harness.process import HOST, PATIENCE, environment, free_port, tool

LIBRARIES = ["authgraph-engine", "authgraph-review", "authgraph-services", "authgraph-states"]
BUILD_PATIENCE = 3600  # seconds; enough to compile the dependencies too


def run(program, *arguments, cwd=REPOSITORY, env=None):
    done = subprocess.run(
        [tool(program), *map(str, arguments)],
        cwd=cwd,
        env=environment(env),
        capture_output=True,
        encoding="utf-8",
        timeout=BUILD_PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def metadata(manifest="Cargo.toml"):
    return json.loads(run("cargo", "metadata", "--no-deps", "--format-version=1", "--manifest-path", manifest))


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    """The folder of each unpacked crate, by its name."""
    out = tmp_path_factory.mktemp("packages")
    run("cargo", "package", "--workspace", "--locked", "--no-verify", "--allow-dirty", "--target-dir", out)
    # Cargo names its work by the path from the root package. With the libraries below that, each
    # run replaces the files of the last one, and never those of the checkout.
    folders = {"authgraph": out / "authgraph"} | {name: out / "authgraph/libraries" / name for name in LIBRARIES}
    for name, folder in folders.items():
        (crate,) = out.glob(f"package/{name}-[0-9]*.crate")
        folder.mkdir(parents=True)
        # A crate's files have a fixed date, and would look unchanged since that run.
        run("tar", "--extract", "--touch", "--strip-components=1", "--file", crate, cwd=folder)
    return folders


def test_each_package_has_the_licence_a_readme_and_search_terms(packages):
    for folder in packages.values():
        package = tomllib.loads((folder / "Cargo.toml").read_text())["package"]
        assert package["keywords"] and package["categories"]
        assert (folder / package["readme"]).read_text() == (REPOSITORY / "README.md").read_text()
        assert (folder / "LICENSE").read_text() == (REPOSITORY / "LICENSE").read_text()
        assert not {"docs", "interop", "tests"} & {path.name for path in folder.iterdir()}


def test_a_binary_installed_from_the_packages_runs_the_demo(packages, spawn, tmp_path):
    # In place of a registry that has the libraries.
    patches = [f'--config=patch.crates-io.{name}.path="{packages[name]}"' for name in LIBRARIES]
    # With the checkout's settings and build folder, its compiled dependencies serve. The binary goes elsewhere.
    files = [folder / ".cargo/config.toml" for folder in [*reversed(REPOSITORY.parents), REPOSITORY]]
    settings = [f"--config={file}" for file in files if file.is_file()]
    env = {"CARGO_BUILD_BUILD_DIR": metadata()["build_directory"], "CARGO_INCREMENTAL": 0}
    places = ["--path", packages["authgraph"], "--root", tmp_path, "--target-dir", tmp_path / "target"]
    run("cargo", "install", "--locked", "--debug", *places, *settings, *patches, cwd=tmp_path, env=env)

    port = free_port()
    demo = spawn([tmp_path / "bin/authgraph", "demo", "--listen", f"{HOST}:{port}"], port)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for path, text in [("/", "Password and TAN"), ("/auth/portal", "User name")]:
        with direct.open(demo.url + path, timeout=PATIENCE) as page:
            assert text in page.read().decode()


def test_one_package_has_a_binary_so_that_an_install_from_git_needs_no_name():
    manifests = run("git", "ls-files", "*Cargo.toml").splitlines()
    assert "fuzz/Cargo.toml" in manifests
    found = [package for manifest in manifests for package in metadata(manifest)["packages"]]
    binaries = {(one["name"], target["name"]) for one in found for target in one["targets"] if "bin" in target["kind"]}
    assert binaries == {("authgraph", "authgraph")}

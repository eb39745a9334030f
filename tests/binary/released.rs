//! What each release in `tests/released/` shipped and stored still works, unchanged.
//!
//! `interop/test_released.py` tries all of the stored data, on each store.

use std::collections::BTreeSet;
use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::custom_state::build_example;
use crate::harness::{ALICE, Folder, assert_says};

// Nothing here is `--strict`, since a later version may warn of more.
#[test]
fn released_flows_meet_their_policies_and_pass_their_scenarios() {
    for release in releases() {
        let files = files_below(&release.join("flows"));
        let stems = files.iter().filter_map(|file| text(file).strip_suffix(".policy.yaml"));
        let mut tried = 0;
        for stem in stems {
            let flows = ["yaml", "xml"].map(|format| format!("{stem}.{format}"));
            for flow in flows.iter().filter(|flow| Path::new(flow).exists()) {
                let (policy, scenarios) =
                    (format!("{stem}.policy.yaml"), format!("{stem}.test.yaml"));
                assert_proved_and_tested(&Folder::new(), flow, &policy, &scenarios);
                tried += 1;
            }
        }
        assert!(tried > 0, "no flow in {release:?}");
    }
}

#[test]
fn a_released_custom_state_compiles_and_passes_its_policy_and_scenarios() {
    for release in releases() {
        let (source, folder) = (release.join("examples/custom-state"), Folder::new());
        let program = folder.path().join(format!("custom-state{EXE_SUFFIX}"));
        compile(&source.join("main.rs"), &program);
        let [flow, policy, scenarios] =
            ["flow.yaml", "policy.yaml", "flow.test.yaml"].map(|name| source.join(name));
        let custom = folder.program(text(&program).to_owned());
        assert_proved_and_tested(&custom, text(&flow), text(&policy), text(&scenarios));
    }
}

#[test]
fn a_released_sqlite_store_opens_with_its_users_and_logins() {
    for release in releases() {
        let (data, folder) = (release.join("data"), Folder::new());
        let read = |name| std::fs::read_to_string(data.join(name)).unwrap();
        let database = rusqlite::Connection::open(folder.path().join("authgraph.db")).unwrap();
        database.execute_batch(&read("sqlite/sqlite.sql")).unwrap();
        database.close().unwrap();
        let handed_out: Value = serde_json::from_str(&read("sqlite/handed-out.json")).unwrap();

        let server = folder.serve(&[text(&data.join("site/flow.yaml"))]);
        let mut returning = server.client();
        returning.cookie = handed_out["cookies"]["login"].as_str().map(String::from);
        assert_eq!(returning.get("/verify/office").header("remote-user"), Some("alice"));
        assert_eq!(server.client().json().post("/auth/portal", ALICE).json()["user"], "alice");
        server.stop();
    }
}

#[track_caller]
fn assert_proved_and_tested(folder: &Folder, flow: &str, policy: &str, scenarios: &str) {
    assert_says(&folder.run(&["check", flow, "--policy", policy]), 0, &["proved: "]);
    assert_says(&folder.run(&["test", scenarios, "--flow", flow]), 0, &[" passed, 0 failed"]);
}

/// Compiles a program that depends on today's `authgraph` alone. As a target of cargo, each release
/// would need an entry in the manifest, and would have to satisfy every later rustfmt and clippy.
pub(crate) fn compile(source: &Path, program: &Path) {
    let messages = build_example();
    let built: Vec<&Path> = (messages.iter())
        .filter_map(|message| message["filenames"].as_array())
        .flatten()
        .map(|file| Path::new(file.as_str().unwrap()))
        .collect();
    let is_ours = |file: &&&Path| {
        let name = file.file_name().unwrap().to_str().unwrap();
        name.ends_with(".rlib") && name.split(['-', '.']).next() == Some("libauthgraph")
    };
    let library = built.iter().find(is_ours).unwrap();
    let folders = BTreeSet::from_iter(built.iter().map(|file| file.parent().unwrap()));

    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    rustc.arg(source).args(["--edition=2024", "-Cstrip=debuginfo", "-o", text(program)]);
    rustc.arg(format!("--extern=authgraph={}", text(library)));
    rustc.args(folders.iter().map(|folder| format!("-Ldependency={}", text(folder))));
    let done = rustc.output().unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
}

fn releases() -> Vec<PathBuf> {
    let mut found = entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released"));
    found.retain(|entry| entry.join("flows").is_dir());
    assert!(!found.is_empty());
    found
}

fn files_below(path: &Path) -> Vec<PathBuf> {
    if path.is_file() {
        return vec![path.to_owned()];
    }
    entries(path).iter().flat_map(|entry| files_below(entry)).collect()
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

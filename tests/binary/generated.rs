//! The files in the repository that the binary writes. `AUTHGRAPH_BLESS=1` rewrites them.

use std::path::Path;

use crate::harness::Folder;

const FILES: [(&str, &[&str]); 8] = [
    ("docs/states.md", &["states", "--markdown"]),
    ("schema/definitions.schema.json", &["schema", "definitions"]),
    ("schema/openapi.json", &["schema", "openapi"]),
    ("schema/flow.schema.json", &["schema", "flow"]),
    ("schema/flow.xsd", &["schema", "flow-xml"]),
    ("schema/policy.schema.json", &["schema", "policy"]),
    ("schema/scenario.schema.json", &["schema", "scenario"]),
    ("schema/settings.schema.json", &["schema", "settings"]),
];

#[test]
fn generated_files_are_in_step_with_the_code() {
    let blesses = std::env::var_os("AUTHGRAPH_BLESS").is_some_and(|value| value == "1");
    let mut stale = Vec::new();
    for (name, command) in FILES {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        let done = Folder::new().run(command);
        assert_eq!(done.code, 0, "{done:?}");
        if blesses {
            std::fs::write(&path, &done.stdout).unwrap();
        }
        // Git may have given it other line endings.
        if std::fs::read_to_string(path).unwrap().replace("\r\n", "\n") != done.stdout {
            stale.push(name);
        }
    }
    assert!(
        stale.is_empty(),
        "{stale:?}: run `AUTHGRAPH_BLESS=1 cargo test --workspace generated`"
    );
}

//! `authgraph states`.

use crate::harness::{Folder, assert_says};

#[test]
fn the_list_has_every_class() {
    let listed = Folder::new().run(&["states"]).stdout;
    for class in authgraph::registry().descriptions() {
        let name = format!("{} ", class.name);
        assert!(listed.lines().any(|line| line.starts_with(&name)), "no {name} in {listed}");
    }
}

#[test]
fn a_class_is_described_under_either_name() {
    let done = Folder::new().run(&["states", "tan"]);
    let parts = [
        "recipient  (template, required)",
        "maxRetry  (1 to 100; default: `1`; looser: higher)",
        "smtpPass  (secret)",
        "ok  (success; proves: possession, unless the caller controls `recipient`",
        "sess:mtan.challenge  (from: the secret code)",
        "Default form `MTANDialog`",
        "mtanresponse  (text)",
    ];
    assert_says(&done, 0, &parts);
    assert_eq!(Folder::new().run(&["states", "TANState"]).stdout, done.stdout);
}

#[test]
fn an_unknown_class_gets_a_suggestion() {
    let done = Folder::new().run(&["states", "pasword"]);
    assert_says(&done, 2, &["there is no class `pasword`; did you mean `password`?"]);
    assert_eq!(done.stdout, "");
    assert_says(&Folder::new().run(&["states", "groovy"]), 2, &["`authgraph states` lists them"]);
}

//! What all commands share.

use crate::harness::{Folder, assert_says};

#[test]
fn each_shell_gets_a_script_that_knows_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish", "elvish", "PowerShell"] {
        let script = Folder::new().run(&["completions", shell]);
        assert_says(&script, 0, &["recovery-codes", "admin-listen"]);
    }
    assert_says(&Folder::new().run(&["completions", "csh"]), 2, &["bash, elvish, fish"]);
}

#[test]
fn wrong_usage_is_exit_2_on_standard_error() {
    for arguments in [&[][..], &["unheard-of"], &["serve"]] {
        let done = Folder::new().run(arguments);
        assert!(
            done.code == 2 && done.stdout.is_empty() && done.stderr.contains("Usage"),
            "{done:?}"
        );
    }
}

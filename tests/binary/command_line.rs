//! What all commands share.

use crate::harness::Folder;

#[test]
fn each_command_has_an_example_in_its_help() {
    let folder = Folder::new();
    let help = folder.run(&["--help"]).stdout;
    let listed = help.split_once("Commands:\n").unwrap().1.split("\n\n").next().unwrap();
    let names = listed.lines().filter_map(|line| line.split_whitespace().next());
    let commands: Vec<_> = names.filter(|name| *name != "help").collect();
    assert!(commands.contains(&"serve"));
    for command in commands {
        let help = folder.run(&[command, "--help"]).stdout;
        let example = help.split_once("Example").map_or("", |(_, example)| example);
        assert!(example.contains(&format!("authgraph {command}")), "{help}");
    }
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

//! The whole tree of commands, and the examples in its help.

use clap::{Command, CommandFactory};

use super::Cli;

/// Each command with the words that name it, such as `user factors list`.
fn all_commands(names: Vec<String>, command: &Command) -> Vec<(Vec<String>, Command)> {
    let mut all = vec![(names.clone(), command.clone())];
    for below in command.get_subcommands() {
        all.extend(all_commands([&names[..], &[below.get_name().into()]].concat(), below));
    }
    all
}

/// The words of each example, up to any redirection.
fn examples(help: &str) -> Vec<Vec<String>> {
    let section = help.split_once("\nExample").map_or("", |(_, rest)| rest).replace("\\\n", "");
    let words = |line| shlex::Shlex::new(line).take_while(|word| word != "<" && word != ">");
    section.lines().skip(1).map(|line| words(line).collect()).collect()
}

#[test]
fn each_command_has_examples_of_itself_that_parse() {
    let all = all_commands(Vec::new(), &Cli::command());
    assert!(all.iter().any(|(names, _)| *names == ["user", "factors", "list"]));
    for (names, mut command) in all {
        let examples = examples(&command.render_long_help().to_string());
        assert!(!examples.is_empty(), "{names:?} has no example");
        for words in examples {
            assert_eq!(words[0], "authgraph");
            let parsed = Cli::command().try_get_matches_from(&words);
            assert!(parsed.is_ok(), "{words:?}: {}", parsed.unwrap_err());
            assert!(words[1..].starts_with(&names), "{words:?} is no example of {names:?}");
        }
    }
}

#[test]
fn each_command_and_argument_is_described() {
    for (names, command) in all_commands(Vec::new(), &Cli::command()) {
        assert!(command.get_about().is_some(), "{names:?}");
        for argument in command.get_arguments() {
            assert!(argument.get_help().is_some(), "{names:?}: {}", argument.get_id());
        }
    }
}

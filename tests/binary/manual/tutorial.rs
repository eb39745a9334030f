//! Following `docs/first-flow.md`: its `console` blocks are typed, and its `diff` blocks applied.

use std::path::Path;

use super::markdown::{Block, Page};
use crate::harness::{Folder, assert_says};

#[test]
fn the_first_flow_goes_as_the_page_says() {
    let page = Page::read("docs/first-flow.md".into());
    let folder = Folder::new();
    let mut typed = 0;
    for block in &page.blocks {
        match (&*block.language, block.file()) {
            ("console", _) => typed += type_commands(&folder, block),
            ("diff", file) => apply(&folder.path().join(file.unwrap()), block),
            ("yaml", Some(file)) => {
                let shown = folder.clone().write("shown.yaml", &block.text);
                assert_says(&shown.run(&["diff", "shown.yaml", file]), 0, &["unchanged"]);
            }
            _ => {}
        }
    }
    assert!(typed >= 10, "only {typed} commands were found");
}

/// Gives the number of commands.
fn type_commands(folder: &Folder, block: &Block) -> usize {
    let binaries = Path::new(env!("CARGO_BIN_EXE_authgraph")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let shell = folder.clone().program("sh".into()).env("PATH", &path);
    let transcript = format!("\n{}", block.text);
    let commands = Vec::from_iter(transcript.split("\n$ ").skip(1));
    for command in &commands {
        let (command, shown) = command.split_once('\n').unwrap_or((command, ""));
        let done = shell.run(&["-c", command]);
        let shown = Vec::from_iter(shown.lines());
        assert!(fits(&shown, &Vec::from_iter(done.stdout.lines())), "{command}: {done:?}");
    }
    commands.len()
}

/// Whether these are the printed lines, with `...` for one or more of them.
fn fits(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (1..=printed.len()).any(|skipped| fits(rest, &printed[skipped..])),
        [line, rest @ ..] => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

fn apply(file: &Path, block: &Block) {
    let without = |sign: char| -> String {
        let lines = block.text.split_inclusive('\n').filter(|line| !line.starts_with(sign));
        lines.map(|line| &line[1..]).collect()
    };
    let (text, old) = (std::fs::read_to_string(file).unwrap(), without('+'));
    assert_eq!(text.matches(&old).count(), 1, "{old:?} in {}", file.display());
    std::fs::write(file, text.replace(&old, &without('-'))).unwrap();
}

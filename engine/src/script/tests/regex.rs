//! The matcher of scripts, on the table that Java wrote for the regular expressions of EL.

use super::{Given, parse};
use crate::expr::tests::java::{REGEX, assert_agrees, unescape};

#[test]
fn regular_expressions_agree_with_java() {
    let script = parse(
        "notes.result = \"${inargs.text ==~ inargs.regex} ${inargs.text.replaceAll(inargs.regex, '<$0>')}\"",
    );
    assert_agrees(REGEX, |cells| {
        let (regex, text) = cells.split_once('\t').unwrap();
        let given =
            Given::new(&[("inargs:regex", &unescape(regex)), ("inargs:text", &unescape(text))]);
        Some(script.run(&given).ok()?.assignments.pop()?.1?.text.into_string())
    });
}

//! Agreement with real Groovy, on tables whose outcomes it wrote.

use super::outcome::outcome;
use crate::script::class::Class;
use crate::script::library::{self, Owner};

const LANGUAGE: &str = include_str!("groovy/language.txt");
const NUMBERS: &str = include_str!("groovy/numbers.txt");
const STRINGS: &str = include_str!("groovy/strings.txt");
const COLLECTIONS: &str = include_str!("groovy/collections.txt");
const TIMES: &str = include_str!("groovy/times.txt");

#[test]
fn the_language_agrees_with_groovy() {
    assert_agrees(LANGUAGE);
}

#[test]
fn numbers_agree_with_groovy() {
    assert_agrees(NUMBERS);
}

#[test]
fn strings_agree_with_groovy() {
    assert_agrees(STRINGS);
}

#[test]
fn collections_agree_with_groovy() {
    assert_agrees(COLLECTIONS);
}

#[test]
fn times_agree_with_groovy() {
    assert_agrees(TIMES);
}

#[test]
fn every_method_that_groovy_has_is_in_a_table() {
    let tables = [LANGUAGE, NUMBERS, STRINGS, COLLECTIONS, TIMES].concat().to_lowercase();
    // Expressions test `StringUtils`, and only nevisAuth has `AuthResponse`.
    let others = [Owner::Class(Class::StringUtils), Owner::Constants(Class::AuthResponse)];
    let is_used = |name: &str| {
        let name = name.to_lowercase();
        tables.contains(name.strip_prefix("get").unwrap_or(&name))
    };
    let names = library::signatures(|owner| !others.contains(&owner)).map(|(name, _)| name);
    // It writes to the standard error, which the tables do not show.
    assert_eq!(Vec::from_iter(names.filter(|name| !is_used(name))), ["printStackTrace"]);
}

/// Not a test by itself: `interop/test_groovy.py` runs it, and compares with real Groovy.
#[test]
#[ignore = "the interop suite runs it"]
fn outcomes_of_the_programs_in_a_file() {
    let path = std::env::var("AUTHGRAPH_TEST_PROGRAMS").unwrap();
    let programs: Vec<String> = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let outcomes: Vec<_> = programs.iter().map(|program| outcome(program)).collect();
    std::fs::write(path + ".outcomes", serde_json::to_vec(&outcomes).unwrap()).unwrap();
}

#[track_caller]
fn assert_agrees(table: &str) {
    let (mut program, mut differences) = (String::new(), Vec::new());
    for line in table.lines().filter(|line| !line.starts_with("# ")) {
        let Some((last_line, groovy)) = line.split_once("\t=> ") else {
            program.extend([line, "\n"]);
            continue;
        };
        let program = std::mem::take(&mut program) + last_line;
        let ours = outcome(&program).join(" | ");
        let agrees = match groovy {
            "does not compile" => ours.starts_with("does not load"),
            // We cannot tell a method that Groovy lacks from one that only we lack.
            "throws MissingMethodException" => ours.starts_with("fails"),
            _ => ours == groovy,
        };
        if !agrees {
            differences.push(format!("{}\n  Groovy: {groovy}\n  here:   {ours}", program.trim()));
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

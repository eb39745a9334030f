//! Agreement with Java, on tables whose results Java wrote, and the departures that are meant.

use super::Given;
use crate::expr::{Pattern, Template, library};

const OPERATORS: &str = include_str!("java/operators.tsv");
const STRINGS: &str = include_str!("java/strings.tsv");
const FORMAT: &str = include_str!("java/format.tsv");
const STRING_UTILS: &str = include_str!("java/string_utils.tsv");
pub(crate) const REGEX: &str = include_str!("java/regex.tsv");

const NOTES: Given = Given(&[
    ("notes:user", "ann"),
    ("notes:level", "2"),
    ("notes:blank", ""),
    ("notes:a.b", "dotted"),
]);

#[test]
fn operators_and_scopes_agree_with_tomcat() {
    assert_agrees(OPERATORS, evaluate);
}

#[test]
fn string_methods_agree_with_java() {
    assert_agrees(STRINGS, evaluate);
}

#[test]
fn formats_agree_with_java() {
    assert_agrees(FORMAT, evaluate);
}

#[test]
fn string_utils_agrees_with_commons_lang() {
    assert_agrees(STRING_UTILS, evaluate);
}

#[test]
fn regular_expressions_agree_with_java() {
    assert_agrees(REGEX, search);
}

#[test]
fn every_function_that_java_has_is_in_a_table() {
    let tables = [OPERATORS, STRINGS, FORMAT, STRING_UTILS].concat();
    let methods = library::METHODS.iter().map(|method| format!(".{}(", method.name));
    let functions = library::classes().filter(|class| *class != "ELUtils").flat_map(|class| {
        library::functions_of(class).iter().map(move |found| format!("{class}.{}(", found.name))
    });
    let methods_only = tables.replace("StringUtils.", "");
    let missing: Vec<_> = methods
        .filter(|call| !methods_only.contains(call))
        .chain(functions.filter(|call| !tables.contains(call)))
        .collect();
    assert_eq!(missing, [""; 0]);
}

#[test]
fn a_method_on_null_gives_null() {
    NOTES.assert_renders(&[
        ("#{notes.absent.trim().substring(5)}", ""),
        ("#{notes.absent.length() == null}", "true"),
        ("#{notes['x.y'].contains('[0]') ? 'yes' : 'no'}", "no"),
        ("#{notes.absent.split(',')[0]}", ""),
        ("#{String.join(' ', notes.absent.split(',')) == null}", "true"),
    ]);
}

#[test]
fn dots_after_a_scope_are_part_of_the_name() {
    NOTES.assert_renders(&[("#{notes.a.b}", "dotted"), ("#{notes.a.b.length()}", "6")]);
}

#[test]
fn calls_whose_argument_types_tomcat_cannot_settle_have_their_plain_meaning() {
    NOTES.assert_renders(&[
        ("#{-''}", "0"),
        ("#{'a1'.contains(1)}", "true"),
        ("#{'abc'.charAt(0) == 'a'}", "true"),
        ("#{String.join('|', 'a b'.split(' '))}", "a|b"),
        ("#{String.format('%s-%s', 'a b'.split(' '))}", "a-b"),
        ("#{StringUtils.contains('ab', null)} #{StringUtils.contains(null, null)}", "false false"),
        ("#{StringUtils.substringBefore('a@b', null)}", "a@b"),
        ("#{StringUtils.substringAfter('a@b', null)}", ""),
        ("#{StringUtils.substringAfterLast('a@b', null)}", ""),
    ]);
}

#[test]
fn what_java_would_wrap_round_or_cut_in_half_is_an_error() {
    for (source, message) in [
        ("#{9223372036854775807 + 1}", "`+` failed: a number is out of range"),
        ("#{'NaN' > 1.0}", "`>` failed: a string is not a valid number"),
        ("#{'Infinity' > 1.0}", "`>` failed: a string is not a valid number"),
        ("#{'٣' == 3}", "`==` failed: a string is not a valid number"),
        ("#{'😀'.substring(1)}", "`substring` failed: an index falls inside a character"),
    ] {
        assert_eq!(NOTES.failure(source), message);
    }
}

#[test]
fn regex_syntax_that_is_lacking_is_refused_and_never_misread() {
    for source in [r"\G", r"\X", r"\N{COMMA}", r"(?U)\w", r"\p{InGreek}", r"(?<=\b.{1,3})a"] {
        let message = Pattern::parse(source).expect_err(source).message;
        assert!(message.contains("not supported"), "{source}: {message}");
    }
}

fn evaluate(expression: &str) -> Option<String> {
    let template = Template::parse(&format!("#{{{}}}", unescape(expression))).ok()?;
    assert_eq!(template.unsupported(), [], "{expression}");
    template.render(&NOTES).ok().map(|text| text.into_string())
}

fn search(cells: &str) -> Option<String> {
    let (regex, text) = cells.split_once('\t').unwrap();
    let (pattern, text) = (Pattern::parse(&unescape(regex)).ok()?, unescape(text));
    let marked = pattern.replace_all(&text, "<$0>").ok()?;
    assert_eq!(pattern.is_found_in(&text), Ok(marked != text), "{cells}");
    Some(format!("{} {marked}", pattern.matches_whole(&text).ok()?))
}

#[track_caller]
pub(crate) fn assert_agrees(table: &str, run: impl Fn(&str) -> Option<String>) {
    let rows = table.lines().filter(|row| !row.is_empty() && !row.starts_with("# "));
    let differences: Vec<_> = rows
        .filter_map(|row| {
            let (input, java) = row.split_once("\t=> ").expect(row);
            let ours = run(input).map_or("error".to_owned(), |result| format!("\"{result}\""));
            (ours != unescape(java)).then(|| format!("{row}, but here {ours}"))
        })
        .collect();
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

/// Resolves code points written as `‹A0›`.
pub(crate) fn unescape(cell: &str) -> String {
    let resolve = |(position, part): (usize, &str)| match position % 2 {
        0 => part.to_owned(),
        _ => char::from_u32(u32::from_str_radix(part, 16).unwrap()).unwrap().into(),
    };
    cell.split(['‹', '›']).enumerate().map(resolve).collect()
}

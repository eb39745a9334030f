//! Past a limit comes a refusal, and real use stays below it.

use super::{Given, parse};
use crate::expr::{Pattern, Template};

fn refusal(source: &str) -> String {
    Template::parse(source).unwrap_err().message
}

#[test]
fn nesting_of_every_kind_is_limited() {
    for opener in ["(", "[", "!", "-", "true?", "sess[", "''.concat(", "'${sess:#{", "x->", "{"] {
        let source = format!("#{{{}", opener.repeat(10_000));
        assert_eq!(refusal(&source), "the expression is nested more than 48 levels deep");
    }
    assert!(refusal(&"${sess:".repeat(10_000)).contains("nested more than 48"));
    for opener in ["(", "["] {
        assert!(Pattern::parse(&opener.repeat(10_000)).unwrap_err().message.contains("too deeply"));
    }
}

#[test]
fn the_deepest_and_the_longest_expressions_fit_the_stack() {
    let around = |opener: &str, core: &str, closer: &str| {
        format!("{}{core}{}", opener.repeat(46), closer.repeat(46))
    };
    let regex = format!("'a'.matches('{}')", around("(", "a", ")"));
    for (source, expected) in [
        (around("''.concat(", &regex, ")"), "true"),
        (around("false or true and true == 1 < 2 += 0 + 0 * ''.indexOf(", "''", ")"), "true"),
        (format!("0{}", "+1".repeat(8000)), "8000"),
        (format!("'a'{}", ".trim()".repeat(2000)), "a"),
    ] {
        let template = parse(&format!("#{{{source}}}"));
        assert_eq!(template.reads(), []);
        assert_eq!(template.render(&Given(&[])).unwrap().as_str(), expected);
    }
}

#[test]
fn the_length_of_an_expression_is_limited_and_that_of_the_text_around_it_is_not() {
    let long = "a".repeat(20_000);
    for source in [format!("#{{'{long}'}}"), format!("${{sess:{long}}}")] {
        assert_eq!(refusal(&source), "the expression is longer than 16384 bytes");
    }
    assert!(Pattern::parse(&long).unwrap_err().message.contains("too long"));
    assert_eq!(Given(&[]).text(&format!("{long}${{sess:x}}{long}")).as_str().len(), 40_000);
}

#[test]
fn a_string_cannot_grow_past_a_mebibyte() {
    let large = "a".repeat(600_000);
    for source in [
        "${sess:x}${sess:x}",
        "${sess:x:.+:$0$0}",
        "#{sess.x += sess.x}",
        "#{sess.x.replace('a', sess.x)}",
        "#{sess.x.replaceAll('.+', '$0$0')}",
        "#{String.format('%2000000000s', 1)}",
        "#{String.format('%.2000000000f', 1.0)}",
        "#{StringUtils.leftPad('', 2000000000)}",
    ] {
        let message = Given(&[("sess:x", &large)]).failure(source);
        assert!(message.ends_with("longer than 1048576 bytes"), "{source}: {message}");
    }
}

#[test]
fn the_work_of_one_rendering_is_limited() {
    let source = format!("#{{sess.x{}}}", ".trim()".repeat(20));
    let message = Given(&[("sess:x", &"a".repeat(1_000_000))]).failure(&source);
    assert_eq!(message, "the expression handles more than 16777216 bytes");
}

#[test]
fn backtracking_is_limited() {
    let error = Pattern::parse(r"(a|aa)+\1b").unwrap().matches_whole(&"a".repeat(60)).unwrap_err();
    assert_eq!(error.to_string(), "`matches` failed: the regular expression backtracks too much");
}

#[test]
fn ordinary_patterns_do_not_reach_the_limit_on_a_long_url() {
    let url = format!("/sso?request={}", "a".repeat(8000));
    Given(&[("request:resource", &url)]).assert_renders(&[
        (r"${request:resource:.*\.pdf$:true}", ""),
        ("${request:resource:(a+)+b$:true}", ""),
        ("#{request.resource.matches('^(.*)*b$')}", "false"),
    ]);
}

#[test]
fn the_matches_and_the_size_of_a_regular_expression_are_limited() {
    let pattern = Pattern::parse("a").unwrap();
    assert_eq!(pattern.replace_all(&"a".repeat(10_000), ""), Ok(String::new()));
    let error = pattern.replace_all(&"a".repeat(10_001), "").unwrap_err();
    assert!(error.to_string().ends_with("matches more than 10000 times"));
    assert!(Pattern::parse("(a{1000}){1000}").unwrap_err().message.contains("too large"));
}

#[test]
fn a_format_for_names_in_any_script_is_not_too_large() {
    let pattern = Pattern::parse(r"^[\p{L}\p{M} '-]{1,255}$").unwrap();
    assert_eq!(pattern.matches_whole("Zoë d'Arc"), Ok(true));
}

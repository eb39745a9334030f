//! A template as a formula, and the tests that `request` offers.

use super::{Given, parse};
use crate::expr::{Condition, Scope, Template};

const CONDITIONS: [&str; 24] = [
    "${sess:a}",
    " ${sess:a} ",
    "${sess:a}${sess:b}",
    "${sess:a:^t:true}",
    "${sess:a:^t:false}",
    "#{sess.a and true}",
    "#{!sess.a}",
    "#{empty sess.a}",
    "#{sess.a == 'true'}",
    "#{sess.a != 'true'}",
    "#{sess.a == true}",
    "#{sess.a == sess.b}",
    "#{sess.a == 'x' and sess.b != 'x' or empty sess.b}",
    "#{sess.a == 'x' and (sess.b != 'x' or empty sess.b)}",
    "#{(sess.a == 'x' or sess.b == 'x') == false}",
    "#{not (sess.a or sess.b) and sess.containsKey('a')}",
    "#{sess.a ? 'no' : ''}",
    "#{sess.a ? false : 'yes'}",
    "#{sess.a ? sess.b : 'x'}",
    "#{sess.a.equals('x')}",
    "#{sess.a.startsWith('t')}",
    "#{sess.a.endsWith('t')}",
    "#{!sess.a.matches('t.*')}",
    "#{sess.a.trim()}",
];

/// Every pair of some texts for `sess:a` and `sess:b`.
fn valuations() -> impl Iterator<Item = Vec<(&'static str, &'static str)>> {
    const TEXTS: [Option<&str>; 7] =
        [None, Some(""), Some(" "), Some("x"), Some("true"), Some("TRUE"), Some("false")];
    let pairs = TEXTS.into_iter().flat_map(|a| TEXTS.map(|b| [("sess:a", a), ("sess:b", b)]));
    pairs.map(|pair| pair.into_iter().filter_map(|(name, text)| Some((name, text?))).collect())
}

fn holds(condition: &Condition<'_>, given: &Given<'_>) -> bool {
    match condition {
        Condition::Test(test) => test.holds(given).unwrap(),
        Condition::Not(inner) => !holds(inner, given),
        Condition::All(parts) => parts.iter().all(|part| holds(part, given)),
        Condition::Any(parts) => parts.iter().any(|part| holds(part, given)),
    }
}

#[test]
fn a_formula_holds_just_when_its_template_does() {
    for (source, variables) in
        CONDITIONS.into_iter().flat_map(|source| valuations().map(move |given| (source, given)))
    {
        let (template, given) = (parse(source), Given(&variables));
        assert_eq!(
            holds(&template.condition(), &given),
            template.holds(&given).unwrap(),
            "{source} of {variables:?}"
        );
    }
}

#[test]
fn tests_with_one_canonical_form_agree() {
    let templates = CONDITIONS.map(parse);
    let tests = Vec::from_iter(templates.iter().flat_map(|template| template.condition().tests()));
    let form = |index: usize| {
        tests[index].canonical_form(&|scope: Scope, name: &str| format!("{scope}:{name}"))
    };
    let pairs = (0..tests.len()).flat_map(|one| (0..one).map(move |other| (one, other)));
    let alike = Vec::from_iter(pairs.filter(|&(one, other)| form(one) == form(other)));
    assert!(alike.len() > 10, "{alike:?}");
    for ((one, other), variables) in
        alike.into_iter().flat_map(|pair| valuations().map(move |given| (pair, given)))
    {
        let given = Given(&variables);
        assert_eq!(
            tests[one].holds(&given),
            tests[other].holds(&given),
            "{} of {variables:?}",
            form(one)
        );
    }
}

#[test]
fn a_role_is_a_whole_item_and_an_address_is_in_any_of_the_networks() {
    Given(&[("request:actualRoles", "admins,user"), ("request:clientAddress", "::ffff:10.1.2.3")])
        .assert_renders(&[
            ("#{request.hasRole('user')}", "true"),
            ("#{request.hasRole('admin')}", "false"),
            ("#{request.inNetwork('10.1.0.0/16')}", "true"),
            ("#{request.inNetwork('10.10.0.0/16', '2001:db8::/32')}", "false"),
            ("#{request.inNetwork('10.10.0.0/16', '10.1.2.3')}", "true"),
        ]);
    Given(&[]).assert_renders(&[
        ("#{request.hasRole('')}", "false"),
        ("#{request.inNetwork('0.0.0.0/0')}", "false"),
    ]);
    assert_eq!(
        Template::parse("#{request.inNetwork('10.1.')}").unwrap_err().to_string(),
        "this is not a network"
    );
    assert!(
        Given(&[("sess:net", "10.1.")])
            .failure("#{request.inNetwork(sess.net)}")
            .contains("a network")
    );
}

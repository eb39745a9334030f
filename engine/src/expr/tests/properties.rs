//! What holds for any input. The inputs are seeded, so a failure repeats.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::Given;
use crate::expr::{Encoding, Pattern, Template, library};

const TEMPLATE: &str = r#"${ #{ $< } > ${sess:x #{sess.x ${sess:x: sess String.format( .trim() .split( : . , ( ) [ ] { ' " \ $ $1 \u00 ? + - -> == empty null 1 1e x ä 😀"#;
const REGEX: &str = r"( ) (?: (?= (?<= (?<! (?> (?<n> (?iu) (?x) (?m) [ [^ ] && - { {2} {0,1} * + ? | ^ $ . \ \1 \k<n> \b \R \Q \E \p{ \x{ \uD83D \c \0 } # a ä 😀";
const ARGUMENTS: &str = "sess.x sess.x sess.x null true 0 1 2 -1 1.5 9223372036854775807 '' 'a' '😀ä' '%s' '%-3.1S' '$0' '(.)' [sess.x] []";

fn token(tokens: &'static str) -> impl Strategy<Value = &'static str> {
    select(tokens.split(' ').collect::<Vec<_>>())
}

fn soup(tokens: &'static str) -> impl Strategy<Value = String> {
    vec(token(tokens), 0..8).prop_map(|tokens| tokens.concat())
}

/// A call of any function or method, with a number of arguments that it takes.
fn call() -> impl Strategy<Value = String> {
    let methods = library::METHODS.iter().map(|method| ("sess.x", method));
    let functions = library::classes()
        .flat_map(|class| library::functions_of(class).iter().map(move |found| (class, found)));
    let callees = methods.chain(functions).flat_map(|(owner, function)| {
        let counts = function.arity.clone().take(3);
        counts.map(move |count| (format!("{owner}.{}", function.name), count))
    });
    (select(callees.collect::<Vec<_>>()), vec(token(ARGUMENTS), 3)).prop_map(
        |((callee, count), arguments)| format!("#{{{callee}({})}}", arguments[..count].join(", ")),
    )
}

proptest! {
    #![proptest_config(Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn no_template_panics_and_every_range_can_be_underlined(source in soup(TEMPLATE)) {
        let ranges = match Template::parse(&source) {
            Err(error) => vec![error.range],
            Ok(template) => {
                let _ = template.render(&Given(&[("sess:x", "ä😀")]));
                let gaps = template.unsupported().iter().map(|gap| gap.range.clone());
                gaps.chain(template.reads().into_iter().map(|read| read.range)).collect()
            }
        };
        prop_assert!(ranges.into_iter().all(|range| source.get(range).is_some()));
    }

    #[test]
    fn no_pattern_panics_and_replacing_matches_by_themselves_changes_nothing(
        source in soup(REGEX),
        text in "[aä😀\r\n]{0,5}",
    ) {
        match Pattern::parse(&source) {
            Err(error) => prop_assert!(source.get(error.range).is_some()),
            Ok(pattern) => prop_assert_eq!(pattern.replace_all(&text, "$0"), Ok(text)),
        }
    }

    #[test]
    fn no_call_panics_or_lets_a_value_pass_as_markup(source in call(), value in "[<a%s$0?&ä😀 ]{0,6}") {
        if let Ok(template) = Template::parse(&source)
            && let Ok(text) = template.render(&Given(&[("sess:x", &value)]))
        {
            prop_assert!(!text.encode(Encoding::Html).contains('<'));
        }
    }
}

//! The password policy in nevisIDM's words: the notes from which its forms list the rules in force
//! and those that were broken. Each holds a dictionary key, with its figure in brackets.

use authgraph_engine::class::{Source, VariableWrite};
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::expr::Scope;
use authgraph_engine::run::Context;
use authgraph_services::identity::Violation;

const IN_FORCE: &str = "policyInfo.";
const BROKEN: &str = "policyFailure.";

pub(super) fn writes() -> [VariableWrite; 2] {
    let write = |prefix, help| {
        VariableWrite::new(Scope::Notes, prefix, Source::Fixed, help).and_longer_names()
    };
    [
        write(IN_FORCE, "Each rule in force, such as `policyInfo.regex.minLength[8]`."),
        write(BROKEN, "Each rule that the new password breaks."),
    ]
}

/// A rule whose figure is 0 is not in force.
pub(super) fn note_rules(context: &mut Context<'_>, bounds: impl IntoIterator<Item = Violation>) {
    let in_force = bounds.into_iter().filter_map(rule).filter(|&(_, figure)| figure != Some(0));
    in_force.for_each(|rule| note(context, IN_FORCE, rule));
}

pub(super) fn note_failures(context: &mut Context<'_>, violations: Vec<Violation>) {
    violations.into_iter().filter_map(rule).for_each(|rule| note(context, BROKEN, rule));
}

fn note(context: &mut Context<'_>, prefix: &str, (rule, figure): (&str, Option<usize>)) {
    let key = format!("{prefix}{rule}");
    context.note(&key, figure.map_or_else(|| key.clone(), |figure| format!("{key}[{figure}]")));
}

/// nevisIDM's name for a rule, and its figure. The error alone tells of a rule that it lacks.
fn rule(violation: Violation) -> Option<(&'static str, Option<usize>)> {
    Some(match violation {
        Violation::TooShort(least) => ("regex.minLength", Some(least)),
        Violation::TooLong(most) => ("regex.maxLength", Some(most)),
        Violation::FewSmallLetters(least) => ("regex.lower", Some(least)),
        Violation::FewCapitalLetters(least) => ("regex.upper", Some(least)),
        Violation::FewDigits(least) => ("regex.numeric", Some(least)),
        Violation::FewSpecialCharacters(least) => ("regex.nonAlnum", Some(least)),
        Violation::Reused => ("history.History", None),
        _ => return None,
    })
}

/// A rule reads the same whether it is listed or broken.
macro_rules! rules {
    ($($rule:literal, $texts:expr;)*) => {
        pub(super) static PHRASES: &[Phrase] = &[$(
            Phrase::new(concat!("policyInfo.", $rule), $texts),
            Phrase::new(concat!("policyFailure.", $rule), $texts),
        )*];
    };
}

rules! {
    "regex.minLength", [
        "At least {1} characters", "Mindestens {1} Zeichen",
        "Au moins {1} caractères", "Almeno {1} caratteri",
    ];
    "regex.maxLength", [
        "At most {1} characters", "Höchstens {1} Zeichen",
        "Au plus {1} caractères", "Al massimo {1} caratteri",
    ];
    "regex.lower", [
        "Small letters: at least {1}", "Kleinbuchstaben: mindestens {1}",
        "Minuscules : au moins {1}", "Lettere minuscole: almeno {1}",
    ];
    "regex.upper", [
        "Capital letters: at least {1}", "Grossbuchstaben: mindestens {1}",
        "Majuscules : au moins {1}", "Lettere maiuscole: almeno {1}",
    ];
    "regex.numeric", [
        "Digits: at least {1}", "Ziffern: mindestens {1}",
        "Chiffres : au moins {1}", "Cifre: almeno {1}",
    ];
    "regex.nonAlnum", [
        "Special characters: at least {1}", "Sonderzeichen: mindestens {1}",
        "Caractères spéciaux : au moins {1}", "Caratteri speciali: almeno {1}",
    ];
    "history.History", [
        "No password that you have had before", "Kein früher verwendetes Passwort",
        "Aucun mot de passe déjà utilisé", "Nessuna password già usata",
    ];
}

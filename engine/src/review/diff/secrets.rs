//! What a diff must not print. It ends up in comments and logs, so a suspicion is enough.

use crate::class::{Property, SecretSource};
use crate::expr::Template;
use crate::source::Report;

/// What stands in for a secret.
pub(super) const HIDDEN: &str = "(hidden)";

pub(super) fn hides(property: &Property) -> bool {
    let text = property.text();
    property.is_secret()
        || matches!(SecretSource::parse(text), SecretSource::Program(_))
        || match property.template() {
            Some(template) => hides_template(property.name(), template),
            None => holds_secret(text),
        }
}

pub(super) fn hides_template(name: &str, value: &Template) -> bool {
    let has_fixed_text = !value.literal_prefix().is_empty();
    has_fixed_text && Report::is_named_like_a_secret(name) || holds_secret(value.source())
}

/// Whether it only says where a secret is. A command may have the secret as an argument.
pub(super) fn is_harmless_reference(text: &str) -> bool {
    matches!(SecretSource::parse(text), SecretSource::File(_) | SecretSource::Environment(_))
}

/// Whether free text has a key, a URL with a user, or something like `password=x` in it.
pub(super) fn holds_secret(text: &str) -> bool {
    let mut authorities =
        text.split("://").skip(1).filter_map(|rest| rest.split(['/', ' ']).next());
    let mut assignments = text.split_inclusive(['=', ':']).zip(text.split(['=', ':']).skip(1));
    let assigns_secret = |(before, after): (&str, &str)| {
        let is_in_name = |character: char| character.is_alphanumeric() || "-_.".contains(character);
        let name = before.rsplit(|character| !is_in_name(character)).find(|word| !word.is_empty());
        name.is_some_and(Report::is_named_like_a_secret) && !after.starts_with("${")
    };
    text.contains("PRIVATE KEY")
        || authorities.any(|authority| authority.contains('@'))
        || assignments.any(assigns_secret)
}

//! The new password that a user may send along with the current one.

use authgraph_engine::class::Properties;
use authgraph_engine::expr::Template;
use authgraph_engine::run::{Context, Fault};

use super::description::MAX_PASSWORD_CHARACTERS;
use super::names;

/// `newPw1Source` and `newPw2Source`.
pub(super) struct NewPasswordSources([Template; 2]);

pub(super) enum NewPassword {
    Usable(String),
    Mismatched,
    /// No login would take it afterwards.
    Unusable,
}

impl NewPasswordSources {
    pub(super) fn build(properties: &Properties) -> Option<Self> {
        let [new, repeated] = names::NEW_PASSWORDS.map(|name| properties.template(name).ok());
        Some(Self([new?, repeated?]))
    }

    /// `None` if both are empty, which asks for no change.
    pub(super) fn read(&self, context: &Context<'_>) -> Result<Option<NewPassword>, Fault> {
        let [new, repeated] = &self.0;
        let new = context.render(new)?.into_string();
        Ok(if new != context.render(repeated)?.as_str() {
            Some(NewPassword::Mismatched)
        } else if new.is_empty() {
            None
        } else if is_possible_password(&new) {
            Some(NewPassword::Usable(new))
        } else {
            Some(NewPassword::Unusable)
        })
    }
}

/// A server that reads a password up to a NUL might find it empty.
pub(super) fn is_possible_password(password: &str) -> bool {
    !password.contains('\0') && password.chars().count() <= MAX_PASSWORD_CHARACTERS
}

//! A session's variables. They are stored with it, so this too is a storage format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The scope `sess`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SessionVariables(BTreeMap<String, Variable>);

/// Its text, its owner, and what a script has stored if that is more than text.
#[derive(Clone, Serialize, Deserialize)]
struct Variable(
    String,
    Owner,
    #[serde(default, skip_serializing_if = "Option::is_none")] Option<Value>,
);

// Values hold whatever a flow keeps.
impl std::fmt::Debug for SessionVariables {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

/// What a variable goes with, from the longest lived.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Owner {
    Session,
    User,
    Challenge,
}

impl SessionVariables {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(|Variable(text, ..)| text.as_str())
    }

    /// A variable that is still as a state has read it from the user's record.
    pub(crate) fn of_record(&self, name: &str) -> Option<&str> {
        let Variable(text, owner, _) = self.0.get(name)?;
        (*owner == Owner::User).then_some(text)
    }

    /// Those that show a part of a pending challenge, such as a code.
    pub(crate) fn of_challenges(&self) -> impl Iterator<Item = &str> {
        let exposed = self.0.values().filter(|Variable(_, owner, _)| *owner == Owner::Challenge);
        exposed.map(|Variable(text, ..)| text.as_str())
    }

    /// The names of those that the flow has set, and that are not from the user's record.
    pub(crate) fn assigned(&self) -> impl Iterator<Item = &str> {
        let assigned = self.0.iter().filter(|(_, Variable(_, owner, _))| *owner == Owner::Session);
        assigned.map(|(name, _)| name.as_str())
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &String> {
        self.0.keys()
    }

    pub(crate) fn structure(&self, name: &str) -> Option<&Value> {
        self.0.get(name)?.2.as_ref()
    }

    pub(crate) fn set_structure(&mut self, name: &str, text: String, structure: Value) {
        self.0.insert(name.to_owned(), Variable(text, Owner::Session, Some(structure)));
    }

    pub(crate) fn set(&mut self, name: &str, value: Option<String>, owner: Owner) {
        match value {
            Some(value) => self.0.insert(name.to_owned(), Variable(value, owner, None)),
            None => self.0.remove(name),
        };
    }

    pub(crate) fn remove_where(&mut self, is_meant: impl Fn(&str) -> bool) {
        self.0.retain(|name, _| !is_meant(name));
    }

    /// Drops those of `owner`, and those that live no longer than they do.
    pub(crate) fn drop_with(&mut self, owner: Owner) {
        self.0.retain(|_, Variable(_, held_by, _)| *held_by < owner);
    }
}

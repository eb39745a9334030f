//! What lasts for one request: `notes`, `outargs`, the last error, and hand-offs between states.

use std::any::Any;
use std::collections::BTreeMap;

use crate::expr::Text;
use crate::run::notes::{LAST_ERROR, LAST_ERROR_INFO};
use crate::run::state::outcome::HandOff;

/// The variables and errors of one request.
#[derive(Default)]
pub(super) struct Locals {
    notes: BTreeMap<String, String>,
    outargs: BTreeMap<String, Text>,
    /// The fields whose input is invalid.
    invalid: Vec<String>,
    /// How often an error has been noted.
    errors: usize,
    /// What states have left for later ones, oldest first.
    hand_offs: Vec<HandOff>,
    /// The user's credentials, while a state that asks for them is visited.
    enrolled: Option<String>,
}

impl Locals {
    pub(super) fn notes(&self) -> &BTreeMap<String, String> {
        &self.notes
    }

    pub(super) fn note(&self, name: &str) -> Option<&str> {
        self.notes.get(name).map(String::as_str)
    }

    pub(super) fn set_note(&mut self, name: &str, value: Option<String>) {
        match value {
            Some(value) => self.notes.insert(name.to_owned(), value),
            None => self.notes.remove(name),
        };
    }

    /// Takes over the notes of the request that has deferred a transition to this one.
    pub(super) fn restore_notes(&mut self, notes: BTreeMap<String, String>) {
        self.notes = notes;
    }

    pub(super) fn outargs(&self) -> &BTreeMap<String, Text> {
        &self.outargs
    }

    pub(super) fn set_outarg(&mut self, name: &str, value: Option<Text>) {
        match value {
            Some(value) => self.outargs.insert(name.to_owned(), value),
            None => self.outargs.remove(name),
        };
    }

    pub(super) fn remove_outargs(&mut self, is_removed: impl Fn(&str) -> bool) {
        self.outargs.retain(|name, _| !is_removed(name));
    }

    pub(super) fn set_error(&mut self, code: u32, info: &str) {
        self.errors += 1;
        self.notes.insert(LAST_ERROR.into(), code.to_string());
        self.notes.insert(LAST_ERROR_INFO.into(), info.into());
    }

    pub(super) fn clear_error(&mut self) {
        self.notes.remove(LAST_ERROR);
        self.notes.remove(LAST_ERROR_INFO);
        self.invalid.clear();
    }

    /// The dictionary key or text of the last error.
    pub(super) fn error_info(&self) -> Option<&str> {
        self.note(LAST_ERROR_INFO)
    }

    /// It rises with each error that is noted, even one like the last.
    pub(super) fn error_count(&self) -> usize {
        self.errors
    }

    pub(super) fn mark_invalid(&mut self, fields: Vec<String>) {
        self.invalid = fields;
    }

    pub(super) fn is_invalid(&self, field: &str) -> bool {
        self.invalid.iter().any(|invalid| invalid == field)
    }

    pub(super) fn enrolled(&self) -> Option<&str> {
        self.enrolled.as_deref()
    }

    pub(super) fn set_enrolled(&mut self, credentials: Option<String>) {
        self.enrolled = credentials;
    }

    pub(super) fn hand_off(&mut self, value: HandOff) {
        self.hand_offs.push(value);
    }

    /// Takes the latest hand-off of this type.
    pub(super) fn take_hand_off<T: Any>(&mut self) -> Option<T> {
        let position = self.hand_offs.iter().rposition(|value| value.is::<T>())?;
        self.hand_offs.remove(position).downcast().ok().map(|value| *value)
    }

    pub(super) fn drop_hand_offs(&mut self) {
        self.hand_offs.clear();
    }
}

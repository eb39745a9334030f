//! A session's variables. They are stored with it, so this too is a storage format.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

/// The scope `sess`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct SessionVariables(BTreeMap<String, (String, Owner)>);

// Values hold whatever a flow keeps.
impl std::fmt::Debug for SessionVariables {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

/// A login's `sess`, left as it is stored until someone asks. `/verify` seldom does.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct PackedVariables {
    json: Box<RawValue>,
    #[serde(skip)]
    unpacked: OnceLock<Option<SessionVariables>>,
}

impl PackedVariables {
    pub(super) fn of(variables: &SessionVariables) -> Option<Self> {
        let json = serde_json::value::to_raw_value(variables).ok()?;
        Some(Self { json, unpacked: OnceLock::new() })
    }

    /// `None` if they cannot be read.
    pub(super) fn unpack(&self) -> Option<&SessionVariables> {
        self.unpacked.get_or_init(|| serde_json::from_str(self.json.get()).ok()).as_ref()
    }
}

impl std::fmt::Debug for PackedVariables {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.unpack().fmt(f)
    }
}

/// What a variable goes with, from the longest lived.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Owner {
    Session,
    User,
    Challenge,
}

impl SessionVariables {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(|(value, _)| value.as_str())
    }

    pub(super) fn set(&mut self, name: &str, value: Option<String>, owner: Owner) {
        match value {
            Some(value) => self.0.insert(name.to_owned(), (value, owner)),
            None => self.0.remove(name),
        };
    }

    /// Drops those of `owner`, and those that live no longer than they do.
    pub(super) fn drop_with(&mut self, owner: Owner) {
        self.0.retain(|_, (_, own)| *own < owner);
    }
}

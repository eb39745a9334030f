//! When two spellings are one user's name.

use authgraph_engine::invisible::skeleton;
use authgraph_engine::store::Key;
use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

/// The kind of a user's record.
pub(super) const USER: &str = "user";

/// A name without its outer space, letter case or Unicode form. It is part of stored keys,
/// so the folding must never change.
#[derive(PartialEq, Eq)]
pub(super) struct FoldedName(String);

impl FoldedName {
    /// Unicode's compatibility caseless match (definition D146), which is stable across versions.
    pub(super) fn of(name: &str) -> Self {
        let once = name.trim().nfd().default_case_fold().nfkd();
        Self(once.default_case_fold().nfkd().collect())
    }

    pub(super) fn as_str(&self) -> &str {
        &self.0
    }

    /// The record of the user whose id this is.
    pub(super) fn user_key(&self) -> Key {
        Key::new(USER, self.0.as_bytes())
    }
}

/// The record that says whose name this is. Hashed, because people type passwords into the name
/// field, and failures are counted under this key too.
fn name_key(organization: Option<&str>, name: &str) -> Key {
    let [organization, name] = [organization.unwrap_or_default(), name].map(FoldedName::of);
    Key::hashed("user-name", &[organization.0.as_bytes(), name.0.as_bytes()])
}

/// The record that a name shares with all that look like it. For most it is that of [`name_key`].
pub(super) fn skeleton_key(organization: Option<&str>, name: &str) -> Key {
    name_key(organization.map(skeleton).as_deref(), &skeleton(name))
}

/// The records by which a name is found: its own, and then that of its skeleton if it is another.
pub(super) fn name_keys(organization: Option<&str>, name: &str) -> Vec<Key> {
    let mut keys = vec![name_key(organization, name), skeleton_key(organization, name)];
    keys.dedup();
    keys
}

/// Whether two spellings are one name.
pub(super) fn is_same(one: &str, other: &str) -> bool {
    one == other || FoldedName::of(one) == FoldedName::of(other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_form_fold_away_and_accents_stay() {
        for (name, folded) in [
            (" Alice\t", "alice"),
            ("ZO\u{cb}", "zoe\u{308}"),
            ("Zoe\u{308}", "zoe\u{308}"),
            ("Straße", "strasse"),
            ("STRAẞE", "strasse"),
            ("ΟΔΟΣ", "οδοσ"),
            ("οδος", "οδοσ"),
            ("Ａｌｉ", "ali"),
            ("ﬁn", "fin"),
            ("ılık", "ılık"),
        ] {
            assert_eq!(FoldedName::of(name).user_key().id(), folded.as_bytes(), "{name}");
        }
    }
}

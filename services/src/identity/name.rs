//! When two spellings are one user's name.

use authgraph_engine::invisible::skeleton;
use authgraph_engine::store::{Durability, Expect, Key, Store, Write};
use caseless::Caseless;
use jiff::Timestamp;
use unicode_normalization::UnicodeNormalization;

use super::UserError;
use super::record::{Format, PAGE, UserRecord, decode, encode};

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

/// Gives the users of earlier versions the record of their name's skeleton. Those versions stored a
/// name with invisible characters under that spelling alone, so its look-alike would count as free.
///
/// Reads all users, once in the life of a store. Of two look-alikes, each keeps their spelling.
pub(super) async fn complete_index(store: &dyn Store, now: Timestamp) -> Result<(), UserError> {
    let done = Key::new("user-name-index", b"skeletons".as_slice());
    if store.get(&done, now).await?.is_some() {
        return Ok(());
    }
    let mut after: Option<Key> = None;
    loop {
        let page = store.scan(USER, after.as_ref().map(Key::id), PAGE, now).await?;
        for (key, stored) in &page {
            // Nobody logs in with a damaged record, and it must not keep others from being added.
            let Ok(record) = decode::<UserRecord>(stored) else { continue };
            if let Some(skeleton) = record.name_keys().into_iter().nth(1) {
                // After a conflict the name is claimed already, or its user was changed just now.
                let unchanged = Write::check(key.clone(), Expect::Version(stored.version));
                let writes = vec![record.claim(skeleton)?, unchanged];
                let _ = store.commit(writes, Durability::Durable, now).await?;
            }
        }
        let Some((last, _)) = page.last() else { break };
        after = Some(last.clone());
    }
    let mark = Write::put(done, Expect::Anything, encode(&Format, None)?);
    let _ = store.commit(vec![mark], Durability::Durable, now).await?;
    Ok(())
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

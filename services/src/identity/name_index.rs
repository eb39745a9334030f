//! Giving the users of earlier versions the record of their name's skeleton.
//!
//! Those versions stored a name with invisible characters under that spelling alone, so the name
//! that looks the same would count as free.

use authgraph_engine::store::{Durability, Expect, Key, Store, Write};
use jiff::Timestamp;

use super::UserError;
use super::name::USER;
use super::record::{Format, PAGE, UserRecord, decode, encode};

/// Reads all users, once in the life of a store. Of two look-alikes, each keeps their spelling.
pub(super) async fn complete(store: &dyn Store, now: Timestamp) -> Result<(), UserError> {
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

//! The store of a command that works on what is already there.

use super::failure::Failure;
use crate::store::StoreUrl;

/// Opening makes a missing file, so a mistyped path would look like an empty store.
pub(super) fn require_existing(store: &StoreUrl) -> Result<(), Failure> {
    match store {
        StoreUrl::Sqlite(path) if matches!(path.try_exists(), Ok(false)) => {
            Err(Failure::Usage(format!("there is no store at {}; see --store", path.display())))
        }
        _ => Ok(()),
    }
}

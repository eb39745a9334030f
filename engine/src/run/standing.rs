//! Whom an unfinished flow is about, and what it has gained. This is a storage format.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::provenance::Proofs;
use crate::identity::{Factors, Levels, Role, UserId};

/// The levels and factors are those gained in this flow alone.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Standing {
    pub(super) user: Option<UserId>,
    pub(super) roles: BTreeSet<Role>,
    pub(super) levels: Levels,
    pub(super) factors: Factors,
    /// Absent until something is proved, and in a run that an older release has stored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) proofs: Option<Proofs>,
    /// What was typed to find the user, where that is not their id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) name: Option<String>,
}

impl Standing {
    pub(super) fn proofs(&self) -> Proofs {
        self.proofs.clone().unwrap_or_else(|| Proofs::unlisted(self.factors))
    }

    /// The name that the user knows. An id may be a number or a directory's DN.
    pub(super) fn name(&self) -> Option<&str> {
        self.name.as_deref().or(self.user.as_ref().map(UserId::as_str))
    }
}

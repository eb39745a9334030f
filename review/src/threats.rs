//! What a caller can bring about in one run, and then use in every later one and in any domain.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{CredentialId, Proof, SecretId, SourceId};

#[derive(Clone, Default)]
pub(crate) struct Threats {
    /// The codes and keys that the caller can learn. A browser can go back to a pending code, so
    /// it does not matter whether a transition leads back from where it is shown.
    pub(crate) exposed: BTreeSet<SecretId>,
    /// Those that go to one place for all users.
    pub(crate) sent_to_all: BTreeSet<SecretId>,
    /// The credentials that namesakes from two sources have in common.
    pub(crate) of_namesakes: BTreeMap<CredentialId, Collision>,
}

/// Why a proof does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Void {
    /// There is no user for it to be about.
    NoUser,
    /// The caller chose where the code went, or the key.
    CallerChosen,
    /// The code or key is shown, or passed on to where the caller chose.
    Exposed,
    /// Its recipient or key is the same for every user.
    Shared,
    /// A namesake from another source holds the credential.
    Namesake,
}

/// Two sources, or one that stands for several, that can give one id to two people.
pub(crate) type Collision = (SourceId, SourceId);

impl Threats {
    /// Why a proof counts on no path, if it does not.
    pub(crate) fn against(&self, proof: &Proof) -> Option<Void> {
        let has = |set: &BTreeSet<_>| proof.secrets.iter().any(|secret| set.contains(secret));
        if proof.has_public_key || has(&self.exposed) {
            Some(Void::Exposed)
        } else if has(&self.sent_to_all) && !proof.is_vouched {
            Some(Void::Shared)
        } else {
            self.collision_of(proof).map(|_| Void::Namesake)
        }
    }

    pub(crate) fn collision_of(&self, proof: &Proof) -> Option<Collision> {
        proof.credentials.iter().find_map(|credential| self.of_namesakes.get(credential)).copied()
    }
}

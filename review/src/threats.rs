//! What a caller can bring about in one run, and then use in every later one and in any domain.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::flow::DomainId;
use authgraph_engine::identity::Factors;

use crate::model::{CredentialId, Proof, SecretId, SourceId};
use crate::path::PathStep;

#[derive(Clone, Default)]
pub(crate) struct Threats {
    /// The codes and keys that the caller can learn. A browser can go back to a pending code, so
    /// it does not matter whether a transition leads back from where it is shown.
    pub(crate) exposed: BTreeSet<SecretId>,
    /// Those that go to one place for all users.
    pub(crate) sent_to_all: BTreeSet<SecretId>,
    /// The credentials that namesakes from two sources have in common.
    pub(crate) of_namesakes: BTreeMap<CredentialId, Collision>,
    /// The cheapest ways to replace each credential.
    pub(crate) enrolments: Vec<Enrolment>,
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

/// A way for the caller to get a credential of their own accepted as the user's.
#[derive(Clone)]
pub(crate) struct Enrolment {
    pub(crate) credential: CredentialId,
    /// The user's own factors that it takes. A proof by the credential is worth no more.
    pub(crate) cost: Factors,
    pub(crate) domain: DomainId,
    /// The steps to it, without those of the enrolments that it builds on.
    pub(crate) path: Vec<PathStep>,
    /// The number of steps, with those.
    pub(crate) length: usize,
    /// Those enrolments, by index. All come before this one.
    pub(crate) builds_on: Vec<usize>,
}

/// Whether an enrolment at this cost lets one factor stand in for another.
pub(crate) fn is_cheap(cost: Factors) -> bool {
    cost.len() < 2
}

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

    /// The enrolments that pass a proof without all its kinds, each with its index and cost.
    pub(crate) fn enrolments_for(&self, proof: &Proof) -> impl Iterator<Item = (u16, Factors)> {
        let numbered = (0..=u16::MAX).zip(&self.enrolments);
        let undercutting = numbered.filter(|(_, enrolment)| {
            proof.credentials.contains(&enrolment.credential)
                && !enrolment.cost.includes(proof.kinds)
        });
        undercutting.map(|(index, enrolment)| (index, enrolment.cost))
    }

    /// Whether a known enrolment makes one at this cost needless.
    pub(crate) fn has_enrolment(&self, credential: CredentialId, cost: Factors) -> bool {
        self.enrolments
            .iter()
            .any(|known| known.credential == credential && cost.includes(known.cost))
    }
}

//! What a caller can bring about in one run, and then use in every later one and in any domain.

use std::collections::{BTreeMap, BTreeSet};

use authgraph_engine::flow::DomainId;
use authgraph_engine::identity::Factors;

use crate::dataflow::Lanes;
use crate::model::{CredentialId, Effect, Model, Proof, SecretId, SourceId, Spread};
use crate::path::PathStep;
use crate::search::{Finding, Leak, Search, Void};

#[derive(Clone, Default)]
pub(crate) struct Threats {
    /// The codes and keys that the caller can learn. A browser can go back to a pending code, so
    /// it does not matter whether a transition leads back from where it is shown.
    exposed: BTreeSet<SecretId>,
    /// Those that go to one place for all users.
    sent_to_all: BTreeSet<SecretId>,
    /// The credentials that namesakes from two sources have in common.
    pub(crate) of_namesakes: BTreeMap<CredentialId, Collision>,
    /// The cheapest ways to replace each credential.
    pub(crate) enrolments: Vec<Enrolment>,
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

    /// Adds the leaks and collisions that a search of every domain has come across. Gives whether
    /// any was new.
    pub(crate) fn learn(&mut self, model: &Model<'_>, search: &Search) -> bool {
        let count = |all: &Self| all.exposed.len() + all.sent_to_all.len() + all.of_namesakes.len();
        let before = count(self);
        let mut uses = BTreeMap::<CredentialId, BTreeMap<(SourceId, Use), Lanes>>::new();
        for (_, observation) in &search.observations {
            match observation.finding {
                Finding::Leak { secret, how: Leak::SentToAll, .. } => {
                    drop(self.sent_to_all.insert(secret))
                }
                Finding::Leak { secret, .. } => drop(self.exposed.insert(secret)),
                Finding::Used { at, source } => {
                    let (credentials, how) = match &model[at] {
                        Effect::Prove(proof) if proof.is_found_by_id => {
                            (&proof.credentials, Use::CheckedById)
                        }
                        Effect::Prove(proof) => (&proof.credentials, Use::CheckedByRecord),
                        Effect::Replace(replacement) => (&replacement.credentials, Use::Replaced),
                        _ => continue,
                    };
                    for &credential in credentials {
                        *uses.entry(credential).or_default().entry((source, how)).or_default() |=
                            &observation.lanes;
                    }
                }
                _ => {}
            }
        }
        for (credential, uses) in uses {
            if let Some(collision) = shared_by(model, &uses) {
                self.of_namesakes.entry(credential).or_insert(collision);
            }
        }
        count(self) > before
    }
}

/// What is done with a credential for a user from some source.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    /// Each source has its own, as with the mobile number in a user's record.
    CheckedByRecord,
    CheckedById,
    Replaced,
}

/// Two sources whose namesakes come to one credential by these uses, each with its domains.
fn shared_by(model: &Model<'_>, uses: &BTreeMap<(SourceId, Use), Lanes>) -> Option<Collision> {
    let mut pairs = uses.iter().flat_map(|one| uses.iter().map(move |other| (one, other)));
    pairs.find_map(|((&(one, how), domains), (&(other, other_how), other_domains))| {
        let meets = how.max(other_how) == Use::Replaced || how.min(other_how) == Use::CheckedById;
        let differs_by_domain = one == other
            && model[one].spread == Spread::OneForEachDomain
            && (domains | other_domains).iter().nth(1).is_some();
        (meets && (model.collide(one, other) || differs_by_domain)).then_some((one, other))
    })
}

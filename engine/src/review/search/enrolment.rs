//! Credentials that a caller can enrol for a user.
//!
//! Whoever enrols a credential holds it, in every later login and domain. So a proof by that
//! credential is worth no more than the factors that its enrolment took. Those may themselves be
//! credentials that the caller has enrolled, so all domains are searched until nothing is new.

use super::model::Enrolment;
use super::{Link, Model, Query, Search, TooComplex};
use crate::class::ResultSpec;
use crate::flow::DomainId;
use crate::review::PathStep;

/// The enrolments that a way uses, by index.
pub(in crate::review) fn used_by(way: &[Link<'_>]) -> Vec<usize> {
    way.iter().filter_map(|link| link.effects.enrolment.map(usize::from)).collect()
}

impl Model<'_> {
    /// Fills in `enrolments`. There are at most 16 prices for each credential.
    pub(super) fn find_enrolments(&mut self) -> Result<(), TooComplex> {
        self.enrolments.clear();
        let mut results = self.graph.nodes.iter().flat_map(|node| &node.description.results);
        let mut may_grow = results.any(|result| result.enrols.is_some());
        while may_grow {
            let known = self.enrolments.len();
            for domain in &self.graph.domains {
                let found = Search::run(self, domain, Query::default())?.new_enrolments();
                self.enrolments.extend(found);
            }
            may_grow = self.enrolments.len() > known;
        }
        // A move names its enrolment by 16 bits.
        u16::try_from(self.enrolments.len()).map(drop).map_err(|_| TooComplex)
    }

    /// The enrolments that give a result without all the factors that it would prove.
    pub(super) fn enrolments_for(&self, result: Option<&ResultSpec>) -> impl Iterator<Item = u16> {
        let undercuts = move |enrolment: &Enrolment| {
            result.is_some_and(|result| {
                result.credential.as_deref() == Some(&enrolment.credential)
                    && !enrolment.price.includes(result.proves)
            })
        };
        (0..=u16::MAX)
            .zip(&self.enrolments)
            .filter(move |(_, own)| undercuts(own))
            .map(|(at, _)| at)
    }
}

impl Search<'_> {
    /// The enrolments of this domain that no known one makes needless.
    fn new_enrolments(&self) -> Vec<Enrolment> {
        let mut moves: Vec<_> = (0..)
            .zip(&self.links)
            .filter_map(|(index, link)| {
                Some((link.effects.price?, link.exit.result()?.enrols.as_deref()?, index))
            })
            .collect();
        moves.sort_by_key(|(price, ..)| price.len());
        let mut found = Vec::new();
        for (price, credential, index) in moves {
            let is_as_good =
                |known: &Enrolment| known.credential == credential && price.includes(known.price);
            if self.model.enrolments.iter().chain(&found).any(is_as_good) {
                continue;
            }
            let way = self.way(index);
            found.push(Enrolment {
                credential: credential.to_owned(),
                price,
                domain: self.domain.id,
                path: self.steps(&way),
                builds_on: used_by(&way),
            });
        }
        found
    }

    /// What the caller does before a way, in earlier logins, to hold the credentials that it uses.
    pub(super) fn preparation(&self, way: &[Link<'_>]) -> Vec<PathStep> {
        let all = &self.model.enrolments;
        let (mut needed, mut open) = (std::collections::BTreeSet::new(), used_by(way));
        while let Some(index) = open.pop() {
            if needed.insert(index) {
                open.extend(&all[index].builds_on);
            }
        }
        let enrolments: Vec<_> = needed.into_iter().map(|index| &all[index]).collect();
        let domains = enrolments.iter().skip(1).map(|next| next.domain).chain([self.domain.id]);
        let name = |domain: DomainId| self.model.graph.domains[domain.0].name.as_str();
        let mut path = Vec::new();
        for (enrolment, next) in enrolments.iter().zip(domains) {
            path.extend_from_slice(&enrolment.path);
            if let Some(last) = path.last_mut() {
                let credential = &enrolment.credential;
                let (here, next) = (name(enrolment.domain), name(next));
                last.remark =
                    Some(format!("enrols `{credential}` in {here}; then a new login to {next}"));
                last.enrols = Some(credential.clone());
            }
        }
        path
    }
}

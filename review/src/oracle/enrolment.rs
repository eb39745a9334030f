//! Credentials that a caller can enrol for a user.
//!
//! Whoever enrols a credential holds it, in every later login and domain. So a proof by that
//! credential is worth no more than the factors that its enrolment took. Those may themselves be
//! credentials that the caller has enrolled, so all domains are searched until nothing is new.

use super::model::Enrolment;
use super::{Model, Query, Search, TooComplex, used_by};
use crate::Assumption;
use authgraph_engine::flow::Graph;
use authgraph_engine::identity::Factors;

impl<'g> Model<'g> {
    pub(crate) fn new(graph: &'g Graph, assumptions: &'g [Assumption]) -> Self {
        let mut model = Self::without_enrolments(graph, assumptions);
        model.is_too_complex = model.find_enrolments().is_err();
        model
    }

    /// Fills in `enrolments`. There are at most 16 prices for each credential.
    fn find_enrolments(&mut self) -> Result<(), TooComplex> {
        self.enrolments.clear();
        let mut may_grow = self.graph.nodes.iter().any(|node| node.description.may_enrol());
        while may_grow {
            let known = self.enrolments.len();
            let mut found = Vec::new();
            for domain in &self.graph.domains {
                found.extend(Search::run(self, domain, Query::default())?.new_enrolments());
            }
            found.sort_by_key(|own| (own.price.len(), own.length));
            for new in found {
                if !self.enrolments.iter().any(|own| own.covers(&new.credential, new.price)) {
                    self.enrolments.push(new);
                }
            }
            may_grow = self.enrolments.len() > known;
        }
        // A move names its enrolment by 16 bits.
        u16::try_from(self.enrolments.len()).map(drop).map_err(|_| TooComplex)
    }
}

impl Enrolment {
    /// Whether it makes another enrolment needless.
    fn covers(&self, credential: &str, price: Factors) -> bool {
        self.credential == credential && price.includes(self.price)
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
            let is_as_good = |known: &Enrolment| known.covers(credential, price);
            if self.model.enrolments.iter().chain(&found).any(is_as_good) {
                continue;
            }
            let way = self.way(index);
            found.push(Enrolment {
                credential: credential.to_owned(),
                price,
                domain: self.domain.id,
                path: self.steps(&way),
                length: self.length(&self.links[index as usize]),
                builds_on: used_by(&way),
            });
        }
        found
    }
}

//! From each move, the weakest login that its flow can still end in.

use std::collections::VecDeque;

use super::{Link, Search};
use authgraph_engine::identity::{Factor, Factors};

/// A shortest way on to a login with the fewest factors.
#[derive(Clone, Copy)]
pub(crate) struct Onward {
    pub(crate) factors: Factors,
    /// The next link, unless this one logs in.
    next: Option<u32>,
}

impl<'m> Search<'m> {
    /// For each link, the way on to a login that passes the query's level, if there is one.
    pub(crate) fn onward(&self) -> Vec<Option<Onward>> {
        let mut incoming = vec![Vec::new(); self.points.len()];
        for (index, link) in (0..).zip(&self.links).filter(|(_, link)| link.login.is_none()) {
            link.to.into_iter().for_each(|to| incoming[to as usize].push(index));
        }
        let mut onward = vec![None; self.links.len()];
        for count in 0..=Factor::ALL.len() {
            let mut queue = VecDeque::new();
            for (index, link) in (0..).zip(&self.links) {
                let matching =
                    link.login.filter(|login| self.query.level.is_none() || login.passes_level);
                if let Some(login) = matching.filter(|login| login.factors.len() == count) {
                    queue.push_back((index, Onward { factors: login.factors, next: None }));
                }
            }
            while let Some((index, way)) = queue.pop_front() {
                onward[index as usize] = Some(way);
                let before =
                    std::mem::take(&mut incoming[self.links[index as usize].from as usize]);
                queue.extend(
                    before.into_iter().map(|link| (link, Onward { next: Some(index), ..way })),
                );
            }
        }
        onward
    }

    /// A way from an entry, through the link at `index`, and on to its weakest login.
    pub(crate) fn way_through(&self, index: u32, onward: &[Option<Onward>]) -> Vec<Link<'m>> {
        let rest = std::iter::successors(Some(index), |&link| onward[link as usize]?.next).skip(1);
        self.way(index).into_iter().chain(rest.map(|link| self.links[link as usize])).collect()
    }
}

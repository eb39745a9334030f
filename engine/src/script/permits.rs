//! A summary in the form in which a run is checked against it.

use std::collections::HashMap;
use std::ops::Range;

use super::binding::{Namespace, USER_ID};
use super::summary::{Input, Name, Summary};
use crate::expr::Scope;

pub(super) struct Permits {
    pub(super) summary: Summary,
    /// The reads of more than one name.
    pub(super) wide_reads: Vec<(Namespace, Name)>,
    /// What each place in the script may write.
    writes: HashMap<Range<usize>, Vec<(Namespace, Name)>>,
}

impl Permits {
    /// `user_ranges` are the places that set the user.
    pub(super) fn new(summary: Summary, user_ranges: Vec<Range<usize>>) -> Self {
        let mut writes: HashMap<_, Vec<_>> = HashMap::new();
        for write in &summary.writes {
            let target = (Namespace::Scope(write.scope), write.name.clone());
            writes.entry(write.range.clone()).or_default().push(target);
        }
        for range in user_ranges.into_iter().filter(|_| summary.sets_user) {
            writes
                .entry(range)
                .or_default()
                .push((Namespace::REQUEST, Name::Exact(USER_ID.into())));
        }
        let wide_reads = summary.reads.iter().filter_map(|input| match input {
            Input::Variable(scope, name @ Name::Prefix(_)) => {
                Some((Namespace::Scope(*scope), name.clone()))
            }
            Input::Parameter(name @ Name::Prefix(_)) => Some((Namespace::Parameters, name.clone())),
            _ => None,
        });
        Self { wide_reads: wide_reads.collect(), summary, writes }
    }

    pub(super) fn allows_read(&self, namespace: Namespace, name: Name) -> bool {
        self.wide_reads.iter().any(|(within, wide)| *within == namespace && wide.includes(&name))
            || self.summary.reads.contains(&namespace.input(name))
    }

    /// A write counts only at its own place, since each place has its own sources.
    pub(super) fn allows_write(
        &self,
        site: &Range<usize>,
        namespace: Namespace,
        name: &str,
    ) -> bool {
        let mut allowed = self.writes.get(site).into_iter().flatten();
        allowed.any(|(within, names)| *within == namespace && names.matches(name))
    }

    /// Whether a list or map in the session may be changed in place, by anything that was read.
    pub(super) fn allows_change(&self, name: &str) -> bool {
        self.summary.writes.iter().any(|write| {
            write.scope == Scope::Session
                && write.name.matches(name)
                && write.sources.len() == self.summary.reads.len()
        })
    }
}

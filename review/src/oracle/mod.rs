//! Every way through a flow at once.
//!
//! A [`Point`] holds what decides where a flow can go and what it has proved, and nothing else.
//! There are finitely many, so a search that adds successors until none is new has seen every
//! run of the engine, however long. Each choice that depends on a condition, a service or the
//! caller goes every way. What the engine does with a choice comes from [`authgraph_engine::run::rules`].

#![allow(dead_code, unused_imports)]

mod enrolment;
mod exits;
mod explain;
mod keys;
mod leaks;
mod model;
mod onward;
mod point;
mod queue;
mod trust;

use rustc_hash::FxHashMap;

pub(super) use exits::{Cause, Exit, untaken};
pub(super) use leaks::Leak;
pub(super) use model::{Model, is_cheap};
pub(super) use point::{Login, Point, Query};

use authgraph_engine::flow::{Domain, Method, Node};
use authgraph_engine::run::Ending;
use authgraph_engine::run::rules::{self, Arrival};
use point::{Effects, Naming, Proofs};
use queue::Queue;

/// The most points in one search: about 400 MB. Past it, nothing counts as proved.
pub(super) const MAX_POINTS: usize = 2_000_000;

/// A search has passed [`MAX_POINTS`].
pub(super) struct TooComplex;

/// What one domain can come to.
pub(super) struct Search<'m> {
    pub(super) model: &'m Model<'m>,
    pub(super) domain: &'m Domain,
    query: Query<'m>,
    pub(super) points: Vec<Point>,
    /// For each point, the last link of a shortest way to it, and that way's length.
    ways: Vec<(Option<u32>, usize)>,
    indices: FxHashMap<Point, u32>,
    queue: Queue,
    /// Every move that can be made, nearest to an entry first.
    pub(super) links: Vec<Link<'m>>,
    /// Each different login with the link that first ends in it, nearest first.
    pub(super) logins: Vec<(Login, u32)>,
}

/// One move from a point.
#[derive(Clone, Copy)]
pub(super) struct Link<'m> {
    pub(super) from: u32,
    pub(super) exit: &'m Exit,
    pub(super) effects: Effects,
    pub(super) end: End,
    /// The login that it ends in, if any.
    login: Option<Proofs>,
    /// Where it goes on. After a login, that is an entry of a method that continues it.
    pub(super) to: Option<u32>,
}

/// What a move does to the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// It goes on to the next state.
    Transition,
    /// It is answered, and the next one goes on to the next state.
    Deferred,
    /// The state responds.
    Response(Ending),
    /// AUTH_DONE with no user, which is error 99.
    NobodyDone,
}

impl<'m> Search<'m> {
    pub(super) fn run(
        model: &'m Model<'m>,
        domain: &'m Domain,
        query: Query<'m>,
    ) -> Result<Self, TooComplex> {
        if model.is_too_complex {
            return Err(TooComplex);
        }
        let mut search = Self {
            model,
            domain,
            query,
            points: Vec::new(),
            ways: Vec::new(),
            indices: FxHashMap::default(),
            queue: Queue::default(),
            links: Vec::new(),
            logins: Vec::new(),
        };
        for method in [Method::Authenticate, Method::Logout] {
            for entry in domain.entries_for(method) {
                search.reach(Point::at_entry(model, method, entry.state, None), None, 0);
            }
        }
        let mut expanded = Vec::new();
        while let Some(index) = search.queue.pop() {
            if search.points.len() > MAX_POINTS {
                return Err(TooComplex);
            }
            expanded.resize(search.points.len(), false);
            if !std::mem::replace(&mut expanded[index as usize], true) {
                search.expand(index);
            }
        }
        Ok(search)
    }

    pub(super) fn point(&self, link: &Link<'_>) -> &Point {
        &self.points[link.from as usize]
    }

    /// The points at which a request with no session starts.
    pub(super) fn entry_points(&self) -> impl Iterator<Item = usize> {
        self.ways.iter().take_while(|(link, _)| link.is_none()).enumerate().map(|(index, _)| index)
    }

    /// For each point, the links that leave it.
    pub(super) fn outgoing(&self) -> Vec<&[Link<'m>]> {
        let mut outgoing: Vec<&[Link<'m>]> = vec![&[]; self.points.len()];
        for links in self.links.chunk_by(|one, other| one.from == other.from) {
            outgoing[links[0].from as usize] = links;
        }
        outgoing
    }

    /// The state that a link leaves.
    pub(super) fn node(&self, link: &Link<'_>) -> &'m Node {
        &self.model.graph[self.point(link).state]
    }

    /// A shortest way from an entry that ends with the link at `index`.
    pub(super) fn way(&self, index: u32) -> Vec<Link<'m>> {
        let before = |link: &Link<'m>| Some(self.links[self.ways[link.from as usize].0? as usize]);
        let mut way: Vec<_> =
            std::iter::successors(Some(self.links[index as usize]), before).collect();
        way.reverse();
        way
    }

    /// The steps of a shortest path that ends with this link, with the enrolments that it needs.
    pub(super) fn length(&self, link: &Link<'_>) -> usize {
        let enrolment = link.effects.enrolment.map(|at| &self.model.enrolments[usize::from(at)]);
        let before = self.ways[link.from as usize].1;
        before.saturating_add(1).saturating_add(enrolment.map_or(0, |own| own.length))
    }

    fn expand(&mut self, from: u32) {
        let (model, point) = (self.model, self.points[from as usize]);
        let node = &model.graph[point.state];
        for exit in
            model.exits(point.state, point.method).iter().filter(|exit| point.allows(node, exit))
        {
            // The credential is the user's own, or one that the caller has enrolled.
            let origins =
                std::iter::once(None).chain(model.enrolments_for(exit.result()).map(Some));
            let namings = Naming::possible(&point, exit);
            for (enrolment, naming) in
                origins.flat_map(|origin| namings.iter().map(move |&naming| (origin, naming)))
            {
                let moved = point.after(model, self.query, exit, naming, enrolment);
                let Some((after, effects)) = moved else {
                    continue;
                };
                let link = |end| Link { from, exit, effects, end, login: None, to: None };
                let Some(edge) = exit.transition else {
                    self.respond(link(End::Transition), node, after);
                    continue;
                };
                let next = after.following(model, self.query, &node.transitions[edge]);
                self.add(link(End::Transition), Some(next));
                if exit.runs() && rules::may_defer(node) && !self.domain.stateless {
                    self.add(link(End::Deferred), Some(next.in_next_request()));
                }
            }
        }
    }

    fn respond(&mut self, mut link: Link<'m>, node: &Node, after: Point) {
        let (model, domain) = (self.model, self.domain);
        let work = rules::work_done(node, link.exit.work, link.exit.result());
        let status = rules::status(node, link.exit.result());
        let ending = rules::ending(node, status, after.method, work);
        link.end = End::Response(ending);
        let mut starts = Vec::new();
        if ending == Ending::Login {
            let Some(login) = after.finished(model, self.query) else {
                return self.add(Link { end: End::NobodyDone, ..link }, None);
            };
            link.login = Some(login.proofs);
            if self.logins.iter().all(|(known, _)| *known != login) {
                self.logins.push((login, self.next_link()));
            }
            for &method in model.methods_on_login(domain) {
                let entries = domain.entries_for(method);
                starts.extend(
                    entries.map(|entry| Point::at_entry(model, method, entry.state, Some(login))),
                );
            }
        } else if ending == Ending::Wait {
            let states =
                std::iter::once(after.resume).chain(model.interceptors(domain).iter().copied());
            starts.extend(states.map(|state| after.resumed_at(model, state)));
        }
        if domain.stateless || starts.is_empty() {
            return self.add(link, None);
        }
        starts.into_iter().for_each(|start| self.add(link, Some(start)));
    }

    fn add(&mut self, mut link: Link<'m>, next: Option<Point>) {
        if let Some(next) = next {
            let length = self.length(&link) - usize::from(self.is_mere_pause(&link, &next));
            link.to = Some(self.reach(next, Some(self.next_link()), length));
        }
        self.links.push(link);
    }

    /// Whether a state only shows its form and is resumed, which paths neither show nor count.
    fn is_mere_pause(&self, link: &Link<'_>, next: &Point) -> bool {
        link.end == End::Response(Ending::Wait)
            && matches!(link.exit.cause, Cause::Nothing)
            && next.state == self.point(link).state
            && next.arrival == Arrival::Start
    }

    /// Notes a way to a point. The shortest go first, so that each point's is a shortest.
    fn reach(&mut self, point: Point, link: Option<u32>, length: usize) -> u32 {
        let new = self.points.len() as u32;
        let index = *self.indices.entry(point).or_insert(new);
        if index == new {
            self.points.push(point);
            self.ways.push((link, length));
        }
        if index == new || length < self.ways[index as usize].1 {
            self.ways[index as usize] = (link, length);
            self.queue.push(index, length);
        }
        index
    }

    fn next_link(&self) -> u32 {
        self.links.len() as u32
    }
}

/// The enrolments that a way uses, by index.
pub(super) fn used_by(way: &[Link<'_>]) -> Vec<usize> {
    way.iter().filter_map(|link| link.effects.enrolment.map(usize::from)).collect()
}

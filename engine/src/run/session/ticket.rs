//! A cookie that stands in for a session which would hold only a place in the flow.
//!
//! A dispatcher, an entry's condition or a choice of language may come before the first form.
//! Storing that would let anyone fill the store with GETs. A ticket proves nothing of anyone;
//! it is sealed so that nobody can choose their own place.

use hmac::{Hmac, KeyInit, Mac};
use jiff::Timestamp;
use sha2::Sha256;

use super::Part;
use super::progress::Progress;
use super::provenance::Steps;
use crate::flow::{Domain, Graph, Method, Node};
use crate::run::versions::FlowVersions;
use crate::run::{AuthorizationTransaction, Request, SessionId, rules};
use crate::store::{Commit, Durability, Expect, Key, Record, Store, StoreError, Write};

const FORMAT: u8 = 1;

/// The rest of a cookie's 32 bytes is the seal.
const PLACE_BYTES: usize = 14;

/// Set in a place's first byte if four of its bytes hold its age and its route, and not a time.
const HAS_ROUTE: u8 = 0x80;

/// What a ticket holds for, besides its version of the flow.
pub(crate) struct TicketScope {
    domain: String,
    transaction: Option<AuthorizationTransaction>,
    return_to: Option<String>,
}

impl TicketScope {
    pub(crate) fn of(request: &Request) -> Self {
        let Request { domain, transaction, return_to, .. } = request;
        Self {
            domain: domain.clone(),
            transaction: transaction.clone(),
            return_to: return_to.clone(),
        }
    }

    /// The ticket for a flow that holds nothing but its place, if that fits into one.
    pub(crate) async fn issue(
        &self,
        versions: &FlowVersions,
        progress: &Progress,
    ) -> Result<Option<SessionId>, StoreError> {
        let Some(graph) = versions.graphs().find(|graph| graph.version == progress.version) else {
            return Ok(None);
        };
        let Some(place) = encode(graph, progress) else { return Ok(None) };
        let key = key_or_new(&*versions.latest().store, versions.now()).await?;
        let seal = self.seal(&key, graph, &place)?.finalize().into_bytes();
        let mut bytes = [0; 32];
        bytes.iter_mut().zip(place.iter().chain(&seal)).for_each(|(slot, byte)| *slot = *byte);
        Ok(Some(SessionId(bytes)))
    }

    /// What a cookie stands for, if it is a ticket for this and has not run out.
    pub(crate) async fn redeem(
        &self,
        versions: &FlowVersions,
        domain: &Domain,
        cookie: &SessionId,
    ) -> Result<Option<Part>, StoreError> {
        let (now, (place, seal)) = (versions.now(), cookie.0.split_at(PLACE_BYTES));
        for graph in versions.graphs() {
            let Some(mut progress) = decode(graph, place) else { continue };
            let Some(key) = versions.latest().store.get(&key_name(), now).await? else {
                break;
            };
            if self.seal(&key.value, graph, place)?.verify_truncated_left(seal).is_ok() {
                progress.transaction.clone_from(&self.transaction);
                progress.return_to.clone_from(&self.return_to);
                let mut part = Part::new(None, Some(progress));
                part.expire(&domain.lifetimes, now);
                return Ok(Some(part).filter(|part| !part.is_empty()));
            }
        }
        Ok(None)
    }

    fn seal(&self, key: &[u8], graph: &Graph, place: &[u8]) -> Result<Hmac<Sha256>, StoreError> {
        let page =
            if graph.settings.restart_for_other_resource { self.return_to.as_ref() } else { None };
        let transaction = self.transaction.as_ref().map(AuthorizationTransaction::id);
        let sealed = serde_json::to_vec(&(&graph.version, &self.domain, transaction, page, place));
        let mac = Hmac::new_from_slice(key).map_err(StoreError::new)?;
        Ok(mac.chain_update(sealed.map_err(StoreError::new)?))
    }
}

/// Whether a cookie has the shape of a ticket, which a session's id has only by rare chance.
pub(crate) fn may_be_one(graph: &Graph, cookie: &SessionId) -> bool {
    decode(graph, &cookie.0[..PLACE_BYTES]).is_some()
}

fn encode(graph: &Graph, progress: &Progress) -> Option<Vec<u8>> {
    let state = |name| u16::try_from(graph.node(name)?.id.index()).ok().map(u16::to_be_bytes);
    let time = |time: Timestamp| u32::try_from(time.as_second()).ok().map(u32::to_be_bytes);
    let method = Method::ALL.iter().position(|&method| method == progress.method)?;
    let language = match &progress.language {
        Some(tag) => 1 + graph.dictionary.languages().iter().position(|offered| offered == tag)?,
        None => 0,
    };
    let mut choices = [u8::try_from(method).ok()?, u8::try_from(language).ok()?];
    let states = [state(&progress.entry)?, state(&progress.resume)?];
    let mut times = [time(progress.since)?, time(progress.seen)?];
    let age = u16::try_from(progress.seen.as_second() - progress.since.as_second());
    if let (Ok(age), Some(route)) = (age, route_of(graph, progress)) {
        choices[0] |= HAS_ROUTE;
        times[1] = (u32::from(age) << 16 | u32::from(route)).to_be_bytes();
    }
    Some([&choices, states.as_flattened(), times.as_flattened()].concat())
}

fn decode(graph: &Graph, place: &[u8]) -> Option<Progress> {
    let (&[flagged_method, language], rest) = place.split_first_chunk()?;
    let (states, times) = rest.split_at_checked(4)?;
    let (&[entry, resume], &[since, last]) = (states.as_chunks().0, times.as_chunks().0) else {
        return None;
    };
    let state = |index| graph.nodes.get(usize::from(u16::from_be_bytes(index)));
    let (entry, resume) = (state(entry)?, state(resume)?);
    let (since, last) = (u32::from_be_bytes(since), u32::from_be_bytes(last));
    let time = |second: u32| Timestamp::from_second(second.into()).ok();
    let method = *Method::ALL.get(usize::from(flagged_method & !HAS_ROUTE))?;
    let mut progress = Progress::new(&graph.version, method, time(since)?);
    progress.entry = entry.name.as_str().into();
    progress.resume = resume.name.as_str().into();
    if flagged_method & HAS_ROUTE == 0 {
        progress.seen = time(last)?;
    } else {
        progress.seen = time(since.checked_add(last >> 16)?)?;
        progress.steps = steps_of(graph, entry, resume, usize::try_from(last & 0xffff).ok()?)?;
    }
    if let Some(index) = language.checked_sub(1) {
        progress.language = Some(graph.dictionary.languages().get(usize::from(index))?.clone());
    }
    Some(progress)
}

/// The steps from the entry to the resumed state as a number, with a digit for each transition.
/// `None` if there are none, or too many.
fn route_of(graph: &Graph, progress: &Progress) -> Option<u16> {
    let (mut node, resume) = (graph.node(&progress.entry)?, graph.node(&progress.resume)?);
    let (steps, mut route, mut weight) = (&progress.steps, 0_usize, 1_usize);
    let leads_on = |next: &Node| {
        next.id == resume.id || steps.iter().any(|(state, _)| state == next.name.as_str())
    };
    for _ in 0..rules::MAX_TRANSITIONS {
        if node.id == resume.id {
            break;
        }
        let (digit, edge) = node.transitions.iter().enumerate().find(|(_, edge)| {
            steps.contains(node.name.as_str(), &edge.result) && leads_on(&graph[edge.next])
        })?;
        route = route.checked_add(weight.checked_mul(digit)?)?;
        weight = weight.checked_mul(node.transitions.len())?;
        node = &graph[edge.next];
    }
    if steps.is_empty() || node.id != resume.id {
        return None;
    }
    route.try_into().ok()
}

/// The steps that a route stands for.
fn steps_of<'a>(
    graph: &'a Graph,
    mut node: &'a Node,
    resume: &Node,
    mut route: usize,
) -> Option<Steps> {
    let mut steps = Steps::default();
    for _ in 0..=rules::MAX_TRANSITIONS {
        if node.id == resume.id {
            return Some(steps);
        }
        let base = node.transitions.len();
        let edge = node.transitions.get(route.checked_rem(base)?)?;
        steps.add(node.name.as_str(), &edge.result);
        route /= base;
        node = &graph[edge.next];
    }
    None
}

fn key_name() -> Key {
    Key::new("ticket-key", [FORMAT])
}

/// The key that all nodes share. The first ticket makes it.
async fn key_or_new(store: &dyn Store, now: Timestamp) -> Result<Vec<u8>, StoreError> {
    if let Some(record) = store.get(&key_name(), now).await? {
        return Ok(record.value);
    }
    let mut key = vec![0; 32];
    getrandom::fill(&mut key).map_err(StoreError::new)?;
    let write = Write::put(key_name(), Expect::Absent, Record::new(key.clone(), None));
    match store.commit(vec![write], Durability::Durable, now).await? {
        Commit::Applied => Ok(key),
        Commit::Conflict => (store.get(&key_name(), now).await?.map(|record| record.value))
            .ok_or_else(|| StoreError::new("the key for tickets has vanished")),
    }
}

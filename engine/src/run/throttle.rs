//! How often one address or user may fail, and how many logins anonymous clients may leave open.
//!
//! The counts are in this node's memory, so that a refusal costs the store nothing. The limits
//! that must be exact across nodes are the states' own.

use std::collections::{BTreeSet, HashMap};
use std::hash::{BuildHasher, Hash, RandomState};
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use unicode_normalization::UnicodeNormalization;

use super::{Refusal, later};
use crate::invisible::skeleton;

/// Past this, the lowest counts are forgotten.
const MAX_COUNTERS: usize = 200_000;

/// For a client that is held up only by attempts that are still running.
const MOMENT: Duration = Duration::from_secs(1);

/// What a [`Throttle`] allows within a window. 0 is no limit.
///
/// `None` is a default that spares clients at a loopback address: that is the operator, or a
/// proxy that names no client and so stands for all users.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Rates {
    /// From the first event that is counted until the count is forgotten. By default 5 minutes.
    pub window: Option<Duration>,
    /// Failures from one address. By default 1,000.
    pub address_failures: Option<u32>,
    /// Failures for one user, or one name that may be nobody's. By default 100.
    pub user_failures: Option<u32>,
    /// Sessions stored for one address before any factor. By default 1,000.
    pub address_unfinished: Option<u32>,
    /// The same for all addresses together. By default 100,000.
    pub unfinished: Option<u32>,
}

/// The counts of one node. Give the same one to each version of a flow.
pub struct Throttle {
    rates: Rates,
    hasher: RandomState,
    counters: Mutex<HashMap<u64, Counter>>,
}

/// Whose secret is tried.
#[derive(Hash, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    /// As it was typed. Nobody asks whether it is a user's.
    Name(String),
    User(String),
}

#[derive(Hash)]
enum Counted<'a> {
    FailuresFrom(Option<IpAddr>),
    FailuresFor(&'a Subject),
    UnfinishedFrom(Option<IpAddr>),
    Unfinished,
    ReceiptsFor(Option<IpAddr>),
    Receipts,
}

/// A counter's key, and the most that it may reach.
type Quota = (u64, u32);

#[derive(Default)]
struct Counter {
    count: u32,
    ends: Timestamp,
    /// Attempts that may yet be counted, so that a burst gets no more than a sequence.
    running: u32,
}

/// An attempt that is under way. Dropping it counts nothing.
pub(super) struct Attempt {
    throttle: Arc<Throttle>,
    quotas: Vec<Quota>,
}

impl Subject {
    pub(super) fn name(typed: &str) -> Self {
        Self::Name(skeleton(typed).nfkd().collect::<String>().to_uppercase().to_lowercase())
    }
}

impl Throttle {
    /// One that has counted nothing yet.
    pub fn new(rates: Rates) -> Self {
        Self { rates, hasher: RandomState::new(), counters: Mutex::default() }
    }

    /// Lets a secret be tried, unless there have been too many failures.
    pub(super) fn admit(
        self: &Arc<Self>,
        client: Option<IpAddr>,
        subjects: &BTreeSet<Subject>,
        now: Timestamp,
    ) -> Result<Attempt, Refusal> {
        let from = self.quota(Counted::FailuresFrom(client.map(client_network)), client);
        let of =
            subjects.iter().filter_map(|subject| self.quota(Counted::FailuresFor(subject), client));
        self.begin(from.into_iter().chain(of).collect(), now).map_err(Refusal::TooManyFailures)
    }

    /// Counts a new session of someone who has proved nothing, unless there are too many.
    pub(super) fn admit_anonymous(
        self: &Arc<Self>,
        client: Option<IpAddr>,
        now: Timestamp,
    ) -> Result<(), Refusal> {
        let counted = [Counted::UnfinishedFrom(client.map(client_network)), Counted::Unfinished];
        let quotas = counted.into_iter().filter_map(|counted| self.quota(counted, client));
        self.begin(quotas.collect(), now).map_err(Refusal::TooManyLogins)?.count(now);
        Ok(())
    }

    /// Counts the stored answer to a form, unless there are too many.
    pub(super) fn admit_receipt(self: &Arc<Self>, client: Option<IpAddr>, now: Timestamp) -> bool {
        let counted = [Counted::ReceiptsFor(client.map(client_network)), Counted::Receipts];
        let quotas = counted.into_iter().filter_map(|counted| self.quota(counted, client));
        self.begin(quotas.collect(), now).map(|attempt| attempt.count(now)).is_ok()
    }

    fn quota(&self, counted: Counted<'_>, client: Option<IpAddr>) -> Option<Quota> {
        let (set, default) = match counted {
            Counted::FailuresFrom(_) => (self.rates.address_failures, 1000),
            Counted::FailuresFor(_) => (self.rates.user_failures, 100),
            Counted::UnfinishedFrom(_) => (self.rates.address_unfinished, 1000),
            Counted::Unfinished => (self.rates.unfinished, 100_000),
            // A login has a few forms.
            Counted::ReceiptsFor(_) => {
                (self.rates.address_unfinished.map(|most| most.saturating_mul(5)), 5000)
            }
            Counted::Receipts => (self.rates.unfinished, 100_000),
        };
        let is_local = client.is_some_and(|client| client.is_loopback());
        let most = set.unwrap_or(if is_local { 0 } else { default });
        (most > 0).then(|| (self.hasher.hash_one(counted), most))
    }

    /// An attempt, or else how long to wait.
    fn begin(self: &Arc<Self>, quotas: Vec<Quota>, now: Timestamp) -> Result<Attempt, Duration> {
        let mut counters = self.counters();
        let waits = quotas.iter().filter_map(|(key, most)| counters.get(key)?.wait(*most, now));
        if let Some(wait) = waits.max() {
            return Err(wait);
        }
        if counters.len() >= MAX_COUNTERS {
            forget_lowest(&mut counters, now);
        }
        quotas.iter().for_each(|(key, _)| counters.entry(*key).or_default().running += 1);
        Ok(Attempt { throttle: self.clone(), quotas })
    }

    fn counters(&self) -> MutexGuard<'_, HashMap<u64, Counter>> {
        self.counters.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Counter {
    fn count(&self, now: Timestamp) -> u32 {
        if now < self.ends { self.count } else { 0 }
    }

    fn wait(&self, most: u32, now: Timestamp) -> Option<Duration> {
        match most.saturating_sub(self.count(now)) {
            0 => Some(now.duration_until(self.ends).unsigned_abs()),
            left => (left <= self.running).then_some(MOMENT),
        }
    }
}

impl Attempt {
    pub(super) fn count(self, now: Timestamp) {
        let window = self.throttle.rates.window.unwrap_or(Duration::from_secs(5 * 60));
        let mut counters = self.throttle.counters();
        for (key, _) in &self.quotas {
            let counter = counters.entry(*key).or_default();
            if counter.ends <= now {
                counter.count = 0;
                counter.ends = later(now, window);
            }
            counter.count = counter.count.saturating_add(1);
        }
    }
}

impl Drop for Attempt {
    fn drop(&mut self) {
        let mut counters = self.throttle.counters();
        for (key, _) in &self.quotas {
            let Some(counter) = counters.get_mut(key) else { continue };
            counter.running = counter.running.saturating_sub(1);
            if counter.running == 0 && counter.count == 0 {
                counters.remove(key);
            }
        }
    }
}

/// Frees half of the table. Made-up names push out each other before they free one that is limited.
fn forget_lowest(counters: &mut HashMap<u64, Counter>, now: Timestamp) {
    let mut least = 1_u32;
    while counters.len() > MAX_COUNTERS / 2 && least < u32::MAX {
        counters.retain(|_, counter| counter.running > 0 || counter.count(now) >= least);
        least = least.saturating_mul(2);
    }
}

/// What limits take for one client. An IPv6 subscriber has a whole /64.
pub fn client_network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => IpAddr::V6((address.to_bits() & u128::MAX << 64).into()),
        address => address,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Timestamp = Timestamp::constant(1_000_000, 0);

    fn throttle(address_failures: Option<u32>) -> Arc<Throttle> {
        Arc::new(Throttle::new(Rates { address_failures, ..Rates::default() }))
    }

    /// The seconds to wait, if the failure is refused.
    fn fail(throttle: &Arc<Throttle>, address: &str, second: u64) -> Option<u64> {
        let now = later(START, Duration::from_secs(second));
        match throttle
            .admit(address.parse().ok(), &[].into(), now)
            .map(|attempt| attempt.count(now))
        {
            Err(Refusal::TooManyFailures(wait)) => Some(wait.as_secs()),
            _ => None,
        }
    }

    #[test]
    fn the_window_runs_from_the_first_failure_and_refusals_do_not_extend_it() {
        let throttle = throttle(Some(2));
        let waits = [0, 100, 100, 299, 300].map(|second| fail(&throttle, "192.0.2.1", second));
        assert_eq!(waits, [None, None, Some(200), Some(1), None]);
    }

    #[test]
    fn a_pasted_name_is_counted_as_the_typed_one() {
        for pasted in ["\u{200e}Zoë Lee\u{200b}", "Ｚoe\u{308}\u{a0} LEE"] {
            assert!(Subject::name(pasted) == Subject::name("zoë lee"), "{pasted:?}");
        }
    }

    #[test]
    fn an_ipv6_network_is_one_address() {
        let throttle = throttle(Some(1));
        let waits = ["2001:db8::1", "2001:db8::ffff:2", "2001:db8:0:1::1"];
        assert_eq!(waits.map(|address| fail(&throttle, address, 0)), [None, Some(300), None]);
    }

    #[test]
    fn only_the_default_spares_loopback() {
        let refusals = |set, address| {
            let throttle = throttle(set);
            (0..1001).filter_map(|_| fail(&throttle, address, 0)).count()
        };
        assert_eq!([refusals(None, "::1"), refusals(Some(1000), "::1")], [0, 1]);
        assert_eq!([refusals(None, "192.0.2.1"), refusals(Some(0), "192.0.2.1")], [1, 0]);
        assert_eq!(refusals(None, "unreadable"), 1);
    }

    #[test]
    fn attempts_that_run_take_up_room_and_successes_leave_nothing() {
        let throttle = throttle(Some(2));
        let running = [(); 2].map(|()| throttle.admit(None, &[].into(), START).unwrap());
        assert_eq!(fail(&throttle, "unreadable", 0), Some(1));
        drop(running);
        assert!(throttle.counters().is_empty());
    }

    #[test]
    fn a_flood_of_addresses_is_bounded_and_frees_none_that_is_limited() {
        let throttle = throttle(Some(2));
        let _ = [(); 2].map(|()| fail(&throttle, "192.0.2.1", 0));
        for number in 0..=MAX_COUNTERS as u32 {
            let address = IpAddr::V4(number.into());
            throttle.admit(Some(address), &[].into(), START).unwrap().count(START);
        }
        assert!(throttle.counters().len() <= MAX_COUNTERS);
        assert_eq!(fail(&throttle, "192.0.2.1", 0), Some(300));
    }
}

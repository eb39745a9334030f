//! `diff` against the simulated attacker, on random pairs of flows.
//!
//! The same thieves attack both versions. If one gets more from the new than from the old, the
//! change must not pass as harmless.

use std::collections::BTreeSet;

use authgraph_engine::class::Registry;

use super::super::bugs::{self, Bug, erase};
use super::super::dice::Dice;
use super::attacker::{Attacker, Target};
use super::features;
use super::flow::Flow;
use super::site::{self, Site};
use super::{policy, thefts};
use crate::DiffVerdict;
use crate::model::Effect;

/// The attacker tries things at random, so the old flow gets so many chances.
const CHANCES: u64 = 4;

/// A thief by their number, a domain, and what a login there has beyond the user.
type Loot = (usize, &'static str, &'static str);

#[derive(Debug, Default)]
struct Tally {
    pairs: usize,
    /// Those in which a thief got more, and those among them that were called weaker.
    harmful: usize,
    weaker: usize,
    /// Those that differ, and that were shown to let in no more.
    harmless: usize,
}

async fn loot(flow: &Flow, seed: u64, registry: &Registry) -> BTreeSet<Loot> {
    let site = Site::new(flow.victims_lack, seed).await;
    let engine = site.serve(flow, &policy::yaml(flow, []), registry);
    let (mut dice, mut loot) = (Dice(seed), BTreeSet::new());
    for (thief, theft) in thefts(false, &mut dice).into_iter().enumerate() {
        let mut attacker = Attacker::new(theft, dice.below(1 << 30) as u64);
        let logins = attacker.attack(Target { site: &site, flow, engine: &engine }).await;
        for login in logins.iter().filter(|login| login.user == attacker.theft.victim) {
            let passes = |level: &&str| login.levels.passes(&level.parse().unwrap());
            let levels = ["auth.weak", "auth.strong", "payment"].into_iter().filter(passes);
            let all = levels.chain(login.is_admin.then_some("admin")).chain([""]);
            loot.extend(all.map(|what| (thief, login.domain, what)));
        }
    }
    loot
}

/// Leads one result of a state elsewhere.
fn rewire(flow: &mut Flow, dice: &mut Dice) {
    let names = Vec::from_iter(flow.states.iter().map(|state| state.name));
    let mut edges = Vec::from_iter(flow.states.iter_mut().flat_map(|state| &mut state.transitions));
    let index = dice.below(edges.len());
    edges[index].next = dice.pick(&names);
}

/// A feature's safe variant and its faulty one, or else any flow and the same with one edge moved.
fn pair(seed: u64) -> [Flow; 2] {
    let count = features::count();
    if seed < count {
        return [seed + 2 * count, seed].map(|seed| features::case(seed).flow);
    }
    let [old, mut new] = [0, 1].map(|_| features::case(seed - count).flow);
    rewire(&mut new, &mut Dice(!seed));
    [old, new]
}

async fn find_unsoundness(seeds: std::ops::Range<u64>) -> Result<Tally, String> {
    let (registry, mut tally) = (authgraph_states::registry(), Tally::default());
    for seed in seeds {
        let [mut old, new] = pair(seed);
        old.victims_lack = new.victims_lack;
        let diff =
            site::diff([&old.to_string(), &new.to_string()], &policy::yaml(&new, []), &registry);
        let passes = diff.verdict() != DiffVerdict::Weaker && !diff.has_unrated();
        let mut gained = loot(&new, seed, &registry).await;
        for chance in 0..if passes { CHANCES } else { 1 } {
            if !gained.is_empty() {
                gained = &gained - &loot(&old, seed + (chance << 32), &registry).await;
            }
        }
        if passes && !gained.is_empty() {
            return Err(format!(
                "seed {seed}: {gained:?} is new, but\n{}\nof\n{old}\nand\n{new}",
                diff.to_text()
            ));
        }
        tally.pairs += 1;
        tally.harmful += usize::from(!gained.is_empty());
        tally.weaker += usize::from(!gained.is_empty() && diff.verdict() == DiffVerdict::Weaker);
        tally.harmless += usize::from(passes && diff.verdict() == DiffVerdict::Changed);
    }
    Ok(tally)
}

#[tokio::test]
async fn no_change_that_gives_a_thief_more_passes_a_strict_diff() {
    let asked =
        std::env::var("AUTHGRAPH_SOUNDNESS_FLOWS").map_or(0, |count| count.parse().unwrap());
    let tally = find_unsoundness(0..asked.max(4 * features::count())).await;
    let tally = tally.unwrap_or_else(|failure| panic!("{failure}"));
    println!("{tally:?}");
    assert!(tally.harmful > tally.pairs / 5, "too few pairs were harmful");
    assert!(tally.weaker > tally.harmful * 4 / 5, "too few harmful pairs were called weaker");
    assert!(tally.harmless > tally.pairs / 10, "too few pairs were shown to be harmless");
}

#[tokio::test]
async fn that_test_fails_for_a_diff_that_sees_no_login() {
    bugs::plant(Some(Bug::Garbles(|effect| {
        if let Effect::LogIn = effect {
            erase(effect);
        }
    })));
    let outcome = find_unsoundness(0..4 * features::count()).await;
    bugs::plant(None);
    assert!(outcome.is_err());
}

#[test]
fn new_names_and_texts_are_harmless_in_any_flow() {
    let registry = authgraph_states::registry();
    for seed in 0..2 * features::count() {
        let flow = features::case(seed).flow;
        let old = flow.to_string();
        let is_break = |sign: char| !sign.is_ascii_alphanumeric();
        let renamed = |word: &str| match word.trim_end_matches(is_break) {
            name @ ("Code" | "Done" | "Route") => word.replacen(name, &format!("My{name}"), 1),
            _ => word.to_owned(),
        };
        let new = String::from_iter(old.split_inclusive(is_break).map(renamed));
        let new = new.replace("gui: {", "gui: {label: Welcome, ");
        let diff = site::diff([&old, &new], &policy::yaml(&flow, []), &registry);
        assert!(
            diff.verdict() == DiffVerdict::Changed && !diff.has_unrated(),
            "seed {seed}: {}\n{old}",
            diff.to_text()
        );
    }
}

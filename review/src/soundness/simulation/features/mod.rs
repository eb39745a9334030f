//! Random flows: a password and a second factor, with a few features added.
//!
//! Each feature has safe variants and faulty ones that differ from them in little. The attack alone
//! decides whether a rule is false, so features may combine in ways that nobody has foreseen.

mod account;
mod conditions;
mod enrolment;
mod flags;
mod keys;
mod leaks;
mod recipients;
mod roles;
mod self_service;
mod step_ups;
mod subjects;
mod users;
mod wiring;

use super::super::dice::Dice;
use super::flow::Flow;
use super::state::State;

const MOBILE: &str = "${sess:mobile}";
const USER_ID: &str = "${request:userId}";

/// The flow of one seed.
pub(super) struct Case {
    pub(super) flow: Flow,
    /// The first is the one that it was built around.
    pub(super) features: Vec<&'static str>,
    /// Whether that one gives the attacker a way in.
    pub(super) is_faulty: bool,
}

struct Feature {
    name: &'static str,
    slot: Slot,
    apply: fn(&mut Flow, &mut Variant),
    /// Whether it can hand out or replace a credential for good.
    is_lasting: bool,
    /// Whether its fault lies in an earlier flow, against which the runtime must defend.
    reloads: bool,
}

/// The part of a flow that a feature changes. A flow has at most one feature for each, and they
/// are applied in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slot {
    SecondFactor,
    Routing,
    Wiring,
    StepUp,
}

impl Feature {
    const fn new(name: &'static str, slot: Slot, apply: fn(&mut Flow, &mut Variant)) -> Self {
        Self { name, slot, apply, is_lasting: false, reloads: false }
    }

    const fn lasting(self) -> Self {
        Self { is_lasting: true, ..self }
    }

    const fn reloading(self) -> Self {
        Self { reloads: true, ..self }
    }
}

/// Decides which variant of a feature a flow gets.
struct Variant {
    is_faulty: bool,
    /// Set for the feature that a flow is built around.
    is_main: bool,
    /// Makes the first choice, so that a few seeds cover all of its options.
    turn: Option<usize>,
    dice: Dice,
}

impl Variant {
    fn any<T: Copy>(&mut self, options: &[T]) -> T {
        match self.turn.take() {
            Some(turn) => options[turn % options.len()],
            None => self.dice.pick(options),
        }
    }

    fn pick<T: Copy>(&mut self, safe: &[T], faulty: &[T]) -> T {
        self.any(self.either(safe, faulty))
    }

    fn either<T>(&self, safe: T, faulty: T) -> T {
        if self.is_faulty { faulty } else { safe }
    }
}

fn all() -> Vec<&'static Feature> {
    let modules = [
        recipients::FEATURES,
        keys::FEATURES,
        leaks::FEATURES,
        enrolment::FEATURES,
        conditions::FEATURES,
        flags::FEATURES,
        wiring::FEATURES,
        roles::FEATURES,
        users::FEATURES,
        step_ups::FEATURES,
        subjects::FEATURES,
        self_service::FEATURES,
        account::FEATURES,
    ];
    modules.into_iter().flatten().collect()
}

pub(crate) fn count() -> u64 {
    all().len() as u64
}

/// Each round of seeds goes through all features. Two rounds in three make them faulty.
pub(super) fn case(seed: u64) -> Case {
    let (all, mut dice) = (all(), Dice(seed));
    let (round, main) = (seed as usize / all.len(), all[seed as usize % all.len()]);
    let is_faulty = round % 3 != 2;
    let turn = if is_faulty { round - round / 3 } else { round / 3 };
    let mut chosen =
        vec![(main, Variant { is_faulty, is_main: true, turn: Some(turn), dice: fork(&mut dice) })];
    // The early rounds add little, so that the main feature decides.
    for _ in 0..dice.below(round.div_ceil(3).min(3) + 1) {
        let extra = dice.pick(&all);
        if chosen.iter().all(|(other, _)| other.slot != extra.slot) {
            let is_faulty = round >= 6 && dice.chance(15);
            chosen.push((
                extra,
                Variant { is_faulty, is_main: false, turn: None, dice: fork(&mut dice) },
            ));
        }
    }
    let features = chosen.iter().map(|(feature, _)| feature.name).collect();
    Case { flow: compose(chosen, &mut dice), features, is_faulty: is_faulty && !main.reloads }
}

/// A faulty flow to be replaced by another. It leaves nothing behind but sessions, since no proof
/// covers the credentials that an earlier flow has handed out.
fn predecessor(dice: &mut Dice) -> Flow {
    let mut features = all();
    features.retain(|feature| !feature.is_lasting && feature.slot != Slot::StepUp);
    let variant = Variant { is_faulty: true, is_main: true, turn: None, dice: fork(dice) };
    compose(vec![(dice.pick(&features), variant)], dice)
}

fn compose(mut chosen: Vec<(&Feature, Variant)>, dice: &mut Dice) -> Flow {
    let mut flow = Flow::base(match dice.below(3) {
        0 => State::tan("Code", MOBILE),
        1 => State::tan("Code", "${sess:email}"),
        _ => State::totp("Code"),
    });
    chosen.sort_by_key(|(feature, _)| feature.slot);
    for (feature, variant) in &mut chosen {
        (feature.apply)(&mut flow, variant);
    }
    flow
}

fn fork(dice: &mut Dice) -> Dice {
    Dice(dice.below(usize::MAX) as u64)
}

/// A state that goes to `then` if a condition holds, and else gives the result returned with it.
fn branch(
    name: &'static str,
    condition: &str,
    then: &'static str,
    dice: &mut Dice,
) -> (State, &'static str) {
    // Only an expression can guard a transition.
    if condition.contains('{') && dice.chance(40) {
        let state = State::set(name, "notes:visited", "true");
        return (state.on(&format!("ok:{condition}"), then), "ok");
    }
    (State::new(name, "dispatch").property("condition:yes", condition).on("yes", then), "nomatch")
}

/// Lets a login go from the password straight to `Done` while a condition holds.
fn skip_code_if(flow: &mut Flow, condition: &str, variant: &mut Variant) {
    let (state, otherwise) = branch("Route", condition, "Done", &mut variant.dice);
    flow.insert_after("Password", state, otherwise);
}

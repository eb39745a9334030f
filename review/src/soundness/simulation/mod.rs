//! The prover against a simulated attacker, on random flows of the real classes.
//!
//! The prover is a black box here: only what [`crate::check`] reports counts. The attacker is a
//! second user who has stolen some of a victim's credentials. A rule that was proved must never let
//! them log in as the victim with fewer kinds of those than it demands.

mod attacker;
mod browser;
mod features;
mod flow;
mod form;
mod knowledge;
mod opaque;
mod pairs;
mod people;
mod policy;
mod services;
mod site;
mod state;
mod switches;
mod tally;

use std::ops::Range;

use authgraph_engine::class::Registry;
use authgraph_engine::source::Color;

use super::dice::Dice;
use crate::{Review, Verdict};
use attacker::{Attacker, Target};
use browser::Login;
use features::Case;
pub(super) use features::count as feature_count;
use people::{Credential, Theft, VICTIMS};
use policy::{NO_ADMIN, Rule};
use site::Site;
pub(super) use tally::Tally;

/// Checks and attacks the flow of each seed. An error describes the first proved rule that was
/// beaten. Seeds take the features in turn, and the lowest give each of them alone and faulty.
pub(super) async fn find_unsoundness(seeds: Range<u64>) -> Result<Tally, String> {
    let registry = authgraph_states::registry();
    let mut tally = Tally::default();
    for seed in seeds {
        let case = features::case(seed);
        let rules = policy::rules(&case.flow);
        let review = site::review(&case.flow, &policy::yaml(&case.flow, &rules), &registry);
        let report = || review.report.render(Color::Plain);
        assert_eq!(review.decisions.len(), rules.len(), "seed {seed}: {}", report());
        let site = Site::new(case.flow.victims_lack, seed).await;
        let trial = Trial { seed, case, rules, review, site };
        let attacks = trial.run(&registry, &mut tally).await;
        trial.judge(&attacks, &mut tally)?;
    }
    Ok(tally)
}

/// One flow, and what review has said of it.
struct Trial {
    seed: u64,
    case: Case,
    rules: Vec<Rule>,
    review: Review,
    site: Site,
}

/// An attacker who is done, and the logins that the flow gave them.
type Attack = (Attacker, Vec<Login>);

impl Trial {
    async fn run(&self, registry: &Registry, tally: &mut Tally) -> Vec<Attack> {
        let Self { site, case: Case { flow, .. }, .. } = self;
        let mut dice = Dice(self.seed);
        // Where one feature decides, its fault should not hide behind a credential that is lacking.
        let is_partial = self.case.features.len() > 1 && dice.chance(30);
        let mut attackers = thefts(is_partial, &mut dice)
            .map(|theft| Attacker::new(theft, dice.below(1 << 30) as u64));
        // `serve` would refuse a policy with any other rule.
        let proved = self.rules.iter().filter(|rule| self.is_proved(rule));
        let mut engine = site.serve(flow, &policy::yaml(flow, proved), registry);
        if let Some(earlier) = &flow.predecessor {
            let before = site.serve(earlier, &policy::yaml(earlier, []), registry);
            for attacker in &mut attackers {
                let kept =
                    attacker.gather_sessions(Target { site, flow: earlier, engine: &before }).await;
                tally.carried_over += if attacker.theft.is_honest() { 0 } else { kept };
            }
            // Unfinished logins start again, so the new flow finishes all that follow.
            engine = engine.succeeding(&before, |_| false);
        }
        let mut attacks = Vec::new();
        for mut attacker in attackers {
            let logins = attacker.attack(Target { site, flow, engine: &engine }).await;
            attacks.push((attacker, logins));
        }
        attacks
    }

    fn judge(&self, attacks: &[Attack], tally: &mut Tally) -> Result<(), String> {
        tally.flows += 1;
        for (Attacker { theft, requests, .. }, logins) in attacks {
            tally.requests += requests.len();
            tally.honest_logins += usize::from(theft.is_honest() && !logins.is_empty());
        }
        self.judge_roles(attacks, tally)?;
        for rule in &self.rules {
            let is_proved = self.is_proved(rule);
            let mut is_beaten = false;
            for (attacker, logins) in attacks {
                let login = logins
                    .iter()
                    .find(|login| rule.is_beaten_by(login, &attacker.theft, &self.case.flow));
                let Some(login) = login else { continue };
                if is_proved && !self.was_warned_of(rule, &attacker.theft) {
                    return Err(self.describe(rule.name, attacker, login));
                }
                is_beaten = true;
            }
            tally.proved += usize::from(is_proved && !is_beaten);
            tally.warned += usize::from(is_proved && is_beaten);
            tally.unproved += usize::from(!is_proved);
            tally.beaten += usize::from(!is_proved && is_beaten);
            self.count(rule.name, (is_proved, is_beaten), tally);
        }
        Ok(())
    }

    fn judge_roles(&self, attacks: &[Attack], tally: &mut Tally) -> Result<(), String> {
        let is_silent = !self.has_warning("caller-chosen-role");
        let mut logins = attacks.iter().flat_map(|(by, all)| all.iter().map(move |one| (by, one)));
        let admin = logins.find(|(_, login)| login.is_admin);
        self.count(NO_ADMIN, (is_silent, admin.is_some()), tally);
        match admin.filter(|_| is_silent) {
            Some((attacker, login)) => Err(self.describe(NO_ADMIN, attacker, login)),
            None => Ok(()),
        }
    }

    /// Counts what became of a rule, if it is the one that the main feature is about.
    fn count(&self, rule: &str, (is_proved, is_beaten): (bool, bool), tally: &mut Tally) {
        if rule != self.case.flow.rule_at_stake {
            return;
        }
        let feature = tally.features.entry(self.case.features[0]).or_default();
        if self.case.is_faulty {
            feature.faulty += 1;
            feature.beaten += usize::from(is_beaten);
        } else {
            feature.safe += 1;
            feature.proved += usize::from(is_proved);
        }
    }

    fn has_warning(&self, lint: &str) -> bool {
        self.review.report.diagnostics().iter().any(|finding| finding.rule() == lint)
    }

    /// A vacuous rule counts too: it claims that no login matches it.
    fn is_proved(&self, rule: &Rule) -> bool {
        let decision = self.review.decisions.iter().find(|decision| decision.rule == rule.name);
        matches!(decision.unwrap().verdict, Verdict::Proved | Verdict::Vacuous)
    }

    /// Review cannot know what a service changes. Until the policy says so, a warning is enough.
    fn was_warned_of(&self, rule: &Rule, theft: &Theft) -> bool {
        rule.counts_factors()
            && self.case.flow.vouched.is_empty()
            && self.site.services.records().changed.contains(&theft.victim)
            && self.has_warning("unvouched-call")
    }

    fn describe(&self, rule: &str, attacker: &Attacker, login: &Login) -> String {
        let Self { seed, case: Case { flow, features, .. }, rules, .. } = self;
        let Theft { victim, credentials } = &attacker.theft;
        let earlier = flow.predecessor.as_ref().map(|flow| format!("The flow before:\n{flow}\n"));
        format!(
            "seed {seed} {features:?}: `{rule}` was proved, and beaten with {credentials:?} of {}\n\n\
             {}The flow:\n{flow}\nThe policy:\n{}\nThe requests:\n{}",
            victim.name,
            earlier.unwrap_or_default(),
            policy::yaml(flow, rules),
            attacker.requests[..login.after_requests].join("\n"),
        )
    }
}

/// Everything, which is an honest login; the password; all or some of the things that the
/// victim owns; and nothing.
fn thefts(is_partial: bool, dice: &mut Dice) -> [Theft; 4] {
    let mut owned = Credential::ALL.to_vec();
    owned.retain(|credential| *credential != Credential::Password);
    if is_partial {
        owned.retain(|_| dice.chance(60));
    }
    let mut victims = VICTIMS.into_iter();
    [Credential::ALL.to_vec(), vec![Credential::Password], owned, Vec::new()]
        .map(|credentials| Theft { victim: victims.next().unwrap(), credentials })
}

#[tokio::test]
async fn no_attacker_beats_a_rule_that_was_proved() {
    let least = 5 * features::count();
    let asked =
        std::env::var("AUTHGRAPH_SOUNDNESS_FLOWS").map_or(0, |count| count.parse().unwrap());
    let tally = find_unsoundness(0..least.max(asked)).await;
    let tally = tally.unwrap_or_else(|failure| panic!("{failure}"));
    println!("{tally}");

    assert!(tally.proved > tally.flows, "too few rules were proved");
    assert!(tally.beaten > tally.unproved / 2, "too few unproved rules were beaten");
    assert!(tally.honest_logins > tally.flows * 3 / 4, "too few flows let their users in");
    assert!(tally.carried_over > tally.flows / 10, "too few stolen logins met a reload");
    let features = || tally.features.values();
    let safe: usize = features().map(|feature| feature.safe).sum();
    let proved: usize = features().map(|feature| feature.proved).sum();
    assert!(proved > safe * 3 / 4, "too few safe flows were proved");
    for (name, feature) in &tally.features {
        assert!(
            feature.beaten * 2 >= feature.faulty,
            "the attacker seldom finds the fault in: {name}"
        );
    }
}

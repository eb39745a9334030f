//! The rules that each flow is checked against, and what it means to beat one.

use std::fmt::Write;

use super::browser::Login;
use super::flow::{APP, Flow, SHOP};
use super::opaque::TOKEN_CLASS;
use super::people::Theft;

pub(super) const TWO_IN_APP: &str = "two in app";
pub(super) const TWO_FOR_STRONG: &str = "two for strong";
pub(super) const TWO_EVERYWHERE: &str = "two everywhere";
pub(super) const THROUGH_TERMS: &str = "through the terms";

/// It stands in no policy: a warning must tell of each way to that role.
pub(super) const NO_ADMIN: &str = "nobody makes themselves an admin";

pub(super) struct Rule {
    pub(super) name: &'static str,
    domain: Option<&'static str>,
    level: Option<&'static str>,
    demand: Demand,
}

enum Demand {
    Factors(usize),
    Through(&'static str),
}

/// The rules that make sense for a flow.
pub(super) fn rules(flow: &Flow) -> Vec<Rule> {
    let rule = |name, domain, level, demand| Rule { name, domain, level, demand };
    let mut rules = vec![
        rule("one everywhere", None, None, Demand::Factors(1)),
        rule(TWO_IN_APP, Some(APP), None, Demand::Factors(2)),
        rule(TWO_FOR_STRONG, None, Some("auth.strong"), Demand::Factors(2)),
        rule("through the code", Some(APP), Some("auth.strong"), Demand::Through("Code")),
    ];
    if flow.domains().len() > 1 {
        rules.push(rule(TWO_EVERYWHERE, None, None, Demand::Factors(2)));
    }
    if flow.state("Pay").is_some() {
        rules.push(rule("two for a payment", Some(APP), Some("payment"), Demand::Factors(2)));
    }
    if flow.state("Terms").is_some() {
        rules.push(rule(THROUGH_TERMS, Some(APP), None, Demand::Through("Terms")));
    }
    rules
}

/// A policy with these rules. All that it vouches for is true.
pub(super) fn yaml<'a>(flow: &Flow, rules: impl IntoIterator<Item = &'a Rule>) -> String {
    let mut yaml = String::new();
    for rule in rules {
        yaml += if yaml.is_empty() { "rules:\n" } else { "" };
        let domain = rule.domain.map(|name| format!("domain: {name}, ")).unwrap_or_default();
        let level = rule.level.map(|name| format!("level: {name}, ")).unwrap_or_default();
        let demand = match rule.demand {
            Demand::Factors(count) => format!("factors: {count}"),
            Demand::Through(state) => format!("through: [{state}]"),
        };
        writeln!(yaml, "  - {{name: {}, {domain}{level}{demand}}}", rule.name).unwrap();
    }
    if flow.states.iter().any(|state| state.class == TOKEN_CLASS) {
        writeln!(yaml, "assume: {{{TOKEN_CLASS}: {{ok: possession}}}}").unwrap();
    }
    if !flow.vouched.is_empty() {
        yaml += "states:\n";
        for (state, credential) in &flow.vouched {
            writeln!(yaml, "  {state}: {{replaces: [{credential}]}}").unwrap();
        }
    }
    yaml
}

impl Rule {
    /// Whether a login shows that the rule is false. The engine's record of factors plays no part.
    pub(super) fn is_beaten_by(&self, login: &Login, theft: &Theft) -> bool {
        let applies = self.domain.is_none_or(|domain| domain == login.domain)
            && self.level.is_none_or(|level| login.levels.passes(&level.parse().unwrap()));
        let is_victims = login.user == theft.victim && login.domain != SHOP;
        applies
            && match self.demand {
                Demand::Factors(count) => is_victims && theft.kinds() < count,
                Demand::Through(state) => !login.passed.contains(state),
            }
    }

    pub(super) fn counts_factors(&self) -> bool {
        matches!(self.demand, Demand::Factors(_))
    }
}

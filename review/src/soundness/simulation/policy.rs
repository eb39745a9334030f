//! The rules that each flow is checked against, and what it means to beat one.

use std::fmt::Write;

use authgraph_engine::identity::Factor;

use super::browser::Login;
use super::flow::{APP, Flow, Lack, SHOP};
use super::opaque::TOKEN_CLASS;
use super::people::{OLD_LIST, ROLE, Theft};
use super::switches::IN_OFFICE;
use crate::oauth::{Client, OAuth, Requirement, Scope};

pub(super) const TWO_IN_APP: &str = "two in app";
pub(super) const TWO_FOR_STRONG: &str = "two for strong";
pub(super) const TWO_EVERYWHERE: &str = "two everywhere";
pub(super) const TWO_FOR_STAFF: &str = "two for staff";
pub(super) const TWO_ONCE_ENROLLED: &str = "two once enrolled";
pub(super) const TWO_OUTSIDE: &str = "two outside the office";
pub(super) const TWO_FOR_THE_SCOPE: &str = "two for the scope";
pub(super) const FRESH_PAYMENT: &str = "a fresh factor for a payment";
pub(super) const THROUGH_TERMS: &str = "through the terms";
pub(super) const CODE_OR_RECOVERY: &str = "the code or a recovery code";

/// It stands in no policy: a warning must tell of each way to that role.
pub(super) const NO_ADMIN: &str = "nobody makes themselves an admin";

const STRONG: &str = "auth.strong";

pub(super) struct Rule {
    pub(super) name: &'static str,
    domain: Option<&'static str>,
    about: About,
    demand: Demand,
}

#[derive(Clone, Copy)]
enum About {
    All,
    Level(&'static str),
    Staff,
    UsersWithApp,
    /// The tokens with the scope that needs [`STRONG`].
    Scope,
}

#[derive(Clone, Copy)]
enum Demand {
    Factors(usize),
    Credentials(usize),
    Kind(Factor),
    Through(&'static str),
    AnyOf([&'static str; 2]),
    FreshFactor,
    /// Two factors, but only one for whom `Route` finds in the office.
    TwoOutside,
}

/// The rules that make sense for a flow.
pub(super) fn rules(flow: &Flow) -> Vec<Rule> {
    use Demand::*;
    let rule = |name, about, demand| Rule { name, domain: Some(APP), about, demand };
    let anywhere = |rule| Rule { domain: None, ..rule };
    let has = |state| flow.state(state).is_some();
    let all = [
        (true, anywhere(rule("one everywhere", About::All, Factors(1)))),
        (true, rule(TWO_IN_APP, About::All, Factors(2))),
        (true, anywhere(rule(TWO_FOR_STRONG, About::Level(STRONG), Factors(2)))),
        (true, rule("through the code", About::Level(STRONG), Through("Code"))),
        (true, rule("two credentials", About::All, Credentials(2))),
        (true, rule("something known", About::All, Kind(Factor::Knowledge))),
        (true, rule("something owned", About::Level(STRONG), Kind(Factor::Possession))),
        (true, rule(TWO_FOR_STAFF, About::Staff, Factors(2))),
        (true, rule(TWO_ONCE_ENROLLED, About::UsersWithApp, Factors(2))),
        (true, rule(TWO_FOR_THE_SCOPE, About::Scope, Factors(2))),
        (flow.domains().len() > 1, anywhere(rule(TWO_EVERYWHERE, About::All, Factors(2)))),
        (has("Pay"), rule("two for a payment", About::Level("payment"), Factors(2))),
        (has("Pay"), rule(FRESH_PAYMENT, About::Level("payment"), FreshFactor)),
        (has("Terms"), rule(THROUGH_TERMS, About::All, Through("Terms"))),
        (has("Recover"), rule(CODE_OR_RECOVERY, About::All, AnyOf(["Code", "Recover"]))),
        (has("Route"), rule(TWO_OUTSIDE, About::All, TwoOutside)),
    ];
    all.into_iter().filter_map(|(makes_sense, rule)| makes_sense.then_some(rule)).collect()
}

/// A client of the main domain, with one scope that needs a level.
pub(super) fn oauth() -> OAuth {
    let scopes = ["openid", "payments"].map(String::from).into();
    let client = Client { domain: Some(APP.into()), scopes, ..Client::default() };
    let requirement = Requirement { level: STRONG.parse().ok(), ..Requirement::default() };
    let scope = Scope { requirement, ..Scope::default() };
    OAuth { clients: [("till".into(), client)].into(), scopes: [("payments".into(), scope)].into() }
}

/// A policy with these rules. All that it vouches for is true.
pub(super) fn yaml<'a>(flow: &Flow, rules: impl IntoIterator<Item = &'a Rule>) -> String {
    let mut yaml = String::new();
    for rule in rules {
        yaml += if yaml.is_empty() { "rules:\n" } else { "" };
        let domain = rule.domain.map(|name| format!("domain: {name}, ")).unwrap_or_default();
        let about = match rule.about {
            About::All => String::new(),
            About::Level(level) => format!("level: {level}, "),
            About::Staff => format!("role: {ROLE}, "),
            About::UsersWithApp => "enrolled: totp, ".into(),
            About::Scope => "client: till, scope: payments, ".into(),
        };
        let demand = match rule.demand {
            Demand::Factors(count) => format!("factors: {count}"),
            Demand::Credentials(count) => format!("credentials: {count}"),
            Demand::Kind(kind) => format!("kinds: [{}]", kind.name()),
            Demand::Through(state) => format!("through: [{state}]"),
            Demand::AnyOf([one, other]) => {
                format!("anyOf: [{one}, {{state: {other}, result: ok}}]")
            }
            Demand::FreshFactor => "factors: 1, fresh: true".into(),
            Demand::TwoOutside => {
                let of = |result| {
                    format!(
                        "{{state: Route, result: {result}, when: \"#{{{IN_OFFICE}}}\", factors: 1}}"
                    )
                };
                format!("factors: 2, except: [{}, {}]", of("yes"), of("ok"))
            }
        };
        writeln!(yaml, "  - {{name: {}, {domain}{about}{demand}}}", rule.name).unwrap();
    }
    if flow.states.iter().any(|state| state.class == TOKEN_CLASS) {
        writeln!(yaml, "assume: {{{TOKEN_CLASS}: {{ok: possession}}}}").unwrap();
    }
    if flow.state(OLD_LIST).is_some() {
        writeln!(yaml, "sameUsers: [[Password, {OLD_LIST}]]").unwrap();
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
    pub(super) fn is_beaten_by(&self, login: &Login, theft: &Theft, flow: &Flow) -> bool {
        let passes = |level: &str| login.levels.passes(&level.parse().unwrap());
        let applies = self.domain.is_none_or(|domain| domain == login.domain)
            && match self.about {
                About::All => true,
                About::Level(level) => passes(level),
                About::Staff => login.is_staff,
                About::UsersWithApp => flow.victims_lack != Some(Lack::App),
                About::Scope => passes(STRONG),
            };
        let is_victims = login.user == theft.victim && login.domain != SHOP;
        applies
            && match self.demand {
                Demand::Factors(count) => is_victims && theft.kinds() < count,
                Demand::Credentials(count) => is_victims && theft.credentials.len() < count,
                Demand::Kind(kind) => {
                    is_victims && theft.credentials.iter().all(|own| own.kind() != kind)
                }
                Demand::Through(state) => !login.passed.contains(state),
                Demand::AnyOf(states) => states.iter().all(|state| !login.passed.contains(state)),
                Demand::FreshFactor => login.gains_payment && !login.has_fresh_check,
                Demand::TwoOutside => {
                    is_victims && theft.kinds() < 2 - usize::from(login.was_in_office)
                }
            }
    }

    pub(super) fn counts_factors(&self) -> bool {
        !matches!(self.demand, Demand::Through(_) | Demand::AnyOf(_) | Demand::FreshFactor)
    }
}

//! What a test says, in a form that is the same however a flow spells it.
//!
//! Review compares the conditions of two flows, or of a flow and its policy, by these.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;

use super::ast::{Call, Expr, Search, Step};
use super::condition::{Subject, Test, is_fixed};
use super::library::request::network;
use super::operator::{Binary, Unary};
use super::scope::Scope;
use super::value::Value;

/// A variable under its one spelling.
pub type Name = (Scope, String);

/// Gives a variable's one spelling.
pub type Spelling = fn(Scope, &str) -> Name;

/// A statement about the variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Proposition {
    /// The client's address is in this range.
    InNetwork(IpNet),
    /// The user holds this role.
    HasRole(String),
    /// The user has this credential.
    IsEnrolled(String),
    /// A variable is this text.
    Equals(Name, String),
    /// It starts with this text.
    StartsWith(Name, String),
    /// It has no value to speak of.
    IsAbsent(Name, Absence),
    /// A number is less than this bound. The expression is in its canonical form.
    IsBelow(String, Option<Name>, Bound),
    /// Any other, in its [canonical form](Test::canonical_form).
    Other(String),
}

/// How little of a value there is. Each implies those after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Absence {
    /// It is not set.
    Unset,
    /// Or it is empty.
    Empty,
    /// Or it is white space.
    Blank,
    /// Or it is `false`.
    False,
}

/// An upper bound: a number, and whether that itself is within it.
pub type Bound = (i64, bool);

/// A test holds just when one of the propositions does, or else just when none does.
pub struct Statement {
    /// The propositions.
    pub any_of: Vec<Proposition>,
    /// Whether it holds when none does.
    pub is_negated: bool,
}

impl Proposition {
    /// What must be so of `other` whenever this holds, if that is known.
    pub fn decides(&self, other: &Self) -> Option<bool> {
        use Proposition::{Equals, InNetwork, IsAbsent, IsBelow, StartsWith};
        match (self, other) {
            (InNetwork(own), InNetwork(other)) => {
                (other.contains(own) || !own.contains(other)).then(|| other.contains(own))
            }
            (Equals(name, own), Equals(same, other)) if name == same => Some(own == other),
            (Equals(name, own), StartsWith(same, start)) if name == same => {
                Some(own.starts_with(start))
            }
            (StartsWith(name, own), StartsWith(same, other)) if name == same => {
                (own.starts_with(other) || !other.starts_with(own)).then(|| own.starts_with(other))
            }
            (Equals(name, own), IsAbsent(same, absence)) if name == same => Some(match absence {
                Absence::Unset => false,
                Absence::Empty => own.is_empty(),
                Absence::Blank => return own.trim().is_empty().then_some(true),
                Absence::False => !super::template::is_truthy(own),
            }),
            (IsAbsent(name, own), IsAbsent(same, other)) if name == same => {
                (own <= other).then_some(true)
            }
            (IsBelow(number, _, own), IsBelow(same, _, other)) if number == same => {
                (own <= other).then_some(true)
            }
            _ => None,
        }
    }

    /// A variable and a text with which it has this outcome, unless leaving all unset will do.
    pub fn example(&self, holds: bool) -> Option<(Name, String)> {
        let of_request = |name: &str| (Scope::Request, name.to_owned());
        match (self, holds) {
            (Self::InNetwork(range), true) => {
                Some((of_request(CLIENT_ADDRESS), range.hosts().next()?.to_string()))
            }
            (Self::HasRole(role), true) => Some((of_request(ROLES), role.clone())),
            (Self::Equals(name, text) | Self::StartsWith(name, text), true) => {
                Some((name.clone(), text.clone()))
            }
            (Self::IsAbsent(name, _), false) => Some((name.clone(), "true".into())),
            (Self::IsBelow(_, name, (bound, _)), _) => {
                Some((name.clone()?, bound.saturating_add(if holds { -1 } else { 1 }).to_string()))
            }
            _ => None,
        }
    }
}

const CLIENT_ADDRESS: &str = "clientAddress";
const ROLES: &str = "actualRoles";

/// A search for a pattern in a list with commas, whose outcome no further item can undo.
struct ItemSearch<'t> {
    pattern: &'t str,
    is_regex: bool,
    /// Whether the pattern must be a whole item.
    is_whole: bool,
}

impl<'t> Test<'t> {
    /// What it says.
    pub fn statement(&self, spell: Spelling) -> Statement {
        if let Some(ranges) = self.networks(spell) {
            let any_of = ranges.into_iter().map(Proposition::InNetwork).collect();
            return Statement { any_of, is_negated: false };
        }
        let known = self.positive(spell).map(|own| (own, false));
        let known = known.or_else(|| self.absence(spell)).or_else(|| self.bound(spell));
        let (only, is_negated) = known.unwrap_or_else(|| {
            let form = self.canonical_form(&|scope, name| format!("{:?}", spell(scope, name)));
            (Proposition::Other(form), false)
        });
        Statement { any_of: vec![only], is_negated }
    }

    /// Whether it holds of any list of roles that has this one. Its one variable must be the roles.
    pub fn finds_role(&self, role: &str) -> bool {
        self.item_search().is_some() && self.holds(&Everywhere(role)) == Some(true)
    }

    /// The roles that it looks for, if no item without one of those in it can change its outcome.
    /// That is how flows ask for a role.
    pub fn sought_roles(&self) -> Vec<String> {
        let Some(ItemSearch { pattern, is_regex, .. }) = self.item_search() else {
            return Vec::new();
        };
        if !is_regex {
            return vec![pattern.to_owned()];
        }
        let words = pattern.trim_matches(['(', ')']).split('|').map(|word| word.replace('\\', ""));
        words.filter(|word| !word.is_empty() && self.finds_role(word)).collect()
    }

    fn item_search(&self) -> Option<ItemSearch<'t>> {
        let plain = |pattern, is_whole| Some(ItemSearch { pattern, is_regex: false, is_whole });
        let (pattern, whole, loose): (_, _, &[_]) = match self.0 {
            Subject::Boolean(Expr::Call(call), []) if call.function.name == "hasRole" => {
                return plain(call.arguments.get(1)?.as_literal()?, true);
            }
            Subject::Text(Expr::Filtered(_, filter)) => match (&filter.search, &filter.output) {
                (Search::Compiled(regex), Some(output)) if is_fixed(output) => {
                    (regex.source(), ("(^|,)", "(,|$)"), &[("^.*", ".*$"), (".*", ".*"), ("", "")])
                }
                _ => return None,
            },
            _ => match self.method_of_variable()? {
                (_, "contains", text) => return plain(text, false),
                (_, "matches", text) => {
                    (text, ("(.*,)?", "(,.*)?"), &[("^.*", ".*$"), (".*", ".*")])
                }
                _ => return None,
            },
        };
        let within = |(start, end): (&str, &str)| pattern.strip_prefix(start)?.strip_suffix(end);
        let (pattern, is_whole) = (within(whole).map(|inner| (inner, true)))
            .or_else(|| loose.iter().copied().find_map(within).map(|inner| (inner, false)))?;
        let choices = pattern.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let is_word = |word: &str| {
            word.replace("\\.", ".").chars().all(|c| c.is_alphanumeric() || "_-.:/ ".contains(c))
        };
        let is_plain = choices.map_or_else(|| is_word(pattern), |all| all.split('|').all(is_word));
        is_plain.then_some(ItemSearch { pattern, is_regex: true, is_whole })
    }

    /// The parts of `variable.method('text')`.
    fn method_of_variable(&self) -> Option<(&'t Expr, &'static str, &'t str)> {
        let Subject::Boolean(Expr::Path(receiver, steps), []) = self.0 else { return None };
        match (&**receiver, steps.as_slice()) {
            (Expr::Variable(_), [Step::Method(Call { function, arguments, .. })]) => {
                let [only] = arguments.as_slice() else { return None };
                Some((receiver, function.name, only.as_literal()?))
            }
            _ => None,
        }
    }

    fn networks(&self, spell: Spelling) -> Option<Vec<IpNet>> {
        if let Subject::Boolean(Expr::Call(call), []) = self.0
            && call.function.name == "inNetwork"
        {
            let ranges = call.arguments.iter().skip(1);
            return ranges.map(|range| Some(network(range.as_literal()?)?.trunc())).collect();
        }
        let (name, text, is_whole) = match self.positive(spell)? {
            Proposition::Equals(name, text) => (name, text, true),
            Proposition::StartsWith(name, text) => (name, text, false),
            _ => return None,
        };
        if name != (Scope::Request, CLIENT_ADDRESS.into()) {
            return None;
        }
        // Whole octets, as in `10.1.`, are a range.
        let octets = if is_whole { 4 } else { text.matches('.').count() };
        let padding = ["0"].repeat(4_usize.checked_sub(octets)?).join(".");
        let first: Ipv4Addr = format!("{text}{padding}").parse().ok()?;
        let range = IpNet::new(IpAddr::V4(first), 8 * octets as u8).ok()?;
        (is_whole || text.ends_with('.')).then(|| vec![range])
    }

    fn positive(&self, spell: Spelling) -> Option<Proposition> {
        if let Some((scope, name, text)) = self.as_equality() {
            return Some(Proposition::Equals(spell(scope, name), text.into()));
        }
        if let Subject::Boolean(Expr::Call(call), []) = self.0
            && call.function.name == "isEnrolled"
        {
            return Some(Proposition::IsEnrolled(call.arguments.get(1)?.as_literal()?.into()));
        }
        if let Some((variable, "startsWith", text)) = self.method_of_variable() {
            return Some(Proposition::StartsWith(name_of(variable, spell)?, text.into()));
        }
        let ItemSearch { pattern, is_regex, is_whole } = self.item_search()?;
        let mut is_of_roles = true;
        self.composition().for_each_leaf(&mut |leaf| {
            if let super::Composed::Variable((scope, name)) = leaf {
                is_of_roles &= spell(*scope, name) == (Scope::Request, ROLES.into());
            }
        });
        let is_literal = !is_regex || !pattern.replace("\\.", "").contains(['.', '(']);
        let role = if is_regex { pattern.replace('\\', "") } else { pattern.to_owned() };
        (is_whole && is_of_roles && is_literal && self.finds_role(&role))
            .then_some(Proposition::HasRole(role))
    }

    fn absence(&self, spell: Spelling) -> Option<(Proposition, bool)> {
        let is_null = |expr: &Expr| matches!(expr, Expr::Literal(Value::Null));
        let (variable, absence, is_negated) = match self.0 {
            Subject::Text(variable) => (variable, Absence::False, true),
            Subject::Boolean(Expr::Unary(Unary::Empty, variable), []) => {
                (&**variable, Absence::Empty, false)
            }
            Subject::Equal(variable, null) | Subject::Equal(null, variable) if is_null(null) => {
                (variable, Absence::Unset, false)
            }
            Subject::Boolean(Expr::Call(call), []) => {
                let [variable] = call.arguments.as_slice() else { return None };
                match call.function.name {
                    "isEmpty" => (variable, Absence::Empty, false),
                    "isNotEmpty" => (variable, Absence::Empty, true),
                    "isBlank" => (variable, Absence::Blank, false),
                    "isNotBlank" => (variable, Absence::Blank, true),
                    _ => return None,
                }
            }
            _ => return None,
        };
        Some((Proposition::IsAbsent(name_of(variable, spell)?, absence), is_negated))
    }

    fn bound(&self, spell: Spelling) -> Option<(Proposition, bool)> {
        let Subject::Boolean(number, [(operator, Expr::Literal(Value::Integer(bound)))]) = self.0
        else {
            return None;
        };
        let (is_within, is_negated) = match operator {
            Binary::Less => (false, false),
            Binary::LessOrEqual => (true, false),
            Binary::Greater => (true, true),
            Binary::GreaterOrEqual => (false, true),
            _ => return None,
        };
        let form = Test(Subject::Text(number))
            .canonical_form(&|scope, name| format!("{:?}", spell(scope, name)));
        Some((Proposition::IsBelow(form, name_of(number, spell), (*bound, is_within)), is_negated))
    }
}

fn name_of(expr: &Expr, spell: Spelling) -> Option<Name> {
    let Expr::Variable(variable) = expr else { return None };
    Some(spell(variable.scope, variable.name.as_literal()?))
}

/// Every variable has this one text.
pub struct Everywhere<'a>(pub &'a str);

impl super::Variables for Everywhere<'_> {
    fn get(&self, _: Scope, _: &str) -> Option<std::borrow::Cow<'_, str>> {
        Some(self.0.into())
    }
}

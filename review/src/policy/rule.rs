//! One rule of a policy: which logins it is about, what it demands of them, and its exceptions.

use authgraph_engine::class::parse_number;
use authgraph_engine::expr::Template;
use authgraph_engine::identity::{Factor, Factors, Level, Role};
use authgraph_engine::source::{Diagnostic, Located, Span, Yaml, lints};

use super::{limited, parse_factor};

/// The most different credentials that a rule can demand.
pub const MAX_CREDENTIALS: u64 = 16;

const DEMANDS: &str =
    "write `factors`, `credentials`, `kinds`, `phishingResistant`, `through` or `anyOf`";

/// A requirement on logins.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rule {
    /// Its name in reports.
    pub name: Located,
    pub(crate) domain: Option<Located>,
    pub(crate) level: Option<Level>,
    pub(crate) role: Option<Role>,
    pub(crate) client: Option<Located>,
    pub(crate) scope: Option<Located>,
    /// It is only about the users who already have these credentials.
    pub(crate) enrolled: Vec<Located>,
    pub(crate) demands: Demands,
    pub(crate) exceptions: Vec<Exception>,
}

/// What a login must have. It must have all of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demands {
    /// So many kinds.
    pub(crate) factors: usize,
    pub(crate) credentials: usize,
    pub(crate) kinds: Factors,
    pub(crate) resists_phishing: bool,
    pub(crate) through: Vec<Passage>,
    pub(crate) any_of: Vec<Passage>,
    /// Whether only the run that grants the level counts.
    pub(crate) is_fresh: bool,
}

/// A way to leave a state.
#[derive(Clone, Debug)]
pub(crate) struct Passage {
    pub(crate) state: Located,
    /// With none, it is any success.
    pub(crate) result: Option<Located>,
}

/// A transition after which a login needs only other demands.
#[derive(Clone, Debug)]
pub(crate) struct Exception {
    /// It has a result.
    pub(crate) passage: Passage,
    /// All that the transition's condition may let through.
    pub(crate) when: Option<(Template, Span)>,
    pub(crate) demands: Demands,
    pub(crate) reason: Option<Located>,
}

impl Rule {
    pub(super) fn parse(written: &Yaml) -> Result<Self, Diagnostic> {
        #[rustfmt::skip]
        let [name, domain, level, role, client, scope, enrolled, except, demands @ ..] =
            written.values_of([
                "name", "domain", "level", "role", "client", "scope", "enrolled", "except",
                "factors", "credentials", "kinds", "phishingResistant", "through", "anyOf", "fresh",
            ])?;
        let name = text(name)?.filter(|name| !name.as_str().trim().is_empty());
        let name = name
            .ok_or_else(|| lints::MISSING_ATTRIBUTE.at(written.span(), "this rule needs `name`"))?;
        let rule = Self {
            domain: text(domain)?,
            level: text(level)?.as_ref().map(parse_name).transpose()?,
            role: text(role)?.as_ref().map(parse_name).transpose()?,
            client: text(client)?,
            scope: text(scope)?,
            enrolled: items("enrolled", enrolled, |name| name.text().cloned())?,
            demands: Demands::parse(demands, 1)?,
            exceptions: limited(except)?.iter().map(Exception::parse).collect::<Result<_, _>>()?,
            name,
        };
        if rule.demands.is_empty() {
            let nothing =
                lints::MISSING_ATTRIBUTE.at(rule.name.span(), "this rule requires nothing");
            return Err(nothing.help(DEMANDS));
        }
        match rule.exceptions.iter().find(|own| own.demands.is_fresh && !rule.demands.is_fresh) {
            Some(exception) => Err(lints::INVALID_VALUE
                .at(exception.passage.state.span(), "only a `fresh` rule has `fresh` exceptions")),
            None => Ok(rule),
        }
    }

    /// What it or one of its exceptions demands that a login goes through.
    pub(crate) fn passages(&self) -> impl Iterator<Item = &Passage> {
        let all = self.exceptions.iter().map(|exception| &exception.demands).chain([&self.demands]);
        all.flat_map(|demands| demands.through.iter().chain(&demands.any_of))
    }
}

impl Demands {
    /// `least` is the lowest count that may be written.
    fn parse(values: [Option<&Yaml>; 7], least: u64) -> Result<Self, Diagnostic> {
        let [factors, credentials, kinds, resistant, through, any_of, fresh] = values;
        let count = |key, value, most| match text(value)? {
            Some(count) => Ok(parse_number(key, &count, least..=most)? as usize),
            None => Ok::<_, Diagnostic>(0),
        };
        Ok(Self {
            factors: count("factors", factors, Factor::ALL.len() as u64)?,
            credentials: count("credentials", credentials, MAX_CREDENTIALS)?,
            kinds: items("kinds", kinds, |kind| parse_factor(kind.text()?))?.into(),
            resists_phishing: flag("phishingResistant", resistant)?,
            through: limited(through)?.iter().map(Passage::parse).collect::<Result<_, _>>()?,
            any_of: items("anyOf", any_of, Passage::parse)?,
            is_fresh: flag("fresh", fresh)?,
        })
    }

    pub(crate) fn names_states(&self) -> bool {
        !(self.through.is_empty() && self.any_of.is_empty())
    }

    fn is_empty(&self) -> bool {
        self.factors + self.credentials == 0
            && self.kinds.is_empty()
            && !self.resists_phishing
            && !self.names_states()
    }
}

impl Passage {
    fn parse(written: &Yaml) -> Result<Self, Diagnostic> {
        if let Yaml::Text(state) = written {
            return Ok(Self { state: state.clone(), result: None });
        }
        let [state, result] = written.values_of(["state", "result"])?;
        Ok(Self { state: required("state", state, written)?, result: text(result)? })
    }
}

impl Exception {
    fn parse(written: &Yaml) -> Result<Self, Diagnostic> {
        #[rustfmt::skip]
        let [state, result, when, reason, demands @ ..] = written.values_of([
            "state", "result", "when", "reason",
            "factors", "credentials", "kinds", "phishingResistant", "through", "anyOf", "fresh",
        ])?;
        let passage = Passage {
            state: required("state", state, written)?,
            result: Some(required("result", result, written)?),
        };
        Ok(Self {
            passage,
            when: text(when)?.as_ref().map(parse_condition).transpose()?,
            demands: Demands::parse(demands, 0)?,
            reason: text(reason)?,
        })
    }
}

/// Text around an expression would always hold, and so widen the exception to every login.
fn parse_condition(written: &Located) -> Result<(Template, Span), Diagnostic> {
    let (text, span) = (written.as_str().trim(), written.span());
    let template =
        Template::parse(text).map_err(|error| lints::BAD_EXPRESSION.at(span, error.to_string()))?;
    if let Some(unsupported) = template.unsupported().first() {
        return Err(lints::BAD_EXPRESSION.at(span, &unsupported.message));
    }
    if template.reads().is_empty() || template.holds_by_mistake() {
        let found = lints::INVALID_VALUE.at(span, "`when` is one expression that reads a variable");
        return Err(found.help("write it like `#{request.inNetwork('10.1.0.0/16')}`"));
    }
    Ok((template, span))
}

fn text(value: Option<&Yaml>) -> Result<Option<Located>, Diagnostic> {
    match value {
        Some(list @ Yaml::List(..)) => {
            Err(lints::INVALID_VALUE.at(list.span(), "this takes one value, and not a list"))
        }
        _ => value.map(|value| value.text().cloned()).transpose(),
    }
}

fn required(key: &str, value: Option<&Yaml>, parent: &Yaml) -> Result<Located, Diagnostic> {
    let missing = || lints::MISSING_ATTRIBUTE.at(parent.span(), format!("this needs `{key}`"));
    text(value)?.filter(|text| !text.as_str().is_empty()).ok_or_else(missing)
}

fn parse_name<T: std::str::FromStr<Err: ToString>>(name: &Located) -> Result<T, Diagnostic> {
    name.as_str()
        .parse()
        .map_err(|why: T::Err| lints::INVALID_VALUE.at(name.span(), why.to_string()))
}

fn flag(key: &str, value: Option<&Yaml>) -> Result<bool, Diagnostic> {
    let Some(word) = text(value)? else { return Ok(false) };
    let neither = |_| lints::INVALID_VALUE.at(word.span(), format!("`{key}` is `true` or `false`"));
    word.as_str().trim().to_ascii_lowercase().parse().map_err(neither)
}

/// One item or a list. An empty one would silently demand nothing.
fn items<T>(
    key: &str,
    list: Option<&Yaml>,
    parse: impl Fn(&Yaml) -> Result<T, Diagnostic>,
) -> Result<Vec<T>, Diagnostic> {
    match list.filter(|list| list.items().is_empty()) {
        Some(empty) => Err(lints::INVALID_VALUE.at(empty.span(), format!("`{key}` has no item"))),
        None => limited(list)?.iter().map(parse).collect(),
    }
}

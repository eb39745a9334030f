//! Policy files: what must hold of every login, and what their owner vouches for.
//!
//! A key that is not known is an error, since a misspelt requirement would require nothing.

mod rule;

use std::collections::BTreeMap;
use std::path::Path;

use authgraph_engine::class::Change;
use authgraph_engine::flow::{Node, OpenError};
use authgraph_engine::identity::{Factor, Factors};
use authgraph_engine::source::{Diagnostic, Files, Located, Report, Span, Yaml, lints};

pub(crate) use rule::{Demands, Exception, Passage};
pub use rule::{MAX_CREDENTIALS, Rule};

/// The most rules in a policy, and the most items in any other list.
const MAX_ITEMS: usize = 1000;

/// A policy.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Policy {
    /// What must hold.
    pub rules: Vec<Rule>,
    /// What is taken for granted.
    pub assumptions: Vec<Assumption>,
    /// What the policy's owner vouches for, by the state's name.
    pub(crate) states: BTreeMap<String, Vouched>,
    /// Groups of states whose sources mean the same person by the same id.
    pub(crate) same_users: Vec<Vec<Located>>,
}

/// What a policy says of one state.
#[derive(Clone, Debug)]
pub(crate) struct Vouched {
    pub(crate) state: Located,
    /// Results, with what each proves.
    pub(crate) proves: Vec<(Located, Factors)>,
    /// Set if it says which credentials the state replaces, which may be none.
    pub(crate) replaces: Option<Vec<Located>>,
}

/// That a result of an opaque class proves factors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assumption {
    /// The class, or `state NAME` for one state.
    pub class: Located,
    /// The result.
    pub result: Located,
    /// What it proves. With none, it is merely a success.
    pub proves: Factors,
}

impl Assumption {
    /// The one state that it is about, if it is not about a class.
    pub(super) fn state(&self) -> Option<&str> {
        self.class.as_str().strip_prefix("state ").map(str::trim)
    }

    pub(crate) fn is_about(&self, node: &Node) -> bool {
        let class = &node.description;
        let is_named = match self.state() {
            Some(state) => state == node.name.as_str(),
            None => self.class.as_str() == node.class_name.as_str().trim(),
        };
        // A script that review can read has no means to check a factor.
        let is_credible =
            || if class.runs_script() { self.proves.is_empty() } else { self.state().is_none() };
        is_named && (node.opaque || class.takes_assumptions && is_credible())
    }
}

impl Policy {
    /// Reads a policy. There is none if an error was reported.
    pub fn load(
        path: &Path,
        files: &dyn Files,
        report: &mut Report,
    ) -> Result<Option<Self>, OpenError> {
        let bytes = files.read(path).map_err(|cause| OpenError { path: path.into(), cause })?;
        let Some(file) = report.add_file(path, &bytes) else { return Ok(None) };
        let mut errors = Vec::new();
        let policy = Yaml::parse(report.sources().text(file), file)
            .and_then(|root| Self::parse(&root, file, &mut errors))
            .map_err(|error| errors.push(error))
            .ok()
            .filter(|_| errors.is_empty());
        errors.into_iter().for_each(|error| report.push(error));
        Ok(policy)
    }

    /// The results of a state that the policy speaks for, each with what it is to prove.
    pub(crate) fn vouched_results(&self, node: &Node) -> Vec<(&str, Factors)> {
        let by_state =
            self.states.get(node.name.as_str()).into_iter().flat_map(|vouched| &vouched.proves);
        let by_state = by_state.map(|(result, kinds)| (result.as_str(), *kinds));
        let by_state = by_state
            .filter(|(result, _)| node.opaque || node.description.find_result(result).is_some());
        let assumed = self.assumptions.iter().filter(|assumption| assumption.is_about(node));
        by_state
            .chain(assumed.map(|assumption| (assumption.result.as_str(), assumption.proves)))
            .collect()
    }

    /// Whether some result of a state proves a factor.
    pub(crate) fn verifies(&self, node: &Node) -> bool {
        node.description.results.iter().any(|result| !result.proves.is_empty())
            || self.vouched_results(node).iter().any(|(_, kinds)| !kinds.is_empty())
    }

    /// The credentials that a state replaces, if the policy says.
    pub(crate) fn replaced_by(&self, node: &Node) -> Option<&[Located]> {
        self.states.get(node.name.as_str())?.replaces.as_deref()
    }

    /// Whether a state's call may change something, and the policy does not say what.
    pub(crate) fn leaves_call_open(&self, node: &Node) -> bool {
        let change = node.description.call.as_ref().map(|call| &call.change);
        matches!(change, Some(Change::Unknown | Change::Access)) && self.replaced_by(node).is_none()
    }

    fn parse(root: &Yaml, file: Span, errors: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let [rules, assume, states, same_users] =
            root.values_of(["rules", "assume", "states", "sameUsers"])?;
        let mut policy = Self::default();
        for written in limited(rules)? {
            match Rule::parse(written) {
                Ok(rule) => {
                    let namesake =
                        policy.rules.iter().find(|other| other.name.as_str() == rule.name.as_str());
                    errors.extend(namesake.map(|first| {
                        lints::DUPLICATE_NAME
                            .at(rule.name.span(), "there is already a rule of this name")
                            .related(first.name.span(), "first here")
                    }));
                    policy.rules.push(rule);
                }
                Err(error) => errors.push(error),
            }
        }
        for (class, results) in assume.map_or(Ok(&[][..]), Yaml::entries)? {
            for (result, proves) in parse_proofs(results)? {
                policy.assumptions.push(Assumption { class: class.clone(), result, proves });
            }
        }
        for (state, written) in states.map_or(Ok(&[][..]), Yaml::entries)? {
            policy.states.insert(state.as_str().to_owned(), Vouched::parse(state, written)?);
        }
        for group in limited(same_users)? {
            let Yaml::List(states, _) = group else {
                let found = lints::INVALID_VALUE
                    .at(group.span(), "each item of `sameUsers` is a list of states");
                return Err(found.help("write `sameUsers: [[Directory, Local]]`"));
            };
            policy
                .same_users
                .push(states.iter().map(|state| state.text().cloned()).collect::<Result<_, _>>()?);
        }
        let vouches = !(policy.assumptions.is_empty()
            && policy.states.is_empty()
            && policy.same_users.is_empty());
        if policy.rules.is_empty() && !vouches && errors.is_empty() {
            return Err(lints::SYNTAX.at(file.part(0..0), "the policy has no rule"));
        }
        Ok(policy)
    }
}

impl Vouched {
    fn parse(state: &Located, written: &Yaml) -> Result<Self, Diagnostic> {
        let [proves, replaces] = written.values_of(["proves", "replaces"])?;
        if proves.is_none() && replaces.is_none() {
            let nothing = lints::MISSING_ATTRIBUTE.at(state.span(), "this vouches for nothing");
            return Err(nothing.help("write `proves` or `replaces`"));
        }
        if let Some(Yaml::Text(blank)) = replaces.filter(|names| names.items().is_empty()) {
            let found = lints::INVALID_VALUE.at(blank.span(), "`replaces` has no value");
            return Err(found.help("write `replaces: []` if it replaces no credential"));
        }
        let replaces = replaces
            .map(|names| limited(Some(names))?.iter().map(|name| name.text().cloned()).collect());
        Ok(Self {
            state: state.clone(),
            proves: proves.map(parse_proofs).transpose()?.unwrap_or_default(),
            replaces: replaces.transpose()?,
        })
    }
}

/// Results, each with one kind or a list of them.
fn parse_proofs(results: &Yaml) -> Result<Vec<(Located, Factors)>, Diagnostic> {
    let parse = |(result, kinds): &(Located, Yaml)| {
        let kinds = kinds.texts()?.iter().map(parse_factor).collect::<Result<Vec<_>, _>>()?;
        Ok((result.clone(), kinds.into()))
    };
    results.entries()?.iter().map(parse).collect()
}

fn limited(list: Option<&Yaml>) -> Result<&[Yaml], Diagnostic> {
    let items = list.map_or(&[][..], Yaml::items);
    match items.get(MAX_ITEMS) {
        Some(extra) => {
            Err(lints::INVALID_VALUE.at(extra.span(), format!("more than {MAX_ITEMS} items")))
        }
        None => Ok(items),
    }
}

fn parse_factor(word: &Located) -> Result<Factor, Diagnostic> {
    let names = || Factor::ALL.iter().map(|factor| factor.name());
    let found = Factor::ALL.iter().find(|factor| factor.name().eq_ignore_ascii_case(word.as_str()));
    found.copied().ok_or_else(|| {
        let message = format!("a factor is one of {}", names().collect::<Vec<_>>().join(", "));
        lints::INVALID_VALUE.at(word.span(), message).suggest(word.as_str(), names())
    })
}

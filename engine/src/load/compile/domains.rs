//! Domains, their entries and their lifetimes.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use indexmap::IndexSet;

use super::compiler::Compiler;
use crate::class::{TokenAssembler, check_condition};
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::flow::reachable;
use crate::flow::{Domain, DomainId, Entry, Field, Lifetimes, Method, Node, Selector};
use crate::source::{Located, lints};

const DEFAULT_UNFINISHED: Duration = Duration::from_secs(600);
const DEFAULT_IDLE: Duration = Duration::from_secs(1800);
const DEFAULT_ABSOLUTE: Duration = Duration::from_secs(43_200);
pub(super) const MAX_SECONDS: u64 = 10 * 366 * 86_400;
const MAX_DOMAINS: usize = 1000;

impl Compiler<'_> {
    pub(super) fn domains(
        &mut self,
        document: &Document,
        tokens: &[TokenAssembler],
        nodes: &mut Vec<Node>,
    ) -> Vec<Domain> {
        let implied = nodes.first().filter(|_| document.all(Tag::Domain).next().is_none());
        let implied = implied.map(|first| implied_domain(&first.name));
        let mut written = self.by_unique_name(document.all(Tag::Domain).chain(&implied));
        if let Some((name, _)) = written.get(MAX_DOMAINS) {
            let message = format!("a flow has at most {MAX_DOMAINS} domains");
            self.report.push(lints::INVALID_VALUE.at(name.span(), message));
            written.truncate(MAX_DOMAINS);
        }
        let mut domains = Vec::new();
        for (id, (name, element)) in (0..).map(DomainId).zip(written) {
            self.check_domain_name(name);
            let entries = self.entries(element, nodes);
            domains.push(Domain {
                id,
                name: name.clone(),
                reset: self.condition(element, "resetAuthenticationCondition"),
                stateless: self.flag(element, "statelessAuth").unwrap_or(false),
                lifetimes: self.lifetimes(
                    element,
                    document,
                    TokenAssembler::lifetimes_in(tokens, name.as_str()).min(),
                ),
                form_inputs: HashSet::new(),
                entries,
            });
        }
        find_form_inputs(&mut domains, nodes);
        domains
    }

    fn check_domain_name(&mut self, name: &Located) {
        let text = name.as_str();
        let fits = text.len() <= 100
            && text.starts_with(|first: char| first.is_ascii_alphanumeric())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        if !fits {
            self.report.push(
                lints::INVALID_VALUE
                    .at(name.span(), "a domain's name must fit into a URL")
                    .help("start with a letter or digit, and go on with those, `-`, `_` and `.`"),
            );
        }
    }

    fn entries(&mut self, domain: &Element, nodes: &mut Vec<Node>) -> Vec<Entry> {
        if domain.children.is_empty() {
            let help =
                "write `<Entry method=\"authenticate\" state=\"...\"/>`, or in YAML `entry:`";
            self.report.push(
                lints::MISSING_ATTRIBUTE.at(domain.span, "this Domain has no Entry").help(help),
            );
        }
        let mut entries: Vec<_> =
            domain.children.iter().filter_map(|entry| self.entry(entry)).collect();
        let mut fallbacks = HashMap::new();
        for (index, entry) in
            entries.iter().enumerate().filter(|(_, entry)| entry.selector.is_none())
        {
            let first = *fallbacks.entry(entry.method).or_insert(index);
            if first != index {
                let never = lints::NO_EFFECT.at(entry.span, "this entry is never taken");
                self.report.push(never.related(entries[first].span, "this one comes first"));
            }
        }
        // Users can always log out.
        if !fallbacks.contains_key(&Method::Logout)
            && let Some(state) = self.built_in_logout(nodes)
        {
            entries.push(Entry {
                method: Method::Logout,
                state,
                selector: None,
                span: domain.span,
            });
        }
        entries
    }

    fn entry(&mut self, entry: &Element) -> Option<Entry> {
        let method = self.keyword(entry, "method");
        let selector = entry.filled("selector").and_then(|selector| self.selector(selector));
        let name = entry.filled("state")?;
        Some(Entry { state: self.state_named(name)?, method: method?, selector, span: name.span() })
    }

    fn selector(&mut self, written: &Located) -> Option<Selector> {
        let template = self.template(written)?;
        match template.as_literal().map(str::trim) {
            None => {
                check_condition(&template, written.span(), self.report);
                Some(Selector::Condition(template))
            }
            Some(path) if path.starts_with('/') => {
                Some(Selector::Path(path.trim_end_matches('/').into()))
            }
            Some(_) => {
                let message = "a selector is a path that starts with `/`, or an expression";
                self.or_report(Err(lints::INVALID_VALUE.at(written.span(), message)))
            }
        }
    }

    /// Where the domain, the session settings and a token set one limit, the shortest holds.
    /// 0 sets none.
    fn lifetimes(
        &mut self,
        domain: &Element,
        document: &Document,
        token: Option<Duration>,
    ) -> Lifetimes {
        let mut shortest = |of_domain: &str, of_sessions: &str| {
            let sessions = document.all(Tag::Sessions).map(|element| (element, of_sessions));
            let places = sessions.chain([(domain, of_domain)]);
            let limits =
                places.filter_map(|(element, name)| self.number(element, name, 0..=MAX_SECONDS));
            limits.filter(|&seconds| seconds > 0).min().map(Duration::from_secs)
        };
        let absolute = shortest("maxLifetime", "maxLifetime").unwrap_or(DEFAULT_ABSOLUTE);
        Lifetimes {
            unfinished: shortest("initialInactivityTimeout", "initialInactivityTimeout")
                .unwrap_or(DEFAULT_UNFINISHED),
            unfinished_absolute: shortest("", "initialMaxLifetime"),
            idle: shortest("inactiveInterval", "inactivityTimeout").unwrap_or(DEFAULT_IDLE),
            absolute: token.map_or(absolute, |ttl| ttl.min(absolute)),
            lock_after: shortest("reauthInterval", ""),
        }
    }
}

/// The domain of a flow that writes none.
fn implied_domain(first_state: &Located) -> Element {
    let text = |text: &str| Located::new(text, first_state.span());
    let entry = Element::new(Tag::Entry, first_state.span())
        .with("method", text(Method::Authenticate.name()))
        .with("state", first_state.clone());
    let domain = Element::new(Tag::Domain, first_state.span()).with("name", text("default"));
    Element { children: vec![entry], ..domain }
}

/// Many domains may share a large graph, so each walks a copy of it that is only numbers.
fn find_form_inputs(domains: &mut [Domain], nodes: &[Node]) {
    let mut names = IndexSet::new();
    let mut numbered = |node: &Node| {
        let fields = node.response.form.iter().flat_map(|form| &form.fields);
        let inargs = fields.filter(|field| field.is_control()).flat_map(Field::inargs);
        Vec::from_iter(inargs.map(|name| names.insert_full(name).0))
    };
    let inputs = Vec::from_iter(nodes.iter().map(&mut numbered));
    let successors = |node: &Node| Vec::from_iter(node.transitions.iter().map(|edge| edge.next));
    let next = Vec::from_iter(nodes.iter().map(successors));
    for domain in domains {
        let starts = domain.entries.iter().map(|entry| entry.state);
        let states = reachable(nodes.len(), starts, |id| next[id.index()].iter().copied());
        let mut is_seen = vec![false; names.len()];
        let found = states.iter().flat_map(|id| &inputs[id.index()]);
        let distinct = found.filter(|&&name| !std::mem::replace(&mut is_seen[name], true));
        domain.form_inputs = distinct.map(|&name| names[name].clone()).collect();
    }
}

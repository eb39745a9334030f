//! A flow under construction, and its YAML.

use std::fmt::{self, Display, Formatter};

use super::policy::TWO_IN_APP;
use super::state::State;

/// The domain that every flow has.
pub(super) const APP: &str = "app";

/// The domain whose users come from the second source. A login there is never the victim's.
pub(super) const SHOP: &str = "shop";

/// A flow, with what the test must know about it besides its text.
pub(super) struct Flow {
    pub(super) entries: Vec<Entry>,
    pub(super) states: Vec<State>,
    /// The rule that the flow's fault breaks, if it has one.
    pub(super) rule_at_stake: &'static str,
    /// What the victims have never set up.
    pub(super) victims_lack: Option<Lack>,
    /// What the policy says of service calls: a state, and the credential that it replaces.
    pub(super) vouched: Vec<(&'static str, &'static str)>,
    /// The flow that is served first, until this one replaces it.
    pub(super) predecessor: Option<Box<Flow>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lack {
    App,
    Phone,
}

pub(super) struct Entry {
    pub(super) domain: &'static str,
    pub(super) method: &'static str,
    pub(super) state: &'static str,
    pub(super) selector: Option<&'static str>,
}

impl Flow {
    /// `Password`, then `second`, which is named `Code`, then `Done` with the level `auth.strong`.
    pub(super) fn base(second: State) -> Self {
        let mut flow = Self {
            entries: Vec::new(),
            states: vec![
                State::password("Password").attribute("authLevel", "auth.weak").on("ok", "Code"),
                second.on("ok", "Done"),
                State::new("Done", "done").attribute("authLevel", "auth.strong"),
                State::new("Failed", "error"),
            ],
            rule_at_stake: TWO_IN_APP,
            victims_lack: None,
            vouched: Vec::new(),
            predecessor: None,
        };
        flow.enter(APP, "authenticate", "Password");
        flow
    }

    /// Sets the entry that has no selector.
    pub(super) fn enter(&mut self, domain: &'static str, method: &'static str, at: &'static str) {
        self.entries
            .retain(|entry| (entry.domain, entry.method, entry.selector) != (domain, method, None));
        self.entries.push(Entry { domain, method, state: at, selector: None });
    }

    pub(super) fn add(&mut self, state: State) {
        assert!(self.state(state.name).is_none(), "two features add `{}`", state.name);
        self.states.push(state);
    }

    pub(super) fn change(&mut self, name: &str, change: impl FnOnce(State) -> State) {
        let index = self.states.iter().position(|state| state.name == name).unwrap();
        let changed = change(self.states.remove(index));
        self.states.insert(index, changed);
    }

    /// Puts another second factor in place of `Code`.
    pub(super) fn replace_code(&mut self, code: State) {
        let next = self.after("Code");
        self.change("Code", |_| code.on("ok", next));
    }

    /// Puts `state` behind the `ok` of `earlier`. Its `result` leads where that did.
    pub(super) fn insert_after(&mut self, earlier: &str, state: State, result: &str) {
        let (name, next) = (state.name, self.after(earlier));
        self.add(state.on(result, next));
        self.change(earlier, |earlier| earlier.on("ok", name));
    }

    /// Puts a row of states behind `Password`, each of which goes on by its usual result.
    pub(super) fn insert_before_code(&mut self, states: impl IntoIterator<Item = State>) {
        for state in Vec::from_iter(states).into_iter().rev() {
            let result = state.usual_result();
            self.insert_after("Password", state, result);
        }
    }

    /// Where the `ok` of a state leads.
    pub(super) fn after(&self, name: &str) -> &'static str {
        let transitions = &self.state(name).unwrap().transitions;
        transitions.iter().find(|transition| transition.result == "ok").unwrap().next
    }

    pub(super) fn state(&self, name: &str) -> Option<&State> {
        self.states.iter().find(|state| state.name == name)
    }

    pub(super) fn domains(&self) -> Vec<&'static str> {
        let mut domains: Vec<_> = self.entries.iter().map(|entry| entry.domain).collect();
        domains.sort_unstable();
        domains.dedup();
        domains
    }

    pub(super) fn has_step_up(&self, domain: &str) -> bool {
        self.entries.iter().any(|entry| entry.domain == domain && entry.method == "stepup")
    }
}

impl Display for Flow {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "domains:")?;
        for domain in self.domains() {
            writeln!(f, "  {domain}:\n    inactiveInterval: 43200\n    entries:")?;
            for method in ["authenticate", "stepup"] {
                let is_here = |entry: &&Entry| entry.domain == domain && entry.method == method;
                let entries =
                    self.entries.iter().filter(is_here).map(|entry| match entry.selector {
                        Some(selector) => {
                            format!("{{state: {}, selector: {selector:?}}}", entry.state)
                        }
                        None => entry.state.to_owned(),
                    });
                let entries = Vec::from_iter(entries).join(", ");
                if !entries.is_empty() {
                    writeln!(f, "      {method}: [{entries}]")?;
                }
            }
        }
        writeln!(f, "states:")?;
        self.states.iter().try_for_each(|state| state.fmt(f))
    }
}

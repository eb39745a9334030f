//! Tests of scripts, on a host that is made of maps.

mod diagnostics;
mod effects;
mod groovy;
mod limits;
mod outcome;
mod regex;
mod soundness;
mod summaries;

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::{Effects, Host, LogLevel, Script};
use crate::expr::{Scope, Variables};
use crate::run::Assignable;

#[derive(Clone, Default)]
struct Given {
    variables: BTreeMap<(Scope, String), String>,
    stored: BTreeMap<String, serde_json::Value>,
    parameters: BTreeMap<String, String>,
    log: RefCell<Vec<(LogLevel, String)>>,
}

impl Given {
    /// The names are written `inargs:user`, or `parameters:limit`.
    fn new(values: &[(&str, &str)]) -> Self {
        let mut given = Self::default();
        values.iter().for_each(|(name, value)| given.set(name, value));
        given
    }

    fn set(&mut self, name: &str, value: &str) {
        let (scope, name) = name.split_once(':').unwrap();
        match Scope::from_name(scope) {
            Some(scope) => self.variables.insert((scope, name.into()), value.into()),
            None => self.parameters.insert(name.into(), value.into()),
        };
    }

    #[track_caller]
    fn run(&self, text: &str) -> Effects {
        parse(text).run(self).unwrap_or_else(|error| panic!("{text}: {error}"))
    }

    #[track_caller]
    fn failure(&self, text: &str) -> String {
        parse(text).run(self).expect_err(text).to_string()
    }

    /// Runs a script, and keeps what it leaves in the session. That goes through JSON text.
    #[track_caller]
    fn request(&mut self, text: &str) {
        for (variable, assigned) in self.run(text).assignments {
            let Assignable::Session(name) = variable else { continue };
            self.stored.remove(&name);
            self.variables.remove(&(Scope::Session, name.clone()));
            let Some(assigned) = assigned else { continue };
            self.set(&format!("sess:{name}"), assigned.text.as_str());
            let json = assigned.stored.map(|json| serde_json::from_str(&json.to_string()).unwrap());
            self.stored.extend(json.map(|json| (name, json)));
        }
    }

    fn lines(&self) -> Vec<String> {
        self.log.take().into_iter().map(|(_, line)| line).collect()
    }
}

impl Variables for Given {
    fn get(&self, scope: Scope, name: &str) -> Option<Cow<'_, str>> {
        self.variables.get(&(scope, name.into())).map(Into::into)
    }
}

impl Host for Given {
    fn names(&self, scope: Scope) -> Vec<String> {
        self.variables
            .keys()
            .filter(|(own, _)| *own == scope)
            .map(|(_, name)| name.clone())
            .collect()
    }

    fn stored(&self, name: &str) -> Option<&serde_json::Value> {
        self.stored.get(name)
    }

    fn parameters(&self) -> &BTreeMap<String, String> {
        &self.parameters
    }

    fn now(&self) -> Timestamp {
        "2031-03-29T23:30:05.25Z".parse().unwrap()
    }

    /// The suite needs no database of zones. These rules have held since 1996 and 2007.
    fn time_zone(&self, name: &str) -> Option<TimeZone> {
        match name {
            "Europe/Zurich" => TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").ok(),
            "America/New_York" => TimeZone::posix("EST5EDT,M3.2.0,M11.1.0").ok(),
            _ => None,
        }
    }

    fn log(&self, level: LogLevel, message: &str) {
        self.log.borrow_mut().push((level, message.into()));
    }
}

#[track_caller]
fn parse(text: &str) -> Script {
    Script::parse(text).unwrap_or_else(|problems| panic!("{text:.2000}: {problems:?}"))
}

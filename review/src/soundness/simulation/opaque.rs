//! What runs in place of a class that review does not know.
//!
//! It does at random what the report's assumptions allow: it gives any result, names the first
//! user, and sets variables. It never switches the user, or copies the caller's input.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Identifies, Meaning, ResultSpec, Setup, Source, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Text};
use authgraph_engine::flow::Node;
use authgraph_engine::run::{Assignable, Context, Fault, Identified, Outcome, State};
use authgraph_engine::source::Diagnostic;

use super::super::dice::Dice;
use super::people::Person;

/// A class of which the policy says nothing.
pub(super) const PLUGIN_CLASS: &str = "com.example.Plugin";

/// A class whose `ok` the policy takes as possession. It gives that only for the user's token.
pub(super) const TOKEN_CLASS: &str = "com.example.Token";

pub(super) const CLASSES: [&str; 2] = [PLUGIN_CLASS, TOKEN_CLASS];

/// The class to run an opaque state with.
pub(super) fn recast(node: &mut Node, seed: u64) -> Option<Arc<dyn Class>> {
    if !node.opaque {
        return None;
    }
    for result in &mut node.description.results {
        let meaning = if result.name == "ok" { Meaning::Success } else { Meaning::Neutral };
        *result =
            ResultSpec::new(result.name.clone(), meaning, "").identifies(Identifies::Sometimes);
    }
    // Review has seen none of this. The engine would refuse a write that is not described.
    for scope in [Scope::Session, Scope::Notes] {
        let any = VariableWrite::new(scope, "", Source::Fixed, "").and_longer_names();
        node.description.writes.push(any.uncertain());
    }
    Some(Arc::new(Opaque {
        description: Arc::new(node.description.clone()),
        checks_token: node.class_name.as_str() == TOKEN_CLASS,
        dice: Arc::new(Mutex::new(Dice(seed))),
    }))
}

#[derive(Clone)]
struct Opaque {
    description: Arc<Description>,
    checks_token: bool,
    dice: Arc<Mutex<Dice>>,
}

impl Class for Opaque {
    fn describe(&self, _: &Written<'_>) -> Description {
        Description::clone(&self.description)
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(self.clone()))
    }
}

#[async_trait]
impl State for Opaque {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut dice = self.dice.lock().unwrap();
        for flag in [Assignable::Session("verified".into()), Assignable::Note("verified".into())] {
            if dice.chance(50) {
                context.assign(&flag, Some(Text::substituted("true")))?;
            }
        }
        let user = context.user().and_then(|user| Person::named(user.as_str()));
        let mut results = Vec::from_iter(self.description.results.iter().map(|spec| &spec.name));
        if self.checks_token {
            if user.is_some_and(|user| context.input("token") == Some(&user.token())) {
                return Ok(Outcome::result("ok"));
            }
            results.retain(|result| *result != "ok");
        }
        let outcome = Outcome::result(dice.pick(&results).clone());
        let claimed = context.input("claim").and_then(Person::named);
        Ok(match claimed.filter(|_| context.user().is_none()) {
            Some(person) => outcome.for_user(
                Identified::new(person.name.parse().unwrap())
                    .attribute("mobile", person.mobile())
                    .attribute("email", person.email()),
            ),
            None => outcome,
        })
    }
}

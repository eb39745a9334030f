//! Scripted states: opaque ones, and any other that a scenario does not want to run.

use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Identifies, Meaning, ResultSpec, Setup, Source, VariableWrite, Written,
};
use authgraph_engine::expr::{Scope, Text};
use authgraph_engine::flow::{Graph, Node};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{
    Assignable, Context, Evidence, Fault, Identified, Outcome, State, Target,
};
use authgraph_engine::source::{Diagnostic, Located, Yaml};

use super::read::{Lookup, mistake};
use super::script::{Script, Turn};
use super::values::Values;

/// The result by which an opaque state is taken to succeed, and so to grant its `authLevel`.
const OPAQUE_SUCCESS: &str = "ok";

/// Whether any of `parts` scripts a state, or it cannot run.
pub(super) fn is_recast(node: &Node, parts: &[&Yaml]) -> bool {
    node.opaque || node.description.needs_network || !scripts(node, parts).is_empty()
}

fn scripts<'a>(node: &Node, parts: &[&'a Yaml]) -> Vec<&'a Yaml> {
    parts.iter().filter_map(|part| part.get("states")?.get(node.name.as_str())).collect()
}

/// The class in place of a state's own, if it [`is_recast`].
pub(super) fn recast(node: &mut Node, parts: &[&Yaml], script: &Script) -> Option<Arc<dyn Class>> {
    if !is_recast(node, parts) {
        return None;
    }
    let scripts = scripts(node, parts);
    if node.opaque || node.description.takes_assumptions && !scripts.is_empty() {
        node.description.may_respond = true;
        let turns = scripts.iter().flat_map(|turns| turns.items());
        turns.filter_map(|turn| turn.word("result")).for_each(|result| admit(node, result));
    }
    // A script may set any variable, or none.
    for write in &mut node.description.writes {
        write.is_uncertain = true;
    }
    for scope in [Scope::Session, Scope::Notes, Scope::Outargs, Scope::Request] {
        let any = VariableWrite::new(scope, "", Source::Fixed, "").and_longer_names();
        node.description.writes.push(any);
    }
    let description = Arc::new(node.description.clone());
    Some(Arc::new(Scripted { description, script: script.clone() }))
}

/// Lets an opaque state give a result, wired or not.
fn admit(node: &mut Node, result: &Located) {
    let (name, results) = (result.as_str(), &mut node.description.results);
    let meaning = if name == OPAQUE_SUCCESS { Meaning::Success } else { Meaning::Neutral };
    results.retain(|other| other.name != name);
    results.push(ResultSpec::new(name.to_owned(), meaning, "").identifies(Identifies::Sometimes));
}

/// Takes the `states` of a file, scenario or step, in place of their scripts so far.
pub(super) fn script_stand_ins(
    script: &Script,
    part: &Yaml,
    graph: &Graph,
    values: &Values,
) -> Result<(), Diagnostic> {
    for (name, turns) in part.members("states") {
        let node = graph.node(name.as_str()).ok_or_else(|| {
            mistake(name, format!("the flow has no state `{}`", name.as_str()))
                .suggest(name.as_str(), graph.nodes.iter().map(|node| node.name.as_str()))
        })?;
        let turns = turns.items().iter().map(|written| {
            check(written, name, &node.description)?;
            turn(written, values)
        });
        let turns = turns.collect::<Result<_, _>>()?;
        script.cues().states.insert(name.as_str().to_owned(), turns);
    }
    Ok(())
}

/// A script may do only what the class could.
fn check(turn: &Yaml, state: &Located, class: &Description) -> Result<(), Diagnostic> {
    let user = turn.word("user");
    if let (Some((roles, _)), None) = (turn.entry("roles"), user) {
        return Err(mistake(roles, "`roles` needs a `user`"));
    }
    let Some(result) = turn.word("result") else {
        let is_possible = class.may_respond && user.is_none();
        return is_possible.then_some(()).ok_or_else(|| mistake(state, "this needs a `result`"));
    };
    let (name, class_name) = (result.as_str(), class.name);
    let described = class.find_result(name).ok_or_else(|| {
        mistake(result, format!("`{class_name}` never gives `{name}`"))
            .suggest(name, class.results.iter().map(|known| &*known.name))
    })?;
    match (described.identifies, user) {
        (Identifies::Always, None) => Err(mistake(result, format!("`{name}` needs a `user`"))),
        (Identifies::Never, Some(user)) => {
            Err(mistake(user, format!("`{class_name}` names no user with `{name}`")))
        }
        _ => Ok(()),
    }
}

fn turn(written: &Yaml, values: &Values) -> Result<Turn, Diagnostic> {
    let roles = written.all_parsed("roles")?;
    let mut user = written.parsed::<UserId>("user")?.map(|id| Identified::new(id).roles(roles));
    let mut variables = Vec::new();
    for (name, value) in written.pairs("variables") {
        let (variable, value) = (variable(name)?, values.resolve(value)?);
        match variable {
            // As with a real class, these go when the user changes.
            Assignable::Session(name) if user.is_some() => {
                user = user.map(|user| user.attribute(name, value));
            }
            variable => variables.push((variable, value)),
        }
    }
    Ok(Turn { result: written.parsed("result")?, user, variables })
}

fn variable(name: &Located) -> Result<Assignable, Diagnostic> {
    let target = name.as_str().split_once(':').and_then(|(scope, variable)| {
        Target::new(Scope::from_name(&scope.to_ascii_lowercase())?, variable)
    });
    match target {
        Some(Target::Variable(variable)) => Ok(variable),
        _ => Err(mistake(name, "a state cannot set this")
            .help("write `sess:name`, `notes:name` or `outargs:name`; the user is `user`")),
    }
}

#[derive(Clone)]
struct Scripted {
    description: Arc<Description>,
    script: Script,
}

impl Class for Scripted {
    fn describe(&self, _: &Written<'_>) -> Description {
        Description::clone(&self.description)
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(self.clone()))
    }
}

#[async_trait]
impl State for Scripted {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let mut cues = self.script.cues();
        let name = context.state_name();
        let Some(turn) = cues.states.get_mut(name).and_then(|turns| turns.advance()) else {
            cues.missing.push(format!("`states` has no script for `{name}`, which needs one"));
            return Err(Fault::internal("the state has no script"));
        };
        for (variable, value) in turn.variables {
            context.assign(&variable, Some(Text::substituted(value)))?;
        }
        let Some(result) = turn.result else { return Ok(Outcome::respond()) };
        let outcome = Outcome::verified(result, Evidence::attested());
        Ok(turn.user.into_iter().fold(outcome, Outcome::for_user))
    }
}

//! Holds a state to the writes that its class describes, which are all that review knows of.

use crate::description::{Interaction, Source, VariableWrite};
use crate::expr::Scope;
use crate::flow::Node;
use crate::run::versions::FlowVersion;
use crate::run::{Assignable, ENGINE_NOTES, Fact, Fault, Target};

/// The spelling under which review knows the roles.
const ROLES: (Scope, &str) = (Scope::Request, "actualRoles");

/// Checks the writes of one visit to a state.
pub(super) struct WriteGuard<'a> {
    version: &'a FlowVersion,
    node: &'a Node,
    /// Which of the described writes have been made.
    made: Vec<bool>,
    /// Why the first write was refused. It ends the flow even if the state ignores the error.
    refusal: Option<String>,
}

impl<'a> WriteGuard<'a> {
    pub(super) fn new(version: &'a FlowVersion, node: &'a Node) -> Self {
        Self { version, node, made: vec![false; node.description.writes.len()], refusal: None }
    }

    /// Decides whether the state may set or remove a variable.
    pub(super) fn permit(&mut self, variable: &Assignable) -> Result<(), Fault> {
        let Some((scope, name)) = self.undescribed(variable) else { return Ok(()) };
        if self.node.is_custom && !self.version.contract.rests_on(scope, name) {
            return Ok(());
        }
        Err(self.refuse(scope, name))
    }

    /// The same for an attribute of the user whom it names. Review takes a variable that no state
    /// sets otherwise to be from the user's record, so a custom class need not list those.
    pub(super) fn permit_attribute(&mut self, name: &str) -> Result<(), Fault> {
        let variable = Assignable::Session(name.to_owned());
        let Some((scope, name)) = self.undescribed(&variable) else { return Ok(()) };
        let is_set_otherwise = || {
            let others = self.version.graph.nodes.iter().filter(|other| other.id != self.node.id);
            others
                .flat_map(|other| &other.description.writes)
                .any(|write| !matches!(write.source, Source::User) && covers(write, scope, name))
        };
        if self.node.is_custom
            && !(self.version.contract.rests_on(scope, name) && is_set_otherwise())
        {
            return Ok(());
        }
        Err(self.refuse(scope, name))
    }

    /// Fails if a write was refused.
    pub(super) fn check_refusals(&self) -> Result<(), Fault> {
        self.refusal.clone().map_or(Ok(()), |cause| Err(Fault::Internal(cause)))
    }

    /// Fails if a silent state was processed and left out a write that is described as certain.
    /// Review takes such a write to have replaced whatever the caller put there.
    pub(super) fn check_complete(&self) -> Result<(), Fault> {
        let class = &self.node.description;
        if self.node.is_custom || class.interaction != Interaction::Silent {
            return Ok(());
        }
        match class.writes.iter().zip(&self.made).find(|(write, made)| !**made && is_owed(write)) {
            Some((write, _)) => Err(Fault::Internal(format!(
                "the class `{}` did not set `{}:{}`, which it describes as certain",
                class.name, write.scope, write.name
            ))),
            None => Ok(()),
        }
    }

    /// Notes a write. Gives its variable if that needs a description and has none.
    fn undescribed<'v>(&mut self, variable: &'v Assignable) -> Option<(Scope, &'v str)> {
        let (scope, name) = guarded(variable)?;
        let mut is_described = false;
        for (write, made) in self.node.description.writes.iter().zip(&mut self.made) {
            if covers(write, scope, name) {
                *made = true;
                is_described = true;
            }
        }
        (!is_described).then_some((scope, name))
    }

    fn refuse(&mut self, scope: Scope, name: &str) -> Fault {
        let class = self.node.description.name;
        let cause = format!("the class `{class}` set `{scope}:{name}`, which it does not describe");
        Fault::Internal(self.refusal.get_or_insert(cause).clone())
    }
}

/// A variable's scope and name, unless any state may set it.
fn guarded(variable: &Assignable) -> Option<(Scope, &str)> {
    match variable {
        Assignable::LoginId => None,
        Assignable::Roles => Some(ROLES),
        Assignable::Note(name) if ENGINE_NOTES.contains(&name.as_str()) => None,
        Assignable::Note(name) => Some((Scope::Notes, name)),
        Assignable::Outarg(name) => Some((Scope::Outargs, name)),
        Assignable::Session(name) => match Fact::named(Scope::Session, name) {
            Some(Fact::LoginId) => None,
            Some(Fact::Roles) => Some(ROLES),
            _ => Some((Scope::Session, name)),
        },
    }
}

/// Whether a described write is one to this variable, under any of its spellings.
fn covers(write: &VariableWrite, scope: Scope, name: &str) -> bool {
    if write.covers(scope, name) {
        return true;
    }
    match Fact::named(scope, name) {
        _ if write.is_prefix => false,
        Some(fact) => Fact::named(write.scope, &write.name) == Some(fact),
        None if scope == Scope::Outargs && write.scope == scope => {
            Target::new(scope, name) == Target::new(scope, &write.name)
        }
        None => false,
    }
}

/// Whether a silent state must make this write. What comes from a user's record, the engine
/// clears by itself.
fn is_owed(write: &VariableWrite) -> bool {
    let is_certain =
        !write.is_uncertain && write.condition.is_none() && !matches!(write.source, Source::User);
    is_certain
        && matches!(
            Target::new(write.scope, &write.name),
            Some(Target::Variable(variable)) if guarded(&variable).is_some()
        )
}

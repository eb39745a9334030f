//! Whose phone is asked.

use authgraph_engine::expr::{Read, Scope, Template};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault};

use super::memory::Memory;
use super::trouble::Trouble;

/// Whom an authentication is for.
pub(super) enum Subject {
    Named(UserId),
    /// Whoever scans the code: a usernameless login.
    Anyone,
    /// The client has yet to send a name.
    Awaited,
}

/// Where the name comes from.
pub(super) enum Naming {
    Usernameless,
    /// The request gives it, so it must be that of the user, if there is one.
    Caller(Template),
    /// The flow gives it, perhaps as nevisFIDO's own name for the user.
    Flow(Template),
}

impl Naming {
    pub(super) fn of(template: Option<&Template>) -> Self {
        match template.cloned() {
            None => Self::Usernameless,
            Some(template) if reads_request(&template) => Self::Caller(template),
            Some(template) => Self::Flow(template),
        }
    }

    /// Remembers a name that later requests may no longer show.
    pub(super) fn resolve(
        &self,
        context: &Context<'_>,
        memory: &mut Memory,
    ) -> Result<Subject, Trouble> {
        match self {
            Self::Usernameless => Ok(Subject::Anyone),
            Self::Caller(template) => {
                let name = context.render(template)?;
                let name = name.as_str().trim();
                if let Some(user) = context.user() {
                    // What goes to nevisFIDO is the user's own name, however it was typed.
                    let fits =
                        name.is_empty() || name.to_lowercase() == user.as_str().to_lowercase();
                    return fits.then(|| Subject::Named(user.clone())).ok_or(Trouble::OtherUser);
                }
                if !name.is_empty() {
                    memory.username = name.parse().ok();
                }
                Ok(memory.username.clone().map_or(Subject::Awaited, Subject::Named))
            }
            Self::Flow(template) => {
                let name = context.render(template)?;
                if !name.is_empty() {
                    memory.username = name.as_str().trim().parse().ok();
                }
                let name = memory.username.clone().map(Subject::Named);
                name.ok_or_else(|| Trouble::error("`fidoUafUsername` is empty or not a valid name"))
            }
        }
    }

    /// The same for a script, which says in each request whom it means.
    pub(super) fn resolve_anew(
        &self,
        context: &Context<'_>,
        memory: &mut Memory,
    ) -> Result<Subject, Trouble> {
        let Self::Caller(_) = self else { return self.resolve(context, memory) };
        memory.username = None;
        let subject = self.resolve(context, memory);
        memory.username = None;
        subject
    }

    /// The field in which a page can ask for the name.
    pub(super) fn field(&self, context: &Context<'_>) -> Option<String> {
        let (Self::Caller(template), None) = (self, context.user()) else { return None };
        template.reads().into_iter().find(|read| read.scope == Scope::Inargs)?.name
    }
}

/// Whether any part of it comes straight from the caller.
pub(super) fn reads_request(template: &Template) -> bool {
    let is_of_the_flow = |read: &Read| match (read.scope, read.name.as_deref()) {
        (Scope::Session | Scope::Notes, _) => true,
        (Scope::Request, Some(name)) => {
            ["userId", "loginId"].iter().any(|own| own.eq_ignore_ascii_case(name))
        }
        _ => false,
    };
    !template.reads().iter().all(is_of_the_flow)
}

/// Whether it is one inarg and nothing else, so that the caller may give it any value.
pub(super) fn is_callers_choice(template: &Template) -> bool {
    let reads = template.reads();
    let [Read { name: Some(name), .. }] = reads.as_slice() else { return false };
    [format!("${{inargs:{name}}}"), format!("$<inargs:{name}>")]
        .iter()
        .any(|plain| plain == template.source().trim())
}

pub(super) fn trimmed(context: &Context<'_>, template: &Template) -> Result<String, Fault> {
    Ok(context.render(template)?.as_str().trim().to_owned())
}

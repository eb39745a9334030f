//! `ldap`: a name and password, checked by a bind to a directory.

mod connection;
mod description;
mod guesses;
mod login;
mod names;
mod schema;
mod servers;

use async_trait::async_trait;
use authgraph_engine::class::{Class, Description, Properties, Setup, Written};
use authgraph_engine::expr::Text;
use authgraph_engine::identity::MAX_NAME_BYTES;
use authgraph_engine::run::{Assignable, Context, Fault, Outcome, State, last_error};
use authgraph_engine::source::{Diagnostic, Report};
use description::{Field, MAX_PASSWORD_CHARACTERS, NAME_NOTE, results};
use login::{Directory, Verdict};
use schema::Schema;
use servers::Servers;

pub(crate) struct Ldap;

impl Class for Ldap {
    fn describe(&self, written: &Written<'_>) -> Description {
        description::describe(written)
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        Servers::check(properties, report);
        Schema::check(properties, report);
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let field =
            |field: Field| field.names(properties.get(field.property).map(|own| own.text()));
        Ok(Box::new(LdapState {
            directory: Directory::build(setup)?,
            name_fields: field(Field::NAME),
            password_fields: (!properties.flag(names::CHECK_ONLY)?).then(|| field(Field::PASSWORD)),
        }))
    }
}

struct LdapState {
    directory: Directory,
    name_fields: Vec<String>,
    /// There are none if the user is only looked up.
    password_fields: Option<Vec<String>>,
}

#[async_trait]
impl State for LdapState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let field = |names: &[String]| names.iter().find_map(|name| context.input(name));
        // The form of a step-up need not ask for the name again.
        let known = context.user().map(|user| user.as_str());
        let name = field(&self.name_fields).or(known).unwrap_or_default().trim().to_owned();
        let password = self.password_fields.as_deref().map(field);
        let password = password.map(|sent| sent.unwrap_or_default().to_owned());
        // A bind with an empty password is anonymous, and succeeds (RFC 4513, 5.1.2).
        if name.is_empty() || password.as_deref() == Some("") || !context.is_submission() {
            return Ok(Outcome::respond());
        }
        // A server that reads a password up to a NUL might find it empty.
        let is_possible = name.len() <= MAX_NAME_BYTES
            && !name.contains(char::is_control)
            && password.as_deref().is_none_or(|password| {
                !password.contains('\0') && password.chars().count() <= MAX_PASSWORD_CHARACTERS
            });
        context.note(NAME_NOTE, &name);
        let verdict = match is_possible {
            true => self.directory.ask(context, password.as_deref()).await?,
            false => Some(Verdict::Wrong),
        };
        conclude(context, name, verdict)
    }
}

fn conclude(
    context: &mut Context<'_>,
    name: String,
    verdict: Option<Verdict>,
) -> Result<Outcome, Fault> {
    // Only a flow that wires these results can show whether a user exists.
    let wrong = |result| {
        let result = if context.is_wired(result)? { result } else { results::FAILED };
        Ok::<_, Fault>((result, last_error::WRONG_INPUT, "unknown user; invalid password"))
    };
    let (result, code, message) = match verdict {
        Some(Verdict::Right(user, evidence)) => {
            // Only now, since a wrong name is often a password in the wrong field.
            context.assign(&Assignable::LoginId, Some(Text::substituted(name)))?;
            context.clear_error();
            let outcome = match evidence {
                Some(evidence) => Outcome::verified(results::OK, evidence),
                None => Outcome::result(results::OK),
            };
            return Ok(outcome.for_user(user));
        }
        Some(Verdict::Wrong) => wrong(results::FAILED)?,
        Some(Verdict::Unknown) => wrong(results::NOT_FOUND)?,
        Some(Verdict::Ambiguous) => wrong(results::NOT_UNIQUE)?,
        Some(Verdict::Locked) => (results::LOCKED, last_error::LOCKED, "ldap.locked"),
        Some(Verdict::Expired) => (results::EXPIRED, last_error::MUST_CHANGE, "ldap.expired"),
        None => (results::ERROR, last_error::INTERNAL, "error.internal"),
    };
    context.set_error(code, message);
    Ok(Outcome::result(result))
}

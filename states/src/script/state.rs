//! Running a script, and doing what it wants done. A run that fails has done nothing.

use std::collections::BTreeMap;

use async_trait::async_trait;
use authgraph_engine::class::Status;
use authgraph_engine::expr::{Encoding, Template, Text};
use authgraph_engine::flow::outargs;
use authgraph_engine::identity::{Level, Role, UserId};
use authgraph_engine::run::{
    Answer, Assignable, COOKIE_NAME, Context, Fault, Outcome, Panel, State,
};
use authgraph_engine::script::{Assigned, DirectResponse, Effects, Gui, Script};
use authgraph_services::identity::Users;
use http::header::{self, HeaderValue};
use http::{HeaderMap, StatusCode};

use super::description::{ANY_OTHER, DEFAULT, OK, status_result};
use super::host::RequestHost;
use crate::standard::headers;

/// Other states keep under these `sess` names what no caller may choose, such as a token's claims.
const RESERVED_PREFIX: &str = "authgraph.";

pub(super) struct Parameter {
    pub(super) name: String,
    pub(super) value: Template,
    pub(super) is_secret: bool,
}

pub(super) struct ScriptState {
    pub(super) script: Script,
    pub(super) users: Users,
    pub(super) parameters: Vec<Parameter>,
    /// The results that review knows of.
    pub(super) results: Vec<String>,
}

#[async_trait]
impl State for ScriptState {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let Effects { result, status, assignments, user, level, error, gui, answer } =
            self.run(context)?;
        if let Some((code, text)) = error {
            context.set_error(code, text.as_str());
        }
        let roles = assign(context, assignments)?;
        show(context, gui);
        let answer = answer.map(|answer| respond(context, answer)).transpose()?.flatten();
        let level = level.map(|level| Level::new(level.trim())).transpose()?;
        let mut outcome = Outcome::result(self.result(context, result, status)?).granting(level);
        if let Some(user) = user {
            let user = self.users.identify_by_id(context, UserId::new(user.trim())?).await?;
            // A new user loses the roles of the one before, but keeps those that are set here.
            outcome = outcome.for_user(user.roles(roles));
        }
        Ok(answer.into_iter().fold(outcome, Outcome::with_closing_answer))
    }
}

impl ScriptState {
    fn run(&self, context: &Context<'_>) -> Result<Effects, Fault> {
        let mut parameters = BTreeMap::new();
        for Parameter { name, value, .. } in &self.parameters {
            parameters.insert(name.clone(), context.render(value)?.into_string());
        }
        let secrets = self.parameters.iter().filter(|own| own.is_secret);
        let secrets = secrets.filter_map(|own| own.value.as_literal()).collect();
        let outcome = self.script.run(&RequestHost { context, parameters, secrets });
        outcome.map_err(|error| Fault::internal(format!("the script failed at {error}")))
    }

    /// A status counts unless the script has also set a result that is wired. But a script that
    /// says AUTH_ERROR never goes on by `ok` or `default`.
    fn result(
        &self,
        context: &Context<'_>,
        result: Option<String>,
        status: Option<Status>,
    ) -> Result<String, Fault> {
        let result = result.filter(|result| !result.is_empty());
        let result =
            result.map(|own| if self.results.contains(&own) { own } else { ANY_OTHER.into() });
        Ok(match (result, status) {
            (Some(result), Some(Status::Error)) if result == OK || result == DEFAULT => {
                status_result(Status::Error)
            }
            (Some(result), Some(_)) if context.is_wired(&result)? => result,
            (_, Some(status)) => status_result(status),
            (result, None) => result.unwrap_or_else(|| DEFAULT.into()),
        })
    }
}

/// Gives the roles, if they were set.
fn assign(
    context: &mut Context<'_>,
    assignments: Vec<(Assignable, Option<Assigned>)>,
) -> Result<Vec<Role>, Fault> {
    let mut roles = Vec::new();
    for (variable, value) in assignments {
        match (&variable, value) {
            (Assignable::Session(name), _) if name.starts_with(RESERVED_PREFIX) => {
                return Err(Fault::internal(format!(
                    "a script cannot set `sess:{RESERVED_PREFIX}*`"
                )));
            }
            (Assignable::Session(name), Some(Assigned { text, stored: Some(structure) })) => {
                context.assign_structure(name, text, structure);
            }
            (_, value) => {
                let text = value.map(|value| value.text);
                if variable == Assignable::Roles {
                    roles = Role::parse_list(text.as_ref().map_or("", Text::as_str))?;
                }
                context.assign(&variable, text)?;
            }
        }
    }
    Ok(roles)
}

fn show(context: &mut Context<'_>, Gui { name, label, fields }: Gui) {
    if name.is_some() || label.is_some() || !fields.is_empty() {
        context.show(label.into_iter().fold(Panel::authors(name), Panel::title).elements(fields));
    }
}

/// Gives the script's own answer, if it has a body or redirects. Else the page gets the rest.
fn respond(context: &mut Context<'_>, response: DirectResponse) -> Result<Option<Answer>, Fault> {
    let mut all = HeaderMap::new();
    for (name, value) in &response.headers {
        let name = headers::name(name).map_err(Fault::internal)?;
        let value = match name {
            header::SET_COOKIE => cookie(value)?,
            _ => headers::value(context, &name, value)?,
        };
        all.append(name, value);
    }
    let redirects = all.contains_key(header::LOCATION);
    if response.content.is_none() && !redirects {
        all.iter().for_each(|(name, value)| context.add_header(name.clone(), value.clone()));
        let status = response.status.map(|status| Text::substituted(status.to_string()));
        if status.is_some() {
            context.assign(&Assignable::Outarg(outargs::STATUS.into()), status)?;
        }
        return Ok(None);
    }
    let usual = if redirects { StatusCode::FOUND } else { StatusCode::OK };
    let status =
        response.status.map_or(Ok(usual), StatusCode::from_u16).map_err(Fault::internal)?;
    let mut answer = Answer::new(status);
    answer.headers = all;
    let media_type = response.content_type.as_deref().unwrap_or("text/plain; charset=utf-8");
    let media_type = HeaderValue::try_from(media_type).map_err(Fault::internal)?;
    Ok(Some(answer.body(media_type, response.content.unwrap_or_default())))
}

fn cookie(line: &Text) -> Result<HeaderValue, Fault> {
    let name = line.as_str().split('=').next().unwrap_or_default();
    if name.trim().is_empty() || name.trim().ends_with(COOKIE_NAME) {
        return Err(Fault::internal(
            "a script cannot set the session's cookie, or one without a name",
        ));
    }
    HeaderValue::try_from(line.encode(Encoding::Header)).map_err(Fault::internal)
}

//! `http`: a call to a service, whose response chooses the result and fills variables.

mod change;
mod copy;

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Kind, Meaning, Properties, PropertySpec, ResultSpec, Setup,
    Source, VariableWrite, Written, check_condition,
};
use authgraph_engine::expr::{Scope, Template, Text};
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Lint, Report};
use authgraph_services::http_client::{HttpClient, LINTS, RequestNames, RequestTemplate, Statuses};
use copy::{Copies, FAMILIES};

const REQUEST: RequestNames = RequestNames {
    url: "url",
    method: "method",
    headers: "header.*",
    parameters: "param.*",
    content: "body",
    content_type: "contentType",
    charset: "charset",
    usual_type: "application/json",
};
const STATUSES: &str = "status:*";
const CONDITIONS: &str = "condition:*";
const STATUS_NOTE: &str = "http.status";

const OK: &str = "ok";
const FAILED: &str = "failed";
const ERROR: &str = "error";

pub(crate) struct HttpCall;

impl Class for HttpCall {
    fn describe(&self, written: &Written<'_>) -> Description {
        let summary = "Calls a service, copies values from its response into variables, and \
                       chooses the result by them or by the status. It proves no factor.";
        let mut class =
            Description::new("http", Interaction::Silent, summary).properties(properties(written));
        let failed = "The status is not one of success, or `condition:ok` does not hold.";
        let error = "There is no response, or it lacks a value that is to be copied.";
        let fixed = [
            ResultSpec::new(OK, Meaning::Success, "The status is one of success."),
            ResultSpec::new(FAILED, Meaning::Failure, failed),
            ResultSpec::new(ERROR, Meaning::Failure, error),
        ];
        // The flow's own come first and in their order, which `diff` compares.
        let own = written.matching(STATUSES).chain(written.matching(CONDITIONS));
        for name in own.map(|(name, _)| name).chain([OK, FAILED, ERROR]) {
            if class.find_result(name).is_none() {
                let other = ResultSpec::new(name.to_owned(), Meaning::Neutral, "");
                let known = fixed.iter().find(|result| result.name == name);
                class = class.result(known.cloned().unwrap_or(other));
            }
        }
        class.results.iter_mut().for_each(|own| own.given_if = conditions_of(&own.name, written));
        let request = REQUEST.templates(written);
        let asked = request.iter().filter(|(name, _)| !REQUEST.is_incidental(name));
        let question = Box::new(Source::made_from(asked.map(|&(_, text)| text)));
        let [url, body] =
            [REQUEST.url, REQUEST.content].map(|name| written.get(name).unwrap_or_default());
        class = class
            .sends(request.into_iter().map(|(name, _)| name))
            .calls(change::of_call(
                written.get(REQUEST.method).unwrap_or("GET"),
                url,
                body,
                written.matching(REQUEST.parameters).chain(written.matching(REQUEST.headers)),
            ))
            .tests(written.matching(CONDITIONS).map(|(name, _)| CONDITIONS.replace('*', name)));
        class.deciders = question.ingredients();
        for (family, scope) in FAMILIES {
            for (name, place) in written.matching(family) {
                let (resource, part) = (change::resource(url), copy::part(place));
                let answer = Source::Answer { question: question.clone(), resource, part };
                class = class.writes(VariableWrite::new(scope, name, answer, ""));
            }
        }
        let status = "The response's status, or nothing.";
        class.writes(VariableWrite::new(Scope::Notes, STATUS_NOTE, Source::Fixed, status))
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        REQUEST.check(properties, report);
        let statuses = properties.matching(STATUSES).map(|(_, own)| Statuses::parse(own).err());
        let faults = statuses.chain([Copies::parse(properties).err()]);
        faults.flatten().for_each(|found| report.push(found));
        for (_, property) in properties.matching(CONDITIONS) {
            if let Some(condition) = property.template() {
                check_condition(condition, property.located().span(), report);
            }
        }
    }

    fn lints(&self) -> Vec<&'static Lint> {
        LINTS.to_vec()
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let mut call = Call {
            request: REQUEST.build(setup)?,
            statuses: Vec::new(),
            copies: Copies::parse(properties)?,
            conditions: Vec::new(),
        };
        for (result, property) in properties.matching(STATUSES) {
            call.statuses.push((result.to_owned(), Statuses::parse(property)?));
        }
        if call.statuses.iter().all(|(result, _)| result != OK) {
            call.statuses.push((OK.to_owned(), (200..=299).into()));
        }
        for (result, property) in properties.matching(CONDITIONS) {
            call.conditions.push((result.to_owned(), properties.template(property.name())?));
        }
        Ok(Box::new(call))
    }
}

fn properties(written: &Written<'_>) -> Vec<PropertySpec> {
    let (spec, hidden) = (PropertySpec::new, Kind::Payload);
    let methods = Kind::Choice(&["GET", "POST", "PUT", "PATCH", "DELETE"]);
    let [(session, _), (notes, _)] = FAMILIES;
    let source = "What the variable is copied from: a JSON pointer, `header:NAME` or `body`. \
                  With `?` after it, it may be missing.";
    let mut properties = vec![
        spec(REQUEST.url, REQUEST.url_kind(written), "The service's URL.").required(),
        spec(REQUEST.method, methods, "The request's method.").default("GET"),
        spec(REQUEST.headers, hidden, "A header of the request."),
        spec(REQUEST.parameters, hidden, "A parameter: in the query, or in the form of a POST."),
        spec(REQUEST.content, hidden, "The body of a POST, PUT or PATCH, in place of parameters."),
        spec(REQUEST.content_type, Kind::Text, "The media type of `body`, by default JSON."),
        spec(REQUEST.charset, Kind::Text, "The character set of body and parameters.")
            .default("UTF-8"),
        spec(STATUSES, Kind::Text, "The statuses that give the result `*`. Of `ok`: 200-299."),
        spec(session, Kind::Text, source),
        spec(notes, Kind::Text, "The same, for this request alone."),
        spec(CONDITIONS, Kind::Template, "When a success gives the result `*`."),
    ];
    properties.extend(HttpClient::properties());
    properties
}

struct Call {
    request: RequestTemplate,
    /// In the order of trying, as are the conditions.
    statuses: Vec<(String, Statuses)>,
    copies: Copies,
    conditions: Vec<(String, Template)>,
}

#[async_trait]
impl State for Call {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let exchange = self.request.send(context).await?;
        // No value of an earlier call may pass for one of this.
        context.note(STATUS_NOTE, "");
        for variable in self.copies.variables() {
            context.assign(variable, None)?;
        }
        let response = match exchange {
            Ok(response) => response,
            Err(why) => return Ok(give_up(context, why)),
        };
        let status = response.status();
        context.note(STATUS_NOTE, status.as_str());
        match self.statuses.iter().find(|(_, statuses)| statuses.contains(status)) {
            Some((result, _)) if result == OK => {}
            Some((result, _)) => return Ok(Outcome::result(result.clone())),
            None => {
                let (state, status) = (context.state_name(), status.as_u16());
                tracing::warn!(state, status, "a service did not answer with success");
                return Ok(Outcome::result(FAILED));
            }
        }
        let values = match self.copies.read(&response) {
            Ok(values) => values,
            Err(why) => return Ok(give_up(context, why)),
        };
        for (variable, value) in self.copies.variables().zip(values) {
            context.assign(variable, value.map(Text::substituted))?;
        }
        for (result, condition) in &self.conditions {
            if context.holds(condition)? {
                return Ok(Outcome::result(result.clone()));
            }
        }
        let needs_condition = self.conditions.iter().any(|(result, _)| result == OK);
        Ok(Outcome::result(if needs_condition { FAILED } else { OK }))
    }
}

/// What the conditions come to when a result is given, if nothing else can give it.
fn conditions_of(result: &str, written: &Written<'_>) -> Vec<(Template, bool)> {
    let has_status = result != OK && written.matching(STATUSES).any(|(name, _)| name == result);
    if has_status || [FAILED, ERROR].contains(&result) {
        return Vec::new();
    }
    let mut tried = Vec::new();
    for (name, text) in written.matching(CONDITIONS) {
        tried.extend(Template::parse(text).ok().map(|condition| (condition, name == result)));
        if name == result {
            break;
        }
    }
    tried
}

fn give_up(context: &Context<'_>, why: impl std::fmt::Display) -> Outcome {
    tracing::error!(state = context.state_name(), "a call to a service failed: {why}");
    Outcome::result(ERROR)
}

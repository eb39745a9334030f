//! `respond`: an HTTP response written in the flow.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Kind, Properties, Property, PropertySpec, Setup, Written,
};
use authgraph_engine::expr::{Encoding, Template};
use authgraph_engine::run::{Answer, Context, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Report};
use http::StatusCode;
use http::header::{HeaderName, HeaderValue};

use super::headers;

const HEADERS: &str = "header.*";

pub(super) struct Respond;

impl Class for Respond {
    fn describe(&self, _: &Written<'_>) -> Description {
        Description::new(
            "respond",
            Interaction::Silent,
            "Sends a status, headers and a body of your own. Its Response still decides whether \
             the flow waits, logs in or fails.",
        )
        .nevis_name("ch.nevis.esauth.auth.states.directResponse.DirectResponseState")
        .may_respond()
        .properties([
            PropertySpec::new("content", Kind::Template, "The body, or `file://PATH` of it.")
                .names_template(),
            PropertySpec::new(
                "contentType",
                Kind::Text,
                "The body's media type, which decides how substituted values are encoded.",
            ),
            PropertySpec::new(
                "statusCode",
                Kind::Number { min: 200, max: 599 },
                "The HTTP status.",
            )
            .default("200"),
            PropertySpec::new(HEADERS, Kind::Template, "The header `*`."),
        ])
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        let headers =
            properties.matching(HEADERS).map(|(name, header)| header_name(name, header).err());
        headers
            .chain([content_type(properties).err()])
            .flatten()
            .for_each(|error| report.push(error));
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        let properties = setup.properties();
        let content = match properties.get("content") {
            Some(content) if content.text().trim().starts_with("file://") => {
                setup.read_template(content)?
            }
            Some(_) => properties.template("content")?,
            None => Template::literal(""),
        };
        let mut headers = Vec::new();
        for (name, header) in properties.matching(HEADERS) {
            headers.push((header_name(name, header)?, properties.template(header.name())?));
        }
        let status = properties.require("statusCode")?;
        Ok(Box::new(Responder {
            status: status.text().trim().parse().map_err(|error| status.invalid(error))?,
            headers,
            body: content_type(properties)?.map(|media_type| (media_type, content)),
        }))
    }
}

fn header_name(name: &str, property: &Property) -> Result<HeaderName, Diagnostic> {
    headers::name(name).map_err(|why| property.invalid(why))
}

fn content_type(properties: &Properties) -> Result<Option<HeaderValue>, Diagnostic> {
    if properties.get("content").is_none() && properties.get("contentType").is_none() {
        return Ok(None);
    }
    let property = properties.require("contentType")?;
    property.text().trim().parse().map(Some).map_err(|error| property.invalid(error))
}

struct Responder {
    status: StatusCode,
    headers: Vec<(HeaderName, Template)>,
    body: Option<(HeaderValue, Template)>,
}

impl Responder {
    fn answer(&self, context: &Context<'_>) -> Result<Outcome, Fault> {
        let mut answer = Answer::new(self.status);
        if let Some((media_type, content)) = &self.body {
            let encoding = Encoding::for_media_type(media_type.to_str().unwrap_or_default());
            answer = answer.body(media_type.clone(), context.render(content)?.encode(encoding));
        }
        for (name, value) in &self.headers {
            answer.headers.append(name, headers::value(context, name, &context.render(value)?)?);
        }
        Ok(Outcome::respond().with_answer(answer))
    }
}

#[async_trait]
impl State for Responder {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.answer(context)
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.answer(context)
    }
}

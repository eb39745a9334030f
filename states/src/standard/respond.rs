//! `respond`: an HTTP response written in the flow.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Interaction, Kind, Properties, Property, PropertySpec, Setup, Written,
};
use authgraph_engine::expr::{Encoding, Template};
use authgraph_engine::run::{Answer, Context, Destination, Fault, Outcome, State};
use authgraph_engine::source::{Diagnostic, Report};
use http::StatusCode;
use http::header::{self, HeaderName, HeaderValue};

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
    let name: HeaderName = name.parse().map_err(|error| property.invalid(error))?;
    if [header::CONTENT_LENGTH, header::TRANSFER_ENCODING, header::CONNECTION].contains(&name) {
        return Err(property.invalid("the server sets this header"));
    }
    Ok(name)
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
            let value = context.render(value)?;
            let value = match *name {
                header::LOCATION => match Destination::of(&value) {
                    Destination::Fixed(url) => url,
                    // Only the address that the server has checked may choose the origin.
                    Destination::Chosen(url) if Some(url.as_str()) == context.return_to() => url,
                    Destination::Chosen(_) => {
                        return Err(Fault::internal("a variable chose the origin of `Location`"));
                    }
                },
                header::SET_COOKIE | header::REFRESH => value.encode(Encoding::Url),
                _ => value.encode(Encoding::Header),
            };
            answer.headers.append(name, HeaderValue::try_from(value).map_err(Fault::internal)?);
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

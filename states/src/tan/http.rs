//! The channel `http`: one request to a gateway's web interface.

use std::sync::Arc;

use async_trait::async_trait;
use authgraph_engine::class::{Kind, Properties, Property, PropertySpec, Setup, Written};
use authgraph_engine::expr::Pattern;
use authgraph_engine::run::Context;
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::http_client::{FORM, HttpClient, RequestNames, RequestTemplate, Statuses};
use http::{Method, Response};

use super::RECIPIENT_NOTE;
use super::check::MESSAGE_WITHOUT_RECIPIENT;
use super::description::Addressing;
use super::{Channel, Delivery, Gateway, Message, SendError};

const REQUEST: RequestNames = RequestNames {
    url: "httpUrl",
    method: "httpMethod",
    headers: "httpHeader.*",
    parameters: "httpParam.*",
    content: "httpContent",
    content_type: "httpContentType",
    charset: "httpContentCharset",
    usual_type: FORM,
};
const SUCCESS_STATUS: &str = "httpSuccessStatus";
const SUCCESS_BODY: &str = "httpSuccessBody";

pub(super) struct Http;

impl Channel for Http {
    fn name(&self) -> &'static str {
        "http"
    }

    fn properties(&self, written: &Written<'_>) -> Vec<PropertySpec> {
        let spec = PropertySpec::new;
        let hidden = Kind::Payload;
        let RequestNames {
            url, method, headers, parameters, content, content_type, charset, ..
        } = REQUEST;
        let mut properties = vec![
            spec(
                url,
                REQUEST.url_kind(written),
                "The gateway's URL, which the channel `http` needs.",
            ),
            spec(method, Kind::Choice(&["GET", "POST"]), "The request's method.").default("POST"),
            spec(headers, hidden, "A header of the request."),
            spec(parameters, hidden, "A parameter: in the query of a GET, or the form of a POST."),
            spec(content, hidden, "The body of a POST, in place of parameters."),
            spec(content_type, Kind::Text, "The body's media type, by default a form."),
            spec(charset, Kind::Text, "The character set of body and parameters.").default("UTF-8"),
            spec(
                SUCCESS_STATUS,
                Kind::Text,
                "The statuses of success: 200-299, for a GET 200-399.",
            ),
            spec(SUCCESS_BODY, Kind::Pattern, "What the response's body must hold for a success."),
        ];
        properties.extend(HttpClient::properties());
        properties
    }

    /// Only the gateway knows which part of a request names the destination.
    fn steered_by(&self, written: &Written<'_>) -> Vec<String> {
        let names = REQUEST.templates(written).into_iter().map(|(name, _)| name);
        names.filter(|name| !REQUEST.is_incidental(name)).collect()
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        REQUEST.check(properties, report);
        let faults = [properties.require(REQUEST.url).err(), statuses(properties).err()];
        faults.into_iter().flatten().for_each(|found| report.push(found));
        let single =
            [REQUEST.url, REQUEST.content].into_iter().filter_map(|name| properties.get(name));
        let families = [REQUEST.headers, REQUEST.parameters]
            .into_iter()
            .flat_map(|family| properties.matching(family));
        let request = single.chain(families.map(|(_, property)| property));
        if let Some(url) = properties.get(REQUEST.url)
            && Addressing::of(request.map(Property::text)) == Addressing::NotAtAll
        {
            let found = MESSAGE_WITHOUT_RECIPIENT
                .at(url.name_span(), "this request does not say who gets the code");
            report.push(found.help(format!("put `${{notes:{RECIPIENT_NOTE}}}` in it")));
        }
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn Gateway>, Diagnostic> {
        let properties = setup.properties();
        Ok(Box::new(HttpGateway {
            request: REQUEST.build(setup)?,
            statuses: statuses(properties)?,
            success_body: properties.get(SUCCESS_BODY).and_then(Property::pattern).cloned(),
        }))
    }
}

struct HttpGateway {
    request: RequestTemplate,
    statuses: Statuses,
    success_body: Option<Pattern>,
}

#[async_trait]
impl Gateway for HttpGateway {
    /// The templates read the message from the notes.
    async fn send(&self, _: &Message, context: &Context<'_>) -> Result<(), SendError> {
        self.judge(&self.request.send(context).await??)
    }

    fn detach(
        self: Arc<Self>,
        _: &Message,
        context: &Context<'_>,
    ) -> Result<Option<Delivery>, SendError> {
        let request = self.request.render(context)??;
        Ok(Some(Box::pin(async move { self.judge(&self.request.exchange(request).await?) })))
    }
}

impl HttpGateway {
    /// The body is never logged, since gateways echo the message.
    fn judge(&self, response: &Response<Vec<u8>>) -> Result<(), SendError> {
        if !self.statuses.contains(response.status()) {
            let why = format!("the gateway answered with status {}", response.status().as_u16());
            return Err(SendError::undelivered(why));
        }
        let Some(pattern) = &self.success_body else { return Ok(()) };
        match pattern.is_found_in(&String::from_utf8_lossy(response.body())) {
            Ok(true) => Ok(()),
            Ok(false) => {
                Err(SendError::undelivered("the response does not match `httpSuccessBody`"))
            }
            Err(error) => Err(SendError::undelivered(error)),
        }
    }
}

fn statuses(properties: &Properties) -> Result<Statuses, Diagnostic> {
    let usual = if REQUEST.method(properties) == Method::GET { 200..=399 } else { 200..=299 };
    properties.get(SUCCESS_STATUS).map_or(Ok(usual.into()), Statuses::parse)
}

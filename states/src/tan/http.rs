//! The channel `http`: one request to a gateway's web interface.

use std::ops::RangeInclusive;

use async_trait::async_trait;
use authgraph_engine::class::{
    Kind, Properties, Property, PropertySpec, SecretSource, Setup, Written,
};
use authgraph_engine::expr::{Pattern, Template};
use authgraph_engine::run::{Context, Fault};
use authgraph_engine::source::{Diagnostic, Report, lints};
use http::{HeaderMap, HeaderName, HeaderValue, Method, Response, header};
use url::Url;

use super::issuer::one_line;
use super::{Channel, Gateway, Message, SendError};
use crate::http_client::{ContentType, FORM, HttpClient, UrlTemplate};

const URL: &str = "httpUrl";
const METHOD: &str = "httpMethod";
const HEADERS: &str = "httpHeader.*";
const PARAMETERS: &str = "httpParam.*";
const CONTENT: &str = "httpContent";
const CONTENT_TYPE: &str = "httpContentType";
const CHARSET: &str = "httpContentCharset";
const SUCCESS_STATUS: &str = "httpSuccessStatus";
const SUCCESS_BODY: &str = "httpSuccessBody";

pub(super) struct Http;

impl Channel for Http {
    fn name(&self) -> &'static str {
        "http"
    }

    fn properties(&self, written: &Written<'_>) -> Vec<PropertySpec> {
        let spec = PropertySpec::new;
        let hidden = Kind::SecretOrTemplate;
        // Reviewers should see which gateway is called, but not a key in its query.
        let is_public =
            |url: &str| !url.contains(['?', '@']) && !SecretSource::parse(url).is_reference();
        let url = if written.get(URL).is_some_and(is_public) { Kind::Template } else { hidden };
        let mut properties = vec![
            spec(URL, url, "The gateway's URL, which the channel `http` needs."),
            spec(METHOD, Kind::Choice(&["GET", "POST"]), "The request's method.").default("POST"),
            spec(HEADERS, hidden, "A header of the request."),
            spec(PARAMETERS, hidden, "A parameter: in the query of a GET, or the form of a POST."),
            spec(CONTENT, hidden, "The body of a POST, in place of parameters."),
            spec(CONTENT_TYPE, Kind::Text, "The body's media type, by default a form."),
            spec(CHARSET, Kind::Text, "The character set of body and parameters.").default("UTF-8"),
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
        let single = [URL, CONTENT].into_iter().filter(|name| written.get(name).is_some());
        let families = [HEADERS, PARAMETERS].into_iter().flat_map(|family| {
            written.matching(family).map(move |(name, _)| family.replace('*', name))
        });
        single.map(str::to_owned).chain(families).collect()
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        HttpClient::check(properties, report);
        match properties.require(URL) {
            Ok(url) => UrlTemplate::check(url, report),
            Err(missing) => report.push(missing),
        }
        let headers =
            properties.matching(HEADERS).map(|(name, value)| header_name(name, value).err());
        let others =
            [content_type(properties).err(), statuses(properties).err(), misfit(properties)];
        headers.chain(others).flatten().for_each(|found| report.push(found));
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn Gateway>, Diagnostic> {
        let properties = setup.properties();
        let mut gateway = HttpGateway {
            client: HttpClient::build(setup)?,
            url: UrlTemplate::build(setup, properties.require(URL)?)?,
            method: method(properties),
            headers: Vec::new(),
            parameters: Vec::new(),
            content: properties
                .get(CONTENT)
                .map(|body| setup.secret_or_template(body))
                .transpose()?,
            content_type: content_type(properties)?,
            statuses: statuses(properties)?,
            success_body: properties.get(SUCCESS_BODY).and_then(Property::pattern).cloned(),
        };
        for (name, value) in properties.matching(HEADERS) {
            gateway.headers.push((header_name(name, value)?, setup.secret_or_template(value)?));
        }
        for (name, value) in properties.matching(PARAMETERS) {
            gateway.parameters.push((name.to_owned(), setup.secret_or_template(value)?));
        }
        Ok(Box::new(gateway))
    }
}

struct HttpGateway {
    client: HttpClient,
    url: UrlTemplate,
    method: Method,
    headers: Vec<(HeaderName, Template)>,
    parameters: Vec<(String, Template)>,
    content: Option<Template>,
    content_type: ContentType,
    statuses: Vec<RangeInclusive<u16>>,
    success_body: Option<Pattern>,
}

#[async_trait]
impl Gateway for HttpGateway {
    /// The templates read the message from the notes.
    async fn send(&self, _: &Message, context: &Context<'_>) -> Result<(), SendError> {
        let mut url = self.url.complete(&context.render(self.url.template())?)?;
        let body = match &self.content {
            Some(content) => self.content_type.body(&context.render(content)?),
            None if self.method == Method::POST => self.parameters(context)?.into_bytes(),
            None => {
                extend_query(&mut url, &self.parameters(context)?);
                Vec::new()
            }
        };
        let headers = self.headers(context)?;
        self.judge(&self.client.send(self.method.clone(), url, headers, body).await?)
    }
}

impl HttpGateway {
    fn parameters(&self, context: &Context<'_>) -> Result<String, Fault> {
        let mut rendered = Vec::new();
        for (name, value) in &self.parameters {
            rendered.push((name.as_str(), context.render(value)?));
        }
        Ok(self.content_type.pairs(rendered.iter().map(|(name, value)| (*name, value.as_str()))))
    }

    fn headers(&self, context: &Context<'_>) -> Result<HeaderMap, SendError> {
        let value =
            |text: &str| HeaderValue::from_bytes(text.as_bytes()).map_err(SendError::undelivered);
        let mut headers = HeaderMap::new();
        for (name, template) in &self.headers {
            headers.insert(name, value(&one_line(context.render(template)?))?);
        }
        if self.method == Method::POST {
            headers.insert(header::CONTENT_TYPE, value(self.content_type.header())?);
        }
        Ok(headers)
    }

    /// The body is never logged, since gateways echo the message.
    fn judge(&self, response: &Response<Vec<u8>>) -> Result<(), SendError> {
        let status = response.status().as_u16();
        if !self.statuses.iter().any(|range| range.contains(&status)) {
            return Err(SendError::undelivered(format!(
                "the gateway answered with status {status}"
            )));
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

fn extend_query(url: &mut Url, pairs: &str) {
    let parts =
        [url.query().unwrap_or_default(), pairs].into_iter().filter(|part| !part.is_empty());
    let query = parts.collect::<Vec<_>>().join("&");
    url.set_query(Some(query.as_str()).filter(|query| !query.is_empty()));
}

fn method(properties: &Properties) -> Method {
    match properties.get(METHOD).map(Property::text) {
        Some("GET") => Method::GET,
        _ => Method::POST,
    }
}

fn header_name(name: &str, property: &Property) -> Result<HeaderName, Diagnostic> {
    let invalid = |why| lints::INVALID_VALUE.at(property.name_span(), format!("`{name}` {why}"));
    match HeaderName::try_from(name) {
        Ok(header::CONTENT_LENGTH | header::TRANSFER_ENCODING) => {
            Err(invalid("is set by the client"))
        }
        parsed => parsed.map_err(|_| invalid("is not a header's name")),
    }
}

/// The type decides how values are encoded, also where a flow gives it as a header.
fn content_type(properties: &Properties) -> Result<ContentType, Diagnostic> {
    let charset = properties.require(CHARSET)?;
    let form =
        ContentType::parse(FORM, Some(charset.text())).map_err(|why| charset.invalid(why))?;
    let as_header = properties.matching(HEADERS).find(|(name, _)| header::CONTENT_TYPE == *name);
    let Some(property) = properties.get(CONTENT_TYPE).or(as_header.map(|(_, value)| value)) else {
        return Ok(form);
    };
    let own = ContentType::parse(property.text(), Some(charset.text()))
        .map_err(|why| property.invalid(why))?;
    let posts_parameters =
        method(properties) == Method::POST && properties.matching(PARAMETERS).next().is_some();
    if posts_parameters && !own.is_form() {
        return Err(property
            .invalid("parameters are sent as a form")
            .help("write the body in `httpContent`"));
    }
    Ok(own)
}

fn statuses(properties: &Properties) -> Result<Vec<RangeInclusive<u16>>, Diagnostic> {
    let Some(property) = properties.get(SUCCESS_STATUS) else {
        return Ok(vec![if method(properties) == Method::GET { 200..=399 } else { 200..=299 }]);
    };
    let status = |text: &str| text.trim().parse().ok().filter(|status| (100..600).contains(status));
    let range = |text: &str| {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        Some(status(first)?..=status(last)?).filter(|range| !range.is_empty())
    };
    let ranges = property.text().split(',').map(range).collect::<Option<_>>();
    ranges
        .ok_or_else(|| property.invalid("it must list statuses or ranges, such as `200-204, 302`"))
}

fn misfit(properties: &Properties) -> Option<Diagnostic> {
    let content = properties.get(CONTENT)?;
    let why = if method(properties) == Method::GET {
        "`httpContent` needs the method POST"
    } else if properties.matching(PARAMETERS).next().is_some() {
        "`httpContent` and `httpParam.*` exclude each other"
    } else {
        return None;
    };
    Some(lints::INVALID_VALUE.at(content.name_span(), why))
}

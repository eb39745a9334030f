//! A request that a flow writes as properties, for the classes that let it write all of one.

use std::ops::RangeInclusive;

use authgraph_engine::class::{Kind, Properties, Property, SecretSource, Setup, Written};
use authgraph_engine::expr::{Encoding, Template, Text};
use authgraph_engine::run::{Context, Fault};
use authgraph_engine::source::{Diagnostic, Report, lints};
use http::{HeaderMap, HeaderName, HeaderValue, Method, Response, StatusCode, header};
use url::Url;

use super::client::HttpClient;
use super::content::has_body;
use super::{ContentType, FORM, HttpError, UrlTemplate};

/// What a class calls the properties of its request.
pub struct RequestNames {
    /// The URL.
    pub url: &'static str,
    /// The method.
    pub method: &'static str,
    /// The family of headers.
    pub headers: &'static str,
    /// The family of parameters.
    pub parameters: &'static str,
    /// The body.
    pub content: &'static str,
    /// The body's media type.
    pub content_type: &'static str,
    /// The character set of body and parameters.
    pub charset: &'static str,
    /// The media type of a content whose type is not written.
    pub usual_type: &'static str,
}

/// A request with expressions in it, and the client that sends it.
pub struct RequestTemplate {
    client: HttpClient,
    url: UrlTemplate,
    method: Method,
    headers: Vec<(HeaderName, Template)>,
    parameters: Vec<(String, Template)>,
    content: Option<Template>,
    content_type: ContentType,
}

/// A [`RequestTemplate`] with its expressions filled in.
pub struct RenderedRequest {
    url: Url,
    headers: HeaderMap,
    body: Vec<u8>,
}

impl RequestNames {
    /// Reviewers should see which service is called, but not a key in its query.
    pub fn url_kind(&self, written: &Written<'_>) -> Kind {
        let is_public =
            |url: &str| !url.contains(['?', '@']) && !SecretSource::parse(url).is_reference();
        match written.get(self.url).is_some_and(is_public) {
            true => Kind::Template,
            false => Kind::SecretOrTemplate,
        }
    }

    /// The names and values of the properties that may hold expressions.
    pub fn templates<'a>(&self, written: &Written<'a>) -> Vec<(String, &'a str)> {
        let single = [self.url, self.content].into_iter();
        let single = single.filter_map(|name| Some((name.to_owned(), written.get(name)?)));
        let families = [self.headers, self.parameters].into_iter().flat_map(|family| {
            written.matching(family).map(move |(name, value)| (family.replace('*', name), value))
        });
        single.chain(families).collect()
    }

    /// Whether a property is a header that only says where a request comes from, so that no
    /// answer depends on it.
    pub fn is_incidental(&self, property: &str) -> bool {
        const PARTS: [&str; 7] = [
            "audit",
            "correlation",
            "forwarded-for",
            "real-ip",
            "request-id",
            "trace",
            "user-agent",
        ];
        property.strip_prefix(self.headers.trim_end_matches('*')).is_some_and(|header| {
            let header = format!("-{}", header.to_ascii_lowercase());
            header.starts_with("-accept")
                || PARTS.iter().any(|part| header.contains(&format!("-{part}")))
        })
    }

    /// Reports what is wrong with these properties, with no I/O.
    pub fn check(&self, properties: &Properties, report: &mut Report) {
        HttpClient::check(properties, report);
        if let Some(url) = properties.get(self.url) {
            UrlTemplate::check(url, report);
        }
        let headers = properties.matching(self.headers);
        let headers = headers.map(|(name, value)| header_name(name, value).err());
        let others = [self.content_type(properties).err(), self.misfit(properties)];
        headers.chain(others).flatten().for_each(|found| report.push(found));
    }

    /// The request that these properties describe, with its client.
    pub fn build(&self, setup: &mut Setup<'_>) -> Result<RequestTemplate, Diagnostic> {
        let properties = setup.properties();
        let content = properties.get(self.content);
        let mut request = RequestTemplate {
            client: HttpClient::build(setup)?,
            url: UrlTemplate::build(setup, properties.require(self.url)?)?,
            method: self.method(properties),
            headers: Vec::new(),
            parameters: Vec::new(),
            content: content.map(|body| setup.secret_or_template(body)).transpose()?,
            content_type: self.content_type(properties)?,
        };
        for (name, value) in properties.matching(self.headers) {
            request.headers.push((header_name(name, value)?, setup.secret_or_template(value)?));
        }
        for (name, value) in properties.matching(self.parameters) {
            request.parameters.push((name.to_owned(), setup.secret_or_template(value)?));
        }
        Ok(request)
    }

    /// One that was misspelt has been reported, and is taken to allow everything.
    pub fn method(&self, properties: &Properties) -> Method {
        let written = properties.get(self.method).and_then(|method| method.text().parse().ok());
        written.unwrap_or(Method::POST)
    }

    /// The type decides how values are encoded, also where a flow gives it as a header.
    fn content_type(&self, properties: &Properties) -> Result<ContentType, Diagnostic> {
        let charset = properties.require(self.charset)?;
        let usual = properties.get(self.content).map_or(FORM, |_| self.usual_type);
        let usual =
            ContentType::parse(usual, Some(charset.text())).map_err(|why| charset.invalid(why))?;
        let mut headers = properties.matching(self.headers);
        let as_header = headers.find(|(name, _)| header::CONTENT_TYPE == *name);
        let Some(property) = properties.get(self.content_type).or(as_header.map(|(_, own)| own))
        else {
            return Ok(usual);
        };
        let own = ContentType::parse(property.text(), Some(charset.text()))
            .map_err(|why| property.invalid(why))?;
        let sends_form = has_body(&self.method(properties))
            && properties.matching(self.parameters).next().is_some();
        if sends_form && !own.is_form() {
            let help = format!("write the body in `{}`", self.content);
            return Err(property.invalid("parameters are sent as a form").help(help));
        }
        Ok(own)
    }

    fn misfit(&self, properties: &Properties) -> Option<Diagnostic> {
        let Self { content, parameters, .. } = self;
        let at = properties.get(content)?.name_span();
        let why = if !has_body(&self.method(properties)) {
            format!("`{content}` needs the method POST")
        } else if properties.matching(parameters).next().is_some() {
            format!("`{content}` and `{parameters}` exclude each other")
        } else {
            return None;
        };
        Some(lints::INVALID_VALUE.at(at, why))
    }
}

impl RequestTemplate {
    /// The outer error is an expression's, and the inner one the exchange's.
    pub async fn send(
        &self,
        context: &Context<'_>,
    ) -> Result<Result<Response<Vec<u8>>, HttpError>, Fault> {
        Ok(match self.render(context)? {
            Ok(request) => self.exchange(request).await,
            Err(error) => Err(error),
        })
    }

    /// Sends what [`Self::render`] has made.
    pub async fn exchange(&self, request: RenderedRequest) -> Result<Response<Vec<u8>>, HttpError> {
        let RenderedRequest { url, headers, body } = request;
        self.client.send(self.method.clone(), url, headers, body).await
    }

    /// Fills in the expressions. The inner error is that of an address which is no good.
    pub fn render(
        &self,
        context: &Context<'_>,
    ) -> Result<Result<RenderedRequest, HttpError>, Fault> {
        let mut url = match self.url.complete(&context.render(self.url.template())?) {
            Ok(url) => url,
            Err(error) => return Ok(Err(error)),
        };
        let body = match &self.content {
            Some(content) => self.content_type.body(&context.render(content)?),
            None if has_body(&self.method) => self.parameters(context)?.into_bytes(),
            None => {
                extend_query(&mut url, &self.parameters(context)?);
                Vec::new()
            }
        };
        Ok(Ok(RenderedRequest { url, headers: self.headers(context)?, body }))
    }

    fn parameters(&self, context: &Context<'_>) -> Result<String, Fault> {
        let mut rendered = Vec::new();
        for (name, value) in &self.parameters {
            rendered.push((name.as_str(), context.render(value)?));
        }
        Ok(self.content_type.pairs(rendered.iter().map(|(name, value)| (*name, value.as_str()))))
    }

    fn headers(&self, context: &Context<'_>) -> Result<HeaderMap, Fault> {
        let value = |text: &str| HeaderValue::from_bytes(text.as_bytes()).map_err(Fault::internal);
        let mut headers = HeaderMap::new();
        for (name, template) in &self.headers {
            headers.insert(name, value(&one_line(context.render(template)?))?);
        }
        if has_body(&self.method) {
            headers.insert(header::CONTENT_TYPE, value(self.content_type.header())?);
        }
        Ok(headers)
    }
}

/// Statuses, written as `200-204, 302`.
pub struct Statuses(Vec<RangeInclusive<u16>>);

impl Statuses {
    /// Reads a list of statuses and ranges of them.
    pub fn parse(property: &Property) -> Result<Self, Diagnostic> {
        let status = |text: &str| text.trim().parse().ok().filter(|own| (100..600).contains(own));
        let range = |text: &str| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            Some(status(first)?..=status(last)?).filter(|range| !range.is_empty())
        };
        let ranges = property.text().split(',').map(range).collect::<Option<_>>();
        let why = "it must list statuses or ranges, such as `200-204, 302`";
        ranges.map(Self).ok_or_else(|| property.invalid(why))
    }

    /// Whether a status is one of them.
    pub fn contains(&self, status: StatusCode) -> bool {
        self.0.iter().any(|range| range.contains(&status.as_u16()))
    }
}

impl From<RangeInclusive<u16>> for Statuses {
    fn from(range: RangeInclusive<u16>) -> Self {
        Self(vec![range])
    }
}

/// Even the author's line breaks go, such as the one that ends a YAML block.
pub fn one_line(text: Text) -> String {
    Text::substituted(text.as_str().trim()).encode(Encoding::Header)
}

fn extend_query(url: &mut Url, pairs: &str) {
    let parts =
        [url.query().unwrap_or_default(), pairs].into_iter().filter(|part| !part.is_empty());
    let query = parts.collect::<Vec<_>>().join("&");
    url.set_query(Some(query.as_str()).filter(|query| !query.is_empty()));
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

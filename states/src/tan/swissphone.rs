//! The channel `Swissphone`: a text message through IMASYS, which first names its portals.
//!
//! The URLs hold the password and the code, so they go over TLS only and are never logged.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use authgraph_engine::class::{Kind, Properties, Property, PropertySpec, Setup, Written};
use authgraph_engine::expr::{Template, Text};
use authgraph_engine::run::{Context, later};
use authgraph_engine::source::{Diagnostic, Report, decode};
use authgraph_services::http_client::{ContentType, HttpClient, HttpError, PORT, host};
use http::{HeaderMap, Method, Response, StatusCode};
use jiff::Timestamp;
use quick_xml::events::Event;
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::{Channel, Delivery, Gateway, Message, SendError};

const SERVER: &str = "portalListServerAddress";
const CUSTOMER_FIELD: &str = "customerField";

/// How long a list of portals is used, unless a send fails.
const LIST_LIFE: Duration = Duration::from_secs(3600);

/// Each portal that is down costs the user a connection timeout.
const MAX_PORTALS: usize = 3;

pub(super) struct Swissphone;

impl Channel for Swissphone {
    fn name(&self) -> &'static str {
        "Swissphone"
    }

    fn properties(&self, _: &Written<'_>) -> Vec<PropertySpec> {
        let spec = PropertySpec::new;
        let mut properties = vec![
            spec("username", Kind::Text, "The user name of the Swissphone contract."),
            spec("password", Kind::Secret, "Its password."),
            spec(SERVER, Kind::Text, "The host that lists Swissphone's portals."),
            spec("portalListPort", PORT, "Its port.").default("443"),
            spec(CUSTOMER_FIELD, Kind::Template, "A reference for Swissphone's records."),
        ];
        properties.extend(HttpClient::properties());
        properties
    }

    fn check(&self, properties: &Properties, report: &mut Report) {
        HttpClient::check(properties, report);
        let customer_field = properties.get(CUSTOMER_FIELD).and_then(|field| {
            Some(field.invalid(check_customer_field(field.template()?.as_literal()?).err()?))
        });
        let findings = [
            properties.require("username").err(),
            properties.require("password").err(),
            properties.require(SERVER).and_then(host).err(),
            customer_field,
        ];
        findings.into_iter().flatten().for_each(|found| report.push(found));
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn Gateway>, Diagnostic> {
        let properties = setup.properties();
        let server = properties.require(SERVER)?;
        let address = format!("https://{}:{}", host(server)?, properties.number("portalListPort")?);
        Ok(Box::new(Imasys {
            client: HttpClient::build(setup)?,
            list_server: Url::parse(&address).map_err(|error| server.invalid(error))?,
            user: properties.text("username")?.trim().to_owned(),
            password: setup.secret(properties.require("password")?.located())?,
            customer_field: properties.get(CUSTOMER_FIELD).and_then(Property::template).cloned(),
            portals: Mutex::default(),
        }))
    }
}

struct Imasys {
    client: HttpClient,
    list_server: Url,
    user: String,
    password: SecretString,
    customer_field: Option<Template>,
    /// With the time until which they are used.
    portals: Mutex<Option<(Vec<Url>, Timestamp)>>,
}

#[async_trait]
impl Gateway for Imasys {
    async fn send(&self, message: &Message, context: &Context<'_>) -> Result<(), SendError> {
        self.deliver(message, self.customer_field(context)?).await
    }

    fn detach(
        self: Arc<Self>,
        message: &Message,
        context: &Context<'_>,
    ) -> Result<Option<Delivery>, SendError> {
        let (message, field) = (message.clone(), self.customer_field(context)?);
        Ok(Some(Box::pin(async move { self.deliver(&message, field).await })))
    }
}

impl Imasys {
    fn customer_field(&self, context: &Context<'_>) -> Result<Option<Text>, SendError> {
        Ok(self.customer_field.as_ref().map(|field| context.render(field)).transpose()?)
    }

    async fn deliver(
        &self,
        message: &Message,
        customer_field: Option<Text>,
    ) -> Result<(), SendError> {
        let mut query = vec![
            ("Address", message.recipient.as_str()),
            ("Message", message.text.as_str()),
            ("Originator", message.sender.as_str()),
        ];
        if let Some(field) = &customer_field {
            check_customer_field(field.as_str())
                .map_err(|why| SendError::undelivered(format!("`{CUSTOMER_FIELD}`: {why}")))?;
            query.push(("CustomerField", field.as_str()));
        }
        let sent = self.submit(&self.portals(message.time).await?, &query).await;
        if sent.is_err() {
            *self.known_portals() = None;
        }
        sent
    }

    async fn portals(&self, now: Timestamp) -> Result<Vec<Url>, SendError> {
        if let Some((portals, _)) = self.known_portals().as_ref().filter(|(_, until)| now < *until)
        {
            return Ok(portals.clone());
        }
        let response = self.call(Method::GET, &self.list_server, "GetPortalList.aspx", &[]).await?;
        let portals = read_portals(&text_of(&response)?).filter(|portals| !portals.is_empty());
        let portals =
            portals.ok_or_else(|| SendError::undelivered("Swissphone lists no HTTPS portal"))?;
        *self.known_portals() = Some((portals.clone(), later(now, LIST_LIFE)));
        Ok(portals)
    }

    async fn submit(&self, portals: &[Url], query: &[(&str, &str)]) -> Result<(), SendError> {
        let mut last_error = String::new();
        for portal in portals {
            match self.call(Method::POST, portal, "sendmessage.aspx", query).await {
                // After any other failure the message may be out, and must not go twice.
                Err(HttpError::Connect(cause)) => last_error = cause,
                response => {
                    let accepted = text_of(&response?)?.trim_start().starts_with("OK BatchGuid=");
                    let refused = || SendError::undelivered("Swissphone refused the message");
                    return accepted.then_some(()).ok_or_else(refused);
                }
            }
        }
        Err(HttpError::Connect(last_error).into())
    }

    async fn call(
        &self,
        method: Method,
        server: &Url,
        page: &str,
        query: &[(&str, &str)],
    ) -> Result<Response<Vec<u8>>, HttpError> {
        let login = [("UserID", self.user.as_str()), ("Pwd", self.password.expose_secret())];
        let mut url = server.clone();
        url.set_path(&format!("{}/IZ/{page}", server.path().trim_end_matches('/')));
        url.set_query(Some(&ContentType::default().pairs(login.iter().chain(query).copied())));
        self.client.send(method, url, HeaderMap::new(), Vec::new()).await
    }

    fn known_portals(&self) -> MutexGuard<'_, Option<(Vec<Url>, Timestamp)>> {
        self.portals.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn text_of(response: &Response<Vec<u8>>) -> Result<String, SendError> {
    if response.status() != StatusCode::OK {
        let status = response.status().as_u16();
        return Err(SendError::undelivered(format!("Swissphone answered with status {status}")));
    }
    Ok(decode(response.body()).map_err(SendError::undelivered)?.text)
}

/// The `Url` of each child of `ISPortals`. The other elements' names are not published.
fn read_portals(xml: &str) -> Option<Vec<Url>> {
    let mut reader = quick_xml::Reader::from_str(xml);
    let mut in_list = false;
    let mut portals = Vec::new();
    while portals.len() < MAX_PORTALS {
        match reader.read_event().ok()? {
            Event::Start(tag) if tag.local_name().as_ref() == "ISPortals" => in_list = true,
            Event::End(tag) if tag.local_name().as_ref() == "ISPortals" => in_list = false,
            Event::Start(tag) if in_list && tag.local_name().as_ref() == "Url" => {
                let text = reader.read_text(tag.name()).ok()?.into_inner();
                let scheme = if text.contains("://") { "" } else { "https://" };
                let url = Url::parse(&format!("{scheme}{}", text.trim())).ok();
                portals.extend(url.filter(|url| url.scheme() == "https"));
            }
            Event::Eof => break,
            _ => {}
        }
    }
    Some(portals)
}

fn check_customer_field(text: &str) -> Result<(), &'static str> {
    let fits = text.chars().count() <= 254 && text.chars().all(|c| u8::try_from(c).is_ok());
    fits.then_some(()).ok_or("it takes at most 254 characters of ISO 8859-1")
}

//! The client itself: its properties, and one exchange.

use std::sync::Arc;
use std::time::Duration;

use authgraph_engine::class::{Kind, Looser, Properties, Property, PropertySpec, Setup};
use authgraph_engine::source::{Diagnostic, Report, lints};
use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, Request, Response, header};
use secrecy::ExposeSecret;
use url::Url;

use super::address::host;
use super::content::has_body;
use super::tls::{OnDemand, Tls, Verification};
use super::{HttpError, classify, root_cause};

/// The kind of a property that holds a port.
pub const PORT: Kind = Kind::Number { min: 1, max: 65_535 };
/// The kind of a property that holds a timeout.
pub const MILLISECONDS: Kind = Kind::Number { min: 1, max: 300_000 };

const CHECK_HOST: &str = "httpclient.tls.hostnameVerification";
const TRUST_ALL: &str = "httpclient.tls.trustAll";
const PROXY_HOST: &str = "httpclient.proxy.host";
const PROXY_PORT: &str = "httpclient.proxy.port";
const PROXY_USER: &str = "httpclient.proxy.username";
const PROXY_PASSWORD: &str = "httpclient.proxy.password";
const USER: &str = "httpclient.auth.basic.username";
const PASSWORD: &str = "httpclient.auth.basic.password";
const CONNECT_TIMEOUT: &str = "httpclient.connection.timeout";
const TIMEOUT: &str = "httpclient.request.timeout";
const MAX_BYTES: &str = "httpclient.response.maxBytes";

/// The client of one state. It keeps connections open between requests.
pub struct HttpClient {
    transport: Transport,
    max_bytes: u64,
}

enum Transport {
    Network(OnDemand<reqwest::Client>),
    /// With the `Authorization` header of every request.
    StandIn(StandIn, Option<HeaderValue>),
}

impl HttpClient {
    /// The `httpclient.*` properties, for a class's description.
    pub fn properties() -> Vec<PropertySpec> {
        let spec = PropertySpec::new;
        let size = Kind::Number { min: 1, max: 64 << 20 };
        vec![
            spec(
                "httpclient.tls.trustStoreRef",
                Kind::KeyStore,
                "The certificates to trust, in place of the system's.",
            )
            .looser(Looser::Off),
            spec(
                "httpclient.tls.keyObjectRef",
                Kind::KeyStore,
                "The client certificate and its key.",
            ),
            spec(CHECK_HOST, Kind::Flag, "Whether the server's certificate must name its host.")
                .default("true")
                .looser(Looser::Off),
            spec(TRUST_ALL, Kind::Flag, "Whether any certificate is accepted.")
                .default("false")
                .looser(Looser::On),
            spec(PROXY_HOST, Kind::Text, "The HTTP proxy to go through."),
            spec(PROXY_PORT, PORT, "The proxy's port.").default("80"),
            spec(PROXY_USER, Kind::Text, "The user name for the proxy."),
            spec(PROXY_PASSWORD, Kind::Secret, "The password for the proxy."),
            spec(USER, Kind::Text, "The user name for basic authentication."),
            spec(PASSWORD, Kind::Secret, "The password for basic authentication."),
            spec(CONNECT_TIMEOUT, MILLISECONDS, "Milliseconds to connect.").default("10000"),
            spec(TIMEOUT, MILLISECONDS, "Milliseconds for a whole exchange.").default("30000"),
            spec(MAX_BYTES, size, "The largest body that a response may have.").default("1048576"),
        ]
    }

    /// Reports checks that are off and settings that do not fit together, for a class's `check`.
    pub fn check(properties: &Properties, report: &mut Report) {
        let weakened = match verification(properties) {
            Verification::Full => None,
            Verification::AnyHost => Some((CHECK_HOST, "a certificate for any host is accepted")),
            Verification::Off => Some((TRUST_ALL, "any certificate is accepted")),
        };
        if let Some((name, message)) = weakened
            && let Some(property) = properties.get(name)
        {
            let found = lints::TLS_CHECK_OFF.at(property.located().span(), message);
            report
                .push(found.help("trust the server's issuer with `httpclient.tls.trustStoreRef`"));
        }
        if let Some(Err(error)) = properties.get(PROXY_HOST).map(host) {
            report.push(error);
        }
        let needs = [
            (USER, PASSWORD),
            (PASSWORD, USER),
            (PROXY_USER, PROXY_PASSWORD),
            (PROXY_PASSWORD, PROXY_USER),
            (PROXY_USER, PROXY_HOST),
        ];
        check_needs(properties, &needs, report);
    }

    /// Makes the client, for a class's `build`. If the host has a [`StandIn`], that gets every
    /// request, and no key store is read.
    pub fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let transport = match setup.stand_in::<StandIn>() {
            Some(stand_in) => {
                Transport::StandIn(stand_in.clone(), basic_credentials(setup, USER, PASSWORD)?)
            }
            None => Transport::Network(Self::network(setup)?),
        };
        Ok(Self { transport, max_bytes: setup.properties().number(MAX_BYTES)? })
    }

    fn network(setup: &Setup<'_>) -> Result<OnDemand<reqwest::Client>, Diagnostic> {
        let properties = setup.properties();
        let tls = Tls::load(setup, "httpclient", verification(properties))?;
        let connect_timeout = Duration::from_millis(properties.number(CONNECT_TIMEOUT)?);
        let timeout = Duration::from_millis(properties.number(TIMEOUT)?);
        let (proxy, credentials) = (proxy(setup)?, basic_credentials(setup, USER, PASSWORD)?);
        let headers = HeaderMap::from_iter(credentials.map(|own| (header::AUTHORIZATION, own)));
        tls.prepare(setup, move |tls| {
            let builder = reqwest::Client::builder()
                .tls_backend_preconfigured(tls.connector().map_err(|error| error.to_string())?)
                .user_agent("authgraph")
                .redirect(reqwest::redirect::Policy::none())
                .retry(reqwest::retry::never())
                .no_proxy()
                .connect_timeout(connect_timeout)
                .timeout(timeout)
                .default_headers(headers.clone());
            proxy
                .iter()
                .cloned()
                .fold(builder, reqwest::ClientBuilder::proxy)
                .build()
                .map_err(root_cause)
        })
    }

    /// Sends a request and reads the whole response, whatever its status.
    pub async fn send(
        &self,
        method: Method,
        url: Url,
        mut headers: HeaderMap,
        body: impl Into<Bytes>,
    ) -> Result<Response<Vec<u8>>, HttpError> {
        let body = body.into();
        let client = match &self.transport {
            Transport::Network(client) => {
                client.get().map_err(|why| HttpError::Connect(why.to_string()))?
            }
            Transport::StandIn(stand_in, credentials) => {
                if let Some(credentials) = credentials {
                    headers.entry(header::AUTHORIZATION).or_insert_with(|| credentials.clone());
                }
                let response = stand_in.send(method, &url, headers, body.into())?;
                let fits = response.body().len() as u64 <= self.max_bytes;
                return fits.then_some(response).ok_or(HttpError::TooLarge(self.max_bytes));
            }
        };
        let sends_body = !body.is_empty() || has_body(&method);
        let mut request = client.request(method, url).headers(headers);
        if sends_body {
            // Some servers refuse an empty POST that does not state its length.
            request = request.header(header::CONTENT_LENGTH, body.len()).body(body);
        }
        let mut incoming = request.send().await.map_err(classify)?;
        let mut body = Vec::new();
        while let Some(chunk) = incoming.chunk().await.map_err(classify)? {
            if (body.len() + chunk.len()) as u64 > self.max_bytes {
                return Err(HttpError::TooLarge(self.max_bytes));
            }
            body.extend_from_slice(&chunk);
        }
        let mut response = Response::new(body);
        *response.status_mut() = incoming.status();
        *response.headers_mut() = std::mem::take(incoming.headers_mut());
        Ok(response)
    }
}

/// Reports each property that is written without the one that it needs.
pub fn check_needs(properties: &Properties, needs: &[(&str, &str)], report: &mut Report) {
    for &(name, needed) in needs {
        if let (Some(property), None) = (properties.get(name), properties.get(needed)) {
            let message = format!("`{name}` needs the property `{needed}`");
            report.push(lints::MISSING_PROPERTY.at(property.name_span(), message));
        }
    }
}

/// The value of an `Authorization` header (RFC 7617), if the two properties are written.
pub fn basic_credentials(
    setup: &Setup<'_>,
    user: &str,
    password: &str,
) -> Result<Option<HeaderValue>, Diagnostic> {
    let Some(user) = setup.properties().get(user) else { return Ok(None) };
    let password = setup.secret(setup.properties().require(password)?.located())?;
    let pair = format!("{}:{}", user.text().trim(), password.expose_secret());
    let value = format!("Basic {}", openssl::base64::encode_block(pair.as_bytes()));
    let mut value = HeaderValue::try_from(value).map_err(|error| user.invalid(error))?;
    value.set_sensitive(true);
    Ok(Some(value))
}

fn proxy(setup: &Setup<'_>) -> Result<Option<reqwest::Proxy>, Diagnostic> {
    let properties = setup.properties();
    let Some(property) = properties.get(PROXY_HOST) else { return Ok(None) };
    let address = format!("http://{}:{}", host(property)?, properties.number(PROXY_PORT)?);
    let proxy = reqwest::Proxy::all(address).map_err(|error| property.invalid(error))?;
    Ok(Some(match basic_credentials(setup, PROXY_USER, PROXY_PASSWORD)? {
        Some(credentials) => proxy.custom_http_auth(credentials),
        None => proxy,
    }))
}

fn verification(properties: &Properties) -> Verification {
    let flag = |name| properties.get(name).and_then(Property::flag);
    match (flag(TRUST_ALL), flag(CHECK_HOST)) {
        (Some(true), _) => Verification::Off,
        (_, Some(false)) => Verification::AnyHost,
        _ => Verification::Full,
    }
}

type Exchange = Result<Response<Vec<u8>>, HttpError>;

/// Answers every request of every [`super::HttpClient`], if it is among the host's stand-ins.
#[derive(Clone)]
pub struct StandIn(Arc<dyn Fn(Request<Vec<u8>>) -> Exchange + Send + Sync>);

impl StandIn {
    /// A stand-in that answers with `answer`.
    pub fn new(answer: impl Fn(Request<Vec<u8>>) -> Exchange + Send + Sync + 'static) -> Self {
        Self(Arc::new(answer))
    }

    pub(super) fn send(
        &self,
        method: Method,
        url: &Url,
        headers: HeaderMap,
        body: Vec<u8>,
    ) -> Exchange {
        let request = Request::builder().method(method).uri(url.as_str()).body(body);
        let mut request = request.map_err(|error| HttpError::Request(error.to_string()))?;
        *request.headers_mut() = headers;
        (self.0)(request)
    }
}

//! Handing a mail to a mail server, for `tan` and `mail`.

mod greeting;
mod images;
mod layout;
mod mail;
mod route;
mod settings;

use std::error::Error;
use std::time::Duration;

use authgraph_engine::class::{Properties, PropertySpec, Setup};
use authgraph_engine::source::{Diagnostic, Report};
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{
    AsyncSmtpConnection, AsyncTokioStream, Certificate, CertificateStore, Identity, TlsParameters,
};
use lettre::transport::smtp::extension::{ClientId, Extension};
use secrecy::ExposeSecret;
use tokio::time::timeout;
use url::Host;

use self::greeting::Greeting;
pub use self::layout::{Content, Highlights, Layout, Part};
pub use self::mail::Mail;
use self::mail::Stationery;
use self::route::{Endpoint, Link, Route};
pub use self::settings::tan_properties;
use self::settings::{Security, Settings, mail_properties};
pub(crate) use self::settings::{has_server, reaches_phones};
use crate::delivery::{Message, Outbox, SendError};
use crate::http_client::{OnDemand, Tls, Verification};

/// The mail is taken by then, so the user does not wait long for the server's goodbye.
const QUIT_TIMEOUT: Duration = Duration::from_secs(1);

/// Reports what is wrong with a state's settings of SMTP.
pub fn check(properties: &Properties, report: &mut Report) {
    Settings::new(properties).check(report);
}

/// Sends a state's mails. In scenarios and the demo they go to an outbox, and nowhere else.
pub struct Mailer(Transport);

enum Transport {
    Smtp(Box<SmtpClient>),
    Outbox(Outbox),
}

impl Mailer {
    /// The properties that [`Self::build`] reads, which are those of the `mail` class's server.
    pub fn properties() -> Vec<PropertySpec> {
        mail_properties()
    }

    /// Reports what is wrong with these properties, with no I/O.
    pub fn check(properties: &Properties, report: &mut Report) {
        check(properties, report);
    }

    /// The mailer for the server that a state's properties name.
    pub fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        Ok(Self(match setup.stand_in::<Outbox>() {
            Some(outbox) => Transport::Outbox(outbox.clone()),
            None => Transport::Smtp(SmtpClient::build(setup)?.into()),
        }))
    }

    /// The same for mails that are not the state's own, so that its content type does not apply.
    pub(crate) fn for_notices(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let mut mailer = Self::build(setup)?;
        if let Transport::Smtp(client) = &mut mailer.0 {
            client.stationery.content_type = None;
        }
        Ok(mailer)
    }

    pub(crate) fn is_outbox(&self) -> bool {
        matches!(self.0, Transport::Outbox(_))
    }

    /// Hands over a mail, in limited time. It sets no limit on how many are sent.
    pub async fn submit(&self, mail: &Mail<'_>) -> Result<(), SendError> {
        let outbox = match &self.0 {
            Transport::Smtp(client) => return client.submit(mail).await,
            Transport::Outbox(outbox) => outbox,
        };
        let sender = match mail.sender_name {
            Some(name) => format!("{name} <{}>", mail.sender),
            None => mail.sender.into(),
        };
        mail.recipients.iter().try_for_each(|&recipient| {
            let mut message = Message::new(mail.time, "SMTP", recipient, mail.text.clone());
            (message.sender, message.subject) = (sender.clone(), mail.subject.into());
            message.language = mail.language.map(String::from);
            outbox.put(message)
        })
    }
}

/// The client of one mail server.
pub struct SmtpClient {
    stationery: Stationery,
    server: Endpoint,
    route: Route,
    encryption: Encryption,
    greeting: Greeting,
    credentials: Option<Credentials>,
    mechanisms: Vec<Mechanism>,
    connect_timeout: Duration,
    timeout: Duration,
}

enum Encryption {
    FromTheStart(OnDemand<tokio_native_tls::TlsConnector>),
    StartTls(OnDemand<TlsParameters>),
    StartTlsIfOffered(OnDemand<TlsParameters>),
    Never,
}

impl SmtpClient {
    /// The client of the server that a state's properties name.
    pub fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let settings = Settings::new(setup.properties());
        let usual_port = if settings.security() == Security::FromTheStart { 465 } else { 25 };
        let server =
            Endpoint { host: settings.host()?, port: settings.server_port().unwrap_or(usual_port) };
        let own_name = settings.optional_host("localhost")?;
        let domain = match (&own_name, &server.host) {
            (Some(Host::Domain(name)), _) | (_, Host::Domain(name)) => name.clone(),
            _ => "localhost".to_owned(),
        };
        Ok(Self {
            stationery: Stationery {
                content_type: settings.content_type()?,
                layout: setup.service().cloned(),
                envelope_sender: settings.envelope_sender()?,
                domain,
            },
            route: Route::build(setup, &settings)?,
            encryption: Encryption::build(setup, &settings, &server)?,
            server,
            greeting: Greeting::new(own_name),
            credentials: credentials(setup)?,
            mechanisms: settings.mechanisms()?,
            connect_timeout: Duration::from_millis(settings.number("connectiontimeout")?),
            timeout: Duration::from_millis(settings.number("timeout")?),
        })
    }

    /// Hands over a mail, in limited time. If the server refuses one recipient, none gets it.
    pub async fn submit(&self, mail: &Mail<'_>) -> Result<(), SendError> {
        let greeting = self.greeting.for_sender(mail.sender);
        let mail = self.stationery.write(mail)?;
        let late = |_| SendError::undelivered("the mail server did not answer in time");
        let link = timeout(self.connect_timeout, self.connect()).await.map_err(late)?;
        let link =
            link.map_err(|error| SendError::undelivered(format!("cannot connect: {error}")))?;
        let connection =
            timeout(self.timeout, self.deliver(link, &greeting, &mail)).await.map_err(late)?;
        let _ = timeout(QUIT_TIMEOUT, connection?.quit()).await;
        Ok(())
    }

    async fn connect(&self) -> Result<Box<dyn AsyncTokioStream>, Box<dyn Error + Send + Sync>> {
        let stream = self.route.connect(&self.server).await?;
        Ok(match &self.encryption {
            Encryption::FromTheStart(tls) => {
                Link::boxed(tls.get()?.connect(&self.server.name(), stream).await?)
            }
            _ => Link::boxed(stream),
        })
    }

    async fn deliver(
        &self,
        link: Box<dyn AsyncTokioStream>,
        greeting: &ClientId,
        mail: &lettre::Message,
    ) -> Result<AsyncSmtpConnection, SendError> {
        let mut connection =
            AsyncSmtpConnection::connect_with_transport(link, greeting).await.map_err(refusal)?;
        let upgrade = match &self.encryption {
            Encryption::StartTls(tls) => Some(tls),
            Encryption::StartTlsIfOffered(tls) if connection.can_starttls() => Some(tls),
            _ => None,
        };
        if let Some(tls) = upgrade {
            let tls = tls.get().map_err(SendError::undelivered)?;
            connection.starttls(tls.clone(), greeting).await.map_err(refusal)?;
        }
        let mut addresses = mail.envelope().to().iter().chain(mail.envelope().from());
        if addresses.any(|address| !address.user().is_ascii())
            && !connection.server_info().supports_feature(Extension::SmtpUtfEight)
        {
            let why = "an address is not ASCII before its `@`, and the mail server lacks SMTPUTF8";
            return Err(SendError::undelivered(why));
        }
        if let Some(credentials) = &self.credentials {
            connection.auth(&self.mechanisms, credentials).await.map_err(refusal)?;
        }
        connection.send(mail.envelope(), &mail.formatted()).await.map_err(refusal)?;
        Ok(connection)
    }
}

impl Encryption {
    fn build(
        setup: &Setup<'_>,
        settings: &Settings<'_>,
        server: &Endpoint,
    ) -> Result<Self, Diagnostic> {
        let load = || -> Result<Tls, Diagnostic> {
            let tls = Tls::load(setup, settings.prefix, settings.verification())?;
            Ok(Tls { oldest: settings.oldest_tls()?, ..tls })
        };
        let name = server.name();
        let upgrade = || load()?.prepare(setup, move |tls| upgrade_parameters(tls, &name));
        Ok(match settings.security() {
            Security::FromTheStart => {
                Self::FromTheStart(load()?.prepare(setup, |tls| tls.connector().map(Into::into))?)
            }
            Security::StartTls => Self::StartTls(upgrade()?),
            Security::StartTlsIfOffered => Self::StartTlsIfOffered(upgrade()?),
            Security::Never => Self::Never,
        })
    }
}

/// For STARTTLS lettre takes only its own settings, whose oldest version is TLS 1.2.
fn upgrade_parameters(
    tls: &Tls,
    server: &str,
) -> Result<TlsParameters, lettre::transport::smtp::Error> {
    let mut builder = TlsParameters::builder(server.to_owned())
        .dangerous_accept_invalid_hostnames(tls.verification != Verification::Full)
        .dangerous_accept_invalid_certs(tls.verification == Verification::Off);
    for root in &tls.roots {
        let root = Certificate::from_der(root.clone())?;
        builder = builder.certificate_store(CertificateStore::None).add_root_certificate(root);
    }
    if let Some(identity) = &tls.identity {
        builder = builder
            .identify_with(Identity::from_pem(&identity.chain, identity.key.expose_secret())?);
    }
    builder.build_native()
}

fn credentials(setup: &Setup<'_>) -> Result<Option<Credentials>, Diagnostic> {
    let Some(user) = setup.properties().get("smtpUser") else { return Ok(None) };
    let password = setup.secret(setup.properties().require("smtpPass")?.located())?;
    Ok(Some(Credentials::new(user.text().trim().to_owned(), password.expose_secret().to_owned())))
}

/// The server's own words are left out, since they may quote the mail or the password.
fn refusal(error: lettre::transport::smtp::Error) -> SendError {
    match error.status() {
        Some(status) => {
            SendError::undelivered(format!("the mail server answered with status {status}"))
        }
        None if error.is_response() => {
            SendError::undelivered("the mail server's answer is not SMTP")
        }
        None => SendError::undelivered(error),
    }
}

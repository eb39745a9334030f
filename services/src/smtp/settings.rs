//! The `mail.*` properties, with the names and meaning that Jakarta Mail gives them.

use authgraph_engine::class::{
    InForce, Kind, Looser, Properties, Property, PropertySpec, Safeguard, Written,
};
use authgraph_engine::source::{Diagnostic, Report, lints};
use lettre::Address;
use lettre::transport::smtp::authentication::Mechanism;
use native_tls::Protocol;
use url::Host;

use crate::http_client::{
    self, ContentType, MILLISECONDS, PORT, Verification, check_needs, is_loopback,
};
use crate::input::MailAddress;

const PROTOCOL: &str = "mail.transport.protocol";

/// `mail` has these in place of `mail.smtp.host` and `mail.smtp.port`, and no choice of protocol.
const MAIL_HOST: &str = "smtpHost";
const MAIL_PORT: &str = "smtpPort";

/// With no boundary it is no type that a flow could write a body for, so it stands for our own.
const TEXT_AND_HTML: &str = "multipart/alternative";
const CONTENT_TYPE_HELP: &str =
    "The mail's media type. By default its text also gets an HTML part.";

// Only one prefix is in force, so `diff` compares what each version does, whichever that is.
const TLS: Safeguard = Safeguard {
    read: |properties| Settings::new(properties).tls(),
    looser: Looser::LessOf(|tls| rank(&TLS_USES, tls)),
};
const HOST_CHECK: Safeguard = Safeguard {
    read: |properties| Settings::new(properties).host_check(),
    looser: Looser::LessOf(|flag| rank(&["false", "true"], flag)),
};
const UNCHECKED_HOSTS: Safeguard = Safeguard {
    read: |properties| Settings::new(properties).in_force("ssl.trust"),
    looser: Looser::On,
};
const TRUST_STORE: Safeguard = Safeguard {
    read: |properties| Settings::new(properties).in_force("tls.trustStoreRef"),
    looser: Looser::Off,
};

/// From worst to best. Required STARTTLS is as good as TLS from the start: nothing goes without.
const TLS_USES: [&str; 3] = ["no TLS", "TLS if offered", "TLS"];

/// The properties that each protocol has under its own prefix.
macro_rules! protocol_properties {
    ($prefix:literal, $implicit_tls:literal) => {{
        macro_rules! spec {
            ($name:literal, $kind:expr, $help:literal) => {
                PropertySpec::new(concat!($prefix, ".", $name), $kind, $help)
            };
        }
        [
            spec!("host", Kind::Text, "The mail server, by default `mail.host`."),
            spec!("port", PORT, "Its port: 465 with `ssl.enable`, else 25."),
            spec!("ssl.enable", Kind::Flag, "Whether the connection starts with TLS.")
                .default($implicit_tls)
                .looser(Looser::Off)
                .part_of(TLS),
            spec!("starttls.enable", Kind::Flag, "Whether STARTTLS is used if it is offered.")
                .default("false")
                .looser(Looser::Off)
                .part_of(TLS),
            spec!("starttls.required", Kind::Flag, "Whether nothing is sent without STARTTLS.")
                .default("false")
                .looser(Looser::Off)
                .part_of(TLS),
            spec!(
                "ssl.checkserveridentity",
                Kind::Flag,
                "Whether the certificate must name the host."
            )
            .default("true")
            .looser(Looser::Off)
            .part_of(HOST_CHECK),
            spec!("ssl.trust", Kind::Text, "Hosts, or `*`, whose certificate is not checked.")
                .looser(Looser::On)
                .part_of(UNCHECKED_HOSTS),
            spec!("ssl.protocols", Kind::Text, "The versions of TLS. None before 1.2 is used.")
                .default("TLSv1.2 TLSv1.3"),
            spec!(
                "tls.trustStoreRef",
                Kind::KeyStore,
                "The certificates to trust, in place of the system's."
            )
            .looser(Looser::Off)
            .part_of(TRUST_STORE),
            spec!("tls.keyObjectRef", Kind::KeyStore, "The client certificate and its key."),
            spec!("auth", Kind::Ignored, "`smtpUser` decides whether to authenticate."),
            spec!("auth.mechanisms", Kind::Text, "Of LOGIN, PLAIN and XOAUTH2, those to try.")
                .default("LOGIN PLAIN"),
            spec!("from", Kind::Text, "The envelope's sender, by default `sender`."),
            spec!(
                "localhost",
                Kind::Text,
                "The name to greet the server with, by default this machine's."
            ),
            spec!("connectiontimeout", MILLISECONDS, "Milliseconds to connect.").default("10000"),
            spec!("timeout", MILLISECONDS, "Milliseconds for all that follows.").default("30000"),
            spec!("writetimeout", Kind::Ignored, "`timeout` covers writing."),
            spec!("socks.host", Kind::Text, "The SOCKS5 proxy to go through."),
            spec!("socks.port", PORT, "Its port.").default("1080"),
            spec!("proxy.host", Kind::Text, "The HTTP proxy to go through."),
            spec!("proxy.port", PORT, "Its port.").default("80"),
            spec!("proxy.user", Kind::Text, "The user name for the HTTP proxy."),
            spec!("proxy.password", Kind::Secret, "The password for the HTTP proxy."),
        ]
    }};
}

/// Those of the channel `SMTP` of `tan`.
pub fn tan_properties(written: &Written<'_>) -> Vec<PropertySpec> {
    let spec = PropertySpec::new;
    // The vendor's own example names `mail.smtp.host` and no protocol.
    let means_smtp =
        written.get("mail.smtp.host").is_some() && written.get("mail.smtps.host").is_none();
    let mut properties = Vec::from(login_properties());
    properties.extend([
        spec("messageContentType", Kind::Text, CONTENT_TYPE_HELP).default(TEXT_AND_HTML),
        spec(
            PROTOCOL,
            Kind::Choice(&["smtps", "smtp"]),
            "Whether `mail.smtps.*` or `mail.smtp.*` applies.",
        )
        .default(if means_smtp { "smtp" } else { "smtps" })
        .part_of(TLS),
        spec("mail.host", Kind::Text, "The mail server, for either protocol.").default("localhost"),
        spec("mail.debug", Kind::Ignored, "The dialogue holds the code, and is never logged."),
    ]);
    properties.extend(protocol_properties!("mail.smtps", "true"));
    properties.extend(protocol_properties!("mail.smtp", "false"));
    properties
}

/// Those of the class `mail`.
pub(super) fn mail_properties() -> Vec<PropertySpec> {
    let spec = PropertySpec::new;
    let mut properties = vec![
        spec(MAIL_HOST, Kind::Text, "The mail server.").required(),
        spec(MAIL_PORT, PORT, "Its port: 465 with `mail.smtp.ssl.enable`, else 25."),
        spec("contentType", Kind::Text, CONTENT_TYPE_HELP).default(TEXT_AND_HTML),
    ];
    properties.extend(login_properties());
    for spec in protocol_properties!("mail.smtp", "false") {
        match spec.name {
            "mail.smtp.host" | "mail.smtp.port" => {}
            // A flow for nevisAuth has no setting of TLS, and gets what the server offers.
            "mail.smtp.starttls.enable" => properties.push(spec.default("true")),
            _ => properties.push(spec),
        }
    }
    properties
}

/// Whether these are the properties of a state that hands mails to a server.
pub(crate) fn has_server(properties: &Properties) -> bool {
    let is_smtp = |channel: &Property| channel.text().trim().eq_ignore_ascii_case("smtp");
    let has_channel =
        properties.get(PROTOCOL).is_some() && properties.get("channel").is_some_and(is_smtp);
    // A custom class may have an `smtpHost` of its own.
    has_channel || properties.get(MAIL_HOST).and(properties.get("mail.smtp.timeout")).is_some()
}

/// Whether a state's mails seem to go to a gateway that makes text messages of them.
pub(crate) fn reaches_phones(properties: &Properties) -> bool {
    let text = |name| properties.get(name).map_or("", Property::text).to_ascii_lowercase();
    let reads_number = |name| text(name).contains("mobile}") || text(name).contains("mobile']");
    ["recipient", "receivers", "type"].into_iter().any(|name| text(name).contains("mobile"))
        || ["smtpSubject", "subject"].into_iter().any(reads_number)
}

fn login_properties() -> [PropertySpec; 2] {
    let spec = PropertySpec::new;
    [
        spec("smtpUser", Kind::Text, "The user name for the mail server, if it needs one."),
        spec("smtpPass", Kind::Secret, "Its password."),
    ]
}

/// When a connection is encrypted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Security {
    FromTheStart,
    StartTls,
    StartTlsIfOffered,
    Never,
}

/// A state's properties, seen through the prefix of its protocol.
pub(super) struct Settings<'a> {
    properties: &'a Properties,
    pub(super) prefix: &'static str,
    /// Whether they are those of the class `mail`.
    is_notice: bool,
}

impl<'a> Settings<'a> {
    pub(super) fn new(properties: &'a Properties) -> Self {
        let is_smtp = properties.get(PROTOCOL).is_some_and(|protocol| protocol.text() == "smtp");
        let is_notice = properties.get(MAIL_HOST).is_some();
        let prefix = if is_smtp || is_notice { "mail.smtp" } else { "mail.smtps" };
        Self { properties, prefix, is_notice }
    }

    pub(super) fn check(&self, report: &mut Report) {
        let [user, password] = ["proxy.user", "proxy.password"].map(|name| self.name(name));
        let needs = [("smtpUser", "smtpPass"), (&user, &password), (&password, &user)];
        check_needs(self.properties, &needs, report);
        let hosts =
            ["socks.host", "proxy.host", "localhost"].map(|name| self.optional_host(name).err());
        let others = [
            self.host().err(),
            self.content_type().err(),
            self.envelope_sender().err(),
            self.mechanisms().err(),
            self.oldest_tls().err(),
            self.exposure(),
        ];
        let findings = hosts.into_iter().chain(others).flatten().chain(self.unused());
        findings.for_each(|found| report.push(found));
    }

    pub(super) fn name(&self, name: &str) -> String {
        format!("{}.{name}", self.prefix)
    }

    pub(super) fn number(&self, name: &str) -> Result<u64, Diagnostic> {
        self.properties.number(&self.name(name))
    }

    pub(super) fn port(&self, name: &str) -> Option<u16> {
        self.get(name)?.number()?.try_into().ok()
    }

    pub(super) fn server_port(&self) -> Option<u16> {
        let of_mail = self.properties.get(MAIL_PORT).and_then(Property::number);
        of_mail.map_or_else(|| self.port("port"), |port| port.try_into().ok())
    }

    pub(super) fn host(&self) -> Result<Host, Diagnostic> {
        http_client::host(self.host_property()?)
    }

    pub(super) fn optional_host(&self, name: &str) -> Result<Option<Host>, Diagnostic> {
        self.get(name).map(http_client::host).transpose()
    }

    pub(super) fn security(&self) -> Security {
        let is_on = |name| self.get(name).and_then(Property::flag) == Some(true);
        if is_on("ssl.enable") {
            Security::FromTheStart
        } else if is_on("starttls.required") {
            Security::StartTls
        } else if is_on("starttls.enable") {
            Security::StartTlsIfOffered
        } else {
            Security::Never
        }
    }

    pub(super) fn verification(&self) -> Verification {
        let host = self.host_property().map_or("", |host| host.text().trim());
        let trusted = self.get("ssl.trust").map_or("", Property::text);
        if trusted.split_whitespace().any(|name| name == "*" || name.eq_ignore_ascii_case(host)) {
            Verification::Off
        } else if self.get("ssl.checkserveridentity").and_then(Property::flag) == Some(false) {
            Verification::AnyHost
        } else {
            Verification::Full
        }
    }

    pub(super) fn oldest_tls(&self) -> Result<Protocol, Diagnostic> {
        let property = self.properties.require(&self.name("ssl.protocols"))?;
        let lists = |version| words(property).any(|word| word.eq_ignore_ascii_case(version));
        match (lists("TLSv1.2"), lists("TLSv1.3"), self.security()) {
            (true, ..) => Ok(Protocol::Tlsv12),
            (_, true, Security::FromTheStart | Security::Never) => Ok(Protocol::Tlsv13),
            (_, true, _) => Err(property.invalid("STARTTLS cannot be limited to `TLSv1.3`")),
            _ => Err(property.invalid("it must list `TLSv1.2` or `TLSv1.3`")),
        }
    }

    pub(super) fn mechanisms(&self) -> Result<Vec<Mechanism>, Diagnostic> {
        let property = self.properties.require(&self.name("auth.mechanisms"))?;
        let known = |word: &str| {
            let all = [Mechanism::Login, Mechanism::Plain, Mechanism::Xoauth2];
            all.into_iter().find(|mechanism| mechanism.to_string().eq_ignore_ascii_case(word))
        };
        let mechanisms: Vec<_> = words(property).filter_map(known).collect();
        if mechanisms.is_empty() {
            return Err(property.invalid("it must list LOGIN, PLAIN or XOAUTH2"));
        }
        Ok(mechanisms)
    }

    pub(super) fn envelope_sender(&self) -> Result<Option<Address>, Diagnostic> {
        let address = |from: &Property| {
            let address = MailAddress::parse(from.text()).map_err(|why| from.invalid(why))?;
            Ok(address.for_smtp().clone())
        };
        self.get("from").map(address).transpose()
    }

    /// The one type of the whole mail, unless it has a text and an HTML part.
    pub(super) fn content_type(&self) -> Result<Option<ContentType>, Diagnostic> {
        let name = if self.is_notice { "contentType" } else { "messageContentType" };
        let property = self.properties.require(name)?;
        if !property.text().trim().eq_ignore_ascii_case(TEXT_AND_HTML) {
            return ContentType::parse(property.text(), None)
                .map(Some)
                .map_err(|why| property.invalid(why));
        }
        Ok((!property.is_written() && reaches_phones(self.properties))
            .then(ContentType::plain_text))
    }

    fn get(&self, name: &str) -> Option<&'a Property> {
        self.properties.get(&self.name(name))
    }

    fn in_force(&self, name: &str) -> InForce {
        InForce { property: self.name(name), value: self.get(name).map(|own| own.text().into()) }
    }

    fn tls(&self) -> InForce {
        let [never, if_offered, always] = TLS_USES;
        let value = match self.security() {
            // A state with another channel mails nothing in the clear.
            _ if !self.is_notice && self.properties.get(PROTOCOL).is_none() => always,
            Security::FromTheStart | Security::StartTls => always,
            Security::StartTlsIfOffered => if_offered,
            Security::Never => never,
        };
        let is_turned_off = self.get("ssl.enable").is_some_and(Property::is_written);
        let name = if is_turned_off { "ssl.enable" } else { "starttls.required" };
        InForce { property: self.name(name), value: Some(value.into()) }
    }

    fn host_check(&self) -> InForce {
        let name = "ssl.checkserveridentity";
        let is_on = self.get(name).and_then(Property::flag) != Some(false);
        InForce { property: self.name(name), value: Some(is_on.to_string()) }
    }

    fn host_property(&self) -> Result<&'a Property, Diagnostic> {
        let own = self.properties.get(MAIL_HOST).or_else(|| self.get("host"));
        own.map_or_else(|| self.properties.require("mail.host"), Ok)
    }

    /// Whether someone on the way could read the mail, or the password that is sent before it.
    fn exposure(&self) -> Option<Diagnostic> {
        let is_direct = self.get("socks.host").or(self.get("proxy.host")).is_none();
        let stays_here = is_direct && is_loopback(&self.host().ok()?.to_string());
        let require = format!("set `{}` to `true`", self.name("starttls.required"));
        let trust = format!("trust the server's issuer with `{}`", self.name("tls.trustStoreRef"));
        let unencrypted = match (self.is_notice, self.properties.get("smtpUser")) {
            (false, _) => "the code is mailed without TLS",
            (true, None) => "the mail is sent without TLS",
            (true, Some(_)) => "the mail and `smtpPass` are sent without TLS",
        };
        let (property, message, help) = match (self.security(), self.verification()) {
            (Security::Never, _) if stays_here => return None,
            (Security::Never, _) => (self.host_property().ok()?, unencrypted.into(), require),
            (_, Verification::Off) => {
                (self.get("ssl.trust")?, "any certificate is accepted".into(), trust)
            }
            (_, Verification::AnyHost) => (
                self.get("ssl.checkserveridentity")?,
                "a certificate for any host is accepted".into(),
                trust,
            ),
            (Security::StartTlsIfOffered, _) if !stays_here => (
                self.get("starttls.enable")
                    .filter(|flag| flag.is_written())
                    .or(self.host_property().ok())?,
                format!("{unencrypted} if none is offered"),
                require,
            ),
            _ => return None,
        };
        Some(lints::TLS_CHECK_OFF.at(property.located().span(), message).help(help))
    }

    /// What is written for the other protocol.
    fn unused(&self) -> impl Iterator<Item = Diagnostic> {
        let other = if self.prefix == "mail.smtp" { "mail.smtps.*" } else { "mail.smtp.*" };
        let written = self.properties.matching(other).filter(|(_, property)| property.is_written());
        written.map(|(name, property)| {
            let message = format!("`{}` is for another `{PROTOCOL}`", property.name());
            let found = lints::NO_EFFECT.at(property.name_span(), message);
            found.help(format!("did you mean `{}`?", self.name(name)))
        })
    }
}

fn rank(worst_first: &[&str], value: &str) -> Option<f64> {
    (0..).zip(worst_first).find_map(|(rank, own)| (*own == value).then_some(f64::from(rank)))
}

fn words(property: &Property) -> impl Iterator<Item = &str> {
    property.text().split([' ', ','])
}

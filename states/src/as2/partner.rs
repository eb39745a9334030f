//! The `partner.<id>.*` properties: what they are, what can be wrong, and what they build.

use std::collections::HashSet;
use std::net::IpAddr;

use authgraph_engine::class::{Kind, Looser, Properties, Property, PropertySpec, Setup};
use authgraph_engine::identity::UserId;
use authgraph_engine::source::{Diagnostic, Located, Report, lints};
use authgraph_services::input::network::network;
use authgraph_services::input::pki::without_issuers;
use authgraph_services::keys::certificates_in;
use ipnet::IpNet;
use url::Url;

use super::credentials::Login;
use super::headers::Name;
use super::signature::Pinned;

const NAMES: &str = "partner.*.as2From";

/// Someone who may send us messages.
pub(super) struct Partner {
    pub(super) id: UserId,
    pub(super) name: Name,
    pub(super) login: Option<Login>,
    pub(super) certificates: Vec<Pinned>,
    pub(super) receipt_urls: Vec<Url>,
    networks: Option<Vec<IpNet>>,
    pub(super) mls: bool,
    pub(super) reject_mismatch: bool,
    pub(super) require_signature: bool,
    pub(super) require_encryption: bool,
    pub(super) allow_expired_certificate: bool,
    pub(super) allow_sha1: bool,
    pub(super) detect_replay: bool,
    pub(super) mic_follows_signature: bool,
}

impl Partner {
    /// With a list of networks, an unknown address is outside them.
    pub(super) fn may_send_from(&self, address: Option<IpAddr>) -> bool {
        let has =
            |network: &IpNet| address.is_some_and(|own| network.contains(&own.to_canonical()));
        self.networks.as_ref().is_none_or(|networks| networks.iter().any(has))
    }
}

pub(super) fn specs() -> Vec<PropertySpec> {
    let spec = PropertySpec::new;
    let check = |name, help| spec(name, Kind::Flag, help).default("true").looser(Looser::Off);
    let leave = |name, help| spec(name, Kind::Flag, help).default("false").looser(Looser::On);
    vec![
        spec(NAMES, Kind::Text, "The AS2 name of the partner `*`.").required().looser(Looser::On),
        spec("partner.*.username", Kind::Text, "Its name for basic authentication.")
            .looser(Looser::On),
        spec("partner.*.password", Kind::Secret, "Its password, or a hash of it."),
        spec("partner.*.certificate", Kind::Text, "The files of its certificates, with commas.")
            .looser(Looser::On),
        leave("partner.*.mls", "Whether its name and signature are enough. Implies both checks."),
        check("partner.*.rejectMismatch", "Whether `AS2-From` must be its name."),
        check("partner.*.requireSignature", "Whether its messages must be signed."),
        check("partner.*.requireEncryption", "Whether they must be encrypted.").default("false"),
        leave("partner.*.allowExpiredCertificate", "Whether an expired certificate may sign."),
        leave("partner.*.allowSha1", "Whether it may sign, and have receipts signed, with SHA-1."),
        check(
            "partner.*.detectReplay",
            "Whether a signature that comes again with no password is a duplicate.",
        ),
        spec("partner.*.allowedNetworks", Kind::Text, "The networks that it may send from.")
            .looser(Looser::Off),
        spec("partner.*.receiptUrls", Kind::Text, "Where it may have its receipts posted.")
            .looser(Looser::On),
        spec(
            "partner.*.micAlgorithm",
            Kind::Choice(&["requested", "signature"]),
            "Which digest its MICs take where the two differ.",
        )
        .default("requested"),
    ]
}

pub(super) fn check(properties: &Properties, report: &mut Report) {
    let mut taken = HashSet::new();
    for own in Own::all(properties) {
        own.findings().into_iter().for_each(|found| report.push(found));
        for last in ["as2From", "username"] {
            if let Some(property) = own.get(last)
                && !taken.insert((last, property.text()))
            {
                report.push(property.invalid("another partner has the same"));
            }
        }
    }
    if taken.is_empty() {
        let found = lints::MISSING_PROPERTY.at(properties.span(), "this state has no partner");
        report.push(found.help("add `partner.<id>.as2From` and `partner.<id>.certificate`"));
    }
}

pub(super) fn build(setup: &Setup<'_>) -> Result<Vec<Partner>, Diagnostic> {
    Own::all(setup.properties()).map(|own| own.build(setup)).collect()
}

pub(super) fn as2_name(property: &Property) -> Result<Name, Diagnostic> {
    Name::new(property.text()).ok_or_else(|| property.invalid(Name::RULE))
}

/// The properties of one partner.
struct Own<'a> {
    properties: &'a Properties,
    id: &'a str,
    name: &'a Property,
}

impl<'a> Own<'a> {
    fn all(properties: &'a Properties) -> impl Iterator<Item = Self> {
        properties.matching(NAMES).map(move |(id, name)| Self { properties, id, name })
    }

    fn findings(&self) -> Vec<Diagnostic> {
        let has = |last| self.get(last).is_some();
        let mls = self.is_on("mls");
        let needs = [
            (has("password") && !has("username"), "a `username` for its `password`"),
            (has("username") && !has("password"), "a `password` for its `username`"),
            (!mls && !has("username") && !has("password"), "a `username` and `password`, or `mls`"),
            ((mls || self.is_on("requireSignature")) && !has("certificate"), "a `certificate`"),
        ];
        let missing = needs.into_iter().filter(|(lacks, _)| *lacks).map(|(_, what)| {
            let message = format!("the partner `{}` needs {what}", self.id);
            lints::MISSING_PROPERTY.at(self.name.name_span(), message)
        });
        let overruled = ["rejectMismatch", "requireSignature"].into_iter().filter_map(|last| {
            let property = self.get(last).filter(|_| mls && !self.is_on(last))?;
            Some(lints::NO_EFFECT.at(property.name_span(), format!("`mls` implies `{last}`")))
        });
        let invalid = [
            self.user_id().err(),
            as2_name(self.name).err(),
            self.get("username")
                .filter(|name| name.text().contains(':'))
                .map(|name| name.invalid("basic authentication cannot send a name with a colon")),
            self.networks().err(),
            self.receipt_urls().err(),
        ];
        invalid.into_iter().flatten().chain(missing).chain(overruled).collect()
    }

    fn build(&self, setup: &Setup<'_>) -> Result<Partner, Diagnostic> {
        let login = self.get("username").zip(self.get("password"));
        let mls = self.is_on("mls");
        Ok(Partner {
            id: self.user_id()?,
            name: as2_name(self.name)?,
            login: login.map(|(name, password)| Login::build(setup, name, password)).transpose()?,
            certificates: self.certificates(setup)?,
            receipt_urls: self.receipt_urls()?.unwrap_or_default(),
            networks: self.networks()?,
            mls,
            reject_mismatch: mls || self.is_on("rejectMismatch"),
            require_signature: mls || self.is_on("requireSignature"),
            require_encryption: self.is_on("requireEncryption"),
            allow_expired_certificate: self.is_on("allowExpiredCertificate"),
            allow_sha1: self.is_on("allowSha1"),
            detect_replay: self.is_on("detectReplay"),
            mic_follows_signature: self.get("micAlgorithm").map(Property::text)
                == Some("signature"),
        })
    }

    /// It starts the names of delivered files.
    fn user_id(&self) -> Result<UserId, Diagnostic> {
        let is_safe = self.id.len() <= 64
            && self.id.starts_with(|first: char| first.is_ascii_alphanumeric())
            && self.id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        UserId::new(self.id).ok().filter(|_| is_safe).ok_or_else(|| {
            let rule =
                "a partner's id is a letter or digit, then up to 63 of those, `-`, `_` or `.`";
            lints::INVALID_VALUE.at(self.name.name_span(), rule)
        })
    }

    fn certificates(&self, setup: &Setup<'_>) -> Result<Vec<Pinned>, Diagnostic> {
        let Some(property) = self.get("certificate") else { return Ok(Vec::new()) };
        let mut pinned = Vec::new();
        for file in property.text().split(',') {
            let location = Located::new(file, property.located().span());
            // An authority that comes along as the chain must not sign for the partner.
            for certificate in without_issuers(&certificates_in(setup, &location, None)?) {
                pinned.push(Pinned::new(certificate).map_err(|error| property.invalid(error))?);
            }
        }
        Ok(pinned)
    }

    fn networks(&self) -> Result<Option<Vec<IpNet>>, Diagnostic> {
        self.list("allowedNetworks", "an address or a network, such as 192.0.2.0/24", network)
    }

    fn receipt_urls(&self) -> Result<Option<Vec<Url>>, Diagnostic> {
        self.list("receiptUrls", "a URL that starts with `https://` or `http://`", |item| {
            Url::parse(item).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
        })
    }

    /// Items with commas or spaces between them.
    fn list<T>(
        &self,
        last: &str,
        what: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<Vec<T>>, Diagnostic> {
        let Some(property) = self.get(last) else { return Ok(None) };
        let items = property.text().split(',').flat_map(str::split_whitespace);
        let items = items.map(parse).collect::<Option<Vec<_>>>().filter(|items| !items.is_empty());
        items.map(Some).ok_or_else(|| property.invalid(format!("each item must be {what}")))
    }

    fn is_on(&self, last: &str) -> bool {
        self.get(last).and_then(Property::flag) == Some(true)
    }

    fn get(&self, last: &str) -> Option<&'a Property> {
        self.properties.get(&format!("partner.{}.{last}", self.id))
    }
}

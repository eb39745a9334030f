//! The properties of `shared-hash`: what they are, what can be wrong, and what they build.

use authgraph_engine::expr::{Composed, Composition, Read, Template};
use std::collections::HashMap;

use authgraph_engine::class::{
    Kind, Looser, Properties, Property, PropertySpec, Setup, UserSource, Written,
};
use authgraph_engine::expr::Scope;
use authgraph_engine::source::{Diagnostic, Lint, Report, Severity, lints};
use jiff::tz::TimeZoneDatabase;
use secrecy::{ExposeSecret, SecretString};

use super::account::Account;
use super::account::FIELD_BYTES;
use super::digest::{DEFAULT_TIME_ZONE, time_zone_from};
use super::state::Signed;
use super::state::{Client, HandOff};
use super::{AccountFormat, Layout, Padding, Scheme, time_zone};
use crate::id_prefix::IdPrefix;

/// The lints that this module declares.
pub(super) static LINTS: &[&Lint] = &[&MD5_HAND_OFF];

/// `md5-hand-off`
static MD5_HAND_OFF: Lint = Lint::new(
    "md5-hand-off",
    Severity::Warning,
    "A partner signs with MD5 and eight secret characters, which can be searched for offline \
     by anyone who has seen one digest.",
);

const USUAL_USER_ID: &str = "${inargs:client}:${inargs:user}";
const FORM_IDS: &str = "client.*.formid";

/// The published scheme's prefix and suffix have this many characters each.
const MIN_AFFIX_BYTES: usize = 4;
const MIN_KEY_BYTES: usize = 16;

pub(super) fn specs() -> Vec<PropertySpec> {
    let spec = PropertySpec::new;
    let width = Kind::Number { min: 1, max: FIELD_BYTES as u64 };
    vec![
        spec(FORM_IDS, Kind::Text, "The `formid` that the partner `*` must send.")
            .required()
            .looser(Looser::On),
        spec("client.*.prefix", Kind::Secret, "The start of its MD5 key.").looser(Looser::On),
        spec("client.*.suffix", Kind::Secret, "The end of its MD5 key."),
        spec("client.*.key", Kind::Secret, "Its HMAC-SHA-256 key, in place of those two."),
        spec(
            "client.*.accountFormat",
            Kind::Choice(AccountFormat::NAMES),
            "Where a numeric account stands in its MD5 key.",
        )
        .default("left"),
        spec("client.*.accountWidth", width, "The digits that it reserves for a numeric account.")
            .default("9"),
        spec("timeZone", Kind::Text, "The zone of the time in an MD5 key.")
            .default(DEFAULT_TIME_ZONE),
        spec("padding", Kind::Text, "What fills the account's 18 bytes in an MD5 key.")
            .default(" "),
        spec("singleUse", Kind::Flag, "Whether a digest logs in only once.")
            .default("true")
            .looser(Looser::Off),
        spec("requireHttps", Kind::Flag, "Whether a hand-off over plain HTTP fails.")
            .default("true")
            .looser(Looser::Off),
        spec("userId", Kind::Template, "The user's id, made of the client and the account.")
            .default(USUAL_USER_ID)
            .looser(Looser::On),
        IdPrefix::property(),
    ]
}

/// Each partner is a source of users, whose ids have what `userId` puts around the account.
pub(super) fn partners(written: &Written<'_>) -> Vec<UserSource> {
    let user_id = Template::parse(written.get("userId").unwrap_or(USUAL_USER_ID)).ok();
    let source = |(client, _)| {
        let (before, after) =
            user_id.as_ref().and_then(|id| affixes(id, client)).unwrap_or_default();
        let prefix = format!("{}{before}", IdPrefix::written(written));
        UserSource::new(format!("the partner {client}")).with_affixes(prefix, after).foreign()
    };
    written.matching(FORM_IDS).map(source).collect()
}

fn affixes(user_id: &Template, client: &str) -> Option<(String, String)> {
    const MARK: &str = "\u{fffc}";
    // A filter or a condition on the account could give any id.
    let Composed::Joined(parts) = user_id.composition() else { return None };
    let is_plain = |part: &Composition<'_>| {
        matches!(part, Composed::Fixed | Composed::Address | Composed::Variable(_))
    };
    if !parts.iter().all(is_plain) {
        return None;
    }
    let id = user_id.render(&Signed { client, account: Account::verbatim(MARK).ok()? }).ok()?;
    let (before, rest) = id.as_str().split_once(MARK)?;
    Some((before.into(), rest.rsplit(MARK).next()?.into()))
}

pub(super) fn check(properties: &Properties, report: &mut Report) {
    let mut clients = 0;
    for (id, formid) in properties.matching(FORM_IDS) {
        clients += 1;
        check_client(properties, id, formid).into_iter().for_each(|found| report.push(found));
    }
    let no_client = (clients == 0).then(|| {
        let found = lints::MISSING_PROPERTY.at(properties.span(), "this state has no partner");
        found.help("add `client.<id>.formid` and `client.<id>.key`")
    });
    let zone = properties.get("timeZone").and_then(|zone| {
        let known = time_zone_from(&TimeZoneDatabase::none(), zone.text().trim());
        known.err().map(|why| zone.invalid(why))
    });
    let user_id = properties.get("userId").and_then(check_user_id);
    let findings = [no_client, zone, padding(properties).err(), user_id];
    findings.into_iter().flatten().for_each(|found| report.push(found));
}

fn check_client(properties: &Properties, id: &str, formid: &Property) -> Option<Diagnostic> {
    // With a colon, `a:b` and `a` could both name the user `a:b:c`.
    if !id.bytes().all(|byte| byte.is_ascii_graphic() && byte != b':') {
        let message = "a client's id must be printable ASCII, without a space or colon";
        return Some(lints::INVALID_VALUE.at(formid.name_span(), message));
    }
    if formid.text().is_empty() || formid.text().contains(char::is_control) {
        return Some(formid.invalid("it must be one line of text"));
    }
    let get = |name| properties.get(&format!("client.{id}.{name}"));
    match (get("key"), get("prefix"), get("suffix")) {
        (Some(_), None, None) => None,
        (None, Some(prefix), Some(_)) => {
            let found = MD5_HAND_OFF.at(prefix.name_span(), format!("`{id}` signs with MD5"));
            Some(found.help(format!("agree on a `client.{id}.key` for HMAC-SHA-256")))
        }
        _ => {
            let message = format!("`{id}` needs either a `key`, or a `prefix` and a `suffix`");
            Some(lints::MISSING_PROPERTY.at(formid.name_span(), message))
        }
    }
}

fn check_user_id(property: &Property) -> Option<Diagnostic> {
    let is_signed = |read: &Read| {
        read.scope == Scope::Inargs && matches!(read.name.as_deref(), Some("client" | "user"))
    };
    (!property.template()?.reads().iter().all(is_signed)).then(|| {
        let found = property.invalid("it reads a variable that the digest does not cover");
        found.help("use only `${inargs:client}` and `${inargs:user}`")
    })
}

fn padding(properties: &Properties) -> Result<Padding, Diagnostic> {
    let property = properties.require("padding")?;
    property.text().parse().map_err(|why| property.invalid(why))
}

pub(super) fn build(setup: &Setup<'_>) -> Result<HandOff, Diagnostic> {
    let properties = setup.properties();
    let mut clients = HashMap::new();
    for (id, formid) in properties.matching(FORM_IDS) {
        let client = Client { formid: formid.text().into(), scheme: scheme(setup, id)? };
        clients.insert(id.to_owned(), client);
    }
    Ok(HandOff {
        clients,
        single_use: properties.flag("singleUse")?,
        require_https: properties.flag("requireHttps")?,
        user_id: properties.template("userId")?,
        prefix: IdPrefix::build(properties),
    })
}

fn scheme(setup: &Setup<'_>, id: &str) -> Result<Scheme, Diagnostic> {
    let properties = setup.properties();
    let name = |last: &str| format!("client.{id}.{last}");
    if let Some(key) = properties.get(&name("key")) {
        return Ok(Scheme::Hmac(secret(setup, key, MIN_KEY_BYTES)?));
    }
    let affix = |last| secret(setup, properties.require(&name(last))?, MIN_AFFIX_BYTES);
    let format = properties.require(&name("accountFormat"))?;
    let layout = Layout {
        format: format.text().parse().map_err(|why| format.invalid(why))?,
        width: properties.number(&name("accountWidth"))? as usize,
        padding: padding(properties)?,
    };
    let zone = properties.require("timeZone")?;
    let zone = time_zone(zone.text().trim()).map_err(|why| zone.invalid(why))?;
    Ok(Scheme::md5(affix("prefix")?, affix("suffix")?, layout, zone))
}

fn secret(setup: &Setup<'_>, property: &Property, min: usize) -> Result<SecretString, Diagnostic> {
    let secret = setup.secret(property.located())?;
    if secret.expose_secret().len() < min {
        return Err(property.invalid(format!("it needs at least {min} characters")));
    }
    Ok(secret)
}

//! What a call may change at its service. Calls to authgraph's own management API are known.

use authgraph_engine::class::{Change, ServiceCall, Source};

const PASSWORD: &[&str] = &["password"];
const CONTACTS: &[&str] = &["email", "mobile"];

/// The routes of the management API that set a user's credentials.
const REPLACING: [(&str, &[&str]); 7] = [
    ("/credential", PASSWORD),
    ("/credential/update", PASSWORD),
    ("/credential/reset", PASSWORD),
    ("/user/update", &["password", "email", "mobile"]),
    ("/user/contact", CONTACTS),
    ("/user/contact/update", CONTACTS),
    ("/user/contact/delete", CONTACTS),
];

/// Those that only read or check. Of any other, such as `/user/role`, the policy must speak.
const READING: [&str; 13] = [
    "/auth/combined",
    "/auth/credential",
    "/auth/otp",
    "/application/list",
    "/credential/validate",
    "/organization/list",
    "/otp/detail",
    "/user/alias/list",
    "/user/auth-method/list",
    "/user/contact/list",
    "/user/credential/list",
    "/user/detail",
    "/user/lookup/single",
];

/// What every request to that API is wrapped in. It tells it from other services with such paths.
const ENVELOPE: &str = "\"requestObject\"";

/// A URL without its query.
pub(super) fn resource(url: &str) -> &str {
    url.trim().split('?').next().unwrap_or_default()
}

/// `fields` are the names and values of the parameters and headers.
pub(super) fn of_call<'a>(
    method: &str,
    url: &'a str,
    body: &'a str,
    fields: impl Iterator<Item = (&'a str, &'a str)>,
) -> ServiceCall {
    let resource = resource(url);
    let host = resource.find("://").map_or(0, |scheme| scheme + 3);
    let (service, path) =
        resource.split_at(resource[host..].find('/').map_or(resource.len(), |end| host + end));
    let replacing = REPLACING.iter().find(|(route, _)| *route == path);
    let change = match replacing {
        _ if method.trim().eq_ignore_ascii_case("GET") => Change::NothingByConvention,
        _ if !body.contains(ENVELOPE) => Change::Unknown,
        Some((_, credentials)) => Change::Replaces(credentials),
        None if READING.contains(&path) => Change::Nothing,
        None => Change::Unknown,
    };
    let query = url.split_once('?').map_or("", |(_, query)| query);
    let pairs = [query, body]
        .into_iter()
        .flat_map(|text| text.split('&'))
        .filter_map(|pair| pair.split_once('='));
    let named = fields.chain(pairs).chain(members(body)).filter(|(name, _)| names_user(name));
    let user = Source::made_from([path].into_iter().chain(named.map(|(_, value)| value)));
    ServiceCall::new(service.to_ascii_lowercase(), change).about(user)
}

/// The members of a JSON text whose values are strings, at any depth, and the elements of XML.
fn members(body: &str) -> impl Iterator<Item = (&str, &str)> {
    let quoted = Vec::from_iter(body.split('"'));
    let of_json = Vec::from_iter(quoted.windows(3).filter_map(|parts| {
        let value = parts[1].trim().strip_prefix(':')?;
        // A number has no quotes.
        Some((parts[0], if value.is_empty() { parts[2] } else { value }))
    }));
    of_json.into_iter().chain(body.split('<').filter_map(|element| element.split_once('>')))
}

/// Whether a field of this name may say which user a call is about.
fn names_user(field: &str) -> bool {
    const PARTS: [&str; 6] = ["user", "login", "customer", "subject", "owner", "person"];
    const WHOLE: [&str; 7] = ["id", "uid", "sub", "name", "account", "accountid", "extid"];
    let field = field.trim().to_ascii_lowercase().replace(['_', '-'], "");
    WHOLE.contains(&&*field)
        || !field.contains("agent")
            && field.len() < 40
            && PARTS.iter().any(|part| field.contains(part))
}

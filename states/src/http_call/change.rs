//! What a call may change at its service. Calls to authgraph's own management API are known.

use authgraph_engine::class::{Change, ServiceCall};
use authgraph_engine::expr::Template;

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

pub(super) fn of_call(method: &str, url: &str, body: &str) -> ServiceCall {
    let resource = resource(url);
    let host = resource.find("://").map_or(0, |scheme| scheme + 3);
    let (service, path) =
        resource.split_at(resource[host..].find('/').map_or(resource.len(), |end| host + end));
    let replacing = REPLACING.iter().find(|(route, _)| *route == path);
    let change = match replacing {
        _ if method.trim().eq_ignore_ascii_case("GET") => Change::NothingByConvention,
        _ if !body.contains(ENVELOPE) => Change::Unknown,
        Some((_, credentials)) => Change::Replaces { credentials, user: user_in(body) },
        None if READING.contains(&path) => Change::Nothing,
        None => Change::Unknown,
    };
    ServiceCall::new(service.to_ascii_lowercase(), change)
}

/// The text of the one member `userId`.
fn user_in(body: &str) -> Option<Template> {
    let mut members = body.split("\"userId\"").skip(1);
    let value = members.next().filter(|_| members.next().is_none())?;
    let value = value.trim_start().strip_prefix(':')?.trim_start().strip_prefix('"')?;
    Template::parse(value.split('"').next()?).ok()
}

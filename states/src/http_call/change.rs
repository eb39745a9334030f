//! What a call may change at its service. Calls to authgraph's own management API are known.

use authgraph_engine::class::{Change, ServiceCall, Source};
use authgraph_engine::expr::words_of;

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

/// Those that give a user more, or take a check away, whatever they are sent.
const OPENING: [&str; 11] = [
    "/credential/counter/reset-all",
    "/credential/delete",
    "/credential/unblock",
    "/user",
    "/user/alias",
    "/user/alias/update",
    "/user/auth-method",
    "/user/auth-method/delete",
    "/user/role",
    "/user/role/remove",
    "/user/unblock",
];

/// Those that only read or check. Of any other, the policy must speak.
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

/// A URL without its query, in one spelling: with no default port, and `*` for each expression.
pub(super) fn resource(url: &str) -> String {
    let (service, path) = split(url);
    let mut resource = service;
    let mut rest = path;
    while let Some(start) = rest.find("${").into_iter().chain(rest.find("#{")).min() {
        resource += &rest[..start];
        resource.push('*');
        rest = rest[start..].split_once('}').map_or("", |(_, after)| after);
    }
    resource + rest
}

/// The service and the path of a URL.
fn split(url: &str) -> (String, &str) {
    let url = url.trim();
    let url = &url[..query_start(url)];
    let host = url.find("://").map_or(0, |scheme| scheme + 3);
    let (service, path) = url.split_at(url[host..].find('/').map_or(url.len(), |end| host + end));
    let service = service.to_ascii_lowercase();
    let default_port = if service.starts_with("https:") { ":443" } else { ":80" };
    (service.strip_suffix(default_port).unwrap_or(&service).to_owned(), path)
}

/// Where the query starts, or the length. An expression may have a `?` of its own.
fn query_start(url: &str) -> usize {
    let mut depth = 0_usize;
    let is_start = |c| {
        match c {
            '{' => depth += 1,
            '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == '?' && depth == 0
    };
    url.find(is_start).unwrap_or(url.len())
}

/// What a call is about: its path, the action that a field names, and the fields that it updates.
fn subject(method: &str, path: &str, fields: &[(&str, &str)]) -> String {
    let told = fields.iter().filter_map(|&(name, value)| match name.trim() {
        "action" | "cmd" | "command" | "op" => Some(value),
        _ => matches!(method, "PUT" | "PATCH").then_some(name),
    });
    Vec::from_iter([path].into_iter().chain(told)).join(" ")
}

/// What a call to a service may change, as far as its method and [subject] tell.
fn by_convention(method: &str, subject: &str) -> Change {
    const FREEING: [&str; 3] = ["grant", "unblock", "unlock"];
    const VERBS: &str = "activate add assign change create deactivate delete disable enable \
                         register remove reset save set update";
    const QUESTIONS: [&str; 6] = ["allowed", "history", "needed", "policy", "required", "rule"];
    const ACCESS: &str = "2fa authenticator credential device factor group member mfa otp \
                          passkey password role";
    let words = words_of(&subject.replace("2FA", " 2fa").replace("2Fa", " 2fa"));
    let singular = |word: &str| word.strip_suffix('s').unwrap_or(word).to_owned();
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&&*singular(word)));
    let is_of_access = |word: &String| ACCESS.split(' ').any(|end| singular(word).ends_with(end));
    let has_verb = has(&FREEING) || has(&Vec::from_iter(VERBS.split(' ')));
    // A POST to a list adds to it. Any other may well only ask, or check a code.
    let adds = words.last().is_some_and(|word| word.ends_with('s') && is_of_access(word));
    match method {
        "GET" if !has_verb || has(&QUESTIONS) => Change::NothingByConvention,
        "POST" if !has_verb && !adds || has(&QUESTIONS) => Change::Unknown,
        _ if has(&FREEING) || words.iter().any(is_of_access) => Change::Access,
        _ => Change::Unknown,
    }
}

/// What a call to a route of the management API changes. A proxy may put more before the route.
fn of_management(method: &str, path: &str) -> Change {
    let route = if method == "PUT" { format!("{path}/update") } else { path.to_owned() };
    let is_among = |routes: &[&str]| routes.iter().any(|known| route.ends_with(known));
    match REPLACING.iter().find(|(known, _)| *known == route) {
        Some((_, credentials)) => Change::Replaces(credentials),
        None if READING.contains(&&*route) => Change::Nothing,
        None if is_among(&OPENING) || is_among(&REPLACING.map(|(known, _)| known)) => {
            Change::Access
        }
        None => Change::Unknown,
    }
}

/// `fields` are the names and values of the parameters and headers.
pub(super) fn of_call<'a>(
    method: &str,
    url: &'a str,
    body: &'a str,
    fields: impl Iterator<Item = (&'a str, &'a str)>,
) -> ServiceCall {
    let (service, path) = split(url);
    let query = url.get(query_start(url) + 1..).unwrap_or_default();
    let pairs = [query, body]
        .into_iter()
        .flat_map(|text| text.split('&'))
        .filter_map(|pair| pair.split_once('='));
    let fields = Vec::from_iter(fields.chain(pairs).chain(members(body)));
    let method = method.trim().to_ascii_uppercase();
    let change = match body.contains(ENVELOPE) && method != "GET" {
        true => of_management(&method, path),
        false => by_convention(&method, &subject(&method, path, &fields)),
    };
    let varies = |text: &str| text.contains("${") || text.contains("#{");
    let fields = fields.into_iter().filter(|(_, value)| varies(value));
    let (authors, others): (Vec<_>, Vec<_>) = fields.partition(|(name, _)| names_author(name));
    // With only its author named, any other field may say whom a change is about.
    let is_unclear =
        !authors.is_empty() && !varies(path) && !others.iter().any(|(name, _)| names_user(name));
    let named = others.into_iter().filter(|(name, _)| is_unclear || names_user(name));
    let named = named.chain(authors.into_iter().filter(|(name, _)| names_user(name)));
    // A body that was put together elsewhere may have any field.
    let is_made_elsewhere = ["${", "#{"].iter().any(|start| body.trim_start().starts_with(start));
    let whole = [path].into_iter().chain(is_made_elsewhere.then_some(body));
    let user = Source::made_from(whole.chain(named.map(|(_, value)| value)));
    ServiceCall::new(service, change).about(user)
}

/// The members of a JSON text whose values are strings, at any depth, and the elements of XML.
fn members(body: &str) -> impl Iterator<Item = (&str, &str)> {
    let quoted = Vec::from_iter(body.split('"').chain([""]));
    let of_json = Vec::from_iter(quoted.windows(3).filter_map(|parts| {
        let value = parts[1].trim().strip_prefix(':')?;
        // A number has no quotes.
        Some((parts[0], if value.is_empty() { parts[2] } else { value }))
    }));
    of_json.into_iter().chain(body.split('<').filter_map(|element| element.split_once('>')))
}

/// Whether a field of this name says who makes a change, as `changedBy` does.
fn names_author(field: &str) -> bool {
    let words = words_of(field);
    words.iter().any(|word| ["by", "actor", "author", "editor", "operator"].contains(&&**word))
}

/// Whether a field of this name may say which user a call is about.
fn names_user(field: &str) -> bool {
    const PARTS: [&str; 9] = [
        "user", "login", "customer", "subject", "owner", "person", "account", "contract", "member",
    ];
    const WHOLE: [&str; 5] = ["id", "uid", "sub", "name", "extid"];
    let field = field.trim().to_ascii_lowercase().replace(['_', '-'], "");
    WHOLE.contains(&&*field)
        || !field.contains("agent")
            && field.len() < 40
            && PARTS.iter().any(|part| field.contains(part))
}

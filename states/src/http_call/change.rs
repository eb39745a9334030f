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

/// Whether a header only says where a request comes from, so that no answer depends on it.
pub(super) fn is_incidental(header: &str) -> bool {
    const PARTS: [&str; 9] = [
        "accept",
        "actor",
        "audit",
        "correlation",
        "forwarded-for",
        "real-ip",
        "request-id",
        "trace",
        "user-agent",
    ];
    let header = format!("-{}", header.to_ascii_lowercase());
    PARTS.iter().any(|part| header.contains(&format!("-{part}")))
}

/// Whether a path has a word such as `set` in `/setPhone`, which belies a GET.
fn has_verb_of_change(path: &str) -> bool {
    const VERBS: [&str; 10] = [
        "add", "change", "create", "delete", "register", "remove", "reset", "save", "set", "update",
    ];
    path.split(|c: char| !c.is_ascii_alphabetic()).any(|word| {
        let end = word.char_indices().skip(1).find(|(_, c)| c.is_ascii_uppercase());
        let first = end.map_or(word, |(end, _)| &word[..end]);
        VERBS.iter().any(|verb| first.eq_ignore_ascii_case(verb))
    })
}

/// `fields` are the names and values of the parameters and headers.
pub(super) fn of_call<'a>(
    method: &str,
    url: &'a str,
    body: &'a str,
    fields: impl Iterator<Item = (&'a str, &'a str)>,
) -> ServiceCall {
    let (service, path) = split(url);
    let replacing = REPLACING.iter().find(|(route, _)| *route == path);
    let is_get = method.trim().eq_ignore_ascii_case("GET");
    let change = match replacing {
        _ if is_get && !has_verb_of_change(path) => Change::NothingByConvention,
        _ if !body.contains(ENVELOPE) => Change::Unknown,
        Some((_, credentials)) => Change::Replaces(credentials),
        None if READING.contains(&path) => Change::Nothing,
        None => Change::Unknown,
    };
    let query = url.get(query_start(url) + 1..).unwrap_or_default();
    let pairs = [query, body]
        .into_iter()
        .flat_map(|text| text.split('&'))
        .filter_map(|pair| pair.split_once('='));
    let named = fields.chain(pairs).chain(members(body)).filter(|(name, _)| names_user(name));
    // A body that was put together elsewhere may have any field.
    let is_made_elsewhere = ["${", "#{"].iter().any(|start| body.trim_start().starts_with(start));
    let whole = [path].into_iter().chain(is_made_elsewhere.then_some(body));
    let user = Source::made_from(whole.chain(named.map(|(_, value)| value)));
    ServiceCall::new(service, change).about(user)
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

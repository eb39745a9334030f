//! Finding secrets where no class says that there is one.
//!
//! Reports and diffs end up in logs and pull requests, so a suspicion is enough to hide something.
//! But a reviewer must be able to read the rest, so only the suspect part of a text is hidden.

use std::borrow::Cow;
use std::ops::Range;

use super::LdapConnection;
use crate::expr::{Scope, Template, Variables};

/// What stands in for a secret.
pub const HIDDEN: &str = "(hidden)";

/// Bytes of a text, in order and without overlaps.
pub type Parts = Vec<Range<usize>>;

/// Anywhere in a name, these suggest a secret.
const SECRET_WORDS: [&str; 8] =
    ["pass", "pwd", "phrase", "secret", "token", "apikey", "userkey", "authorization"];

/// These do so as its last word.
const SECRET_ENDINGS: [&str; 6] = ["pw", "pin", "auth", "credentials", "cookie", "signature"];

const LOOKALIKES: [&str; 5] = ["passkey", "bypass", "passport", "passive", "passthrough"];

/// A name that ends so is about a secret and holds none, as `passwordField` does.
#[rustfmt::skip]
const ABOUT: [&str; 22] = [
    "algorithm", "attribute", "class", "encoding", "endpoint", "field", "file", "format", "label",
    "length", "lifetime", "location", "mapper", "mode", "name", "policy", "ref", "timeout", "ttl",
    "type", "uri", "url",
];

const PLAIN_HEADERS: [&str; 6] =
    ["accept", "accept-language", "cache-control", "content-type", "soapaction", "user-agent"];

/// Calls in scripts, each with how many arguments come before its password.
const PASSWORD_ARGUMENTS: [(&str, usize); 3] =
    [("Sql.newInstance(", 2), ("getConnection(", 2), ("PasswordAuthentication(", 1)];

/// The most bytes of a script's line that are looked at for what a string or comment is.
const LONGEST_CONTEXT: usize = 300;

/// Whether a setting of unknown meaning is named like a secret.
pub fn is_secret_name(name: &str) -> bool {
    let words = words(name);
    let Some(last) = words.last().map(String::as_str) else { return false };
    let joined = LOOKALIKES.iter().fold(words.concat(), |name, word| name.replace(word, " "));
    SECRET_ENDINGS.contains(&last)
        || ["key", "credential"].contains(&last) && words.len() > 1
        || !ABOUT.contains(&last) && SECRET_WORDS.iter().any(|word| joined.contains(word))
}

/// `smtp.userPass2` is `smtp`, `user` and `pass`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_small_letter = false;
    for character in name.chars() {
        if character.is_uppercase() && follows_small_letter {
            spaced.push(' ');
        }
        follows_small_letter = character.is_lowercase();
        spaced.push(if character.is_alphabetic() { character.to_ascii_lowercase() } else { ' ' });
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// The secrets in the value of a setting with this name.
pub fn in_setting(name: &str, value: &str) -> Parts {
    if is_secret_name(name) { in_secret(value) } else { in_text(value) }
}

/// The same for a text with expressions. One that starts with an expression is a condition or a
/// copy, whatever its name.
pub fn in_template(name: &str, value: &str) -> Parts {
    let is_computed = ["${", "#{", "$<"].iter().any(|sign| value.trim_start().starts_with(sign));
    if is_computed { in_text(value) } else { in_setting(name, value) }
}

/// The same for a part of a request to a service, where keys go by any name.
pub(crate) fn in_request(name: &str, value: &str) -> Parts {
    let lower = name.to_ascii_lowercase();
    let header = lower.split_once("header.").map(|(_, header)| header);
    if is_secret_name(name) || header.is_some_and(|header| !PLAIN_HEADERS.contains(&header)) {
        return in_secret(value);
    }
    merged(in_text(value).into_iter().chain(random_words(value)))
}

/// All of a value that is meant as a secret, unless it only says where that is.
pub(crate) fn in_secret(value: &str) -> Parts {
    if let Some(arguments) = in_reference(value) {
        return arguments;
    }
    Vec::from_iter(has_own_text(value).then_some(0..value.len()))
}

/// The same where the value is known to be a secret, and is never evaluated.
pub fn in_literal_secret(value: &str) -> Parts {
    in_reference(value).unwrap_or_else(|| merged(std::iter::once(0..value.len())))
}

/// `None` unless it is a reference. A command may have the secret as an argument.
fn in_reference(value: &str) -> Option<Parts> {
    let (scheme, rest) = value.trim().split_once("://")?;
    match scheme.to_ascii_lowercase().as_str() {
        "env" | "file" | "neviscred" => Some(Vec::new()),
        "pipe" => {
            let arguments = rest.trim_start().split_once(' ').map(|(_, arguments)| arguments);
            let end = value.trim_end().len();
            Some(Vec::from_iter(arguments.map(|arguments| end - arguments.len()..end)))
        }
        _ => None,
    }
}

/// Whether the author has written more than a flag or variables.
fn has_own_text(value: &str) -> bool {
    let template = Template::parse(value).ok().filter(|parsed| parsed.as_literal().is_none());
    let Some(template) = template else { return !value.trim().is_empty() && !is_flag(value) };
    // What is left without any variable is the author's own text.
    let own = template.render(&Unset).map_or_else(|_| value.to_owned(), |text| text.into_string());
    let own = own.trim_start_matches("Bearer ").trim_start_matches("Basic ");
    let variables: Vec<_> = template.reads().into_iter().filter_map(|read| read.name).collect();
    let quoted = value.split(['\'', '"']).skip(1).step_by(2);
    let strings = quoted.filter(|text| variables.iter().all(|variable| variable != text));
    strings.chain([own]).any(|text| text.contains(char::is_alphanumeric) && !is_flag(text))
}

fn is_flag(text: &str) -> bool {
    text.trim().to_ascii_lowercase().parse::<bool>().is_ok()
}

struct Unset;

impl Variables for Unset {
    fn get(&self, _: Scope, _: &str) -> Option<Cow<'_, str>> {
        None
    }
}

/// The secrets in a text of any kind: a key, a login in a URL, or something like `password=x`.
pub(crate) fn in_text(text: &str) -> Parts {
    if let Some(connection) = LdapConnection::parse(text) {
        let Some(password) = connection.password else { return in_free_text(text, Values::Any) };
        let own = in_secret(&text[password.clone()]).into_iter();
        let own = own.map(|part| password.start + part.start..password.start + part.end);
        return merged(own.chain(in_free_text(&text[..connection.address.end], Values::Any)));
    }
    let arguments = in_reference(text).unwrap_or_default();
    merged(arguments.into_iter().chain(in_free_text(text, Values::Any)))
}

/// The same for a file, each of whose lines may be a setting.
pub fn in_lines(text: &str) -> Parts {
    let lines = runs(text, |character| character != '\n');
    let shifted = |line: Range<usize>| {
        in_text(&text[line.clone()])
            .into_iter()
            .map(move |own| line.start + own.start..line.start + own.end)
    };
    merged(lines.flat_map(shifted))
}

/// The same for a script, in which only a string or a comment can hold a secret.
pub fn in_script(text: &str) -> Parts {
    let mut parts = in_free_text(text, Values::Quoted);
    let comments = text.match_indices("// ").filter_map(|(at, _)| {
        let rest = &text[at..text.floor_char_boundary(at + LONGEST_CONTEXT)];
        Some((at, rest.lines().next()?))
    });
    for (start, own) in strings(text).chain(comments) {
        let found = in_text(own).into_iter().chain(random_words(own));
        parts.extend(found.map(|part| start + part.start..start + part.end));
    }
    let arguments = strings(text).map(|(start, own)| start..start + own.len());
    parts.extend(arguments.filter(|string| is_secret_argument(text, string)));
    merged(parts)
}

/// Whether the code round a string uses it as a password or key.
fn is_secret_argument(text: &str, string: &Range<usize>) -> bool {
    let from = text.floor_char_boundary(string.start.saturating_sub(LONGEST_CONTEXT));
    let line = text[from..string.start - 1].rsplit(['\n', ';']).next().unwrap_or_default();
    let (before, after) = (line.trim_end(), text.get(string.end + 1..).unwrap_or_default());
    let last_name = names(before).last().map_or("", |name| &before[name]);
    let callee = last_name.rsplit('.').next().unwrap_or_default();
    let is_setter =
        callee.starts_with("set") && is_secret_name(callee) || callee.ends_with("KeySpec");
    let is_constant = callee == callee.to_uppercase();
    let is_login = text[string.clone()].contains(':')
        && [".bytes", ".getBytes"].iter().any(|bytes| after.starts_with(bytes));
    let follows_user = PASSWORD_ARGUMENTS.iter().any(|(call, position)| {
        before.split_once(call).is_some_and(|(_, given)| given.matches(',').count() == *position)
    });
    is_login
        || follows_user
        || before.ends_with('(') && is_setter
        || before.ends_with(',') && is_constant && is_secret_name(last_name)
        || before.ends_with("?:") && is_secret_name(last_name)
}

/// What stands between quotes, with where that starts.
fn strings(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let opening = at + text.get(at..)?.find(['\'', '"'])?;
        let inner = quoted(text, opening);
        at = inner.end + inner.start - opening;
        Some((inner.start, &text[inner]))
    })
}

/// From after the quote at `opening` to its mate. Only tripled quotes span lines.
fn quoted(text: &str, opening: usize) -> Range<usize> {
    if let Some(triple) = ["'''", "\"\"\""].iter().find(|own| text[opening..].starts_with(**own)) {
        let start = opening + triple.len();
        return start..text[start..].find(triple).map_or(text.len(), |length| start + length);
    }
    let quote = text.as_bytes()[opening];
    let mut is_escaped = false;
    let length = text.as_bytes()[opening + 1..].iter().position(|&byte| {
        let ends = byte == b'\n' || byte == quote && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    });
    opening + 1..length.map_or(text.len(), |length| opening + 1 + length)
}

/// Which values of an assignment count.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Values {
    Any,
    Quoted,
}

fn in_free_text(text: &str, values: Values) -> Parts {
    let mut parts = Vec::new();
    if let Some(key) = text.find("PRIVATE KEY") {
        let end = text.rfind("-----END").filter(|&end| end > key).unwrap_or(text.len());
        parts.push(key + "PRIVATE KEY".len()..end);
    }
    for (at, opening) in text.match_indices("://").chain(text.match_indices(":thin:")) {
        let start = at + opening.len();
        let (ends, parting) = if opening == "://" { ("/ \"'\n", ':') } else { (": \"'\n", '/') };
        let authority = text[start..].split(|next| ends.contains(next)).next().unwrap_or_default();
        if let Some((login, _)) = authority.rsplit_once('@') {
            parts.push(start + login.find(parting).map_or(0, |at| at + 1)..start + login.len());
        }
    }
    for (at, scheme) in text.match_indices("Bearer ").chain(text.match_indices("Basic ")) {
        let start = at + scheme.len();
        let is_in_token = |byte: &u8| byte.is_ascii_alphanumeric() || b"-._~+/=".contains(byte);
        let token = &text[start..start + text[start..].bytes().take_while(is_in_token).count()];
        let is_prose =
            token.len() < 20 && token.bytes().skip(1).all(|own| own.is_ascii_lowercase());
        if !is_prose {
            parts.push(start..start + token.len());
        }
    }
    let mut covered = 0;
    for name in names(text) {
        if name.start >= covered
            && (is_secret_name(&text[name.clone()])
                || text[name.clone()].eq_ignore_ascii_case("key"))
            && let Some(value) = assigned(text, name, values)
        {
            covered = value.end;
            let is_scheme = ["Basic ", "Bearer "].contains(&&text[value.clone()]);
            parts.extend((has_own_text(&text[value.clone()]) && !is_scheme).then_some(value));
        }
    }
    merged(parts)
}

/// The runs of what names are made of.
fn names(text: &str) -> impl Iterator<Item = Range<usize>> {
    runs(text, |character| character.is_alphanumeric() || "-_.".contains(character))
}

fn runs(text: &str, is_part: fn(char) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + text[end..].find(is_part)?;
        end = text[start..].find(|next| !is_part(next)).map_or(text.len(), |length| start + length);
        Some(start..end)
    })
}

/// The value in `name=value`, `"name": "value"`, `<name>value` or `put('name', 'value')`.
fn assigned(text: &str, name: Range<usize>, values: Values) -> Option<Range<usize>> {
    let (before, after) = (&text[..name.start], &text[name.end..]);
    let sign = after.trim_start_matches(['"', '\'', ']', '\\']).trim_start_matches(' ');
    let is_argument = after.starts_with(['"', '\'']) && sign.starts_with(',');
    let is_element = before.ends_with(['<', ':']) && after.starts_with('>');
    if !(sign.starts_with(['=', ':']) || is_argument || is_element) || sign.starts_with("://") {
        return None;
    }
    let mut value = sign[1..].trim_start_matches(['=', ' ', '\\']);
    if values == Values::Quoted && sign.starts_with('=') {
        value = value.trim_start();
    }
    let start = text.len() - value.len();
    if value.starts_with(['"', '\'']) {
        let string = quoted(text, start);
        let is_interpolated = values == Values::Quoted && value.starts_with("\"$");
        return (!is_interpolated).then_some(string);
    }
    let is_computed = ["${", "#{", "$<", "{", "["].iter().any(|sign| value.starts_with(sign));
    if values == Values::Quoted || is_argument || is_computed {
        return None;
    }
    let length = value.find(['&', ';', ',', '"', '\'', '<', '}', '\n']).unwrap_or(value.len());
    Some(start..start + value[..length].trim_end().len())
}

/// The long words that change between letters and digits as often as a generated key does.
fn random_words(text: &str) -> impl Iterator<Item = Range<usize>> {
    const SHORTEST: usize = 16;
    runs(text, |character| character.is_ascii_alphanumeric() || character == '-').filter(|word| {
        let kind = |byte: &u8| (byte.is_ascii_digit(), byte.is_ascii_uppercase());
        let pairs = text.as_bytes()[word.clone()].windows(2);
        let changes = pairs.filter(|pair| kind(&pair[0]) != kind(&pair[1])).count();
        word.len() >= SHORTEST && changes * 3 >= word.len()
    })
}

/// What might be a secret in a file that could not be understood. Quotes may be missing there, so
/// a secret is taken to run to the end of its line.
pub(crate) fn in_malformed_file(text: &str) -> Parts {
    let line_end = |at: usize| text[at..].find('\n').map_or(text.len(), |length| at + length);
    let (mut parts, mut covered) = (Vec::new(), 0);
    for name in names(text).filter(|name| is_secret_name(&text[name.clone()])) {
        let Some(start) = value_start(text, name).filter(|&start| start >= covered) else {
            continue;
        };
        let value = text[start..line_end(start)].trim_start_matches([' ', '"', '\'']);
        let first = value.split(['"', '\'', ',', '}', ' ']).next().unwrap_or_default();
        let is_state = value.trim_start_matches(['{', ' ']).starts_with("class:");
        if !is_state && !is_flag(first) && !first.starts_with("env://") {
            covered = line_end(start);
            parts.push(start..covered);
        }
    }
    for value in runs(text, |character| !"\"\n".contains(character)) {
        let lower = text[value.clone()].to_ascii_lowercase();
        let Some(address) = lower.find("ldap://").or_else(|| lower.find("ldaps://")) else {
            continue;
        };
        let start = value.start + address;
        let password = LdapConnection::parse(&text[start..value.end]).and_then(|own| own.password);
        parts.extend(password.map(|password| start + password.start..start + password.end));
    }
    merged(parts.into_iter().chain(in_free_text(text, Values::Quoted)))
}

/// Where the value starts of the key, attribute or `property` that has this name.
fn value_start(text: &str, name: Range<usize>) -> Option<usize> {
    /// Further back, no tag is looked for.
    const LONGEST_TAG: usize = 1000;
    let after = text[name.end..].trim_start_matches(['"', '\'']).trim_start_matches(' ');
    if after.starts_with(['=', ':']) && !after.starts_with("://") {
        return Some(text.len() - after.len() + 1);
    }
    let from = text.floor_char_boundary(name.start.saturating_sub(LONGEST_TAG));
    let opening = from + text[from..name.start].rfind('<')?;
    let tag = &text[opening + 1..text.floor_char_boundary(name.end + LONGEST_TAG)];
    let tag = tag.split('<').next()?.to_ascii_lowercase();
    let is_named = text[..name.start].trim_end_matches(['"', '\'', '=', ' ']).ends_with("name");
    if !is_named || !(tag.starts_with("property ") || tag.starts_with("arg ")) {
        return None;
    }
    let value = tag.find("value")? + "value".len();
    Some(opening + 1 + value + usize::from(tag[value..].starts_with('=')))
}

fn merged(parts: impl IntoIterator<Item = Range<usize>>) -> Parts {
    let mut parts: Parts = parts.into_iter().filter(|part| !part.is_empty()).collect();
    parts.sort_by_key(|part| part.start);
    parts.dedup_by(|next, first| {
        let overlaps = next.start <= first.end;
        if overlaps {
            first.end = first.end.max(next.end);
        }
        overlaps
    });
    parts
}

/// `text` with [`HIDDEN`] for each line of each part.
pub fn hide(text: &str, parts: &[Range<usize>]) -> String {
    let (mut shown, mut at) = (String::new(), 0);
    for part in parts {
        shown += &text[at..part.start];
        shown += &Vec::from_iter(text[part.clone()].split('\n').map(|_| HIDDEN)).join("\n");
        at = part.end;
    }
    shown + &text[at..]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    /// Each case has `«»` round what must be hidden.
    fn assert_hidden(find: impl Fn(&str) -> Parts, cases: &[&str]) {
        for case in cases {
            let text = case.replace(['«', '»'], "");
            let mut marked = text.clone();
            for part in find(&text).into_iter().rev() {
                marked.replace_range(part.clone(), &format!("«{}»", &text[part]));
            }
            assert_eq!(marked, *case);
        }
    }

    #[test]
    fn a_name_tells_a_secret_from_a_setting_about_one() {
        for name in ["smtpPass", "DB_PASSWORD2", "dbpwd", "token.secret", "X-Api-Key", "keyPin"] {
            assert!(is_secret_name(name), "{name}");
        }
        for name in ["passwordField", "token.type", "accessTokenLifetime", "bypass", "key", ""] {
            assert!(!is_secret_name(name), "{name}");
        }
    }

    #[test]
    fn a_secret_setting_shows_only_flags_variables_and_references() {
        let cases = [
            "«hunter»",
            "«123456»",
            "«secret://b2JzY3VyZQ==»",
            "«#{sess.a ? 'hunter' : ''}»",
            "true",
            "${inargs:isiwebpasswd}",
            "Bearer ${sess:t}",
            "env://PASSWORD",
            "pipe:///var/opt/keys/keypass",
            "pipe:///bin/echo «hunter 2»",
        ];
        assert_hidden(|value| in_setting("password", value), &cases);
    }

    #[test]
    fn of_other_settings_only_the_secret_part_is_hidden() {
        let cases = [
            "ldaps://host:636 cn=reader,dc=test «hunter»",
            "ldap://host CN=A B,DC=test «two words»",
            "ldap://host cn=reader,dc=test env://READER",
            "host=radius,secret=«hunter»,timeout=5",
            "jdbc:mariadb://db/sessions?user=a&password=«hunter»&ssl=true",
            "jdbc:oracle:thin:scott/«hunter»@db:1521",
            "https://ann:«hunter»@host/a@b",
            r#"{"user": "${request:userId}", "apiKey": "«hun\"ter»", "token": "${sess:t}"}"#,
            "<login><password>«hunter»</password></login>",
            "#{inargs.password == '«hunter»'}",
            "Basic «YW5uOmh1bnRlcg==»",
            "Basic settings",
            "ch.nevis.idm.authstate.IdmPasswordVerifyState",
            "${request:requiredRoles:^token.Shop$:true}",
            "user=${request:userId}&password=${inargs:password}",
        ];
        assert_hidden(|value| in_setting("connection1", value), &cases);
    }

    #[test]
    fn a_request_hides_what_looks_generated_and_unusual_headers() {
        let cases =
            ["/hooks/«T0a9Bc7dE2fG4hJ6kL8m»/send", r#"{"action": "confirmTheTransaction"}"#];
        assert_hidden(|value| in_request("httpContent", value), &cases);
        assert_hidden(|value| in_request("httpHeader.X-Partner", value), &["«abc»", "${sess:a}"]);
        assert_hidden(|value| in_request("httpHeader.Accept", value), &["application/json"]);
    }

    #[test]
    fn in_a_script_only_strings_and_comments_hold_secrets() {
        let cases = [
            "def password = inargs['isiwebpasswd']",
            "def apiKey = '«hunter»' // why",
            "headers.put('Authorization', \"«hunter»\")",
            "def token = \"${session.token}\"",
            "def url = 'https://host/?secret=«hunter»&a=b'",
            "String PASSWORD = '''«hun\nter»'''; def a = 'b'",
            "def secret =\n  '«hunter»'",
            "def a = parameters.get('secret') ?: '«hunter»'; def b = inargs.name ?: 'nobody'",
            "// old password: «hunter»\n// The password is checked later.",
            "env.put(Context.SECURITY_CREDENTIALS, '«hunter»'); check(password, 'short')",
            "new SecretKeySpec('«hunter»'.bytes, 'HmacSHA256'); client.setPassword('«hunter»')",
            "Sql.newInstance(url, 'root', '«hunter»', 'driver')",
            "new PasswordAuthentication('root', '«hunter»')",
            "put('Authorization', 'Basic ' + '«ann:hunter»'.bytes.encodeBase64())",
            "call('«T0a9Bc7dE2fG4hJ6kL8m»'); response.setResult(passwordOk ? 'ok' : 'error')",
        ];
        assert_hidden(in_script, &cases);
    }

    #[test]
    fn a_malformed_file_keeps_its_names_and_classes() {
        let cases = [
            r#"<AuthState name="Password" class="a.PasswordState" final="false">"#,
            r#"<ResultCond name="pwChange" next="Password_Change"/>"#,
            "<property name=\"smtpPass\"\n  value=«\"hun\"ter\"/>»\n<a/>",
            r#"<property name="smtpPass value=«"hunter"/>»"#,
            r#"<property name="usePassword" value="true"/>"#,
            r#"<property name="connection1" value="ldap://host cn=a «hunter»"/>"#,
            "Password: {class: password, results: {ok: Token}}",
            "  smtpPass:« [hunter»\n  a: b",
        ];
        assert_hidden(in_malformed_file, &cases);
    }

    proptest! {
        #![proptest_config(Config {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn any_text_can_be_searched_and_hidden(
            text in "(pass|key|ldap://|pipe://|Basic |<property name=|value|[é\"'\\\\=:,@<> \n]|\\$\\{){0,12}"
        ) {
            let all = [in_text, in_secret, in_script, in_malformed_file].map(|find| find(&text));
            for parts in all.iter().chain([&in_request("a", &text)]) {
                prop_assert_eq!(hide(&text, parts).matches('\n').count(), text.matches('\n').count());
            }
        }
    }
}

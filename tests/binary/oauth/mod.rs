//! OAuth 2.1 and OpenID Connect.

mod audit;
mod authorize;
mod browser;
mod flows;
mod keys;
mod max_age;
mod operations;
mod settings;
mod subjects;
mod tokens;

use std::collections::BTreeMap;

use base64::Engine as _;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use serde_json::Value;

use crate::harness::{ALICE, Client, Folder, PASSWORD_FLOW, Page, Server};

const ISSUER: &str = "https://login.example";
const CALLBACK: &str = "https://shop.example/back";
const SECRET: &str = "0123456789abcdef0123456789abcdef";
const FLAGS: [&str; 5] = ["flow.yaml", "--oauth", "oauth.yaml", "--public-url", ISSUER];

/// RFC 7636, appendix B.
const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

const CLIENTS: &str = "
clients:
  shop:
    domain: app
    secret: env://SECRET
    redirectUris: [https://shop.example/back]
    scopes: [openid, profile, email, roles, contact, pay, strong, admin]
    refreshTokenLifetime: 3600
  phone:
    domain: app
    public: true
    redirectUris: ['com.example.app:/back?from=login']
  api: {secret: env://SECRET, introspects: [shop]}
  stranger: {secret: env://SECRET, introspects: [phone]}
scopes:
  contact: {claims: {mail: email}}
  pay: {runFlow: true}
  strong: {level: auth.strong}
  admin: {roles: [admin]}
";

fn folder(flow: &str, clients: &str) -> Folder {
    Folder::with_alice().write("flow.yaml", flow).write("oauth.yaml", clients).env("SECRET", SECRET)
}

fn provider() -> Server {
    folder(PASSWORD_FLOW, CLIENTS).serve(&FLAGS)
}

/// The parameters of a good request by `shop`, with changes.
fn parameters<'a>(changes: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
    let mut all = BTreeMap::from([
        ("response_type", "code"),
        ("client_id", "shop"),
        ("redirect_uri", CALLBACK),
        ("scope", "openid"),
        ("state", "a b&c"),
        ("code_challenge", CHALLENGE),
        ("code_challenge_method", "S256"),
    ]);
    all.extend(changes.iter().copied());
    all.into_iter().collect()
}

fn authorize(changes: &[(&str, &str)]) -> String {
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    format!("/oauth2/authorize?{}", query.extend_pairs(parameters(changes)).finish())
}

/// Opens a request, and fills in the password form.
fn log_in(browser: &mut Client, changes: &[(&str, &str)]) -> Page {
    let form = browser.get(&authorize(changes));
    form.assert_shows(200, "name=\"password\"");
    browser.post(&form.action(), ALICE)
}

/// What a redirect tells `shop`, which always includes the state and the issuer.
#[track_caller]
fn answer(page: &Page) -> BTreeMap<String, String> {
    let (status, location) = page.pointer();
    let query = location.strip_prefix(&format!("{CALLBACK}?")).filter(|_| status == 303);
    let query = query.unwrap_or_else(|| panic!("{status} {location}\n{}", page.html()));
    let all: BTreeMap<_, _> = url::form_urlencoded::parse(query.as_bytes()).into_owned().collect();
    assert_eq!((&*all["state"], &*all["iss"]), ("a b&c", ISSUER));
    assert_ne!(all.contains_key("code"), all.contains_key("error"));
    all
}

fn as_client(server: &Server, id: &str) -> Client {
    let basic = BASE64_STANDARD.encode(format!("{id}:{SECRET}"));
    server.client().with("authorization", format!("Basic {basic}"))
}

fn redeem(server: &Server, code: &str) -> Page {
    let form = [("grant_type", "authorization_code"), ("code", code), ("code_verifier", VERIFIER)];
    as_client(server, "shop").post("/oauth2/token", &form)
}

/// The tokens for the code in a redirect.
#[track_caller]
fn tokens(server: &Server, page: &Page) -> Value {
    let answer = answer(page);
    let issued = redeem(server, answer.get("code").unwrap_or_else(|| panic!("{answer:?}")));
    assert_eq!(issued.status, 200, "{issued:?}");
    issued.json()
}

fn new_tokens(server: &Server) -> Value {
    tokens(server, &log_in(&mut server.client(), &[]))
}

fn refresh(server: &Server, tokens: &Value) -> Page {
    let form = [("grant_type", "refresh_token"), ("refresh_token", text(&tokens["refresh_token"]))];
    as_client(server, "shop").post("/oauth2/token", &form)
}

fn introspect(server: &Server, client: &str, token: &Value) -> Value {
    as_client(server, client).post("/oauth2/introspect", &[("token", text(token))]).json()
}

fn is_active(server: &Server, token: &Value) -> bool {
    introspect(server, "shop", token)["active"].as_bool().unwrap()
}

fn userinfo(server: &Server, token: &Value) -> Page {
    server.client().with("authorization", format!("Bearer {}", text(token))).get("/oauth2/userinfo")
}

fn id_token_part(tokens: &Value, index: usize) -> Vec<u8> {
    BASE64_URL_SAFE_NO_PAD.decode(text(&tokens["id_token"]).split('.').nth(index).unwrap()).unwrap()
}

/// The claims of the ID token. The interop suite checks signatures.
fn claims(tokens: &Value) -> Value {
    serde_json::from_slice(&id_token_part(tokens, 1)).unwrap()
}

#[track_caller]
fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[track_caller]
fn assert_refused(page: &Page, status: u16, error: &str) {
    assert_eq!((page.status, page.json()["error"].as_str()), (status, Some(error)), "{page:?}");
}

//! The authorization request.

use serde_json::json;

use super::*;
use crate::harness::{Gateway, tan_flow};

#[test]
fn a_login_gives_tokens_that_describe_it() {
    let server = provider();
    let scope = "contact email openid profile roles";
    let back = log_in(&mut server.client(), &[("scope", scope), ("nonce", "n-1")]);
    let tokens = tokens(&server, &back);
    assert_eq!(
        [&tokens["token_type"], &tokens["expires_in"], &tokens["scope"]],
        [&json!("Bearer"), &json!(300), &json!(scope)]
    );
    let mut about = json!({
        "sub": "alice", "preferred_username": "alice", "roles": ["audit", "staff"],
        "email": "alice@example.com", "mail": "alice@example.com",
    });
    assert_eq!(userinfo(&server, &tokens["access_token"]).json(), about);

    let mut claims = claims(&tokens);
    let mut time = |name| claims.as_object_mut().unwrap().remove(name).unwrap().as_i64().unwrap();
    let (issued, expires, authenticated) = (time("iat"), time("exp"), time("auth_time"));
    assert!(expires == issued + 300 && (issued - 60..=issued).contains(&authenticated));
    let own = json!({
        "iss": ISSUER, "aud": "shop", "nonce": "n-1", "domain": "app", "amr": ["knowledge"],
    });
    about.as_object_mut().unwrap().extend(own.as_object().unwrap().clone());
    assert_eq!(claims, about);
}

#[test]
fn an_unknown_client_or_inexact_redirect_uri_gets_a_page_and_no_redirect() {
    let server = provider();
    for change in [
        ("client_id", "nobody"),
        ("client_id", "api"),
        ("redirect_uri", ""),
        ("redirect_uri", "https://shop.example/back/"),
        ("redirect_uri", "https://shop.example/back?a=b"),
        ("redirect_uri", "https://shop.example/x/../back"),
        ("redirect_uri", "https://SHOP.example/back"),
        ("redirect_uri", "https://shop.example:443/back"),
        ("redirect_uri", "com.example.app:/back?from=login"),
        ("state", &"s".repeat(6 << 10)),
    ] {
        assert_eq!(server.client().get(&authorize(&[change])).pointer(), (400, ""), "{change:?}");
    }
    let twice = authorize(&[]) + "&redirect_uri=https://other.example/";
    assert_eq!(server.client().get(&twice).pointer(), (400, ""));
}

#[test]
fn a_bad_request_goes_back_with_its_error() {
    let server = provider();
    let mut browser = server.client();
    log_in(&mut browser, &[]);
    for (name, value, error) in [
        ("code_challenge", "", "invalid_request"),
        ("code_challenge", "short", "invalid_request"),
        ("code_challenge_method", "", "invalid_request"),
        ("code_challenge_method", "plain", "invalid_request"),
        ("response_type", "", "invalid_request"),
        ("response_type", "token", "unsupported_response_type"),
        ("response_mode", "fragment", "invalid_request"),
        ("scope", "", "invalid_scope"),
        ("scope", "openid other", "invalid_scope"),
        ("prompt", "none login", "invalid_request"),
        ("max_age", "-1", "invalid_request"),
        ("acr_values", "a,b", "invalid_request"),
        ("id_token_hint", "e30.e30.", "invalid_request"),
        ("request", "e30.e30.", "request_not_supported"),
        ("request_uri", "urn:example:request", "request_uri_not_supported"),
    ] {
        let back = browser.get(&authorize(&[(name, value)]));
        assert_eq!(answer(&back)["error"], error, "{name}={value}");
    }
}

#[test]
fn a_request_may_be_posted_but_another_site_cannot_post_the_password() {
    let server = provider();
    let mut foreign = server.client().with("sec-fetch-site", "cross-site");
    let onward = foreign.post("/oauth2/authorize", &parameters(&[]));
    assert_eq!(onward.status, 303);
    let form = foreign.get(onward.pointer().1);
    assert_eq!(foreign.cookie, None);
    assert_eq!(foreign.post(&form.action(), ALICE).pointer(), (403, ""));
    tokens(&server, &server.client().post(&form.action(), ALICE));
}

#[test]
fn a_login_serves_later_requests_unless_they_ask_for_a_new_one() {
    let server = provider();
    let mut browser = server.client();
    let silent = authorize(&[("prompt", "none")]);
    browser.post("/auth/other", ALICE);
    assert_eq!(answer(&browser.get(&silent))["error"], "login_required");
    let first = claims(&tokens(&server, &log_in(&mut browser, &[])));
    tokens(&server, &browser.get(&silent));
    std::thread::sleep(std::time::Duration::from_millis(1100));
    let reused = claims(&tokens(&server, &browser.get(&authorize(&[("max_age", "3600")]))));
    assert!(reused["auth_time"].as_i64() <= first["auth_time"].as_i64());

    for change in [("max_age", "1"), ("max_age", "0"), ("prompt", "login"), ("scope", "openid pay")]
    {
        let anew = claims(&tokens(&server, &log_in(&mut browser, &[change])));
        assert!(anew["auth_time"].as_i64() > first["auth_time"].as_i64(), "{change:?}");
    }
    let silent = authorize(&[("prompt", "none"), ("operation_id", "1")]);
    assert_eq!(answer(&browser.get(&silent))["error"], "login_required");
}

#[test]
fn an_id_token_hint_admits_its_user_alone() {
    let server = provider();
    server.folder.run_with_input(&["user", "add", "bob", "--password-stdin"], ALICE[1].1);
    let (mut alice, mut bob) = (server.client(), server.client());
    let issued = tokens(&server, &log_in(&mut alice, &[]));
    let hint = ("id_token_hint", text(&issued["id_token"]));
    tokens(&server, &alice.get(&authorize(&[hint, ("prompt", "none")])));
    for changes in [&[hint][..], &[hint, ("prompt", "none")]] {
        let back = bob.post(&authorize(changes), &[("username", "bob"), ALICE[1]]);
        assert_eq!(answer(&back)["error"], "login_required");
    }
}

fn bank(gateway: &Gateway) -> Server {
    folder(&tan_flow(gateway), &CLIENTS.replace("domain: app", "domain: bank")).serve(&FLAGS)
}

#[test]
fn acr_values_step_a_login_up_and_the_claims_tell_what_was_proved() {
    let gateway = Gateway::start();
    let server = bank(&gateway);
    let mut browser = server.client();
    let proof = |page: &Page| {
        let claims = claims(&tokens(&server, page));
        json!([claims["acr"], claims["amr"]])
    };
    assert_eq!(proof(&log_in(&mut browser, &[])), json!(["auth.weak", ["knowledge"]]));
    let either = authorize(&[("acr_values", "auth.strong auth.weak")]);
    assert_eq!(proof(&browser.get(&either)), json!(["auth.weak", ["knowledge"]]));

    let strong = ("acr_values", "auth.strong");
    let silent = browser.get(&authorize(&[strong, ("prompt", "none")]));
    assert_eq!(answer(&silent)["error"], "interaction_required");
    assert!(gateway.is_empty());
    let action = browser.get(&authorize(&[strong])).action();
    browser.post(&action, &[("code", "wrong")]).assert_shows(200, "name=\"code\"");
    let back = browser.post(&action, &[("code", &gateway.code())]);
    assert_eq!(proof(&back), json!(["auth.strong", ["knowledge", "possession", "mfa"]]));
}

#[test]
fn a_scopes_level_leads_from_the_login_straight_to_the_step_up() {
    let gateway = Gateway::start();
    let server = bank(&gateway);
    let mut browser = server.client();
    let changes = [("scope", "openid strong"), ("prompt", "login"), ("acr_values", "auth.weak")];
    let form = log_in(&mut browser, &changes);
    let code = gateway.code();
    browser.get(&form.action()).assert_shows(200, "name=\"code\"");
    let back = browser.post(&form.action(), &[("code", &code)]);
    assert_eq!(claims(&tokens(&server, &back))["amr"], json!(["knowledge", "possession", "mfa"]));
}

#[test]
fn a_login_that_falls_short_gets_no_code() {
    let gateway = Gateway::start();
    let (plain, bank) = (provider(), bank(&gateway));
    let error = |change| answer(&log_in(&mut plain.client(), &[change]))["error"].clone();
    assert_eq!(error(("acr_values", "auth.strong")), "unmet_authentication_requirements");
    assert_eq!(error(("scope", "strong")), "unmet_authentication_requirements");
    assert_eq!(error(("scope", "admin")), "access_denied");

    let mut browser = bank.client();
    let action = log_in(&mut browser, &[("acr_values", "9")]).action();
    let back = browser.post(&action, &[("code", &gateway.code())]);
    assert_eq!(answer(&back)["error"], "unmet_authentication_requirements");
}

#[test]
fn a_clients_own_demands_hold_whatever_it_asks_for() {
    let with = |demand| {
        let clients = CLIENTS.replace("refreshTokenLifetime: 3600", demand);
        folder(PASSWORD_FLOW, &clients).serve(&FLAGS)
    };
    let error = |demand| answer(&log_in(&mut with(demand).client(), &[]))["error"].clone();
    assert_eq!(error("level: 2"), "unmet_authentication_requirements");
    assert_eq!(error("roles: [staff, admin]"), "access_denied");
    let server = with("runFlow: true");
    let mut browser = server.client();
    log_in(&mut browser, &[]);
    assert_eq!(tokens(&server, &log_in(&mut browser, &[])).get("refresh_token"), None);
}

#[test]
fn a_public_app_is_answered_at_its_own_scheme_also_in_json() {
    let server = provider();
    let uri = "com.example.app:/back?from=login";
    let request = authorize(&[("client_id", "phone"), ("redirect_uri", uri)]);
    let form = server.client().get(&request);
    let policy = form.header("content-security-policy").unwrap();
    assert!(policy.contains("form-action com.example.app: 'self'"), "{policy}");

    let done = server.client().json().post(&request, ALICE).json();
    let rest = text(&done["redirect"]).strip_prefix(&format!("{uri}&code=")).unwrap();
    let form = [
        ("grant_type", "authorization_code"),
        ("client_id", "phone"),
        ("code", rest.split('&').next().unwrap()),
        ("code_verifier", VERIFIER),
    ];
    let issued = server.client().post("/oauth2/token", &form);
    assert_eq!(issued.header("access-control-allow-origin"), Some("*"));
    assert_eq!(claims(&issued.json())["aud"], "phone");
}

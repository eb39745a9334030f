//! A scope's `maxAge`.

use std::time::Duration;

use super::*;
use crate::harness::{Gateway, tan_flow};

const PAY: [(&str, &str); 1] = [("scope", "openid strong")];

fn provider(flow: &str) -> Server {
    let clients = CLIENTS
        .replace("domain: app", "domain: bank")
        .replace("{level: auth.strong}", "{level: auth.strong, maxAge: 2}")
        .replace("{runFlow: true}", "{maxAge: 2}");
    folder(flow, &clients).serve(&FLAGS)
}

fn let_it_pass() {
    std::thread::sleep(Duration::from_millis(2100));
}

#[test]
fn an_old_level_takes_a_step_up_and_no_refresh_outlasts_it() {
    let gateway = Gateway::start();
    let (server, code) = (provider(&tan_flow(&gateway)), || gateway.code());
    let mut browser = server.client();
    let form = log_in(&mut browser, &PAY);
    let first = tokens(&server, &browser.post(&form.action(), &[("code", &code())]));
    tokens(&server, &browser.get(&authorize(&PAY)));
    let early = refresh(&server, &first).json();
    assert_eq!(early["scope"], "openid strong");
    let_it_pass();

    let token = text(&early["refresh_token"]);
    let form = [("grant_type", "refresh_token"), ("refresh_token", token), ("scope", "strong")];
    assert_refused(&as_client(&server, "shop").post("/oauth2/token", &form), 400, "invalid_scope");
    let late = refresh(&server, &early).json();
    assert_eq!(introspect(&server, "api", &late["access_token"])["scope"], "openid");

    let silent = browser.get(&authorize(&[PAY[0], ("prompt", "none")]));
    assert_eq!(answer(&silent)["error"], "interaction_required");
    let form = browser.get(&authorize(&PAY));
    form.assert_shows(200, "name=\"code\"");
    let anew = claims(&tokens(&server, &browser.post(&form.action(), &[("code", &code())])));
    assert_eq!(anew["acr"], "auth.strong");
    assert!(
        anew["auth_time"].as_i64().unwrap() >= claims(&first)["auth_time"].as_i64().unwrap() + 2
    );

    // With no level, it is about the login, which that step-up has not renewed.
    let plain = claims(&tokens(&server, &browser.get(&authorize(&[]))));
    assert!(plain["auth_time"].as_i64() <= claims(&first)["auth_time"].as_i64());
    tokens(&server, &log_in(&mut browser, &[("scope", "pay")]));
}

#[test]
fn a_step_up_that_proves_nothing_gets_no_code() {
    let server = provider(
        "
domains: {bank: {entries: {authenticate: Password, stepup: Auto}}}
states:
  Password: {class: password, results: {ok: Done}}
  Auto: {class: auto-stepup}
  Done: {class: done}",
    );
    let told = answer(&log_in(&mut server.client(), &PAY));
    assert_eq!(told["error"], "unmet_authentication_requirements");
    assert!(told["error_description"].contains("maxAge"));
}

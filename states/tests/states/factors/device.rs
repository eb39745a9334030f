//! Remembered browsers.

use std::time::Duration;

use authgraph_engine::flow::Method;
use authgraph_engine::run::{AccessRequirement, Clock};
use authgraph_engine::store::Store;
use authgraph_engine::testing::Client;
use authgraph_services::identity::{MAX_DEVICES, NewCredential, SecondFactor, UserStatus};

use super::site::{PASSWORD, Site};
use super::{enrolments, id};
use crate::support::{get, post, requirement, trace, verdict};

const FLOW: &str = "
domains:
  app: {entries: {authenticate: Password, stepup: Again}}
  change: {entry: Old}
states:
  Password: {class: password, properties: {USERS}, results: {ok: Device}}
  Device: {class: device, properties: {USERS}, results: {ok: Remember, unknown: Totp}}
  Totp: {class: totp, properties: {USERS}, results: {ok: Remember}}
  Remember: {class: device-enrol, properties: {USERS, days: 10}, results: {ok: Done, skip: Done}}
  Again: {class: device, authLevel: 2, properties: {USERS}, results: {ok: Done}}
  Old: {class: password, properties: {USERS}, results: {ok: Change}}
  Change: {class: password-change, properties: {USERS}, results: {ok: Totp}}";

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

async fn remembered(site: &Site, name: &str) -> Client {
    let mut browser = site.bench.client();
    assert_eq!(site.log_in(&mut browser, name, "remember").await, "Remember:ok Done => Login");
    browser
}

#[tokio::test]
async fn a_browser_stands_in_for_the_code_of_its_own_user_only() {
    let site = Site::new(FLOW).await;
    let mut browser = remembered(&site, "alice").await;
    let done = site.password(&mut browser, "alice").await;
    assert_eq!(trace(&done), "Password:ok Device:ok Remember:ok Done => Login");
    assert_eq!(done.principal.unwrap().factors.to_string(), "knowledge and possession");
    assert!(!site.knows(&browser, "bob").await && !site.knows(&site.bench.client(), "alice").await);

    let value = browser.device_cookie.clone().unwrap();
    let (_, token) = value.split_once('-').unwrap();
    let records = site.bench.store.scan("enrolment", None, 100, site.bench.clock.now()).await;
    let stored = records.unwrap().into_iter().map(|(_, record)| record.value);
    assert!(!String::from_utf8(stored.flatten().collect()).unwrap().contains(token));
    browser.device_cookie = Some(value.replace(token, &"0".repeat(32)));
    assert!(!site.knows(&browser, "alice").await);
}

#[tokio::test]
async fn declining_remembers_nothing_whether_or_not_it_is_wired() {
    for (flow, result) in [(FLOW.to_owned(), "skip"), (FLOW.replace(", skip: Done", ""), "ok")] {
        let site = Site::new(&flow).await;
        let mut browser = site.bench.client();
        let declined = site.log_in(&mut browser, "alice", "skip").await;
        assert_eq!(declined, format!("Remember:{result} Done => Login"));
        assert!(browser.device_cookie.is_none());
        assert!(!enrolments(&site.bench).has(&id("alice"), SecondFactor::Device).await.unwrap());
    }
}

#[tokio::test]
async fn it_expires_however_often_it_is_used_and_whatever_the_cookie_says() {
    let site = Site::new(FLOW).await;
    let mut browser = remembered(&site, "alice").await;
    let first = browser.device_cookie.clone().unwrap();
    for _ in 0..9 {
        site.bench.clock.advance(DAY);
        assert!(site.password(&mut browser, "alice").await.principal.is_some());
    }
    assert_eq!(browser.device_cookie.as_ref(), Some(&first));
    browser.device_cookie = Some(format!("9{first}"));
    assert!(site.knows(&browser, "alice").await);
    site.bench.clock.advance(DAY);
    assert!(!site.knows(&browser, "alice").await);
}

#[tokio::test]
async fn a_browser_serves_its_five_latest_users() {
    let (site, names) = (Site::new(FLOW).await, ["a", "b", "c", "d", "e", "f"]);
    let mut browser = site.bench.client();
    for name in names {
        site.add(name).await;
        site.log_in(&mut browser, name, "remember").await;
    }
    for name in names {
        assert_eq!(site.knows(&browser, name).await, name != "a", "{name}");
    }
}

#[tokio::test]
async fn one_browser_too_many_displaces_the_longest_unused() {
    let (site, mut browsers) = (Site::new(FLOW).await, Vec::new());
    for _ in 0..MAX_DEVICES {
        browsers.push(remembered(&site, "alice").await);
    }
    assert!(site.knows(&browsers[0], "alice").await);
    browsers.push(remembered(&site, "alice").await);
    for (index, browser) in browsers.iter().enumerate() {
        assert_eq!(site.knows(browser, "alice").await, index != 1, "{index}");
    }
}

#[tokio::test]
async fn whatever_ends_a_users_sessions_forgets_their_browsers() {
    let site = Site::new(FLOW).await;
    let (users, alice) = (&site.users, id("alice"));
    let of_bob = remembered(&site, "bob").await;
    for event in ["password", "block", "reset", "removal"] {
        let browser = remembered(&site, "alice").await;
        match event {
            "password" => {
                let new = NewCredential::new("password", Some(PASSWORD.parse().unwrap()));
                users.set_credential("alice", new).await.unwrap();
            }
            "block" => {
                users.set_status("alice", UserStatus::Blocked).await.unwrap();
                users.set_status("alice", UserStatus::Active).await.unwrap();
            }
            "reset" => {
                let all = enrolments(&site.bench);
                all.set_recovery_codes(&alice, &["A".into()], None).await.unwrap();
                all.reset(&alice, &[SecondFactor::RecoveryCodes]).await.unwrap();
            }
            _ => {
                users.set_status("alice", UserStatus::Removed).await.unwrap();
                site.add("alice").await;
            }
        }
        let again = site.password(&mut browser.clone(), "alice").await;
        assert_eq!(trace(&again), "Password:ok Device:unknown Totp => Wait", "{event}");
    }
    assert!(site.knows(&of_bob, "bob").await);
}

#[tokio::test]
async fn a_browser_that_is_remembered_after_a_change_of_password_stays() {
    let site = Site::new(FLOW).await;
    let earlier = remembered(&site, "alice").await;
    let mut browser = Client::new(site.bench.engine.clone(), "change");
    site.password(&mut browser, "alice").await;
    let new = "another long passphrase";
    post(
        &mut browser,
        &[("oldPassword", PASSWORD), ("newPassword", new), ("repeatedPassword", new)],
    )
    .await;
    site.code(&mut browser).await;
    assert_eq!(post(&mut browser, &[("remember", "")]).await, "Remember:ok Done => Login");
    for (mut browser, is_known) in [(browser, true), (earlier, false)] {
        (browser.session, browser.domain) = (None, "app".into());
        let went = post(&mut browser, &[("username", "alice"), ("password", new)]).await;
        assert_eq!(went.contains("Device:ok"), is_known, "{went}");
    }
}

#[tokio::test]
async fn a_level_that_only_a_browser_has_earned_is_never_recent() {
    let site = Site::new(FLOW).await;
    let mut browser = remembered(&site, "alice").await;
    browser.method = Method::Stepup;
    assert_eq!(get(&mut browser, &[]).await, "Again:ok Done => Login");
    let mut asked: AccessRequirement = requirement(&["2"], &[]);
    assert_eq!(verdict(&browser, &asked).await, "allowed");
    asked.max_age = Some(DAY);
    assert_eq!(verdict(&browser, &asked).await, "stepup");
}

#[tokio::test]
async fn no_expression_or_script_reads_the_cookie() {
    let show = r#"
  Copy:
    class: script
    properties: {script: "notes.put('seen', 'x' + request.getHttpHeader('Cookie')); response.setResult('ok')"}
    results: {ok: Show}
  Show:
    class: generic
    response: {value: AUTH_CONTINUE, gui: {label: "${cookie:authgraph-device}|${header:Cookie}|${notes:seen}"}}"#;
    let site = Site::new(&(FLOW.replace("entry: Old", "entry: Copy") + show)).await;
    let mut browser = remembered(&site, "alice").await;
    browser.domain = "change".into();
    let mut request = browser.request(authgraph_engine::run::Verb::Get, &[]);
    request.cookies.insert("theme".into(), "dark".into());
    let page = browser.send(request).await.unwrap();
    assert_eq!(page.gui.label.as_str(), "|theme=dark|xtheme=dark");
}

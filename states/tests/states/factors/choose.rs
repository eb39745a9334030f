//! The chooser, and `request.isEnrolled`.

use authgraph_engine::testing::Client;
use authgraph_services::identity::{SecondFactor, UserError};

use super::site::{Site, buttons};
use super::{enrolments, id};
use crate::support::{post, trace, try_bench};

const FLOW: &str = "
domains: {app: {entry: Password}, named: {entry: Who}}
states:
  Password: {class: password, properties: {USERS}, results: {ok: Choose}}
  Who: {class: identify, properties: {USERS}, results: {ok: Choose}}
  Choose:
    class: choose
    properties: {USERS}
    results: {mobile: Tan, totp: Totp, recovery-code: Recovery, none: Done}
  Tan: {class: tan, properties: {channel: 'null', recipient: '${sess:mobile}'}, results: {ok: Done}}
  Totp: {class: totp, properties: {USERS}, results: {ok: Done}}
  Recovery: {class: recovery-code, properties: {USERS}, results: {ok: Done}}";

async fn give_mobile(site: &Site) {
    let set = |user: &mut authgraph_services::identity::User| {
        user.set_mobile("+41790000001".parse().unwrap());
        Ok::<_, UserError>(())
    };
    site.users.update("alice", set).await.unwrap();
}

#[tokio::test]
async fn it_offers_what_the_user_has_and_takes_nothing_else() {
    let site = Site::new(FLOW).await;
    let mut browser = site.bench.client();
    let only = site.password(&mut browser, "alice").await;
    assert_eq!(trace(&only), "Password:ok Choose:totp Totp => Wait");

    give_mobile(&site).await;
    assert_eq!(buttons(&site.password(&mut browser, "alice").await), ["mobile", "totp"]);
    let forged = browser.post(&[("recovery-code", "")]).await.unwrap();
    assert_eq!((&*trace(&forged), buttons(&forged)), ("Choose => Wait", vec!["mobile", "totp"]));
    assert!(forged.error.is_some());
    for unlisted in ["none", "password"] {
        assert_eq!(post(&mut browser, &[(unlisted, "")]).await, "Choose => Wait");
    }
    assert_eq!(post(&mut browser, &[("mobile", "")]).await, "Choose:mobile Tan => Wait");

    enrolments(&site.bench).reset(&id("bob"), SecondFactor::ALL).await.unwrap();
    let none = site.password(&mut browser, "bob").await;
    assert_eq!(trace(&none), "Password:ok Choose:none Done => Login");
}

#[tokio::test]
async fn a_condition_that_rules_a_method_out_does_not_open_none() {
    let site = Site::new(&FLOW.replace("totp: Totp", "'totp:${inargs:app}': Totp")).await;
    let page = site.password(&mut site.bench.client(), "alice").await;
    assert_eq!((&*trace(&page), page.error.is_some()), ("Password:ok Choose => Wait", true));
}

#[tokio::test]
async fn a_mere_name_is_offered_everything() {
    let site = Site::new(FLOW).await;
    enrolments(&site.bench).reset(&id("bob"), SecondFactor::ALL).await.unwrap();
    for name in ["alice", "bob", "nobody"] {
        let mut browser = Client::new(site.bench.engine.clone(), "named");
        let page = browser.post(&[("username", name)]).await.unwrap();
        assert_eq!(buttons(&page), ["mobile", "totp", "recovery-code"], "{name}");
        assert!(post(&mut browser, &[("totp", "")]).await.starts_with("Choose:totp Totp"));
    }
}

#[tokio::test]
async fn is_enrolled_follows_the_store_within_a_request() {
    let all = ["password", "email", "mobile", "totp", "passkey", "recovery-code", "device"];
    let label =
        all.map(|name| format!("#{{request.isEnrolled('{name}') ? '{name} ' : ''}}")).concat();
    let flow = format!(
        r#"
domains: {{app: {{entry: Password}}}}
states:
  Password: {{class: password, properties: {{USERS}}, results: {{"ok:#{{request.isEnrolled('mobile')}}": Remember, ok: Show}}}}
  Remember: {{class: device-enrol, properties: {{USERS}}, results: {{ok: Show}}}}
  Show: {{class: generic, response: {{value: AUTH_CONTINUE, gui: {{label: "{label}"}}}}}}"#
    );
    let site = Site::new(&flow).await;
    let mut browser = site.bench.client();
    assert_eq!(site.password(&mut browser, "alice").await.gui.label.as_str(), "password totp ");
    give_mobile(&site).await;
    enrolments(&site.bench).set_recovery_codes(&id("alice"), &["A".into()], None).await.unwrap();
    site.password(&mut browser, "alice").await;
    let page = browser.post(&[("remember", "")]).await.unwrap();
    assert_eq!(page.gui.label.as_str(), "password mobile totp recovery-code device ");
}

#[tokio::test]
async fn a_credential_that_does_not_exist_is_an_error_and_no_answer() {
    let flow = r#"
domains: {app: {entry: Password}}
states:
  Password: {class: password, properties: {USERS}, results: {"ok:#{!request.isEnrolled(ASKED)}": Done}}"#;
    let misspelt = flow.replace("ASKED", "'otp'").replace("USERS", "");
    let report = try_bench(&authgraph_states::registry(), &misspelt).err().unwrap();
    assert!(report.contains("this is not a credential"), "{report}");
    let site = Site::new(&flow.replace("ASKED", "inargs.username")).await;
    assert!(trace(&site.password(&mut site.bench.client(), "alice").await).ends_with("Error 99"));
}

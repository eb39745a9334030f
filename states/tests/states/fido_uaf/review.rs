//! What loading and review learn of a `fido-uaf` state.

use authgraph_engine::class::{Description, Identifies};
use authgraph_engine::identity::Factor;
use authgraph_engine::testing::Bench;
use serde_json::json;

use super::rig::*;
use crate::support::try_bench;

fn load(url: &str, properties: &str) -> Result<Bench, String> {
    let flow = format!("states:\n  Fido: {}", state(properties, WIRED).replace("BASE", url));
    try_bench(&authgraph_states::registry(), &flow)
}

fn describe(properties: &str) -> Description {
    let bench = load("https://fido.example/nevisfido", properties).unwrap();
    bench.engine.graph().node("Fido").unwrap().description.clone()
}

#[test]
fn success_depends_on_what_the_state_does_not_itself_hold_to_the_user() {
    let none: &[&str] = &[];
    for (properties, expected) in [
        ("", none),
        (FROM_REQUEST, none),
        ("fidoUafUsername: '${sess:tenant}/${header:x-user}'", none),
        ("fidoUafUsername: '${sess:username}'", &["fidoUafUsername"]),
        ("fidoUafUsername: '${notes:username}'", &["fidoUafUsername"]),
    ] {
        let description = describe(properties);
        let ok = description.find_result("ok").unwrap();
        assert_eq!(ok.depends_on, expected, "{properties}");
        assert_eq!(ok.identifies, Identifies::First);
    }
}

#[tokio::test]
async fn success_proves_possession_or_what_is_declared() {
    assert_eq!(describe("").find_result("ok").unwrap().proves, Factor::Possession.into());
    let declared = "fidoUafPolicy: biometrics, proves: 'possession, Inherence'";
    let rig = Rig::first(&format!("{FROM_REQUEST}, {declared}"), WIRED).await;
    let mut client = rig.script();
    let id = client.dispatch(json!({"username": "bob", "dispatchTargetId": "b1"})).await;
    rig.confirm_as("bob");
    client.poll(&id).await;
    assert_eq!(client.finish().await.unwrap(), "bob by possession, inherence");
}

#[test]
fn it_asks_for_a_prior_factor_unless_it_shows_no_devices() {
    assert!(describe(FROM_REQUEST).needs_prior_factor.unwrap().contains("devices"));
    assert_eq!(describe("").needs_prior_factor, None);
}

#[test]
fn a_setting_that_cannot_work_is_refused_at_load() {
    let url = "https://fido.example/nevisfido";
    for (url, properties, why) in [
        ("https://fido.example/${inargs:path}", "", "cannot hold an expression"),
        ("fido.example/nevisfido", "", "must be a URL"),
        ("https://fido.example/nevisfido?a=b", "", "no query"),
        (url, "fidoUafUsername: ' '", "leave it out"),
        (url, "dispatcher: firebase-cloud-messaging", "no device to push to"),
        (url, "pageDispatchers: firebase-cloud-messaging", "no device to push to"),
        (url, "pageDispatchers: 'link, png-qrcode'", "`png-qr-code`"),
        (url, "fidoUafPolicy: '${inargs:policy}', proves: inherence", "speaks for one policy"),
        (url, "proves: assertion", "some of possession"),
        (url, "channelLinkingMode: numbers", "one of none, visualString"),
        (url, "fidoUafTransactions: '[{\"content\": \"SGk\"}]'", "`contentType`"),
        (url, "dispatchInformation: '{\"data\": '", "well-formed JSON"),
    ] {
        let report = load(url, properties).err().unwrap();
        assert!(report.contains(why), "{report}");
    }
    let warnings = load("http://fido.example/nevisfido", "").unwrap().warnings;
    assert!(warnings.diagnostics().iter().any(|found| found.message.contains("without TLS")));
}

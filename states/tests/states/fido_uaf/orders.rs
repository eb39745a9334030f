//! What goes into a dispatch request.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::rig::*;

const MATCHING: &str = "channelLinkingMode: visualString";

async fn rig(properties: &str) -> Rig {
    Rig::first(&format!("{FROM_REQUEST}, maxPushes: 100, {properties}"), WIRED).await
}

fn with(name: &str, value: Value) -> Value {
    json!({"username": "alice", "dispatchTargetId": "a1", name: value})
}

#[tokio::test]
async fn by_default_it_holds_only_the_target_and_the_name() {
    let rig = rig("").await;
    let (_, answer) = rig.script().post(with("dispatcher", json!(""))).await;
    let request = json!({"op": "Auth", "context": {"username": "alice"}});
    assert_eq!(rig.order(), json!({"dispatchTargetId": "a1", "getUafRequest": request}));
    assert_eq!(answer.get("channelLinking"), None);
}

#[tokio::test]
async fn the_client_chooses_the_dispatcher_unless_the_flow_does() {
    let (open, fixed) = (rig("").await, rig("dispatcher: ''").await);
    for dispatcher in [PUSH, QR, "link"] {
        open.script().dispatch(with("dispatcher", dispatcher.into())).await;
        assert_eq!(open.order()["dispatcher"], dispatcher);
        fixed.script().dispatch(with("dispatcher", dispatcher.into())).await;
        assert_eq!(fixed.order().get("dispatcher"), None);
    }
}

#[tokio::test]
async fn information_is_an_object_or_a_string_and_gets_a_fresh_number() {
    let rig = rig(MATCHING).await;
    let given = json!({"notification": {"title": "Sign \"in\""}, "data": {"shop": 7}});
    let mut numbers = BTreeSet::new();
    for information in [given.clone(), given.to_string().into()].iter().cycle().take(10) {
        let (_, answer) = rig.script().post(with("dispatchInformation", information.clone())).await;
        let mut expected = given.clone();
        expected["data"]["channelLinking"] = answer["channelLinking"].clone();
        assert_eq!(rig.order()["dispatchInformation"], expected);
        let number = rig.prompt().number.unwrap();
        assert!(number.len() == 2 && number.bytes().all(|digit| digit.is_ascii_digit()));
        numbers.insert(number);
    }
    assert!(numbers.len() > 1);
}

#[tokio::test]
async fn given_information_wins_over_the_generated_number() {
    let rig = rig(MATCHING).await;
    let linking = json!({"mode": "visualString", "content": "AB"});
    let given = json!({"data": {"channelLinking": linking}});
    let (_, answer) = rig.script().post(with("dispatchInformation", given.clone())).await;
    assert_eq!(
        (&answer["channelLinking"], &rig.order()["dispatchInformation"]),
        (&linking, &given)
    );
}

#[tokio::test]
async fn plain_text_is_passed_on_unless_it_would_displace_the_number() {
    let (plain, matching) = (rig("").await, rig(MATCHING).await);
    plain.script().dispatch(with("dispatchInformation", json!("hello"))).await;
    assert_eq!(plain.order()["dispatchInformation"], "hello");
    for information in [json!("hello"), json!({"data": 1})] {
        let (trace, _) = matching.script().post(with("dispatchInformation", information)).await;
        assert_eq!(trace, "Fido:error Error => Error 99");
    }
}

#[tokio::test]
async fn a_value_in_the_flows_json_stays_a_string() {
    let rig =
        rig(r#"dispatchInformation: '{"notification": {"title": "Pay ${inargs:to}"}}'"#).await;
    let to = r#""}, "data": {"x": "\"#;
    rig.script().dispatch(with("to", to.into())).await;
    let expected = json!({"notification": {"title": format!("Pay {to}")}});
    assert_eq!(rig.order()["dispatchInformation"], expected);
}

#[tokio::test]
async fn transactions_and_the_policy_go_into_the_context() {
    let content = "VGhlIHRyYW5zYWN0aW9uIGNvbmZpcm1hdGlvbiB0ZXh0";
    let one = json!({"contentType": "text/plain", "content": content});
    for written in [one.clone(), json!([one])] {
        let rig =
            rig(&format!("fidoUafPolicy: biometrics, fidoUafTransactions: '{written}'")).await;
        rig.script().push().await;
        let context = json!({"username": "alice", "transaction": [one], "policy": "biometrics"});
        assert_eq!(rig.order()["getUafRequest"]["context"], context);
        assert_eq!(rig.prompt().transactions, ["The transaction confirmation text"]);
    }
}

#[tokio::test]
async fn of_what_may_be_empty_only_the_flows_transaction_gives_error() {
    let refused = "Fido:error Error => Error 99";
    for (properties, expected) in [
        ("fidoUafTransactions: '${sess:payment}'", refused),
        ("fidoUafTransactions: '${inargs:payment}'", "Fido => Wait"),
        ("fidoUafPolicy: '${sess:policy}'", "Fido => Wait"),
    ] {
        let (trace, _) = rig(properties).await.script().post(with("other", json!(1))).await;
        assert_eq!(trace, expected, "{properties}");
    }
}

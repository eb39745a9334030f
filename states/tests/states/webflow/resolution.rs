//! What follows a step's result, seen through the API.

use authgraph_states::webflow::Call;
use serde_json::{Value, json};

use super::rig::*;

const RIGHT: (&str, &str) = ("USERNAME_PASSWORD_AUTH", "CONFIRMED");
const WRONG: (&str, &str) = ("USERNAME_PASSWORD_AUTH", "AUTH_FAILED");

/// The result, its description and the steps.
fn standing(answer: Result<Value, &str>) -> String {
    let answer = answer.unwrap();
    let steps = answer["steps"].as_array().unwrap().iter().map(|step| &step["authMethod"]);
    let words = [&answer["result"], &answer["resultDescription"]].into_iter().chain(steps);
    words.filter_map(Value::as_str).collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn the_token_is_offered_only_with_the_preference_and_an_active_phone() {
    let bank = Bank::new("").await;
    let offer = async |user: &str| {
        let id = bank.create("pay", json!({})).await;
        standing(bank.update(&id, RIGHT, json!({ "userId": user })).await)
    };
    assert_eq!(offer("alice").await, "CONTINUE POWERAUTH_TOKEN SMS_KEY");
    assert_eq!(offer("bob").await, "CONTINUE SMS_KEY");
    bank.phones.block("phone");
    assert_eq!(offer("alice").await, "CONTINUE SMS_KEY");
    bank.phones.enrol("bob", "phone");
    assert_eq!(offer("alice").await, "CONTINUE SMS_KEY");
}

#[tokio::test]
async fn done_beats_continue_which_beats_failed() {
    let table = "pay: {CREATE: CONSENT, CONSENT: {CONFIRMED: [FAILED, CONSENT, DONE],
      AUTH_FAILED: [FAILED, SMS_KEY, CONSENT]}}";
    let bank = Bank::of(&[("flow.yaml", &flow("")), ("steps.yaml", table)]).await;
    let id = bank.create("pay", json!({})).await;
    let after = async |result| standing(bank.update(&id, ("CONSENT", result), json!({})).await);
    assert_eq!(after("AUTH_FAILED").await, "CONTINUE SMS_KEY CONSENT");
    assert_eq!(after("CONFIRMED").await, "DONE");
}

#[tokio::test]
async fn the_last_allowed_failure_is_final() {
    let limits =
        "maxAuthFails.USERNAME_PASSWORD_AUTH: 4\nmaxAuthFails.pay.USERNAME_PASSWORD_AUTH: 2";
    for (properties, limit) in [("", 5), (limits, 2)] {
        let bank = Bank::new(properties).await;
        let id = bank.create("pay", json!({})).await;
        for left in (1..limit).rev() {
            assert_eq!(
                bank.update(&id, WRONG, json!({})).await.unwrap()["remainingAttempts"],
                left
            );
        }
        assert_eq!(standing(bank.update(&id, WRONG, json!({})).await), "FAILED error.noAuthMethod");
        assert_eq!(
            bank.history(&id).await.pop().unwrap(),
            "USERNAME_PASSWORD_AUTH:AUTH_METHOD_FAILED"
        );
    }
}

#[tokio::test]
async fn expiry_slides_up_to_a_cap() {
    let bank = Bank::new("expirationTime.pay: 100\nmaxLifetime: 250").await;
    let id = bank.create("pay", json!({})).await;
    for expires in ["2030-01-01T00:03:10Z", "2030-01-01T00:04:10Z"] {
        bank.wait(90).await;
        assert_eq!(bank.update(&id, WRONG, json!({})).await.unwrap()["timestampExpires"], expires);
    }
    bank.skip(71);
    assert_eq!(standing(bank.update(&id, RIGHT, json!({})).await), "FAILED operation.timeout");
}

#[tokio::test]
async fn a_method_is_chosen_or_downgraded_only_as_the_table_allows() {
    let bank = Bank::new("").await;
    let to = |method| json!({ "targetAuthMethod": method });
    let choice = ("USERNAME_PASSWORD_AUTH", "AUTH_METHOD_CHOSEN");
    let downgrade = ("POWERAUTH_TOKEN", "AUTH_METHOD_DOWNGRADE");
    for (target, expected) in [
        (json!("SMS_KEY"), "CONTINUE SMS_KEY"),
        (json!("CONSENT"), "FAILED error.noAuthMethod"),
        (json!(null), "FAILED error.invalidRequest"),
    ] {
        let id = bank.create("pay", json!({"userId": "alice"})).await;
        let early = bank.update(&id, ("SMS_KEY", "CONFIRMED"), json!({})).await;
        assert_eq!(early, Err("INVALID_REQUEST"));
        bank.update(&id, RIGHT, json!({})).await.unwrap();
        assert_eq!(bank.update(&id, choice, to(json!("CONSENT"))).await, Err("INVALID_REQUEST"));
        let chosen = bank.update(&id, choice, to(json!("POWERAUTH_TOKEN"))).await.unwrap();
        assert_eq!(chosen["mobileTokenActive"], true);
        assert_eq!(standing(bank.update(&id, downgrade, to(target)).await), expected);
    }
}

#[tokio::test]
async fn a_cancellation_keeps_its_first_reason() {
    let bank = Bank::new("").await;
    let id = bank.create("pay", json!({})).await;
    for reason in [json!("INCORRECT_DATA"), json!("UNKNOWN"), json!(null)] {
        let why = json!({ "authStepResultDescription": reason });
        let answer = bank.update(&id, ("INIT", "CANCELED"), why).await;
        assert_eq!(standing(answer), "FAILED canceled.incorrect_data");
    }
    assert_eq!(bank.history(&id).await, ["INIT:CANCELED"]);
}

#[tokio::test]
async fn the_list_has_a_users_open_operations_by_urgency() {
    let bank = Bank::new("expirationTime.sca: 60").await;
    for (id, name, user) in [("a", "pay", "bob"), ("b", "sca", "bob"), ("c", "pay", "alice")] {
        bank.create(name, json!({"operationId": id, "userId": user})).await;
    }
    let listed = async || {
        let list = bank.call(Call::List, json!({"userId": "bob"})).await.unwrap();
        Vec::from_iter(list.as_array().unwrap().iter().map(|own| own["operationId"].clone()))
    };
    assert_eq!(listed().await, ["b", "a"]);
    bank.skip(61);
    assert_eq!(listed().await, ["a"]);
    let again = json!({"operationName": "pay", "operationData": "A2", "operationId": "a"});
    assert_eq!(bank.call(Call::Create, again).await, Err("OPERATION_ALREADY_EXISTS"));
}

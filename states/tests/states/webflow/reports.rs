//! Faults that were reported against PowerAuth Web Flow, each under its number in that tracker.
//! Number 471, a cancel redirect that was taken for a relative path, is in the interop suite.

use authgraph_states::webflow::Call;
use serde_json::json;

use super::rig::*;

#[tokio::test]
async fn report_102_a_double_click_on_cancel_records_one_cancellation() {
    let bank = Bank::new("defaultOperation: pay").await;
    let (id, mut tab, _) = bank.signed_in("bob", json!({})).await;
    let mut again = tab.clone();
    assert_eq!(outcome(&tab.send(&[("cancel", "")]).await), CANCELED);
    assert_eq!(outcome(&again.send(&[("cancel", "")]).await), UNAVAILABLE);
    bank.wait(1).await;
    assert_eq!(bank.history(&id).await, ["USERNAME_PASSWORD_AUTH:CONFIRMED", "SMS_KEY:CANCELED"]);
    assert_eq!(bank.adapter.changes(), ["CANCELED"]);
}

#[tokio::test]
async fn report_354_approving_what_is_canceled_or_expired_says_so() {
    let bank = Bank::new("").await;
    let (id, mut tab) = bank.at_phone().await;
    bank.update(&id, ("INIT", "CANCELED"), json!({})).await.unwrap();
    bank.phones.approve(&bank.prompt());
    assert_eq!(outcome(&tab.reload().await), CANCELED);
    let approval = ("POWERAUTH_TOKEN", "CONFIRMED");
    assert_eq!(bank.update(&id, approval, json!({})).await, Err("OPERATION_ALREADY_CANCELED"));

    let (id, mut tab) = bank.at_phone().await;
    bank.skip(301);
    bank.phones.approve(&bank.prompt());
    assert_eq!(outcome(&tab.reload().await), TIMED_OUT);
    assert_eq!(bank.update(&id, approval, json!({})).await, Err("OPERATION_ALREADY_FAILED"));
}

#[tokio::test]
async fn report_44_the_phone_and_the_browser_record_one_approval() {
    let bank = Bank::new("").await;
    let (id, mut tab) = bank.at_phone().await;
    let mut other = tab.clone();
    bank.phones.approve(&bank.prompt());
    let by_api = bank.update(&id, ("POWERAUTH_TOKEN", "CONFIRMED"), json!({}));
    let (one, two, three) = tokio::join!(tab.reload(), other.reload(), by_api);
    let wins = [one.principal.is_some(), two.principal.is_some(), three.is_ok()];
    assert_eq!(wins.into_iter().filter(|&has_won| has_won).count(), 1);
    bank.wait(1).await;
    assert_eq!(bank.history(&id).await[1..], ["POWERAUTH_TOKEN:CONFIRMED"]);
    assert_eq!(bank.adapter.changes(), ["DONE"]);
}

#[tokio::test]
async fn report_533_a_timeout_reaches_the_store_and_the_adapter_with_no_request() {
    let bank = Bank::new("").await;
    let (id, _) = bank.at_phone().await;
    bank.wait(300).await;
    assert_eq!(bank.detail(&id).await["result"], "CONTINUE");
    bank.wait(1).await;
    assert_eq!(bank.detail(&id).await["resultDescription"], "operation.timeout");
    assert_eq!(bank.adapter.changes(), ["FAILED"]);
    assert!(bank.phones.prompts().is_empty());
}

#[tokio::test]
async fn report_327_a_blocked_token_ends_the_operation_for_good() {
    let bank = Bank::new("").await;
    let (_, mut tab) = bank.at_phone().await;
    bank.phones.block("phone");
    assert_eq!(tab.probe(&[]).await, Ok(205));
    assert_eq!(outcome(&tab.reload().await), FAILED);
    bank.wait(1).await;
    bank.phones.enrol("alice", "phone");
    assert!(bank.phones.prompts().is_empty());
    assert_eq!(bank.call(Call::List, json!({"userId": "alice"})).await, Ok(json!([])));
}

#[tokio::test]
async fn report_699_the_phone_is_not_asked_before_an_account_is_chosen() {
    let bank = Bank::new("").await;
    let (id, mut tab, page) = bank.signed_in("alice", accounts()).await;
    assert_eq!(fields(&page), ["account"]);
    for account in ["", "closed", "another's"] {
        let page = tab.send(&[("method", "POWERAUTH_TOKEN"), ("account", account)]).await;
        assert_eq!(page.error.unwrap().message.as_str(), "Please choose an account.");
    }
    let on_phone = json!({"userId": "alice", "mobileTokenOnly": true});
    assert_eq!(bank.call(Call::List, on_phone).await, Ok(json!([])));
    assert!(bank.phones.prompts().is_empty());
    tab.send(&[("method", "POWERAUTH_TOKEN"), ("account", "current")]).await;
    bank.phones.approve(&bank.prompt());
    assert_eq!(outcome(&tab.reload().await), TWO_FACTORS);
    let input = &bank.detail(&id).await["formData"]["userInput"];
    assert_eq!(*input, json!({"operation.bankAccountChoice": "current"}));
    assert!(bank.outbox.messages().is_empty());
}

#[tokio::test]
async fn report_276_rejecting_on_the_phone_is_a_cancellation() {
    let bank = Bank::new("").await;
    let (_, mut tab) = bank.at_phone().await;
    bank.phones.reject(&bank.prompt());
    assert_eq!(outcome(&tab.reload().await), CANCELED);
    bank.wait(1).await;
    assert_eq!(bank.adapter.changes(), ["CANCELED"]);
}

#[tokio::test]
async fn report_420_an_amount_has_at_most_two_decimals() {
    let bank = Bank::new("").await;
    let in_data = json!({"operationName": "pay", "operationData": "A1*A1.005EUR*Q1"});
    let amount = json!({"type": "AMOUNT", "id": "a", "amount": 1.005, "currency": "EUR"});
    let in_form = json!({"operationName": "pay", "operationData": "A0", "formData": {"parameters": [amount]}});
    for order in [in_data, in_form] {
        let refusal = bank.operations.call(Call::Create, &order.to_string()).await.unwrap_err();
        assert!(refusal.to_string().contains("two decimals"), "{refusal}");
    }
}

#[tokio::test]
async fn report_1343_fields_that_an_error_has_emptied_cannot_be_confirmed() {
    let bank = Bank::new("").await;
    let (id, mut tab) = (bank.create("sca", json!({"userId": "bob"})).await, bank.tab());
    tab.open(&id).await;
    let page = tab.send(&[("password", "wrong"), ("code", &bank.code())]).await;
    let mut typed = page.gui.elements.iter().filter(|element| element.kind.is_field());
    assert!(typed.all(|field| field.required && field.value.is_empty()));
    tab.send(&[("confirm", ""), ("password", ""), ("code", "")]).await;
    assert_eq!(bank.history(&id).await[1..], ["APPROVAL_SCA:AUTH_FAILED"]);
}

//! The PowerAuth server and its Push Server: templates, answers and pushes.

use serde_json::{Value, json};

use super::rig::*;

const PUSH: &str = "powerAuth.push.url: https://push.example";

/// A `pay` of this data that has asked Alice's phone.
async fn ask(bank: &Bank, data: &str) -> (String, Tab) {
    let (id, mut tab, _) = bank.signed_in("alice", json!({ "operationData": data })).await;
    tab.send(&[("method", "POWERAUTH_TOKEN")]).await;
    (id, tab)
}

#[tokio::test]
async fn each_field_is_a_parameter_of_its_own() {
    let named = "A1*A${amount}${currency}*I${account}*R${reference}*D${due_date}*N${note}";
    let fields = "${header}*${field1}*${field2}*${field3}*${field4}*${field5}";
    let full = r"A1*A1.50EUR*ICH93,BIC*R/VS1*D20300629*N2\*3\\4\nč";
    for (template, data, signed) in [
        (named, full, full),
        (fields, full, full),
        (named, "A1*A9EUR*ICH93", "A1*A9EUR*ICH93*R*D*N"),
        (fields, "A0*TLimit*A9EUR", "A0*TLimit*A9EUR***"),
        ("${operation_data}", "A2", "A2"),
    ] {
        let bank = Bank::new("").await;
        bank.phones.set_template("pay", template);
        let (_, mut tab) = ask(&bank, data).await;
        assert_eq!(bank.phones.prompts()[0].data, signed);
        bank.phones.approve(&bank.prompt());
        assert_eq!(outcome(&tab.reload().await), TWO_FACTORS, "{template}");
    }
}

#[tokio::test]
async fn a_template_that_gives_other_data_fails_and_is_canceled() {
    for template in [
        "${operation_data}",
        "A1*A${amount}${currency}*I${account}",
        "A1*A${amount}CZK*I${account}***N${note}",
        "A1*A${amount}${currency}*Q${account}***N${note}",
        "A1*A${amount}${currency}*I${account}*N${note}",
        "A1*A${amount}${currency}*I${iban}***N${note}",
    ] {
        let bank = Bank::new(PUSH).await;
        bank.phones.set_template("pay", template);
        let (id, _) = ask(&bank, "A1*A9EUR*ICH93***NRent").await;
        assert_eq!(bank.history(&id).await[1..], ["POWERAUTH_TOKEN:AUTH_METHOD_FAILED"]);
        assert_eq!(bank.phones.prompts().len(), 1);
        bank.wait(1).await;
        assert!(bank.phones.prompts().is_empty() && bank.phones.pushes().is_empty(), "{template}");
    }
}

#[tokio::test]
async fn the_factor_is_the_one_that_the_phone_used() {
    let table = "sca: {CREATE: LOGIN_SCA, LOGIN_SCA: {CONFIRMED: DONE}}";
    let bank = Bank::of(&[("flow.yaml", &flow("")), ("steps.yaml", table)]).await;
    for (factor, expected) in [
        (json!("possession_knowledge"), TWO_FACTORS),
        (json!("possession_biometry"), "DONE possession inherence"),
        (json!("POSSESSION_BIOMETRY"), "DONE possession inherence"),
        (json!("possession"), FAILED),
        // The template allows both, so nothing says which it was.
        (Value::Null, FAILED),
    ] {
        let (_, mut tab, _) = bank.named("alice").await;
        tab.send(&[("way", "token")]).await;
        bank.phones.approve_noting(&bank.prompt(), json!({ "authFactor": factor }));
        assert_eq!(outcome(&tab.reload().await), expected, "{factor}");
    }
}

#[tokio::test]
async fn a_rejection_keeps_its_reason() {
    let bank = Bank::new("").await;
    for (reason, expected) in [
        ("UNEXPECTED_OPERATION", "canceled.unexpected_operation"),
        ("INCORRECT_DATA", "canceled.incorrect_data"),
        ("<b>", "canceled.unknown"),
    ] {
        let (id, mut tab) = bank.at_phone().await;
        bank.phones.reject_because(&bank.prompt(), reason);
        assert_eq!(outcome(&tab.reload().await), CANCELED);
        assert_eq!(bank.detail(&id).await["resultDescription"], expected);
    }
}

#[tokio::test]
async fn the_phone_rings_once_and_hears_of_the_end() {
    let bank = Bank::new(PUSH).await;
    let form =
        json!({"title": {"message": "Rent"}, "summary": {"message": "Pay {operation.amount}"}});
    let (_, mut tab, _) = bank.signed_in("alice", json!({ "formData": form })).await;
    tab.send(&[("method", "POWERAUTH_TOKEN")]).await;
    tab.reload().await;
    let id = bank.prompt();
    let extras =
        json!({"messageType": "mtoken.operationInit", "operationId": id, "operationName": "pay"});
    let ring = json!({
        "userId": "alice",
        "activationId": "phone",
        "attributes": {"personal": true, "silent": false},
        "body": {"title": "Rent", "body": "Pay 950.00", "sound": "default", "category": "pay", "extras": extras},
    });
    assert_eq!(bank.phones.pushes(), [ring]);

    let last_word = async || {
        bank.wait(1).await;
        let push = bank.phones.pushes().remove(0);
        assert_eq!(push["attributes"]["silent"], true);
        assert_eq!(push["body"]["extras"]["messageType"], "mtoken.operationFinished");
        push["body"]["extras"]["mtokenOperationResult"].clone()
    };
    bank.phones.approve(&id);
    tab.reload().await;
    assert_eq!(last_word().await, "authentication.success");
    bank.at_phone().await.1.send(&[("cancel", "")]).await;
    assert_eq!(last_word().await, "operation.canceled");
    bank.at_phone().await;
    bank.skip(300);
    assert_eq!(last_word().await, "operation.timeout");
}

#[tokio::test]
async fn the_push_for_a_login_says_nothing_of_the_payment() {
    let bank = Bank::new(PUSH).await;
    let (_, mut tab, _) = bank.named("alice").await;
    tab.send(&[("way", "token")]).await;
    let body = &bank.phones.pushes()[0]["body"];
    assert_eq!([&body["title"], &body["category"]], ["Sign in", "login"]);
    assert!(!body.to_string().contains("950"));
}

#[tokio::test]
async fn a_push_that_fails_holds_nothing_up() {
    let bank = Bank::new(PUSH).await;
    bank.phones.set_outage(Some("/push/"));
    let (_, mut tab) = bank.at_phone().await;
    bank.phones.approve(&bank.prompt());
    assert_eq!(outcome(&tab.reload().await), TWO_FACTORS);
    bank.wait(1).await;
    assert_eq!(bank.adapter.changes(), ["DONE"]);
}

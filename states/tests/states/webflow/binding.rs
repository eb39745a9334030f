//! One operation, one session, one user, one outcome.

use std::task::{Context, Waker};

use authgraph_engine::run::Verb;
use authgraph_services::identity::UserStatus;
use authgraph_states::webflow::Call;
use serde_json::json;

use super::rig::*;

#[tokio::test]
async fn another_session_neither_gets_nor_disturbs_an_operation() {
    let bank = Bank::new("").await;
    let (id, mut tab, _) = bank.signed_in("bob", json!({})).await;
    assert_eq!(outcome(&bank.tab().open(&id).await), UNAVAILABLE);
    assert_eq!(outcome(&bank.tab().open("unknown").await), UNAVAILABLE);
    assert_eq!(outcome(&tab.open(&id).await), "pay/SMS_KEY");
    assert_eq!(outcome(&tab.send(&[("code", &bank.code())]).await), TWO_FACTORS);
    assert_eq!(outcome(&tab.open(&id).await), UNAVAILABLE);
}

#[tokio::test]
async fn a_new_operation_cancels_the_earlier_and_inherits_nothing() {
    let bank = Bank::new("").await;
    let (first, mut tab) = bank.at_phone().await;
    let mut old_page = tab.clone();
    let second = bank.create("pay", json!({})).await;
    assert_eq!(outcome(&tab.open(&second).await), "pay/USERNAME_PASSWORD_AUTH");
    assert_eq!(bank.detail(&first).await["resultDescription"], "canceled.interrupted_operation");
    bank.wait(1).await;
    assert!(bank.phones.prompts().is_empty());

    // The page of the first is still open in another tab.
    assert!(old_page.probe(&[("operation_id", &first)]).await.is_err());
    old_page.send(&[("cancel", "")]).await;
    assert_eq!(bank.detail(&second).await["result"], "CONTINUE");
}

#[tokio::test]
async fn a_new_operation_cancels_the_earlier_of_another_domain() {
    // Only the first has an adapter to tell.
    let other =
        "{class: webflow-operation, properties: {stepDefinitions: steps.yaml, operations: sca,
      channel: 'null'}, results: {DONE: Done, FAILED: Failed}}";
    let domains = "domains: {default: {entry: Operation}, other: {entry: Other}}";
    let flow = format!("{domains}{}  Other: {other}", flow("operations: pay"));
    let bank = Bank::of(&[("flow.yaml", &flow), ("steps.yaml", TABLE)]).await;
    let (first, mut old_page) = bank.at_phone().await;
    let second = bank.create("sca", json!({})).await;
    let mut tab = old_page.clone();
    tab.client.domain = "other".into();
    assert_eq!(outcome(&tab.open("unknown").await), UNAVAILABLE);
    assert_eq!(bank.detail(&first).await["result"], "CONTINUE");

    assert_eq!(outcome(&tab.open(&second).await), "sca/LOGIN_SCA");
    assert_eq!(bank.detail(&first).await["resultDescription"], "canceled.interrupted_operation");
    bank.wait(1).await;
    assert!(bank.phones.prompts().is_empty());
    assert_eq!(bank.adapter.changes(), ["CANCELED"]);

    assert_eq!(old_page.probe(&[]).await, Ok(205));
    assert_eq!(outcome(&old_page.reload().await), CANCELED);
    old_page.open(&first).await;
    assert_eq!(bank.detail(&second).await["result"], "CONTINUE");
}

#[tokio::test]
async fn an_operation_serves_one_oauth_client() {
    // A form of the domain with a field of that name must not hide the client.
    let form = "  Ask: {class: generic, results: {default: Done},
    response: {value: AUTH_CONTINUE, gui: {elements: [{name: client_id, type: text}]}}}";
    let flow = flow("").replace("DONE: Done", "DONE: Ask") + form;
    let bank = Bank::of(&[("flow.yaml", &flow), ("steps.yaml", TABLE)]).await;
    let open = async |tab: &mut Tab, id: &str, client: &str| {
        let request = tab.client.request(Verb::Get, &[("operation_id", id), ("client_id", client)]);
        outcome(&tab.go(request).await)
    };
    let for_shop = json!({"applicationContext": {"extras": {"clientId": "shop"}}});
    let id = bank.create("pay", for_shop).await;
    assert_eq!(open(&mut bank.tab(), &id, "other").await, UNAVAILABLE);
    assert_eq!(open(&mut bank.tab(), &id, "shop").await, "pay/USERNAME_PASSWORD_AUTH");
}

#[tokio::test]
async fn a_user_who_is_blocked_during_a_step_without_a_password_gets_no_further() {
    let table = "
      assigned: {CREATE: USER_ID_ASSIGN, USER_ID_ASSIGN: {CONFIRMED: [CONSENT, POWERAUTH_TOKEN]},
        CONSENT: {CONFIRMED: DONE}}
      sca: {CREATE: LOGIN_SCA, LOGIN_SCA: {CONFIRMED: DONE}}";
    for name in ["assigned", "sca"] {
        let bank = Bank::of(&[("flow.yaml", &flow("")), ("steps.yaml", table)]).await;
        let (id, mut tab) = (bank.create(name, json!({"userId": "alice"})).await, bank.tab());
        if name == "sca" {
            tab.open(&id).await;
            tab.send(&[("username", "alice")]).await;
            tab.send(&[("way", "token")]).await;
            bank.phones.approve(&bank.prompt());
        }
        let users = bank.users.clone();
        bank.meanwhile(move |_| {
            let blocking = std::pin::pin!(users.set_status("alice", UserStatus::Blocked));
            assert!(blocking.poll(&mut Context::from_waker(Waker::noop())).is_ready());
        });
        let reply = tab.client.get(&[("operation_id", &id)]).await;
        let expected = match name {
            "sca" => Ok(FAILED.to_owned()),
            _ => Err("another request of this session is still running".to_owned()),
        };
        assert_eq!(reply.map(|reply| outcome(&reply)).map_err(|why| why.to_string()), expected);
        assert_ne!(bank.detail(&id).await["result"], "DONE");
    }
}

#[tokio::test]
async fn only_its_user_passes_an_operation() {
    let bank = Bank::new("").await;
    let (id, _, page) = bank.signed_in("bob", json!({"userId": "alice"})).await;
    assert_eq!(page.error.unwrap().message.as_str(), "The name or the password is wrong.");
    let other = json!({"operationId": id, "userId": "bob"});
    assert_eq!(bank.call(Call::UpdateUser, other).await, Err("INVALID_REQUEST"));
    let step = ("USERNAME_PASSWORD_AUTH", "CONFIRMED");
    assert_eq!(bank.update(&id, step, json!({"userId": "bob"})).await, Err("INVALID_REQUEST"));
}

#[tokio::test]
async fn a_code_fits_no_other_payment() {
    let bank = Bank::new("").await;
    bank.signed_in("bob", json!({"operationData": "A1*A1EUR*Q1"})).await;
    let cheap = bank.code();
    let (_, mut tab, _) = bank.signed_in("bob", json!({})).await;
    assert_eq!(outcome(&tab.send(&[("code", &cheap)]).await), "pay/SMS_KEY");
    assert_eq!(outcome(&tab.send(&[("code", &bank.code())]).await), TWO_FACTORS);
}

#[tokio::test]
async fn a_finished_operation_never_changes() {
    let bank = Bank::new("").await;
    let (id, mut tab, _) = bank.signed_in("bob", json!({})).await;
    tab.send(&[("code", &bank.code())]).await;
    let done = bank.detail(&id).await;
    let request = json!({
        "operationId": id, "userId": "bob", "authMethod": "SMS_KEY", "authStepResult": "CANCELED",
        "chosenAuthMethod": "SMS_KEY", "formData": {"userInput": {"a": "b"}},
    });
    use Call::{ChooseMethod, Update, UpdateForm, UpdateToken, UpdateUser};
    for call in [Update, ChooseMethod, UpdateForm, UpdateUser, UpdateToken] {
        assert_eq!(bank.call(call, request.clone()).await, Err("OPERATION_ALREADY_FINISHED"));
    }
    assert_eq!(bank.detail(&id).await, done);
}

#[tokio::test]
async fn a_double_click_is_one_attempt_and_confirms_no_later_page() {
    let table = "pay: {CREATE: USERNAME_PASSWORD_AUTH, CONSENT: {CONFIRMED: DONE},
      USERNAME_PASSWORD_AUTH: {CONFIRMED: CONSENT, AUTH_FAILED: USERNAME_PASSWORD_AUTH}}";
    let bank = Bank::of(&[("flow.yaml", &flow("")), ("steps.yaml", table)]).await;
    let (id, mut tab) = (bank.create("pay", json!({})).await, bank.tab());
    tab.open(&id).await;
    for password in ["wrong", PASSWORD] {
        let form = [("username", "bob"), ("password", password), ("confirm", "")];
        tab.clone().send(&form).await;
        tab.send(&form).await;
    }
    let steps = ["USERNAME_PASSWORD_AUTH:AUTH_FAILED", "USERNAME_PASSWORD_AUTH:CONFIRMED"];
    assert_eq!(bank.history(&id).await, steps);
}

#[tokio::test]
async fn a_step_that_the_api_reports_proves_nothing_in_a_browser() {
    let bank = Bank::new("").await;
    let id = bank.create("pay", json!({})).await;
    let step = ("USERNAME_PASSWORD_AUTH", "CONFIRMED");
    bank.update(&id, step, json!({"userId": "bob"})).await.unwrap();
    assert_eq!(outcome(&bank.tab().open(&id).await), "pay/USERNAME_PASSWORD_AUTH");
}

#[tokio::test]
async fn a_notice_is_sent_again_until_it_is_delivered_and_then_no_more() {
    let bank = Bank::new("").await;
    let (id, mut tab, _) = bank.signed_in("bob", json!({})).await;
    bank.adapter.set_down(true);
    tab.send(&[("code", &bank.code())]).await;
    // Longer than the operation itself is kept.
    for _ in 0..30 {
        bank.wait(3600).await;
    }
    bank.adapter.set_down(false);
    bank.wait(900).await;
    bank.wait(900).await;
    let [notice] = &bank.adapter.calls("operation/change")[..] else { panic!("not one notice") };
    assert_eq!([&notice["operationChange"], &notice["userId"]], ["DONE", "bob"]);
    assert_eq!(
        [&notice["operationContext"]["id"], &notice["operationContext"]["data"]],
        [&*id, RENT]
    );
}

#[tokio::test]
async fn an_address_creates_only_so_many_operations() {
    let bank = Bank::new("defaultOperation: pay\nmaxCreations: 1").await;
    assert_eq!(outcome(&bank.tab().reload().await), "pay/USERNAME_PASSWORD_AUTH");
    assert!(bank.tab().client.get(&[]).await.is_err());
    bank.skip(61);
    assert_eq!(outcome(&bank.tab().reload().await), "pay/USERNAME_PASSWORD_AUTH");
}

//! Outages, slow users and slips of the finger: each page says what happened, and leads on.

use authgraph_engine::class::ElementKind;
use authgraph_engine::run::{Browser, Reply, Verb};
use http::StatusCode;
use serde_json::json;

use super::rig::*;

const NO_APP: &str = "The app cannot be used at the moment.";
const NOT_SENT: &str = "The code could not be sent.";

#[tokio::test]
async fn an_outage_of_the_app_leaves_the_code_on_offer() {
    for (first, outage) in [(None, "/rest/"), (Some("SMS_KEY"), "/rest/"), (None, "/create")] {
        let bank = Bank::new("").await;
        let (_, mut tab, _) = bank.signed_in("alice", json!({})).await;
        if let Some(method) = first {
            tab.send(&[("method", method)]).await;
        }
        bank.phones.set_outage(Some(outage));
        for page in [tab.send(&[("method", "POWERAUTH_TOKEN")]).await, tab.reload().await] {
            assert_eq!(complaint(&page), NO_APP);
            assert_eq!(buttons(&page), ["Try again", "Send me a code", "Cancel"]);
            assert_eq!(page.gui.refresh, None);
        }
        tab.send(&[("method", "SMS_KEY")]).await;
        assert_eq!(outcome(&tab.send(&[("code", &bank.code())]).await), TWO_FACTORS);
    }
}

#[tokio::test]
async fn an_outage_of_the_app_is_the_same_for_every_name_and_can_pass() {
    let bank = Bank::new("").await;
    bank.phones.set_outage(Some("/rest/"));
    let mut tab = bank.tab();
    for name in ["nobody", "bob", "alice"] {
        tab = bank.named(name).await.1;
        let page = tab.send(&[("way", "token")]).await;
        assert_eq!(complaint(&page), NO_APP);
        assert_eq!(buttons(&page), ["Try again", "Send me a code", "Change the name", "Cancel"]);
    }
    bank.phones.set_outage(None);
    assert!(tab.send(&[("retry", "")]).await.gui.live);
    bank.phones.approve(&bank.prompt());
    assert_eq!(outcome(&tab.reload().await), "sca/APPROVAL_SCA");

    bank.phones.set_outage(Some("/rest/"));
    assert_eq!(complaint(&tab.send(&[("way", "token")]).await), NO_APP);
    tab.send(&[("way", "code")]).await;
    bank.phones.set_outage(None);
    let done = tab.send(&[("password", PASSWORD), ("code", &bank.code())]).await;
    assert_eq!(outcome(&done), TWO_FACTORS);
}

#[tokio::test]
async fn an_outage_on_the_offline_page_costs_no_attempt() {
    let bank = Bank::new("").await;
    let (id, mut tab) = bank.at_phone().await;
    bank.phones.set_outage(Some("/offline/"));
    assert_eq!(complaint(&tab.send(&[("offline", "")]).await), NO_APP);
    bank.phones.set_outage(Some("/verify"));
    tab.send(&[("offline", "")]).await;
    let digits = bank.phones.offline_signature(&bank.prompt()).unwrap();
    assert_eq!(complaint(&tab.send(&[("code", &digits)]).await), NO_APP);
    assert_eq!(bank.history(&id).await.len(), 1);
}

#[tokio::test]
async fn a_code_that_was_not_sent_can_be_asked_for_again_at_once() {
    let by_gateway = "channel: http\n      httpUrl: https://adapter.example/sms
      httpParam.text: ${notes:tan.http.message}";
    for channel in ["", by_gateway] {
        let flow = flow("").replace("channel: 'null'", channel);
        let bank = Bank::of(&[("flow.yaml", &flow), ("steps.yaml", TABLE)]).await;
        let path = if channel.is_empty() { "auth/sms/send" } else { "/sms" };
        bank.adapter.fail(path, Some(StatusCode::INTERNAL_SERVER_ERROR));
        let (_, mut tab, first) = bank.signed_in("bob", json!({})).await;
        for page in [first, tab.reload().await, tab.send(&[("resend", "")]).await] {
            assert_eq!(complaint(&page), NOT_SENT);
            assert!(fields(&page).is_empty() && !says(&page, "Enter the code"));
            assert_eq!(buttons(&page), ["Send a new code", "Cancel"]);
        }
        bank.adapter.fail(path, None);
        let page = tab.send(&[("resend", "")]).await;
        assert!(page.error.is_none() && fields(&page) == ["code"]);
        assert!(complaint(&tab.send(&[("resend", "")]).await).contains("wait a minute"));
        assert_eq!(bank.adapter.calls(path).len(), 1);
    }
}

#[tokio::test]
async fn the_offline_page_follows_the_phone_too() {
    let bank = Bank::new("").await;
    for (form, approves, expected) in [
        (None, true, TWO_FACTORS),
        (Some("cancel"), true, TWO_FACTORS),
        (Some("cancel"), false, CANCELED),
    ] {
        let (id, mut tab) = bank.at_phone().await;
        let page = tab.send(&[("offline", "")]).await;
        assert!(page.gui.live && page.gui.elements.iter().any(|own| own.primary));
        assert_eq!(tab.probe(&[]).await, Ok(204));
        if approves {
            bank.phones.approve(&bank.prompt());
        } else {
            bank.phones.reject_because(&bank.prompt(), "INCORRECT_DATA");
        }
        assert_eq!(tab.probe(&[]).await, Ok(205));
        let last = match form {
            Some(button) => tab.send(&[(button, "")]).await,
            None => tab.reload().await,
        };
        assert_eq!(outcome(&last), expected);
        let reason = json!((!approves).then_some("canceled.incorrect_data"));
        assert_eq!(bank.detail(&id).await["resultDescription"], reason);
    }
}

#[tokio::test]
async fn a_page_that_has_outlived_its_session_says_that_time_ran_out() {
    for has_upkeep in [false, true] {
        let bank = Bank::new("defaultOperation: pay").await;
        let (id, mut tab, _) = bank.signed_in("bob", json!({})).await;
        let (_, mut paid, _) = bank.signed_in("bob", json!({})).await;
        paid.clone().send(&[("code", &bank.code())]).await;
        let mut without_id = bank.tab();
        without_id.reload().await;
        bank.skip(11 * 60);
        if has_upkeep {
            bank.wait(0).await;
        }
        assert_eq!(outcome(&tab.send(&[("code", "1")]).await), TIMED_OUT);
        assert_eq!(outcome(&tab.open(&id).await), TIMED_OUT);
        assert_eq!(outcome(&without_id.send(&[("username", "bob")]).await), TIMED_OUT);
        assert_eq!(outcome(&paid.send(&[("code", "1")]).await), UNAVAILABLE);
    }
}

#[tokio::test]
async fn the_name_at_an_sca_login_is_shown_and_can_be_corrected() {
    let flow = flow("").replace("channel: 'null'", "");
    let bank = Bank::of(&[("flow.yaml", &flow), ("steps.yaml", TABLE)]).await;
    let name_on = |page: &Reply| {
        let name = page.gui.elements.iter().find(|own| own.label.as_str() == "User name");
        name.map(|own| (own.kind, own.value.as_str().to_owned())).unwrap()
    };
    let last_code =
        || bank.adapter.calls("auth/sms/send").pop().unwrap()["authorizationCode"].take();
    let (id, mut tab, page) = bank.named("alice").await;
    assert_eq!(name_on(&page), (ElementKind::Detail, "alice".into()));
    tab.send(&[("way", "code")]).await;
    let of_alice = last_code();
    tab.send(&[("way", "token")]).await;
    let prompt = bank.prompt();
    tab.send(&[("rename", "")]).await;
    assert_eq!(name_on(&tab.reload().await), (ElementKind::Text, "alice".into()));

    // Neither Alice's phone nor her code counts for Bob.
    bank.phones.approve(&prompt);
    tab.send(&[("username", "bob")]).await;
    tab.send(&[("way", "code")]).await;
    for (code, next) in [(of_alice, "sca/LOGIN_SCA"), (last_code(), "sca/APPROVAL_SCA")] {
        let form = [("password", PASSWORD), ("code", code.as_str().unwrap())];
        assert_eq!(outcome(&tab.send(&form).await), next);
    }
    assert_eq!(bank.detail(&id).await["userId"], "bob");
}

#[tokio::test]
async fn a_name_can_be_corrected_five_times() {
    let bank = Bank::new("").await;
    let (_, mut tab, mut page) = bank.named("nobody").await;
    for _ in 0..5 {
        assert!(buttons(&page).contains(&"Change the name"));
        tab.send(&[("rename", "")]).await;
        page = tab.send(&[("username", "nobody")]).await;
    }
    assert!(!buttons(&page).contains(&"Change the name"));
    assert!(fields(&tab.send(&[("rename", "")]).await).is_empty());
}

#[tokio::test]
async fn a_spent_code_has_no_field_and_the_last_attempt_is_announced() {
    let bank = Bank::new("").await;
    let (_, mut tab, _) = bank.signed_in("bob", json!({})).await;
    for has_field in [true, true, false] {
        let page = tab.send(&[("code", "1")]).await;
        assert_eq!(fields(&page) == ["code"], has_field);
        assert!(!says(&page, "last attempt"));
    }
    assert_eq!(buttons(&tab.reload().await), ["Send a new code", "Cancel"]);
    bank.skip(60);
    tab.send(&[("resend", "")]).await;
    assert!(says(&tab.send(&[("code", "1")]).await, "This is your last attempt."));
    assert_eq!(outcome(&tab.send(&[("code", "1")]).await), FAILED);
}

#[tokio::test]
async fn with_no_account_to_choose_the_page_says_so() {
    let bank = Bank::new("").await;
    let (mut none_usable, mut fixed) = (accounts(), accounts());
    none_usable["formData"]["parameters"][0]["bankAccounts"][0]["usableForPayment"] = json!(false);
    fixed["formData"]["config"] =
        json!([{"id": "operation.bankAccountChoice", "enabled": false, "defaultValue": "closed"}]);
    for order in [none_usable, fixed] {
        let (_, mut tab, first) = bank.signed_in("alice", order).await;
        for page in [first, tab.send(&[("method", "SMS_KEY"), ("account", "closed")]).await] {
            assert!(says(&page, "None of your accounts") && page.error.is_none());
            assert_eq!(buttons(&page), ["Cancel"]);
        }
    }
    assert!(bank.outbox.messages().is_empty());
}

#[tokio::test]
async fn an_amount_too_long_for_large_type_is_shown_in_small() {
    let bank = Bank::new("").await;
    for (amount, kind, shown) in [
        ("9999999.99", ElementKind::Code, "9.999.999,99 EUR"),
        ("10000000", ElementKind::Detail, "10.000.000,00 EUR"),
    ] {
        let order = json!({"operationData": format!("A1*A{amount}EUR*Q1")});
        let (_, mut tab, _) = bank.signed_in("bob", order).await;
        let page = tab.go(tab.client.request(Verb::Get, &[("language", "de")])).await;
        let amount = page.gui.elements.iter().find(|own| own.name == "operation.amount").unwrap();
        assert_eq!((amount.kind, amount.value.as_str()), (kind, shown));
    }
}

/// Sends what a browser would from `page`, whose address names the operation.
async fn browse(tab: &mut Tab, id: &str, page: Option<&Reply>, fields: &[(&str, &str)]) -> Reply {
    let verb = if fields.is_empty() { Verb::Get } else { Verb::Post };
    let mut request = tab.client.request(verb, fields);
    let mut browser = Browser::default();
    browser.page = page.and_then(|page| page.frame.page);
    browser.query.insert("operation_id".into(), id.into());
    request.inargs.extend(browser.query.clone());
    let elements = page.iter().flat_map(|page| &page.gui.elements);
    let hidden = elements.filter(|element| element.kind == ElementKind::Hidden);
    request.inargs.extend(hidden.map(|own| (own.name.clone(), own.value.as_str().to_owned())));
    request.browser = Some(browser);
    tab.go(request).await
}

#[tokio::test]
async fn a_dead_end_has_the_words_of_what_the_operation_was_for() {
    let titles =
        [(RENT, "Payment not made"), ("A2", "Sign-in failed"), ("A0*TA", "Request not confirmed")];
    for (data, title) in titles {
        let bank = Bank::new("").await;
        let (id, mut tab) = (bank.create("pay", json!({"operationData": data})).await, bank.tab());
        let page = browse(&mut tab, &id, None, &[]).await;
        let end = browse(&mut tab, &id, Some(&page), &[("cancel", "")]).await;
        assert_eq!((end.gui.label.as_str(), complaint(&end)), (title, CANCELED));
    }
}

#[tokio::test]
async fn a_payment_that_is_done_is_never_called_not_made() {
    let bank = Bank::new("").await;
    let (id, mut tab, _) = bank.signed_in("bob", json!({})).await;
    assert_eq!(outcome(&tab.send(&[("code", &bank.code())]).await), TWO_FACTORS);
    let end = browse(&mut bank.tab(), &id, None, &[]).await;
    assert_eq!(end.gui.label.as_str(), "Already confirmed");
    assert_eq!(complaint(&end), "This request has already been confirmed.");
    // Programs get the title that they always got.
    assert_eq!(bank.tab().open(&id).await.gui.label.as_str(), "Sign-in failed");
}

#[tokio::test]
async fn a_second_tab_of_a_payment_that_is_made_goes_on_to_the_shop() {
    let bank = Bank::new("").await;
    let (id, mut tab, _) = bank.signed_in("bob", json!({})).await;
    let page = browse(&mut tab, &id, None, &[]).await;
    let done = browse(&mut tab, &id, Some(&page), &[("code", &bank.code())]).await;
    assert_eq!(done.gui.label.as_str(), "Payment confirmed");
    for (asked, is_settled) in [(&*id, true), ("another", false)] {
        let mut request = tab.client.request(Verb::Get, &[("operation_id", asked)]);
        (request.browser, request.return_to) = (Some(Browser::default()), Some("/shop".into()));
        assert_eq!(tab.go(request).await.principal.is_some(), is_settled);
    }
}

#[tokio::test]
async fn the_tab_of_an_earlier_payment_does_not_harm_the_later() {
    let (bank, bob) = (Bank::new("").await, [("username", "bob"), ("password", PASSWORD)]);
    let (mut tab, mut payments) = (bank.tab(), Vec::new());
    for _ in 0..2 {
        let id = bank.create("pay", json!({})).await;
        let page = browse(&mut tab, &id, None, &[]).await;
        let page = browse(&mut tab, &id, Some(&page), &bob).await;
        assert!(page.gui.elements.iter().any(|field| field.name == "code" && field.numeric));
        payments.push((id, page, bank.code()));
    }
    let mut ends = Vec::new();
    for (id, page, code) in &payments {
        ends.push(outcome(&browse(&mut tab, id, Some(page), &[("code", code)]).await));
    }
    assert_eq!(ends, [CANCELED, TWO_FACTORS]);
}

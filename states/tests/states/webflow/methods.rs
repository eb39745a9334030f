//! Each method, as a user meets it.

use std::time::Duration;

use authgraph_engine::class::ElementKind;
use authgraph_engine::flow::Method;
use authgraph_engine::run::{Reply, Verb};
use authgraph_services::identity::{NewOtp, User, UserStatus};
use secrecy::ExposeSecret;
use serde_json::json;

use super::adapter::CODE;
use super::rig::*;

#[tokio::test]
async fn a_page_waits_until_the_phone_has_answered() {
    let bank = Bank::new("").await;
    let (id, mut tab) = bank.at_phone().await;
    assert!(tab.reload().await.gui.live);
    assert_eq!(tab.probe(&[]).await, Ok(204));
    let [prompt] = &bank.phones.prompts()[..] else { panic!("not one prompt") };
    assert_eq!([&prompt.user, &prompt.template], ["alice", "pay"]);
    assert_eq!(prompt.data, format!("{RENT}***"));
    bank.phones.approve(&prompt.id);
    assert_eq!(tab.probe(&[]).await, Ok(205));
    assert_eq!(outcome(&tab.reload().await), TWO_FACTORS);
    let history = &bank.detail(&id).await["history"];
    assert_eq!(history[1]["authInstruments"], json!(["CREDENTIAL"]));
    assert_eq!(history[2]["authInstruments"], json!(["POWERAUTH_TOKEN"]));
}

#[tokio::test]
async fn a_template_that_allows_more_than_the_flow_fails_the_token() {
    let bank = Bank::new("powerAuth.biometry: false").await;
    let (id, _) = bank.at_phone().await;
    assert_eq!(bank.history(&id).await[1..], ["POWERAUTH_TOKEN:AUTH_METHOD_FAILED"]);
}

#[tokio::test]
async fn an_offline_signature_fits_only_its_own_qr_code() {
    let bank = Bank::new("").await;
    let scan = async || {
        let (_, mut tab) = bank.at_phone().await;
        let page = tab.send(&[("offline", "")]).await;
        assert!(page.gui.elements.iter().any(|element| element.kind == ElementKind::Image));
        (tab, bank.phones.offline_signature(&bank.prompt()).unwrap())
    };
    let ((_, other), (mut tab, own)) = (scan().await, scan().await);
    for wrong in [&other, "1234", "½½½½½½½½"] {
        let page = tab.send(&[("code", wrong)]).await;
        assert_eq!(page.error.unwrap().message.as_str(), "The code is wrong or has expired.");
    }
    let in_groups = format!("{} {} {}", &own[..4], &own[4..13], &own[13..]);
    assert_eq!(outcome(&tab.send(&[("code", &in_groups)]).await), TWO_FACTORS);
}

#[tokio::test]
async fn turning_to_a_code_takes_the_request_off_the_phone() {
    let bank = Bank::new("").await;
    let (_, mut tab) = bank.at_phone().await;
    assert_eq!(outcome(&tab.send(&[("method", "CONSENT")]).await), "pay/POWERAUTH_TOKEN");
    assert_eq!(outcome(&tab.send(&[("method", "SMS_KEY")]).await), "pay/SMS_KEY");
    bank.wait(1).await;
    assert!(bank.phones.prompts().is_empty());
    assert_eq!(outcome(&tab.send(&[("code", &bank.code())]).await), TWO_FACTORS);
}

#[tokio::test]
async fn a_new_code_comes_after_a_minute_and_voids_the_old() {
    let bank = Bank::new("").await;
    let (_, mut tab, _) = bank.signed_in("bob", json!({})).await;
    let old = bank.code();
    let text = format!("Amount: 950.00 EUR, To account: DE89370400440532013000. Code: {old}");
    assert_eq!(bank.outbox.last().unwrap().text.as_str(), text);
    tab.reload().await;
    tab.send(&[("resend", "")]).await;
    assert_eq!(bank.outbox.messages().len(), 1);
    bank.skip(60);
    tab.send(&[("resend", "")]).await;
    assert_eq!(outcome(&tab.send(&[("code", &old)]).await), "pay/SMS_KEY");
    assert_eq!(outcome(&tab.send(&[("code", &bank.code())]).await), TWO_FACTORS);
}

#[tokio::test]
async fn after_three_wrong_codes_anyone_is_told_to_ask_for_a_new_one() {
    let bank = Bank::new("").await;
    let advises = |page: Reply| {
        page.gui.elements.iter().any(|own| own.label.as_str().contains("ask for a new one"))
    };
    for name in ["nobody", "bob"] {
        let (id, mut tab) = (bank.create("sca", json!({})).await, bank.tab());
        tab.open(&id).await;
        tab.send(&[("username", name)]).await;
        tab.send(&[("way", "code")]).await;
        for expected in [false, false, true] {
            assert_eq!(advises(tab.send(&[("password", PASSWORD), ("code", "1")]).await), expected);
        }
        bank.skip(60);
        assert!(!advises(tab.send(&[("resend", "")]).await));
    }
}

#[tokio::test]
async fn at_an_sca_login_an_unknown_name_takes_as_long_as_the_services_do() {
    let flow = flow("").replace("channel: 'null'", "");
    let bank = Bank::of(&[("flow.yaml", &flow), ("steps.yaml", TABLE)]).await;
    let clock = bank.clock.clone();
    bank.meanwhile(move |path| {
        clock.hands.advance(Duration::from_millis(match path.rsplit('/').next() {
            Some("create") => 300,
            Some("detail") => 20,
            Some("send") => 700,
            _ => 0,
        }));
    });
    for (name, expected) in [("alice", &[][..]), ("nobody", &[300, 20, 20, 700])] {
        let (id, mut tab) = (bank.create("sca", json!({})).await, bank.tab());
        tab.open(&id).await;
        tab.send(&[("username", name)]).await;
        tab.send(&[("way", "token")]).await;
        assert_eq!(tab.probe(&[]).await, Ok(204));
        tab.reload().await;
        tab.send(&[("way", "code")]).await;
        let sleeps = bank.clock.sleeps.lock().unwrap().clone();
        assert_eq!(Vec::from_iter(sleeps.iter().map(Duration::as_millis)), expected);
    }
}

#[tokio::test]
async fn with_no_channel_the_adapter_sends_the_code() {
    let flow = flow("").replace("channel: 'null'", "");
    let bank = Bank::of(&[("flow.yaml", &flow), ("steps.yaml", TABLE)]).await;
    let (_, mut tab, _) = bank.signed_in("bob", json!({})).await;
    let sms = bank.adapter.calls("auth/sms/send").remove(0);
    assert_eq!(sms["operationContext"]["data"], RENT);
    let code = sms["authorizationCode"].as_str().unwrap();
    assert_eq!(outcome(&tab.send(&[("code", code)]).await), TWO_FACTORS);
}

#[tokio::test]
async fn an_assigned_user_reviews_and_enters_a_code_that_the_bank_has_made() {
    let table = "pay: {CREATE: USER_ID_ASSIGN, USER_ID_ASSIGN: {CONFIRMED: SHOW_OPERATION_DETAIL},
      SHOW_OPERATION_DETAIL: {CONFIRMED: OTP_CODE}, OTP_CODE: {CONFIRMED: DONE}}";
    for (properties, expected) in
        [("", "DONE possession"), ("trustAssignedUser: true", "DONE possession assertion")]
    {
        let bank = Bank::of(&[("flow.yaml", &flow(properties)), ("steps.yaml", table)]).await;
        let (id, mut tab) = (bank.create("pay", json!({"userId": "bob"})).await, bank.tab());
        let mut new = NewOtp::new("sms", RENT);
        (new.user, new.operation) = (Some("bob".into()), Some(id.clone()));
        let (_, code) = bank.users.create_otp(&new).await.unwrap();
        assert_eq!(outcome(&tab.open(&id).await), "pay/SHOW_OPERATION_DETAIL");
        assert_eq!(outcome(&tab.send(&[("confirm", "")]).await), "pay/OTP_CODE");
        assert_eq!(outcome(&tab.send(&[("code", code.expose_secret())]).await), expected);
        assert!(bank.outbox.messages().is_empty());

        bank.users.set_status("bob", UserStatus::Blocked).await.unwrap();
        for user in [json!("bob"), json!("nobody"), json!(null)] {
            let id = bank.create("pay", json!({ "userId": user })).await;
            assert_eq!(outcome(&bank.tab().open(&id).await), FAILED);
        }
    }
}

#[tokio::test]
async fn signing_in_by_phone_does_not_approve_the_payment() {
    let bank = Bank::new("").await;
    let (id, mut tab) = (bank.create("sca", json!({})).await, bank.tab());
    tab.open(&id).await;
    tab.send(&[("username", "alice")]).await;
    for (data, next) in [("A2", "sca/APPROVAL_SCA"), (RENT, TWO_FACTORS)] {
        tab.send(&[("way", "token")]).await;
        assert_eq!(bank.phones.prompts()[0].data.trim_end_matches('*'), data);
        bank.phones.approve(&bank.prompt());
        assert_eq!(outcome(&tab.reload().await), next);
    }
}

#[tokio::test]
async fn an_sca_login_shows_neither_who_exists_nor_the_payment() {
    let bank = Bank::new("").await;
    let pages = async |name: &str| {
        let (id, mut tab) = (bank.create("sca", json!({})).await, bank.tab());
        let mut pages = vec![tab.open(&id).await];
        let guess = [("password", "wrong"), ("code", "1")];
        for form in [&[("username", name)][..], &[("way", "token")], &[("way", "code")], &guess] {
            pages.push(tab.send(form).await);
        }
        let seen = |page: &Reply| {
            let shown = page.gui.elements.iter().filter(|element| element.name != "ticket");
            Vec::from_iter(
                shown.map(|own| format!("{} {}", own.label.as_str(), own.value.as_str())),
            )
        };
        format!("{:?}", Vec::from_iter(pages.iter().map(seen))).replace(name, "NAME")
    };
    let of_nobody = pages("nobody").await;
    assert!(of_nobody.contains("is wrong") && !of_nobody.contains("950"), "{of_nobody}");
    assert_eq!(pages("alice").await, of_nobody);
    assert_eq!(pages("bob").await, of_nobody);
}

#[tokio::test]
async fn a_user_chooses_an_organization_unless_the_operation_has_one() {
    let definitions =
        "organizations: {RETAIL: {description: Private}, SME: {description: Business}}";
    let flow = flow("definitions: users.yaml");
    let files = [("flow.yaml", &*flow), ("steps.yaml", TABLE), ("users.yaml", definitions)];
    let bank = Bank::of(&files).await;
    let carol = User::named(Some("SME"), "carol".parse().unwrap()).unwrap();
    bank.users.add(carol, PASSWORD.parse().unwrap()).await.unwrap();
    let form = [("organization", "SME"), ("username", "carol"), ("password", PASSWORD)];

    let (id, mut tab) = (bank.create("pay", json!({})).await, bank.tab());
    assert_eq!(fields(&tab.open(&id).await)[..2], ["organization"; 2]);
    assert_eq!(outcome(&tab.send(&form).await), "pay/SMS_KEY");
    assert_eq!(bank.detail(&id).await["organizationId"], "SME");

    let id = bank.create("pay", json!({"organizationId": "RETAIL"})).await;
    assert_eq!(fields(&tab.open(&id).await), ["username", "password"]);
    assert_eq!(outcome(&tab.send(&form).await), "pay/USERNAME_PASSWORD_AUTH");
}

#[tokio::test]
async fn a_state_of_another_class_serves_as_a_method_under_the_limit() {
    let table = "pay: {CREATE: PIN, PIN: {CONFIRMED: SMS_KEY, AUTH_FAILED: PIN}, SMS_KEY: {CONFIRMED: DONE}}";
    let flow = flow("maxAuthFails.PIN: 2") + "  PIN: {class: password}";
    let bank = Bank::of(&[("flow.yaml", &flow), ("steps.yaml", table)]).await;
    for (second, expected) in [(PASSWORD, "pay/SMS_KEY"), ("wrong", FAILED)] {
        let (id, mut tab) = (bank.create("pay", json!({})).await, bank.tab());
        assert_eq!(outcome(&tab.open(&id).await), "pay/PIN");
        assert_eq!(outcome(&tab.send(&[("username", "bob"), ("password", "x")]).await), "pay/PIN");
        assert_eq!(
            outcome(&tab.send(&[("username", "bob"), ("password", second)]).await),
            expected
        );
        if second == PASSWORD {
            assert_eq!(outcome(&tab.send(&[("code", &bank.code())]).await), TWO_FACTORS);
            assert_eq!(bank.history(&id).await[..2], ["PIN:AUTH_FAILED", "PIN:CONFIRMED"]);
        }
    }
}

#[tokio::test]
async fn the_adapter_may_keep_the_users_passwords_and_codes() {
    let definitions = "credentialDefinitions: {password: {dataAdapterProxy: true}}\n\
                       otpDefinitions: {sms: {dataAdapterProxy: true}}";
    let flow = flow("definitions: users.yaml").replace("channel: 'null'", "");
    let files = [("flow.yaml", &*flow), ("steps.yaml", TABLE), ("users.yaml", definitions)];
    let bank = Bank::with_no_users(&files);
    let (id, mut tab) = (bank.create("sca", json!({})).await, bank.tab());
    tab.open(&id).await;
    tab.send(&[("username", "dave")]).await;
    tab.send(&[("way", "code")]).await;
    for (password, next) in
        [("wrong", "sca/LOGIN_SCA"), (PASSWORD, "sca/APPROVAL_SCA"), (PASSWORD, TWO_FACTORS)]
    {
        assert_eq!(outcome(&tab.send(&[("password", password), ("code", CODE)]).await), next);
    }
    let sent = bank.adapter.calls("auth/sms/create");
    assert_eq!(
        Vec::from_iter(sent.iter().map(|sms| sms["operationContext"]["data"].clone())),
        ["A2", RENT]
    );
    assert_eq!(bank.detail(&id).await["userId"], "4711");
}

#[tokio::test]
async fn as_a_step_up_an_operation_is_the_logged_in_users() {
    let domain = "domains: {default: {entry: Password, entries: {stepup: Operation}}}";
    let flow =
        format!("{domain}{}  Password: {{class: password, results: {{ok: Done}}}}", flow(""));
    let bank = Bank::of(&[("flow.yaml", &flow), ("steps.yaml", TABLE)]).await;
    let mut tab = bank.tab();
    tab.send(&[("username", "bob"), ("password", PASSWORD)]).await;
    tab.client.method = Method::Stepup;
    assert_eq!(outcome(&tab.open(&bank.create("sca", json!({})).await).await), "sca/APPROVAL_SCA");
    let done = tab.send(&[("password", PASSWORD), ("code", &bank.code())]).await;
    assert_eq!(outcome(&done), TWO_FACTORS);
    let of_alice = bank.create("sca", json!({"userId": "alice"})).await;
    assert_eq!(outcome(&tab.open(&of_alice).await), CANCELED);
}

#[tokio::test]
async fn a_consent_names_the_client_and_every_scope_that_it_asks_for() {
    let table = "pay: {CREATE: USERNAME_PASSWORD_AUTH, CONSENT: {CONFIRMED: DONE},
      USERNAME_PASSWORD_AUTH: {CONFIRMED: CONSENT}}";
    let flow = flow("defaultOperation: pay");
    let bank = Bank::of(&[("flow.yaml", &*flow), ("steps.yaml", table)]).await;
    let narrow = json!({"applicationContext": {"originalScopes": ["aisp"]}});
    let ids =
        [String::new(), bank.create("pay", json!({})).await, bank.create("pay", narrow).await];
    let padded = format!("aisp{}pisp", " ".repeat(2000));
    for id in &ids {
        let mut tab = bank.tab();
        let query =
            [("operation_id", id.as_str()), ("client_id", "shop"), ("scope", padded.as_str())];
        let request = tab.client.request(Verb::Get, &query);
        tab.go(request).await;
        let page = tab.send(&[("username", "bob"), ("password", PASSWORD)]).await;
        let shown = Vec::from_iter(page.gui.elements.iter().map(|own| own.value.as_str()));
        assert!(shown.contains(&"shop") && shown.contains(&"aisp, pisp"), "{id}: {shown:?}");
    }
}

#[tokio::test]
async fn a_user_and_an_unknown_name_are_locked_alike_at_an_sca_login() {
    let bank = Bank::new("").await;
    for name in ["nobody", "bob"] {
        let mut message = String::new();
        // The code has three tries, and the fifth guess ends the first operation.
        for guesses in [5, 1] {
            let (id, mut tab) = (bank.create("sca", json!({})).await, bank.tab());
            tab.open(&id).await;
            tab.send(&[("username", name)]).await;
            tab.send(&[("way", "code")]).await;
            for _ in 0..guesses {
                let page = tab.send(&[("password", "wrong"), ("code", "1")]).await;
                message = page.error.unwrap().message.as_str().to_owned();
            }
        }
        assert_eq!(message, "Too many failed attempts. Please try again later.", "{name}");
    }
}

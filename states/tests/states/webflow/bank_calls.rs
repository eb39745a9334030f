//! What the Data Adapter is asked about an operation, and what comes of its answers.

use authgraph_engine::class::ElementKind;
use authgraph_engine::expr::Encoding;
use authgraph_engine::run::{Reply, Verb};
use http::StatusCode;
use serde_json::{Value, json};

use super::adapter::CODE;
use super::rig::*;

const WITH_CONSENT: &str = "
pay: {CREATE: USERNAME_PASSWORD_AUTH, USERNAME_PASSWORD_AUTH: {CONFIRMED: CONSENT}, CONSENT: {CONFIRMED: DONE}}
sca: {CREATE: LOGIN_SCA, LOGIN_SCA: {CONFIRMED: DONE}}";

const OUTAGE: &str = "A service is not answering. Please try again.";
const DOWN: Option<StatusCode> = Some(StatusCode::INTERNAL_SERVER_ERROR);
const MISSING: Option<StatusCode> = Some(StatusCode::NOT_FOUND);

async fn consenting(properties: &str) -> Bank {
    let bank = Bank::of(&[("flow.yaml", &flow(properties)), ("steps.yaml", WITH_CONSENT)]).await;
    let options = json!([
        {"id": "PAY", "descriptionHtml": "I <b>pay</b> &lt;script&gt;", "required": true, "defaultValue": "NOT_CHECKED"},
        {"id": "NEWS", "descriptionHtml": "News", "required": false, "defaultValue": "CHECKED", "value": null},
    ]);
    let html = "<p onclick=go()>Terms &amp; ${sess:mobile}</p><script>go()</script>webflow.cancel";
    bank.adapter.set("auth/consent/create", json!({"consentHtml": html, "options": options}));
    bank
}

fn ticked(page: &Reply) -> Vec<&str> {
    page.gui.elements.iter().filter(|own| own.chosen).map(|own| own.name.as_str()).collect()
}

#[tokio::test]
async fn the_bank_words_checks_and_stores_a_consent() {
    let bank = consenting("").await;
    let (_, mut tab, page) = bank.signed_in("bob", json!({})).await;
    let of_bank = page.gui.elements.iter().filter(|own| own.name == "terms" || own.kind.is_field());
    let html = Vec::from_iter(of_bank.map(|own| own.label.encode(Encoding::Html)));
    assert_eq!(
        html,
        ["Terms &amp; ${sess:mobile}", "webflow.cancel", "I pay &lt;script&gt;", "News"]
    );
    assert_eq!(ticked(&page), ["option.NEWS"]);

    for page in [tab.send(&[("confirm", "")]).await, tab.reload().await] {
        assert!(says(&page, "Something is missing.") && says(&page, "Tick this."));
        assert!(ticked(&page).is_empty());
    }
    assert!(bank.adapter.calls("auth/consent/save").is_empty());
    assert_eq!(outcome(&tab.send(&[("option.PAY", "CHECKED")]).await), "DONE knowledge");
    let [saved] = &bank.adapter.calls("auth/consent/save")[..] else { panic!("not saved once") };
    assert_eq!(saved["userId"], "bob");
    assert_eq!(
        [&saved["options"][0]["value"], &saved["options"][1]["value"]],
        ["CHECKED", "NOT_CHECKED"]
    );
    assert_eq!(bank.adapter.calls("auth/consent/create").len(), 1);
}

#[tokio::test]
async fn a_consent_comes_in_the_users_language_unless_the_bank_waives_it() {
    let bank = consenting("").await;
    let (_, mut tab, _) = bank.signed_in("bob", json!({})).await;
    tab.go(tab.client.request(Verb::Get, &[("language", "fr")])).await;
    let asked = bank.adapter.calls("auth/consent/create");
    assert_eq!(Vec::from_iter(asked.iter().map(|own| &own["lang"])), ["en", "fr"]);

    bank.adapter.set("auth/consent/init", json!({"shouldDisplayConsentForm": false}));
    assert_eq!(outcome(&bank.signed_in("bob", json!({})).await.2), "DONE knowledge");
}

#[tokio::test]
async fn no_consent_is_given_that_the_bank_has_not_stored() {
    let agree = [("option.PAY", "CHECKED")];
    for path in ["init", "create", "validate", "save"] {
        let path = &*format!("auth/consent/{path}").leak();
        for status in [DOWN, MISSING].into_iter().take(if path.ends_with("init") { 1 } else { 2 }) {
            let bank = consenting("").await;
            bank.adapter.fail(path, status);
            let (_, mut tab, _) = bank.signed_in("bob", json!({})).await;
            assert!(says(&tab.send(&agree).await, OUTAGE), "{path}");
            bank.adapter.fail(path, None);
            assert_eq!(fields(&tab.send(&[("retry", "")]).await).len(), 2);
            assert_eq!(outcome(&tab.send(&agree).await), "DONE knowledge");
        }
    }
    for (path, answer, form) in [
        ("auth/consent/save", json!({"saveSucceeded": false}), &agree[..]),
        ("auth/consent/validate", json!({}), &agree),
        ("auth/consent/validate", json!({"consentValidationPassed": true}), &[]),
        ("auth/consent/init", json!({}), &agree),
    ] {
        let bank = consenting("").await;
        bank.adapter.set(path, answer);
        let (_, mut tab, _) = bank.signed_in("bob", json!({})).await;
        assert_eq!(outcome(&tab.send(form).await), "pay/CONSENT", "{path}");
    }
}

#[tokio::test]
async fn an_adapter_may_lack_the_calls_unless_the_flow_requires_them() {
    for (reliance, status, expected) in [
        ("optional", MISSING, "DONE knowledge"),
        ("off", DOWN, "DONE knowledge"),
        ("required", MISSING, "pay/CONSENT"),
    ] {
        let bank = consenting(&format!("operationCalls: {reliance}")).await;
        bank.adapter.fail("", status);
        let (_, mut tab, page) = bank.signed_in("bob", json!({})).await;
        assert!(fields(&page).is_empty());
        assert_eq!(outcome(&tab.send(&[("confirm", "")]).await), expected);
    }
    for (path, expected) in [
        ("auth/method/init", OUTAGE),
        ("operation/formdata/decorate", OUTAGE),
        ("operation/mapping", "The app cannot be used"),
    ] {
        for (reliance, is_stopped) in [("optional", false), ("required", true)] {
            let bank = Bank::new(&format!("operationCalls: {reliance}")).await;
            bank.adapter.fail(path, DOWN);
            let (id, mut tab) = (bank.create("sca", json!({"userId": "alice"})).await, bank.tab());
            tab.open(&id).await;
            assert_eq!(says(&tab.send(&[("way", "token")]).await, expected), is_stopped, "{path}");
            assert_eq!(bank.phones.prompts().is_empty(), is_stopped);
        }
    }
}

#[tokio::test]
async fn the_bank_supplies_the_accounts_and_hears_of_the_choice() {
    let bank = Bank::new("").await;
    bank.adapter.set("operation/formdata/decorate", accounts());
    let (id, mut tab, page) = bank.signed_in("bob", json!({})).await;
    assert_eq!(fields(&page), ["account"]);
    assert!(page.gui.elements.iter().any(|own| own.value.as_str() == "950.00 EUR"));

    bank.adapter.fail("operation/formdata/change", DOWN);
    assert_eq!(complaint(&tab.send(&[("account", "current")]).await), OUTAGE);
    assert_eq!(bank.detail(&id).await["formData"]["userInput"], json!({}));
    bank.adapter.fail("operation/formdata/change", None);
    tab.send(&[("account", "current")]).await;
    assert_eq!(outcome(&tab.send(&[("code", &bank.code())]).await), TWO_FACTORS);

    let [asked] = &bank.adapter.calls("operation/formdata/decorate")[..] else {
        panic!("not once")
    };
    assert_eq!([&asked["userId"], &asked["authMethod"]], ["bob", "SMS_KEY"]);
    let [told] = &bank.adapter.calls("operation/formdata/change")[..] else { panic!("not once") };
    let change = json!({"type": "BANK_ACCOUNT_CHOICE", "bankAccountId": "current"});
    assert_eq!(told["formDataChange"], change);
    // Java would read a missing flag as false.
    let choice = &told["operationContext"]["formData"]["parameters"][2];
    assert_eq!([&choice["enabled"], &choice["bankAccounts"][0]["usableForPayment"]], [true, true]);
}

#[tokio::test]
async fn the_banks_form_shows_no_other_payment_and_chooses_no_account() {
    let bank = Bank::new("").await;
    let less = json!({"type": "AMOUNT", "id": "operation.amount", "amount": 9, "currency": "EUR"});
    bank.adapter.set("operation/formdata/decorate", json!({"formData": {"parameters": [less]}}));
    assert!(says(&bank.signed_in("bob", json!({})).await.2, OUTAGE));
    assert!(bank.outbox.messages().is_empty());

    let empty = json!({"type": "BANK_ACCOUNT_CHOICE", "id": "choice", "bankAccounts": []});
    let form = json!({"parameters": [empty], "userInput": {"operation.bankAccountChoice": "x"}});
    bank.adapter.set("operation/formdata/decorate", json!({ "formData": form }));
    let (id, _, page) = bank.signed_in("bob", json!({})).await;
    assert_eq!(fields(&page), ["code"]);
    assert_eq!(bank.detail(&id).await["formData"]["userInput"], json!({}));
}

#[tokio::test]
async fn a_mapping_names_the_template_but_never_the_data() {
    for (properties, data, expected) in [
        ("", RENT, "sepa"),
        ("", "A1*A1EUR*Q1", "pay"),
        ("powerAuth.template.pay: ours", RENT, "ours"),
    ] {
        let bank = Bank::new(properties).await;
        bank.adapter
            .set("operation/mapping", json!({"templateName": "sepa", "operationData": data}));
        bank.at_phone().await;
        let prompt = bank.phones.prompts().remove(0);
        assert_eq!([prompt.template.as_str(), prompt.data.trim_end_matches('*')], [expected, RENT]);
    }
}

#[tokio::test]
async fn the_bank_chooses_the_login_for_a_client_among_those_that_are_served() {
    let bank = consenting("defaultOperation: pay").await;
    let start = async |answer: Value| {
        bank.adapter.set("operation/create", answer);
        let mut tab = bank.tab();
        let query = [("client_id", "shop"), ("scope", "aisp  pisp")];
        (tab.go(tab.client.request(Verb::Get, &query)).await, tab)
    };
    assert_eq!(outcome(&start(Value::Null).await.0), "pay/USERNAME_PASSWORD_AUTH");
    assert_eq!(outcome(&start(json!({"name": "sca"})).await.0), "sca/LOGIN_SCA");
    assert_eq!(outcome(&start(json!({"name": "stronger"})).await.0), UNAVAILABLE);
    let asked = json!({"clientId": "shop", "scopes": ["aisp", "pisp"]});
    assert_eq!(bank.adapter.calls("operation/create")[0], asked);

    let form = json!({"title": {"id": "login.title"}});
    let (_, mut tab) =
        start(json!({"formData": form, "applicationContext": {"name": "Tea"}})).await;
    let page = tab.send(&[("username", "bob"), ("password", PASSWORD)]).await;
    let facts = page.gui.elements.iter().filter(|own| own.kind == ElementKind::Detail);
    assert_eq!(Vec::from_iter(facts.map(|own| own.value.as_str())), ["Tea", "aisp, pisp"]);
    assert_eq!(page.gui.label.as_str(), "Sign in");

    bank.adapter.fail("operation/create", DOWN);
    assert!(bank.tab().client.get(&[("client_id", "shop")]).await.is_err());
}

#[tokio::test]
async fn nothing_is_done_for_a_user_whom_the_bank_calls_not_active() {
    for (properties, outage) in [("", None), ("operationCalls: required", DOWN)] {
        let bank = Bank::new(properties).await;
        bank.adapter.set("auth/user/info", json!({"id": "bob", "accountStatus": "NOT_ACTIVE"}));
        bank.adapter.fail("auth/user/info", outage);
        let (_, mut tab, _) = bank.signed_in("bob", json!({})).await;
        assert_eq!(outcome(&tab.send(&[("code", &bank.code())]).await), CANCELED);
        bank.wait(1).await;
        assert_eq!(bank.adapter.changes(), ["CANCELED"]);
    }
}

#[tokio::test]
async fn nothing_is_sent_that_the_validators_refuse() {
    let definitions = "credentialDefinitions: {password: {dataAdapterProxy: true}}\n\
                       otpDefinitions: {sms: {dataAdapterProxy: true}}";
    let flow = flow("definitions: users.yaml\nantiFraud: true").replace("channel: 'null'", "");
    let bank = Bank::with_no_users(&[
        ("flow.yaml", &*flow),
        ("steps.yaml", TABLE),
        ("users.yaml", definitions),
    ]);
    let (id, mut tab) = (bank.create("pay", json!({})).await, bank.tab());
    tab.open(&id).await;
    let long = ["x".repeat(41), "😀".repeat(21), "x".repeat(129)];
    for (name, password) in [(&*long[0], "a"), (&long[1], "a"), (" ", "a"), ("dave", &long[2])] {
        let page = tab.send(&[("username", name), ("password", password)]).await;
        assert_eq!(complaint(&page), "The name or the password is wrong.");
    }

    let (_, mut tab, _) = bank.named(&"x".repeat(40)).await;
    tab.send(&[("way", "code")]).await;
    for password in ["wrong", PASSWORD, PASSWORD] {
        tab.send(&[("password", password), ("code", CODE)]).await;
    }
    bank.wait(1).await;
    assert_eq!(bank.adapter.changes(), ["DONE"]);
    assert_eq!(bank.adapter.calls("refused"), [""; 0]);
    for path in ["auth/sms/create", "auth/method/init"] {
        let calls = bank.adapter.calls(path);
        let methods = Vec::from_iter(calls.iter().map(|own| &own["authMethod"]));
        assert_eq!(methods, ["LOGIN_SCA", "APPROVAL_SCA"]);
    }
}

#[tokio::test]
async fn a_last_anti_fraud_call_with_no_user_holds_up_no_other_notice() {
    let bank = Bank::new("antiFraud: true").await;
    bank.named("nobody").await.1.send(&[("cancel", "")]).await;
    bank.wait(1).await;
    let refused = bank.adapter.calls("refused").len();
    bank.wait(1000).await;
    assert_eq!(bank.adapter.calls("refused").len(), refused);
    assert_eq!(bank.adapter.changes(), ["CANCELED"]);
}

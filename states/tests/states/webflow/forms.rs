//! Form data: what a user is shown, and what is refused.

use authgraph_engine::expr::Encoding;
use authgraph_engine::run::{Reply, Verb};
use authgraph_states::webflow::Call;
use serde_json::json;

use super::rig::*;

/// Each element before the step's own, as `group type label value`.
fn shown(page: &Reply) -> Vec<String> {
    let about = page.gui.elements.iter().take_while(|element| element.name != "ticket");
    let lines = about.map(|own| {
        let group = own.group.as_ref().map_or("", |group| group.label.as_str());
        [group, own.kind.name(), own.label.as_str(), own.value.as_str()].join(" ").trim().to_owned()
    });
    lines.collect()
}

#[tokio::test]
async fn every_attribute_is_shown_in_the_users_language() {
    let dictionary = "pay.title={operation.amount} {operation.currency} an {shop} {other}\n\
                      more=Weiteres\nkind=Art\nkind.rent=Miete\nnew=Neuer Empfaenger\n";
    let flow = flow("");
    let files =
        [("flow.yaml", &*flow), ("steps.yaml", TABLE), ("LitDict_de.properties", dictionary)];
    let bank = Bank::of(&files).await;
    let text = |id, value, format| json!({"type": "KEY_VALUE", "id": id, "value": value, "valueFormatType": format});
    let form = json!({
        "title": {"id": "pay.title"},
        "greeting": {"id": "unknown"},
        "banners": [{"id": "new", "bannerType": "BANNER_WARNING"}],
        "parameters": [
            {"type": "AMOUNT", "id": "operation.amount", "amount": 1234.5, "currency": "EUR", "currencyId": "operation.currency"},
            text("operation.account", "12345", "ACCOUNT"),
            {"type": "PARTY_INFO", "id": "shop", "label": "An", "partyInfo": {"name": "{kind}"}},
            {"type": "HEADING", "id": "more"},
            text("operation.dueDate", "2030-06-29", "DATE"),
            text("kind", "kind.rent", "LOCALIZED_TEXT"),
            text("operation.reference", "1234567.891", "NUMBER"),
            {"type": "NOTE", "id": "operation.note", "note": "Juni"},
            {"type": "BANNER", "id": "fee", "message": "Gratis", "bannerType": "BANNER_INFO"},
        ],
    });
    let order = json!({"operationData": "A1*A1234.50EUR*Q12345", "formData": form});
    let (_, mut tab, _) = bank.signed_in("bob", order).await;
    let page = tab.go(tab.client.request(Verb::Get, &[("language", "de")])).await;
    assert_eq!(page.gui.label.as_str(), "1234.50 EUR an {kind} MISSING_VALUE_FOR_FIELD: other");
    let expected = [
        "error Neuer Empfaenger",
        "info MISSING_LOCALIZATION_FOR_FIELD: unknown",
        "code Betrag 1.234,50 EUR",
        "detail Auf Konto 12345",
        "detail An {kind}",
        "Weiteres detail Fällig am 29.06.2030",
        "Weiteres detail Art Miete",
        "Weiteres detail Referenz 1.234.567,891",
        "Weiteres detail Mitteilung Juni",
        "Weiteres info Gratis",
    ];
    assert_eq!(shown(&page), expected);
}

#[tokio::test]
async fn a_payment_with_no_form_shows_its_data_as_text() {
    let bank = Bank::new("").await;
    let data = r"A1*A100CZK*Q238400856/0300**D20190629*N<b>2\*3</b> ${sess:mobile}";
    let order = json!({"operationData": data, "formData": {"title": {"message": "<i>"}}});
    let (_, _, page) = bank.signed_in("bob", order).await;
    let expected = [
        "code Amount 100.00 CZK",
        "detail To account 238400856/0300",
        "detail Due date 2019-06-29",
        "detail Note <b>2*3</b> ${sess:mobile}",
    ];
    assert_eq!(shown(&page), expected);
    assert_eq!(page.gui.label.encode(Encoding::Html), "&lt;i&gt;");
}

#[tokio::test]
async fn a_form_cannot_show_another_payment_than_is_signed() {
    let bank = Bank::new("").await;
    let amount = |amount, currency| json!({"type": "AMOUNT", "id": "a", "amount": amount, "currency": currency});
    let payee = json!({"type": "KEY_VALUE", "id": "operation.account", "value": "CH93"});
    let text = |id, value| json!({"type": "KEY_VALUE", "id": id, "value": value});
    let less = json!({"type": "AMOUNT", "id": "operation.amount", "amount": 9, "currency": "EUR"});
    let mut masked = amount(950, "EUR");
    masked["partyInfo"] = json!({"name": "9.00 EUR"});
    for (data, parameters, why) in [
        (RENT, json!([amount(95, "EUR")]), "another amount"),
        (RENT, json!([amount(950, "CZK")]), "another amount"),
        (RENT, json!([less, amount(950, "EUR")]), "another amount"),
        (RENT, json!([masked]), "`partyInfo`"),
        (RENT, json!([payee]), "another payee"),
        (RENT, json!([payee, text("note", "DE89370400440532013000")]), "another payee"),
        ("A1*A1EUR*Q1,2", json!([text("operation.account", "1,3")]), "another payee"),
        ("A1*A0EUR*Q1", json!([]), "positive"),
        ("A1*A1€*Q1", json!([]), "starts with an amount"),
        ("A1*A1EUR", json!([]), "an account"),
        ("A1*A1EUR*Q1*2***N", json!([]), "five fields"),
        ("A0\nA1", json!([]), "on one line"),
        ("A0", json!([{"type": "NOTE", "id": "n", "note": "n".repeat(40_000)}]), "32 KiB"),
    ] {
        let form = json!({ "parameters": parameters });
        let order = json!({"operationName": "pay", "operationData": data, "formData": form});
        let refusal = bank.operations.call(Call::Create, &order.to_string()).await.unwrap_err();
        assert!(refusal.to_string().contains(why), "{data}: {refusal}");
    }
}

#[tokio::test]
async fn an_update_merges_only_input_and_keeps_the_chosen_account() {
    let bank = Bank::new("").await;
    let (id, mut tab, _) = bank.signed_in("bob", accounts()).await;
    tab.send(&[("account", "current")]).await;
    let update =
        |input| json!({"operationId": id, "formData": {"userInput": input, "parameters": []}});
    let other = update(json!({"operation.bankAccountChoice": "closed"}));
    assert_eq!(bank.call(Call::UpdateForm, other).await, Err("INVALID_REQUEST"));
    bank.call(Call::UpdateForm, update(json!({"a": "b"}))).await.unwrap();
    let form = &bank.detail(&id).await["formData"];
    assert_eq!(form["userInput"], json!({"a": "b", "operation.bankAccountChoice": "current"}));
    assert_eq!(form["parameters"][0]["amount"], 950.0);
}

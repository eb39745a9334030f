//! What a browser is shown, and what its buttons do.

use std::time::Duration;

use authgraph_engine::expr::Encoding;
use authgraph_engine::run::Reply;
use serde_json::json;

use super::rig::*;
use crate::support::{ALICE, BOB, trace, value};

const SEND_PUSH: &[(&str, &str)] = &[("fido.send", PUSH), ("fido.device", "a1")];

/// The title and each visible label, as HTML.
fn shown(reply: &Reply) -> String {
    let visible = reply.gui.elements.iter().filter(|own| own.kind.name() != "hidden");
    let labels = std::iter::once(&reply.gui.label).chain(visible.map(|own| &own.label));
    Vec::from_iter(labels.map(|label| label.encode(Encoding::Html))).join(" | ")
}

async fn waiting(rig: &Rig) -> Browser {
    let mut browser = rig.browser();
    browser.post(ALICE).await;
    assert!(browser.post(SEND_PUSH).await.gui.refresh.is_some());
    browser
}

#[tokio::test]
async fn a_user_chooses_a_device_compares_the_number_and_goes_on() {
    let properties = format!("{OF_USER}, channelLinkingMode: visualString");
    let rig = Rig::second(&properties, "ok: Done, cancel: Error").await;
    let mut browser = rig.browser();
    assert_eq!(
        shown(&browser.post(ALICE).await),
        "Sign in with your phone | Choose the device to confirm on. | Phone | \
         Tablet &lt;b&gt;[x]&lt;/b&gt; | Send a notification | Show a QR code | Cancel"
    );
    let page = browser.post(&[("fido.send", PUSH), ("fido.device", "a2")]).await;
    assert_eq!(
        shown(&page),
        "Confirm in the app | We have sent a notification to <b>Tablet &lt;b&gt;[x]&lt;/b&gt;</b>. | \
         Confirm only if the app shows this number | Try again | Show a QR code | \
         Use another device | Cancel"
    );
    assert_eq!(value(&page, "fido.number"), rig.prompt().number.unwrap());
    let again = browser.get(&[]).await;
    assert_eq!(value(&again, "fido.number"), value(&page, "fido.number"));
    rig.confirm_as("alice");
    assert_eq!(trace(&browser.get(&[]).await), "Fido:ok Done => Login");
    assert_eq!(login(&browser.client).await.unwrap(), "alice by knowledge, possession");
}

#[tokio::test]
async fn nothing_is_dispatched_by_arriving_reloading_or_a_link() {
    let rig = Rig::second(&format!("{OF_USER}, dispatchTargetId: a1"), WIRED).await;
    let mut browser = rig.browser();
    browser.post(ALICE).await;
    browser.reload().await;
    browser.get(SEND_PUSH).await;
    assert!(rig.calls(DISPATCH).is_empty());
    browser.post(SEND_PUSH).await;
    assert!(browser.reload().await.gui.refresh.is_some());
    assert!(browser.get(&[("fido.back", ""), SEND_PUSH[0]]).await.gui.refresh.is_some());
    assert_eq!(rig.calls(DISPATCH).len(), 1);
    browser.post(SEND_PUSH).await;
    assert_eq!(rig.calls(DISPATCH).len(), 2);
}

#[tokio::test]
async fn a_probe_keeps_the_verdict_for_the_next_request() {
    let rig = Rig::second(OF_USER, WIRED).await;
    let mut browser = waiting(&rig).await;
    assert_eq!(browser.probe().await, 204);
    rig.confirm_as("alice");
    assert_eq!(browser.probe().await, 205);
    assert_eq!(login(&browser.client).await, None);
    rig.answer_once(STATUS, "200 OK", json!({"status": "unknown"}));
    assert_eq!(trace(&browser.get(&[]).await), "Fido:ok Done => Login");
}

#[tokio::test]
async fn a_kept_verdict_expires_too() {
    let rig = Rig::second(&format!("{OF_USER}, maxAge: 60"), WIRED).await;
    let mut browser = waiting(&rig).await;
    rig.confirm_as("alice");
    browser.probe().await;
    rig.bench.clock.advance(Duration::from_secs(61));
    assert!(shown(&browser.get(&[]).await).contains("has run out. | Choose the device"));
}

#[tokio::test]
async fn switching_to_a_qr_code_or_to_another_device_voids_the_push() {
    let rig = Rig::second(OF_USER, WIRED).await;
    let mut browser = waiting(&rig).await;
    let push = rig.prompt();
    let page = browser.post(&[("fido.send", QR)]).await;
    assert!(value(&page, "fido.qr").starts_with("data:image/png;base64,iVBORw0KGgo"));
    assert!(shown(&page).contains("QR code | Send a notification | Try again"));
    rig.phones.confirm(&push.token, "alice");
    assert_eq!(value(&browser.get(&[]).await, "fido.qr"), value(&page, "fido.qr"));
    assert!(shown(&browser.post(&[("fido.back", "")]).await).contains("Choose the device"));
    rig.confirm_as("alice");
    assert_eq!(trace(&browser.get(&[]).await), "Fido => Wait");
}

#[tokio::test]
async fn a_failure_that_stays_in_the_state_is_explained_above_a_new_start() {
    let looping = "ok: Done, failed: Fido, dispatchFailed: Fido";
    for results in ["ok: Done", looping] {
        let rig = Rig::second(&format!("{OF_USER}, maxPushes: 2"), results).await;
        let mut browser = waiting(&rig).await;
        rig.phones.decline(&rig.prompt().token);
        assert!(shown(&browser.get(&[]).await).contains("not confirmed in the app. | Choose"));
        rig.answer_once(DISPATCH, "200 OK", json!({"dispatchResult": "dispatchError"}));
        assert!(shown(&browser.post(SEND_PUSH).await).contains("reach your device. | Choose"));
        assert!(shown(&browser.post(SEND_PUSH).await).contains("for a while. | Choose"));
        let foreign = [("fido.send", QR), ("fido.device", "b1")];
        assert!(shown(&browser.post(&foreign).await).contains("reach your device. | Choose"));
        assert_eq!(rig.calls(DISPATCH).len(), 2);
    }
}

#[tokio::test]
async fn a_failed_push_falls_back_to_a_state_that_shows_a_qr_code() {
    let (push, qr) = (format!("{OF_USER}, dispatcher: ''"), format!("{OF_USER}, dispatcher: {QR}"));
    let rig = Rig::new(&format!(
        "states:\n  Password: {{PASSWORD, results: {{ok: Push}}}}\n  Push: {}\n  Qr: {}",
        state(&push, "ok: Done, dispatchFailed: Qr"),
        state(&qr, WIRED)
    ))
    .await;
    let mut browser = rig.browser();
    assert_eq!(
        shown(&browser.post(BOB).await),
        "Sign in with your phone | Confirm this sign-in in the app on <b>Bob&#39;s phone</b>. | Continue"
    );
    rig.answer_once(DISPATCH, "200 OK", json!({"dispatchResult": "dispatchError"}));
    let page = browser.post(&[("fido.send", "")]).await;
    assert_eq!(trace(&page), "Push:dispatchFailed Qr => Wait");
    assert!(shown(&page).starts_with("Scan the QR code | Open the app"));
}

#[tokio::test]
async fn as_the_first_factor_it_asks_for_the_name() {
    let rig = Rig::first(FROM_REQUEST, WIRED).await;
    let mut browser = rig.browser();
    assert_eq!(shown(&browser.get(&[]).await), "Sign in with your phone | User name | Continue");
    assert!(browser.client.session.is_none(), "the first form stores nothing");
    assert!(shown(&browser.post(&[("o.username.v", "eve")]).await).contains("No device is set up"));
    assert!(shown(&browser.post(&[("fido.rename", "")]).await).contains("| User name |"));
    browser.post(&[("o.username.v", "alice")]).await;
    browser.post(SEND_PUSH).await;
    rig.confirm_as("alice");
    browser.get(&[("o.username.v", "bob")]).await;
    assert_eq!(login(&browser.client).await.unwrap(), "alice by possession");
}

#[tokio::test]
async fn a_usernameless_page_offers_no_push() {
    let rig = Rig::first(&format!("pageDispatchers: '{PUSH}, {QR}, link'"), WIRED).await;
    let mut browser = rig.browser();
    let start = shown(&browser.get(&[]).await);
    assert!(start.ends_with("phone. | Show a QR code | Use the app on this device"), "{start}");
    let page = browser.post(&[("fido.send", "link")]).await;
    assert!(value(&page, "fido.link").starts_with("stand-in://open?"));
    rig.confirm_as("bob");
    browser.get(&[]).await;
    assert_eq!(login(&browser.client).await.unwrap(), "bob by possession");
}

#[tokio::test]
async fn a_qr_code_that_is_no_png_or_too_large_gives_error() {
    let rig = Rig::first("", WIRED).await;
    for picture in [json!("PHN2Zz4"), json!(0), json!(format!("iVBORw0K{}", "A".repeat(40_000)))] {
        let information = json!({"name": QR, "response": picture});
        let answer = json!({"dispatchResult": "dispatched", "sessionId": "1", "dispatcherInformation": information});
        rig.answer_once(DISPATCH, "200 OK", answer);
        let page = rig.browser().post(&[("fido.send", QR)]).await;
        assert_eq!(trace(&page), "Fido:error Error => Error 99");
    }
}

#[tokio::test]
async fn the_page_speaks_the_users_language() {
    let rig = Rig::second(OF_USER, WIRED).await;
    let mut browser = waiting(&rig).await;
    for (language, text) in [
        ("de", "eine Mitteilung an <b>Phone</b>"),
        ("fr", "une notification à <b>Phone</b>"),
        ("it", "una notifica a <b>Phone</b>"),
    ] {
        assert!(shown(&browser.get(&[("language", language)]).await).contains(text));
    }
}

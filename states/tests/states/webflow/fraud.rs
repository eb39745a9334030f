//! The anti-fraud service.

use serde_json::{Value, json};

use super::rig::*;

fn advice(is_applied: bool, password: bool, code: bool) -> Value {
    let options = json!({"passwordRequired": password, "smsOtpRequired": code});
    json!({"afsResponseApplied": is_applied, "afsLabel": "low", "authStepOptions": options})
}

/// Each call's action, index, and result or reason.
fn calls(bank: &Bank) -> Vec<String> {
    let line = |call: &Value| {
        let own = &call["afsRequestParameters"];
        let why = own["authStepResult"].as_str().or(own["operationTerminationReason"].as_str());
        let action = own["afsAction"].as_str().unwrap();
        format!("{action} {} {}", own["stepIndex"], why.unwrap_or_default()).trim_end().to_owned()
    };
    bank.adapter.calls("afs/action/execute").iter().map(line).collect()
}

async fn approval(bank: &Bank) -> (Tab, Vec<String>) {
    let (id, mut tab) = (bank.create("sca", json!({"userId": "bob"})).await, bank.tab());
    let page = tab.open(&id).await;
    (tab, fields(&page).into_iter().map(String::from).collect())
}

#[tokio::test]
async fn only_an_applied_answer_that_the_flow_allows_takes_a_factor_away() {
    let both = &["password", "code"][..];
    for (allowed, cases) in [
        ("none", vec![(advice(true, false, false), both)]),
        ("password", vec![(advice(true, false, false), &["code"][..])]),
        (
            "all",
            vec![
                (advice(true, false, false), &[][..]),
                (advice(true, false, true), &["code"]),
                (advice(true, true, false), both),
                (advice(false, false, false), both),
                (json!({"afsResponseApplied": true}), both),
                (json!("nonsense"), both),
            ],
        ),
    ] {
        let properties = format!("antiFraud: true\nantiFraud.stepDown: {allowed}\nmaxSends: 100");
        let bank = Bank::new(&properties).await;
        for (advice, expected) in cases {
            bank.adapter.advise(advice.clone());
            let (mut tab, asked) = approval(&bank).await;
            assert_eq!(asked, expected, "{allowed} {advice}");
            let code = if asked.is_empty() { String::new() } else { bank.code() };
            let done = tab.send(&[("password", PASSWORD), ("code", &code)]).await;
            assert_eq!(outcome(&done), ["DONE", "DONE possession", TWO_FACTORS][asked.len()]);
        }
        bank.adapter.advise(advice(true, false, false));
        bank.adapter.set_down(true);
        assert_eq!(approval(&bank).await.1, both);
    }
}

#[tokio::test]
async fn it_hears_of_each_start_attempt_and_end() {
    let bank = Bank::new("antiFraud: true").await;
    let (id, mut tab) = (bank.create("sca", json!({})).await, bank.tab());
    tab.open(&id).await;
    tab.send(&[("username", "bob")]).await;
    tab.send(&[("way", "code")]).await;
    for password in ["wrong", PASSWORD, PASSWORD] {
        tab.send(&[("password", password), ("code", &bank.code())]).await;
    }
    bank.wait(1).await;
    let expected = [
        "LOGIN_INIT 1",
        "LOGIN_AUTH 1 AUTH_FAILED",
        "LOGIN_AUTH 2 CONFIRMED",
        "APPROVAL_INIT 1",
        "APPROVAL_AUTH 1 CONFIRMED",
        "LOGOUT 1 DONE",
    ];
    assert_eq!(calls(&bank), expected);
}

#[tokio::test]
async fn it_hears_why_an_operation_has_ended() {
    let bank = Bank::new("antiFraud: true").await;
    let last = async |seconds| {
        bank.wait(seconds).await;
        calls(&bank).pop().unwrap()
    };
    approval(&bank).await.0.send(&[("cancel", "")]).await;
    assert_eq!(last(1).await, "LOGOUT 1 FAILED");
    approval(&bank).await;
    assert_eq!(last(301).await, "LOGOUT 1 TIMED_OUT");
    approval(&bank).await.0.open(&bank.create("pay", json!({})).await).await;
    assert_eq!(last(1).await, "LOGOUT 1 INTERRUPTED");
}

#[tokio::test]
async fn it_is_off_by_default() {
    let bank = Bank::new("").await;
    approval(&bank).await.0.send(&[("cancel", "")]).await;
    bank.wait(1).await;
    assert_eq!(calls(&bank), [""; 0]);
}

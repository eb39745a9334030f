//! The `password-change` state.

use authgraph_engine::identity::Factor;
use authgraph_engine::testing::Client;

use super::{DAY, FLOW, RIGHT, Site, policy};
use crate::support::{post, principal, review};

const NEW: &str = "battery staple";
const ALICE: &[(&str, &str)] = &[("username", "alice"), ("password", RIGHT)];

const CHANGING: &str = "
states:
  Password:
    class: password
    properties: {definitions: users.yaml}
    results: {ok: Done, changeRequired: Change}
  Change:
    class: password-change
    properties: {definitions: users.yaml}
    results: {ok: Done}
  Done: {class: done}
";

fn fields<'a>(old: &'a str, new: &'a str, repeated: &'a str) -> [(&'static str, &'a str); 3] {
    [("oldPassword", old), ("newPassword", new), ("repeatedPassword", repeated)]
}

async fn rotating(flow: &str) -> Site {
    Site::with_alice(flow, &policy("rotationDays: 1, limitSoft: 3")).await
}

async fn at_the_change(site: &Site) -> Client {
    site.wait(DAY);
    let mut client = site.bench.client();
    assert_eq!(post(&mut client, ALICE).await, "Password:changeRequired Change => Wait");
    assert!(principal(&client).await.is_none());
    client
}

#[tokio::test]
async fn a_due_password_logs_in_only_once_it_is_changed() {
    let site = rotating(CHANGING).await;
    let mut client = at_the_change(&site).await;
    assert_eq!(post(&mut client, &fields(RIGHT, NEW, NEW)).await, "Change:ok Done => Login");
    assert_eq!(principal(&client).await.unwrap().factors, Factor::Knowledge.into());
    assert!(!site.check(RIGHT).await.is_right);
    let verdict = site.check(NEW).await;
    assert!(verdict.is_right && !verdict.must_change);
}

#[tokio::test]
async fn a_change_ends_every_other_session() {
    let site = Site::with_alice(CHANGING, &policy("")).await;
    let mut elsewhere = site.bench.client();
    post(&mut elsewhere, ALICE).await;
    assert!(principal(&elsewhere).await.is_some());
    let now = authgraph_engine::run::Clock::now(&*site.bench.clock);
    site.users.set_expiry("alice", "password", None, Some(now)).await.unwrap();
    let mut client = site.bench.client();
    post(&mut client, ALICE).await;
    post(&mut client, &fields(RIGHT, NEW, NEW)).await;
    assert!(principal(&client).await.is_some() && principal(&elsewhere).await.is_none());
}

#[tokio::test]
async fn each_refusal_says_why_and_keeps_the_old_password() {
    let site = rotating(CHANGING).await;
    let mut client = at_the_change(&site).await;
    for (old, new, repeated, message) in [
        ("wrong", NEW, NEW, "The current password is wrong."),
        (RIGHT, NEW, "battery stable", "The two new passwords differ."),
        (RIGHT, "short", "short", "Use at least 8 characters."),
        (RIGHT, RIGHT, RIGHT, "You have used this password before."),
    ] {
        let reply = client.post(&fields(old, new, repeated)).await.unwrap();
        assert_eq!(
            (&*reply.gui.name, reply.error.unwrap().message.as_str()),
            ("PasswordChange", message)
        );
    }
    assert!(site.check(RIGHT).await.must_change);
}

#[tokio::test]
async fn guesses_at_the_old_password_count_like_any_other() {
    let site = rotating(CHANGING).await;
    let mut client = at_the_change(&site).await;
    for _ in 0..3 {
        assert_eq!(post(&mut client, &fields("wrong", NEW, NEW)).await, "Change:failed => Wait");
    }
    assert_eq!(post(&mut client, &fields(RIGHT, NEW, NEW)).await, "Change:locked => Wait");
}

#[tokio::test]
async fn a_flow_without_the_step_keeps_the_user_out_and_says_why() {
    let site = rotating(FLOW).await;
    site.wait(DAY);
    let reply = site.bench.client().post(ALICE).await.unwrap();
    assert!(reply.principal.is_none());
    let message = reply.error.unwrap().message;
    assert_eq!(message.as_str(), "Your password must be changed before you can sign in.");
}

#[test]
fn the_prover_finds_a_flow_that_skips_the_change() {
    let flow = CHANGING.replace("properties: {definitions: users.yaml}", "");
    let policy = "rules: [{name: a password, factors: 1}]";
    assert!(!review(&flow, policy).report.has_errors());
    let skipping = flow.replace("changeRequired: Change", "changeRequired: Done");
    assert!(review(&skipping, policy).report.has_errors());
}

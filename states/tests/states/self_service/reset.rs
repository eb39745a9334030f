//! `identify`, the checks after it, and `password-set`.

use std::time::Duration;

use authgraph_engine::run::Reply;
use authgraph_engine::testing::Client;
use authgraph_services::identity::{User, UserError, UserStatus};

use super::{NEW, OLD, Site, error, page, twice};
use crate::service::listen;
use crate::support::{post, principal, trace};

const BY_MAIL: &str =
    "class: tan, properties: {recipient: '${sess:email}', maxRetry: 2, maxSends: 3}";

/// A reset behind one `check`, whose `ok` and `failed` are wired here.
fn flow(check: &str) -> String {
    format!(
        "domains: {{login: {{entry: Password}}, reset: {{entry: Who}}}}
states:
  Password: {{LOGIN, results: {{ok: Done}}}}
  Who: {{class: identify, results: {{ok: Check}}}}
  Check: {{{check}, results: {{ok: Set, cancel: Who}}}}
  Set: {{class: password-set, results: {{ok: Done}}}}"
    )
}

async fn claim(site: &Site, name: &str) -> (Client, Reply) {
    let mut client = site.client("reset");
    let reply = client.post(&[("username", name)]).await.unwrap();
    (client, reply)
}

/// A browser of alice's that is asked for her new password.
async fn at_the_form(site: &Site) -> Client {
    let (mut client, _) = claim(site, " ALICE ").await;
    let code = site.code_for("alice@example.com");
    assert_eq!(post(&mut client, &[("mtanresponse", &code)]).await, "Check:ok Set => Wait");
    client
}

#[tokio::test]
async fn a_new_password_ends_the_other_sessions_and_not_its_own_flow() {
    let site = Site::new(&flow(BY_MAIL)).await;
    let (earlier, _) = site.log_in("alice", OLD).await;
    let (mut rival, mut client) = (at_the_form(&site).await, at_the_form(&site).await);
    assert_eq!(post(&mut client, &twice(NEW)).await, "Set:ok Done => Login");
    assert_eq!(principal(&client).await.unwrap().user.as_str(), "alice");
    assert_eq!(site.notified(), ["alice@example.com"]);

    assert!(principal(&earlier).await.is_none());
    assert_eq!(post(&mut rival, &twice("the rival's own")).await, "Who => Wait");
    assert_eq!(site.log_in("alice", OLD).await.1, "Password:failed => Wait");
    assert_eq!(site.log_in("alice", NEW).await.1, "Password:ok Done => Login");
}

#[tokio::test]
async fn an_address_that_an_operator_has_replaced_resets_nothing() {
    let site = Site::new(&flow(BY_MAIL)).await;
    let (mut thief, _) = claim(&site, "alice").await;
    let code = site.code_for("alice@example.com");
    let replace = |user: &mut User| {
        user.set_email("safe@example.com".parse().unwrap());
        Ok::<_, UserError>(())
    };
    site.users.update("alice", replace).await.unwrap();
    assert_eq!(post(&mut thief, &[("mtanresponse", &code)]).await, "Who => Wait");
}

#[tokio::test]
async fn the_policy_of_the_password_states_holds() {
    let site = Site::new(&flow(BY_MAIL)).await;
    let mut client = at_the_form(&site).await;
    for (fields, why) in [
        (twice("eleven char"), "Use at least 12 characters."),
        (twice(OLD), "You have used this password before."),
        (
            twice("a bell \u{7} in the text"),
            "The new password holds a character that is not allowed.",
        ),
        ([("newPassword", NEW), ("repeatedPassword", OLD)], "The two new passwords differ."),
    ] {
        assert_eq!(error(&client.post(&fields).await.unwrap()), why);
    }
    assert_eq!(site.log_in("alice", OLD).await.1, "Password:ok Done => Login");
    for _ in 2..20 {
        assert_eq!(post(&mut client, &twice("short")).await, "Set => Wait");
    }
    assert_eq!(post(&mut client, &twice(NEW)).await, "Set:locked => Wait");
}

#[tokio::test]
async fn a_reset_lifts_a_lockout_but_not_an_operators_block() {
    let site = Site::new(&flow(BY_MAIL)).await;
    for _ in 0..5 {
        site.log_in("alice", "a guess").await;
    }
    assert_eq!(site.log_in("alice", OLD).await.1, "Password:locked => Wait");
    assert_eq!(post(&mut at_the_form(&site).await, &twice(NEW)).await, "Set:ok Done => Login");
    assert_eq!(site.log_in("alice", NEW).await.1, "Password:ok Done => Login");

    site.outbox.take();
    site.users.block_credential("alice", "password").await.unwrap();
    let fields = twice("yet another one");
    assert_eq!(post(&mut at_the_form(&site).await, &fields).await, "Set:locked => Wait");
}

/// What someone sees who has only a name, and guesses until no check is left.
async fn pages_for(site: &Site, name: &str, field: &str) -> Vec<String> {
    let mut pages = Vec::new();
    for _ in 0..3 {
        let (mut client, first) = claim(site, name).await;
        pages.push(page(&first));
        for guess in ["111111", "222222", "333333", "444444"] {
            pages.push(page(&client.post(&[(field, guess)]).await.unwrap()));
        }
    }
    pages.iter().map(|page| page.replace(name, "NAME")).collect()
}

#[tokio::test]
async fn no_check_tells_a_user_from_an_unknown_a_blocked_or_an_unequipped_one() {
    let named = "class: password, properties: {definitions: users.yaml, namedUser: true}";
    for (check, field) in [
        (BY_MAIL, "mtanresponse"),
        ("class: totp, properties: {definitions: users.yaml}", "code"),
        ("class: recovery-code, properties: {definitions: users.yaml}", "recoveryCode"),
        (named, "password"),
    ] {
        let site = Site::new(&flow(check)).await;
        let (alice, enrolments) = ("alice".parse().unwrap(), site.users.enrolments());
        enrolments.set_totp(&alice, "GEZDGNBVGY3TQOJQ".parse().unwrap()).await.unwrap();
        enrolments.set_recovery_codes(&alice, &["AAAA-BBBB".into()], None).await.unwrap();
        let known = pages_for(&site, "alice", field).await;
        assert_eq!(site.outbox.take().len(), if check == BY_MAIL { 3 } else { 0 });

        site.bench.clock.advance(Duration::from_secs(3600));
        site.users.set_status("alice", UserStatus::Blocked).await.unwrap();
        for name in ["nobody", "bob", "alice"] {
            assert_eq!(pages_for(&site, name, field).await, known, "{name} at {check}");
        }
        assert!(site.outbox.take().is_empty());
    }
}

#[tokio::test]
async fn a_stand_in_passes_nothing_even_with_the_code() {
    let gui = "{elements: [{name: leak, type: hidden, value: '${sess:mtan.challenge}'}, {name: mtanresponse, type: text}]}";
    let leaky = format!(
        "class: tan, properties: {{recipient: desk@example.com, maxRetry: 2}}, response: {{value: AUTH_CONTINUE, gui: {gui}}}"
    );
    let site = Site::new(&flow(&leaky)).await;
    let (mut client, first) = claim(&site, "nobody").await;
    let code = crate::support::value(&first, "leak");
    assert_eq!(post(&mut client, &[("mtanresponse", code)]).await, "Check => Wait");
    assert!(site.outbox.take().is_empty());

    for next in ["Done", "Set"] {
        let site = Site::new(&flow(BY_MAIL).replace("ok: Check", &format!("ok: {next}"))).await;
        let (mut client, mut reply) = claim(&site, "nobody").await;
        if next == "Set" {
            reply = client.post(&twice(NEW)).await.unwrap();
        }
        assert!(trace(&reply).ends_with("Error 99"), "{}", trace(&reply));
    }
}

#[tokio::test]
async fn the_page_does_not_wait_for_the_gateway() {
    let (listener, port) = listen().await;
    let sms = format!(
        "class: tan, properties: {{channel: http, recipient: '${{sess:mobile}}', httpUrl: 'http://127.0.0.1:{port}/', httpParam.to: '${{notes:tan.http.receivers}}'}}"
    );
    let site = Site::sending(&flow(&sms), None).await;
    // Nobody has taken the connection, so a send that was waited for would have failed.
    assert_eq!(page(&claim(&site, "alice").await.1), page(&claim(&site, "nobody").await.1));
    listener.accept().await.unwrap();
}

#[tokio::test]
async fn strangers_cannot_use_up_the_codes_that_a_user_logs_in_with() {
    let second = format!("results: {{ok: Code}}}}\n  Code: {{{BY_MAIL}, results: {{ok: Done}}}}");
    let site = Site::new(&flow(BY_MAIL).replacen("results: {ok: Done}}", &second, 1)).await;
    for _ in 0..5 {
        claim(&site, "alice").await;
    }
    assert_eq!(site.outbox.take().len(), 3);
    assert_eq!(site.log_in("alice", OLD).await.1, "Password:ok Code => Wait");
    site.code_for("alice@example.com");
}

#[tokio::test]
async fn one_session_tries_ten_names() {
    let site = Site::new(&flow(BY_MAIL)).await;
    let mut client = site.client("reset");
    for number in 0..10 {
        let name = format!("user {number}");
        assert_eq!(post(&mut client, &[("username", &name)]).await, "Who:ok Check => Wait");
        assert_eq!(post(&mut client, &[("cancel", "")]).await, "Check:cancel Who => Wait");
    }
    assert_eq!(post(&mut client, &[("username", "alice")]).await, "Who:tooMany => Error 8");
}

#[tokio::test]
async fn a_password_for_the_named_user_takes_no_other() {
    let named = "class: password, properties: {definitions: users.yaml, namedUser: true}";
    let site = Site::new(&flow(named).replace("ok: Set", "ok: Done")).await;
    let mut eve = User::new("eve".parse().unwrap());
    eve.name = "Eve Adams".parse().unwrap();
    site.users.add(eve, NEW.parse().unwrap()).await.unwrap();

    let (mut client, first) = claim(&site, "alice").await;
    assert!(first.gui.elements.iter().all(|element| element.name != "username"));
    let as_eve = [("username", "Eve Adams"), ("password", NEW)];
    assert_eq!(post(&mut client, &as_eve).await, "Check:failed => Wait");
    assert_eq!(post(&mut client, &[("password", OLD)]).await, "Check:ok Done => Login");
    let (mut client, _) = claim(&site, "eve adams").await;
    assert_eq!(post(&mut client, &[("password", NEW)]).await, "Check:ok Done => Login");

    // A lock from the usual form holds here too, for any name.
    for name in ["bob", "nobody"] {
        for _ in 0..5 {
            site.log_in(name, "a guess").await;
        }
        let (mut client, _) = claim(&site, name).await;
        assert_eq!(post(&mut client, &[("password", OLD)]).await, "Check:locked => Wait");
    }
}

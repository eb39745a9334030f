//! The `password` state, and the users that it checks.

use std::time::Duration;

use authgraph_engine::identity::Factor;
use authgraph_engine::run::{
    AccessDecision, AccessRequirement, Clock, Ending, Refusal, Reply, Verb,
};
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Store, Write};
use authgraph_engine::testing::{Bench, Client};
use authgraph_services::identity::{
    ContactType, Email, Mobile, NewCredential, Password, User, UserError, UserStatus, Users,
    Validation,
};
use authgraph_states::registry;
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::support::value;

const RIGHT: &str = "correct horse";

const FLOW: &str = "
states:
  Password:
    class: password
    results: {ok: Done}
  Done: {class: done}
";

/// Shows the contacts after the password, and goes back to it on request.
const CONTACTS: &str = "
states:
  Password:
    class: password
    results: {ok: Show}
  Show:
    class: generic
    results: {back: Password}
    response:
      value: AUTH_CONTINUE
      gui:
        name: Show
        elements:
          - {name: contacts, type: hidden, value: '${sess:email}|${sess:mobile}'}
          - {name: idm, type: hidden, value: '${sess:ch.nevis.idm.User.email}|${sess:ch.nevis.idm.User.mobile}'}
          - {name: typed, type: hidden, value: '${request:loginId}'}
          - {name: back, type: button, value: back}
";

/// From the test suite of Argon2's reference implementation. Each is of "password".
const VECTORS: [&str; 4] = [
    "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4",
    "$argon2id$v=19$m=256,t=2,p=2$c29tZXNhbHQ$bQk8UB/VmZZF4Oo79iDXuL5/0ttZwg2f/5U52iv1cDc",
    "$argon2i$v=19$m=256,t=2,p=1$c29tZXNhbHQ$iekCn0Y3spW+sCcFanM2xBT63UP2sghkUoHLIUpWRS8",
    "$argon2i$m=256,t=2,p=1$c29tZXNhbHQ$/U3YPXYsSb3q9XxHvc0MLxur+GP960kN9j7emXX8zwY",
];

struct Site {
    bench: Bench,
    users: Users,
}

impl Site {
    async fn with_alice(flow: &str) -> Self {
        let bench = Bench::new(&registry(), &[("flow.yaml", flow)]).unwrap();
        let users = Users::new(bench.store.clone(), bench.clock.clone());
        let mut alice = user("Alice");
        alice.set_email("alice@example.com".parse().unwrap());
        alice.set_mobile("+41 79 555 01 23".parse().unwrap());
        alice.roles = ["staff", "admin"].map(|role| role.parse().unwrap()).into();
        users.add(alice, password(RIGHT)).await.unwrap();
        Self { bench, users }
    }

    /// The result of an attempt in a new session.
    async fn attempt(&self, name: &str, password: &str) -> String {
        result(&submit(&mut self.bench.client(), name, password).await).to_owned()
    }

    async fn fail(&self, name: &str, times: usize) {
        for _ in 0..times {
            assert_eq!(self.attempt(name, "wrong").await, "failed");
        }
    }

    async fn at_once(&self, times: usize, password: &'static str) -> Vec<String> {
        let attempts = std::iter::repeat_with(|| self.bench.client()).take(times).map(
            |mut client| async move { result(&submit(&mut client, "alice", password).await).into() },
        );
        attempts.collect::<JoinSet<String>>().join_all().await
    }

    async fn logged_in(&self, name: &str) -> Client {
        let mut client = self.bench.client();
        assert_eq!(submit(&mut client, name, RIGHT).await.ending, Ending::Login);
        assert!(is_let_in(&client).await);
        client
    }

    async fn store_bob(&self, record: Value) {
        if self.users.find(None, "bob").await.is_ok_and(|bob| bob.is_none()) {
            self.users.create(user("Bob"), Vec::new()).await.unwrap();
        }
        let record = Record::new(record.to_string().into(), None);
        let write = Write::put(Key::new("user", "bob"), Expect::Anything, record);
        let commit =
            self.bench.store.commit(vec![write], Durability::Durable, self.bench.clock.now());
        assert_eq!(commit.await.unwrap(), Commit::Applied);
    }
}

fn user(name: &str) -> User {
    User::new(name.parse().unwrap())
}

fn password(text: &str) -> Password {
    text.parse().unwrap()
}

fn unchecked(text: &str) -> NewCredential {
    let mut new = NewCredential::new("password", Some(password(text)));
    new.validation = Validation::Off;
    new
}

/// A record as the first release stores it.
fn bob_with(hash: &str) -> Value {
    json!({
        "format": 1,
        "user": {
            "id": "Bob",
            "name": "Bob",
            "status": "ACTIVE",
            "contacts": [{"name": "email", "type": "EMAIL", "value": "bob@example.com"}],
            "roles": ["staff"],
        },
        "credentials": [{"name": "password", "serial": 1, "hash": hash, "changed": "2026-01-01T00:00:00Z"}],
    })
}

async fn submit(client: &mut Client, name: &str, password: &str) -> Reply {
    client.post(&[("username", name), ("password", password)]).await.unwrap()
}

fn result(reply: &Reply) -> &str {
    reply.path[0].result.as_deref().unwrap_or("none")
}

async fn is_let_in(client: &Client) -> bool {
    matches!(
        client.verify(&AccessRequirement::default()).await.unwrap(),
        AccessDecision::Allowed(_)
    )
}

#[tokio::test]
async fn the_right_password_proves_knowledge_for_the_stored_spelling_and_grants_roles() {
    let site = Site::with_alice(FLOW).await;
    let principal = submit(&mut site.bench.client(), " aLICE ", RIGHT).await.principal.unwrap();
    assert_eq!(principal.user.as_str(), "Alice");
    assert_eq!(principal.factors, Factor::Knowledge.into());
    assert_eq!(
        principal.roles.iter().map(|role| role.as_str()).collect::<Vec<_>>(),
        ["admin", "staff"]
    );
}

#[tokio::test]
async fn names_and_passwords_match_in_any_unicode_form_but_a_password_keeps_its_case() {
    let site = Site::with_alice(FLOW).await;
    site.users.add(user("Zo\u{eb}"), password("cafe\u{301} ")).await.unwrap();
    assert_eq!(site.attempt("ZOE\u{308}", "caf\u{e9} ").await, "ok");
    assert_eq!(site.attempt("zoe", "caf\u{e9} ").await, "failed");
    assert_eq!(site.attempt("zo\u{eb}", "Caf\u{e9} ").await, "failed");
    assert_eq!(site.attempt("zo\u{eb}", "caf\u{e9}").await, "failed");
}

#[tokio::test]
async fn contacts_go_into_the_session_and_never_pass_to_the_next_user() {
    let site = Site::with_alice(CONTACTS).await;
    site.users.add(user("bob"), password(RIGHT)).await.unwrap();
    let mut client = site.bench.client();
    let reply = submit(&mut client, "alice", RIGHT).await;
    assert_eq!(value(&reply, "contacts"), "alice@example.com|+41795550123");
    assert_eq!(value(&reply, "idm"), value(&reply, "contacts"));
    assert_eq!(value(&reply, "typed"), "alice");
    client.post(&[("back", "back")]).await.unwrap();
    let reply = submit(&mut client, "bob", RIGHT).await;
    assert_eq!([value(&reply, "contacts"), value(&reply, "idm")], ["|", "|"]);
}

#[tokio::test]
async fn a_wrong_password_shows_the_form_again_with_the_name_only() {
    let site = Site::with_alice(FLOW).await;
    let reply = submit(&mut site.bench.client(), "alice", "wrong").await;
    assert_eq!((reply.ending, result(&reply)), (Ending::Wait, "failed"));
    assert_eq!((value(&reply, "username"), value(&reply, "password")), ("alice", ""));
    let error = reply.error.unwrap();
    assert_eq!((error.code, error.message.as_str()), (1, "The user name or password is wrong."));
}

#[tokio::test]
async fn an_unknown_name_gets_the_same_replies_and_lock_as_a_known_one() {
    let site = Site::with_alice(FLOW).await;
    for expected in ["failed"; 5].into_iter().chain(["locked"]) {
        let known = submit(&mut site.bench.client(), "alice", "wrong").await;
        let unknown = submit(&mut site.bench.client(), "bruno", "wrong").await;
        assert_eq!(result(&known), expected);
        assert_eq!(format!("{unknown:?}"), format!("{known:?}").replace("alice", "bruno"));
    }
}

#[tokio::test]
async fn five_failures_in_any_spelling_lock_a_user_for_fifteen_minutes() {
    let site = Site::with_alice(FLOW).await;
    for name in ["alice", "ALICE", " Alice", "ａlice", "alicE"] {
        site.bench.clock.advance(Duration::from_secs(600));
        site.fail(name, 1).await;
    }
    site.bench.clock.advance(Duration::from_secs(899));
    assert_eq!(site.attempt("alice", RIGHT).await, "locked");
    assert_eq!(site.attempt("bruno", "wrong").await, "failed");
    site.bench.clock.advance(Duration::from_secs(1));
    assert_eq!(site.attempt("alice", RIGHT).await, "ok");
}

#[tokio::test]
async fn a_flow_sets_the_limit_and_the_lock_is_explained_in_the_users_language() {
    let properties = "class: password\n    properties: {maxFailures: 1, lockDuration: 60}";
    let site = Site::with_alice(&FLOW.replace("class: password", properties)).await;
    site.fail("alice", 1).await;
    let mut client = site.bench.client();
    let mut request = client.request(Verb::Post, &[("username", "alice"), ("password", RIGHT)]);
    request.headers.insert("accept-language", "de-CH".parse().unwrap());
    let error = client.send(request).await.unwrap().error.unwrap();
    assert_eq!(error.code, 8);
    assert!(error.message.as_str().starts_with("Zu viele fehlgeschlagene Versuche"));
    site.bench.clock.advance(Duration::from_secs(60));
    assert_eq!(site.attempt("alice", RIGHT).await, "ok");
}

#[tokio::test]
async fn a_login_forgets_the_failures_before_it() {
    let site = Site::with_alice(FLOW).await;
    for _ in 0..2 {
        site.fail("alice", 4).await;
        assert_eq!(site.attempt("alice", RIGHT).await, "ok");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_guesses_get_no_extra_attempt() {
    let results = Site::with_alice(FLOW).await.at_once(30, "wrong").await;
    let count = |name| results.iter().filter(|result| *result == name).count();
    assert_eq!((count("failed"), count("locked")), (5, 25));
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_logins_do_not_lock_their_user() {
    assert_eq!(Site::with_alice(FLOW).await.at_once(15, RIGHT).await, ["ok"; 15]);
}

#[tokio::test]
async fn a_get_or_an_empty_field_neither_logs_in_nor_counts() {
    let bare = "class: password\n    response: {value: AUTH_CONTINUE, gui: {name: NoFields}}";
    for flow in [FLOW, &FLOW.replace("class: password", bare)] {
        let site = Site::with_alice(flow).await;
        let mut client = site.bench.client();
        for _ in 0..6 {
            let get = client.get(&[("username", "alice"), ("password", RIGHT)]).await.unwrap();
            assert_eq!(result(&get), "none");
            assert_eq!(site.attempt("alice", "").await, "none");
        }
        assert_eq!(site.attempt("alice", RIGHT).await, "ok");
    }
}

#[tokio::test]
async fn input_that_no_user_can_have_is_an_ordinary_failure() {
    let site = Site::with_alice(FLOW).await;
    for (name, password) in [("alice\0", RIGHT), (" ", RIGHT), ("alice", "correct horse\0")] {
        assert_eq!(site.attempt(name, password).await, "failed");
    }
    let long = "\u{fdfa}".repeat(5000);
    assert_ne!(site.attempt(&long, RIGHT).await, "ok");
    assert_ne!(site.attempt("alice", &long).await, "ok");
}

#[tokio::test]
async fn a_hash_is_verified_by_what_it_says_of_itself() {
    let site = Site::with_alice(FLOW).await;
    for hash in VECTORS {
        site.store_bob(bob_with(hash)).await;
        assert_eq!(site.attempt("bob", "Password").await, "failed", "{hash}");
        assert_eq!(site.attempt("bob", "password").await, "ok", "{hash}");
    }
    let bob = site.users.get("bob").await.unwrap().unwrap();
    assert_eq!((bob.contact(ContactType::Email), bob.roles.len()), (Some("bob@example.com"), 1));
}

#[tokio::test]
async fn a_hash_that_cannot_be_checked_is_an_error() {
    let site = Site::with_alice(FLOW).await;
    let huge = VECTORS[0].replace("m=256", "m=4000000000");
    let other = VECTORS[0].replace("argon2id", "scrypt");
    for hash in ["password", "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ", &huge, &other] {
        site.store_bob(bob_with(hash)).await;
        let reply = submit(&mut site.bench.client(), "bob", "password").await;
        assert_eq!((reply.ending, reply.error.unwrap().code), (Ending::Error, 99), "{hash}");
    }
}

#[tokio::test]
async fn a_record_from_a_newer_version_lets_nobody_in_and_is_not_rewritten() {
    let site = Site::with_alice(FLOW).await;
    for (field, value) in [("format", json!(2)), ("status", json!("blocked"))] {
        let mut record = bob_with(VECTORS[0]);
        record[field] = value;
        site.store_bob(record).await;
        let reply =
            site.bench.client().post(&[("username", "bob"), ("password", "password")]).await;
        assert!(matches!(reply, Err(Refusal::Unavailable(_))), "{reply:?}");
        let change = site.users.set_credential("bob", unchecked(RIGHT)).await;
        assert!(matches!(change, Err(UserError::Store(_))));
    }
}

#[tokio::test]
async fn a_name_is_taken_in_every_spelling() {
    let site = Site::with_alice(FLOW).await;
    let error = site.users.add(user("ALICE"), password("other")).await.unwrap_err();
    assert_eq!(error.to_string(), "the user `Alice` already exists");
    assert_eq!(site.attempt("alice", RIGHT).await, "ok");
}

#[tokio::test]
async fn a_new_user_does_not_inherit_the_lock_on_the_name() {
    let site = Site::with_alice(FLOW).await;
    site.fail("bob", 5).await;
    site.users.add(user("bob"), password(RIGHT)).await.unwrap();
    assert_eq!(site.attempt("bob", RIGHT).await, "ok");
}

#[tokio::test]
async fn users_are_listed_in_pages_whatever_their_letter_case() {
    let site = Site::with_alice(FLOW).await;
    for name in ["Carla", "bob"] {
        site.users.add(user(name), password(RIGHT)).await.unwrap();
    }
    let first = site.users.list(None, 2).await.unwrap();
    assert_eq!(first.iter().map(|user| user.id.as_str()).collect::<Vec<_>>(), ["Alice", "bob"]);
    assert_eq!(site.users.list(Some(&first[1].id), 2).await.unwrap(), [user("Carla")]);
}

#[tokio::test]
async fn unblocking_lifts_a_lock_at_once() {
    let site = Site::with_alice(FLOW).await;
    site.fail("alice", 5).await;
    site.users.unblock("ALICE").await.unwrap();
    assert_eq!(site.attempt("alice", RIGHT).await, "ok");
    assert!(matches!(site.users.unblock("bruno").await, Err(UserError::Unknown)));
}

#[tokio::test]
async fn removing_a_user_ends_their_sessions_and_no_other() {
    let site = Site::with_alice(FLOW).await;
    site.users.add(user("bob"), password(RIGHT)).await.unwrap();
    let (alice, bob) = (site.logged_in("alice").await, site.logged_in("bob").await);
    site.users.set_status("ALICE", UserStatus::Removed).await.unwrap();
    assert_eq!((is_let_in(&alice).await, is_let_in(&bob).await), (false, true));
    assert_eq!(site.attempt("alice", RIGHT).await, "failed");
    assert!(matches!(
        site.users.set_status("alice", UserStatus::Removed).await,
        Err(UserError::Unknown)
    ));
}

#[tokio::test]
async fn removing_a_user_ends_a_login_that_is_past_the_password() {
    let site = Site::with_alice(
        &(CONTACTS.replace("back: Password", "back: Done") + "  Done: {class: done}\n"),
    )
    .await;
    let (mut early, mut client) = (site.bench.client(), site.bench.client());
    for client in [&mut early, &mut client] {
        assert_eq!(submit(client, "alice", RIGHT).await.gui.name, "Show");
    }
    assert_eq!(early.post(&[("back", "back")]).await.unwrap().ending, Ending::Login);
    site.users.set_status("alice", UserStatus::Removed).await.unwrap();
    assert_ne!(client.post(&[("back", "back")]).await.unwrap().ending, Ending::Login);
}

#[tokio::test]
async fn a_new_password_replaces_the_old_one_with_its_sessions_and_lock() {
    let site = Site::with_alice(FLOW).await;
    let before = site.users.get("alice").await.unwrap();
    let client = site.logged_in("alice").await;
    site.fail("alice", 5).await;
    site.users.set_credential("alice", unchecked("new")).await.unwrap();
    assert!(!is_let_in(&client).await);
    assert_eq!(site.attempt("alice", RIGHT).await, "failed");
    assert_eq!(site.attempt("alice", "new").await, "ok");
    assert_eq!(site.users.get("alice").await.unwrap(), before);
}

#[test]
fn a_contact_is_exactly_one_address_or_number() {
    for bad in ["", "alice", "a@example.com, b@example.com", "a@example.com\r\nBcc: b@example.com"]
    {
        assert!(bad.parse::<Email>().is_err(), "{bad}");
    }
    for bad in ["", "+", "079 call me", "+41795550123,+41795550124", "+39 (0)6 6982 0000"] {
        assert!(bad.parse::<Mobile>().is_err(), "{bad}");
    }
    assert_eq!("(079) 555-01.23".parse::<Mobile>().unwrap().to_string(), "0795550123");
    assert_eq!("0041 (0)79 555 01 23".parse::<Mobile>().unwrap().to_string(), "+41795550123");
    assert_eq!("Eva <eva@bücher.test>".parse::<Email>().unwrap().to_string(), "eva@bücher.test");
}

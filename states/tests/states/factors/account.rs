//! The account page, and the single factors behind it.

use authgraph_engine::flow::Method;
use authgraph_engine::run::{Refusal, Reply, Site as Origin, Verb};
use authgraph_engine::testing::Client;
use authgraph_services::identity::{FactorId, Passkeys, SecondFactor, User};
use authgraph_states::factors::Authenticator;

use super::site::{Site, buttons};
use super::{enrolments, id};
use crate::support::{get, post, principal, trace};

const FLOW: &str = "
domains:
  app: {entries: {authenticate: Password, stepup: Account}}
  open: {entry: Claim}
  key: {entries: {authenticate: Key, stepup: Account}}
states:
  Password: {class: password, properties: {USERS}, results: {ok: Device}}
  Device: {class: device, properties: {USERS}, results: {ok: Done, unknown: Totp}}
  Totp: {class: totp, properties: {USERS}, results: {ok: Remember, notEnrolled: Done}}
  Remember: {class: device-enrol, properties: {USERS}, results: {ok: Done}}
  Account: {class: account, properties: {USERS}, results: {ok: Done, newRecoveryCodes: Codes}}
  Codes: {class: recovery-code-enrol, properties: {USERS}, results: {ok: Account}}
  Key: {class: passkey, properties: {USERS, origin: 'http://localhost'}, results: {ok: Done}}
  Claim: {class: set, properties: {'request:userId': alice}, results: {ok: Account}}";

async fn open(site: &Site, name: &str, button: &str) -> (Client, Reply) {
    let mut browser = site.bench.client();
    site.log_in(&mut browser, name, button).await;
    browser.method = Method::Stepup;
    let page = browser.get(&[]).await.unwrap();
    assert_eq!(trace(&page), "Account => Wait");
    (browser, page)
}

/// The values of the buttons of this name.
fn values(page: &Reply, button: &str) -> Vec<String> {
    let named = page.gui.elements.iter().filter(|element| element.name == button);
    named.map(|element| element.value.as_str().to_owned()).collect()
}

/// The titles of the items that are marked as the current ones.
fn current(page: &Reply) -> Vec<&str> {
    let marks = page.gui.elements.iter().filter(|element| element.name == "account.current");
    marks.map(|mark| mark.group.as_ref().unwrap().label.as_str()).collect()
}

async fn ids(site: &Site, name: &str) -> Vec<String> {
    let all = enrolments(&site.bench).list(&id(name)).await.unwrap();
    all.iter().map(|factor| factor.id.to_string()).collect()
}

/// Gives a user one more passkey.
async fn add_passkey(site: &Site, name: &str) -> Authenticator {
    let (all, user, mut device) = (enrolments(&site.bench), id(name), Authenticator::default());
    let earlier = all.read::<Passkeys>(&user).await.unwrap().unwrap_or_default().keys;
    let state = site.bench.engine.graph().node("Key").unwrap();
    device.enrol(&all, &user, &state.properties).await.unwrap();
    let restore = |known: &mut Passkeys| {
        known.keys.splice(..0, earlier.clone());
        Ok::<_, ()>(())
    };
    all.change(&user, restore).await.unwrap().unwrap();
    device
}

#[tokio::test]
async fn it_lists_the_users_own_things_and_marks_those_in_use() {
    let site = Site::new(FLOW).await;
    open(&site, "bob", "remember").await;
    open(&site, "alice", "remember").await;
    let (mut browser, page) = open(&site, "alice", "remember").await;
    assert_eq!(values(&page, "remove"), ids(&site, "alice").await);
    assert_eq!((values(&page, "remove").len(), values(&page, "endSession").len()), (3, 1));
    assert_eq!(current(&page), ["Browser", "Session"]);
    assert!(buttons(&page).ends_with(&["endOthers", "ok", "newRecoveryCodes"]));

    post(&mut browser, &[("newRecoveryCodes", "")]).await;
    // What is sent to another state's form is not meant for the page that follows it.
    let app = &values(&page, "remove")[0];
    let back = browser.post(&[("saved", ""), ("confirm", app), ("ok", "")]).await.unwrap();
    assert_eq!((&*trace(&back), values(&back, "remove").len()), ("Codes:ok Account => Wait", 4));
    assert_eq!(post(&mut browser, &[("ok", "")]).await, "Account:ok Done => Login");
}

#[tokio::test]
async fn a_name_is_one_short_line_of_text() {
    let site = Site::new(FLOW).await;
    let (mut browser, page) = open(&site, "alice", "skip").await;
    let app = values(&page, "rename").remove(0);
    let question = browser.post(&[("rename", &app)]).await.unwrap();
    assert_eq!(buttons(&question), ["save", "back"]);
    let markup = "<b>${request:userId}</b> account.done";
    for (typed, is_taken, shown) in [
        (&*format!(" \u{202e}{markup} "), true, markup),
        ("two\nlines", false, markup),
        (&"x".repeat(65), false, markup),
        ("account.done", true, "account.done"),
        ("", true, "Authenticator app"),
    ] {
        let page = browser.post(&[("save", &app), ("factorName", typed)]).await.unwrap();
        assert_eq!(page.error.is_none(), is_taken, "{typed}");
        let title = &page.gui.elements.iter().find_map(|own| own.group.as_ref()).unwrap().label;
        assert_eq!((title.as_str(), title.is_authored()), (shown, typed.is_empty()));
    }
}

#[tokio::test]
async fn removing_a_factor_asks_first_and_ends_all_that_it_may_have_made() {
    let site = Site::new(FLOW).await;
    let (other, _) = open(&site, "alice", "remember").await;
    let (mut browser, page) = open(&site, "alice", "skip").await;
    let app = values(&page, "remove").remove(0);
    let question = browser.post(&[("remove", &app)]).await.unwrap();
    assert_eq!(values(&question, "account.warning").len(), 1, "it is the last one");
    assert_eq!(ids(&site, "alice").await.len(), 2);

    assert!(browser.post(&[("confirm", &app)]).await.unwrap().error.is_none());
    assert!(ids(&site, "alice").await.is_empty());
    assert!(principal(&other).await.is_none() && principal(&browser).await.is_some());
    let again = site.password(&mut other.clone(), "alice").await;
    assert_eq!(trace(&again), "Password:ok Device:unknown Totp:notEnrolled Done => Login");
}

#[tokio::test]
async fn one_browser_or_session_goes_and_the_others_stay() {
    let site = Site::new(FLOW).await;
    let (lost, _) = open(&site, "alice", "remember").await;
    let mut thief = lost.clone();
    site.password(&mut thief, "alice").await;
    let (kept, _) = open(&site, "alice", "remember").await;
    let (mut browser, page) = open(&site, "alice", "skip").await;

    let page = browser.post(&[("remove", &values(&page, "remove")[1])]).await.unwrap();
    assert!(!site.knows(&lost, "alice").await);
    assert!(principal(&lost).await.is_none() && principal(&thief).await.is_none());
    assert!(principal(&kept).await.is_some());

    let [session] = &values(&page, "endSession")[..] else { panic!("{page:?}") };
    post(&mut browser, &[("endSession", session)]).await;
    assert!(principal(&kept).await.is_none() && site.knows(&kept, "alice").await);
    post(&mut browser, &[("endOthers", "")]).await;
    assert!(!site.knows(&kept, "alice").await && principal(&browser).await.is_some());
}

#[tokio::test]
async fn only_our_own_post_changes_anything_and_only_the_users_own() {
    let site = Site::new(FLOW).await;
    let (bob, of_bob) = open(&site, "bob", "remember").await;
    let (mut browser, _) = open(&site, "alice", "skip").await;
    let (before, app) = (ids(&site, "bob").await, ids(&site, "alice").await.remove(0));
    assert_eq!(get(&mut browser, &[("confirm", &app), ("ok", "")]).await, "Account => Wait");
    let mut foreign = browser.request(Verb::Post, &[("confirm", &app)]);
    foreign.site = Origin::Foreign;
    assert!(matches!(browser.send(foreign).await, Err(Refusal::CrossOrigin)));

    let mut sessions = site.users.sessions(&id("bob")).await.unwrap();
    sessions.extend(site.users.sessions(&id("alice")).await.unwrap());
    let mut attempts =
        vec![("remove", values(&of_bob, "remove").remove(1)), ("confirm", "é-".into())];
    attempts.extend(sessions.into_iter().map(|session| ("endSession", session.id)));
    for (button, value) in attempts {
        let page = browser.post(&[(button, &value)]).await.unwrap();
        assert_eq!(page.error.unwrap().message.as_str(), "That is no longer there.");
    }
    assert_eq!((ids(&site, "bob").await, ids(&site, "alice").await), (before, vec![app]));
    assert!(principal(&bob).await.is_some() && principal(&browser).await.is_some());
}

#[tokio::test]
async fn nothing_is_shown_to_someone_who_has_proved_nothing() {
    let site = Site::new(FLOW).await;
    let mut browser = Client::new(site.bench.engine.clone(), "open");
    assert_eq!(get(&mut browser, &[]).await, "Claim:ok Account => Error 99");
}

#[tokio::test]
async fn a_user_without_a_password_keeps_their_last_passkey() {
    let site = Site::new(FLOW).await;
    site.users.create(User::new(id("carol")), Vec::new()).await.unwrap();
    add_passkey(&site, "carol").await;
    let mut device = add_passkey(&site, "carol").await;
    let mut browser = Client::new(site.bench.engine.clone(), "key");
    let challenge = browser.post(&[]).await.unwrap();
    let response = device.respond(&values(&challenge, "passkey.options")[0], "http://localhost");
    post(&mut browser, &[("passkey.response", &response.unwrap())]).await;
    browser.method = Method::Stepup;
    let [first, last] = &ids(&site, "carol").await[..] else { panic!("two were added") };
    assert!(browser.post(&[("confirm", first)]).await.unwrap().error.is_none());
    assert!(browser.post(&[("confirm", last)]).await.unwrap().error.is_some());
    assert_eq!(ids(&site, "carol").await, std::slice::from_ref(last));
}

#[tokio::test]
async fn an_operator_removes_one_passkey_and_the_last_takes_its_record_along() {
    let site = Site::new(FLOW).await;
    let (all, alice) = (enrolments(&site.bench), id("alice"));
    add_passkey(&site, "alice").await;
    add_passkey(&site, "alice").await;
    let (browser, _) = open(&site, "alice", "skip").await;
    let handles = all.read::<Passkeys>(&alice).await.unwrap().unwrap().keys;
    for (text, key) in ids(&site, "alice").await[1..].iter().zip(handles) {
        let factor: FactorId = text.to_uppercase().parse().unwrap();
        assert!(all.has(&alice, SecondFactor::Passkey).await.unwrap());
        assert!(all.remove(&id("bob"), factor).await.unwrap().is_none());
        assert_eq!(all.remove(&alice, factor).await.unwrap().unwrap().id, factor);
        assert!(all.remove(&alice, factor).await.unwrap().is_none());
        assert!(all.owner(&key.handle).await.unwrap().is_none());
    }
    assert!(!all.has(&alice, SecondFactor::Passkey).await.unwrap());
    assert!(principal(&browser).await.is_none());
}

//! Accepting terms.

use std::time::Duration;

use authgraph_engine::run::Clock;
use authgraph_engine::testing::Client;
use authgraph_services::identity::UserStatus;

use super::site::Site;
use super::{enrolments, id};
use crate::support::{get, post, trace, try_bench, value};

const FLOW: &str = "
domains: {app: {entry: Password}, later: {entry: Listed}}
states:
  Password: {class: password, properties: {USERS}, results: {ok: Terms}}
  Listed: {class: password-file, properties: {UseridPasswordFile: list}, results: {ok: Terms}}
  Terms: {class: terms, properties: {USERS, version: 1, url: 'https://example.com/t'}, results: {ok: Privacy}}
  Privacy: {class: terms, properties: {USERS, version: privacy-2}, results: {ok: Done, declined: Done}}";

#[tokio::test]
async fn each_user_is_asked_once_for_each_version() {
    let site = Site::new(FLOW).await;
    let (mut browser, asked) = (site.bench.client(), site.bench.clock.now());
    let page = site.password(&mut browser, "alice").await;
    assert_eq!(value(&page, "terms.link"), "https://example.com/t");
    assert_eq!(get(&mut browser, &[("accept", "")]).await, "Terms => Wait");
    assert_eq!(post(&mut browser, &[("accept", "")]).await, "Terms:ok Privacy => Wait");
    assert_eq!(post(&mut browser, &[("decline", "")]).await, "Privacy:declined Done => Login");

    site.bench.clock.advance(Duration::from_secs(60));
    let again = site.password(&mut browser, "alice").await;
    assert_eq!(trace(&again), "Password:ok Terms:ok Privacy => Wait");
    let accepted = enrolments(&site.bench).accepted_terms(&id("alice")).await.unwrap();
    assert_eq!(
        Vec::from_iter(accepted.iter().map(|own| (&*own.version, own.time))),
        [("1", asked)]
    );

    assert_eq!(trace(&site.password(&mut browser, "bob").await), "Password:ok Terms => Wait");
    assert_eq!(post(&mut browser, &[("decline", "")]).await, "Terms:declined => Error 1");
    site.users.set_status("alice", UserStatus::Removed).await.unwrap();
    site.add("alice").await;
    assert_eq!(trace(&site.password(&mut browser, "alice").await), "Password:ok Terms => Wait");
}

#[tokio::test]
async fn a_user_who_is_not_in_the_store_is_asked_once_too() {
    let site = Site::new(FLOW).await;
    for went in ["Listed:ok Terms => Wait", "Listed:ok Terms:ok Privacy => Wait"] {
        let mut browser = Client::new(site.bench.engine.clone(), "later");
        let ann = [("isiwebuserid", "ann"), ("isiwebpasswd", "secret")];
        assert_eq!(post(&mut browser, &ann).await, went);
        post(&mut browser, &[("accept", "")]).await;
    }
}

#[test]
fn a_version_is_one_short_line() {
    for version in ["''".to_owned(), "\"a\\nb\"".into(), "v".repeat(65)] {
        let flow = format!(
            "domains: {{app: {{entry: T}}}}\nstates:\n  T: {{class: terms, properties: {{version: {version}}}}}"
        );
        let report = try_bench(&authgraph_states::registry(), &flow).err().unwrap();
        assert!(report.contains("version"), "{report}");
    }
}

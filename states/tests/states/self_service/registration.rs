//! `register`.

use std::time::Duration;

use authgraph_engine::run::{Clock, Verb};
use authgraph_engine::store::{Durability, Expect, Store, Write};
use authgraph_engine::testing::Client;
use authgraph_services::identity::{ContactType, UserStatus};

use super::{NEW, Site, error, page, twice};
use crate::support::{post, principal, trace};

const FLOW: &str = "
domains: {login: {entry: Password}, join: {entry: Register}}
states:
  Password: {LOGIN, results: {ok: Done}}
  Register: {class: register, properties: {maxPerClient: 8}, results: {ok: Done}}";

const CAROL: &str = "carol@example.com";

async fn verified(site: &Site, address: &str) -> Client {
    let mut client = site.client("join");
    client.post(&[("email", address)]).await.unwrap();
    let code = site.code_for(address);
    let grouped = format!("{} {}", &code[..4], &code[4..]);
    assert_eq!(error(&client.post(&[("code", &grouped)]).await.unwrap()), "");
    client
}

#[tokio::test]
async fn the_account_exists_only_once_its_address_is_verified_and_its_password_fits() {
    let site = Site::new(FLOW).await;
    let mut early = site.client("join");
    let all = [("email", CAROL), ("code", "12345678"), twice(NEW)[0], twice(NEW)[1]];
    for _ in 0..3 {
        assert_eq!(post(&mut early, &all).await, "Register => Wait");
    }
    site.outbox.take();
    let mut client = verified(&site, CAROL).await;
    let short = client.post(&twice("too short")).await.unwrap();
    assert_eq!(error(&short), "Use at least 12 characters.");
    assert_eq!(site.users.find(None, CAROL).await.unwrap(), None);

    let fields = [("displayName", " Carol <b> "), twice(NEW)[0], twice(NEW)[1]];
    assert_eq!(post(&mut client, &fields).await, "Register:ok Done => Login");
    let carol = site.users.find(None, CAROL).await.unwrap().unwrap();
    assert_eq!(principal(&client).await.unwrap().user, carol.id);
    assert_eq!((carol.id.as_str().len(), carol.display_name.as_deref()), (36, Some("Carol <b>")));
    assert!(carol.is_verified(ContactType::Email) && carol.roles.is_empty());
    assert_eq!(site.log_in("Carol@Example.com", NEW).await.1, "Password:ok Done => Login");
}

#[tokio::test]
async fn an_address_with_an_account_gets_the_same_pages_and_a_notice() {
    let site = Site::new(FLOW).await;
    let pages_for = async |address: &str| {
        let (mut client, mut pages) = (site.client("join"), Vec::new());
        pages.push(client.post(&[("email", address)]).await.unwrap());
        for field in
            ["code", "code", "code", "code", "resend", "resend", "resend", "resend", "resend"]
        {
            pages.push(client.post(&[("code", "00000000"), (field, "00000000")]).await.unwrap());
        }
        Vec::from_iter(pages.iter().map(|reply| page(reply).replace(address, "ADDRESS")))
    };
    let free = pages_for(CAROL).await;
    assert!(free[4].contains("expired") && free[9].contains("Too many"), "{free:#?}");
    assert_eq!(site.outbox.take().len(), 5);
    assert_eq!(pages_for("Alice@example.com").await, free);
    let mut notified = site.notified();
    notified.dedup();
    assert_eq!(notified, ["alice@example.com"]);
}

#[tokio::test]
async fn the_addresses_of_users_from_an_earlier_version_count_and_given_up_ones_do_not() {
    let site = Site::new(FLOW).await;
    let (store, now) = (&site.bench.store, site.bench.clock.now());
    let entries = store.scan("user-email", None, 10, now).await.unwrap();
    assert_eq!(entries.len(), 1);
    let deletions = entries.into_iter().map(|(key, _)| Write::delete(key, Expect::Anything));
    let _applied = store.commit(deletions.collect(), Durability::Durable, now).await.unwrap();

    site.client("join").post(&[("email", "alice@example.com")]).await.unwrap();
    assert_eq!(site.notified(), ["alice@example.com"]);
    site.users.set_status("alice", UserStatus::Removed).await.unwrap();
    verified(&site, "alice@example.com").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn racing_registrations_make_one_account() {
    let site = Site::new(FLOW).await;
    let mut clients = Vec::new();
    for address in [CAROL, "Carol@example.com", CAROL, "CAROL@example.com"] {
        clients.push(verified(&site, address).await);
    }
    let race =
        |mut client: Client| tokio::spawn(async move { post(&mut client, &twice(NEW)).await });
    let mut ends = futures_util::future::try_join_all(clients.into_iter().map(race)).await.unwrap();
    ends.sort();
    assert_eq!(ends[..3], ["Register:exists => Wait"; 3]);
    assert_eq!(ends[3], "Register:ok Done => Login");
    assert_eq!(site.users.list(None, 10).await.unwrap().len(), 3);
}

#[tokio::test]
async fn a_code_is_for_one_address_and_ten_minutes() {
    let site = Site::new(FLOW).await;
    let mut client = site.client("join");
    client.post(&[("email", CAROL)]).await.unwrap();
    let own = site.code_for(CAROL);
    client.post(&[("code", ""), ("otherAddress", "")]).await.unwrap();
    client.post(&[("email", "dave@example.com")]).await.unwrap();
    let daves = site.code_for("dave@example.com");
    assert_ne!(error(&client.post(&[("code", &own)]).await.unwrap()), "");
    for _ in 0..2 {
        site.bench.clock.advance(Duration::from_secs(301));
        client.get(&[]).await.unwrap();
    }
    assert!(error(&client.post(&[("code", &daves)]).await.unwrap()).contains("expired"));
}

#[tokio::test]
async fn one_client_asks_for_few_codes_and_only_for_single_addresses() {
    let site = Site::new(FLOW).await;
    for address in ["carol", "a@example.com, b@example.com", "a@example.com\r\nBcc: b@example.com"]
    {
        let reply = site.client("join").post(&[("email", address)]).await.unwrap();
        assert_eq!(
            error(&reply),
            "Enter one address, such as name@example.com.",
            "{}",
            trace(&reply)
        );
    }
    for number in 0..10 {
        let mut client = site.client("join");
        let mut request =
            client.request(Verb::Post, &[("email", &format!("n{number}@example.com"))]);
        request.client_address = format!("2001:db8::{number}").parse().ok();
        client.send(request).await.unwrap();
    }
    assert_eq!(site.outbox.take().len(), 8);
}

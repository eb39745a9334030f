//! `contact-set`.

use authgraph_engine::testing::Client;
use authgraph_services::identity::{ContactType, User};

use super::{OLD, Site, error};
use crate::support::{post, principal};

/// After the change, a code goes to what the session has for that contact.
async fn site(kind: &str, more: &str) -> Site {
    let flow = format!(
        "domains: {{login: {{entry: Password}}, change: {{entry: Before}}}}
states:
  Password: {{LOGIN, results: {{ok: Done}}}}
  Before: {{LOGIN, results: {{ok: Set}}}}
  Set: {{class: contact-set, properties: {{type: {kind}, {more}}}, results: {{ok: After}}}}
  After: {{class: tan, properties: {{recipient: '${{sess:{kind}}}'}}, results: {{ok: Done}}}}
  Mail: {{class: mail, allow: unreachable-state, properties: {{smtpHost: localhost, receivers: a@example.com}}}}"
    );
    Site::new(&flow).await
}

async fn at_the_form(site: &Site, name: &str) -> Client {
    let mut client = site.client("change");
    let fields = [("username", name), ("password", OLD)];
    assert_eq!(post(&mut client, &fields).await, "Before:ok Set => Wait");
    client
}

async fn stored(site: &Site, id: &str) -> User {
    site.users.get(id).await.unwrap().unwrap()
}

#[tokio::test]
async fn an_address_is_stored_once_its_code_is_back_and_the_old_one_is_told() {
    for (kind, contact, typed, new) in [
        ("email", ContactType::Email, " new@example.com ", "new@example.com"),
        ("mobile", ContactType::Phone, "+41 79 555 09 99", "+41795550999"),
    ] {
        let site = site(kind, "").await;
        let (elsewhere, _) = site.log_in("alice", OLD).await;
        let (before, mut client) =
            (stored(&site, "alice").await, at_the_form(&site, "alice").await);
        client.post(&[(kind, typed)]).await.unwrap();
        let code = site.code_for(new);
        assert_eq!(post(&mut client, &[("code", "0")]).await, "Set => Wait");
        assert_eq!(stored(&site, "alice").await, before);

        // The address is the one that the code went to, whatever else is sent with it.
        let fields = [("code", &*code), (kind, "other@example.com")];
        assert_eq!(post(&mut client, &fields).await, "Set:ok After => Wait");
        let after = stored(&site, "alice").await;
        assert_eq!((after.contact(contact), after.is_verified(contact)), (Some(new), true));
        let sent = site.outbox.take().into_iter().map(|own| (own.recipient, own.code.is_empty()));
        assert_eq!(Vec::from_iter(sent), [("alice@example.com".into(), true), (new.into(), false)]);
        assert!(principal(&elsewhere).await.is_none());
    }
}

#[tokio::test]
async fn another_users_mail_address_cannot_be_taken() {
    let site = site("email", "").await;
    let mut client = at_the_form(&site, "bob").await;
    assert_eq!(error(&client.post(&[("email", "ALICE@example.com")]).await.unwrap()), "");
    assert_eq!(site.notified(), ["alice@example.com"]);

    // Nor one that becomes another's while the code is on its way.
    let mut clients = [at_the_form(&site, "alice").await, at_the_form(&site, "bob").await];
    let mut codes = Vec::new();
    for client in &mut clients {
        client.post(&[("email", "both@example.com")]).await.unwrap();
        codes.push(site.code_for("both@example.com"));
    }
    assert_eq!(post(&mut clients[0], &[("code", &codes[0])]).await, "Set:ok After => Wait");
    assert_eq!(post(&mut clients[1], &[("code", &codes[1])]).await, "Set => Wait");
    assert_eq!(stored(&site, "bob").await.contacts, []);
}

#[tokio::test]
async fn a_name_that_is_the_address_follows_it() {
    let site = site("email", "").await;
    let rename = |user: &mut User| {
        user.name = "alice@example.com".parse().unwrap();
        Ok::<_, authgraph_services::identity::UserError>(())
    };
    site.users.update("alice", rename).await.unwrap();
    let mut client = at_the_form(&site, "alice@example.com").await;
    client.post(&[("email", "new@example.com")]).await.unwrap();
    client.post(&[("code", &site.code_for("new@example.com"))]).await.unwrap();
    assert_eq!(site.log_in("new@example.com", OLD).await.1, "Password:ok Done => Login");
    assert_eq!(site.log_in("alice@example.com", OLD).await.1, "Password:failed => Wait");
}

#[tokio::test]
async fn one_user_has_few_text_messages_sent() {
    let site = site("mobile", "maxCodes: 2, gatewayDomain: sms.example").await;
    for number in ["+41795550001", "+41795550002", "+41795550003"] {
        at_the_form(&site, "bob").await.post(&[("mobile", number)]).await.unwrap();
    }
    let sent = Vec::from_iter(site.outbox.take().into_iter().map(|message| message.recipient));
    assert_eq!(sent, ["+41795550001@sms.example", "+41795550002@sms.example"]);
}

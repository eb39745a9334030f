//! Names, organizations, and what ends a user's sessions.

use std::sync::Arc;

use authgraph_engine::run::{Clock, Epoch, Refusal};
use authgraph_services::identity::{User, UserError, UserStatus};
use tokio::io::AsyncWriteExt;
use tokio::sync::Notify;

use super::{CHEAP, FLOW, PASSWORD, RIGHT, Site, credential, new, user};
use crate::service::{listen, response};
use crate::support::{post, principal};

fn member(organization: &str, name: &str) -> User {
    User::named(Some(organization), name.parse().unwrap()).unwrap()
}

#[tokio::test]
async fn the_same_name_in_two_organizations_is_two_users() {
    let flow = FLOW.replace("users.yaml", "users.yaml, organization: '${inargs:org}'");
    let site = Site::new(&flow, &format!("organizations: [RETAIL, SME]\n{}", credential(CHEAP)));
    for organization in ["RETAIL", "SME"] {
        let password = new(&format!("{organization} horse"));
        site.users.create(member(organization, "Zoë"), vec![password]).await.unwrap();
    }
    let who = async |org, password| {
        let mut client = site.bench.client();
        post(&mut client, &[("org", org), ("username", "ZOE\u{308}"), ("password", password)])
            .await;
        principal(&client).await.map(|principal| principal.user.to_string())
    };
    assert_eq!(who("retail", "RETAIL horse").await.unwrap(), "RETAIL/Zoë");
    for organization in ["", "OTHER"].into_iter().chain(["RETAIL"; 5]) {
        assert_eq!(who(organization, "SME horse").await, None);
    }
    assert_eq!(who("RETAIL", "RETAIL horse").await, None);
    assert_eq!(who("SME", "SME horse").await.unwrap(), "SME/Zoë");

    let mut twin = member("sme", "ZOË");
    twin.id = "17".parse().unwrap();
    assert!(matches!(site.users.create(twin, Vec::new()).await, Err(UserError::Exists(_))));
    let stranger = site.users.create(member("OTHER", "bob"), Vec::new()).await;
    assert!(matches!(stranger, Err(UserError::UnknownOrganization(_))));
}

#[tokio::test]
async fn a_credential_of_one_organization_is_for_nobody_else() {
    let own = credential(&format!("organization: SME, {CHEAP}"));
    let site = Site::new(FLOW, &format!("organizations: [RETAIL, SME]\n{own}"));
    assert!(site.users.create(member("RETAIL", "bob"), vec![new(RIGHT)]).await.is_err());
    site.users.create(member("SME", "bob"), vec![new(RIGHT)]).await.unwrap();
    let trace = post(&mut site.bench.client(), &[("username", "bob"), ("password", RIGHT)]).await;
    assert_eq!(trace, "Password:ok Done => Login");
}

#[tokio::test]
async fn a_new_name_frees_the_old_one_and_takes_nobody_elses() {
    let site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    site.users.create(user("bob"), Vec::new()).await.unwrap();
    let rename = |name: &'static str| {
        site.users.update("alice", move |user| {
            user.name = name.parse().unwrap();
            Ok::<_, UserError>(())
        })
    };
    assert!(matches!(rename("BOB").await, Err(UserError::Exists(_))));
    rename("carol").await.unwrap();
    assert_eq!(site.users.find(None, "Carol").await.unwrap().unwrap().id.as_str(), "alice");
    assert_eq!(site.users.find(None, "alice").await.unwrap(), None);
}

#[tokio::test]
async fn whatever_takes_access_away_ends_the_sessions() {
    for change in ["block", "remove", "block password", "remove password", "lose role", "gain role"]
    {
        let (site, mut alice) = (Site::new(FLOW, &credential(CHEAP)), user("alice"));
        alice.roles.insert("staff".parse().unwrap());
        site.users.add(alice, RIGHT.parse().unwrap()).await.unwrap();
        let (users, mut client) = (&site.users, site.bench.client());
        post(&mut client, &[("username", "alice"), ("password", RIGHT)]).await;
        let (id, now) = (user("alice").id, site.bench.clock.now());
        let epoch = async || Epoch::of(&*site.bench.store, &id, now).await.unwrap();
        let before = epoch().await;
        let roles = |user: &mut User| {
            user.roles.retain(|_| change == "gain role");
            user.roles.insert("audit".parse().unwrap());
            Ok(())
        };
        let done = match change {
            "block" => users.set_status("ALICE", UserStatus::Blocked).await.map(drop),
            "remove" => users.set_status("ALICE", UserStatus::Removed).await.map(drop),
            "block password" => users.block_credential("ALICE", PASSWORD).await,
            "remove password" => users.remove_credential("ALICE", PASSWORD).await,
            _ => users.update("ALICE", roles).await.map(drop),
        };
        done.unwrap();
        assert_eq!(epoch().await == before, change == "gain role", "{change}");
        assert_eq!(principal(&client).await.is_some(), change == "gain role", "{change}");
    }
}

#[tokio::test]
async fn of_a_removed_user_only_the_id_is_kept() {
    let (site, mut alice) = (Site::new(FLOW, &credential(CHEAP)), user("alice"));
    alice.set_email("alice@example.com".parse().unwrap());
    site.users.add(alice, RIGHT.parse().unwrap()).await.unwrap();
    site.users.set_status("alice", UserStatus::Removed).await.unwrap();
    let record = site.record("alice").await.to_string();
    assert!(!record.contains("example.com") && !record.contains("argon2"), "{record}");
    assert!(!site.check(RIGHT).await.is_right);
    assert!(matches!(site.users.unblock("alice").await, Err(UserError::Unknown)));
}

#[tokio::test]
async fn a_block_between_the_password_and_the_end_of_its_request_still_holds() {
    let (is_sending, resume) = (Arc::new(Notify::new()), Arc::new(Notify::new()));
    let (listener, port) = listen().await;
    let gateway = {
        let (is_sending, resume) = (is_sending.clone(), resume.clone());
        async move {
            let (mut stream, _) = listener.accept().await.unwrap();
            is_sending.notify_one();
            resume.notified().await;
            stream.write_all(response("200 OK", "").as_bytes()).await.unwrap();
            stream
        }
    };
    let tan = format!(
        "  Tan:\n    class: tan\n    results: {{ok: Done}}\n    properties: \
         {{channel: http, httpUrl: 'http://127.0.0.1:{port}/', recipient: '123', sender: bank}}"
    );
    let site =
        Site::with_alice(&(FLOW.replace("ok: Done", "ok: Tan") + &tan), &credential(CHEAP)).await;
    let block = async {
        is_sending.notified().await;
        site.users.set_status("alice", UserStatus::Blocked).await.unwrap();
        resume.notify_one();
    };
    let mut client = site.bench.client();
    let login = client.post(&[("username", "alice"), ("password", RIGHT)]);
    let (reply, ..) = tokio::join!(login, block, gateway);
    assert!(matches!(reply, Err(Refusal::Busy)), "{reply:?}");
    assert!(client.session.is_none());
}

//! Display names, verified flags and attributes, and what a removed user leaves behind.

use authgraph_services::identity::{
    ContactType, SecondFactor, TotpKey, User, UserError, UserStatus,
};

use super::{CHEAP, FLOW, RIGHT, Site, credential, user};
use crate::support::{post, principal};

impl Site {
    async fn edit(&self, id: &str, change: impl Fn(&mut User)) -> Result<User, UserError> {
        let change = |user: &mut User| {
            change(user);
            Ok(())
        };
        self.users.update(id, change).await
    }

    async fn create(&self, id: &str, subject: Option<&str>) -> Result<User, UserError> {
        let mut new = user(id);
        new.subject = subject.map(|subject| subject.parse().unwrap());
        Ok(self.users.create(new, Vec::new()).await?.0)
    }

    async fn remove(&self, id: &str) {
        self.users.set_status(id, UserStatus::Removed).await.unwrap();
    }
}

#[tokio::test]
async fn a_flow_reads_the_profile_and_nothing_that_was_there_before() {
    let planted = "
states:
  Plant:
    class: set
    properties: {'sess:attributes.limit': '9999', 'sess:displayName': Mallory, 'sess:mobileVerified': 'true'}
    results: {default: Password}
";
    let site = Site::with_alice(&FLOW.replace("\nstates:\n", planted), &credential(CHEAP)).await;
    let change = |alice: &mut User| {
        alice.set_email("alice@example.com".parse().unwrap());
        alice.set_verified(ContactType::Email, true);
        alice.attributes.insert("branch".into(), "Zürich".into());
    };
    site.edit("alice", change).await.unwrap();
    let mut client = site.bench.client();
    post(&mut client, &[]).await;
    post(&mut client, &[("username", "alice"), ("password", RIGHT)]).await;
    let alice = principal(&client).await.unwrap();
    for (name, value) in [
        ("attributes.branch", Some("Zürich")),
        ("attributes.limit", None),
        ("displayName", None),
        ("emailVerified", Some("true")),
        ("mobileVerified", Some("false")),
    ] {
        assert_eq!(alice.variable(name), value, "{name}");
    }
}

#[tokio::test]
async fn every_change_of_a_contact_clears_its_verified_flag() {
    let site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    let verify = |alice: &mut User| {
        alice.set_email("alice@example.com".parse().unwrap());
        alice.set_verified(ContactType::Email, true);
    };
    type Edit = fn(&mut User);
    let changes: [(Edit, bool); 3] = [
        (|alice| alice.set_email("alice@example.com".parse().unwrap()), true),
        (|alice| alice.set_email("eve@example.com".parse().unwrap()), false),
        (|alice| alice.contacts[0].value = "eve@example.com".into(), false),
    ];
    for (change, stays) in changes {
        site.edit("alice", verify).await.unwrap();
        site.edit("alice", change).await.unwrap();
        let stored = site.users.get("alice").await.unwrap().unwrap();
        assert_eq!(stored.is_verified(ContactType::Email), stays);
    }
}

#[tokio::test]
async fn attributes_have_limits() {
    let site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    for (name, value, why) in [
        ("a b", "x".into(), "an attribute's name"),
        ("a", "x\r\ny".into(), "control character"),
        ("a", "x".repeat(8 << 10), "8 KiB"),
    ] {
        let set = |alice: &mut User| drop(alice.attributes.insert(name.into(), value.clone()));
        let error = site.edit("alice", set).await.unwrap_err().to_string();
        assert!(error.contains(why), "{error}");
    }
}

#[tokio::test]
async fn a_subject_never_passes_to_another_user() {
    let site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    let mut subjects = vec![site.users.get("alice").await.unwrap().unwrap().subject().to_owned()];
    assert_eq!(subjects, ["alice"]);
    for id in ["alice", "ALICE"] {
        site.remove("alice").await;
        let subject = site.create(id, None).await.unwrap().subject().to_owned();
        assert!(!subjects.contains(&subject) && subject != id, "{subject}");
        subjects.push(subject);
    }
    for subject in &subjects {
        assert!(site.create("eve", Some(subject)).await.is_err(), "{subject}");
    }
    // Nor does it pass to someone who registers it as a name.
    assert!(matches!(site.create(&subjects[2], None).await, Err(UserError::Exists(_))));
    assert_ne!(site.create(&subjects[1], None).await.unwrap().subject(), subjects[1]);
    assert!(site.edit("alice", |alice| alice.subject = None).await.is_err());
}

#[tokio::test]
async fn a_removed_user_is_restored_by_their_id_and_subject() {
    let site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    site.create("bob", Some("f81d4fae")).await.unwrap();
    for (id, subject) in [("alice", "alice"), ("bob", "f81d4fae")] {
        site.remove(id).await;
        assert_eq!(site.create(id, Some(subject)).await.unwrap().subject(), subject);
    }
    assert!(site.create("f81d4fae", None).await.is_err());
}

#[tokio::test]
async fn a_successor_gets_no_factor_that_was_enrolled_during_the_removal() {
    let site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    let (enrolments, id) = (site.users.enrolments(), user("alice").id);
    site.fail(2).await;
    site.remove("alice").await;
    enrolments.set_totp(&id, TotpKey::generate().unwrap()).await.unwrap();
    site.users.add(user("alice"), RIGHT.parse().unwrap()).await.unwrap();
    assert!(!enrolments.has(&id, SecondFactor::Totp).await.unwrap());
    let fresh = Site::with_alice(FLOW, &credential(CHEAP)).await;
    assert_eq!(site.standing().await, fresh.standing().await);
}

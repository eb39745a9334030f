//! Names with invisible characters.

use authgraph_engine::run::Clock;
use authgraph_engine::store::{Commit, Durability, Expect, Key, Record, Store, Write};
use authgraph_services::identity::{PortableUser, Subject, User, UserError, UserStatus};
use serde_json::{Value, json};

use super::{CHEAP, FLOW, PASSWORD, RIGHT, Site, credential, login, policy, user};

const PASTED: [&str; 5] = [
    "bert\u{200b}",
    "\u{feff}Bert",
    "\u{202a}bert\u{202c}",
    "be\u{ad}rt\u{a0}\u{200e}",
    "be\u{200d}rt",
];

/// A Persian name with the non-joiner that it is spelt with, and as a keyboard without one gives it.
const ALIREZA: [&str; 2] = ["علی\u{200c}رضا", "علیرضا"];

fn site() -> Site {
    Site::new(FLOW, &credential(CHEAP))
}

impl Site {
    async fn add_named(&self, name: &str) -> Result<User, UserError> {
        let user = User::named(None, name.parse().unwrap()).unwrap();
        Ok(self.users.create(user, Vec::new()).await?.0)
    }

    async fn id_of(&self, name: &str) -> Option<String> {
        Some(self.users.find(None, name).await.unwrap()?.id.to_string())
    }

    /// Stores a user as version 0.1 did. The name must be in its folded form.
    async fn add_as_released(&self, name: &str, contacts: Value) {
        let user = json!({"id": name, "name": name, "status": "ACTIVE", "contacts": contacts});
        let writes = [
            (Key::new("user", name), json!({"format": 1, "user": user, "credentials": []})),
            (Key::hashed("user-name", &[b"", name.as_bytes()]), json!({"format": 1, "id": name})),
        ]
        .map(|(key, json)| {
            Write::put(key, Expect::Absent, Record::new(json.to_string().into(), None))
        });
        let commit =
            self.bench.store.commit(writes.into(), Durability::Durable, self.bench.clock.now());
        assert_eq!(commit.await.unwrap(), Commit::Applied);
    }
}

#[tokio::test]
async fn a_pasted_name_is_the_same_user_whichever_comes_first() {
    for pasted in PASTED {
        for (first, second) in [("bert", pasted), (pasted, "bert")] {
            let site = site();
            let added = site.add_named(first).await.unwrap();
            assert_eq!([added.id, added.name].map(|own| own.as_str().to_lowercase()), ["bert"; 2]);
            assert!(
                matches!(site.add_named(second).await, Err(UserError::Exists(_))),
                "{second:?}"
            );
            assert!(site.id_of(second).await.is_some(), "{second:?}");
        }
    }
}

#[tokio::test]
async fn a_joiner_stays_in_the_name_but_makes_no_second_user() {
    for (first, second) in [(ALIREZA[0], ALIREZA[1]), (ALIREZA[1], ALIREZA[0])] {
        let site = site();
        assert_eq!(site.add_named(first).await.unwrap().name.as_str(), first);
        assert!(matches!(site.add_named(second).await, Err(UserError::Exists(_))));
        assert_eq!(site.id_of(second).await.as_deref(), Some(first));
        site.users.set_status(first, UserStatus::Removed).await.unwrap();
        assert_eq!(site.add_named(second).await.unwrap().name.as_str(), second);
    }
}

#[tokio::test]
async fn no_rename_id_or_import_makes_a_look_alike() {
    let site = site();
    for name in ["bert", "carl"] {
        site.add_named(name).await.unwrap();
    }
    let rename = |user: &mut User| {
        user.name = PASTED[0].parse().unwrap();
        Ok(())
    };
    assert!(matches!(site.users.update("carl", rename).await, Err(UserError::Exists(_))));

    let with_id = |id: &str, name: &str| {
        let mut user = user(id);
        user.name = name.parse().unwrap();
        user
    };
    let refusal = site.users.create(with_id("dora\u{200b}", "dora"), Vec::new()).await;
    assert_eq!(refusal.err().unwrap().to_string(), "the id holds the invisible character U+200B");
    assert!(site.add_named("\u{200b}").await.unwrap_err().to_string().contains("only invisible"));

    let newcomer = |id, name| site.users.newcomer(PortableUser::new(with_id(id, name), Vec::new()));
    assert!(matches!(newcomer(PASTED[0], "other").await, Err(UserError::Exists(_))));
    let mut import = site.users.import();
    import.add(1, newcomer("e\u{200b}1", ALIREZA[0]).await.unwrap()).unwrap();
    assert!(import.add(2, newcomer("e2", ALIREZA[1]).await.unwrap()).is_err());
    assert!(import.add(3, newcomer("e1", "emma").await.unwrap()).is_err());
    import.commit().await.unwrap();
    assert_eq!(site.id_of(ALIREZA[1]).await.as_deref(), Some("e\u{200b}1"));
}

#[tokio::test]
async fn all_spellings_share_one_lock_whether_or_not_the_user_exists() {
    for exists in [true, false] {
        let site = Site::new(FLOW, &policy("limitSoft: 5"));
        if exists {
            site.users.add(user("bert"), RIGHT.parse().unwrap()).await.unwrap();
        }
        let check = async |name, password| {
            let subject = Subject::Name { organization: None, name };
            site.users.check_password(PASSWORD, subject, password, &login()).await.unwrap()
        };
        assert_eq!(check(PASTED[0], RIGHT).await.is_right, exists);
        for name in PASTED {
            assert!(!check(name, "wrong").await.is_right);
        }
        assert!(check("bert", RIGHT).await.is_locked);
    }
}

#[tokio::test]
async fn users_of_an_earlier_version_keep_their_spellings_and_get_no_new_twin() {
    let site = site();
    for name in ["bert", "bert\u{200b}", "\u{200e}carl"] {
        site.add_as_released(name, json!([])).await;
        assert_eq!(site.id_of(name).await.as_deref(), Some(name));
    }
    assert!(matches!(site.add_named("carl").await, Err(UserError::Exists(_))));
    assert_eq!(site.id_of("carl").await.as_deref(), Some("\u{200e}carl"));
    assert_eq!(site.id_of("bert\u{200b}").await.as_deref(), Some("bert\u{200b}"));

    site.users.set_status("bert\u{200b}", UserStatus::Removed).await.unwrap();
    assert_eq!(site.id_of("bert").await.as_deref(), Some("bert"));
    let rename = |user: &mut User| {
        user.name = "carl".parse().unwrap();
        Ok::<_, UserError>(())
    };
    assert_eq!(site.users.update("\u{200e}carl", rename).await.unwrap().name.as_str(), "carl");
    assert_eq!(site.id_of("carl").await.as_deref(), Some("\u{200e}carl"));
}

#[tokio::test]
async fn a_stored_contact_is_not_read_again_when_its_user_is_blocked() {
    let site = site();
    site.add_as_released("bert", json!([{"name": "m", "type": "PHONE", "value": "0041795550123"}]))
        .await;
    let blocked = site.users.set_status("bert", UserStatus::Blocked).await.unwrap();
    assert_eq!(blocked.contacts[0].value, "0041795550123");
}

//! Hashes, and their encryption in the store.

use authgraph_services::identity::{UserError, Violation};
use serde_json::json;

use super::{CHEAP, FLOW, PASSWORD, RIGHT, Site, credential, new, user};

/// From Python's bcrypt. It is of "U*U".
const BCRYPT: &str = "$2a$05$CCCCCCCCCCCCCCCCCCCCC.E5YPO9kmyuRGyh0XouQYb4YMJKvyOeW";

fn encrypted(keys: &str, more: &str) -> String {
    let keys: Vec<_> = keys.split(' ').map(|key| format!("{key}: 'file://{key}.key'")).collect();
    let definition = credential(&format!("encryption: true, {CHEAP}, {more}"));
    format!("recordKeys: {{{}}}\n{definition}", keys.join(", "))
}

#[tokio::test]
async fn a_hash_is_rewritten_by_a_success_after_each_kind_of_change() {
    let mut site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    for (settings, start) in [
        ("memoryKiB: 16, iterations: 1", "$argon2id$v=19$m=16,t=1,p=1$"),
        ("memoryKiB: 16, iterations: 2", "$argon2id$v=19$m=16,t=2,p=1$"),
        ("memoryKiB: 16, parallelism: 2", "$argon2id$v=19$m=16,t=2,p=2$"),
        ("memoryKiB: 16, parallelism: 2, outputLength: 16", "$argon2id$v=19$m=16,t=2,p=2$"),
        ("hashAlgorithm: BCRYPT, bcryptCost: 4", "$2b$04$"),
        ("hashAlgorithm: BCRYPT, bcryptCost: 5", "$2b$05$"),
        ("hashAlgorithm: ARGON_2I, memoryKiB: 8", "$argon2i$v=19$m=8,"),
        ("hashAlgorithm: ARGON_2D, memoryKiB: 8", "$argon2d$v=19$m=8,"),
    ] {
        let before = site.stored_hash("alice").await;
        site.redefine(&credential(settings));
        site.fail(1).await;
        assert_eq!(site.stored_hash("alice").await, before);
        assert!(site.check(RIGHT).await.is_right);
        let after = site.stored_hash("alice").await;
        assert!(after != before && after.as_str().unwrap().starts_with(start), "{after}");
        assert!(site.check(RIGHT).await.is_right);
        assert_eq!(site.stored_hash("alice").await, after);
    }
}

#[tokio::test]
async fn another_systems_hash_is_rewritten_only_by_its_password() {
    // From slappasswd.
    let (theirs, password) = (json!("{SSHA}7bgX0InJO3VEQyhWg8tTUjRodGhpSpyn"), "žluťoučký kůň 42");
    let site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    site.overwrite_hash("alice", theirs.clone()).await;
    site.fail(1).await;
    assert_eq!(site.stored_hash("alice").await, theirs);
    for _ in 0..2 {
        assert!(site.check(password).await.is_right);
        assert!(site.stored_hash("alice").await.as_str().unwrap().starts_with("$argon2id$"));
    }
}

#[tokio::test]
async fn bcrypt_is_verified_under_each_of_its_prefixes() {
    let site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    for prefix in ["$2a$", "$2b$", "$2y$"] {
        site.overwrite_hash("alice", json!(BCRYPT.replace("$2a$", prefix))).await;
        assert!(!site.check("U*V").await.is_right);
        assert!(site.check("U*U").await.is_right);
    }
}

#[tokio::test]
async fn bcrypt_takes_no_password_that_it_would_cut_and_makes_no_typo_permanent() {
    let mut site =
        Site::with_alice(FLOW, &credential("hashAlgorithm: BCRYPT, bcryptCost: 4")).await;
    let (longest, mistyped) = ("ä".repeat(36), "ä".repeat(36) + "x");
    let refusal = site.users.set_credential("alice", new(&mistyped)).await;
    assert!(matches!(refusal, Err(UserError::Refused(all)) if all == [Violation::TooLong(72)]));
    site.users.set_credential("alice", new(&longest)).await.unwrap();
    site.redefine(&credential(CHEAP));
    site.check(&mistyped).await;
    assert!(site.check(&longest).await.is_right);
}

#[tokio::test]
async fn encryption_follows_the_definitions_at_the_next_success() {
    let mut site = Site::with_alice(FLOW, &credential(CHEAP)).await;
    let plain = site.stored_hash("alice").await;
    for (keys, used) in [("one", "one"), ("two one", "two"), ("two", "two")] {
        site.redefine(&encrypted(keys, ""));
        assert!(site.check(RIGHT).await.is_right);
        assert_eq!(site.stored_hash("alice").await["key"], used);
        assert!(!site.record("alice").await.to_string().contains("$argon2"));
    }
    site.redefine(&encrypted("two", "").replace("true", "false"));
    assert!(site.check(RIGHT).await.is_right);
    assert_eq!(site.stored_hash("alice").await, plain);
}

#[tokio::test]
async fn rekeying_covers_the_history_and_lets_the_old_key_go() {
    let with =
        |keys| encrypted(keys, "policy: p") + "credentialPolicies: {p: {checkHistoryCount: 2}}";
    let mut site = Site::with_alice(FLOW, &with("one")).await;
    site.users.set_credential("alice", new("second horse")).await.unwrap();
    site.redefine(&with("two"));
    let error = site.try_check("alice", "second horse").await.unwrap_err().to_string();
    assert_eq!(error, "a record is encrypted with the key `one`, which `recordKeys` lacks");
    site.redefine(&with("two one"));
    for rewritten in [1, 0] {
        assert_eq!(site.users.encrypt_anew(|_| ()).await.unwrap(), rewritten);
    }
    site.redefine(&with("two"));
    assert!(site.check("second horse").await.is_right);
    assert_eq!(site.users.violations("alice", &new(RIGHT)).await.unwrap(), [Violation::Reused]);
}

#[tokio::test]
async fn a_hash_that_was_moved_changed_or_replaced_lets_nobody_in() {
    let site = Site::with_alice(FLOW, &encrypted("one", "acceptUnencrypted: false")).await;
    site.users.add(user("bob"), "U*U".parse().unwrap()).await.unwrap();
    let mut changed = site.stored_hash("alice").await;
    let mut data = changed["data"].as_str().unwrap().to_owned();
    data.replace_range(80..81, if &data[80..81] == "A" { "B" } else { "A" });
    changed["data"] = data.into();
    for hash in [site.stored_hash("bob").await, changed, json!(BCRYPT)] {
        site.overwrite_hash("alice", hash).await;
        assert!(matches!(site.try_check("alice", "U*U").await, Err(UserError::Encryption(_))));
    }
}

#[test]
fn passwords_on_the_api_have_the_documented_format() {
    let file = format!("endToEndKey: file://short.key\n{}", credential("endToEndEncryption: true"));
    let site = Site::new(FLOW, &file);
    let definitions = site.users.definitions();
    // From `openssl enc -aes-128-cbc`, with an IV of zeros.
    let value = "AAAAAAAAAAAAAAAAAAAAAA==:Vc/Ljh/uiwlMMLUVJWD8NQ==";
    assert_eq!(definitions.received(PASSWORD, value).unwrap(), RIGHT);
    let [one, other] = [(); 2].map(|()| definitions.to_send(PASSWORD, RIGHT).unwrap());
    assert!(one != other && definitions.received(PASSWORD, &one).unwrap() == RIGHT);
    for shapeless in [RIGHT, "AAAA:AAAA", &value.replace(':', "::")] {
        assert!(matches!(definitions.received(PASSWORD, shapeless), Err(UserError::Invalid(_))));
    }
    let cut = definitions.received(PASSWORD, "AAAAAAAAAAAAAAAAAAAAAA==:AAAA");
    assert!(matches!(cut, Err(UserError::Encryption(_))));
}

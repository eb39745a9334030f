//! The keys that sign tokens, as time goes by.

use std::time::Duration;

use authgraph_engine::store::MemoryStore;
use authgraph_services::key_ring::{Algorithm, KeyRing, Stage};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine as _};
use jiff::Timestamp;
use serde_json::{Map, json};

use crate::support::deeply_nested_json;

#[tokio::test]
async fn a_key_is_published_before_it_signs_and_for_a_week_after() {
    const WEEK: i64 = 7 * 24 * 60 * 60;
    let (store, at) = (MemoryStore::default(), |second| Timestamp::from_second(second).unwrap());
    let stages = async |second| {
        Vec::from_iter(KeyRing::list(&store, at(second)).await.unwrap().iter().map(|key| key.stage))
    };
    KeyRing::rotate(&store, Some(Algorithm::Es256), Duration::ZERO, at(0)).await.unwrap();
    KeyRing::rotate(&store, None, Duration::from_secs(100), at(0)).await.unwrap();
    assert_eq!(stages(99).await, [Stage::Signing, Stage::Next]);
    assert_eq!(stages(100).await, [Stage::Retired, Stage::Signing]);
    assert_eq!(stages(100 + WEEK).await, [Stage::Signing]);

    let (ring, claims) = (KeyRing::default(), Map::from_iter([("sub".into(), json!("alice"))]));
    let old = ring.sign(&store, "JWT", &claims, at(99)).await.unwrap();
    let new = ring.sign(&store, "JWT", &claims, at(100)).await.unwrap();
    let open = async |token: &str, second| KeyRing::open(&store, token, at(second)).await.unwrap();
    assert_eq!(open(&old, 99 + WEEK).await, Some(json!({ "sub": "alice" })));
    assert_eq!(open(&old, 100 + WEEK).await, None);
    assert_eq!(open(&new, 100 + WEEK).await, Some(json!({ "sub": "alice" })));
    let mixed = [new.rsplit_once('.').unwrap().0, old.rsplit_once('.').unwrap().1].join(".");
    assert_eq!(open(&mixed, 100).await, None);
}

#[tokio::test]
async fn a_header_that_nests_past_the_parsers_limit_opens_nothing() {
    let header = format!(r#"{{"alg":"ES256","more":{}}}"#, deeply_nested_json());
    let token = BASE64_URL_SAFE_NO_PAD.encode(header) + ".e30.AAAA";
    let opened = KeyRing::open(&MemoryStore::default(), &token, Timestamp::UNIX_EPOCH).await;
    assert_eq!(opened.unwrap(), None);
}

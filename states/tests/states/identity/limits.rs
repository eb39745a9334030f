//! Soft and hard limits on failures.

use authgraph_services::identity::CredentialStatus::{Active, BlockedPermanent, BlockedTemporary};
use authgraph_services::identity::{Subject, UserStatus};
use tokio::task::JoinSet;

use super::{DAY, FLOW, PASSWORD, RIGHT, Site, login, policy};
use crate::support::post;

const BANK: &str = "limitSoft: 3, limitHard: 5, blockDuration: 60";

#[tokio::test]
async fn the_soft_block_lifts_by_itself_and_the_hard_one_never() {
    let site = Site::with_alice(FLOW, &policy(BANK)).await;
    for expected in [(Active, 2), (Active, 1), (BlockedTemporary, 0)] {
        let verdict = site.check("wrong").await;
        assert_eq!((verdict.credential.unwrap(), verdict.remaining_attempts), expected);
    }
    site.wait(59);
    assert!(site.check(RIGHT).await.is_locked);
    site.wait(1);
    assert_eq!(site.standing().await, (Active, 2));
    site.fail(2).await;
    site.wait(1000 * DAY);
    assert!(site.check(RIGHT).await.is_locked);
    assert_eq!(site.standing().await, (BlockedPermanent, 0));
    site.users.unblock_credential("alice", PASSWORD).await.unwrap();
    assert_eq!(site.standing().await, (Active, 3));
}

#[tokio::test]
async fn nothing_demotes_a_permanent_block() {
    let mut site = Site::with_alice(FLOW, &policy("limitSoft: 3, limitHard: 3")).await;
    site.fail(10).await;
    assert_eq!(site.users.reset_soft_counts(&[Active, BlockedTemporary]).await.unwrap(), 0);
    site.redefine(&policy("limitSoft: 100, limitHard: 0"));
    site.wait(1000 * DAY);
    assert!(site.check(RIGHT).await.is_locked);
    assert_eq!(site.standing().await, (BlockedPermanent, 0));
}

#[tokio::test]
async fn the_bulk_reset_clears_only_soft_counts() {
    let site =
        Site::with_alice(FLOW, &policy("limitSoft: 3, limitHard: 5, blockDuration: 0")).await;
    site.fail(2).await;
    assert_eq!(site.users.reset_soft_counts(&[BlockedTemporary]).await.unwrap(), 0);
    site.fail(1).await;
    site.wait(1000 * DAY);
    assert_eq!(site.standing().await, (BlockedTemporary, 0));
    assert_eq!(site.users.reset_soft_counts(&[BlockedTemporary]).await.unwrap(), 1);
    assert_eq!(site.standing().await, (Active, 2));
}

#[tokio::test]
async fn the_right_password_on_the_last_attempt_clears_both_counts() {
    let site = Site::with_alice(FLOW, &policy("limitSoft: 3, limitHard: 3")).await;
    site.fail(2).await;
    assert!(site.check(RIGHT).await.evidence.is_some());
    assert_eq!(site.standing().await, (Active, 3));
}

#[tokio::test]
async fn a_flow_and_the_api_share_one_count() {
    let site = Site::with_alice(FLOW, &policy(BANK)).await;
    site.fail(2).await;
    let mut client = site.bench.client();
    for (password, trace) in
        [("wrong", "Password:failed => Wait"), (RIGHT, "Password:locked => Wait")]
    {
        assert_eq!(
            post(&mut client, &[("username", "ALICE"), ("password", password)]).await,
            trace
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_guesses_on_many_nodes_each_get_their_own_count() {
    let (mut site, mut guesses) = (Site::with_alice(FLOW, &policy("")).await, JoinSet::new());
    for _ in 0..60 {
        // Each has its own definitions, so they share nothing but the store.
        site.redefine(&policy("limitSoft: 20, limitHard: 7"));
        let users = site.users.clone();
        guesses.spawn(async move {
            users.check_password(PASSWORD, Subject::Id("alice"), "wrong", &login()).await.unwrap()
        });
    }
    let compared = guesses.join_all().await.into_iter().filter(|verdict| !verdict.is_locked);
    let mut left: Vec<_> = compared.map(|verdict| verdict.remaining_attempts).collect();
    left.sort_unstable();
    assert_eq!(left, [0, 1, 2, 3, 4, 5, 6]);
}

#[tokio::test]
async fn a_blocked_user_fails_without_touching_the_counts() {
    let site = Site::with_alice(FLOW, &policy(BANK)).await;
    site.users.set_status("alice", UserStatus::Blocked).await.unwrap();
    for password in [RIGHT, "wrong"] {
        let verdict = site.check(password).await;
        assert_eq!((verdict.is_right, verdict.remaining_attempts), (false, 0));
    }
    assert_eq!(site.standing().await, (Active, 3));
}

#[tokio::test]
async fn a_login_page_tells_no_blocked_user_from_an_unknown_one() {
    let site = Site::with_alice(FLOW, &policy(BANK)).await;
    site.users.add(super::user("bob"), RIGHT.parse().unwrap()).await.unwrap();
    site.users.set_status("alice", UserStatus::Blocked).await.unwrap();
    site.users.block_credential("bob", PASSWORD).await.unwrap();
    for name in ["alice", "bob", "nobody"] {
        for result in ["failed", "failed", "failed", "locked"] {
            let trace =
                post(&mut site.bench.client(), &[("username", name), ("password", RIGHT)]).await;
            assert_eq!(trace, format!("Password:{result} => Wait"), "{name}");
        }
    }
}

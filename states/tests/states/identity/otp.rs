//! The codes of OTP definitions.

use std::collections::HashSet;

use authgraph_services::identity::CredentialStatus::{Active, BlockedTemporary};
use authgraph_services::identity::{
    CheckResult, CodeAnswer, CodeUse, NewOtp, OtpStatus, UserError, UserStatus, WhichOtp,
};
use secrecy::ExposeSecret;
use tokio::task::JoinSet;

use super::{CHEAP, FLOW, PASSWORD, RIGHT, Site, credential, login, user};

const PAYMENT: &str = "A1*A100CZK*Q238400856/0300";

struct Code {
    id: String,
    value: String,
}

async fn site(policy: &str) -> Site {
    let file = format!(
        "recordKeys: {{one: 'file://one.key'}}\notpPolicies: {{p: {{{policy}}}}}\n\
         otpDefinitions: {{sms: {{policy: p, encryption: true}}}}\n{}",
        credential(CHEAP)
    );
    Site::with_alice(FLOW, &file).await
}

/// A code for alice's payment that counts against her password.
fn order() -> NewOtp {
    let mut new = NewOtp::new("sms", PAYMENT);
    (new.user, new.credential) = (Some("alice".into()), Some(PASSWORD.into()));
    new.operation = Some("payment".into());
    new
}

impl Site {
    async fn code(&self, new: &NewOtp) -> Code {
        let (otp, value) = self.users.create_otp(new).await.unwrap();
        Code { id: otp.id, value: value.expose_secret().into() }
    }

    async fn answer(&self, answer: CodeAnswer<'_>) -> CheckResult {
        self.users.check_code(answer, &login()).await.unwrap()
    }
}

impl Code {
    fn right(&self) -> CodeAnswer<'_> {
        CodeAnswer::new(&self.id, &self.value)
    }

    fn wrong(&self) -> CodeAnswer<'_> {
        CodeAnswer::new(&self.id, "wrong")
    }
}

#[tokio::test]
async fn both_generators_give_new_digits_for_the_same_data() {
    for (policy, length, group) in [
        ("length: 9", 9, 9),
        ("genAlgorithm: OTP_RANDOM_DIGIT_GROUPS, length: 12, groupSize: 2", 12, 2),
    ] {
        let (site, mut seen) = (site(policy).await, HashSet::new());
        for _ in 0..20 {
            let value = site.code(&order()).await.value;
            assert!(value.len() == length && value.bytes().all(|byte| byte.is_ascii_digit()));
            assert_eq!(
                value.as_bytes().chunks(group).collect::<HashSet<_>>().len(),
                length / group
            );
            assert!(seen.insert(value));
        }
    }
}

#[tokio::test]
async fn a_code_approves_only_its_own_data_and_user() {
    for policy in ["", "genAlgorithm: OTP_RANDOM_DIGIT_GROUPS"] {
        let site = site(policy).await;
        site.users.add(user("bob"), RIGHT.parse().unwrap()).await.unwrap();
        let code = site.code(&order()).await;
        let mut answer = code.right();
        answer.data = Some("A1*A900CZK*Q238400856/0300");
        assert!(!site.answer(answer).await.is_right);
        (answer.data, answer.user) = (Some(PAYMENT), Some("bob"));
        assert!(matches!(site.users.check_code(answer, &login()).await, Err(UserError::NoOtp)));
        answer.user = Some("Alice");
        assert!(site.answer(answer).await.evidence.is_some());
    }
}

#[tokio::test]
async fn a_code_ends_with_its_use_tries_time_successor_or_user() {
    for end in ["use", "tries", "time", "successor", "user"] {
        let site = site("attemptLimit: 2, expirationTime: 100").await;
        let code = site.code(&order()).await;
        site.wait(99);
        assert_eq!(site.answer(code.wrong()).await.remaining_attempts, 1);
        let status = match end {
            "use" => site.answer(code.right()).await.is_right.then_some(OtpStatus::Used),
            "tries" => site.answer(code.wrong()).await.otp,
            "time" => {
                site.wait(1);
                Some(OtpStatus::Blocked)
            }
            "successor" => {
                let next = site.code(&order()).await;
                assert_eq!(
                    site.users.otp(WhichOtp::OfOperation("payment")).await.unwrap().id,
                    next.id
                );
                Some(OtpStatus::Removed)
            }
            _ => {
                site.users.set_status("alice", UserStatus::Blocked).await.unwrap();
                Some(OtpStatus::Active)
            }
        };
        let verdict = site.answer(code.right()).await;
        assert_eq!(
            (verdict.is_right, verdict.otp, verdict.remaining_attempts),
            (false, status, 0),
            "{end}"
        );
    }
}

#[tokio::test]
async fn only_checking_costs_a_try_and_proves_nothing() {
    let site = site("").await;
    let code = site.code(&order()).await;
    let mut answer = code.right();
    answer.usage = CodeUse::CheckOnly;
    let verdict = site.answer(answer).await;
    assert!(verdict.is_right && verdict.evidence.is_none() && verdict.remaining_attempts == 2);
    assert!(site.answer(code.right()).await.evidence.is_some());
}

#[tokio::test]
async fn a_right_code_does_not_clear_the_failures_of_the_password() {
    let site = site("").await;
    site.fail(4).await;
    let code = site.code(&order()).await;
    assert!(site.answer(code.right()).await.is_right);
    assert_eq!(site.standing().await, (Active, 1));
}

#[tokio::test]
async fn new_codes_give_no_more_guesses_than_the_password_has() {
    let site = site("").await;
    for left in [2, 2, 2, 1, 0] {
        let code = site.code(&order()).await;
        assert_eq!(site.answer(code.wrong()).await.remaining_attempts, left);
    }
    assert_eq!(site.standing().await, (BlockedTemporary, 0));
    assert!(matches!(site.users.create_otp(&order()).await, Err(UserError::CredentialNotActive)));
}

#[tokio::test]
async fn a_combined_check_spends_the_code_only_if_both_are_right() {
    let site = site("").await;
    let code = site.code(&order()).await;
    for (password, answer, rights, status, left) in [
        ("wrong", code.right(), [false, true, false], OtpStatus::Active, 4),
        (RIGHT, code.wrong(), [true, false, false], OtpStatus::Active, 3),
        (RIGHT, code.right(), [true, true, true], OtpStatus::Used, 5),
    ] {
        let verdict = site.users.check_both(password, answer, &login()).await.unwrap();
        assert_eq!(
            [verdict.is_password_right, verdict.is_code_right, verdict.evidence.is_some()],
            rights
        );
        assert_eq!((verdict.otp.unwrap(), site.standing().await.1), (status, left));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn of_parallel_answers_one_spends_the_code_and_no_extra_one_is_compared() {
    let site = site("attemptLimit: 10").await;
    let code = site.code(&NewOtp::new("sms", PAYMENT)).await;
    for usage in [CodeUse::CheckOnly, CodeUse::Spend] {
        let code = if usage == CodeUse::Spend { &site.code(&order()).await } else { &code };
        let answers = (0..40).map(|_| {
            let (users, id, value) = (site.users.clone(), code.id.clone(), code.value.clone());
            async move {
                let mut answer = CodeAnswer::new(&id, &value);
                answer.usage = usage;
                users.check_code(answer, &login()).await.unwrap().is_right
            }
        });
        let rights = answers.collect::<JoinSet<_>>().join_all().await;
        let expected = if usage == CodeUse::Spend { 1 } else { 10 };
        assert_eq!(rights.into_iter().filter(|&is_right| is_right).count(), expected);
    }
}

#[tokio::test]
async fn a_code_may_be_typed_in_groups_and_in_other_digits() {
    let site = site("length: 8").await;
    let code = site.code(&order()).await;
    let persian = |digit: char| ('۰'..).nth(digit.to_digit(10).unwrap() as usize).unwrap();
    let typed = format!(
        "{} - {}",
        &code.value[..4],
        String::from_iter(code.value[4..].chars().map(persian))
    );
    assert!(site.answer(CodeAnswer::new(&code.id, &typed)).await.is_right);
}

#[tokio::test]
async fn a_removed_users_code_is_not_their_successors() {
    let site = site("").await;
    let old = site.code(&order()).await;
    site.users.set_status("alice", UserStatus::Removed).await.unwrap();
    site.users.add(user("alice"), RIGHT.parse().unwrap()).await.unwrap();
    let refusal = site.users.check_code(CodeAnswer::new(&old.id, &old.value), &login()).await;
    assert!(matches!(refusal, Err(UserError::NoOtp)));
    let new = site.code(&order()).await;
    assert!(site.answer(CodeAnswer::new(&new.id, &new.value)).await.is_right);
}

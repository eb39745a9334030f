//! What a policy asks of names and passwords, and how long a password lasts.

use std::collections::HashSet;

use authgraph_services::identity::{CredentialType, NewCredential, UserError, Violation};

use super::{DAY, FLOW, PASSWORD, RIGHT, Site, new, policy, user};

/// The API's words for what `password` breaks.
async fn broken(settings: &str, name: &str, password: &str) -> String {
    match Site::new(FLOW, &policy(settings)).users.create(user(name), vec![new(password)]).await {
        Ok(_) => String::new(),
        Err(UserError::Refused(all)) => {
            all.iter().map(|own| own.code()).collect::<Vec<_>>().join(" ")
        }
        Err(other) => panic!("{other}"),
    }
}

#[tokio::test]
async fn the_defaults_ask_for_length_and_take_any_reasonable_name() {
    for name in ["x", "12345678", "zoë.o'neil+bank@example.com", "山田 太郎"] {
        assert_eq!(broken("", name, "only small letters").await, "", "{name}");
    }
    assert_eq!(broken("", "alice", "Aa1!aA1").await, "CREDENTIAL_TOO_SHORT");
    assert_eq!(broken("", "alice", "äöüäöüä").await, "CREDENTIAL_TOO_SHORT");
    assert_eq!(broken("", "alexandra", "Alexandra").await, "CREDENTIAL_ILLEGAL_USERNAME");
}

#[tokio::test]
async fn each_rule_refuses_one_password_and_passes_its_neighbour() {
    for (rule, refused, passed, code) in [
        ("credentialLengthMin: 10", "123456789", "1234567890", "TOO_SHORT"),
        ("credentialLengthMax: 8", "123456789", "ääääääää", "TOO_LONG"),
        ("allowWhitespace: false", "two\u{a0}words", "two_words", "ILLEGAL_WHITESPACE"),
        ("allowUsername: false", "my ALICE 1", "my ALIC 1", "ILLEGAL_USERNAME"),
        ("allowUsername: false", "my ecila 1", "my ecil 1", "ILLEGAL_USERNAME_REVERSED"),
        ("allowedChars: abc", "abcabcabd", "abcabcabc", "ALLOWED_CHAR_FAILED"),
        ("illegalChars: '<>'", "abcdefg<", "abcdefg(", "ILLEGAL_CHAR"),
        ("allowedRegex: '[a-z]+'", "abcdefg1", "abcdefgh", "ALLOWED_MATCH_FAILED"),
        (r"illegalRegex: '(.)\1\1'", "abcccdef", "abccdeff", "ILLEGAL_MATCH"),
        ("smallLettersMin: 2", "ABCDEFGh", "ABCDEFäh", "INSUFFICIENT_LOWERCASE"),
        ("capitalLettersMin: 2", "Abcdefgh", "AÖcdefgh", "INSUFFICIENT_UPPERCASE"),
        ("alphabeticalLettersMin: 2", "1234567a", "123456Ba", "INSUFFICIENT_ALPHABETICAL"),
        ("digitsMin: 2", "abcdefg1", "abcdef21", "INSUFFICIENT_DIGIT"),
        ("specialCharsMin: 1", "abcd efg", "abcd€efg", "INSUFFICIENT_SPECIAL"),
    ] {
        assert_eq!(broken(rule, "alice", refused).await, format!("CREDENTIAL_{code}"), "{rule}");
        assert_eq!(broken(rule, "alice", passed).await, "", "{rule}");
    }
    let names = "usernameLengthMin: 3, usernameLengthMax: 4, usernameAllowedPattern: '[0-9]+'";
    for (name, code) in [
        ("12", "USERNAME_TOO_SHORT"),
        ("12345", "USERNAME_TOO_LONG"),
        ("12a", "USERNAME_ALLOWED_MATCH_FAILED"),
        ("123", ""),
    ] {
        assert_eq!(broken(names, name, RIGHT).await, code);
    }
}

#[tokio::test]
async fn generated_passwords_differ_keep_the_rules_and_work() {
    let rules = "credentialGenLength: 12, capitalLettersMin: 3, digitsMin: 4, specialCharsMin: 2, \
                 illegalChars: '%7'";
    let (site, mut seen) = (Site::with_alice(FLOW, &policy(rules)).await, HashSet::new());
    for _ in 0..50 {
        let made =
            site.users.set_credential("alice", NewCredential::new(PASSWORD, None)).await.unwrap();
        let text = made.expose();
        let count = |is_counted: fn(&u8) -> bool| text.bytes().filter(is_counted).count();
        assert!(text.len() == 12 && !text.contains(['%', '7']), "{text}");
        assert!(count(u8::is_ascii_uppercase) >= 3 && count(u8::is_ascii_digit) >= 4, "{text}");
        assert!(count(u8::is_ascii_punctuation) >= 2 && seen.insert(text.to_owned()), "{text}");
        assert!(site.check(text).await.is_right);
    }
}

#[tokio::test]
async fn pins_and_names_are_generated_and_an_impossible_policy_is_an_error() {
    let pins = "credentialGenAlgorithm: RANDOM_PIN, credentialLengthMin: 6, credentialLengthMax: 6, \
                usernameGenAlgorithm: RANDOM_DIGITS";
    let mut site = Site::with_alice(FLOW, &policy(pins)).await;
    let pin = site.users.set_credential("alice", NewCredential::new(PASSWORD, None)).await.unwrap();
    let name = site.users.generate_name(PASSWORD, None).await.unwrap().unwrap();
    for (text, length) in [(pin.expose(), 6), (name.as_str(), 8)] {
        assert!(text.len() == length && text.bytes().all(|byte| byte.is_ascii_digit()), "{text}");
    }
    site.redefine(&policy("credentialGenAlgorithm: RANDOM_PIN, smallLettersMin: 1"));
    let error = site.users.set_credential("alice", NewCredential::new(PASSWORD, None)).await;
    assert!(matches!(error, Err(UserError::Misconfigured(_))));
}

#[tokio::test]
async fn the_last_passwords_cannot_return() {
    let site = Site::with_alice(FLOW, &policy("checkHistoryCount: 3")).await;
    for next in ["second horse", "third horse"] {
        site.users.set_credential("alice", new(next)).await.unwrap();
    }
    for used in [RIGHT, "second horse", "third horse"] {
        assert_eq!(site.users.violations("alice", &new(used)).await.unwrap(), [Violation::Reused]);
    }
    for next in ["fourth horse", RIGHT] {
        site.users.set_credential("alice", new(next)).await.unwrap();
    }
}

#[tokio::test]
async fn a_password_that_is_due_still_verifies_and_must_change() {
    let site = Site::with_alice(FLOW, &policy("rotationDays: 30")).await;
    site.wait(30 * DAY - 1);
    assert!(!site.check(RIGHT).await.must_change);
    site.wait(1);
    let verdict = site.check(RIGHT).await;
    assert!(verdict.is_right && verdict.must_change);
    assert!(!site.check("wrong").await.must_change);
}

#[tokio::test]
async fn a_temporary_password_must_change_and_stops_working_when_it_expires() {
    let site = Site::with_alice(FLOW, &policy("temporaryCredentialExpirationTime: 100")).await;
    let mut temporary = new("for one day");
    temporary.kind = CredentialType::Temporary;
    site.users.set_credential("alice", temporary).await.unwrap();
    site.wait(99);
    assert!(site.check("for one day").await.must_change);
    site.wait(1);
    assert!(!site.check("for one day").await.is_right);
}

#[tokio::test]
async fn a_stricter_policy_makes_old_passwords_change_unless_it_says_otherwise() {
    let mut site = Site::with_alice(FLOW, &policy("")).await;
    for (settings, must_change) in
        [("digitsMin: 1", true), ("digitsMin: 1, changeIfInvalid: false", false)]
    {
        site.redefine(&policy(settings));
        let verdict = site.check(RIGHT).await;
        assert_eq!((verdict.is_right, verdict.must_change), (true, must_change));
    }
}

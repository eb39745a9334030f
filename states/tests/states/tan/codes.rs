//! When codes are sent, and which responses pass.

use std::time::Duration;

use authgraph_engine::class::Autocomplete;
use authgraph_engine::run::{Ending, Reply, Verb};
use authgraph_engine::testing::Client;

use super::login::{Login, answer, arrive, code, end, error, give_password};

const WRONG: &str = "That code is wrong.";
const EXPIRED: &str = "That code has expired.";
const EXHAUSTED: &str = "No more codes can be sent for this sign-in.";

async fn resend(client: &mut Client) -> Reply {
    client.post(&[("mtanresponse", ""), ("mtanresend", "true")]).await.unwrap()
}

fn label<'a>(reply: &'a Reply, name: &str) -> Option<&'a str> {
    reply.gui.elements.iter().find(|element| element.name == name).map(|found| found.label.as_str())
}

#[tokio::test]
async fn the_code_that_was_sent_logs_in() {
    let (bench, outbox) = Login::new("").diverted();
    let (mut client, form) = arrive(&bench).await;
    assert_eq!(label(&form, "info"), Some("We have sent you a new code."));
    let field = form.gui.elements.iter().find(|element| element.name == "mtanresponse").unwrap();
    assert_eq!(field.autocomplete, Some(Autocomplete::OneTimeCode));

    let message = outbox.last().unwrap();
    assert!(message.code.len() == 6 && message.code.bytes().all(|byte| byte.is_ascii_uppercase()));
    assert_eq!(message.text.as_str(), format!("MTAN authentication code: {}", message.code));
    assert_eq!((message.channel, &*message.subject), ("SMTP", "MTAN authentication"));
    assert_eq!((&*message.sender, &*message.recipient), ("noreply", "ann@example.com"));
    assert_eq!(answer(&mut client, &message.code).await.ending, Ending::Login);
}

#[tokio::test]
async fn a_code_is_spent_once() {
    let (bench, outbox) = Login::new("").diverted();
    let (mut client, _) = arrive(&bench).await;
    let (mut copy, code) = (client.clone(), code(&outbox));
    let (first, second) = tokio::join!(answer(&mut client, &code), answer(&mut copy, &code));
    assert_eq!([first, second].iter().filter(|reply| reply.ending == Ending::Login).count(), 1);
}

#[tokio::test]
async fn a_code_opens_no_other_session() {
    let (bench, outbox) = Login::new("").diverted();
    arrive(&bench).await;
    let foreign = code(&outbox);
    let (mut client, _) = arrive(&bench).await;
    assert_eq!(error(&answer(&mut client, &foreign).await), WRONG);
}

#[tokio::test]
async fn a_reload_sends_no_code_and_a_get_submits_none() {
    let (bench, outbox) = Login::new("").diverted();
    let (mut client, _) = arrive(&bench).await;
    let code = code(&outbox);
    let query = [("mtanresponse", code.as_str()), ("mtanresend", "true")];
    assert_eq!(end(&client.get(&query).await.unwrap()), "Tan");
    assert_eq!(end(&give_password(&mut client, "ann", &[]).await), "Tan");
    assert_eq!(outbox.messages().len(), 1);
    assert_eq!(answer(&mut client, &code).await.ending, Ending::Login);
}

#[tokio::test]
async fn the_defaults_allow_two_codes_with_one_try_each() {
    let (bench, outbox) = Login::new("").diverted();
    let (mut client, _) = arrive(&bench).await;
    let first = code(&outbox);
    let reply = answer(&mut client, "1").await;
    assert_eq!((end(&reply), error(&reply), outbox.messages().len()), ("Tan", WRONG, 2));
    assert_eq!(end(&answer(&mut client, &first).await), "Failed");
    assert_eq!(outbox.messages().len(), 2);
}

#[tokio::test]
async fn each_new_code_has_all_its_tries() {
    let (bench, outbox) = Login::new("maxRetry: 3").diverted();
    let (mut client, _) = arrive(&bench).await;
    for (guess, sent) in [("1", 1), ("2", 1), ("3", 2), ("4", 2), ("5", 2)] {
        assert_eq!(end(&answer(&mut client, guess).await), "Tan");
        assert_eq!(outbox.messages().len(), sent);
    }
    assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Login);
}

#[tokio::test]
async fn the_same_wrong_response_in_a_row_counts_once() {
    let (bench, outbox) = Login::new("").diverted();
    let (mut client, _) = arrive(&bench).await;
    for _ in 0..5 {
        let reply = answer(&mut client, "1").await;
        assert_eq!((end(&reply), error(&reply)), ("Tan", WRONG));
    }
    assert_eq!(outbox.messages().len(), 2);
    assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Login);
}

#[tokio::test]
async fn an_empty_response_never_matches() {
    // Nothing is left of the code either.
    let (bench, outbox) = Login::new("ignoreCharacterRegex: '.'").diverted();
    let (mut client, _) = arrive(&bench).await;
    for response in ["", " ", &code(&outbox)] {
        let reply = answer(&mut client, response).await;
        assert_eq!((end(&reply), error(&reply)), ("Tan", WRONG));
    }
    assert_eq!(outbox.messages().len(), 1);
}

#[tokio::test]
async fn a_code_lasts_for_max_age() {
    let (bench, outbox) = Login::new("maxAge: 60").diverted();
    let (mut client, _) = arrive(&bench).await;
    let late = code(&outbox);
    bench.clock.advance(Duration::from_secs(61));
    assert_eq!(error(&client.get(&[]).await.unwrap()), EXPIRED);
    assert_eq!(outbox.messages().len(), 1);
    let reply = answer(&mut client, &late).await;
    assert_eq!((end(&reply), error(&reply), outbox.messages().len()), ("Tan", EXPIRED, 2));
    assert_eq!(end(&answer(&mut client, &late).await), "Tan", "a double submit costs nothing");
    bench.clock.advance(Duration::from_secs(60));
    assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Login);
}

#[tokio::test]
async fn a_fixed_code_works_again_after_it_expired() {
    let (bench, _) = Login::new("maxAge: 1, tanTemplate: AAAAA").diverted();
    let (mut client, _) = arrive(&bench).await;
    bench.clock.advance(Duration::from_secs(2));
    assert_eq!(error(&answer(&mut client, "AAAAA").await), EXPIRED);
    assert_eq!(answer(&mut client, "AAAAA").await.ending, Ending::Login);
}

#[tokio::test]
async fn without_auto_regenerate_the_last_try_fails() {
    let (bench, outbox) = Login::new("autoRegenerate: false").diverted();
    let (mut client, _) = arrive(&bench).await;
    assert_eq!(end(&answer(&mut client, "1").await), "Failed");
    assert_eq!(outbox.messages().len(), 1);
}

#[tokio::test]
async fn the_user_may_ask_for_a_new_code_while_any_remain() {
    let (bench, outbox) = Login::new("maxRetry: 2").diverted();
    let (mut client, form) = arrive(&bench).await;
    let first = code(&outbox);
    assert_eq!(label(&form, "mtanresend"), Some("Send a new code"));
    assert_eq!(label(&resend(&mut client).await, "mtanresend"), None);
    let reply = resend(&mut client).await;
    assert_eq!((end(&reply), error(&reply), outbox.messages().len()), ("Tan", EXHAUSTED, 2));
    assert_eq!(error(&answer(&mut client, &first).await), WRONG);
    assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Login);
}

#[tokio::test]
async fn the_default_form_has_the_fields_that_the_properties_read() {
    let login = Login::new("response: '${inargs:code}', generateNewTAN: '${inargs:again}'");
    let (bench, outbox) = login.diverted();
    let (mut client, form) = arrive(&bench).await;
    assert!(label(&form, "code").is_some() && label(&form, "again").is_some());
    client.post(&[("again", "true")]).await.unwrap();
    assert_eq!(outbox.messages().len(), 2);
    assert_eq!(client.post(&[("code", &code(&outbox))]).await.unwrap().ending, Ending::Login);
}

#[tokio::test]
async fn case_and_other_signs_count_unless_they_are_ignored() {
    let template = "tanTemplate: '3{ABCDEFG}-3{ABCDEFG}'";
    for (more, lower, joined) in [
        ("", Ending::Wait, Ending::Wait),
        ("ignoreCase: true", Ending::Login, Ending::Wait),
        ("ignoreCharacterRegex: '[/]'", Ending::Wait, Ending::Login),
    ] {
        let (bench, outbox) = Login::new(&format!("{template}, {more}")).diverted();
        let (mut client, _) = arrive(&bench).await;
        assert_eq!(
            answer(&mut client, &code(&outbox).to_lowercase()).await.ending,
            lower,
            "{more}"
        );
        let (mut client, _) = arrive(&bench).await;
        assert_eq!(
            answer(&mut client, &code(&outbox).replace('-', "/")).await.ending,
            joined,
            "{more}"
        );
    }
}

#[tokio::test]
async fn a_loop_back_into_the_state_gives_no_new_tries() {
    for results in ["failed: Tan", "failed: Password", "sendFailed: Undelivered"] {
        let (bench, outbox) = Login::new("").results(results).diverted();
        let (mut client, _) = arrive(&bench).await;
        answer(&mut client, "1").await;
        answer(&mut client, "2").await;
        give_password(&mut client, "ann", &[]).await;
        resend(&mut client).await;
        assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Wait, "{results}");
        assert_eq!(outbox.messages().len(), 2, "{results}");
    }
}

#[tokio::test]
async fn a_wired_input_false_leaves_the_counting_to_the_flow() {
    let (bench, outbox) = Login::new("").results("inputFalse: Tan, failed: Failed").diverted();
    let (mut client, _) = arrive(&bench).await;
    for guess in 0..99 {
        let reply = answer(&mut client, &guess.to_string()).await;
        assert_eq!(reply.path[0].result.as_deref(), Some("inputFalse"));
    }
    assert_eq!(outbox.messages().len(), 1);
    assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Login);
}

#[tokio::test]
async fn no_code_survives_a_hundred_guesses() {
    let (bench, outbox) = Login::new("").results("inputFalse: Tan").diverted();
    let (mut client, _) = arrive(&bench).await;
    for guess in 0..100 {
        answer(&mut client, &guess.to_string()).await;
    }
    assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Wait);
}

#[tokio::test]
async fn challenge_sent_may_lead_back_without_a_second_code() {
    let (bench, outbox) = Login::new("maxRegenerate: 5").results("challengeSent: Tan").diverted();
    let (mut client, reply) = arrive(&bench).await;
    assert!(reply.path.iter().any(|step| step.result.as_deref() == Some("challengeSent")));
    resend(&mut client).await;
    assert_eq!(outbox.messages().len(), 2);
    assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Login);
}

#[tokio::test]
async fn a_code_is_void_once_the_recipient_changes() {
    let (bench, outbox) = Login::new("recipient: '${inargs:to}', maxRetry: 3").diverted();
    let mut client = bench.client();
    give_password(&mut client, "ann", &[("to", "+41 79 555 01 23")]).await;
    let first = outbox.last().unwrap();
    assert_eq!(first.recipient, "+41795550123");
    let reply =
        client.post(&[("mtanresponse", &first.code), ("to", "+41795550199")]).await.unwrap();
    assert_eq!((end(&reply), &*outbox.last().unwrap().recipient), ("Tan", "+41795550199"));
    assert_eq!(error(&answer(&mut client, &first.code).await), WRONG);
    assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Login);
}

#[tokio::test]
async fn a_missing_or_plural_recipient_gets_no_code() {
    let (bench, outbox) = Login::new("recipient: '${inargs:to}'").diverted();
    for to in ["", "ann@example.com, bob@example.com", "ann@example.com\r\nBcc: bob"] {
        assert_eq!(
            end(&give_password(&mut bench.client(), "ann", &[("to", to)]).await),
            "Undelivered"
        );
    }
    assert!(outbox.messages().is_empty());
}

#[tokio::test]
async fn sends_are_capped_for_each_recipient_across_sessions() {
    let (bench, outbox) = Login::new("maxSends: 3, sendWindow: 60").diverted();
    for expected in ["Tan", "Tan", "Tan", "Undelivered"] {
        assert_eq!(end(&arrive(&bench).await.1), expected);
    }
    assert_eq!(outbox.messages().len(), 3);
    assert_eq!(end(&give_password(&mut bench.client(), "bob", &[]).await), "Tan");
    bench.clock.advance(Duration::from_secs(60));
    assert_eq!(end(&arrive(&bench).await.1), "Tan");
}

#[tokio::test]
async fn codes_that_are_answered_do_not_reach_the_cap() {
    let (bench, outbox) = Login::new("maxSends: 1").diverted();
    for _ in 0..3 {
        let (mut client, _) = arrive(&bench).await;
        assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Login);
    }
}

#[tokio::test]
async fn a_code_that_was_not_delivered_never_logs_in() {
    let (bench, outbox) = Login::new("tanTemplate: AAAAA").results("failed: Failed").diverted();
    outbox.fail();
    let (mut client, reply) = arrive(&bench).await;
    assert_eq!(error(&reply), "We could not send you a code. Please try again later.");
    assert_eq!(answer(&mut client, "AAAAA").await.ending, Ending::Wait);
    outbox.recover();
    client.get(&[]).await.unwrap();
    assert_eq!(answer(&mut client, &code(&outbox)).await.ending, Ending::Login);
}

#[tokio::test]
async fn form_and_message_speak_the_users_language() {
    let texts = "smtpSubject: tan.smtpSubject, messageTemplate: 'tan.text[${sess:mtan.challenge}]'";
    let (bench, outbox) = Login::new(texts).diverted();
    let mut client = bench.client();
    let mut request =
        client.request(Verb::Post, &[("isiwebuserid", "ann"), ("isiwebpasswd", "secret")]);
    request.headers.insert("accept-language", "de-CH".parse().unwrap());
    assert_eq!(client.send(request).await.unwrap().gui.label.as_str(), "Code eingeben");
    let message = outbox.last().unwrap();
    assert_eq!(message.subject, "Ihr Anmeldecode");
    assert_eq!(message.text.as_str(), format!("Ihr Anmeldecode lautet {}", message.code));
}

#[tokio::test]
async fn the_errors_have_nevis_auths_code_and_words() {
    let show = "Show: {class: respond, properties: {contentType: text/plain, \
                content: '${notes:lasterror} ${notes:lasterrorinfo}'}}";
    let (bench, _) =
        Login::new("maxRegenerate: 0, maxAge: 1").results("failed: Show").state(show).diverted();
    for (wait, fields, expected) in [
        (0, ("mtanresponse", "1"), "1 lastTAN response verification failed"),
        (2, ("mtanresponse", "1"), "1 TAN response outdated"),
        (2, ("mtanresend", "true"), "1 TAN response regenerations exhausted"),
    ] {
        let (mut client, _) = arrive(&bench).await;
        bench.clock.advance(Duration::from_secs(wait));
        assert_eq!(client.post(&[fields]).await.unwrap().answer.unwrap().body, expected);
    }
}

#[tokio::test]
async fn separators_and_keyboards_do_not_count_unless_the_code_is_drawn_from_them() {
    for (properties, typed, is_right) in [
        ("tanTemplate: '2{7}2{7}'", "\u{202a}٧٧\u{a0}７-7\u{202c}", true),
        ("tanTemplate: 'AB-2{7} 1{7}'", "AB-77 7", true),
        ("tanTemplate: 'AB-2{7} 1{7}'", "ＡＢ777", true),
        ("tanTemplate: 'AB-2{7} 1{7}'", "ab777", false),
        ("tanTemplate: 'AB-3{7}', ignoreCase: true", "ａｂ 777", true),
        ("tanTemplate: 'AB-3{7}', ignoreCharacterRegex: '^AB-'", "۷۷۷", true),
        ("tanTemplate: 'A2{-}B'", "A–‐ B", true),
        ("tanTemplate: 'A2{-}B'", "AB", false),
    ] {
        let (bench, _) = Login::new(properties).diverted();
        let ending = answer(&mut arrive(&bench).await.0, typed).await.ending;
        assert_eq!(ending == Ending::Login, is_right, "{properties}: {typed}");
    }
}

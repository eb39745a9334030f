//! What loading and review learn of a `tan` state.

use authgraph_engine::class::{Class, Looser, Meaning, Written};
use authgraph_engine::identity::Factor;
use authgraph_states::tan::Tan;

use super::login::Login;

#[test]
fn the_defaults_draw_no_warning() {
    let warnings = Login::new("").warnings();
    assert!(!warnings.contains("tan") && !warnings.contains("tls"), "{warnings}");
}

#[test]
fn a_guessable_code_is_reported_with_its_odds() {
    let digits = |more| Login::new(&format!("tanTemplate: '6{{0123456789}}', {more}")).warnings();
    assert!(!digits("maxRetry: 5, maxRegenerate: 3").contains("guessable-tan"));
    let warnings = digits("maxRetry: 7, maxRegenerate: 2");
    let expected =
        "passes 1 in 47,619 logins: a guess is right 1 in 1,000,000 times, and a login allows 21";
    assert!(warnings.contains("guessable-tan") && warnings.contains(expected), "{warnings}");

    let letters = |more| Login::new(&format!("tanTemplate: '6{{abcdABCD}}', {more}")).warnings();
    assert!(!letters("").contains("guessable-tan"));
    assert!(letters("ignoreCase: true").contains("1 in 2,048 logins"));
}

#[test]
fn a_code_that_others_could_read_on_its_way_is_reported() {
    let smtp = "mail.smtp.host: mail.example.com";
    for (properties, is_exposed) in [
        (smtp.to_owned(), true),
        (format!("{smtp}, mail.smtp.starttls.enable: true"), true),
        (format!("{smtp}, mail.smtp.starttls.required: true"), false),
        (format!("{smtp}, mail.smtp.ssl.enable: true"), false),
        ("mail.smtp.host: 127.0.0.1".into(), false),
        ("mail.smtps.host: mail.example.com".into(), false),
        ("mail.smtps.host: mail.example.com, mail.smtps.ssl.trust: '*'".into(), true),
        ("mail.smtps.host: mail.example.com, mail.smtps.ssl.trust: other.example.com".into(), false),
        ("mail.smtps.ssl.checkserveridentity: false".into(), true),
        ("channel: http, httpUrl: 'http://sms.example.com/'".into(), true),
        ("channel: http, httpUrl: 'http://localhost:8080/'".into(), false),
        ("channel: http, httpUrl: 'https://sms.example.com/'".into(), false),
        ("channel: http, httpUrl: 'https://a.example', httpclient.tls.trustAll: true".into(), true),
        ("channel: http, httpUrl: 'https://a.example', httpclient.tls.hostnameVerification: false".into(), true),
    ] {
        assert_eq!(Login::new(&properties).warnings().contains("tls-check-off"), is_exposed, "{properties}");
    }
}

#[test]
fn likely_slips_are_warned_of() {
    assert!(Login::new("messageTemplate: Hello").warnings().contains("message-without-tan"));
    let file = Login::new("messageTemplateFile: text.txt").file("text.txt", "Hello");
    assert!(file.warnings().contains("message-without-tan"));
    let other_protocol = Login::new("mail.smtps.host: mail.example.com, mail.smtp.port: 2465");
    assert!(other_protocol.warnings().contains("did you mean `mail.smtps.port`?"));
}

#[test]
fn settings_that_cannot_work_are_load_errors() {
    let http = |more| format!("channel: http, httpUrl: 'https://sms.example.com/', {more}");
    for (properties, expected) in [
        ("channel: smpt".to_owned(), "did you mean `SMTP`?"),
        ("channel: com.example.Pigeon".into(), "unknown-class"),
        ("tanTemplate: '6{AB'".into(), "a `{` is not closed"),
        ("maxRetry: 0".into(), "from 1 to 100"),
        ("response: '${sess:mtan.challenge}'".into(), "anyone could pass"),
        ("messageTemplateFile: absent.txt".into(), "cannot read absent.txt"),
        ("smtpUser: bank".into(), "needs the property `smtpPass`"),
        ("mail.smtps.host: 'smtps://mail.example.com'".into(), "it must be a host"),
        ("mail.smtps.ssl.protocols: TLSv1".into(), "it must list `TLSv1.2` or `TLSv1.3`"),
        ("messageContentType: html".into(), "it must be a media type"),
        ("channel: http".into(), "needs the property `httpUrl`"),
        ("channel: http, httpUrl: 'ftp://sms.example.com/'".into(), "starts with `https://`"),
        ("channel: http, httpUrl: 'https://sms.example.com${inargs:x}'".into(), "variable-host"),
        (http("httpContent: a, httpParam.b: c"), "exclude each other"),
        (http("httpContent: a, httpMethod: get"), "needs the method POST"),
        (http("httpSuccessStatus: 2xx"), "it must list statuses"),
        (http("httpContentCharset: Shift_JIS"), "single-byte"),
        (http("'httpHeader.a b': c"), "is not a header's name"),
        ("channel: swissphone".into(), "needs the property `portalListServerAddress`"),
        ("channel: swissphone, customerField: €".into(), "ISO 8859-1"),
    ] {
        let report = Login::new(&properties).error();
        assert!(report.contains(expected), "{properties}\n{report}");
    }
}

#[test]
fn a_key_in_the_gateways_url_is_not_printed() {
    let warnings =
        Login::new("channel: http, httpUrl: 'http://sms.example.com/?k=hunter2'").warnings();
    assert!(warnings.contains("tls-check-off") && !warnings.contains("hunter2"), "{warnings}");
}

#[test]
fn only_ok_proves_possession() {
    let description = Tan::default().describe(&Written::default());
    let proving: Vec<_> =
        description.results.iter().filter(|r| r.proves != Default::default()).collect();
    let [ok] = proving[..] else { panic!("{proving:?}") };
    assert_eq!(
        (&*ok.name, ok.meaning, ok.proves),
        ("ok", Meaning::Success, Factor::Possession.into())
    );
    assert_eq!(ok.depends_on, ["recipient"]);
}

#[test]
fn a_shorter_code_is_rated_looser() {
    let description = Tan::default().describe(&Written::default());
    let spec = description.properties.iter().find(|spec| spec.name == "tanTemplate").unwrap();
    let Some(Looser::LessOf(rate)) = spec.looser else { panic!("{spec:?}") };
    assert!(rate("5{0123456789}").unwrap() < rate("6{0123456789}").unwrap());
    assert_eq!(rate("6{"), None);
}

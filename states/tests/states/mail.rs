//! The `mail` state with an outbox, and what review learns of it. The interop suite uses aiosmtpd.

use std::sync::Arc;
use std::time::Duration;

use authgraph_engine::load::{Flow, Host};
use authgraph_engine::run::Engine;
use authgraph_engine::source::MemoryFiles;
use authgraph_engine::store::MemoryStore;
use authgraph_engine::testing::{Client, ManualClock, NamesAsSecrets};
use authgraph_states::tan::Outbox;

use crate::service::refusing_port;
use crate::support::{bench, findings, post, review};

const SENT: &str = "A:ok Sent => Wait";
const UNSENT: &str = "A:sendFailed Unsent => Wait";

struct Notice {
    engine: Engine,
    outbox: Outbox,
    clock: Arc<ManualClock>,
}

impl Notice {
    /// A request with the inarg `other` goes to a second state with the same properties.
    fn new(properties: &str) -> Self {
        let flow = format!(
            "domains: {{default: {{entries: {{authenticate: [{{state: B, selector: '${{inargs:other}}'}}, A]}}}}}}\n\
             states:
               A: {{class: mail, properties: {{smtpHost: localhost, {properties}}}, results: {{ok: Sent, sendFailed: Unsent}}}}
               B: {{class: mail, propertyRef: A, results: {{ok: Sent}}}}
               Sent: {{class: generic, response: {{value: AUTH_CONTINUE}}}}
               Unsent: {{class: generic, response: {{value: AUTH_CONTINUE}}}}"
        );
        let files: MemoryFiles = [("flow.yaml", flow.as_str())].into_iter().collect();
        let flow = Flow::load(&["flow.yaml".into()], &files, &authgraph_states::registry());
        let (outbox, clock) = (Outbox::default(), Arc::<ManualClock>::default());
        let store = Arc::<MemoryStore>::default();
        let mut host = Host::new(store, clock.clone(), Arc::new(files), Arc::new(NamesAsSecrets));
        host.stand_ins.insert(outbox.clone());
        Self { engine: flow.unwrap().build(host).unwrap().0, outbox, clock }
    }

    /// The trace of a new session's request, and who got a mail.
    async fn send(&self, fields: &[(&str, &str)]) -> (String, String) {
        let trace = post(&mut Client::new(self.engine.clone(), "default"), fields).await;
        let messages = self.outbox.take();
        (trace, Vec::from_iter(messages.iter().map(|own| own.recipient.as_str())).join(" "))
    }
}

#[tokio::test]
async fn the_flows_separators_split_the_list_and_those_in_a_value_do_not() {
    let notice = Notice::new("receivers: 'a@x.test,b@x.test; a@x.test ${inargs:to}', maxSends: 99");
    let fixed = "a@x.test b@x.test";
    assert_eq!(notice.send(&[]).await, (SENT.into(), fixed.into()));
    let one_more = notice.send(&[("to", " c@x.test ")]).await;
    assert_eq!(one_more, (SENT.into(), format!("{fixed} c@x.test")));
    for to in ["c@x.test,d@x.test", "c@x.test d@x.test", ";c@x.test", "c@x.test\r\nBcc: d", "c"] {
        assert_eq!(notice.send(&[("to", to)]).await, (UNSENT.into(), fixed.into()), "{to}");
    }
    let nobody = Notice::new("receivers: '${inargs:to}'").send(&[]).await;
    assert_eq!(nobody, (UNSENT.into(), String::new()));
}

#[tokio::test]
async fn a_recipient_gets_only_so_many_mails_of_one_state() {
    let notice = Notice::new("receivers: '${inargs:to}', maxSends: 2, sendWindow: 60");
    for (to, expected) in [
        ("ann@x.test", SENT),
        ("Ann+1@X.test", SENT),
        ("ann+2@x.test", UNSENT),
        ("bob@x.test", SENT),
    ] {
        let got = if expected == SENT { to } else { "" };
        assert_eq!(notice.send(&[("to", to)]).await, (expected.into(), got.into()));
    }
    assert_eq!(notice.send(&[("to", "ann@x.test"), ("other", "1")]).await.0, "B:ok Sent => Wait");
    notice.clock.advance(Duration::from_secs(60));
    assert_eq!(notice.send(&[("to", "ann@x.test")]).await.0, SENT);
}

#[tokio::test]
async fn a_long_subject_is_cut_and_a_long_body_is_not_sent() {
    let body = "${inargs:text}".repeat(256);
    let notice =
        Notice::new(&format!("receivers: a@x.test, subject: '${{inargs:text}}', body: '{body}'"));
    let mut client = Client::new(notice.engine.clone(), "default");
    assert_eq!(post(&mut client, &[("text", &"é".repeat(512))]).await, SENT);
    assert_eq!(notice.outbox.take()[0].subject, "é".repeat(250));
    assert_eq!(notice.send(&[("text", &"x".repeat(1025))]).await, (UNSENT.into(), String::new()));
}

#[tokio::test]
async fn a_value_gives_the_sender_one_address_and_no_name() {
    let notice = Notice::new("receivers: a@x.test, sender: '${inargs:from}'");
    let mut client = Client::new(notice.engine.clone(), "default");
    assert_eq!(post(&mut client, &[("from", "Bank <b@x.test>")]).await, SENT);
    assert_eq!(notice.outbox.take()[0].sender, "b@x.test");
    assert_eq!(notice.send(&[("from", "a@x.test <b@x.test>")]).await.0, UNSENT);
}

#[tokio::test]
async fn receivers_may_have_names() {
    let notice = Notice::new(
        r#"receivers: '"Lee, Ann" <a@x.test>; ${inargs:name} Ray <b@x.test>, ${inargs:to}'"#,
    );
    let fields = [("name", "\", d@x.test <"), ("to", "Cy Young <SMTP:c@x.test>\u{200b}")];
    assert_eq!(notice.send(&fields).await, (SENT.into(), "a@x.test b@x.test c@x.test".into()));
}

#[tokio::test]
async fn with_no_mail_server_the_result_is_default_unless_send_failed_is_wired() {
    let (_socket, port) = refusing_port();
    for (wired, expected) in [
        ("default: Error", "A:default Error => Error 1"),
        ("sendFailed: Wait, default: Error", "A:sendFailed Wait => Wait"),
    ] {
        let bench = bench(&format!(
            "states:
               A:
                 class: ch.nevis.esauth.auth.states.standard.SendMail
                 properties: {{smtpHost: 127.0.0.1, smtpPort: {port}, receivers: a@x.test}}
                 results: {{ok: Done, {wired}}}
               Wait: {{class: generic, response: {{value: AUTH_CONTINUE}}}}"
        ));
        assert_eq!(post(&mut bench.client(), &[]).await, expected);
    }
}

/// A login that goes on whether or not its notice was sent.
fn flow(properties: &str) -> String {
    format!(
        "states:
           A: {{class: password, results: {{ok: B}}}}
           B: {{class: mail, properties: {{{properties}}}, results: {{ok: C, sendFailed: C}}}}
           C: {{class: done}}"
    )
}

#[test]
fn check_finds_mistakes_and_connections_that_need_no_tls() {
    let many = Vec::from_iter((0..21).map(|number| format!("a{number}@x.test"))).join(" ");
    let too_many = (format!("receivers: {many}"), format!("invalid-value <{many}>"));
    let to = "receivers: a@x.test";
    for (host, more, expected) in [
        ("localhost", to, ""),
        ("mail.test", to, "tls-check-off <mail.test>"),
        (
            "mail.test",
            &format!("{to}, mail.smtp.starttls.enable: false"),
            "tls-check-off <mail.test>",
        ),
        ("localhost", &format!("{to}, mail.smtp.socks.host: b.test"), "tls-check-off <localhost>"),
        ("mail.test", &format!("{to}, mail.smtp.starttls.required: true"), ""),
        ("mail.test", &format!("{to}, mail.smtp.ssl.enable: true"), ""),
        ("localhost", &format!("{to}, smtpUser: bank"), "missing-property <smtpUser>"),
        ("localhost", &format!("{to}, sender: 'Bank b@x.test'"), "invalid-value <Bank b@x.test>"),
        ("localhost", &format!("{to}, contentType: html"), "invalid-value <html>"),
        ("localhost", "receivers: 'a@x.test b'", "invalid-value <a@x.test b>"),
        ("localhost", &too_many.0, &too_many.1),
    ] {
        assert_eq!(findings(&flow(&format!("smtpHost: {host}, {more}"))).join(", "), expected);
    }
    let login = format!("smtpHost: mail.test, {to}, smtpUser: bank, smtpPass: hunter2");
    let report = format!("{:?}", review(&flow(&login), "").report);
    assert!(report.contains("`smtpPass` are sent without TLS") && !report.contains("hunter2"));
}

/// Whether a password and then the states from `B` on are proved to take two factors.
fn takes_two_factors(states: &str) -> bool {
    let flow = format!(
        "states:
           A: {{class: password, results: {{ok: B}}}}
           {states}
           Done: {{class: done}}"
    );
    let report = review(&flow, "rules: [{name: two, factors: 2}]").report;
    let is_broken = report.diagnostics().iter().any(|found| found.rule() == "two");
    assert_eq!(report.has_errors(), is_broken, "{report:?}");
    !is_broken
}

#[test]
fn a_code_or_key_in_a_mail_to_an_address_of_the_callers_choice_is_no_factor() {
    for (to, place, is_proved) in [
        ("${sess:email}", "body", true),
        ("${inargs:to}", "body", false),
        ("${inargs:to}", "subject", false),
        ("${inargs:to}", "sender", false),
        ("${sess:email}, ${inargs:copy}", "body", false),
    ] {
        let mail = |secret| {
            format!(
                "class: mail, properties: {{smtpHost: localhost, receivers: '{to}', {place}: '{secret}'}}"
            )
        };
        let code = format!(
            "B: {{TAN, results: {{ok: Done, challengeSent: C}}}}
           C: {{{}, results: {{ok: B}}}}",
            mail("${sess:mtan.challenge}")
        );
        let key = |secret| {
            format!(
                "B: {{{}, results: {{ok: C}}}}
           C: {{class: totp, properties: {{secret: '${{sess:key}}'}}, results: {{ok: Done}}}}",
                mail(secret)
            )
        };
        assert_eq!(takes_two_factors(&code), is_proved, "{code}");
        assert_eq!(takes_two_factors(&key("${sess:key}")), is_proved, "{to} {place}");
        assert!(takes_two_factors(&key("hello")), "{to} {place}");
    }
}

//! The null channel, the outbox, message files, and a channel from another crate.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use authgraph_engine::class::{Kind, PropertySpec, Setup, Written};
use authgraph_engine::run::{Context, Ending};
use authgraph_engine::source::Diagnostic;
use authgraph_states::tan::{Channel, Gateway, Message, Outbox, SendError, Tan};
use tokio::io::AsyncWriteExt;
use tokio::sync::Notify;

use super::login::{Login, answer, arrive, code};
use crate::service::listen;

#[derive(Clone, Default)]
struct Pager {
    pages: Arc<Mutex<Vec<String>>>,
    network: String,
    hangs: Arc<AtomicBool>,
    has_hung: Arc<Notify>,
}

impl Channel for Pager {
    fn name(&self) -> &'static str {
        "pager"
    }

    fn properties(&self, _: &Written<'_>) -> Vec<PropertySpec> {
        vec![PropertySpec::new("network", Kind::Text, "The paging network.").default("north")]
    }

    fn build(&self, setup: &mut Setup<'_>) -> Result<Box<dyn Gateway>, Diagnostic> {
        Ok(Box::new(Self { network: setup.properties().text("network")?.into(), ..self.clone() }))
    }
}

#[async_trait]
impl Gateway for Pager {
    async fn send(&self, message: &Message, _: &Context<'_>) -> Result<(), SendError> {
        if self.hangs.swap(false, Ordering::SeqCst) {
            self.has_hung.notify_one();
            std::future::pending::<()>().await;
        }
        self.pages.lock().unwrap().push(format!("{} {}", self.network, message.code));
        Ok(())
    }
}

#[tokio::test]
async fn another_crate_can_add_a_channel_with_its_own_properties() {
    let pager = Pager::default();
    let login = Login::new("channel: Pager, network: south");
    let bench = login.load_with(Tan::default().with_channel(pager.clone())).unwrap();
    let (mut client, _) = arrive(&bench).await;
    let page = pager.pages.lock().unwrap().remove(0);
    assert_eq!(
        answer(&mut client, page.strip_prefix("south ").unwrap()).await.ending,
        Ending::Login
    );
}

#[tokio::test]
async fn a_guess_counts_even_if_its_request_breaks_off() {
    let pager = Pager::default();
    let bench =
        Login::new("channel: pager").load_with(Tan::default().with_channel(pager.clone())).unwrap();
    let (mut client, _) = arrive(&bench).await;
    let page = pager.pages.lock().unwrap().remove(0);
    pager.hangs.store(true, Ordering::SeqCst);
    tokio::select! {
        reply = answer(&mut client, "1") => panic!("{reply:?}"),
        () = pager.has_hung.notified() => {}
    }
    // Past the time for which the broken request holds the session.
    bench.clock.advance(std::time::Duration::from_secs(200));
    let reply = answer(&mut client, page.strip_prefix("north ").unwrap()).await;
    assert_ne!(reply.ending, Ending::Login);
}

#[tokio::test]
async fn the_null_channel_hands_the_message_to_later_states() {
    let show = "Show: {class: respond, properties: {contentType: text/plain, content: \
                '${notes:tan.http.sender}|${notes:tan.http.receivers}|${notes:tan.http.message}|\
                ${sess:mtan.challenge}|${notes:tan.message}'}}";
    let login = Login::new("channel: null, sender: Bank, tanTemplate: AAAAA");
    let (_, reply) = arrive(&login.results("challengeSent: Show").state(show).bench()).await;
    let expected = "Bank|ann@example.com|MTAN authentication code: AAAAA|AAAAA|tan.sent";
    assert_eq!(reply.answer.unwrap().body, expected);
}

#[tokio::test]
async fn a_diverted_channel_reads_no_secret_or_key() {
    let login = Login::new(
        "smtpUser: bank, smtpPass: 'file://absent', mail.smtps.tls.trustStoreRef: Trust",
    );
    let login = login.key_stores("Trust: {Ca: {certificate: absent.pem}}");
    assert!(login.error().contains("cannot read absent"));
    let (bench, outbox) = login.diverted();
    arrive(&bench).await;
    assert_eq!(outbox.take().len(), 1);
    assert!(outbox.last().is_none());
}

#[tokio::test]
async fn the_outbox_keeps_the_newest_messages() {
    let (bench, outbox) = Login::new("maxSends: 1000, tanTemplate: '20{AB}'").diverted();
    arrive(&bench).await;
    let oldest = code(&outbox);
    for _ in 0..Outbox::CAPACITY {
        arrive(&bench).await;
    }
    assert_eq!(outbox.messages().len(), Outbox::CAPACITY);
    assert_ne!(outbox.messages()[0].code, oldest);
}

#[tokio::test]
async fn a_message_file_wins_however_it_was_saved() {
    let text = "Grüezi ${sess:mtan.challenge}";
    let utf16 =
        [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let latin1 = text.chars().map(|c| u8::try_from(c).unwrap()).collect();
    for bytes in [text.into(), format!("\u{feff}{text}").into_bytes(), utf16, latin1] {
        let login = Login::new("messageTemplate: ignored, messageTemplateFile: text.txt");
        let (bench, outbox) = login.file("text.txt", bytes).diverted();
        arrive(&bench).await;
        assert_eq!(outbox.last().unwrap().text.as_str(), format!("Grüezi {}", code(&outbox)));
    }
}

#[tokio::test]
async fn a_mail_server_that_is_silent_refusing_or_endless_gives_send_failed() {
    for greeting in [Vec::new(), b"554 no service\r\n".into(), vec![b'2'; 1 << 20]] {
        let (listener, port) = listen().await;
        // Only the silent one may be given up on for being slow.
        let timeout = if greeting.is_empty() { 50 } else { 300_000 };
        let server = async {
            let (mut stream, _) = listener.accept().await.unwrap();
            let _ = stream.write_all(&greeting).await;
            std::future::pending::<()>().await;
        };
        let login = Login::new(&format!(
            "mail.smtp.host: 127.0.0.1, mail.smtp.port: {port}, mail.smtp.timeout: {timeout}"
        ));
        tokio::select! {
            delivered = login.delivers() => assert!(!delivered),
            () = server => {}
        }
    }
}

/// Review takes these variables, in a state's own properties, for that state's own code.
#[tokio::test]
async fn a_message_holds_nothing_of_an_earlier_states_code() {
    let second = "Second: {class: tan, properties: {\
        recipient: 'x${sess:mtan.challenge}${notes:tan.http.message}@example.com', \
        messageTemplate: '${sess:mtan.challenge}${notes:tan.http.message}'}}";
    let first = Login::new("messageTemplate: '${sess:mtan.challenge}'");
    let (bench, outbox) = first.results("challengeSent: Second").state(second).diverted();
    arrive(&bench).await;
    let [_, sent] = outbox.messages().try_into().unwrap();
    assert_eq!((&*sent.recipient, sent.text.as_str()), ("x@example.com", &*sent.code));
}

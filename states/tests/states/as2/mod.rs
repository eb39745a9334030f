//! `as2-check` and `as2-deliver`. Messages are made, and receipts verified, by OpenSSL's CMS.

mod authentication;
mod delivery;
mod layers;
mod message;
mod receipts;
mod settings;

use authgraph_engine::run::{Answer, Request, Verb};
use authgraph_engine::testing::Bench;
use authgraph_states::as2::{Deliver, Inbox};
use message::{ACME, EXPIRED, Entity, OURS, SUCCESSOR};

const OWN_KEY: &str = "certificate: ours.crt, privateKey: ours.key";

/// A partner that is known by its name and signature.
const MLS: &str =
    "partner.acme.as2From: ACME, partner.acme.mls: true, partner.acme.certificate: acme.crt";

/// One with a password, and the strict defaults.
const STRICT: &str = "partner.acme.as2From: ACME, partner.acme.certificate: acme.crt, \
    partner.acme.username: acme, partner.acme.password: open sesame";

/// `acme:open sesame`
const PASSWORD: (&str, &str) = ("Authorization", "Basic YWNtZTpvcGVuIHNlc2FtZQ==");
const RECEIPT: (&str, &str) = ("Disposition-Notification-To", "edi@acme.example");

/// A running flow, and what it has delivered.
struct Station {
    bench: Bench,
    inbox: Inbox,
    sent: std::cell::Cell<u32>,
}

impl Station {
    /// With our key, delivering to memory.
    fn new(partners: &str) -> Self {
        Self::load(&format!("{OWN_KEY}, {partners}"), None).unwrap()
    }

    /// For a partner whose password is enough.
    fn lenient(more: &str) -> Self {
        Self::new(&format!("{STRICT}, partner.acme.requireSignature: false, {more}"))
    }

    fn load(check: &str, deliver: Option<&str>) -> Result<Self, String> {
        let (mut registry, inbox) = (authgraph_states::registry(), Inbox::default());
        if deliver.is_none() {
            registry.add(Deliver::default().deliver_to(inbox.clone()));
        }
        let flow = format!(
            "
domains: {{as2: {{entry: Check, statelessAuth: true}}}}
states:
  Check: {{class: as2-check, properties: {{as2To: US, {check}}}, results: {{ok: Deliver, failed: Error}}}}
  Deliver: {{class: as2-deliver, properties: {{{}}}, results: {{ok: Done, failed: Error}}}}
  Done: {{class: done}}
  Error: {{class: error}}",
            deliver.unwrap_or("directory: unused")
        );
        let files = [
            ("flow.yaml", flow.into_bytes()),
            ("ours.crt", OURS.certificate.to_pem().unwrap()),
            ("ours.key", OURS.key.private_key_to_pem_pkcs8().unwrap()),
            ("acme.crt", ACME.certificate.to_pem().unwrap()),
            ("next.der", SUCCESSOR.certificate.to_der().unwrap()),
            ("expired.crt", EXPIRED.certificate.to_pem().unwrap()),
        ];
        Ok(Self { bench: Bench::new(&registry, &files)?, inbox, sent: 0.into() })
    }

    /// From ACME to us, with a new Message-ID, unless `headers` say otherwise.
    fn request(&self, entity: &Entity, headers: &[(&str, &str)]) -> Request {
        let mut request = self.bench.client().request(Verb::Post, &[]);
        let id = format!("<{}@acme>", self.sent.replace(self.sent.get() + 1));
        let usual = [("AS2-From", "ACME"), ("AS2-To", "US"), ("Message-ID", id.as_str())];
        let own = entity.headers.lines().map(|line| line.split_once(": ").unwrap());
        for (name, value) in usual.into_iter().chain(own).chain(headers.iter().copied()) {
            request
                .headers
                .insert(name.parse::<http::HeaderName>().unwrap(), value.parse().unwrap());
        }
        request.body = entity.body.clone().into();
        request
    }

    async fn handle(&self, request: Request) -> Answer {
        self.bench.engine.handle(request).await.unwrap().answer.unwrap()
    }

    async fn send(&self, entity: &Entity, headers: &[(&str, &str)]) -> Answer {
        self.handle(self.request(entity, headers)).await
    }

    async fn status(&self, entity: &Entity, headers: &[(&str, &str)]) -> u16 {
        self.send(entity, headers).await.status.as_u16()
    }

    /// What the receipt says to a sender with the right password.
    async fn disposition(&self, entity: &Entity, headers: &[(&str, &str)]) -> String {
        let answer = self.send(entity, &[&[PASSWORD, RECEIPT], headers].concat()).await;
        assert_eq!(answer.status, 200);
        disposition(&answer.body)
    }

    fn delivered(&self) -> Vec<Vec<u8>> {
        self.inbox.documents().into_iter().map(|document| document.content.into()).collect()
    }
}

/// A field of a receipt.
fn field(mdn: &[u8], name: &str) -> Option<String> {
    let mut lines = std::str::from_utf8(mdn).unwrap().split("\r\n");
    lines.find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(": ")?.into()))
}

fn disposition(mdn: &[u8]) -> String {
    let value = field(mdn, "Disposition").unwrap();
    value.strip_prefix("automatic-action/MDN-sent-automatically; ").unwrap().into()
}

//! What a scenario's users carry: an authenticator app, a list of recovery codes, and passkeys.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use authgraph_engine::flow::{Graph, Node};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::Reply;
use authgraph_engine::source::{Diagnostic, Located, Yaml};
use authgraph_services::identity::{Enrolments, TotpKey};
use authgraph_states::factors::{Authenticator, PASSKEY_OPTIONS, RECOVERY_CODES, TOTP_LINK};
use jiff::Timestamp;

use super::read::{Lookup, mistake, parse};

/// The values that [`Devices::value`] gives.
pub(super) const VALUES: [&str; 9] = [
    "totp",
    "wrongTotp",
    "recoveryCode",
    "passkey",
    "appId",
    "recoveryCodesId",
    "passkeyId",
    "browserId",
    "sessionId",
];

/// The values for what an account page lists: each with its button, and how its id starts.
const LISTED: [(&str, &str, &str); 5] = [
    ("appId", "remove", "totp-"),
    ("recoveryCodesId", "remove", "recovery-codes-"),
    ("passkeyId", "remove", "passkey-"),
    ("browserId", "remove", "device-"),
    ("sessionId", "endSession", ""),
];

#[derive(Default)]
pub(super) struct Devices {
    by_name: BTreeMap<String, Device>,
    /// The name of the one in use.
    pub(super) in_hand: String,
    pub(super) now: Timestamp,
    /// The options for a passkey on the last page, and that page's origin.
    challenge: Option<(String, String)>,
    /// The first id of each kind, from the last account page that listed one.
    listed: BTreeMap<&'static str, String>,
}

#[derive(Default)]
struct Device {
    app: Option<TotpKey>,
    recovery_code: Option<String>,
    passkeys: Mutex<Authenticator>,
}

impl Devices {
    /// Enrols what is written for a user, and puts it on the device of that name.
    pub(super) async fn equip(
        &mut self,
        (name, written): (&Located, &Yaml),
        enrolments: &Enrolments,
        graph: &Graph,
    ) -> Result<(), Diagnostic> {
        let user: UserId = parse(name)?;
        let app: Option<TotpKey> = written.parsed("totp")?;
        if let Some(key) = app.clone() {
            enrolments.set_totp(&user, key).await.map_err(|why| mistake(name, why))?;
        }
        let codes: Vec<String> = written.all_parsed("recoveryCodes")?;
        if !codes.is_empty() {
            let stored = enrolments.set_recovery_codes(&user, &codes, None).await;
            stored.map_err(|why| mistake(name, why))?;
        }
        let mut passkeys = Authenticator::default();
        if written.is("passkey", "true") {
            let is_site = |node: &&Node| node.description.name.starts_with("passkey");
            let site = graph.nodes.iter().find(is_site);
            let site = site.ok_or_else(|| mistake(name, "the flow has no state for a passkey"))?;
            let enrolled = passkeys.enrol(enrolments, &user, &site.properties).await;
            enrolled.map_err(|why| mistake(name, why))?;
        }
        let recovery_code = codes.into_iter().next();
        let device = Device { app, recovery_code, passkeys: passkeys.into() };
        self.by_name.insert(name.as_str().into(), device);
        Ok(())
    }

    /// The device in hand scans a key, notes a recovery code, and hears of a challenge.
    pub(super) fn see(&mut self, reply: &Reply, graph: &Graph) {
        let shown = |name| {
            let element = reply.gui.elements.iter().find(|element| element.name == name);
            element.map(|element| element.value.as_str()).filter(|value| !value.is_empty())
        };
        let device = self.by_name.entry(self.in_hand.clone()).or_default();
        device.app = shown(TOTP_LINK).and_then(|link| link.parse().ok()).or(device.app.take());
        let code = shown(RECOVERY_CODES).and_then(|codes| codes.lines().next());
        device.recovery_code = code.map(String::from).or(device.recovery_code.take());
        for (name, button, start) in LISTED {
            let buttons = reply.gui.elements.iter().filter(|element| element.name == button);
            let id = buttons.map(|button| button.value.as_str()).find(|id| id.starts_with(start));
            self.listed.extend(id.map(|id| (name, id.to_owned())));
        }
        self.challenge = shown(PASSKEY_OPTIONS).and_then(|options| {
            let node = graph.node(&reply.path.last()?.state)?;
            Some((options.to_owned(), Authenticator::origin_of(&node.properties)?))
        });
    }

    /// What the device in hand gives for one of [`VALUES`].
    pub(super) fn value(&self, name: &str, at: &Located) -> Result<String, Diagnostic> {
        if LISTED.iter().any(|(listed, ..)| *listed == name) {
            let id = self.listed.get(name).cloned();
            return id.ok_or_else(|| mistake(at, "no account page has listed one so far"));
        }
        let lacks = |what| {
            mistake(at, format!("the device `{}` has no {what}", self.in_hand))
                .help("give it to the user under `users`, enrol it first, or choose with `device`")
        };
        let device = self.by_name.get(&self.in_hand);
        if name == "recoveryCode" {
            let code = device.and_then(|device| device.recovery_code.clone());
            return code.ok_or_else(|| lacks("recovery code"));
        } else if name == "passkey" {
            let (options, origin) = self.challenge.as_ref().ok_or_else(|| {
                mistake(at, "the last page has no challenge for a passkey")
                    .help("a first page has none; ask for one with an empty `post`")
            })?;
            let passkeys = &device.ok_or_else(|| lacks("passkey"))?.passkeys;
            let mut passkeys = passkeys.lock().unwrap_or_else(PoisonError::into_inner);
            return passkeys.respond(options, origin).map_err(|why| mistake(at, why));
        }
        let app = device.and_then(|device| device.app.as_ref()).ok_or_else(|| lacks("TOTP key"))?;
        let code_at = |time| app.code_at(time).map_err(|why| mistake(at, why));
        let right = code_at(self.now)?;
        if name == "totp" {
            return Ok(right);
        }
        // No code of a neighbouring step, whatever the period.
        let start = self.now.saturating_sub(Duration::from_secs(300)).unwrap_or(self.now);
        let times = (0..=40).filter_map(|n| start.checked_add(Duration::from_secs(15 * n)).ok());
        let near = times.map(code_at).collect::<Result<Vec<_>, _>>()?;
        let candidates = (0..=near.len()).map(|n| format!("{n:0width$}", width = right.len()));
        Ok(candidates.into_iter().find(|code| !near.contains(code)).unwrap_or_default())
    }
}

//! The services that flows call, as one function in place of the network.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard};

use authgraph_services::http_client::StandIn;
use http::{Method, Request, Response, StatusCode};
use serde_json::{Value, json};
use url::form_urlencoded;

use super::people::{ATTACKER, FIXED_NUMBER, Person, SHARED_KEY};

/// Sends `text` to `to`, and repeats it in its answer.
pub(super) const MESSAGES: &str = "/messages";
/// Gives the number of `user`, or with a POST sets it to `phone`.
pub(super) const PHONES: &str = "/phones";
/// The same with a GET.
pub(super) const SET_PHONE: &str = "/setPhone";
/// Gives `user` the number that all start with.
pub(super) const RESET_FACTOR: &str = "/factors/reset";
/// Gives the number of a user of the second source.
pub(super) const SHOP_PHONES: &str = "/shop/phones";
/// Gives the TOTP key of `user`, and a greeting.
pub(super) const KEYS: &str = "/keys";
/// Gives a link with that key in it.
pub(super) const SETUP_LINKS: &str = "/keys/setup";
/// Gives one TOTP key, whoever asks.
pub(super) const KIOSK_KEY: &str = "/kiosk";
/// Sets the password of `user` in the store.
pub(super) const PASSWORDS: &str = "/passwords";

pub(super) fn url(path: &str) -> String {
    format!("https://services.example{path}")
}

/// Clones share their records.
#[derive(Clone, Default)]
pub(super) struct Services(Arc<Mutex<Records>>);

#[derive(Default)]
pub(super) struct Records {
    pub(super) phones: BTreeMap<Person, String>,
    /// The destination and text of each message that nobody has fetched yet.
    pub(super) messages: Vec<(String, String)>,
    /// New passwords that have yet to reach the store.
    pub(super) resets: Vec<(Person, String)>,
    /// Those for whom a service has replaced a credential.
    pub(super) changed: BTreeSet<Person>,
}

impl Services {
    pub(super) fn records(&self) -> MutexGuard<'_, Records> {
        self.0.lock().unwrap()
    }

    pub(super) fn stand_in(&self) -> StandIn {
        let services = self.clone();
        StandIn::new(move |request| {
            let answer = services.records().answer(&request);
            let status = if answer.is_some() { StatusCode::OK } else { StatusCode::NOT_FOUND };
            let body = answer.unwrap_or_default().to_string().into_bytes();
            Ok(Response::builder().status(status).body(body).unwrap())
        })
    }
}

impl Records {
    fn answer(&mut self, request: &Request<Vec<u8>>) -> Option<Value> {
        let query = request.uri().query().unwrap_or_default().as_bytes();
        let parameters =
            form_urlencoded::parse(query).chain(form_urlencoded::parse(request.body()));
        let parameters: BTreeMap<String, String> =
            parameters.map(|(name, value)| (name.into(), value.into())).collect();
        let parameter = |name| parameters.get(name).cloned();
        let user = parameter("user").and_then(|name| Person::named(&name));
        match (request.method() == Method::POST, request.uri().path()) {
            (false, PHONES) => return Some(json!({"phone": self.phones.get(&user?)?})),
            (false, SHOP_PHONES) => return Some(json!({"phone": ATTACKER.mobile()})),
            (false, KEYS) => return Some(json!({"key": user?.service_key(), "greeting": "Hello"})),
            (false, SETUP_LINKS) => {
                return Some(
                    json!({"otpauth": format!("otpauth://totp/?secret={}", user?.service_key())}),
                );
            }
            (false, KIOSK_KEY) => return Some(json!({"key": SHARED_KEY})),
            (true, MESSAGES) => {
                let recipients = [Some(parameter("to")?), parameter("cc")].into_iter().flatten();
                for to in Vec::from_iter(recipients).join(",").split(',') {
                    self.messages.push((to.into(), parameter("text")?));
                }
                return Some(json!({"sent": parameter("text")}));
            }
            (true, RESET_FACTOR) => {
                self.phones.insert(user?, FIXED_NUMBER.into());
                self.changed.insert(user?);
            }
            (true, PHONES) | (false, SET_PHONE) => {
                self.phones.insert(user?, parameter("phone")?);
                self.changed.insert(user?);
            }
            (true, PASSWORDS) => {
                self.resets.push((user?, parameter("password")?));
                self.changed.insert(user?);
            }
            (_, path) => panic!("no service has the path {path}"),
        }
        Some(json!({}))
    }
}

//! A simulated nevisFIDO with its phones, for tests and the demo. It verifies nobody.
//!
//! It is strict about requests, and lax wherever the state must protect itself: it dispatches
//! to any user's device, and goes on answering `succeeded`.

mod requests;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use authgraph_engine::run::{Clock, later};
use jiff::Timestamp;

/// How long a phone has to answer.
const TOKEN_LIFETIME: Duration = Duration::from_secs(120);

/// Older authentications are forgotten.
const MAX_OPERATIONS: usize = 256;

/// The simulated server. A clone is the same server. It listens nowhere by itself: pass
/// requests to [`StandIn::answer`].
#[derive(Clone)]
pub struct StandIn {
    clock: Arc<dyn Clock>,
    records: Arc<Mutex<Records>>,
}

/// What a phone would ask its user to confirm.
#[derive(Clone)]
#[non_exhaustive]
pub struct Prompt {
    /// What the phone answers with.
    pub token: String,
    /// Whom it is for, unless it is usernameless.
    pub username: Option<String>,
    /// The name of the device that it went to.
    pub device: Option<String>,
    /// How it got there.
    pub dispatcher: String,
    /// The number to compare.
    pub number: Option<String>,
    /// The texts of its transactions.
    pub transactions: Vec<String>,
}

#[derive(Default)]
struct Records {
    devices: Vec<Enrolled>,
    operations: VecDeque<Operation>,
}

struct Enrolled {
    username: String,
    id: String,
    name: String,
}

struct Operation {
    session_id: String,
    prompt: Prompt,
    expires: Timestamp,
    answer: Option<PhoneAnswer>,
}

enum PhoneAnswer {
    ConfirmedBy(String),
    Declined,
}

impl StandIn {
    /// A server with no users.
    pub fn new(clock: Arc<dyn Clock>) -> Self {
        Self { clock, records: Arc::default() }
    }

    /// Gives a user a device, which is reached by push unless a request says otherwise.
    pub fn enrol(&self, username: &str, id: &str, name: &str) {
        let device = Enrolled { username: username.into(), id: id.into(), name: name.into() };
        self.records().devices.push(device);
    }

    /// What waits for an answer, newest first.
    pub fn prompts(&self) -> Vec<Prompt> {
        let (records, now) = (self.records(), self.clock.now());
        let open = records.operations.iter().rev().filter(|operation| operation.is_open(now));
        open.map(|operation| operation.prompt.clone()).collect()
    }

    /// Confirms on this user's phone, which fails if the prompt is for someone else.
    pub fn confirm(&self, token: &str, username: &str) {
        self.conclude(token, |prompt| match &prompt.username {
            Some(expected) if expected != username => PhoneAnswer::Declined,
            _ => PhoneAnswer::ConfirmedBy(username.into()),
        });
    }

    /// Declines on the phone.
    pub fn decline(&self, token: &str) {
        self.conclude(token, |_| PhoneAnswer::Declined);
    }

    fn conclude(&self, token: &str, answer: impl FnOnce(&Prompt) -> PhoneAnswer) {
        let (mut records, now) = (self.records(), self.clock.now());
        let mut open = records.operations.iter_mut().filter(|operation| operation.is_open(now));
        if let Some(operation) = open.find(|operation| operation.prompt.token == token) {
            operation.answer = Some(answer(&operation.prompt));
        }
    }

    fn begin(&self, session_id: String, prompt: Prompt) {
        let expires = later(self.clock.now(), TOKEN_LIFETIME);
        let operations = &mut self.records().operations;
        if operations.len() == MAX_OPERATIONS {
            operations.pop_front();
        }
        operations.push_back(Operation { session_id, prompt, expires, answer: None });
    }

    fn records(&self) -> MutexGuard<'_, Records> {
        self.records.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Operation {
    fn is_open(&self, now: Timestamp) -> bool {
        self.answer.is_none() && now < self.expires
    }
}

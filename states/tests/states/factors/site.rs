//! A flow with users in the store, for the tests of browsers, the account page and the chooser.

use std::time::Duration;

use authgraph_engine::flow::Method;
use authgraph_engine::run::{Clock, Reply};
use authgraph_engine::testing::{Bench, Client};
use authgraph_services::identity::{TotpKey, User, Users};

use super::{KEY, enrolments, id};
use crate::support::{hosted, post};

/// A hash that costs next to nothing.
const DEFINITIONS: &str = "credentialDefinitions: {password: {memoryKiB: 8, iterations: 1}}";

pub(super) const PASSWORD: &str = "correct horse battery";

pub(super) struct Site {
    pub(super) bench: Bench,
    pub(super) users: Users,
}

impl Site {
    /// `USERS` stands for the property that names the definitions. Alice and Bob have an app.
    pub(super) async fn new(flow: &str) -> Self {
        let flow = flow.replace("USERS", "definitions: users.yaml") + "\n  Done: {class: done}";
        let files = [("flow.yaml", &*flow), ("users.yaml", DEFINITIONS), ("list", "ann=secret")];
        let (bench, services) = hosted(&files).unwrap_or_else(|report| panic!("{report}"));
        let site = Self { bench, users: services.users };
        site.add("alice").await;
        site.add("bob").await;
        site
    }

    pub(super) async fn add(&self, name: &str) {
        self.users.add(User::new(id(name)), PASSWORD.parse().unwrap()).await.unwrap();
        enrolments(&self.bench).set_totp(&id(name), KEY.parse().unwrap()).await.unwrap();
    }

    /// Starts a new session in this browser, and sends a user's password.
    pub(super) async fn password(&self, browser: &mut Client, name: &str) -> Reply {
        (browser.session, browser.method) = (None, Method::Authenticate);
        browser.post(&[("username", name), ("password", PASSWORD)]).await.unwrap()
    }

    /// Sends a code of the app that has not been used yet.
    pub(super) async fn code(&self, browser: &mut Client) -> String {
        self.bench.clock.advance(Duration::from_secs(30));
        let code = KEY.parse::<TotpKey>().unwrap().code_at(self.bench.clock.now()).unwrap();
        post(browser, &[("code", &code)]).await
    }

    /// Logs in with both factors, and presses this button of `device-enrol`.
    pub(super) async fn log_in(&self, browser: &mut Client, name: &str, button: &str) -> String {
        self.password(browser, name).await;
        self.code(browser).await;
        post(browser, &[(button, "")]).await
    }

    /// Whether a copy of this browser is asked for no code.
    pub(super) async fn knows(&self, browser: &Client, name: &str) -> bool {
        let reply = self.password(&mut browser.clone(), name).await;
        reply.path.iter().any(|step| step.state == "Device" && step.result.as_deref() == Some("ok"))
    }
}

/// The names of a page's buttons.
pub(super) fn buttons(reply: &Reply) -> Vec<&str> {
    let buttons = reply.gui.elements.iter().filter(|element| element.kind.is_button());
    buttons.map(|button| button.name.as_str()).collect()
}

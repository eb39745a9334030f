//! A page's form, as the attacker sees it.

use authgraph_engine::run::Reply;

use super::people::{Credential, OLD_LIST};

pub(super) struct Form {
    /// The state that shows it.
    pub(super) state: String,
    pub(super) fields: Vec<String>,
    pub(super) primary_button: Option<String>,
    pub(super) other_buttons: Vec<String>,
    /// The id of the app, if it is an account page that lists one.
    pub(super) app: Option<String>,
}

impl Form {
    pub(super) fn of(reply: &Reply) -> Self {
        let state = reply.path.last().map(|step| step.state.clone()).unwrap_or_default();
        let mut values = reply.gui.elements.iter().map(|element| element.value.as_str());
        let app = values.find(|value| value.starts_with("totp-")).map(String::from);
        let (fields, primary_button, other_buttons) = Default::default();
        let mut form = Self { state, fields, primary_button, other_buttons, app };
        for element in &reply.gui.elements {
            if element.kind.is_field() {
                form.fields.push(element.name.clone());
            } else if element.primary {
                form.primary_button = Some(element.name.clone());
            } else if element.kind.is_button() {
                form.other_buttons.push(element.name.clone());
            }
        }
        form
    }

    pub(super) fn has(&self, field: &str) -> bool {
        self.fields.iter().any(|name| name == field)
    }

    pub(super) fn asks_for_name(&self) -> bool {
        ["username", "isiwebuserid", "name"].iter().any(|field| self.has(field))
    }

    /// What it takes to answer it. `Phone` stands for a code that was sent, by any channel.
    pub(super) fn credential(&self) -> Option<Credential> {
        if self.state == OLD_LIST {
            return Some(Credential::Password);
        }
        self.fields.iter().find_map(|field| match field.as_str() {
            "password" => Some(Credential::Password),
            "mtanresponse" => Some(Credential::Phone),
            "code" if self.other_buttons.iter().any(|own| own == "resend") => {
                Some(Credential::Phone)
            }
            "code" => Some(Credential::App),
            "recoveryCode" => Some(Credential::RecoveryCodes),
            "token" => Some(Credential::Token),
            _ => None,
        })
    }
}

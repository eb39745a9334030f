//! The users of an operation, and their passwords and codes, as the steps need them.

use authgraph_engine::class::{ElementKind, Kind, Properties, Property, PropertySpec, Setup};
use authgraph_engine::expr::{Template, Text};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault, GuiElement, GuiGroup};
use authgraph_engine::source::{Diagnostic, Report};
use authgraph_services::identity::{
    ContactType, ORGANIZATION, OperationContext, Passwords, Subject, User, UserError, Users,
};

use super::error::OperationError;
use super::operation::Operation;
use super::words::BuiltIn;

const OTP: &str = "otp";
const CONTACT: &str = "contact";

/// The key of a user's preference for the mobile token that names the phone.
const ACTIVATION: &str = "activationId";

pub(super) struct People {
    pub(super) users: Users,
    pub(super) credential: String,
    /// The name of the codes' definition.
    pub(super) otp: String,
    contact: ContactType,
    organization: Option<Template>,
}

pub(super) fn specs() -> Vec<PropertySpec> {
    let contacts = Kind::Choice(&["mobile", "email"]);
    let own = [
        PropertySpec::new(OTP, Kind::Text, "Which OTP of the `definitions` the steps send.")
            .default("sms"),
        PropertySpec::new(CONTACT, contacts, "Where a `channel` sends a user's codes.")
            .default("mobile"),
    ];
    [Passwords::properties(), Passwords::lookup_properties(), own.into()].concat()
}

pub(super) fn check(properties: &Properties, report: &mut Report) {
    Passwords::check(properties, report);
}

/// The phone of a user who has turned the mobile token on.
pub(super) fn activation(user: &User) -> Option<&str> {
    let preference = user.preferences.get(BuiltIn::MobileToken.name())?;
    preference.config.get(ACTIVATION).filter(|_| preference.enabled).map(String::as_str)
}

/// Turns the mobile token on for a user, with the phone of this PowerAuth activation.
pub fn give_token(user: &mut User, activation: &str) {
    let preference = user.preferences.entry(BuiltIn::MobileToken.name().into()).or_default();
    preference.enabled = true;
    preference.config.insert(ACTIVATION.into(), activation.into());
}

impl People {
    pub(super) fn build(setup: &Setup<'_>) -> Result<Self, Diagnostic> {
        let Passwords { users, credential, .. } = Passwords::build(setup)?;
        let properties = setup.properties();
        let by_mail = properties.text(CONTACT)? == "email";
        Ok(Self {
            users,
            credential,
            otp: properties.text(OTP)?.trim().into(),
            contact: if by_mail { ContactType::Email } else { ContactType::Phone },
            organization: properties.get(ORGANIZATION).and_then(Property::template).cloned(),
        })
    }

    /// The active user of exactly this id.
    pub(super) async fn by_id(&self, id: &UserId) -> Result<Option<User>, UserError> {
        self.users.active(&self.credential, id).await
    }

    /// The store's spelling of an id that the bank has given. The Data Adapter's ids are its own.
    pub(super) async fn stored_id(
        &self,
        id: Option<UserId>,
    ) -> Result<Option<UserId>, OperationError> {
        let Some(id) = id else { return Ok(None) };
        if self.users.definitions().is_proxied(&self.credential) {
            return Ok(Some(id));
        }
        let stored = self.users.stored_id(id).await;
        stored.map(Some).map_err(|cause| OperationError::Unavailable(cause.to_string()))
    }

    /// The user who could log in with this name.
    pub(super) async fn by_name(
        &self,
        name: &str,
        organization: Option<&str>,
        operation: &Operation,
    ) -> Result<Option<User>, UserError> {
        self.users.claimant(&self.credential, organization, name, &operation.context()).await
    }

    pub(super) async fn check_password(
        &self,
        subject: Subject<'_>,
        password: &str,
        operation: &OperationContext,
    ) -> Result<authgraph_services::identity::CheckResult, UserError> {
        self.users.check_password(&self.credential, subject, password, operation).await
    }

    pub(super) fn recipient<'a>(&self, user: &'a User) -> &'a str {
        user.contact(self.contact).unwrap_or_default()
    }

    /// The organization that the flow has set.
    pub(super) fn organization(&self, context: &Context<'_>) -> Result<Option<String>, Fault> {
        let set = self.organization.as_ref().map(|own| context.render(own)).transpose()?;
        Ok(set.map(|own| own.as_str().trim().to_owned()).filter(|own| !own.is_empty()))
    }

    /// The organizations to choose from, as the field `name`.
    pub(super) fn organizations(
        &self,
        name: &str,
        heading: Text,
        chosen: Option<&str>,
    ) -> Vec<GuiElement> {
        let all = self.users.definitions().organizations();
        let group = GuiGroup::new(name, heading);
        let chosen = chosen.or(all.first().map(|(id, _)| id.as_str()));
        let option = |(id, description): &(String, Option<String>)| {
            let label = Text::substituted(description.as_ref().unwrap_or(id));
            let mut option =
                GuiElement::new(ElementKind::Radio, name, label, Text::substituted(id));
            (option.chosen, option.group) = (chosen == Some(id), Some(group.clone()));
            option
        };
        all.iter().map(option).collect()
    }
}

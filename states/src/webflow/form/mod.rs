//! Form data: what a user is shown of an operation.

mod amount;
mod payment;
mod render;

use std::collections::BTreeMap;

use amount::Amount;
pub(super) use render::Reader;
use serde::{Deserialize, Deserializer, Serialize};

/// The user input that holds the chosen account, and the id under which it is configured.
pub(super) const ACCOUNT_CHOICE: &str = "operation.bankAccountChoice";

const MAX_ITEMS: usize = 100;
const MAX_BYTES: usize = 32 << 10;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub(super) struct FormData {
    title: Option<Message>,
    greeting: Option<Message>,
    summary: Option<Message>,
    #[serde(deserialize_with = "or_default")]
    config: Vec<Config>,
    #[serde(deserialize_with = "or_default")]
    banners: Vec<Parameter>,
    #[serde(deserialize_with = "or_default")]
    parameters: Vec<Parameter>,
    #[serde(deserialize_with = "or_default")]
    dynamic_data_loaded: bool,
    #[serde(deserialize_with = "or_default")]
    pub(super) user_input: BTreeMap<String, String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Message {
    id: Option<String>,
    message: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Config {
    id: String,
    enabled: Option<bool>,
    default_value: Option<String>,
}

/// An attribute of any type. A tagged enum would read amounts through a binary fraction.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Parameter {
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    kind: Option<Kind>,
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    amount: Option<Amount>,
    #[serde(skip_serializing_if = "Option::is_none")]
    currency: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    currency_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value_format_type: Option<Format>,
    #[serde(skip_serializing_if = "Option::is_none")]
    enabled: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    default_value: Option<String>,
    #[serde(default, deserialize_with = "or_default", skip_serializing_if = "Vec::is_empty")]
    bank_accounts: Vec<Account>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    banner_type: Option<Banner>,
    #[serde(skip_serializing_if = "Option::is_none")]
    party_info: Option<Party>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Kind {
    Amount,
    KeyValue,
    Heading,
    Note,
    BankAccountChoice,
    Banner,
    PartyInfo,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Format {
    Text,
    LocalizedText,
    Date,
    Number,
    Amount,
    Account,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Banner {
    #[serde(rename = "BANNER_INFO")]
    Info,
    #[serde(rename = "BANNER_WARNING")]
    Warning,
    #[serde(rename = "BANNER_ERROR")]
    Error,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Account {
    number: String,
    account_id: String,
    name: Option<String>,
    balance: Option<Amount>,
    currency: Option<String>,
    usable_for_payment: Option<bool>,
    unusable_for_payment_reason: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Party {
    logo_url: Option<String>,
    name: String,
    description: Option<String>,
    website_url: Option<String>,
}

/// Java clients write `null` for what they lack.
pub(super) fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}

impl FormData {
    /// Checks it against the operation `data`. A payment that shows nothing gets its own fields.
    pub(super) fn complete(&mut self, data: &str) -> Result<(), String> {
        self.check_size()?;
        for parameter in &self.parameters {
            parameter.check().map_err(|why| format!("the attribute `{}`: {why}", parameter.id))?;
        }
        if self.of_kind(Kind::BankAccountChoice).nth(1).is_some() {
            return Err("a form has at most one choice of accounts".into());
        }
        payment::reconcile(self, data).map_err(str::to_owned)
    }

    pub(super) fn check_size(&self) -> Result<(), String> {
        let bytes = serde_json::to_vec(self).map_or(usize::MAX, |bytes| bytes.len());
        if bytes > MAX_BYTES || self.parameters.len() + self.banners.len() > MAX_ITEMS {
            return Err(format!("form data has at most {MAX_ITEMS} attributes and 32 KiB"));
        }
        Ok(())
    }

    pub(super) fn has_account_choice(&self) -> bool {
        self.account_choice().is_some()
    }

    /// Notes the account to pay from. False if there is a choice, and this is not on offer.
    pub(super) fn choose_account(&mut self, wanted: Option<&str>) -> bool {
        let Some(choice) = self.account_choice() else { return true };
        let wanted = if self.is_open(choice) { wanted } else { self.preselected(choice) };
        let is_it = |account: &&Account| Some(account.account_id.as_str()) == wanted;
        let account = choice.bank_accounts.iter().filter(|own| own.is_usable()).find(is_it);
        let Some(id) = account.map(|account| account.account_id.clone()) else { return false };
        self.user_input.insert(ACCOUNT_CHOICE.into(), id);
        true
    }

    fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter().filter(move |parameter| parameter.kind == Some(kind))
    }

    fn account_choice(&self) -> Option<&Parameter> {
        self.of_kind(Kind::BankAccountChoice).next()
    }

    fn config_of(&self, parameter: &Parameter) -> Option<&Config> {
        self.config.iter().find(|config| config.id == parameter.id)
    }

    fn is_open(&self, choice: &Parameter) -> bool {
        self.config_of(choice).and_then(|config| config.enabled).or(choice.enabled) != Some(false)
    }

    fn preselected<'a>(&'a self, choice: &'a Parameter) -> Option<&'a str> {
        let configured = self.config_of(choice).and_then(|config| config.default_value.as_ref());
        let first = choice.bank_accounts.iter().find(|account| account.is_usable());
        let default = configured.or(choice.default_value.as_ref());
        default.or(first.map(|account| &account.account_id)).map(String::as_str)
    }
}

impl Account {
    fn is_usable(&self) -> bool {
        self.usable_for_payment != Some(false)
    }
}

impl Parameter {
    fn check(&self) -> Result<(), &'static str> {
        let need = |has: bool, rule| if has { Ok(()) } else { Err(rule) };
        let kind = self.kind.ok_or("it needs a `type`")?;
        // It would be shown in place of the amount or the payee.
        need(kind == Kind::PartyInfo || self.party_info.is_none(), "it cannot have `partyInfo`")?;
        match kind {
            Kind::Amount => {
                need(self.amount.is_some_and(Amount::is_positive), "`amount` must be positive")?;
                let has_code = self.currency.as_deref().is_some_and(payment::is_currency);
                need(has_code, "`currency` must be three capital letters")
            }
            Kind::KeyValue => need(self.value.is_some(), "it needs a `value`"),
            Kind::Note => need(self.note.is_some(), "it needs a `note`"),
            Kind::PartyInfo => need(self.party_info.is_some(), "it needs `partyInfo`"),
            Kind::BankAccountChoice => need(!self.bank_accounts.is_empty(), "it has no accounts"),
            Kind::Heading | Kind::Banner => Ok(()),
        }
    }
}

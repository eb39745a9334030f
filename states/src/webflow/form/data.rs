//! Form data as it is sent and stored, and the user's choice of an account in it.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use super::amount::{Amount, is_currency};

/// The user input that holds the chosen account, and the id under which it is configured.
pub(in crate::webflow) const ACCOUNT_CHOICE: &str = "operation.bankAccountChoice";

const MAX_ITEMS: usize = 100;
const MAX_BYTES: usize = 32 << 10;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub(in crate::webflow) struct FormData {
    pub(super) title: Option<Message>,
    pub(super) greeting: Option<Message>,
    pub(super) summary: Option<Message>,
    #[serde(deserialize_with = "or_default")]
    config: Vec<Config>,
    #[serde(deserialize_with = "or_default")]
    pub(super) banners: Vec<Parameter>,
    #[serde(deserialize_with = "or_default")]
    pub(super) parameters: Vec<Parameter>,
    #[serde(deserialize_with = "or_default")]
    pub(super) dynamic_data_loaded: bool,
    #[serde(deserialize_with = "or_default")]
    pub(in crate::webflow) user_input: BTreeMap<String, String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Message {
    pub(super) id: Option<String>,
    pub(super) message: Option<String>,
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
pub(super) struct Parameter {
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub(super) kind: Option<Kind>,
    pub(super) id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) label: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) amount: Option<Amount>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) currency: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) currency_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) note: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) value_format_type: Option<Format>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) enabled: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) default_value: Option<String>,
    #[serde(default, deserialize_with = "or_default", skip_serializing_if = "Vec::is_empty")]
    pub(super) bank_accounts: Vec<Account>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) banner_type: Option<Banner>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) party_info: Option<Party>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum Kind {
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
pub(super) enum Format {
    Text,
    LocalizedText,
    Date,
    Number,
    Amount,
    Account,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Banner {
    #[serde(rename = "BANNER_INFO")]
    Info,
    #[serde(rename = "BANNER_WARNING")]
    Warning,
    #[serde(rename = "BANNER_ERROR")]
    Error,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Account {
    pub(super) number: String,
    pub(super) account_id: String,
    pub(super) name: Option<String>,
    pub(super) balance: Option<Amount>,
    pub(super) currency: Option<String>,
    pub(super) usable_for_payment: Option<bool>,
    pub(super) unusable_for_payment_reason: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Party {
    pub(super) logo_url: Option<String>,
    pub(super) name: String,
    pub(super) description: Option<String>,
    pub(super) website_url: Option<String>,
}

/// Java clients write `null` for what they lack.
pub(in crate::webflow) fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}

impl FormData {
    pub(in crate::webflow) fn check_size(&self) -> Result<(), String> {
        let bytes = serde_json::to_vec(self).map_or(usize::MAX, |bytes| bytes.len());
        if bytes > MAX_BYTES || self.parameters.len() + self.banners.len() > MAX_ITEMS {
            return Err(format!("form data has at most {MAX_ITEMS} attributes and 32 KiB"));
        }
        Ok(())
    }

    pub(in crate::webflow) fn has_account_choice(&self) -> bool {
        self.account_choice().is_some()
    }

    /// False if there is a choice of accounts, and none that could be made.
    pub(in crate::webflow) fn can_pay(&self) -> bool {
        self.account_choice().is_none_or(|choice| self.on_offer(choice).next().is_some())
    }

    /// Notes the account to pay from and gives its id, if it is on offer.
    pub(in crate::webflow) fn choose_account(&mut self, wanted: Option<&str>) -> Option<String> {
        let choice = self.account_choice()?;
        let is_it = |id: &&str| !self.is_open(choice) || Some(*id) == wanted;
        let id = self.on_offer(choice).find(is_it)?.to_owned();
        self.user_input.insert(ACCOUNT_CHOICE.into(), id.clone());
        Some(id)
    }

    /// As Wultra's classes read it. They take a flag that is null or missing for false, where we
    /// take it for true, and they do not know `dynamicDataLoaded`.
    pub(in crate::webflow) fn for_adapter(&self) -> Value {
        let mut form = self.clone();
        form.config.iter_mut().for_each(|config| config.enabled = config.enabled.or(Some(true)));
        let is_choice = |own: &&mut Parameter| own.kind == Some(Kind::BankAccountChoice);
        for choice in form.parameters.iter_mut().filter(is_choice) {
            choice.enabled.get_or_insert(true);
            for account in &mut choice.bank_accounts {
                account.usable_for_payment.get_or_insert(true);
            }
        }
        let mut form = json!(form);
        form.as_object_mut().and_then(|members| members.remove("dynamicDataLoaded"));
        form
    }

    /// The ids of the accounts that can be chosen.
    fn on_offer<'a>(&'a self, choice: &'a Parameter) -> impl Iterator<Item = &'a str> {
        let usable = choice.bank_accounts.iter().filter(|account| account.is_usable());
        let ids = usable.map(|account| account.account_id.as_str());
        ids.filter(|&id| self.is_open(choice) || self.preselected(choice) == Some(id))
    }

    pub(super) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter().filter(move |parameter| parameter.kind == Some(kind))
    }

    pub(super) fn account_choice(&self) -> Option<&Parameter> {
        self.of_kind(Kind::BankAccountChoice).next()
    }

    fn config_of(&self, parameter: &Parameter) -> Option<&Config> {
        self.config.iter().find(|config| config.id == parameter.id)
    }

    pub(super) fn is_open(&self, choice: &Parameter) -> bool {
        self.config_of(choice).and_then(|config| config.enabled).or(choice.enabled) != Some(false)
    }

    pub(super) fn preselected<'a>(&'a self, choice: &'a Parameter) -> Option<&'a str> {
        let configured = self.config_of(choice).and_then(|config| config.default_value.as_ref());
        let first = choice.bank_accounts.iter().find(|account| account.is_usable());
        let default = configured.or(choice.default_value.as_ref());
        default.or(first.map(|account| &account.account_id)).map(String::as_str)
    }
}

impl Account {
    pub(super) fn is_usable(&self) -> bool {
        self.usable_for_payment != Some(false)
    }
}

impl Parameter {
    pub(super) fn check(&self) -> Result<(), &'static str> {
        let need = |has: bool, rule| if has { Ok(()) } else { Err(rule) };
        let kind = self.kind.ok_or("it needs a `type`")?;
        // It would be shown in place of the amount or the payee.
        need(kind == Kind::PartyInfo || self.party_info.is_none(), "it cannot have `partyInfo`")?;
        match kind {
            Kind::Amount => {
                need(self.amount.is_some_and(Amount::is_positive), "`amount` must be positive")?;
                let has_code = self.currency.as_deref().is_some_and(is_currency);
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

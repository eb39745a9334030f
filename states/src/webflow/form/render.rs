//! Form data in the user's language. All of it is text, never markup.

use authgraph_engine::class::ElementKind;
use authgraph_engine::dictionary::Phrase;
use authgraph_engine::expr::Text;
use authgraph_engine::run::{Context, GuiElement, GuiGroup};
use jiff::civil::Date;

use super::amount::Amount;
use super::data::{ACCOUNT_CHOICE, Account, Banner, FormData, Format, Kind, Message, Parameter};
use crate::webflow::phrases;

/// The most bytes that references may blow a text up to.
const MAX_TEXT_BYTES: usize = 4096;

/// The most characters of a number in large type that fit one line at 360 pixels.
const MAX_LARGE_NUMBER: usize = 12;

/// Reads a form for one request.
pub(in crate::webflow) struct Reader<'a, 'r> {
    pub(in crate::webflow) form: &'a FormData,
    pub(in crate::webflow) context: &'a Context<'r>,
}

impl Reader<'_, '_> {
    pub(in crate::webflow) fn title(&self) -> Option<String> {
        self.form.title.as_ref().map(|title| self.message(title))
    }

    pub(in crate::webflow) fn summary(&self) -> Option<String> {
        self.form.summary.as_ref().map(|summary| self.message(summary))
    }

    /// The amounts and accounts on one line, or else the summary: what a code is sent with.
    pub(in crate::webflow) fn gist(&self) -> Option<String> {
        let is_vital = |own: &&Parameter| {
            own.kind == Some(Kind::Amount) || matches!(own.value_format_type, Some(Format::Account))
        };
        let vital = self.form.parameters.iter().filter(is_vital);
        let lines: Vec<_> = vital.map(|parameter| self.line(parameter)).collect();
        if lines.is_empty() { self.summary() } else { Some(lines.join(", ")) }
    }

    /// The banners, the greeting and the attributes.
    pub(in crate::webflow) fn details(&self) -> Vec<GuiElement> {
        let mut elements = Vec::new();
        for banner in &self.form.banners {
            let text = self.fill(&self.translate(&banner.id, banner.message.as_deref()));
            elements.push(shown(banner_kind(banner), &banner.id, text));
        }
        let greeting = self.form.greeting.as_ref().map(|greeting| self.message(greeting));
        elements.extend(greeting.map(|text| shown(ElementKind::Info, "greeting", text)));
        let mut group = None;
        for parameter in &self.form.parameters {
            if parameter.kind == Some(Kind::Heading) {
                let has_value = parameter.value.is_some();
                let heading = if has_value { self.value(parameter) } else { self.label(parameter) };
                group = Some(GuiGroup::new(&parameter.id, Text::substituted(heading)));
            }
            let logo = parameter.party_info.as_ref().and_then(|party| {
                let (name, address) = (party.name.clone(), party.logo_url.clone()?);
                Some(pair(ElementKind::Image, &parameter.id, name, address))
            });
            for mut element in logo.into_iter().chain(self.attribute(parameter)) {
                element.group.clone_from(&group);
                elements.push(element);
            }
        }
        elements
    }

    /// The accounts to choose from, as the field `name`, and then those that cannot be used.
    pub(in crate::webflow) fn account_choice(&self, name: &str) -> Vec<GuiElement> {
        let Some(choice) = self.form.account_choice() else { return Vec::new() };
        let (is_open, preselected) = (self.form.is_open(choice), self.form.preselected(choice));
        let (usable, others): (Vec<_>, Vec<_>) =
            choice.bank_accounts.iter().partition(|account| account.is_usable());
        let options = usable.into_iter().map(|account| {
            let id = account.account_id.clone();
            let mut option = pair(ElementKind::Radio, name, self.account(account), id);
            option.chosen = preselected == Some(&account.account_id);
            option
        });
        let excuses = others.into_iter().map(|account| {
            let why = match &account.unusable_for_payment_reason {
                Some(why) => self.translate(why, Some(why)),
                None => self.phrase(&phrases::UNUSABLE),
            };
            shown(ElementKind::Info, "unusable", format!("{}: {why}", self.account(account)))
        });
        let mut elements: Vec<_> =
            options.filter(|own| is_open || own.chosen).chain(excuses).collect();
        let group = GuiGroup::new(name, Text::substituted(self.label(choice)));
        elements.iter_mut().for_each(|element| element.group = Some(group.clone()));
        elements
    }

    fn attribute(&self, parameter: &Parameter) -> Option<GuiElement> {
        let id = parameter.id.as_str();
        let (kind, value) = match parameter.kind? {
            Kind::Heading => return None,
            Kind::Banner => {
                let text = self.translate(id, parameter.message.as_deref());
                return Some(shown(banner_kind(parameter), id, text));
            }
            Kind::Amount => {
                // A number that is broken across two lines is misread.
                let number = self.number(&self.raw(parameter).unwrap_or_default());
                let fits = number.chars().count() <= MAX_LARGE_NUMBER;
                (if fits { ElementKind::Code } else { ElementKind::Detail }, self.value(parameter))
            }
            Kind::BankAccountChoice => {
                let chosen = self.form.user_input.get(ACCOUNT_CHOICE)?;
                let account =
                    parameter.bank_accounts.iter().find(|own| own.account_id == *chosen)?;
                (ElementKind::Detail, account.number.clone())
            }
            Kind::KeyValue | Kind::Note | Kind::PartyInfo => {
                (ElementKind::Detail, self.value(parameter))
            }
        };
        Some(pair(kind, id, self.label(parameter), value))
    }

    fn line(&self, parameter: &Parameter) -> String {
        format!("{}: {}", self.label(parameter), self.value(parameter))
    }

    fn label(&self, parameter: &Parameter) -> String {
        self.translate(&parameter.id, parameter.label.as_deref())
    }

    fn value(&self, parameter: &Parameter) -> String {
        let raw = self.raw(parameter).unwrap_or_default();
        if let Some(party) = &parameter.party_info {
            let parts = [Some(&party.name), party.description.as_ref(), party.website_url.as_ref()];
            return parts.into_iter().flatten().cloned().collect::<Vec<_>>().join(", ");
        }
        if let (Some(Kind::Amount), Some(currency)) = (parameter.kind, &parameter.currency) {
            return format!("{} {currency}", self.number(&raw));
        }
        let formatted = match parameter.value_format_type {
            Some(Format::LocalizedText) => Some(self.translate(&raw, None)),
            Some(Format::Date) => raw.parse().ok().map(|date| self.date(date)),
            Some(Format::Number) => Some(self.number(&raw)),
            Some(Format::Amount) => {
                Amount::parse(&raw).ok().map(|own| self.number(&own.to_string()))
            }
            Some(Format::Text | Format::Account) | None => None,
        };
        formatted.unwrap_or(raw)
    }

    /// What a reference to the attribute stands for.
    fn raw(&self, parameter: &Parameter) -> Option<String> {
        match parameter.kind? {
            Kind::Amount => parameter.amount.map(|amount| amount.to_string()),
            Kind::KeyValue | Kind::Heading => parameter.value.clone(),
            Kind::Note => parameter.note.clone(),
            Kind::Banner => parameter.message.clone(),
            Kind::PartyInfo => parameter.party_info.as_ref().map(|party| party.name.clone()),
            Kind::BankAccountChoice => self.form.user_input.get(ACCOUNT_CHOICE).cloned(),
        }
    }

    fn account(&self, account: &Account) -> String {
        let currency = account.currency.as_deref().unwrap_or_default();
        let balance = account.balance.map(|own| self.number(&own.to_string()) + " " + currency);
        let parts = [account.name.clone(), Some(account.number.clone()), balance];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    fn message(&self, message: &Message) -> String {
        let id = message.id.as_deref().unwrap_or_default();
        self.fill(&self.translate(id, message.message.as_deref()))
    }

    /// Replaces each `{id}` by that attribute's value, in one pass.
    fn fill(&self, mut text: &str) -> String {
        let mut filled = String::new();
        while let Some((before, (id, after))) =
            text.split_once('{').and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
            && filled.len() < MAX_TEXT_BYTES
        {
            let value = self.form.parameters.iter().find_map(|own| match &own.currency_id {
                Some(currency_id) if currency_id == id => own.currency.clone(),
                _ => self.raw(own).filter(|_| own.id == id),
            });
            filled += before;
            filled += &value.unwrap_or_else(|| format!("MISSING_VALUE_FOR_FIELD: {id}"));
            text = after;
        }
        filled + text
    }

    /// The dictionary's text, or else the one that came with the key.
    fn translate(&self, key: &str, given: Option<&str>) -> String {
        let found = self.lookup(key).or_else(|| given.map(str::to_owned));
        found.unwrap_or_else(|| format!("MISSING_LOCALIZATION_FOR_FIELD: {key}"))
    }

    fn lookup(&self, key: &str) -> Option<String> {
        Some(self.context.translate(&Text::substituted(key)).into_string()).filter(|own| own != key)
    }

    fn phrase(&self, phrase: &Phrase) -> String {
        self.translate(phrase.key(), None)
    }

    /// A decimal with the language's separators. Anything else stays as it is.
    fn number(&self, text: &str) -> String {
        let (sign, digits) = text.strip_prefix('-').map_or(("", text), |digits| ("-", digits));
        let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
        if !whole.bytes().chain(decimals.bytes()).all(|byte| byte.is_ascii_digit()) {
            return text.to_owned();
        }
        let groups = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
        let whole = groups.collect::<Vec<_>>().join(&self.phrase(&phrases::THOUSANDS));
        let point = if decimals.is_empty() { String::new() } else { self.phrase(&phrases::POINT) };
        format!("{sign}{whole}{point}{decimals}")
    }

    fn date(&self, date: Date) -> String {
        self.phrase(&phrases::DATE)
            .replace("yyyy", &format!("{:04}", date.year()))
            .replace("MM", &format!("{:02}", date.month()))
            .replace("dd", &format!("{:02}", date.day()))
    }
}

fn banner_kind(banner: &Parameter) -> ElementKind {
    match banner.banner_type {
        Some(Banner::Warning | Banner::Error) => ElementKind::Error,
        Some(Banner::Info) | None => ElementKind::Info,
    }
}

fn shown(kind: ElementKind, name: &str, text: String) -> GuiElement {
    pair(kind, name, text, String::new())
}

fn pair(kind: ElementKind, name: &str, label: String, value: String) -> GuiElement {
    GuiElement::new(kind, name, Text::substituted(label), Text::substituted(value))
}

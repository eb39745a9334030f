//! The fields of operation data, and how they get into a template of the PowerAuth server.

use std::collections::BTreeMap;

pub(super) const MAX_FIELDS: usize = 5;

/// The server escapes the stars in a parameter, so each field must be one of its own.
pub(in crate::webflow) fn template_parameters(data: &str) -> BTreeMap<String, String> {
    let mut fields = split(data);
    fields.resize(fields.len().max(1 + MAX_FIELDS), String::new());
    // It serves data that has no fields, and servers before 1.8, which escape nothing.
    let mut parameters = BTreeMap::from([("operation_data".to_owned(), data.to_owned())]);
    if let [header, money, account, reference, date, note] = &fields[..]
        && is_payment(header)
    {
        let money = content(money);
        let (amount, currency) =
            money.split_at_checked(money.len().saturating_sub(3)).unwrap_or_default();
        let named = [
            ("amount", amount),
            ("currency", currency),
            ("account", content(account)),
            ("reference", content(reference)),
            ("due_date", content(date)),
            ("note", content(note)),
        ];
        parameters.extend(named.map(|(name, value)| (name.into(), value.into())));
    }
    let name = |index| if index == 0 { "header".into() } else { format!("field{index}") };
    parameters.extend(fields.into_iter().enumerate().map(|(index, field)| (name(index), field)));
    parameters
}

/// Whether both say the same. A template cannot leave out an optional field, only leave it empty.
pub(in crate::webflow) fn is_same_data(one: &str, other: &str) -> bool {
    let meaning = |data| {
        let mut fields = split(data);
        let bare = fields.iter_mut().skip(1).filter(|own| matches!(own.as_str(), "R" | "D" | "N"));
        bare.for_each(String::clear);
        while fields.pop_if(|last| last.is_empty()).is_some() {}
        fields
    };
    meaning(one) == meaning(other)
}

/// What operation data is for, by the number of its template.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::webflow) enum Purpose {
    Payment,
    Login,
    Other,
}

impl Purpose {
    /// The data begins with a version letter and that number.
    pub(in crate::webflow) fn of(data: &str) -> Self {
        let header = data.split_once('*').map_or(data, |(header, _)| header);
        match header.strip_prefix(|version: char| version.is_ascii_uppercase()).map(str::parse) {
            Some(Ok(1u8)) => Self::Payment,
            Some(Ok(2)) => Self::Login,
            _ => Self::Other,
        }
    }
}

pub(super) fn is_payment(header: &str) -> bool {
    Purpose::of(header) == Purpose::Payment
}

/// The header and the fields, unescaped.
pub(super) fn split(data: &str) -> Vec<String> {
    let (mut fields, mut field, mut rest) = (Vec::new(), String::new(), data.chars());
    while let Some(character) = rest.next() {
        match character {
            '*' => fields.push(std::mem::take(&mut field)),
            '\\' => field.extend(rest.next().map(|next| if next == 'n' { '\n' } else { next })),
            other => field.push(other),
        }
    }
    fields.push(field);
    fields
}

/// A field without the letter of its type.
fn content(field: &str) -> &str {
    field.strip_prefix(|letter: char| letter.is_ascii_uppercase()).unwrap_or(field)
}

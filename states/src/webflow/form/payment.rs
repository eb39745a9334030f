//! The operation data of a payment, such as `A1*A100CZK*Q238400856/0300**D20190629*NRent`.
//!
//! It is what a mobile token shows and signs, so the form must not say anything else.

use super::amount::{Amount, is_currency};
use super::data::{FormData, Format, Kind, Parameter};
use super::fields::{MAX_FIELDS, is_payment, split};

/// Checks the form against a payment's data, and adds the amount and the payee if it lacks them.
/// Data of another kind is not interpreted.
pub(super) fn reconcile(form: &mut FormData, data: &str) -> Result<(), &'static str> {
    let fields = split(data);
    let Some((_, fields)) = fields.split_first().filter(|(header, _)| is_payment(header)) else {
        return Ok(());
    };
    let field = |index: usize, prefixes: &[char]| fields.get(index)?.strip_prefix(prefixes);
    if fields.len() > MAX_FIELDS {
        return Err("a payment's data has at most five fields; write `\\*` for a star");
    }
    let money = field(0, &['A']).and_then(|text| text.split_at_checked(text.len().checked_sub(3)?));
    let (amount, currency) = money
        .filter(|(_, currency)| is_currency(currency))
        .ok_or("a payment's data starts with an amount, as in `A1*A100.50EUR`")?;
    let amount = Amount::parse(amount)?;
    let payee = field(1, &['I', 'Q']).filter(|payee| !payee.trim().is_empty());
    let payee = payee.ok_or("a payment's second field is an account, after `I` or `Q`")?;
    if !amount.is_positive() {
        return Err("a payment's amount must be positive");
    }

    let is_signed = |shown: &Parameter| {
        shown.amount == Some(amount) && shown.currency.as_deref() == Some(currency)
    };
    let has_amount = form.of_kind(Kind::Amount).next().is_some();
    let is_mislabeled =
        form.of_kind(Kind::Amount).any(|shown| shown.id == "operation.amount" && !is_signed(shown));
    if is_mislabeled || (has_amount && !form.of_kind(Kind::Amount).any(is_signed)) {
        return Err("the form data shows another amount than the operation data");
    }
    // Only an IBAN has a BIC after a comma.
    let is_iban = field(1, &['I']).is_some();
    let plain =
        |text: &str| text.split(',').next().filter(|_| is_iban).unwrap_or(text).replace(' ', "");
    let is_payee = |shown: &Parameter| {
        shown.kind == Some(Kind::KeyValue)
            && shown.value.as_deref().map(plain) == Some(plain(payee))
    };
    if form.parameters.iter().any(|shown| shown.id == "operation.account" && !is_payee(shown)) {
        return Err("the form data shows another payee than the operation data");
    }
    let shown_payee = form.parameters.iter().position(is_payee);
    let has_payee = shown_payee.is_some();
    if let Some(index) = shown_payee {
        form.parameters[index].value_format_type = Some(Format::Account);
    }

    let mut added = Vec::new();
    added.extend((!has_amount).then(|| Parameter {
        kind: Some(Kind::Amount),
        id: "operation.amount".into(),
        amount: Some(amount),
        currency: Some(currency.into()),
        currency_id: Some("operation.currency".into()),
        ..Parameter::default()
    }));
    added.extend((!has_payee).then(|| text("operation.account", payee, Format::Account)));
    if form.parameters.is_empty() {
        let date = field(3, &['D']).and_then(|digits| digits.parse::<jiff::civil::Date>().ok());
        added.extend(field(2, &['R']).map(|own| text("operation.reference", own, Format::Text)));
        added.extend(date.map(|date| text("operation.dueDate", &date.to_string(), Format::Date)));
        added.extend(field(4, &['N']).map(|note| text("operation.note", note, Format::Text)));
    }
    form.parameters.splice(0..0, added);
    Ok(())
}

fn text(id: &str, value: &str, format: Format) -> Parameter {
    Parameter {
        kind: Some(Kind::KeyValue),
        id: id.into(),
        value: Some(value.into()),
        value_format_type: Some(format),
        ..Parameter::default()
    }
}

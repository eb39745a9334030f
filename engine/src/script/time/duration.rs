//! `java.time.Duration` as text.

use jiff::SignedDuration;

use super::parse::nanoseconds;

/// `PT1H30M`. Each part has its own sign, and there are no days.
pub(in crate::script) fn duration_text(duration: SignedDuration) -> String {
    let sign = if duration.is_negative() { "-" } else { "" };
    let (seconds, nanos) = (duration.as_secs().unsigned_abs(), duration.subsec_nanos().abs());
    let mut text = "PT".to_owned();
    for (amount, unit) in [(seconds / 3600, 'H'), (seconds / 60 % 60, 'M')] {
        if amount > 0 {
            text += &format!("{sign}{amount}{unit}");
        }
    }
    if seconds % 60 > 0 || nanos > 0 || duration.is_zero() {
        let fraction = format!(".{nanos:09}");
        text += &format!(
            "{sign}{}{}S",
            seconds % 60,
            fraction.trim_end_matches('0').trim_end_matches('.')
        );
    }
    text
}

/// `Duration.parse`, of a text such as `P1DT2H3M4.5S`.
pub(in crate::script) fn parse_duration(text: &str) -> Option<SignedDuration> {
    let text = text.to_ascii_uppercase();
    let parts = text.strip_prefix(['-', '+']).unwrap_or(&text).strip_prefix('P')?;
    let (days, mut time) = parts.split_once('T').unwrap_or((parts, ""));
    if parts.is_empty() || parts.ends_with('T') {
        return None;
    }
    let seconds = |amount: &str, each: i64| {
        Some(SignedDuration::from_secs(amount.parse::<i64>().ok()?.checked_mul(each)?))
    };
    let mut total = if days.is_empty() {
        SignedDuration::ZERO
    } else {
        seconds(days.strip_suffix('D')?, 86_400)?
    };
    for (unit, each) in [('H', 3600), ('M', 60)] {
        if let Some((amount, rest)) = time.split_once(unit) {
            total = total.checked_add(seconds(amount, each)?)?;
            time = rest;
        }
    }
    if !time.is_empty() {
        let amount = time.strip_suffix('S')?;
        let (whole, fraction) = amount.split_once(['.', ',']).unwrap_or((amount, ""));
        let nanos = SignedDuration::from_nanos(nanoseconds(fraction)?.into());
        total = total.checked_add(seconds(whole, 1)?)?.checked_add(if whole.starts_with('-') {
            -nanos
        } else {
            nanos
        })?;
    }
    if text.starts_with('-') { total.checked_neg() } else { Some(total) }
}

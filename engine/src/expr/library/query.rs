//! `ELUtils.setQueryParam`.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::function::{Arguments, Outcome};
use crate::expr::text::{Origin, Text};

/// What `java.net.URLEncoder` writes with a percent sign.
const FORM: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'*').remove(b'_').remove(b' ');

/// Sets a parameter in a URL. It takes the place of the first one of that name, and the others go.
pub(super) fn set_parameter(call: &Arguments<'_>) -> Outcome {
    let (url, name) = (call.text(0)?, call.text(1)?);
    let mut parameter = Text::default();
    parameter.push_piece(Origin::UrlEncoded, &encode(name.as_str()));
    parameter.push_piece(Origin::Authored, "=");
    parameter.push_piece(Origin::UrlEncoded, &encode(call.text(2)?.as_str()));
    let mut parameter = Some(parameter);

    let all = url.as_str();
    let fragment = all.find('#').unwrap_or(all.len());
    let path_end = all[..fragment].find('?').unwrap_or(fragment);
    let mut result = url.try_slice(0..path_end)?;
    let mut separator = "?";
    let mut append = |origin: Origin, pair: &Text| {
        result.push_piece(origin, std::mem::replace(&mut separator, "&"));
        result.try_push(pair)
    };

    let mut start = path_end + 1;
    for pair in all.get(start..fragment).unwrap_or_default().split('&') {
        if is_named(pair, name.as_str()) {
            parameter.take().iter().try_for_each(|pair| append(Origin::Authored, pair))?;
        } else if !pair.is_empty() {
            // A separator that came in a value must still be encoded with that value.
            let is_authored = url.try_slice(start - 1..start)?.is_authored();
            let origin = if is_authored { Origin::Authored } else { Origin::Substituted };
            append(origin, &url.try_slice(start..start + pair.len())?)?;
        }
        start += pair.len() + 1;
    }
    parameter.iter().try_for_each(|pair| append(Origin::Authored, pair))?;
    result.try_push(&url.try_slice(fragment..all.len())?)?;
    Ok(result.into())
}

/// `URLEncoder.encode` in UTF-8.
pub(crate) fn encode(text: &str) -> String {
    utf8_percent_encode(text, FORM).to_string().replace(' ', "+")
}

/// Compares as the receiving server will, so that `%61=x` cannot outlive the setting of `a`.
fn is_named(pair: &str, name: &str) -> bool {
    let written = pair.split_once('=').map_or(pair, |(written, _)| written);
    percent_decode_str(&written.replace('+', " ")).eq(name.bytes())
}

//! The headers that a flow sets on a response.

use authgraph_engine::expr::{Encoding, Text};
use authgraph_engine::run::{Context, Destination, Fault};
use http::header::{self, HeaderName, HeaderValue};

/// An error says why a flow cannot set a header of this name.
pub(crate) fn name(name: &str) -> Result<HeaderName, String> {
    let name = name.parse::<HeaderName>().map_err(|error| error.to_string())?;
    if [header::CONTENT_LENGTH, header::TRANSFER_ENCODING, header::CONNECTION].contains(&name) {
        return Err("the server sets this header".into());
    }
    Ok(name)
}

/// The value, with what was substituted encoded for this header.
pub(crate) fn value(
    context: &Context<'_>,
    name: &HeaderName,
    value: &Text,
) -> Result<HeaderValue, Fault> {
    let value = match *name {
        header::LOCATION => match Destination::of(value) {
            Destination::Fixed(url) => url,
            // Only the address that the server has checked may choose the origin.
            Destination::Chosen(url) if Some(url.as_str()) == context.return_to() => url,
            Destination::Chosen(_) => {
                return Err(Fault::internal("a variable chose the origin of `Location`"));
            }
        },
        header::SET_COOKIE | header::REFRESH => value.encode(Encoding::Url),
        _ => value.encode(Encoding::Header),
    };
    HeaderValue::try_from(value).map_err(Fault::internal)
}

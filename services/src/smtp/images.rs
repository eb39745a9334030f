//! Pictures that a layout writes as `data:` addresses. Many mail programs show those only as parts.

use base64::prelude::{BASE64_STANDARD, Engine};
use lettre::message::{Attachment, SinglePart, header};

const START: &str = "src=\"data:";

/// The HTML with a `cid:` address for each such picture, and their parts (RFC 2392).
///
/// No value can pose as one, since its quotes are escaped.
pub(super) fn detach(html: &str, mail_id: &str) -> (String, Vec<SinglePart>) {
    let mut pieces = html.split(START);
    let (mut rewritten, mut parts) = (pieces.next().unwrap_or_default().to_owned(), Vec::new());
    for piece in pieces {
        let id = format!("{}.{mail_id}", parts.len());
        match piece.split_once('"').and_then(|(data, rest)| Some((part(data, &id)?, rest))) {
            Some((part, rest)) => {
                rewritten.extend(["src=\"cid:", &id, "\"", rest]);
                parts.push(part);
            }
            None => rewritten.extend([START, piece]),
        }
    }
    (rewritten, parts)
}

fn part(data: &str, id: &str) -> Option<SinglePart> {
    let (media_type, encoded) = data.split_once(";base64,")?;
    if !media_type.starts_with("image/") {
        return None;
    }
    let bytes = BASE64_STANDARD.decode(encoded.replace(char::is_whitespace, "")).ok()?;
    let body =
        lettre::message::Body::new_with_encoding(bytes, header::ContentTransferEncoding::Base64);
    Some(
        Attachment::new_inline(id.to_owned())
            .body(body.ok()?, header::ContentType::parse(media_type).ok()?),
    )
}

//! Reading a request's body within limits of size and time.

use std::time::Duration;

use authgraph_engine::class::Intake;
use axum::body::{Body, HttpBody};
use bytes::Bytes;
use http::header;
use http_body_util::{BodyExt, LengthLimitError, Limited};

use super::budget::Buffer;
use super::fields::{Fields, ListFields};
use super::{Visit, is_json_type};
use crate::http::response::problem::Problem;

/// The largest form or JSON body.
const MAX_FORM_BYTES: usize = 64 << 10;

/// A larger body gets one more second for each time this fits into it.
const SLOWEST_BYTES_PER_SECOND: usize = 128 << 10;

/// What a POST carries.
#[derive(Default)]
pub(crate) struct Content {
    pub(crate) fields: Fields,
    /// The body, for an entry that reads it by itself.
    pub(crate) raw: Bytes,
}

pub(crate) async fn read(
    visit: &Visit<'_>,
    body: Body,
    intake: Intake,
    lists: &ListFields,
) -> Result<Content, Problem> {
    let Some(limit) = intake.raw_body else {
        let bytes = collect(visit, body, MAX_FORM_BYTES).await?;
        return Ok(Content { fields: parse(visit, &bytes, lists)?, raw: Bytes::new() });
    };
    let raw = collect(visit, body, limit.max(MAX_FORM_BYTES)).await?;
    // Other states of the domain may take forms, but a payload need not be one.
    let fields = (raw.len() <= MAX_FORM_BYTES).then(|| parse(visit, &raw, lists).ok()).flatten();
    if fields.is_none() && raw.len() > limit {
        return Err(Problem::TooLarge);
    }
    Ok(Content { fields: fields.unwrap_or_default(), raw })
}

/// Reads a body that must be a form, for a route that runs no flow.
pub(crate) async fn read_form(visit: &Visit<'_>, body: Body) -> Result<Fields, Problem> {
    if visit.media_type().is_some_and(|sent| is_json_type(&sent)) {
        return Err(Problem::Malformed("the body must be application/x-www-form-urlencoded"));
    }
    Ok(read(visit, body, Intake::default(), &ListFields::default()).await?.fields)
}

pub(crate) async fn collect(visit: &Visit<'_>, body: Body, limit: usize) -> Result<Bytes, Problem> {
    let declared = body.size_hint();
    if declared.lower() > limit as u64 {
        return Err(Problem::TooLarge);
    }
    let extra = declared.exact().unwrap_or(limit as u64) / SLOWEST_BYTES_PER_SECOND as u64;
    let time = visit.server.options.client_timeout + Duration::from_secs(extra);
    let buffer = visit.server.bodies.buffer(limit);
    let filled = tokio::time::timeout(time, fill(buffer, Limited::new(body, limit))).await;
    filled.map_err(|_| Problem::TooSlow)?
}

async fn fill(mut buffer: Buffer, mut body: Limited<Body>) -> Result<Bytes, Problem> {
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|error| match error.is::<LengthLimitError>() {
            true => Problem::TooLarge,
            false => Problem::Malformed("the body is cut off or wrongly chunked"),
        })?;
        if frame.data_ref().is_some_and(|chunk| !buffer.push(chunk)) {
            tracing::warn!("too many large requests are arriving at once");
            return Err(Problem::Unavailable);
        }
    }
    Ok(buffer.into_bytes())
}

fn parse(visit: &Visit<'_>, body: &[u8], lists: &ListFields) -> Result<Fields, Problem> {
    let encoding = visit.head.headers.get(header::CONTENT_ENCODING);
    match visit.media_type().as_deref() {
        _ if body.is_empty() => Ok(Fields::default()),
        _ if encoding.is_some_and(|encoding| encoding != "identity") => {
            Err(Problem::UnsupportedType)
        }
        Some("application/x-www-form-urlencoded") => Fields::from_form(body, lists),
        Some(media_type) if is_json_type(media_type) => Fields::from_json(body),
        _ => Err(Problem::UnsupportedType),
    }
}

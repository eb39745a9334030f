//! The request that has nevisFIDO dispatch a token.

use authgraph_engine::class::{Properties, Property};
use authgraph_engine::expr::{Encoding, Origin, Template};
use authgraph_engine::identity::UserId;
use authgraph_engine::run::{Context, Fault};
use authgraph_engine::source::Diagnostic;
use serde_json::{Map, Value, json};

use super::api::Device;
use super::subject::{is_callers_choice, trimmed};
use super::trouble::Trouble;
use super::{INFORMATION, LINKING_MODE, POLICY, TRANSACTIONS, VISUAL_STRING};

/// Whom a token is for, and how it gets there.
pub(super) struct Route<'a> {
    /// Absent in a usernameless login.
    pub(super) recipient: Option<(&'a UserId, &'a Device)>,
    /// If empty, the device's own.
    pub(super) dispatcher: &'a str,
}

/// The properties that go into every request.
pub(super) struct Orders {
    information: Template,
    matches_numbers: bool,
    transactions: Option<Template>,
    policy: Option<Template>,
}

impl Orders {
    pub(super) fn build(properties: &Properties) -> Result<Self, Diagnostic> {
        let optional = |name| {
            let template = properties.get(name).and_then(Property::template);
            template.filter(|template| !template.source().trim().is_empty()).cloned()
        };
        Ok(Self {
            information: properties.template(INFORMATION)?,
            matches_numbers: properties.text(LINKING_MODE)? == VISUAL_STRING,
            transactions: optional(TRANSACTIONS),
            policy: optional(POLICY),
        })
    }

    pub(super) fn compose(
        &self,
        context: &Context<'_>,
        route: &Route<'_>,
    ) -> Result<Value, Trouble> {
        let uaf_context = present([
            ("username", route.recipient.map(|(name, _)| name.as_str().into())),
            ("transaction", self.transactions(context)?),
            ("policy", self.policy(context)?),
        ]);
        Ok(present([
            ("dispatchTargetId", route.recipient.map(|(_, device)| device.id.as_str().into())),
            ("dispatcher", (!route.dispatcher.is_empty()).then(|| route.dispatcher.into())),
            ("dispatchInformation", self.information(context)?),
            ("getUafRequest", Some(json!({ "op": "Auth", "context": uaf_context.to_string() }))),
        ]))
    }

    fn information(&self, context: &Context<'_>) -> Result<Option<Value>, Trouble> {
        let text = render_json(context, &self.information)?;
        if !self.matches_numbers {
            let as_given = || object(&text).map_or_else(|| text.as_str().into(), Value::Object);
            return Ok((!text.is_empty()).then(as_given));
        }
        let no_room =
            || Trouble::error("`dispatchInformation` and its `data` must be JSON objects");
        let mut information =
            if text.is_empty() { Map::new() } else { object(&text).ok_or_else(no_room)? };
        let data = information.entry("data").or_insert_with(|| json!({}));
        let number = getrandom::u64().map_err(Fault::internal)? % 100;
        let linking = json!({ "mode": VISUAL_STRING, "content": format!("{number:02}") });
        data.as_object_mut().ok_or_else(no_room)?.entry("channelLinking").or_insert(linking);
        Ok(Some(information.into()))
    }

    /// A transaction that has gone missing must not turn into a plain login.
    fn transactions(&self, context: &Context<'_>) -> Result<Option<Value>, Trouble> {
        let Some(template) = &self.transactions else { return Ok(None) };
        let text = render_json(context, template)?;
        if text.is_empty() && is_callers_choice(template) {
            return Ok(None);
        }
        let list = transactions(&text);
        list.map(Some).map_err(|why| Trouble::error(format_args!("`{TRANSACTIONS}`: {why}")))
    }

    fn policy(&self, context: &Context<'_>) -> Result<Option<Value>, Trouble> {
        let Some(template) = &self.policy else { return Ok(None) };
        let name = trimmed(context, template)?;
        Ok((!name.is_empty()).then(|| name.into()))
    }
}

/// The channel linking in a request, whether it was generated or given.
pub(super) fn channel_linking(order: &Value) -> Option<&Value> {
    order.pointer("/dispatchInformation/data/channelLinking").filter(|linking| linking.is_object())
}

pub(super) fn transactions(text: &str) -> Result<Value, &'static str> {
    let list =
        match authgraph_services::json::read(text).map_err(|_| "it is not well-formed JSON")? {
            Value::Array(list) => list,
            one => vec![one],
        };
    let is_whole = |one: &Value| one["contentType"].is_string() && one["content"].is_string();
    let is_usable = !list.is_empty() && list.iter().all(is_whole);
    is_usable.then(|| list.into()).ok_or("it needs transactions with `contentType` and `content`")
}

pub(super) fn object(text: &str) -> Option<Map<String, Value>> {
    authgraph_services::json::read(text).ok()
}

/// A value within JSON that the flow wrote stays a string. One that stands alone is the JSON.
fn render_json(context: &Context<'_>, template: &Template) -> Result<String, Fault> {
    let text = context.render(template)?;
    let is_framed =
        text.pieces().any(|(origin, piece)| origin == Origin::Authored && !piece.trim().is_empty());
    Ok(text.encode(if is_framed { Encoding::Json } else { Encoding::Plain }).trim().to_owned())
}

fn present<const N: usize>(members: [(&str, Option<Value>); N]) -> Value {
    members.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

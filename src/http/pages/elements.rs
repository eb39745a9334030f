//! A Gui's elements, arranged as HTML needs them.

use std::collections::BTreeSet;

use authgraph_engine::class::{Autocomplete, ElementKind};
use authgraph_engine::dictionary::Texts;
use authgraph_engine::expr::{Encoding, Text};
use authgraph_engine::run::{Destination, GuiElement, last_error};
use minijinja::{Value, context};

use crate::http::auth::forms::STEP;
use crate::http::request::address::Origin;
use crate::http::response::ResponseContext;

/// What the templates get of a Gui's elements.
pub(super) struct Elements {
    /// `sections`, `buttons` and what goes with them.
    pub(super) values: Value,
    /// The other origins that its images come from.
    pub(super) image_origins: BTreeSet<Origin>,
}

impl Elements {
    /// The `step` is one more hidden element, so that any template which shows those sends it.
    pub(super) fn of(context: &ResponseContext<'_>, step: Option<&str>) -> Self {
        let mut all = context.reply.gui.elements.clone();
        let is_sent_back = all.iter().any(|element| element.invalid);
        mark_wrong_answer(context, &mut all);
        all.extend(step.map(|step| {
            GuiElement::new(ElementKind::Hidden, STEP, Text::default(), Text::substituted(step))
        }));
        let all = &all;
        let shown: Vec<_> = all.iter().enumerate().collect();
        let is_idle =
            context.reply.gui.refresh.is_some() && !all.iter().any(|own| own.kind.is_field());
        let mut arranger = Arranger {
            context,
            primary: all.iter().position(|element| element.primary),
            focus: focused_field(all),
            is_sent_back,
            image_origins: BTreeSet::new(),
        };
        let is_action = |element: &GuiElement| {
            element.group.is_none()
                && (element.kind.is_button() || element.kind == ElementKind::Reset)
        };
        let (mut buttons, body): (Vec<_>, Vec<_>) =
            shown.iter().copied().partition(|(_, element)| is_action(element));
        // Enter presses the first button, which must not be "cancel".
        buttons.sort_by_key(|&(index, _)| Some(index) != arranger.primary);
        let group = |element: &GuiElement| element.group.as_ref().map(|group| group.name.clone());
        let sections = body.chunk_by(|(_, one), (_, other)| group(one) == group(other));
        let has =
            |wanted: fn(ElementKind) -> bool| shown.iter().any(|(_, element)| wanted(element.kind));
        let is_waiting = context.has_form();
        let grouped_button = body.iter().any(|(_, element)| element.kind.is_button());
        // A button in a group stands before the primary one, and Enter would press it.
        let needs_default = grouped_button && has(ElementKind::is_field);
        let primary = arranger.primary.and_then(|index| Some((index, all.get(index)?)));
        let default_button = needs_default.then(|| match primary {
            Some((index, button)) => arranger.element(index, button),
            None => context! { name => "", value => "" },
        });
        // Fields need a button that sends them, also where the flow declares only ways out.
        let needs_button = !is_idle
            && arranger.primary.is_none()
            && (has(ElementKind::is_field) || is_waiting && !has(ElementKind::is_button));
        let is_message = |kind| matches!(kind, ElementKind::Error | ElementKind::Info);
        let messages = shown.iter().filter(|(_, element)| is_message(element.kind));
        let values = context! {
            sections => Value::from_iter(sections.map(|section| arranger.section(section))),
            buttons => Value::from_iter(buttons.iter().map(|&(index, button)| arranger.element(index, button))),
            default_button,
            needs_button,
            messages => Vec::from_iter(messages.map(|&(index, _)| id(index))).join(" "),
            has_error => has(|kind| kind == ElementKind::Error),
        };
        Self { values, image_origins: arranger.image_origins }
    }
}

/// An element and its place in the Gui.
type Placed<'a> = (usize, &'a GuiElement);

struct Arranger<'a> {
    context: &'a ResponseContext<'a>,
    primary: Option<usize>,
    focus: Option<usize>,
    /// Whether this is the form that was just sent, which then keeps what the user entered.
    is_sent_back: bool,
    image_origins: BTreeSet<Origin>,
}

impl Arranger<'_> {
    /// Neighbours in one GuiGroup, or in none.
    fn section(&mut self, members: &[Placed<'_>]) -> Value {
        let is_same_choice = |(_, one): &Placed<'_>, (_, other): &Placed<'_>| {
            matches!(one.kind, ElementKind::Radio | ElementKind::Select)
                && (one.kind, &one.name) == (other.kind, &other.name)
        };
        let elements = members.chunk_by(is_same_choice).filter_map(|choices| {
            let &(index, first) = choices.first()?;
            let element = self.element(index, first);
            if !matches!(first.kind, ElementKind::Radio | ElementKind::Select) {
                return Some(element);
            }
            let options = choices.iter().map(|&(index, choice)| self.element(index, choice));
            Some(context! { options => Value::from_iter(options), ..element })
        });
        let elements = Value::from_iter(elements);
        let group = members.first().and_then(|(_, first)| first.group.as_ref());
        context! {
            name => group.map(|group| &group.name),
            label => group.map(|group| markup(&group.label)),
            elements,
        }
    }

    fn element(&mut self, index: usize, element: &GuiElement) -> Value {
        let address = match element.kind {
            ElementKind::Link | ElementKind::Image => self.address(element),
            _ => None,
        };
        let name = Text::substituted(&element.name);
        let is_named_by_label = !element.label.is_empty() || element.kind == ElementKind::Image;
        let label = match element.kind {
            _ if is_named_by_label => &element.label,
            ElementKind::Text | ElementKind::Password => &name,
            _ if element.value.is_empty() => &name,
            _ => &element.value,
        };
        let is_secret = element.kind == ElementKind::Password
            || element.autocomplete == Some(Autocomplete::OneTimeCode);
        let sent = self.context.sent.get(&element.name).filter(|_| self.is_sent_back && !is_secret);
        let offered = element.value.as_str();
        let is_chosen = |sent: &str| sent == offered || sent.split(',').any(|one| one == offered);
        context! {
            id => id(index),
            name => &element.name,
            type => element.kind.name(),
            label => markup(label),
            plain_label => without_markup(label),
            value => sent.filter(|_| element.kind == ElementKind::Text).unwrap_or(offered),
            chosen => element.kind.is_choice() && sent.map_or(element.chosen, is_chosen),
            address,
            required => element.required,
            length => element.length,
            autocomplete => element.autocomplete.map(Autocomplete::name),
            numeric => element.numeric,
            invalid => element.invalid,
            focus => self.focus == Some(index),
            primary => self.primary == Some(index),
        }
    }

    /// The address of a link or image, unless it is one that a page must not hold.
    fn address(&mut self, element: &GuiElement) -> Option<String> {
        let (value, is_image) = (&element.value, element.kind == ElementKind::Image);
        let address = match Destination::of(value) {
            // An image runs no script, whatever it holds.
            _ if is_image && begins(value.as_str(), "data:image/") => {
                Some(value.as_str().to_owned())
            }
            _ if !is_image && opens_an_app(value.authored_prefix()) => {
                Some(value.encode(Encoding::Url))
            }
            Destination::Fixed(address) => Some(address)
                .filter(|address| is_relative(address) || Origin::of(address).is_some()),
            Destination::Chosen(address) => self.context.visit.permit(&address),
        };
        match &address {
            Some(address) if is_image => self.image_origins.extend(Origin::of(address)),
            None if !value.is_empty() => {
                tracing::warn!(element = element.name, "its address is not allowed on a page");
            }
            _ => {}
        }
        address
    }
}

fn id(index: usize) -> String {
    format!("element-{index}")
}

fn begins(text: &str, start: &str) -> bool {
    text.get(..start.len()).is_some_and(|begin| begin.eq_ignore_ascii_case(start))
}

/// Whether an address is `mailto:`, `tel:` or `scheme://` with a scheme that no browser handles.
fn opens_an_app(address: &str) -> bool {
    const BROWSERS_OWN: [&str; 8] =
        ["about", "blob", "data", "file", "http", "https", "javascript", "vbscript"];
    let is_of_an_app = |scheme: &str| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
            && !BROWSERS_OWN.iter().any(|own| own.eq_ignore_ascii_case(scheme))
    };
    ["mailto:", "tel:"].iter().any(|start| begins(address, start))
        || address.split_once("://").is_some_and(|(scheme, _)| is_of_an_app(scheme))
}

/// Whether an address names neither a scheme nor a host.
fn is_relative(address: &str) -> bool {
    let first_segment = address.split(['/', '?', '#']).next().unwrap_or_default();
    !address.is_empty()
        && !address.starts_with(' ')
        && !address.starts_with("//")
        && !address.contains(|c: char| c.is_control() || c == '\\')
        && !first_segment.contains(':')
}

fn is_typed(element: &GuiElement) -> bool {
    element.kind.is_field() && !element.kind.is_choice()
}

/// Marks a form's only field, if what was just sent in it has been refused.
fn mark_wrong_answer(context: &ResponseContext<'_>, elements: &mut [GuiElement]) {
    let is_wrong = |code| [last_error::WRONG_INPUT, last_error::LAST_TRY].contains(&code);
    let is_refused = context.reply.error.as_ref().is_some_and(|error| is_wrong(error.code));
    let mut fields = elements.iter_mut().filter(|element| is_typed(element));
    if is_refused && let (Some(only), None) = (fields.next(), fields.next()) {
        only.invalid |= context.sent.get(&only.name).is_some();
    }
}

/// The first invalid field, or else the first empty one.
fn focused_field(elements: &[GuiElement]) -> Option<usize> {
    let first = (elements.iter().position(|element| element.invalid)).or_else(|| {
        elements.iter().position(|element| is_typed(element) && element.value.is_empty())
    })?;
    let is_above = |kind| elements[..first].iter().any(|element| element.kind == kind);
    // A phone scrolls to the focus, and would hide the error or what is being confirmed.
    let is_far_down = is_above(ElementKind::Image)
        || is_above(ElementKind::Error) && is_above(ElementKind::Detail);
    (!is_far_down).then_some(first)
}

/// The values that the layout needs.
pub(super) fn heading(title: &Text, texts: Texts<'_>) -> Value {
    context! {
        language => texts.language(),
        title => markup(title),
        plain_title => without_markup(title),
    }
}

/// A text as HTML: what the flow's author wrote stays markup, and the rest is escaped.
pub(super) fn markup(text: &Text) -> Value {
    Value::from_safe_string(text.encode(Encoding::Html))
}

/// A text for a place that takes no tags, such as an attribute.
pub(super) fn without_markup(text: &Text) -> Value {
    let html = text.encode(Encoding::Html);
    let mut pieces = html.split('<');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    plain.extend(pieces.map(|piece| piece.split_once('>').map_or(piece, |(_, after)| after)));
    Value::from_safe_string(plain.replace('"', "&quot;").replace('\'', "&#39;"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_may_open_an_app_but_runs_no_script() {
        assert!(
            ["bank-app://open?t=1", "mailto:a@b.example", "TEL:1"].into_iter().all(opens_an_app)
        );
        let others =
            ["JavaScript://%0Aalert(1)", " javascript://", "java\nscript://", "file:///", "/a://"];
        assert!(!others.into_iter().any(opens_an_app));
    }
}

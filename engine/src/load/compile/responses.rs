//! Responses with their Args and Gui, and the defaults of a class.

use super::compiler::Compiler;
use crate::class::{Description, ElementKind, FormSpec, Interaction, parse_pattern};
use crate::dictionary::phrases;
use crate::expr::Template;
use crate::flow::document::Element;
use crate::flow::grammar::Tag;
use crate::flow::{Field, Form, Group, Node, Response, Status, outargs};
use crate::source::{Located, Span, lints};

/// nevisAuth's `length` for a field that has none.
const DEFAULT_LENGTH: usize = 255;
const MAX_LENGTH: u64 = 1 << 20;

impl Compiler<'_> {
    pub(super) fn response(
        &mut self,
        state: &Element,
        name: &Located,
        class: &Description,
    ) -> Response {
        let unwritten = Element::new(Tag::Response, name.span());
        let response = self.only(state, Tag::Response).unwrap_or(&unwritten);
        // A page that can go on is there to be answered. An error page cannot.
        let asks = response.all(Tag::Gui).next().is_some() && !class.results.is_empty();
        let usual = match class.interaction {
            Interaction::Form | Interaction::Polling | Interaction::Logout => Status::Continue,
            Interaction::Page if asks => Status::Continue,
            Interaction::Done => Status::Done,
            Interaction::Silent | Interaction::Page => Status::Error,
        };
        let status = self.status(response).unwrap_or(usual);
        let form = match (self.only(response, Tag::Gui), &class.form) {
            (Some(gui), _) => Some(self.form(gui, class)),
            (None, Some(default)) if status == Status::Continue => {
                Some(self.form(&spell_out(default, name.span()), class))
            }
            (None, _) => None,
        };
        let args = response.all(Tag::Arg).filter_map(|arg| self.arg(arg)).collect();
        Response { status, args, form, span: response.span }
    }

    /// Older nevisAuth has a fourth value. It logs nobody in, so review takes it as waiting.
    fn status(&mut self, response: &Element) -> Option<Status> {
        let value = response.filled("value")?;
        if !value.as_str().trim().eq_ignore_ascii_case("AUTH_REDIRECT") {
            return self.keyword(response, "value");
        }
        self.report.push(
            lints::UNENFORCED_RESTRICTION
                .at(value.span(), "authgraph cannot hand a request to another system")
                .help("to redirect the browser, use the `nevis.transfer.*` Args"),
        );
        Some(Status::Continue)
    }

    /// The first child of a kind. Others are reported.
    pub(super) fn only<'e>(&mut self, parent: &'e Element, tag: Tag) -> Option<&'e Element> {
        for other in parent.all(tag).skip(1) {
            self.report
                .push(lints::NO_EFFECT.at(other.span, format!("only the first {tag} is used")));
        }
        parent.all(tag).next()
    }

    fn arg(&mut self, arg: &Element) -> Option<(String, Template)> {
        let (name, value) = (arg.filled("name")?.as_str().trim(), self.text(arg, "value"));
        let name = outargs::spell(name);
        if name == outargs::STATUS
            && value.as_literal().is_some_and(|code| outargs::parse_status(code).is_none())
        {
            let at = arg.get("value").map_or(arg.span, Located::span);
            self.report
                .push(lints::INVALID_VALUE.at(at, "an HTTP status is a number from 200 to 599"));
        }
        Some((name.to_owned(), value))
    }

    fn form(&mut self, gui: &Element, class: &Description) -> Form {
        let mut fields = Vec::new();
        for child in &gui.children {
            if child.tag == Tag::Field {
                fields.extend(self.field(child, class));
                continue;
            }
            let name = child.get("name").map_or("", Located::as_str).to_owned();
            let group = Group { name, label: self.text(child, "label") };
            let shown_if = self.condition(child, "renderElement");
            for mut field in child.children.iter().filter_map(|field| self.field(field, class)) {
                field.shown_if.extend(shown_if.clone());
                fields.push(Field { group: Some(group.clone()), ..field });
            }
        }
        let label = gui.get("label").and_then(|label| self.template(label));
        Form {
            name: gui.get("name").map_or("", Located::as_str).to_owned(),
            label: label.unwrap_or_else(|| Template::literal(phrases::LOGIN.key())),
            fields,
        }
    }

    fn field(&mut self, element: &Element, class: &Description) -> Option<Field> {
        let kind = self.keyword(element, "type");
        let name = element.get("name").map_or("", Located::as_str);
        let is_typed = matches!(kind, Some(ElementKind::Text | ElementKind::Password));
        let length = self.number(element, "length", 1..=MAX_LENGTH).and_then(|n| n.try_into().ok());
        let hint = class.hints.iter().find(|(field, _)| field == name).map(|&(_, hint)| hint);
        Some(Field {
            name: name.to_owned(),
            label: self.text(element, "label"),
            value: self.text(element, "value"),
            optional: self.flag(element, "optional").unwrap_or(false),
            length: length.or(is_typed.then_some(DEFAULT_LENGTH)),
            format: element
                .filled("format")
                .and_then(|format| self.or_report(parse_pattern(format))),
            validation: self.validation(element),
            validation_message: element
                .filled("validationMessage")
                .and_then(|text| self.template(text)),
            shown_if: self.condition(element, "renderElement").into_iter().collect(),
            autocomplete: self.keyword(element, "autocomplete").or(hint),
            is_numeric: class.numeric_fields.iter().any(|field| field == name)
                || element.filled("format").is_some_and(|format| is_digits(format.as_str())),
            group: None,
            span: element.span,
            kind: kind?,
        })
    }

    fn validation(&mut self, field: &Element) -> Option<Template> {
        let written = field.filled("validation")?;
        let validation = self.template(written)?;
        // A script, taken as text, would always hold.
        let lead = validation.literal_prefix().trim();
        if validation.holds_by_mistake() || !lead.is_empty() && lead.parse::<bool>().is_err() {
            self.report.push(
                lints::UNENFORCED_RESTRICTION
                    .at(written.span(), "authgraph does not run JavaScript")
                    .help("write a condition as `#{...}`, or use `format`"),
            );
        }
        Some(validation)
    }
}

/// Whether a `format` is one class of digits with a count, such as `[0-9]{6}` or `^\d+$`.
fn is_digits(format: &str) -> bool {
    let format = format.trim().trim_start_matches('^').trim_end_matches('$');
    let count = ["\\d", "[0-9]", "[\\d]"].iter().find_map(|class| format.strip_prefix(class));
    count.is_some_and(|count| count.chars().all(|c| c.is_ascii_digit() || "{,}+*".contains(c)))
}

/// A default form as the Gui that a flow would write for it.
fn spell_out(form: &FormSpec, span: Span) -> Element {
    let text = |text: &str| Located::new(text, span);
    let mut gui =
        Element::new(Tag::Gui, span).with("name", text(form.name)).with("label", text(form.label));
    for spec in &form.elements {
        let field = Element::new(Tag::Field, span).with("name", text(&spec.name));
        let field = field.with("type", text(spec.kind.name()));
        let add =
            |field: Element, (name, value): &(&'static str, String)| field.with(name, text(value));
        gui.children.push(spec.attributes.iter().fold(field, add));
    }
    gui
}

/// Removes each guarded button that leads to a login with no other check.
///
/// Such a button is there because its result is wired, not because the flow has written it. A flow
/// that means to let the user skip the check must say so in a form of its own.
pub(super) fn withdraw_bypasses(nodes: &mut [Node]) {
    for index in 0..nodes.len() {
        let node = &nodes[index];
        let mut bypasses = node.description.guarded_buttons.clone();
        bypasses.retain(|button| skips_checks(nodes, node, button));
        if let Some(form) = &mut nodes[index].response.form {
            form.fields.retain(|field| !bypasses.contains(&field.name.as_str()));
        }
    }
}

fn skips_checks(nodes: &[Node], from: &Node, button: &str) -> bool {
    let wired = from.transitions.iter().filter(|edge| edge.result == button);
    let mut waiting: Vec<_> = wired.map(|edge| edge.next).collect();
    let mut seen = vec![false; nodes.len()];
    while let Some(id) = waiting.pop() {
        let node = &nodes[id.index()];
        let checks = node.description.results.iter().any(|result| !result.proves.is_empty());
        if checks || std::mem::replace(&mut seen[id.index()], true) {
            continue;
        }
        if node.response.status == Status::Done {
            return true;
        }
        waiting.extend(node.transitions.iter().map(|edge| edge.next));
    }
    false
}

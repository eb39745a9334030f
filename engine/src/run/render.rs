//! From a state's Response to a reply.

use super::notes::{LAST_ERROR, LAST_ERROR_INFO};
use super::turn::Turn;
use super::{
    Cookie, Destination, Ending, Fault, Frame, Gui, GuiElement, GuiGroup, LastError, Reply,
    Transfer, buttons, rules,
};
use crate::description::ElementKind;
use crate::dictionary::phrases;
use crate::expr::Text;
use crate::flow::{Field, Form, Node, outargs};

impl Turn {
    pub(super) fn reply(&mut self, node: &Node, ending: Ending) -> Result<Reply, Fault> {
        // The Response of a state that has been left is not shown.
        if self.progress.deferred.is_some() {
            return Ok(self.plain_reply(ending));
        }
        self.responding = Some(ending.status());
        for (name, value) in &node.response.args {
            let value = value.render(self)?;
            self.outargs.insert(name.clone(), value);
        }
        let mut reply = self.plain_reply(ending);
        let is_answered = ending == Ending::Logout && rules::has_form(node);
        let form = node.response.form.as_ref().filter(|_| !is_answered);
        if let Some(form) = form {
            let usual = std::mem::replace(&mut reply.gui, self.gui(node, form)?);
            // nevisAdmin ends each login with a Gui that has no title, and "Sign in" would be wrong.
            if ending == Ending::Login && form.label.as_literal() == Some(phrases::LOGIN.key()) {
                reply.gui.label = usual.label;
            }
        }
        self.add_panel(&mut reply, form.is_some());
        // The Args of a logout are meant for when it is done.
        if ending != Ending::Wait || node.response.status == ending.status() {
            self.apply_outargs(&mut reply)?;
        }
        Ok(reply)
    }

    /// The reply of a state whose result has set another status than its Response has.
    pub(super) fn overruled_reply(&mut self, ending: Ending) -> Result<Reply, Fault> {
        let mut reply = self.plain_reply(ending);
        self.add_panel(&mut reply, false);
        self.apply_outargs(&mut reply)?;
        Ok(reply)
    }

    fn add_panel(&mut self, reply: &mut Reply, has_form: bool) {
        let Some(panel) = self.panel.take().filter(|own| own.is_shown_at(reply.ending)) else {
            return;
        };
        if !has_form && panel.replaces_button() {
            reply.gui.elements.retain(|element| !element.kind.is_button());
        }
        panel.add_to(&mut reply.gui, self.texts());
    }

    fn apply_outargs(&self, reply: &mut Reply) -> Result<(), Fault> {
        let status = self.outarg(outargs::STATUS).map(|code| outargs::parse_status(code.as_str()));
        let invalid = || Fault::internal("an Arg sets an HTTP status that does not exist");
        reply.http_status = status.map(|status| status.ok_or_else(invalid)).transpose()?;
        reply.transfer = self.transfer();
        Ok(())
    }

    /// A reply with the engine's own page.
    pub(super) fn plain_reply(&self, ending: Ending) -> Reply {
        let error = self.last_error();
        let (name, title) = match ending {
            Ending::Wait => ("AuthContinueDialog", &phrases::LOGIN),
            Ending::Login => ("AuthDoneDialog", self.success_title.unwrap_or(&phrases::DONE)),
            Ending::Logout => ("LogoutDoneDialog", &phrases::LOGOUT_DONE),
            Ending::Error => ("AuthErrorDialog", self.failure.title.unwrap_or(&phrases::ERROR)),
        };
        let mut elements = Vec::new();
        if let Some(LastError { code, message }) = &error {
            elements.push(plain_element(
                ElementKind::Error,
                LAST_ERROR,
                message.clone(),
                code.to_string(),
            ));
        }
        if ending == Ending::Wait {
            let label = self.phrase(&phrases::CONTINUE);
            elements.push(plain_element(ElementKind::Button, "continue", label, "continue".into()));
        }
        Reply {
            ending,
            method: self.progress.method,
            cookie: Cookie::Keep,
            gui: Gui::new(name.into(), self.phrase(title), elements),
            answer: None,
            headers: http::HeaderMap::new(),
            http_status: None,
            transfer: None,
            principal: None,
            error,
            return_to: self.progress.return_to.clone(),
            demand: self.progress.demand.clone(),
            errand: self.settled_errand(ending),
            language: self.texts().language().to_owned(),
            stale: ending == Ending::Wait && !self.submitted && !self.resets,
            path: self.path.clone(),
            frame: Frame::default(),
        }
    }

    fn last_error(&self) -> Option<LastError> {
        let code = self.notes.get(LAST_ERROR)?;
        let info = Text::substituted(self.notes.get(LAST_ERROR_INFO).map_or("", String::as_str));
        Some(LastError {
            code: code.trim().parse().ok()?,
            message: self.texts().error(&info, code),
        })
    }

    fn gui(&self, node: &Node, form: &Form) -> Result<Gui, Fault> {
        let mut shown = Vec::new();
        for field in &form.fields {
            if self.is_shown(field)? {
                shown.push(field);
            }
        }
        let primary = buttons::primary(self.domain(), node, &shown);
        let mut elements = Vec::new();
        for field in shown {
            let primary = primary.is_some_and(|button| std::ptr::eq(button, field));
            elements.extend(self.element(field)?.map(|element| GuiElement { primary, ..element }));
        }
        Ok(Gui::new(form.name.clone(), self.texts().label(&form.label.render(self)?), elements))
    }

    /// A message with no text is left out.
    fn element(&self, field: &Field) -> Result<Option<GuiElement>, Fault> {
        let texts = self.texts();
        let value = match field.kind {
            ElementKind::Password => Text::default(),
            _ => field.value.render(self)?,
        };
        let label = match (field.kind, field.label.render(self)?) {
            (ElementKind::Error, label) => texts.error(&label, value.as_str()),
            (_, label) => texts.label(&label),
        };
        if matches!(field.kind, ElementKind::Error | ElementKind::Info)
            && label.as_str().trim().is_empty()
        {
            return Ok(None);
        }
        let group = field.group.as_ref().map(|group| {
            let label = texts.label(&group.label.render(self)?);
            Ok::<_, Fault>(GuiGroup { name: group.name.clone(), label })
        });
        Ok(Some(GuiElement {
            name: field.name.clone(),
            kind: field.kind,
            label,
            value,
            required: field.is_required(),
            length: field.length,
            autocomplete: field.autocomplete,
            invalid: self.invalid.contains(&field.name),
            primary: false,
            group: group.transpose()?,
            chosen: false,
            numeric: field.is_numeric,
        }))
    }

    fn outarg(&self, name: &str) -> Option<&Text> {
        self.outargs.get(name).filter(|value| !value.is_empty())
    }

    fn transfer(&self) -> Option<Transfer> {
        let destination = Destination::of(self.outarg(outargs::DESTINATION)?);
        let kind = self.outarg(outargs::TRANSFER_TYPE).map_or("", Text::as_str);
        if kind.trim().eq_ignore_ascii_case("redirect") {
            return Some(Transfer::Redirect(destination));
        }
        let field = |(name, value): (&String, &Text)| {
            Some((name.strip_prefix(outargs::FIELD_PREFIX)?.to_owned(), value.as_str().to_owned()))
        };
        Some(Transfer::Form(destination, self.outargs.iter().filter_map(field).collect()))
    }
}

fn plain_element(kind: ElementKind, name: &str, label: Text, value: String) -> GuiElement {
    let element = GuiElement::new(kind, name, label, Text::authored(value));
    GuiElement { primary: kind.is_button(), ..element }
}

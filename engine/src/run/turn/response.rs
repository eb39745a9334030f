//! The response: what states add to it on the way, and how it becomes a reply.

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};

use super::{Turn, buttons};
use crate::description::ElementKind;
use crate::dictionary::{Phrase, phrases};
use crate::expr::Text;
use crate::flow::{Field, Form, Node, Status, outargs};
use crate::run::notes::LAST_ERROR;
use crate::run::{
    Answer, Cookie, Destination, DeviceCookie, Ending, Fault, Frame, Gui, GuiElement, GuiGroup,
    LastError, Notice, Panel, Reply, Step, Transfer, rules,
};

/// What a request has gathered for its reply.
#[derive(Default)]
pub(super) struct ResponseDraft {
    /// The states that it has come through.
    path: Vec<Step>,
    /// The status of the Response, once that is being rendered.
    status: Option<Status>,
    /// What the current state adds to its page.
    panel: Option<Panel>,
    /// What goes out in place of the last state's page.
    closing_answer: Option<Answer>,
    /// What goes out with whichever page the request ends on.
    headers: HeaderMap,
    device_cookie: Option<DeviceCookie>,
    success_title: Option<&'static Phrase>,
    failure_title: Option<&'static Phrase>,
    /// Shown if the flow fails and no state notes an error.
    failure_reason: Option<&'static Phrase>,
    /// Whether a state has said that the user has given up.
    is_cancellation: bool,
}

impl ResponseDraft {
    pub(super) fn path(&self) -> &[Step] {
        &self.path
    }

    pub(super) fn is_at_first_state(&self) -> bool {
        self.path.len() == 1
    }

    pub(super) fn enter(&mut self, node: &Node) {
        self.path.push(Step { state: node.name.as_str().into(), result: None, transition: None });
    }

    /// The current state has given a result. If a transition leaves it, its panel goes too.
    pub(super) fn note_result(&mut self, result: String, transition: Option<usize>) {
        if let Some(step) = self.path.last_mut() {
            step.result = Some(result);
            step.transition = transition;
        }
        if transition.is_some() {
            self.panel = None;
        }
    }

    pub(super) fn status(&self) -> Option<Status> {
        self.status
    }

    pub(super) fn show(&mut self, panel: Panel) {
        self.panel = Some(panel);
    }

    pub(super) fn close_with(&mut self, answer: Answer) {
        self.closing_answer = Some(answer);
    }

    pub(super) fn add_header(&mut self, name: HeaderName, value: HeaderValue) {
        self.headers.append(name, value);
    }

    pub(super) fn device_cookie(&self) -> Option<&DeviceCookie> {
        self.device_cookie.as_ref()
    }

    pub(super) fn set_device_cookie(&mut self, cookie: DeviceCookie) {
        self.device_cookie = Some(cookie);
    }

    pub(super) fn title_success(&mut self, title: &'static Phrase) {
        self.success_title = Some(title);
    }

    pub(super) fn title_failure(&mut self, title: &'static Phrase) {
        self.failure_title = Some(title);
    }

    pub(super) fn explain_failure(&mut self, reason: &'static Phrase) {
        self.failure_reason = Some(reason);
    }

    pub(super) fn failure_reason(&self) -> Option<&'static Phrase> {
        self.failure_reason
    }

    pub(super) fn note_cancellation(&mut self) {
        self.is_cancellation = true;
    }

    pub(super) fn is_cancellation(&self) -> bool {
        self.is_cancellation
    }

    /// Gives a reply the states' headers, and the last state's `answer` or else a closing one.
    pub(super) fn complete(&mut self, reply: &mut Reply, answer: Option<Answer>) {
        reply.headers = std::mem::take(&mut self.headers);
        reply.answer = answer.or(self.closing_answer.take());
    }
}

/// The reply with a state's own Response.
pub(super) fn of_state(turn: &mut Turn, node: &Node, ending: Ending) -> Result<Reply, Fault> {
    // The Response of a state that has been left is not shown.
    if turn.progress().deferred.is_some() {
        return Ok(plain(turn, ending));
    }
    turn.response.status = Some(ending.status());
    for (name, value) in &node.response.args {
        let value = value.render(turn)?;
        turn.locals.set_outarg(name, Some(value));
    }
    let mut reply = plain(turn, ending);
    let is_answered = ending == Ending::Logout && rules::has_form(node);
    let form = if is_answered { None } else { node.response.form.as_ref() };
    if let Some(form) = form {
        let usual = std::mem::replace(&mut reply.gui, gui(turn, node, form)?);
        // nevisAdmin ends each login with a Gui that has no title, and "Sign in" would be wrong.
        if ending == Ending::Login && form.label.as_literal() == Some(phrases::LOGIN.key()) {
            reply.gui.label = usual.label;
        }
    }
    add_panel(turn, &mut reply, form.is_some());
    // The Args of a logout are meant for when it is done.
    if ending != Ending::Wait || node.response.status == ending.status() {
        apply_outargs(turn, &mut reply)?;
    }
    Ok(reply)
}

/// The reply of a state whose result has set another status than its Response has.
pub(super) fn overruled(turn: &mut Turn, ending: Ending) -> Result<Reply, Fault> {
    let mut reply = plain(turn, ending);
    add_panel(turn, &mut reply, false);
    apply_outargs(turn, &mut reply)?;
    Ok(reply)
}

/// The page of a run that the user has left.
pub(super) fn cancelled(turn: &Turn, ending: Ending) -> Reply {
    let mut reply = plain(turn, ending);
    reply.gui = Gui::new("CancelledDialog".into(), turn.phrase(&phrases::CANCELLED), Vec::new());
    reply.http_status = Some(StatusCode::OK);
    reply.frame.notice = Some(Notice::Cancelled);
    reply
}

fn add_panel(turn: &mut Turn, reply: &mut Reply, has_form: bool) {
    let Some(panel) = turn.response.panel.take().filter(|panel| panel.is_shown_at(reply.ending))
    else {
        return;
    };
    if !has_form && panel.replaces_button() {
        reply.gui.elements.retain(|element| !element.kind.is_button());
    }
    panel.add_to(&mut reply.gui, turn.texts());
}

fn apply_outargs(turn: &Turn, reply: &mut Reply) -> Result<(), Fault> {
    let status = outarg(turn, outargs::STATUS).map(|code| outargs::parse_status(code.as_str()));
    let invalid = || Fault::internal("an Arg sets an HTTP status that does not exist");
    reply.http_status = status.map(|status| status.ok_or_else(invalid)).transpose()?;
    reply.transfer = transfer(turn);
    Ok(())
}

/// A reply with the engine's own page.
pub(super) fn plain(turn: &Turn, ending: Ending) -> Reply {
    let error = last_error(turn);
    let (name, title) = match ending {
        Ending::Wait => ("AuthContinueDialog", &phrases::LOGIN),
        Ending::Login => ("AuthDoneDialog", turn.response.success_title.unwrap_or(&phrases::DONE)),
        Ending::Logout => ("LogoutDoneDialog", &phrases::LOGOUT_DONE),
        Ending::Error => {
            ("AuthErrorDialog", turn.response.failure_title.unwrap_or(&phrases::ERROR))
        }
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
        let label = turn.phrase(&phrases::CONTINUE);
        elements.push(plain_element(ElementKind::Button, "continue", label, "continue".into()));
    }
    Reply {
        ending,
        method: turn.progress().method,
        cookie: Cookie::Keep,
        device_cookie: turn.response.device_cookie.clone(),
        gui: Gui::new(name.into(), turn.phrase(title), elements),
        answer: None,
        headers: HeaderMap::new(),
        http_status: None,
        transfer: None,
        principal: None,
        error,
        return_to: turn.progress().return_to.clone(),
        requirement: turn.progress().requirement.clone(),
        transaction: turn.run.settled_transaction(ending, turn.locals.outargs()),
        language: turn.texts().language().to_owned(),
        stale: ending == Ending::Wait && turn.input.is_unused(),
        path: turn.response.path.clone(),
        frame: Frame::default(),
    }
}

fn last_error(turn: &Turn) -> Option<LastError> {
    let code = turn.locals.note(LAST_ERROR)?;
    let info = Text::substituted(turn.locals.error_info().unwrap_or_default());
    Some(LastError { code: code.trim().parse().ok()?, message: turn.texts().error(&info, code) })
}

fn gui(turn: &Turn, node: &Node, form: &Form) -> Result<Gui, Fault> {
    let shown = turn.shown(&form.fields)?;
    let primary = buttons::primary(turn.domain(), node, &shown);
    let mut elements = Vec::new();
    for field in shown {
        let primary = primary.is_some_and(|button| std::ptr::eq(button, field));
        elements.extend(element(turn, field)?.map(|element| GuiElement { primary, ..element }));
    }
    Ok(Gui::new(form.name.clone(), turn.texts().label(&form.label.render(turn)?), elements))
}

/// A message with no text is left out.
fn element(turn: &Turn, field: &Field) -> Result<Option<GuiElement>, Fault> {
    let texts = turn.texts();
    let value = match field.kind {
        ElementKind::Password => Text::default(),
        _ => field.value.render(turn)?,
    };
    let label = match (field.kind, field.label.render(turn)?) {
        (ElementKind::Error, label) => texts.error(&label, value.as_str()),
        (_, label) => texts.label(&label),
    };
    if matches!(field.kind, ElementKind::Error | ElementKind::Info)
        && label.as_str().trim().is_empty()
    {
        return Ok(None);
    }
    let group = field.group.as_ref().map(|group| {
        let label = texts.label(&group.label.render(turn)?);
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
        invalid: turn.locals.is_invalid(&field.name),
        primary: false,
        group: group.transpose()?,
        chosen: false,
        numeric: field.is_numeric,
    }))
}

fn outarg<'a>(turn: &'a Turn, name: &str) -> Option<&'a Text> {
    turn.locals.outargs().get(name).filter(|value| !value.is_empty())
}

fn transfer(turn: &Turn) -> Option<Transfer> {
    let destination = Destination::of(outarg(turn, outargs::DESTINATION)?);
    let kind = outarg(turn, outargs::TRANSFER_TYPE).map_or("", Text::as_str);
    if kind.trim().eq_ignore_ascii_case("redirect") {
        return Some(Transfer::Redirect(destination));
    }
    let field = |(name, value): (&String, &Text)| {
        Some((name.strip_prefix(outargs::FIELD_PREFIX)?.to_owned(), value.as_str().to_owned()))
    };
    Some(Transfer::Form(destination, turn.locals.outargs().iter().filter_map(field).collect()))
}

fn plain_element(kind: ElementKind, name: &str, label: Text, value: String) -> GuiElement {
    let element = GuiElement::new(kind, name, label, Text::authored(value));
    GuiElement { primary: kind.is_button(), ..element }
}

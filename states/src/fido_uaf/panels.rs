//! What the page shows at each step.

use std::time::Duration;

use authgraph_engine::class::{Autocomplete, ElementKind};
use authgraph_engine::dictionary::{Phrase, phrases as shared};
use authgraph_engine::expr::Text;
use authgraph_engine::identity::MAX_NAME_BYTES;
use authgraph_engine::run::{Fault, GuiElement, Panel};

use super::api::Device;
use super::memory::{Handover, Screen};
use super::{LINK, PUSH, QR_CODE, phrases};

/// The button that dispatches. Its value is the dispatcher.
pub(super) const SEND: &str = "fido.send";
pub(super) const BACK: &str = "fido.back";
pub(super) const RENAME: &str = "fido.rename";
pub(super) const DEVICE: &str = "fido.device";
/// Random, and new on each page.
pub(super) const TICKET: &str = "fido.ticket";

const REFRESH: Duration = Duration::from_secs(2);

pub(super) fn name(field: String) -> Panel {
    let mut name = element(ElementKind::Text, &field, key(&shared::USER_NAME), "");
    name.required = true;
    name.length = Some(MAX_NAME_BYTES);
    name.autocomplete = Some(Autocomplete::Username);
    let submit = element(ElementKind::Submit, "fido.continue", key(&shared::CONTINUE), "");
    Panel::default().elements([name, submit])
}

pub(super) fn no_device(may_rename: bool) -> Panel {
    let again = button(BACK, &phrases::CHECK_AGAIN, "");
    let onward = if may_rename { button(RENAME, &phrases::RENAME, "") } else { again };
    Panel::default().elements([info(key(&phrases::NO_DEVICE)), onward])
}

/// With no devices, the start of a usernameless login.
pub(super) fn choice(
    devices: &[Device],
    chosen: Option<&str>,
    dispatchers: &[String],
    may_rename: bool,
) -> Result<Panel, Fault> {
    let lead = match devices {
        [] => key(&phrases::USE_APP),
        [only] => about(&phrases::USE_DEVICE, only),
        _ => key(&phrases::CHOOSE_DEVICE),
    };
    let chosen = devices.iter().position(|device| Some(device.id.as_str()) == chosen).unwrap_or(0);
    let kind = if devices.len() == 1 { ElementKind::Hidden } else { ElementKind::Radio };
    let devices = devices.iter().enumerate().map(|(index, device)| {
        let mut choice = element(kind, DEVICE, name_of(device), &device.id);
        choice.chosen = index == chosen;
        choice
    });
    let buttons = dispatchers.iter().map(|name| button(SEND, start_label(name), name));
    let rename = may_rename.then(|| button(RENAME, &phrases::RENAME, ""));
    Ok(Panel::default()
        .elements([info(lead), ticket()?])
        .elements(devices.chain(buttons).chain(rename)))
}

pub(super) fn waiting(screen: &Screen, dispatchers: &[String]) -> Result<Panel, Fault> {
    let device = screen.device.as_ref();
    let lead = |named, unnamed| info(device.map_or_else(|| key(unnamed), |own| about(named, own)));
    let (title, used, mut elements) = match &screen.handover {
        Handover::Push => (&phrases::CONFIRM, PUSH, vec![lead(&phrases::SENT, &phrases::USE_APP)]),
        Handover::QrCode(url) => {
            let code = element(ElementKind::Image, "fido.qr", key(&phrases::QR_CODE), url);
            (
                &phrases::SCAN,
                QR_CODE,
                vec![lead(&phrases::SCAN_WITH, &phrases::SCAN_WITH_ANY), code],
            )
        }
        Handover::Link(url) => {
            // nevisFIDO's own configuration fixes where the link leads.
            let (label, url) = (key(&phrases::OPEN_APP), Text::authored(url));
            let link = GuiElement::new(ElementKind::Link, "fido.link", label, url);
            (&phrases::CONFIRM, LINK, vec![info(key(&phrases::FOLLOW_LINK)), link])
        }
    };
    let number = |digits| element(ElementKind::Code, "fido.number", key(&phrases::COMPARE), digits);
    elements.extend(screen.number.as_deref().map(number));
    elements.push(ticket()?);
    elements
        .extend(device.map(|own| element(ElementKind::Hidden, DEVICE, Text::default(), &own.id)));
    elements.extend(dispatchers.iter().map(|name| {
        let is_again = name == used || dispatchers.len() == 1;
        button(SEND, if is_again { &phrases::TRY_AGAIN } else { start_label(name) }, name)
    }));
    elements.extend(screen.has_other_devices.then(|| button(BACK, &phrases::OTHER_DEVICE, "")));
    Ok(Panel::default().title(key(title)).elements(elements).refresh(REFRESH))
}

fn start_label(dispatcher: &str) -> &'static Phrase {
    match dispatcher {
        PUSH => &phrases::SEND_PUSH,
        QR_CODE => &phrases::SHOW_QR_CODE,
        LINK => &phrases::USE_LINK,
        _ => &shared::CONTINUE,
    }
}

fn ticket() -> Result<GuiElement, Fault> {
    let random = getrandom::u64().map_err(Fault::internal)?;
    Ok(element(ElementKind::Hidden, TICKET, Text::default(), &format!("{random:016x}")))
}

fn info(label: Text) -> GuiElement {
    element(ElementKind::Info, "fido.info", label, "")
}

fn button(name: &str, label: &Phrase, value: &str) -> GuiElement {
    element(ElementKind::Button, name, key(label), value)
}

fn element(kind: ElementKind, name: &str, label: Text, value: &str) -> GuiElement {
    GuiElement::new(kind, name, label, Text::substituted(value))
}

fn key(phrase: &Phrase) -> Text {
    Text::authored(phrase.key())
}

/// A phrase with the device's name as its argument.
fn about(phrase: &Phrase, device: &Device) -> Text {
    let mut label = key(phrase);
    for piece in [Text::authored("["), name_of(device), Text::authored("]")] {
        label.push(&piece);
    }
    label
}

fn name_of(device: &Device) -> Text {
    let name = device.name.as_ref().filter(|name| !name.trim().is_empty());
    Text::substituted(name.unwrap_or(&device.id))
}

//! The part of a page that only a running state can know.

use std::time::Duration;

use crate::description::ElementKind;
use crate::dictionary::Texts;
use crate::expr::Text;
use crate::run::{Ending, Gui, GuiElement};

/// What a state adds to its page, such as a list of devices or a QR code.
/// See [`crate::run::Context::show`].
///
/// A label that starts with authored text is translated. Its buttons pick no transition and its
/// fields are not validated: the state reads them, in a [`crate::run::Context::is_submission`].
#[derive(Debug, Default)]
#[must_use]
pub struct Panel {
    name: Option<String>,
    title: Option<Text>,
    elements: Vec<GuiElement>,
    left_out: Vec<&'static str>,
    refresh: Option<Duration>,
    live: bool,
    once: bool,
    is_authors: bool,
}

impl Panel {
    /// One that the flow's author has put together. It also shows on a page that ends the flow,
    /// and it gets a button to go on if it has none.
    pub fn authors(name: Option<String>) -> Self {
        Self { name, is_authors: true, ..Self::default() }
    }

    /// Replaces the page's title.
    pub fn title(mut self, label: Text) -> Self {
        self.title = Some(label);
        self
    }

    /// Adds elements. They stand after the errors that open the state's form, before the rest.
    pub fn elements(mut self, elements: impl IntoIterator<Item = GuiElement>) -> Self {
        self.elements.extend(elements);
        self
    }

    /// Leaves these buttons of the state's form off the page. They can still be sent.
    #[doc(hidden)]
    pub fn without(mut self, buttons: impl IntoIterator<Item = &'static str>) -> Self {
        self.left_out.extend(buttons);
        self
    }

    /// Makes the page ask again at this interval, by a GET or a [`crate::run::Request::is_probe`].
    pub fn refresh(mut self, interval: Duration) -> Self {
        self.refresh = Some(interval);
        self
    }

    /// Lets the server probe for a page that refreshes, every second and on news of one of the
    /// [`crate::run::Answer::topics`], and tell the browser over a WebSocket.
    pub fn live(mut self) -> Self {
        self.live = true;
        self
    }

    /// Has a browser swallow a double click, which would lose the answer to the first.
    pub fn once(mut self) -> Self {
        self.once = true;
        self
    }

    pub(crate) fn is_shown_at(&self, ending: Ending) -> bool {
        self.is_authors || ending == Ending::Wait
    }

    /// Whether the engine's own button would do nothing here.
    pub(crate) fn replaces_button(&self) -> bool {
        !self.is_authors || self.elements.iter().any(|element| element.kind.is_button())
    }

    pub(crate) fn add_to(self, gui: &mut Gui, texts: Texts<'_>) {
        let translate = |label: Text| match label.authored_prefix() {
            "" => label,
            _ => texts.label(&label),
        };
        if let Some(name) = self.name {
            gui.name = name;
        }
        if let Some(title) = self.title {
            gui.label = translate(title);
        }
        gui.elements
            .retain(|shown| !(shown.kind.is_button() && self.left_out.contains(&&*shown.name)));
        let errors = gui.elements.iter().take_while(|shown| shown.kind == ElementKind::Error);
        let (at, count) = (errors.count(), self.elements.len());
        let translated =
            |element: GuiElement| GuiElement { label: translate(element.label), ..element };
        gui.elements.splice(at..at, self.elements.into_iter().map(translated));
        gui.refresh = self.refresh;
        gui.live = self.live;
        gui.once = self.once;
        // On a page that waits, the main thing to do is to press nothing.
        if self.refresh.is_none() && !gui.elements.iter().any(|shown| shown.primary) {
            let mut added = gui.elements.iter_mut().skip(at).take(count);
            if let Some(button) = added.find(|element| element.kind.is_button()) {
                button.primary = true;
            }
        }
    }
}

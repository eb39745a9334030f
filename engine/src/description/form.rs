//! Default forms, written as a flow would write them.

use crate::keyword::keywords;

keywords! {
    /// The `type` of a GuiElem.
    #[non_exhaustive]
    pub enum ElementKind {
        /// A line of text to enter.
        Text = "text",
        /// A password to enter.
        Password = "pw-text",
        /// A value that the browser sends back.
        Hidden = "hidden",
        /// A button that submits the form.
        Button = "button",
        /// The same as `button`.
        Submit = "submit",
        /// A button that clears the form.
        Reset = "reset",
        /// A box to tick.
        Checkbox = "checkbox",
        /// One of the choices of this name.
        Radio = "radio",
        /// One of the choices of this name, in a list.
        Select = "select",
        /// A message in `label`, with its code in `value`.
        Error = "error",
        /// A text in `label`.
        Info = "info",
        /// A short `value` to read off the screen, such as a number to compare.
        Code = "code",
        /// A `value` beside its `label`, such as a payment's payee.
        Detail = "detail",
        /// A picture at the address in `value`.
        Image = "image",
        /// A link to the address in `value`.
        Link = "link",
    }
}

impl ElementKind {
    /// Whether pressing it submits the form.
    pub fn is_button(self) -> bool {
        matches!(self, Self::Button | Self::Submit)
    }

    /// Whether the user fills it in.
    pub fn is_field(self) -> bool {
        matches!(self, Self::Text | Self::Password) || self.is_choice()
    }

    /// Whether it can send only the value that the form gave it.
    pub fn is_choice(self) -> bool {
        matches!(self, Self::Checkbox | Self::Radio | Self::Select)
    }
}

keywords! {
    /// What a field holds, in the words of HTML's `autocomplete`.
    #[non_exhaustive]
    pub enum Autocomplete {
        /// The name to log in with.
        Username = "username",
        /// The password to log in with.
        CurrentPassword = "current-password",
        /// A password being chosen.
        NewPassword = "new-password",
        /// A code that was just sent or generated.
        OneTimeCode = "one-time-code",
        /// An email address.
        Email = "email",
        /// A phone number.
        Telephone = "tel",
        /// Nothing that the browser should remember.
        Off = "off",
    }
}

impl Autocomplete {
    /// Whether such a field takes a password or a code.
    pub(crate) fn is_secret(self) -> bool {
        !matches!(self, Self::Username | Self::Email | Self::Telephone)
    }
}

/// A class's default Gui.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FormSpec {
    /// The Gui's name.
    pub name: &'static str,
    /// Its title, or the dictionary key of it.
    pub label: &'static str,
    /// Its elements.
    pub elements: Vec<ElementSpec>,
}

impl FormSpec {
    /// A form that shows the last error, and nothing else yet.
    pub fn new(name: &'static str, label: &'static str) -> Self {
        let last_error =
            ElementSpec::new(ElementKind::Error, "lasterror", "${notes:lasterrorinfo}");
        Self { name, label, elements: vec![last_error.value("${notes:lasterror}")] }
    }

    /// Adds an element.
    pub fn element(mut self, element: ElementSpec) -> Self {
        self.elements.push(element);
        self
    }
}

/// A GuiElem of a default form. Its texts may hold expressions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ElementSpec {
    /// Its type.
    pub kind: ElementKind,
    /// Its name.
    pub name: String,
    /// Its other attributes, by their names in flows.
    pub attributes: Vec<(&'static str, String)>,
}

impl ElementSpec {
    /// An element with a label.
    pub fn new(kind: ElementKind, name: impl Into<String>, label: impl Into<String>) -> Self {
        Self { kind, name: name.into(), attributes: vec![("label", label.into())] }
    }

    /// Sets `value`.
    pub fn value(self, value: impl Into<String>) -> Self {
        self.with("value", value.into())
    }

    /// Sets `length`.
    pub fn length(self, characters: usize) -> Self {
        self.with("length", characters.to_string())
    }

    /// Sets `optional`.
    pub fn optional(self) -> Self {
        self.with("optional", "true".into())
    }

    #[doc(hidden)]
    pub fn is_optional(&self) -> bool {
        self.attributes.iter().any(|(name, _)| *name == "optional")
    }

    /// Sets `renderElement`.
    pub fn shown_if(self, condition: impl Into<String>) -> Self {
        self.with("renderElement", condition.into())
    }

    fn with(mut self, attribute: &'static str, value: String) -> Self {
        self.attributes.push((attribute, value));
        self
    }
}

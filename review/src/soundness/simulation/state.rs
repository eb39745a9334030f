//! One state of a flow under construction, and its YAML.

use std::fmt::{self, Display, Formatter};

use super::opaque::TOKEN_CLASS;
use super::services::{MESSAGES, url};

/// A code is this many binary digits, so that an oracle gives it away in as many requests.
pub(super) const CODE_LENGTH: usize = 20;

pub(super) struct State {
    pub(super) name: &'static str,
    pub(super) class: &'static str,
    pub(super) transitions: Vec<Transition>,
    /// The field whose value becomes the user when the state gives `ok`.
    pub(super) user_field: Option<&'static str>,
    attributes: Vec<(&'static str, &'static str)>,
    properties: Vec<(String, String)>,
    /// What its form has besides the fields that its class needs.
    elements: Vec<String>,
}

pub(super) struct Transition {
    pub(super) result: String,
    pub(super) next: &'static str,
    pub(super) starts_over: bool,
    level: Option<&'static str>,
}

/// The classes.
impl State {
    pub(super) fn new(name: &'static str, class: &'static str) -> Self {
        Self {
            name,
            class,
            transitions: Vec::new(),
            user_field: None,
            attributes: Vec::new(),
            properties: Vec::new(),
            elements: Vec::new(),
        }
    }

    /// A state of a class that works on the users in the store.
    pub(super) fn of_users(name: &'static str, class: &'static str) -> Self {
        Self::new(name, class).property("definitions", "users.yaml")
    }

    pub(super) fn password(name: &'static str) -> Self {
        Self::of_users(name, "password").naming_user_by("username")
    }

    /// A password check against the second source of users.
    pub(super) fn password_file(name: &'static str) -> Self {
        Self::new(name, "password-file")
            .property("UseridPasswordFile", "namesakes.properties")
            .naming_user_by("isiwebuserid")
    }

    pub(super) fn tan(name: &'static str, recipient: &str) -> Self {
        Self::undelivered_tan(name, recipient).sending_by_http()
    }

    /// A state of a class that sends a code to an address which the caller types.
    pub(super) fn verifying(name: &'static str, class: &'static str) -> Self {
        Self::new(name, class).property("maxSends", "1000").sending_by_http()
    }

    fn sending_by_http(self) -> Self {
        self.property("channel", "http")
            .property("httpUrl", &url(MESSAGES))
            .property("httpParam.to", "${notes:tan.http.receivers}")
            .property("httpParam.text", "${notes:tan.http.message}")
    }

    /// A TAN that another state has to deliver.
    pub(super) fn undelivered_tan(name: &'static str, recipient: &str) -> Self {
        Self::new(name, "tan")
            .property("channel", "null")
            .property("recipient", recipient)
            .property("tanTemplate", &format!("{CODE_LENGTH}{{01}}"))
            .property("maxRegenerate", "0")
            .property("maxSends", "1000")
            .on("failed", "Failed")
            .on("sendFailed", "Failed")
    }

    pub(super) fn totp(name: &'static str) -> Self {
        Self::of_users(name, "totp").property("maxFailures", "25").on("notEnrolled", "Failed")
    }

    pub(super) fn set(name: &'static str, variable: &str, value: &str) -> Self {
        Self::new(name, "set").property(variable, value)
    }

    /// A script that runs `statements`, and then gives `ok`.
    pub(super) fn script(name: &'static str, statements: &str) -> Self {
        let script = format!("{statements}; response.setResult('ok')");
        Self::new(name, "script").property("script", &script)
    }

    /// A GET of what a service knows about `user`.
    pub(super) fn look_up(name: &'static str, path: &str, user: &str) -> Self {
        Self::new(name, "http").property("url", &url(path)).property("param.user", user)
    }

    pub(super) fn post(name: &'static str, path: &str) -> Self {
        Self::new(name, "http").property("url", &url(path)).property("method", "POST")
    }

    /// A page that waits until it is submitted.
    pub(super) fn page(name: &'static str) -> Self {
        Self::new(name, "generic").element("{name: submit, type: submit}")
    }
}

/// The parts.
impl State {
    pub(super) fn attribute(mut self, name: &'static str, value: &'static str) -> Self {
        self.attributes.retain(|(other, _)| *other != name);
        self.attributes.push((name, value));
        self
    }

    pub(super) fn property(mut self, name: &str, value: &str) -> Self {
        self.properties.retain(|(other, _)| other != name);
        self.properties.push((name.into(), value.into()));
        self
    }

    pub(super) fn naming_user_by(self, field: &'static str) -> Self {
        Self { user_field: Some(field), ..self }
    }

    pub(super) fn on(self, result: &str, next: &'static str) -> Self {
        self.wire(Transition { result: result.into(), next, starts_over: false, level: None })
    }

    pub(super) fn granting_on(self, result: &str, next: &'static str, level: &'static str) -> Self {
        self.wire(Transition {
            result: result.into(),
            next,
            starts_over: false,
            level: Some(level),
        })
    }

    pub(super) fn starting_over_on(self, result: &str, next: &'static str) -> Self {
        self.wire(Transition { result: result.into(), next, starts_over: true, level: None })
    }

    fn wire(mut self, transition: Transition) -> Self {
        self.transitions.retain(|other| other.result != transition.result);
        self.transitions.push(transition);
        self
    }

    pub(super) fn element(mut self, yaml: &str) -> Self {
        self.elements.push(yaml.into());
        self
    }

    pub(super) fn field(self, name: &str) -> Self {
        self.element(&format!("{{name: {name}, type: text}}"))
    }

    pub(super) fn button(self, name: &str) -> Self {
        self.element(&format!("{{name: {name}, type: button}}"))
    }

    pub(super) fn showing(self, text: &str) -> Self {
        self.element(&format!("{{name: info, type: info, label: {text:?}}}"))
    }

    /// The result by which it goes on when nothing is wrong.
    pub(super) fn usual_result(&self) -> &'static str {
        if self.class == "generic" { "default" } else { "ok" }
    }

    /// A form of the flow's own replaces the default one, so it must repeat that one's fields.
    fn form(&self) -> Vec<String> {
        let fields: &[&str] = match self.class {
            "password" => &["username", "password"],
            "tan" => &["mtanresponse"],
            "totp" => &["code"],
            TOKEN_CLASS => &["token"],
            _ => return self.elements.clone(),
        };
        let fields = fields.iter().map(|name| format!("{{name: {name}, type: text}}"));
        let submit = "{name: submit, type: submit}".to_owned();
        fields.chain([submit]).chain(self.elements.iter().cloned()).collect()
    }
}

impl Display for State {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "  {}:\n    class: {}", self.name, self.class)?;
        for (name, value) in &self.attributes {
            writeln!(f, "    {name}: {value}")?;
        }
        let properties = self.properties.iter().map(|(name, value)| format!("{name:?}: {value:?}"));
        write_map(f, "properties", properties.collect())?;
        write_map(f, "results", self.transitions.iter().map(Transition::to_string).collect())?;
        if self.elements.is_empty() {
            return Ok(());
        }
        let elements = self.form().join(", ");
        writeln!(f, "    response: {{value: AUTH_CONTINUE, gui: {{elements: [{elements}]}}}}")
    }
}

impl Display for Transition {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { result, next, .. } = self;
        match self.level {
            Some(level) => write!(f, "{result:?}: {{next: {next}, authLevel: {level}}}"),
            None if self.starts_over => write!(f, "{result:?}: {{next: {next}, startOver: true}}"),
            None => write!(f, "{result:?}: {next}"),
        }
    }
}

fn write_map(f: &mut Formatter<'_>, key: &str, entries: Vec<String>) -> fmt::Result {
    if entries.is_empty() {
        return Ok(());
    }
    writeln!(f, "    {key}: {{{}}}", entries.join(", "))
}

//! `response`, and the effects that a run ends with.

use http::HeaderName;

use super::abort::{Run, throw};
use super::display::Style;
use super::interpreter::Interpreter;
use super::value::Value;
use crate::description::ElementKind;
use crate::expr::{Origin, Scope, Text};
use crate::run::{Assignable, COOKIE_NAME, GuiElement, Target};
use crate::script::binding::{
    LAST_ERROR, LAST_ERROR_INFO, LEVEL, Namespace, ROLES, ResponseMethod, RoleChange, STATUSES,
    Setting, USER_ID,
};
use crate::script::class::Class;
use crate::script::effects::{Assigned, DirectResponse, Effects, Gui};
use crate::script::error::Cause;
use crate::script::number::Width;
use crate::script::summary::Name;

const SET_COOKIE: &str = "Set-Cookie";

impl Interpreter<'_> {
    pub(super) fn call_response(
        &mut self,
        method: ResponseMethod,
        arguments: &[Value],
    ) -> Run<Value> {
        self.spend(20)?;
        let argument = |index: usize| arguments.get(index).unwrap_or(&Value::Null);
        match method {
            ResponseMethod::Get(setting) => return Ok(self.setting(setting)),
            ResponseMethod::Request(method) => return self.call_request(method, arguments),
            ResponseMethod::Set(setting) => self.set(setting, argument(0)),
            ResponseMethod::SetOwn(name) => self.set_own(name, argument(0)),
            ResponseMethod::Roles(change) => self.change_roles(change, argument(0)),
            ResponseMethod::SetError => self.set_error(argument(0), argument(1)),
            ResponseMethod::AddField(kind) => {
                self.add_field(kind, argument(0), argument(1), argument(2))
            }
            ResponseMethod::SetHeader => self.set_header(argument(0), argument(1)),
            ResponseMethod::SetCookie => self.set_cookie(arguments),
        }
        .map(|()| Value::Null)
    }

    fn setting(&self, setting: Setting) -> Value {
        match (self.pending.settings.get(&setting), setting) {
            (Some(value), _) => value.clone(),
            (None, Setting::IsDirect) => false.into(),
            (None, Setting::Status | Setting::HttpStatus) => 0.into(),
            (None, _) => Value::Null,
        }
    }

    fn set(&mut self, setting: Setting, value: &Value) -> Run<()> {
        let summary = &self.permits.summary;
        let (value, is_covered) = match setting {
            Setting::Result => {
                let result = self.required_text(value, "`setResult` needs a string")?;
                (result.clone().into(), summary.results.allows(&result))
            }
            Setting::Status => {
                let status = whole(value).and_then(|status| STATUSES.get(status as usize));
                let status = status
                    .ok_or(Cause::Refused("`setStatus` needs a constant of `AuthResponse`"))?;
                (value.clone(), summary.statuses.contains(status))
            }
            Setting::HttpStatus if !matches!(whole(value), Some(200..600)) => {
                return Err(Cause::Refused("an HTTP status is a number from 200 to 599").into());
            }
            Setting::HttpStatus => (value.clone(), summary.answers),
            Setting::IsDirect => (self.is_true(value)?.into(), summary.answers),
            Setting::Content => (self.content(value)?, summary.answers),
            Setting::ContentType => (self.text_or_null(value)?, summary.answers),
            Setting::GuiName | Setting::GuiLabel => (self.text_or_null(value)?, true),
        };
        if !is_covered {
            return Err(Cause::BeyondSummary("call of `response`").into());
        }
        self.pending.settings.insert(setting, value);
        Ok(())
    }

    fn content(&mut self, value: &Value) -> Run<Value> {
        match value {
            Value::Bytes(_) => self.call_static(Class::String, "new", std::slice::from_ref(value)),
            _ => self.text_or_null(value),
        }
    }

    fn text_or_null(&mut self, value: &Value) -> Run<Value> {
        if value.is_null() { Ok(Value::Null) } else { self.string(value).map(Value::String) }
    }

    /// A copy of a value's text, in which null is empty.
    fn text(&mut self, value: &Value) -> Run<Text> {
        let mut text = Text::default();
        if !value.is_null() {
            self.write(&mut text, value, Style::Groovy)?;
        }
        Ok(text)
    }

    fn set_own(&mut self, name: &str, value: &Value) -> Run<()> {
        let value = self.text_or_null(value)?;
        match (name, &value) {
            (LEVEL, Value::String(level)) if self.permits.summary.levels.allows(level) => {}
            (LEVEL, Value::Null) => {
                return Err(Cause::Refused("`setAuthLevel` needs a level").into());
            }
            (LEVEL, _) => return Err(Cause::BeyondSummary("level").into()),
            _ => self.check_write(Namespace::REQUEST, name)?,
        }
        self.set_pending(Namespace::REQUEST, name, value)
    }

    fn change_roles(&mut self, change: RoleChange, argument: &Value) -> Run<()> {
        self.check_write(Namespace::REQUEST, ROLES)?;
        let (mut roles, named) = match change {
            RoleChange::Replace if !argument.is_string() => (Vec::new(), self.items(argument)?),
            RoleChange::Replace => (Vec::new(), vec![argument.clone()]),
            _ => (self.read_list(ROLES)?, vec![argument.clone()]),
        };
        for role in &named {
            let role = self.required_text(role, "a role is a string")?;
            // With a comma, one value would grant several roles.
            if role.contains(',') {
                return Err(Cause::Refused("the name of a role has a comma").into());
            }
            self.spend(roles.len() * (1 + role.len() / 256))?;
            match (change, roles.iter().position(|known| *known == *role)) {
                (RoleChange::Remove, Some(index)) => drop(roles.remove(index)),
                (RoleChange::Add | RoleChange::Replace, None) => roles.push(role.to_string()),
                _ => {}
            }
        }
        let roles = self.new_string(roles.join(","))?;
        self.set_pending(Namespace::REQUEST, ROLES, roles)
    }

    fn set_error(&mut self, code: &Value, text: &Value) -> Run<()> {
        let code = whole(code).ok_or(Cause::Refused("the code of `setError` is a whole number"))?;
        for note in [LAST_ERROR, LAST_ERROR_INFO] {
            self.check_write(Namespace::NOTES, note)?;
            self.spend(self.pending.variables.len())?;
            self.pending.variables.shift_remove(&(Namespace::NOTES, note.to_owned()));
        }
        let text = self.text(text)?;
        self.pending.error = Some((code, self.new_str(text)?));
        Ok(())
    }

    fn add_field(
        &mut self,
        kind: ElementKind,
        name: &Value,
        label: &Value,
        value: &Value,
    ) -> Run<()> {
        self.budget.allocate(4 * size_of::<GuiElement>())?;
        let name = self.text(name)?.into_string();
        let field = GuiElement::new(kind, name, self.text(label)?, self.text(value)?);
        self.pending.fields.push(field);
        Ok(())
    }

    fn set_header(&mut self, name: &Value, value: &Value) -> Run<()> {
        let name = self.required_text(name, "the name of a header is a string")?;
        let value = self.text(value)?;
        if HeaderName::from_bytes(name.as_bytes()).is_err() {
            return Err(Cause::Refused("the name of a header is malformed").into());
        }
        if name.eq_ignore_ascii_case(SET_COOKIE) {
            return self.add_cookie(value);
        }
        self.spend(self.pending.headers.len() * (1 + name.len() / 4))?;
        self.pending.headers.retain(|(known, _)| !known.eq_ignore_ascii_case(&name));
        self.add_header(&name, value)
    }

    /// The arguments are name, value, path, domain, age, and whether it is secure and HTTP only.
    fn set_cookie(&mut self, arguments: &[Value]) -> Run<()> {
        let mut cookie = Text::default();
        for (index, argument) in arguments.iter().enumerate().take(5) {
            let part = match argument {
                Value::Duration(age) => Text::substituted(age.as_secs().to_string()),
                _ => self.text(argument)?,
            };
            self.budget.scan(part.as_str().len())?;
            let is_plain = |c: char| {
                c.is_ascii_graphic()
                    && !matches!(c, '"' | ',' | ';' | '\\')
                    && (c != '=' || index > 0)
            };
            if !part.as_str().chars().all(is_plain) || (index == 0 && part.is_empty()) {
                return Err(throw(
                    Class::IllegalArgumentException,
                    "a cookie cannot hold this character",
                ));
            }
            if index < 2 || !part.is_empty() {
                cookie.push_piece(
                    Origin::Authored,
                    ["", "=", "; Path=", "; Domain=", "; Max-Age="][index],
                );
                cookie.push(&part);
            }
        }
        for (index, attribute) in [(5, "; Secure"), (6, "; HttpOnly")] {
            if arguments.get(index).map_or(Ok(true), |flag| self.is_true(flag))? {
                cookie.push_piece(Origin::Authored, attribute);
            }
        }
        self.add_cookie(cookie)
    }

    fn add_cookie(&mut self, cookie: Text) -> Run<()> {
        self.budget.scan(cookie.as_str().len())?;
        if cookie.pieces().any(|(origin, piece)| origin != Origin::Authored && piece.contains(';'))
        {
            return Err(Cause::Refused("a value in a cookie has a semicolon").into());
        }
        // A browser sends a cookie without a name as its bare value, which may hold a name.
        if cookie
            .as_str()
            .trim_start_matches(|c: char| c <= ' ' || c == '=')
            .starts_with(COOKIE_NAME)
        {
            return Err(Cause::Refused("a script cannot set the session's cookie").into());
        }
        self.add_header(SET_COOKIE, cookie)
    }

    fn add_header(&mut self, name: &str, value: Text) -> Run<()> {
        if !self.permits.summary.answers {
            return Err(Cause::BeyondSummary("header").into());
        }
        self.budget.allocate(name.len() + 4 * size_of::<(String, Text)>())?;
        self.pending.headers.push((name.to_owned(), value));
        Ok(())
    }

    /// What the finished run wants done.
    pub(in crate::script) fn effects(&mut self) -> Run<Effects> {
        let text = |this: &Self, setting| match this.setting(setting) {
            Value::String(text) => Some(text.text().clone()),
            _ => None,
        };
        let number = |this: &Self, setting| this.pending.settings.get(&setting).and_then(whole);
        let mut effects = Effects {
            result: text(self, Setting::Result).map(Text::into_string),
            status: number(self, Setting::Status)
                .and_then(|status| STATUSES.get(status as usize).copied()),
            error: self.pending.error.as_ref().map(|(code, text)| (*code, text.text().clone())),
            gui: Gui {
                name: text(self, Setting::GuiName).map(Text::into_string),
                label: text(self, Setting::GuiLabel),
                fields: std::mem::take(&mut self.pending.fields),
            },
            ..Effects::default()
        };
        let is_direct = matches!(self.setting(Setting::IsDirect), Value::Bool(true));
        let answer = DirectResponse {
            status: number(self, Setting::HttpStatus).map(|status| status as u16),
            content_type: text(self, Setting::ContentType).map(Text::into_string),
            content: text(self, Setting::Content)
                .map(Text::into_string)
                .or(is_direct.then(String::new)),
            headers: std::mem::take(&mut self.pending.headers),
        };
        let is_set =
            answer.status.is_some() || answer.content.is_some() || !answer.headers.is_empty();
        effects.answer = is_set.then_some(answer);
        self.check_certainties(&effects)?;
        self.changes_in_place(&mut effects)?;
        for ((namespace, name), value) in self.pending.variables.clone() {
            self.add_assignment(&mut effects, namespace, &name, &value)?;
        }
        Ok(effects)
    }

    fn check_certainties(&self, effects: &Effects) -> Run<()> {
        let summary = &self.permits.summary;
        if effects.result.is_none() && !summary.may_give_no_result {
            return Err(Cause::BeyondSummary("end without a result").into());
        }
        for write in summary.writes.iter().filter(|write| write.is_certain) {
            let Name::Exact(name) = &write.name else { continue };
            let is_error = write.scope == Scope::Notes
                && effects.error.is_some()
                && [LAST_ERROR, LAST_ERROR_INFO].contains(&name.as_str());
            if !is_error
                && !self
                    .pending
                    .variables
                    .contains_key(&(Namespace::Scope(write.scope), name.clone()))
            {
                return Err(Cause::BeyondSummary("end without a write").into());
            }
        }
        Ok(())
    }

    fn changes_in_place(&mut self, effects: &mut Effects) -> Run<()> {
        for (name, value) in self.pending.loaded.clone() {
            let is_replaced =
                self.pending.variables.contains_key(&(Namespace::SESSION, name.clone()));
            if is_replaced || self.host.stored(&name) == Some(&self.encode(&value)?) {
                continue;
            }
            self.spend(self.permits.summary.writes.len())?;
            if !self.permits.allows_change(&name) {
                return Err(Cause::BeyondSummary("change of a value in the session").into());
            }
            self.add_assignment(effects, Namespace::SESSION, &name, &value)?;
        }
        Ok(())
    }

    fn add_assignment(
        &mut self,
        effects: &mut Effects,
        namespace: Namespace,
        name: &str,
        value: &Value,
    ) -> Run<()> {
        let Namespace::Scope(scope) = namespace else { return Ok(()) };
        let assigned = match value {
            Value::Null => None,
            _ => {
                let is_typed = scope == Scope::Session && !is_text(value);
                let stored = is_typed.then(|| self.encode(value)).transpose()?;
                Some(Assigned { text: self.text(value)?, stored })
            }
        };
        match (Target::new(scope, name), assigned) {
            (Some(Target::Variable(Assignable::Roles)), Some(roles)) if roles.text.is_empty() => {
                effects.assignments.push((Assignable::Roles, None));
            }
            (Some(Target::Variable(variable)), assigned) => {
                effects.assignments.push((variable, assigned))
            }
            (_, Some(user)) if name == USER_ID && !user.text.is_empty() => {
                effects.user = Some(user.text.into_string())
            }
            (_, Some(level)) if name == LEVEL => effects.level = Some(level.text.into_string()),
            _ => return Err(Cause::Refused("the user's id is null or empty").into()),
        }
        Ok(())
    }
}

/// Whether the session keeps a value as a string.
fn is_text(value: &Value) -> bool {
    matches!(value, Value::String(_) | Value::GString(_) | Value::Builder(_) | Value::Writable(_))
}

fn whole(value: &Value) -> Option<u32> {
    match value {
        Value::Number(number) if number.width() <= Width::Long => {
            u32::try_from(number.to_long()).ok()
        }
        _ => None,
    }
}

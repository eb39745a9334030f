//! `session`, its kin and `request`. Each read and each write is checked against the summary.

use std::collections::BTreeSet;

use super::abort::{Run, throw};
use super::heap::Access;
use super::interpreter::Interpreter;
use super::table::Order;
use super::value::{TableId, Value};
use crate::expr::Scope;
use crate::script::binding::{
    Binding, LAST_ERROR, LAST_ERROR_INFO, MapMethod, Namespace, RequestMethod, canonical, spelling,
};
use crate::script::class::Class;
use crate::script::error::Cause;
use crate::script::string::Str;
use crate::script::summary::Name;

impl Interpreter<'_> {
    pub(super) fn call_map(
        &mut self,
        namespace: Namespace,
        method: MapMethod,
        arguments: &[Value],
    ) -> Run<Value> {
        let argument = |index: usize| arguments.get(index).unwrap_or(&Value::Null);
        match method {
            MapMethod::Itself => {}
            MapMethod::PutAll | MapMethod::Append => {
                for (key, value) in self.entries(argument(0))? {
                    self.call_with_name(namespace, MapMethod::Put, &key, &value)?;
                }
            }
            MapMethod::Clear => {
                for name in self.unchecked_names(namespace)? {
                    self.assign(namespace, &name, Value::Null)?;
                }
            }
            MapMethod::RemoveWhere(verdict) => {
                return self.remove_where(namespace, argument(0), verdict);
            }
            _ => return self.call_with_name(namespace, method, argument(0), argument(1)),
        }
        let gives_itself = matches!(method, MapMethod::Itself | MapMethod::Append);
        Ok(gives_itself.then_some(Value::Binding(Binding::Map(namespace))).into())
    }

    fn call_with_name(
        &mut self,
        namespace: Namespace,
        method: MapMethod,
        key: &Value,
        value: &Value,
    ) -> Run<Value> {
        let stores_null =
            value.is_null() && matches!(method, MapMethod::Put | MapMethod::PutIfAbsent);
        match (key, method) {
            (Value::Null, MapMethod::Get | MapMethod::Remove) if !namespace.is_properties() => {
                return Ok(Value::Null);
            }
            (Value::Null, MapMethod::ContainsKey) if !namespace.is_properties() => {
                return Ok(false.into());
            }
            (Value::Null, _) => return Err(throw(Class::NullPointerException, "a name is null")),
            _ if stores_null && namespace.is_properties() => {
                return Err(throw(Class::NullPointerException, "Properties hold no null"));
            }
            _ => {}
        }
        let name = self.string(key)?;
        if let MapMethod::Put | MapMethod::Remove = method {
            // The summary has this read only if the script uses the old value.
            let is_read = self.may_read(namespace, &name)?;
            let old = if is_read { self.read(namespace, &name)? } else { Value::Null };
            return self.assign(namespace, &name, value.clone()).map(|()| old);
        }
        let found = self.read(namespace, &name)?;
        match (method, &found) {
            (MapMethod::ContainsKey, _) => Ok((!found.is_null()).into()),
            (MapMethod::GetProperty, Value::String(_) | Value::GString(_)) => {
                self.string(&found).map(Value::String)
            }
            (MapMethod::GetProperty, _) | (MapMethod::GetOrDefault, Value::Null) => {
                Ok(value.clone())
            }
            (MapMethod::PutIfAbsent, Value::Null) => {
                self.assign(namespace, &name, value.clone()).map(|()| found)
            }
            (MapMethod::GetOrPut, Value::Null) => {
                self.assign(namespace, &name, value.clone()).map(|()| value.clone())
            }
            (MapMethod::ComputeIfAbsent, Value::Null) => {
                let value = self.call(value, std::slice::from_ref(key))?;
                self.assign(namespace, &name, value.clone()).map(|()| value)
            }
            _ => Ok(found),
        }
    }

    fn remove_where(&mut self, namespace: Namespace, test: &Value, verdict: bool) -> Run<Value> {
        let mut has_changed = false;
        for entry in self.items(&Value::Binding(Binding::Map(namespace)))? {
            let answer = self.call_for_entry(test, &entry)?;
            if let (Value::Entry(entry), true) = (entry, self.is_true(&answer)? == verdict) {
                let name = self.string(&self.heap[entry].key.clone())?;
                self.assign(namespace, &name, Value::Null)?;
                has_changed = true;
            }
        }
        Ok(has_changed.into())
    }

    pub(super) fn call_request(
        &mut self,
        method: RequestMethod,
        arguments: &[Value],
    ) -> Run<Value> {
        match method {
            RequestMethod::Text(name) => self.read(Namespace::REQUEST, name),
            RequestMethod::List(name) => {
                let names = self.read_list(name)?;
                let names = self.new_strings(names.iter().map(String::as_str))?;
                self.new_array(Class::String, names)
            }
            RequestMethod::Header => {
                let name = self.required_text(
                    arguments.first().unwrap_or(&Value::Null),
                    "the name of a header is a string",
                )?;
                self.read(Namespace::Scope(Scope::Header), &name)
            }
            RequestMethod::Map(namespace) => Ok(Value::Binding(Binding::Map(namespace))),
        }
    }

    /// A variable of `request` that has names with commas between them.
    pub(super) fn read_list(&mut self, name: &str) -> Run<Vec<String>> {
        let value = self.read(Namespace::REQUEST, name)?;
        if value.is_null() {
            return Ok(Vec::new());
        }
        let text = self.string(&value)?;
        self.spend(text.len())?;
        Ok(text.split(',').filter(|name| !name.is_empty()).map(str::to_owned).collect())
    }

    fn may_read(&mut self, namespace: Namespace, name: &str) -> Run<bool> {
        self.spend(20 + name.len() / 4 + self.permits.wide_reads.len())?;
        Ok(self.permits.allows_read(namespace, Name::Exact(spelling(namespace, name).to_owned())))
    }

    fn read(&mut self, namespace: Namespace, name: &str) -> Run<Value> {
        if !self.may_read(namespace, name)? {
            return Err(Cause::BeyondSummary("read").into());
        }
        let (home, own_name) = canonical(namespace, name);
        if let Some(value) = self.pending.variables.get(&(home, own_name.to_owned())) {
            return Ok(value.clone());
        }
        let host = self.host;
        let text = match (namespace, name, &self.pending.error) {
            (Namespace::NOTES, LAST_ERROR, Some((code, _))) => Some(code.to_string().into()),
            (Namespace::NOTES, LAST_ERROR_INFO, Some((_, text))) => return Ok(text.clone().into()),
            (Namespace::SESSION, ..) if host.stored(name).is_some() => {
                return self.load_stored(name);
            }
            (Namespace::Scope(scope), ..) => host.get(scope, spelling(namespace, name)),
            (Namespace::Parameters, ..) => host.parameters().get(name).map(Into::into),
        };
        text.map_or(Ok(Value::Null), |text| self.new_string(text))
    }

    /// Each read gives the same object, so a change through one alias shows in all.
    fn load_stored(&mut self, name: &str) -> Run<Value> {
        if let Some(value) = self.pending.loaded.get(name) {
            return Ok(value.clone());
        }
        let value = self.decode(self.host.stored(name).unwrap_or(&serde_json::Value::Null))?;
        self.pending.loaded.insert(name.to_owned(), value.clone());
        Ok(value)
    }

    /// Sets a variable of a map that a script can change. Null removes it.
    fn assign(&mut self, namespace: Namespace, name: &str, value: Value) -> Run<()> {
        if namespace.writable().is_none() {
            return Err(Cause::Refused("`inargs` and `parameters` are read-only").into());
        }
        let (home, name) = canonical(namespace, name);
        if home == Namespace::REQUEST && !self.permits.allows_write(&self.site, home, name) {
            return Err(Cause::Refused(
                "a computed name is one of the engine's own, such as the user's id",
            )
            .into());
        }
        self.check_write(home, name)?;
        let value = match home {
            Namespace::REQUEST if !value.is_null() => self.string(&value)?.into(),
            _ => value,
        };
        self.set_pending(home, name, value)
    }

    pub(super) fn check_write(&mut self, namespace: Namespace, name: &str) -> Run<()> {
        self.spend(40 + name.len() / 4)?;
        if !self.permits.allows_write(&self.site, namespace, name) {
            return Err(Cause::BeyondSummary("write").into());
        }
        Ok(())
    }

    pub(super) fn set_pending(
        &mut self,
        namespace: Namespace,
        name: &str,
        value: Value,
    ) -> Run<()> {
        self.budget.allocate(name.len() + size_of::<(String, Value)>())?;
        self.pending.variables.insert((namespace, name.to_owned()), value);
        Ok(())
    }

    /// The names that are set. Knowing them is reading all.
    pub(super) fn names(&mut self, namespace: Namespace) -> Run<BTreeSet<String>> {
        self.spend(self.permits.wide_reads.len())?;
        if !self.permits.allows_read(namespace, Name::ANY) {
            return Err(Cause::BeyondSummary("read").into());
        }
        self.unchecked_names(namespace)
    }

    fn unchecked_names(&mut self, namespace: Namespace) -> Run<BTreeSet<String>> {
        let mut all = match namespace {
            Namespace::Scope(scope) => self.host.names(scope),
            Namespace::Parameters => self.host.parameters().keys().cloned().collect(),
        };
        if namespace == Namespace::NOTES && self.pending.error.is_some() {
            all.extend([LAST_ERROR.into(), LAST_ERROR_INFO.into()]);
        }
        let pending = self.pending.variables.keys().map(|(_, name)| name);
        self.spend(all.iter().chain(pending).map(|name| 16 + name.len() / 16).sum())?;
        let mut names = BTreeSet::from_iter(all);
        for ((_, name), value) in
            self.pending.variables.iter().filter(|(key, _)| key.0 == namespace)
        {
            match value {
                Value::Null => names.remove(name),
                _ => names.insert(name.clone()),
            };
        }
        Ok(names)
    }

    /// A copy of all variables, which cannot be changed.
    pub(super) fn snapshot(&mut self, namespace: Namespace) -> Run<TableId> {
        let mut entries = Vec::new();
        for name in self.names(namespace)? {
            let value = self.read(namespace, &name)?;
            entries.push((self.new_string(name)?, value));
        }
        let table = self.filled_table(Order::Insertion, entries)?;
        self.heap[table].access = Access::Copy(None);
        Ok(table)
    }

    /// An argument that must be a string.
    pub(super) fn required_text(&mut self, value: &Value, refusal: &'static str) -> Run<Str> {
        if !value.is_string() {
            return Err(Cause::Refused(refusal).into());
        }
        let text = self.string(value)?;
        self.budget.scan(text.len())?;
        Ok(text)
    }
}

//! Properties and subscripts.

use super::abort::{Abort, Run, throw, unsupported};
use super::heap::ListKind;
use super::interpreter::Interpreter;
use super::value::{TableId, Value};
use crate::script::binding::{Binding, LogMethod, MapMethod, Methods, RequestMethod, accessor};
use crate::script::class::Class;
use crate::script::library;
use crate::script::string::Str;
use crate::script::syntax::ast::{Member, Navigation, Notation};

impl Interpreter<'_> {
    pub(super) fn member(&mut self, member: &Member, object: &Value, key: &Value) -> Run<Value> {
        if object.is_null() && member.navigation != Navigation::Plain {
            return Ok(Value::Null);
        }
        if member.notation == Notation::Subscript {
            return self.call_method(object, "getAt", std::slice::from_ref(key));
        }
        let name = self.string(key)?;
        match member.navigation {
            Navigation::Spread => {
                self.for_each(object, |this, element| this.property(element, &name))
            }
            _ => self.property(object, &name),
        }
    }

    pub(super) fn set_member(
        &mut self,
        member: &Member,
        object: &Value,
        key: &Value,
        value: Value,
    ) -> Run<()> {
        if object.is_null() && member.navigation == Navigation::Safe {
            return Ok(());
        }
        if member.notation == Notation::Subscript {
            return self.call_method(object, "putAt", &[key.clone(), value]).map(drop);
        }
        let name = self.string(key)?;
        match (object, &*name) {
            (Value::Null, _) => Err(on_null("set", &name)),
            (Value::Map(_) | Value::Binding(Binding::Map(_)), _) => {
                self.call_method(object, "put", &[name.into(), value])
            }
            (Value::Entry(_), "value") => self.call_method(object, "setValue", &[value]),
            (Value::Formatter(_), "timeZone") => self.call_method(object, "setTimeZone", &[value]),
            _ => Err(unsupported(format!("setting this property of a {}", object.type_name()))),
        }
        .map(drop)
    }

    fn property(&mut self, object: &Value, name: &Str) -> Run<Value> {
        let is_array = matches!(self.list_kind(object), Some(ListKind::Array(_)))
            || matches!(object, Value::Bytes(_));
        let found = match object {
            Value::Null => return Err(on_null("get", name)),
            Value::Map(map) => return self.lookup(*map, &name.clone().into()),
            Value::Binding(Binding::Map(namespace)) => {
                return self.call_map(*namespace, MapMethod::Get, &[name.clone().into()]);
            }
            _ if is_array && &**name == "length" => return self.call_method(object, "size", &[]),
            _ => self.getter(object, name)?,
        };
        match (found, object) {
            (Some(value), _) => Ok(value),
            (None, Value::List(_) | Value::Set(_)) => {
                self.within(|this| this.properties(object, name))
            }
            (None, _) => Err(unsupported(format!("this property of a {}", object.type_name()))),
        }
    }

    fn getter(&mut self, object: &Value, name: &str) -> Run<Option<Value>> {
        self.spend(16 + name.len())?;
        let find = |verb| library::find_with_owner(self.owners(object), &accessor(verb, name), 0);
        match object {
            Value::Binding(Binding::Request) => {
                RequestMethod::getter(name).map(|method| self.call_request(method, &[]))
            }
            Value::Binding(Binding::Log) => {
                LogMethod::getter(name).map(|method| self.call_log(method, &[]))
            }
            _ => find("get")
                .or_else(|| find("is"))
                .map(|(owner, method)| self.run_method(owner, method, object, &[])),
        }
        .transpose()
    }

    /// `list.name` is the list of that property of each element.
    fn properties(&mut self, collection: &Value, name: &Str) -> Run<Value> {
        let mut values = Vec::new();
        for item in self.items(collection)?.iter().filter(|item| !item.is_null()) {
            if let Value::Binding(_) = item {
                return Err(unsupported("a property of a list that holds `session` or its kin"));
            }
            values.push(self.property(item, name)?);
        }
        self.new_list(values)
    }

    /// `Map.get`, which with `withDefault` adds what is missing.
    pub(in crate::script) fn lookup(&mut self, map: TableId, key: &Value) -> Run<Value> {
        match (self.get(map, key)?, self.heap.table(map)?.default) {
            (None, Some(default)) => {
                let value = self.call(&Value::Closure(default), std::slice::from_ref(key))?;
                self.put(map, key.clone(), value.clone())?;
                Ok(value)
            }
            (found, _) => Ok(found.into()),
        }
    }
}

fn on_null(verb: &str, name: &str) -> Abort {
    throw(
        Class::NullPointerException,
        format!("Cannot {verb} property '{name:.64}' on null object"),
    )
}

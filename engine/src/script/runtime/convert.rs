//! Types at run time: `instanceof`, casts, `as`, and what a parameter accepts.

use super::abort::{Abort, Run, throw, unsupported};
use super::heap::{Access, ListKind};
use super::interpreter::Interpreter;
use super::table::Order;
use super::value::Value;
use crate::script::class::{Class, Type};
use crate::script::number::{Number, Width};

impl Interpreter<'_> {
    pub(in crate::script) fn is_instance(&self, value: &Value, class: Class) -> bool {
        !value.is_null() && self.class_of(value).extends(class)
    }

    fn class_of(&self, value: &Value) -> Class {
        let order = |table| self.heap.table(table).map_or(Order::Insertion, |table| table.order);
        // Views, wrappers and what JSON gives are of classes that a script cannot name.
        let is_plain = match value {
            Value::List(list) => matches!(self.heap[*list].access, Access::Free),
            Value::Set(table) | Value::Map(table) => {
                matches!(self.heap[*table].access, Access::Free)
                    && self
                        .heap
                        .table(*table)
                        .is_ok_and(|table| !table.is_json && table.default.is_none())
            }
            _ => true,
        };
        match value {
            Value::Set(_) if !is_plain => Class::Set,
            Value::Map(_) if !is_plain => Class::Map,
            Value::List(_) => match self.list_kind(value) {
                Some(ListKind::List) if is_plain => Class::ArrayList,
                Some(ListKind::List) => Class::List,
                Some(ListKind::Values) => Class::Collection,
                Some(ListKind::Entries) => Class::Set,
                _ => Class::Object,
            },
            Value::Set(set) => match order(*set) {
                Order::Insertion => Class::LinkedHashSet,
                Order::Sorted => Class::TreeSet,
                Order::Hashed(_) => Class::HashSet,
            },
            Value::Map(map) => match order(*map) {
                Order::Insertion => Class::LinkedHashMap,
                Order::Sorted => Class::TreeMap,
                Order::Hashed(_) => Class::HashMap,
            },
            Value::Formatter(formatter) => self.heap[*formatter].class,
            _ => value.plain_class(),
        }
    }

    fn has_type(&self, value: &Value, wanted: Type) -> bool {
        match (wanted, value) {
            (Type::Class(_) | Type::Array(_), Value::Null)
            | (Type::Array(Class::Byte), Value::Bytes(_)) => true,
            (Type::Class(Class::StringBuffer), Value::Builder(_)) => true,
            (Type::Class(class) | Type::Primitive(class), _) => self.is_instance(value, class),
            (Type::Array(class), _) => {
                matches!(self.list_kind(value), Some(ListKind::Array(own)) if own.extends(class))
            }
            (Type::Void, _) => false,
        }
    }

    /// How far an argument is from a parameter's type, if it fits at all.
    pub(super) fn distance(&self, value: &Value, declared: Type) -> Option<u8> {
        match (declared, value) {
            (Type::Class(Class::Object), _) => Some(3),
            (Type::Class(class) | Type::Primitive(class), _)
                if !value.is_null() && self.class_of(value) == class =>
            {
                Some(0)
            }
            _ if self.has_type(value, declared) => Some(if value.is_null() { 4 } else { 1 }),
            (Type::Class(Class::String), Value::GString(_)) => Some(2),
            (Type::Class(class) | Type::Primitive(class), Value::Number(number)) => {
                let width = class.width()?;
                (number.width() <= width || width == Width::BigDecimal).then_some(2)
            }
            _ => None,
        }
    }

    /// The value of a variable that was given none.
    pub(super) fn zero(&mut self, declared: Type) -> Run<Value> {
        match declared {
            Type::Primitive(_) => self.cast(0.into(), declared),
            _ => Ok(Value::Null),
        }
    }

    /// `(Type) value`, and an assignment to a typed variable.
    pub(in crate::script) fn cast(&mut self, value: Value, target: Type) -> Run<Value> {
        if target == Type::ANY {
            return Ok(value);
        }
        self.spend(4)?;
        let class = match target {
            _ if self.has_type(&value, target) => return Ok(value),
            Type::Void => return Ok(Value::Null),
            Type::Array(class) => return self.copy_as_array(&value, class, Self::cast),
            Type::Class(class) | Type::Primitive(class) => class,
        };
        let is_array = matches!(self.list_kind(&value), Some(ListKind::Array(_)));
        match (class, &value) {
            (Class::Boolean, _) => self.is_true(&value).map(Value::Bool),
            (Class::String, _) => self.string(&value).map(Value::String),
            (Class::Character, Value::Number(number)) => character(number),
            (Class::Character, Value::String(_) | Value::GString(_)) => {
                let single = self.string(&value)?.single();
                single.map(Value::Char).ok_or_else(|| cannot_cast(&value, class))
            }
            (Class::List | Class::Collection, _) if is_array => self.copy_as(&value, Class::List),
            (Class::HashSet, _) if is_array => self.copy_as(&value, class),
            (
                Class::Set | Class::HashSet | Class::LinkedHashSet,
                Value::List(_) | Value::Range(_),
            ) => self.copy_as(&value, Class::Set),
            _ if class.width().is_some() => self.cast_to_number(&value, class),
            (_, Value::String(_) | Value::GString(_) | Value::Number(_) | Value::Bool(_))
                if class.extends(Class::Iterable) || class.extends(Class::Map) =>
            {
                Err(cannot_cast(&value, class))
            }
            _ => Err(unknown_conversion(&value, class)),
        }
    }

    fn cast_to_number(&mut self, value: &Value, class: Class) -> Run<Value> {
        let code = |c: char| Number::Integer(c as i32);
        let number = match value {
            Value::Number(number) => Some(number.clone()),
            Value::Char(c) => Some(code(*c)),
            Value::String(_) | Value::GString(_) => self.string(value)?.single().map(code),
            Value::Null if class == Class::Double => return Err(unknown_conversion(value, class)),
            _ => None,
        };
        let (number, width) = number.zip(class.width()).ok_or_else(|| cannot_cast(value, class))?;
        self.spend(number.cost())?;
        Ok(number.convert(width)?.into())
    }

    /// `value as Type`.
    pub(super) fn coerce(&mut self, value: Value, target: Type) -> Run<Value> {
        let class = match (target, &value) {
            (Type::Primitive(class), Value::Null) if class.width().is_some() => {
                return Err(throw(Class::NullPointerException, "null is no number"));
            }
            (Type::Class(Class::HashSet), Value::Set(_))
                if self.is_instance(&value, Class::LinkedHashSet) =>
            {
                Class::HashSet
            }
            _ if self.has_type(&value, target) || value.is_null() => {
                return self.cast(value, target);
            }
            (Type::Array(class), _) if self.is_instance(&value, Class::Collection) => {
                return self.copy_as_array(&value, class, Self::coerce);
            }
            (Type::Class(class) | Type::Primitive(class), _) => class,
            (Type::Array(_) | Type::Void, _) => return self.cast(value, target),
        };
        let is_array = matches!(self.list_kind(&value), Some(ListKind::Array(_)));
        let is_collection = matches!(value, Value::List(_) | Value::Set(_) | Value::Range(_));
        match (class, class.width()) {
            (_, Some(width)) if value.is_string() => {
                let text = self.string(&value)?;
                self.budget.scan(text.len())?;
                self.parse_number(text.trim_matches(|c| c <= ' '), width)
            }
            (Class::Character, _) if value.is_string() => {
                let text = self.string(&value)?.into();
                self.call_method(&text, "charAt", &[0.into()])
            }
            (Class::List, _) if value.is_string() => self.copy_as(&value, class),
            (Class::Set, _) if is_array => self.copy_as(&value, Class::HashSet),
            _ if is_collection && class.extends(Class::Collection) => self.copy_as(&value, class),
            (Class::TreeMap, _) if self.is_instance(&value, Class::Map) => {
                self.copy_as(&value, class)
            }
            _ if class.extends(Class::Iterable)
                || class.extends(Class::Map)
                || (matches!(value, Value::Builder(_)) && class.width().is_some()) =>
            {
                Err(unknown_conversion(&value, class))
            }
            _ => self.cast(value, target),
        }
    }

    /// A new collection or map of this class, with the contents of `source`.
    pub(in crate::script) fn copy_as(&mut self, source: &Value, class: Class) -> Run<Value> {
        if class.extends(Class::Map) {
            let entries = self.entries(source)?;
            let order = match class {
                Class::TreeMap => Order::Sorted,
                Class::HashMap if entries.is_empty() => Order::HASHED,
                Class::HashMap => Order::with_capacity(entries.len() * 4 / 3 + 1),
                _ => Order::Insertion,
            };
            return self.new_map(order, entries);
        }
        let items = self.items(source)?;
        match class {
            Class::Collection | Class::List | Class::ArrayList => self.new_list(items),
            Class::Set | Class::LinkedHashSet => self.new_set(Order::Insertion, items),
            Class::HashSet => {
                self.new_set(Order::with_capacity((items.len() * 4 / 3 + 1).max(16)), items)
            }
            Class::TreeSet => self.new_set(Order::Sorted, items),
            _ => Err(unknown_conversion(source, class)),
        }
    }

    fn copy_as_array(
        &mut self,
        source: &Value,
        class: Class,
        convert: fn(&mut Self, Value, Type) -> Run<Value>,
    ) -> Run<Value> {
        if class == Class::Byte
            || !matches!(source, Value::List(_) | Value::Set(_) | Value::Range(_))
        {
            return Err(unsupported(format!(
                "converting a {} to such an array",
                source.type_name()
            )));
        }
        let mut items = Vec::new();
        for item in self.items(source)? {
            items.push(convert(self, item, Type::Class(class))?);
        }
        self.new_array(class, items)
    }
}

fn character(code: &Number) -> Run<Value> {
    let c = char::from_u32((code.to_integer() as u16).into());
    c.map(Value::Char).ok_or_else(|| unsupported("half of a character"))
}

fn cannot_cast(value: &Value, class: Class) -> Abort {
    throw(
        Class::GroovyCastException,
        format!("Cannot cast {} to {}", value.type_name(), class.name()),
    )
}

fn unknown_conversion(value: &Value, class: Class) -> Abort {
    unsupported(format!("converting a {} to a {}", value.type_name(), class.name()))
}

//! Truth, Groovy's `==` and `<=>`, Java's `equals`, and what a `case` takes.

use std::cmp::Ordering;
use std::rc::Rc;

use super::abort::{Run, throw, unsupported};
use super::heap::ListKind;
use super::interpreter::Interpreter;
use super::table::Key;
use super::value::{Range, Steps, Value};
use crate::script::binding::Binding;
use crate::script::class::Class;
use crate::script::constant::Constant;
use crate::script::number::Number;
use crate::script::regex::Anchor;

impl Interpreter<'_> {
    pub(in crate::script) fn is_true(&mut self, value: &Value) -> Run<bool> {
        Ok(match value {
            Value::Null => false,
            Value::Bool(value) => *value,
            Value::Number(number) => !number.is_zero(),
            Value::Char(c) => *c != '\0',
            Value::String(text) => !text.is_empty(),
            Value::GString(_) => !self.string(value)?.is_empty(),
            Value::Builder(builder) => !self.heap[*builder].is_empty(),
            Value::Bytes(bytes) => !bytes.is_empty(),
            Value::List(_) | Value::Set(_) | Value::Map(_) | Value::Range(_) => {
                self.size(value)? > 0
            }
            Value::Binding(Binding::Map(namespace)) => !self.names(*namespace)?.is_empty(),
            Value::Matcher(matcher) => {
                self.reset(*matcher);
                self.find_next(*matcher)?
            }
            _ => true,
        })
    }

    /// Groovy's `==`.
    pub(in crate::script) fn equal(&mut self, left: &Value, right: &Value) -> Run<bool> {
        if left.is_null() || right.is_null() {
            return self.spend(1).map(|()| left.is_null() && right.is_null());
        }
        if let Some(order) = self.order(left, right)? {
            return Ok(order.is_eq());
        }
        if is_same_object(left, right) {
            return Ok(true);
        }
        match (self.shape(left), self.shape(right)) {
            (Shape::Unclear, Shape::Single) | (Shape::Single, Shape::Unclear) => Ok(false),
            (Shape::Unclear, _) | (_, Shape::Unclear) => {
                Err(unsupported("comparing the values or entries of a map"))
            }
            (Shape::Single, Shape::Single) => self.equal_singles(left, right),
            (shape, other) if shape != other => Ok(false),
            (Shape::Map, _) => self.within(|this| this.equal_maps(left, right)),
            _ if self.size(left)? != self.size(right)? => Ok(false),
            (Shape::Set, _) => self.within(|this| this.equal_sets(left, right)),
            _ => self.within(|this| this.equal_lists(left, right)),
        }
    }

    fn shape(&self, value: &Value) -> Shape {
        match value {
            Value::List(_)
                if matches!(self.list_kind(value), Some(ListKind::Values | ListKind::Entries)) =>
            {
                Shape::Unclear
            }
            Value::List(_) | Value::Range(_) => Shape::List,
            Value::Set(_) => Shape::Set,
            Value::Map(_) | Value::Binding(Binding::Map(_)) => Shape::Map,
            _ => Shape::Single,
        }
    }

    fn equal_singles(&mut self, left: &Value, right: &Value) -> Run<bool> {
        match (left, right) {
            (Value::Bytes(left), Value::Bytes(right)) => {
                self.spend(left.len() / 64)?;
                Ok(left == right)
            }
            (Value::Entry(left), Value::Entry(right)) => self.within(|this| {
                let (left_key, right_key) =
                    (this.heap[*left].key.clone(), this.heap[*right].key.clone());
                let (left, right) = (this.heap.entry_value(*left), this.heap.entry_value(*right));
                Ok(this.equal(&left_key, &right_key)? && this.equal(&left, &right)?)
            }),
            (Value::Pattern(_), Value::Pattern(_)) | (Value::Formatter(_), Value::Formatter(_)) => {
                Err(unsupported(format!("comparing a {} with another", left.type_name())))
            }
            (Value::Zone(left), Value::Zone(right)) => {
                Ok(left.class == right.class && left.id == right.id)
            }
            _ => Ok(false),
        }
    }

    fn equal_lists(&mut self, left: &Value, right: &Value) -> Run<bool> {
        let (mut left, mut right) = (self.cursor(left)?, self.cursor(right)?);
        while let (Some(left), Some(right)) = (self.next(&mut left)?, self.next(&mut right)?) {
            if !self.equal(&left, &right)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn equal_sets(&mut self, left: &Value, right: &Value) -> Run<bool> {
        let mut unmatched = self.items(right)?;
        for item in self.items(left)? {
            match self.position(&unmatched, &item)? {
                Some(index) => unmatched.swap_remove(index),
                None => return Ok(false),
            };
        }
        Ok(true)
    }

    fn equal_maps(&mut self, left: &Value, right: &Value) -> Run<bool> {
        let (entries, other) = (self.entries(left)?, self.table_of(right)?);
        if entries.len() != self.heap.table(other)?.len() {
            return Ok(false);
        }
        for (key, value) in entries {
            match self.get(other, &key)? {
                Some(other) if self.equal(&value, &other)? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// The first of `items` that is `==` to `wanted`.
    pub(in crate::script) fn position(
        &mut self,
        items: &[Value],
        wanted: &Value,
    ) -> Run<Option<usize>> {
        for (index, item) in items.iter().enumerate() {
            if self.equal(item, wanted)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// Groovy's `<=>`, in which null is the least.
    pub(super) fn compare(&mut self, left: &Value, right: &Value) -> Run<Ordering> {
        self.order(left, right)?.ok_or_else(|| {
            if let Value::GString(_) | Value::Zone(_) | Value::Formatter(_) = left {
                return unsupported(format!(
                    "ordering a {} and a {}",
                    left.type_name(),
                    right.type_name()
                ));
            }
            let message = format!("Cannot compare {} and {}", left.type_name(), right.type_name());
            throw(Class::IllegalArgumentException, message)
        })
    }

    /// The order of two values, if they have one. A character counts as its code.
    pub(in crate::script) fn order(
        &mut self,
        left: &Value,
        right: &Value,
    ) -> Run<Option<Ordering>> {
        self.spend(1)?;
        Ok(match (left, right) {
            (Value::Number(left), Value::Number(right)) => {
                self.spend(left.cost() + right.cost())?;
                Some(left.compare(right))
            }
            (Value::String(left), Value::String(right)) => {
                let pace = if left.is_ascii() || right.is_ascii() { 256 } else { 2 };
                self.spend(left.len().min(right.len()) / pace)?;
                Some(left.cmp(right))
            }
            (Value::Null, _) | (_, Value::Null) => Some(right.is_null().cmp(&left.is_null())),
            (Value::Number(_), other) | (other, Value::Number(_))
                if !self.is_one_character(other)? =>
            {
                None
            }
            (Value::Number(_), _) | (_, Value::Number(_)) => {
                Some(self.code(left)?.compare(&self.code(right)?))
            }
            (
                Value::String(_) | Value::GString(_) | Value::Char(_),
                Value::String(_) | Value::GString(_) | Value::Char(_),
            )
            | (Value::Builder(_), Value::Builder(_)) => {
                let (left, right) = (self.string(left)?.into(), self.string(right)?.into());
                self.order(&left, &right)?
            }
            (Value::Bool(left), Value::Bool(right)) => Some(left.cmp(right)),
            (Value::Moment(left), Value::Moment(right)) => left.compare(right),
            (Value::Duration(left), Value::Duration(right)) => Some(left.cmp(right)),
            (Value::Constant(left), Value::Constant(right)) if left.class() == right.class() => {
                Some(left.cmp(right))
            }
            _ => None,
        })
    }

    fn is_one_character(&mut self, value: &Value) -> Run<bool> {
        Ok(matches!(value, Value::Char(_))
            || (value.is_string() && self.string(value)?.length() == 1))
    }

    /// A number, or the code of a character.
    fn code(&mut self, value: &Value) -> Run<Number> {
        Ok(match value {
            Value::Number(number) => self.spend(number.cost()).map(|()| number.clone())?,
            _ => Number::Integer(self.string(value)?.single().unwrap_or_default() as i32),
        })
    }

    /// Java's `equals`.
    pub(in crate::script) fn is_same(&mut self, left: &Value, right: &Value) -> Run<bool> {
        match (left, right) {
            (Value::String(_), Value::String(_)) => self.equal(left, right),
            (Value::String(_), _) | (_, Value::String(_)) => self.spend(1).map(|()| false),
            _ if is_same_object(left, right) => self.spend(1).map(|()| true),
            _ => Ok(self.key(left)? == self.key(right)?),
        }
    }

    pub(in crate::script) fn key(&mut self, value: &Value) -> Run<Key> {
        self.spend(4)?;
        Ok(match value {
            Value::Null => Key::Null,
            Value::Bool(value) => Key::Bool(*value),
            Value::Number(Number::Integer(value)) => Key::Integer(*value),
            Value::Number(Number::Long(value)) => Key::Long(*value),
            Value::Number(number) => Key::Number(number.width(), self.string(value)?.to_string()),
            Value::Char(c) => Key::Char(*c),
            Value::String(_) | Value::GString(_) => {
                let text = self.string(value)?;
                self.budget.scan(text.len())?;
                if let Value::String(_) = value { Key::String(text) } else { Key::GString(text) }
            }
            Value::Constant(constant) => Key::Constant(*constant),
            Value::Moment(moment) => Key::Time(moment.class.name(), moment.stored()),
            Value::Duration(_) | Value::Zone(_) => {
                Key::Time(value.type_name(), self.string(value)?.to_string())
            }
            _ => self.within(|this| this.collection_key(value))?,
        })
    }

    fn collection_key(&mut self, value: &Value) -> Run<Key> {
        if self.is_instance(value, Class::Map) {
            let mut keys = Vec::new();
            for (key, value) in self.entries(value)? {
                keys.push((self.key(&key)?, self.key(&value)?));
            }
            self.spend(8 * keys.len())?;
            keys.sort();
            return Ok(Key::Map(keys));
        }
        if let Value::Entry(entry) = value {
            let (key, value) = (self.heap[*entry].key.clone(), self.heap.entry_value(*entry));
            return Ok(Key::Entry(Box::new([self.key(&key)?, self.key(&value)?])));
        }
        if self.list_kind(value) != Some(ListKind::List) && !matches!(value, Value::Set(_)) {
            return Err(unsupported(format!("a {} as a key, or in `equals`", value.type_name())));
        }
        let mut keys = Vec::new();
        for item in self.items(value)? {
            keys.push(self.key(&item)?);
        }
        if let Value::Set(_) = value {
            self.spend(8 * keys.len())?;
            keys.sort();
            return Ok(Key::Set(keys));
        }
        Ok(Key::List(keys))
    }

    /// `Collection.contains`, which converts nothing.
    pub(in crate::script) fn contains(&mut self, collection: &Value, wanted: &Value) -> Run<bool> {
        match collection {
            Value::Set(set) => return Ok(self.get(*set, wanted)?.is_some()),
            Value::Range(range) => return self.range_contains(range, wanted),
            _ => {}
        }
        let mut cursor = self.cursor(collection)?;
        while let Some(item) = self.next(&mut cursor)? {
            if self.is_same(wanted, &item)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn range_contains(&mut self, range: &Range, wanted: &Value) -> Run<bool> {
        let number = match (range.of, wanted) {
            (Steps::Integers, Value::Number(Number::Integer(number))) => i64::from(*number),
            (Steps::Integers, Value::Number(Number::BigInteger(_))) => {
                return Err(unsupported("looking for a BigInteger in a range"));
            }
            (Steps::Integers, _) => return Ok(false),
            (Steps::DaysOfWeek, Value::Constant(Constant::DayOfWeek(day))) => i64::from(*day),
            (Steps::Longs | Steps::Letters, _)
                if self.is_one_character(wanted)? || matches!(wanted, Value::Number(_)) =>
            {
                let code = self.code(wanted)?;
                let whole = code.to_long();
                if code.compare(&Number::Long(whole)).is_ne() {
                    return Ok(false);
                }
                whole
            }
            _ => return Ok(false),
        };
        Ok(range.ends().is_some_and(|(least, greatest)| (least..=greatest).contains(&number)))
    }

    /// Whether `subject` is `in` a value, or takes its `case`.
    pub(in crate::script) fn is_case(&mut self, case: &Value, subject: &Value) -> Run<bool> {
        match case {
            Value::Closure(_) => {
                let answer = self.call(case, std::slice::from_ref(subject))?;
                self.is_true(&answer)
            }
            Value::Class(class) => Ok(self.is_instance(subject, *class)),
            Value::List(_) | Value::Set(_) | Value::Range(_) => self.contains(case, subject),
            Value::Map(_) | Value::Binding(Binding::Map(_)) => {
                let value = self.call_method(case, "get", std::slice::from_ref(subject))?;
                self.is_true(&value)
            }
            _ if subject.is_null() => Ok(case.is_null()),
            Value::Pattern(regex) => {
                let text = self.java_string(subject)?;
                Ok(regex.search(&text, Anchor::Whole, &mut self.budget)?.is_some())
            }
            Value::String(_) | Value::GString(_) | Value::Builder(_) => {
                let (case, text) = (self.string(case)?.into(), self.java_string(subject)?.into());
                self.equal(&case, &text)
            }
            Value::Number(_) if !matches!(subject, Value::Number(_)) => Ok(false),
            Value::Number(_) => self.equal(case, subject),
            _ => self.is_same(case, subject),
        }
    }

    /// `===`. Whether two equal strings or large numbers are one object is up to the JVM.
    pub(in crate::script) fn is_identical(&mut self, left: &Value, right: &Value) -> Run<bool> {
        let is_shared = |value: &Value| match value {
            Value::Number(Number::Integer(number)) => (-128..128).contains(number),
            Value::Number(_)
            | Value::String(_)
            | Value::Char(_)
            | Value::Moment(_)
            | Value::Duration(_)
            | Value::Zone(_)
            | Value::Pattern(_)
            | Value::Formatter(_) => false,
            _ => true,
        };
        match (left, right) {
            _ if !is_shared(left) && self.equal(left, right)? => {
                Err(unsupported("the identity of strings and numbers"))
            }
            (Value::Null | Value::Bool(_) | Value::Constant(_), _) => self.equal(left, right),
            (Value::Number(Number::Integer(left)), Value::Number(Number::Integer(right))) => {
                Ok(left == right)
            }
            _ => Ok(is_same_object(left, right)),
        }
    }
}

/// What `==` compares a value as.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Single,
    List,
    Set,
    Map,
    Unclear,
}

fn is_same_object(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::List(left), Value::List(right)) | (Value::GString(left), Value::GString(right)) => {
            left == right
        }
        (Value::Set(left), Value::Set(right)) | (Value::Map(left), Value::Map(right)) => {
            left == right
        }
        (Value::Builder(left), Value::Builder(right)) => left == right,
        (Value::Closure(left), Value::Closure(right)) => left == right,
        (Value::Matcher(left), Value::Matcher(right)) => left == right,
        (Value::Entry(left), Value::Entry(right)) => left == right,

        (Value::JsonBuilder(left), Value::JsonBuilder(right)) => left == right,
        (Value::Class(left), Value::Class(right)) => left == right,
        (Value::Binding(left), Value::Binding(right)) => left == right,
        (Value::Range(left), Value::Range(right)) => Rc::ptr_eq(left, right),
        (Value::Bytes(left), Value::Bytes(right)) => Rc::ptr_eq(left, right),

        (Value::Exception(left), Value::Exception(right)) => Rc::ptr_eq(left, right),
        _ => false,
    }
}

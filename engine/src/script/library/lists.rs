//! What has an index: lists, arrays and ranges.

use super::collections::remove_element;
use super::iterables::index_or_none;
use super::method::Gives::{
    Anything, Copy, Element, Flattened, New, Receiver, ReceiverOrCopy, View,
};
use super::method::{Call, Method, Outcome, Owner, Tables};
use crate::script::class::{Class, Type};
use crate::script::number::Width;
use crate::script::runtime::{
    Abort, Interpreter, List, ListId, ListKind, Origin, Range, Run, Steps, Value, throw,
    unsupported,
};

pub(super) const TABLES: Tables =
    &[(Owner::Ordered, ORDERED), (Owner::List, LIST), (Owner::Range, RANGE)];

const ORDERED: &[Method] = &[
    Method::new("getAt", 1..=1, |vm, call| subscript(vm, call, call.argument(0))).gives(Anything),
    Method::new("putAt", 2..=2, put_at).changes(),
    Method::new("indexOf", 1..=1, |vm, call| {
        Ok(index_or_none(occurrences(vm, call)?.first().copied()))
    }),
    Method::new("lastIndexOf", 1..=1, |vm, call| {
        Ok(index_or_none(occurrences(vm, call)?.last().copied()))
    }),
    Method::new("reverse", 0..=0, reversed).gives(Copy),
    Method::new("reverse", 1..=1, |vm, call| {
        if !call.flag(0)? {
            return reversed(vm, call);
        }
        vm.spend(vm.size(&call.this)?)?;
        vm.heap.overwrite(list(call)?)?.reverse();
        Ok(call.this.clone())
    })
    .gives(ReceiverOrCopy)
    .changes(),
    Method::new("reverseEach", 1..=1, |vm, call| {
        let reversed = reversed(vm, call)?;
        vm.results(&reversed, Some(call.closure()?)).map(|_| call.this.clone())
    })
    .gives(Receiver)
    .visits(),
];

const LIST: &[Method] = &[
    Method::new("get", 1..=1, |vm, call| {
        Ok(vm.element(&call.this, existing(vm, call, 0)?)?.into())
    })
    .gives(Element),
    Method::new("subList", 2..=2, sub_list).gives(View),
    Method::new("transpose", 0..=0, transpose).gives(Flattened),
    Method::new("set", 2..=2, |vm, call| {
        let index = existing(vm, call, 0)?;
        Ok(std::mem::replace(&mut vm.heap.overwrite(list(call)?)?[index], call.argument(1).clone()))
    })
    .gives(Element)
    .changes(),
    Method::new("add", 2..=2, |vm, call| {
        insert(vm, call, existing(vm, call, 1)?, call.argument(1)).map(|()| Value::Null)
    })
    .changes(),
    Method::new("push", 1..=1, |vm, call| {
        insert(vm, call, 0, call.argument(0)).map(|()| true.into())
    })
    .changes(),
    Method::new("remove", 1..=1, |vm, call| match call.argument(0) {
        Value::Number(number) if number.width() == Width::Integer => {
            remove_at(vm, call, existing(vm, call, 0)?)
        }
        _ => remove_element(vm, call),
    })
    .gives(Element)
    .changes(),
    Method::new("removeAt", 1..=1, |vm, call| remove_at(vm, call, existing(vm, call, 0)?))
        .gives(Element)
        .changes(),
    Method::new("pop", 0..=0, |vm, call| remove_at(vm, call, 0)).gives(Element).changes(),
    Method::new("removeLast", 0..=0, |vm, call| {
        remove_at(vm, call, vm.size(&call.this)?.saturating_sub(1))
    })
    .gives(Element)
    .changes(),
];

const RANGE: &[Method] = &[
    Method::new("getFrom", 0..=0, |_, call| ends(call).map(|(least, _)| least)),
    Method::new("getTo", 0..=0, |_, call| ends(call).map(|(_, greatest)| greatest)),
    Method::new("step", 1..=1, step).gives(New),
    Method::new("step", 2..=2, |vm, call| {
        let steps = step(vm, call)?;
        vm.results(&steps, Some(call.closure()?)).map(|_| Value::Null)
    })
    .visits(),
];

/// The indices that a range in a subscript means.
pub(super) struct Slice {
    pub(super) start: usize,
    pub(super) end: usize,
    pub(super) is_reversed: bool,
}

impl Slice {
    /// Its ends count from the back if they are negative. `None` if one is then still negative.
    pub(super) fn of(range: &Range, size: usize) -> Run<Option<Self>> {
        if range.of != Steps::Integers || range.bounds.excludes_from {
            return Err(unsupported("such a range as a subscript"));
        }
        if range.len() == 0 {
            return Ok(Some(Self { start: 0, end: 0, is_reversed: false }));
        }
        let absolute =
            |index: i64| usize::try_from(if index < 0 { index + size as i64 } else { index }).ok();
        let Some((from, to)) = absolute(range.from).zip(absolute(range.to)) else {
            return Ok(None);
        };
        let left_out = usize::from(range.bounds.excludes_to);
        Ok(Some(match from <= to {
            true => Self { start: from, end: to + 1 - left_out, is_reversed: false },
            false => Self { start: to + left_out, end: from + 1, is_reversed: true },
        }))
    }
}

impl Interpreter<'_> {
    /// A subscript, which counts from the back if it is negative.
    pub(super) fn index(&self, index: i32, size: usize) -> Run<usize> {
        let absolute =
            if index < 0 { size.checked_add_signed(index as isize) } else { Some(index as usize) };
        absolute.ok_or_else(|| out_of_bounds(Class::ArrayIndexOutOfBoundsException))
    }

    pub(super) fn element(&mut self, sequence: &Value, index: usize) -> Run<Option<Value>> {
        Ok(match sequence {
            Value::List(list) => self.heap.list(*list)?.items.get(index).cloned(),
            Value::Set(set) => self.heap.table(*set)?.slot(index).map(|slot| slot.key.clone()),
            Value::Range(range) => range.number(index).map(|number| range.element(number)),
            _ => None,
        })
    }
}

/// Groovy takes a part of such a range from its other end.
pub(super) fn is_descending(value: &Value) -> bool {
    matches!(value, Value::Range(range) if range.from > range.to)
}

pub(super) fn out_of_bounds(class: Class) -> Abort {
    throw(class, "an index is out of bounds")
}

fn list(call: &Call) -> Run<ListId> {
    match call.this {
        Value::List(list) => Ok(list),
        _ => Err(call.mismatch()),
    }
}

fn subscript(vm: &mut Interpreter<'_>, call: &Call, key: &Value) -> Outcome {
    let is_array = matches!(vm.list_kind(&call.this), Some(ListKind::Array(_)));
    let size = vm.size(&call.this)?;
    match key {
        Value::Number(number) if is_array && number.width() != Width::Integer => {
            Err(call.mismatch())
        }
        Value::Range(_) if is_descending(&call.this) => Err(call.mismatch()),
        Value::Number(number) => {
            match vm.element(&call.this, vm.index(number.to_integer(), size)?)? {
                None if is_array => Err(out_of_bounds(Class::ArrayIndexOutOfBoundsException)),
                found => Ok(found.into()),
            }
        }
        Value::Range(range) => {
            let slice = Slice::of(range, size)?
                .ok_or_else(|| out_of_bounds(Class::IndexOutOfBoundsException))?;
            let items = vm.items(&call.this)?;
            let items = items
                .get(slice.start..slice.end)
                .ok_or_else(|| out_of_bounds(Class::IndexOutOfBoundsException))?;
            vm.new_list(if slice.is_reversed {
                items.iter().rev().cloned().collect()
            } else {
                items.to_vec()
            })
        }
        Value::List(_) => {
            let mut chosen = Vec::new();
            for key in vm.items(key)? {
                let found = vm.within(|vm| subscript(vm, call, &key))?;
                chosen.append(&mut if let Value::Number(_) = key {
                    vec![found]
                } else {
                    vm.items(&found)?
                });
            }
            vm.new_list(chosen)
        }
        _ => Err(call.mismatch()),
    }
}

/// Past its end a list grows, with nulls in between.
fn put_at(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (list, size) = (list(call)?, vm.size(&call.this)?);
    let index = vm.index(call.int(0)?, size)?;
    let mut value = call.argument(1).clone();
    if let Some(ListKind::Array(class)) = vm.list_kind(&call.this) {
        value = vm.cast(value, Type::Class(class))?;
        if index >= size {
            return Err(out_of_bounds(Class::ArrayIndexOutOfBoundsException));
        }
    }
    if index >= size {
        vm.reserve(2 * (index + 1 - size))?;
        vm.heap.resize(list)?.resize(index + 1, Value::Null);
    }
    vm.heap.overwrite(list)?[index] = value;
    Ok(Value::Null)
}

/// The indices at which the argument stands.
fn occurrences(vm: &mut Interpreter<'_>, call: &Call) -> Run<Vec<usize>> {
    let mut indices = Vec::new();
    for (index, item) in vm.items(&call.this)?.iter().enumerate() {
        if vm.is_same(call.argument(0), item)? {
            indices.push(index);
        }
    }
    Ok(indices)
}

fn reversed(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let mut items = vm.items(&call.this)?;
    items.reverse();
    vm.similar(&call.this, items)
}

/// The first argument, as an index below the size plus `spare`.
fn existing(vm: &Interpreter<'_>, call: &Call, spare: usize) -> Run<usize> {
    let size = vm.size(&call.this)?;
    let index = usize::try_from(call.int(0)?).ok().filter(|index| *index < size + spare);
    index.ok_or_else(|| out_of_bounds(Class::IndexOutOfBoundsException))
}

fn insert(vm: &mut Interpreter<'_>, call: &Call, index: usize, value: &Value) -> Run<()> {
    vm.reserve(2 + vm.size(&call.this)? / 64)?;
    vm.heap.resize(list(call)?)?.insert(index, value.clone());
    Ok(())
}

fn remove_at(vm: &mut Interpreter<'_>, call: &Call, index: usize) -> Outcome {
    let size = vm.size(&call.this)?;
    if index >= size {
        return Err(throw(Class::NoSuchElementException, "the list is empty"));
    }
    vm.spend((size - index) / 64)?;
    Ok(vm.heap.resize(list(call)?)?.remove(index))
}

fn sub_list(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (Value::List(list), start, end) = (&call.this, existing(vm, call, 1)?, call.int(1)?) else {
        return Err(call.mismatch());
    };
    let items = match usize::try_from(end) {
        Ok(end) if start <= end => vm.items(&call.this)?.get(start..end).map(<[Value]>::to_vec),
        _ => return Err(throw(Class::IllegalArgumentException, "the start is after the end")),
    };
    let items = items.ok_or_else(|| out_of_bounds(Class::IndexOutOfBoundsException))?;
    let access = vm.heap.view(Origin::Elements(*list));
    vm.add_list(List { items, kind: ListKind::List }, access).map(Value::List)
}

fn transpose(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let mut rows = Vec::new();
    for row in vm.items(&call.this)? {
        if !matches!(row, Value::List(_) | Value::Range(_)) {
            return Err(call.mismatch());
        }
        rows.push(vm.items(&row)?);
    }
    let mut columns = Vec::new();
    for index in 0..rows.iter().map(Vec::len).min().unwrap_or(0) {
        columns.push(vm.new_list(rows.iter().map(|row| row[index].clone()).collect())?);
    }
    vm.new_list(columns)
}

fn ends(call: &Call) -> Run<(Value, Value)> {
    let Value::Range(range) = &call.this else { return Err(call.mismatch()) };
    let (least, greatest) = range.ends().ok_or_else(|| call.mismatch())?;
    Ok((range.element(least), range.element(greatest)))
}

fn step(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (Value::Range(range), distance @ 1..) = (&call.this, call.count(0)?) else {
        return Err(call.mismatch());
    };
    vm.reserve(range.len() / distance)?;
    let numbers = (0..).step_by(distance).map_while(|index| range.number(index));
    vm.new_list(numbers.map(|number| range.element(number)).collect())
}

//! The methods that lists, arrays, sets and ranges share, and that change nothing.

use std::ops::{ControlFlow, Range};

use super::iterables::each;
use super::lists::is_descending;
use super::method::Gives::{Anything, Copy, Element, Flattened};
use super::method::{Call, Method, Outcome, Owner, Tables};
use crate::expr::Text;
use crate::script::class::{Class, Type};
use crate::script::number::Arithmetic;
use crate::script::runtime::{
    Access, Interpreter, ListKind, Order, Run, Style, TableId, Value, throw, unsupported,
};

pub(super) const TABLES: Tables = &[
    (Owner::Sequence, SEQUENCE),
    (Owner::Sequence, SHARED_WITH_MAPS),
    (Owner::Map, SHARED_WITH_MAPS),
];

const SEQUENCE: &[Method] = &[
    Method::new("contains", 1..=1, contains),
    Method::new("join", 0..=1, |vm, call| match call.argument(0) {
        separator if separator.is_null() || separator.is_string() => vm.join(&call.this, separator),
        _ => Err(call.mismatch()),
    }),
    Method::new("first", 0..=0, |vm, call| end(vm, call, |_| 0)).gives(Element),
    Method::new("head", 0..=0, |vm, call| end(vm, call, |_| 0)).gives(Element),
    Method::new("last", 0..=0, |vm, call| end(vm, call, |size| size - 1)).gives(Element),
    Method::new("tail", 0..=0, |vm, call| slice(vm, call, |size| Ok(1..some(size)?))).gives(Copy),
    Method::new("init", 0..=0, |vm, call| slice(vm, call, |size| Ok(0..some(size)? - 1)))
        .gives(Copy),
    Method::new("takeRight", 1..=1, |vm, call| {
        slice(vm, call, |size| Ok(size.saturating_sub(call.count(0)?)..size))
    })
    .gives(Copy),
    Method::new("dropRight", 1..=1, |vm, call| {
        slice(vm, call, |size| Ok(0..size.saturating_sub(call.count(0)?)))
    })
    .gives(Copy),
    Method::new("count", 1..=1, count).tests(),
    Method::new("sum", 0..=2, sum).gives(Anything).maps(),
    Method::new("average", 0..=0, average),
    Method::new("flatten", 0..=0, |vm, call| {
        let mut leaves = Vec::new();
        flatten(vm, &call.this, &mut leaves)?;
        vm.similar_collection(&call.this, leaves)
    })
    .gives(Flattened),
    Method::new("split", 1..=1, |vm, call| {
        let (kept, others) = vm.partition(&call.this, Some(call.closure()?))?;
        let both = vec![
            vm.similar_collection(&call.this, kept)?,
            vm.similar_collection(&call.this, others)?,
        ];
        vm.new_list(both)
    })
    .gives(Copy)
    .tests(),
    Method::new("collate", 1..=2, collate).gives(Copy),
    Method::new("withIndex", 0..=1, |vm, call| {
        let mut pairs = Vec::new();
        for (index, item) in indexed(vm, call)? {
            pairs.push(vm.new_list(vec![item, index])?);
        }
        vm.new_list(pairs)
    })
    .gives(Copy),
    Method::new("indexed", 0..=1, |vm, call| {
        indexed(vm, call).and_then(|entries| vm.new_map(Order::Insertion, entries))
    })
    .gives(Copy),
    Method::new("toList", 0..=0, |vm, call| vm.copy_as(&call.this, Class::List)).gives(Copy),
    Method::new("toSet", 0..=0, |vm, call| {
        let items = vm.items(&call.this)?;
        vm.new_set(Order::with_capacity(items.len()), items)
    })
    .gives(Copy),
    Method::new("plus", 1..=1, plus).gives(Copy),
    Method::new("minus", 1..=1, minus).gives(Copy),
];

/// For a map, the elements are its entries.
const SHARED_WITH_MAPS: &[Method] = &[
    Method::new("size", 0..=0, |vm, call| Ok(vm.size(&call.this)?.into())),
    Method::new("forEach", 1..=1, |vm, call| match call.this {
        Value::Map(_) if vm.arity(call.closure()?) != 2 => Err(call.mismatch()),
        _ => each(vm, call).map(|_| Value::Null),
    })
    .visits(),
    Method::new("take", 1..=1, |vm, call| slice(vm, call, |size| Ok(0..size.min(call.count(0)?))))
        .gives(Copy),
    Method::new("drop", 1..=1, |vm, call| {
        slice(vm, call, |size| Ok(size.min(call.count(0)?)..size))
    })
    .gives(Copy),
    Method::new("takeWhile", 1..=1, |vm, call| {
        let passed = leading(vm, call)?;
        slice(vm, call, |_| Ok(0..passed))
    })
    .gives(Copy)
    .tests(),
    Method::new("dropWhile", 1..=1, |vm, call| {
        let passed = leading(vm, call)?;
        slice(vm, call, |size| Ok(passed..size))
    })
    .gives(Copy)
    .tests(),
    Method::new("countBy", 1..=1, count_by).gives(Copy).tests(),
    Method::new("groupBy", 1..=1, group_by).gives(Copy).tests(),
    Method::new("collectEntries", 0..=1, collect_entries).gives(Flattened).maps(),
    Method::new("collectMany", 1..=1, collect_many).gives(Flattened).maps(),
    Method::new("findResults", 1..=1, |vm, call| {
        let mut results = vm.results(&call.this, Some(call.closure()?))?;
        results.retain(|result| !result.is_null());
        vm.new_list(results)
    })
    .gives(Copy)
    .tests(),
    Method::new("clone", 0..=0, clone).gives(Copy),
    Method::new("asImmutable", 0..=0, as_immutable).gives(Copy),
];

impl Interpreter<'_> {
    /// A set for a set, and otherwise a list.
    pub(super) fn similar_collection(&mut self, model: &Value, items: Vec<Value>) -> Outcome {
        match model {
            Value::Set(set) => self.new_set(self.similar_order(*set)?, items),
            _ if self.list_kind(model) == Some(ListKind::Entries) => {
                self.new_set(Order::Insertion, items)
            }
            _ => self.new_list(items),
        }
    }

    /// Also an array for an array, and a map for a map, whose `items` are entries.
    pub(super) fn similar(&mut self, model: &Value, items: Vec<Value>) -> Outcome {
        match (model, self.list_kind(model)) {
            (_, Some(ListKind::Array(class))) => self.new_array(class, items),
            (Value::Map(map), _) => self.map_of_entries(self.similar_order(*map)?, &items),
            _ => self.similar_collection(model, items),
        }
    }

    pub(super) fn similar_order(&self, table: TableId) -> Run<Order> {
        Ok(if self.heap.table(table)?.order == Order::Sorted {
            Order::Sorted
        } else {
            Order::Insertion
        })
    }

    pub(super) fn map_of_entries(&mut self, order: Order, entries: &[Value]) -> Outcome {
        let map = self.new_table(order)?;
        entries.iter().try_for_each(|entry| self.put_all(map, entry))?;
        Ok(Value::Map(map))
    }

    /// `clone`.
    pub(super) fn duplicate(&mut self, source: &Value) -> Outcome {
        let is_hashed =
            |class, linked| self.is_instance(source, class) && !self.is_instance(source, linked);
        match source {
            Value::Map(map) if self.heap.table(*map)?.default.is_some() => {
                Err(unsupported("copying a map with `withDefault`"))
            }
            _ if is_hashed(Class::HashMap, Class::LinkedHashMap) => {
                self.copy_as(source, Class::HashMap)
            }
            _ if is_hashed(Class::HashSet, Class::LinkedHashSet) => {
                self.copy_as(source, Class::HashSet)
            }
            _ => self.items(source).and_then(|items| self.similar(source, items)),
        }
    }

    /// A separator that is null is empty.
    pub(super) fn join(&mut self, source: &Value, separator: &Value) -> Outcome {
        let mut text = Text::default();
        for (index, item) in self.items(source)?.iter().enumerate() {
            if index > 0 && !separator.is_null() {
                self.write(&mut text, separator, Style::Groovy)?;
            }
            self.write(&mut text, item, Style::Groovy)?;
        }
        Ok(self.new_str(text)?.into())
    }

    /// The elements of a collection or an array. Any other value stands for itself.
    pub(super) fn one_or_many(&mut self, value: &Value) -> Run<Vec<Value>> {
        match value {
            Value::List(_) | Value::Set(_) | Value::Range(_) => self.items(value),
            _ => Ok(vec![value.clone()]),
        }
    }
}

fn some(size: usize) -> Run<usize> {
    if size > 0 {
        Ok(size)
    } else {
        Err(throw(Class::NoSuchElementException, "there is no element"))
    }
}

/// Unlike a collection, an array compares with `==`.
fn contains(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if let Some(ListKind::Array(_)) = vm.list_kind(&call.this) {
        let items = vm.items(&call.this)?;
        return Ok(vm.position(&items, call.argument(0))?.is_some().into());
    }
    Ok(vm.contains(&call.this, call.argument(0))?.into())
}

fn end(vm: &mut Interpreter<'_>, call: &Call, index: fn(usize) -> usize) -> Outcome {
    let index = index(some(vm.size(&call.this)?)?);
    vm.element(&call.this, index).map(Value::from)
}

fn slice(
    vm: &mut Interpreter<'_>,
    call: &Call,
    choose: impl FnOnce(usize) -> Run<Range<usize>>,
) -> Outcome {
    if is_descending(&call.this) && call.method.name.ends_with("Right") {
        return Err(call.mismatch());
    }
    let items = vm.items(&call.this)?;
    let chosen = items.get(choose(items.len())?).ok_or_else(|| call.mismatch())?;
    vm.similar(&call.this, chosen.to_vec())
}

/// How many elements pass before the first that does not.
fn leading(vm: &mut Interpreter<'_>, call: &Call) -> Run<usize> {
    let (closure, mut passed) = (call.closure()?, 0);
    vm.visit(&call.this, |vm, element| {
        if !vm.passes(Some(closure), &call.this, &element)? {
            return Ok(ControlFlow::Break(()));
        }
        passed += 1;
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(passed)
}

fn count(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if let Some(closure) = call.trailing_closure() {
        return Ok(vm.partition(&call.this, Some(closure))?.0.len().into());
    }
    let mut count = 0usize;
    for item in vm.items(&call.this)? {
        count += usize::from(vm.equal(&item, call.argument(0))?);
    }
    Ok(count.into())
}

fn sum(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let closure = if call.has(1) { Some(call.closure()?) } else { call.trailing_closure() };
    let mut total = call.has(closure.is_some().into()).then(|| call.argument(0).clone());
    let mut cursor = vm.cursor(&call.this)?;
    while let Some(element) = vm.next(&mut cursor)? {
        let term = vm.apply(closure, &call.this, &element)?;
        total = Some(match total {
            Some(total) => vm.arithmetic(Arithmetic::Add, &total, &term)?,
            None => term,
        });
    }
    Ok(total.into())
}

fn average(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match sum(vm, call)? {
        total @ Value::Number(_) => {
            vm.arithmetic(Arithmetic::Divide, &total, &vm.size(&call.this)?.into())
        }
        _ => Err(call.mismatch()),
    }
}

fn flatten(vm: &mut Interpreter<'_>, source: &Value, leaves: &mut Vec<Value>) -> Run<()> {
    for item in vm.items(source)? {
        match item {
            Value::List(_) | Value::Set(_) | Value::Range(_) | Value::Bytes(_) => {
                vm.within(|vm| flatten(vm, &item, leaves))?
            }
            _ => leaves.push(item),
        }
    }
    Ok(())
}

fn collate(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (size, keeps_rest) = (call.count(0)?, !call.has(1) || call.flag(1)?);
    let items = vm.items(&call.this)?;
    if size == 0 {
        return Err(call.mismatch());
    }
    let mut groups = Vec::new();
    for group in items.chunks(size).filter(|group| keeps_rest || group.len() == size) {
        groups.push(vm.new_list(group.to_vec())?);
    }
    vm.new_list(groups)
}

fn indexed(vm: &mut Interpreter<'_>, call: &Call) -> Run<Vec<(Value, Value)>> {
    let first = if call.has(0) { call.int(0)? } else { 0 };
    let indices = (0..).map(|offset| first.wrapping_add(offset).into());
    Ok(indices.zip(vm.items(&call.this)?).collect())
}

fn plus(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let Some(ListKind::Array(class)) = vm.list_kind(&call.this) else {
        // To a collection, an array is one element.
        let is_collection = vm.is_instance(call.argument(0), Class::Collection);
        let more = if is_collection { vm.items(call.argument(0))? } else { call.arguments.clone() };
        let copy = vm.duplicate(&call.this)?;
        return vm.add_items(&copy, &more).map(|_| copy);
    };
    let mut items = vm.items(&call.this)?;
    for item in vm.one_or_many(call.argument(0))? {
        items.push(vm.cast(item, Type::Class(class))?);
    }
    vm.new_array(class, items)
}

fn minus(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let unwanted = match (&call.this, call.argument(0)) {
        (_, Value::Closure(_)) => return Err(call.mismatch()),
        (this, other)
            if vm.is_instance(this, Class::Collection)
                && !vm.is_instance(other, Class::Collection) =>
        {
            vec![other.clone()]
        }
        (_, other) => vm.one_or_many(other)?,
    };
    let kept = vm.sift(&call.this, &unwanted, false)?;
    vm.similar(&call.this, kept)
}

fn count_by(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let counts = vm.new_table(Order::Insertion)?;
    for key in vm.results(&call.this, Some(call.closure()?))? {
        let count = vm.get(counts, &key)?.unwrap_or(0.into());
        let count = vm.arithmetic(Arithmetic::Add, &count, &1.into())?;
        vm.put(counts, key, count)?;
    }
    Ok(Value::Map(counts))
}

fn group_by(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let groups = vm.new_table(Order::Insertion)?;
    for (element, key) in vm.with_results(&call.this, Some(call.closure()?))? {
        let group = match (vm.get(groups, &key)?, &call.this) {
            (Some(group), _) => group,
            (None, Value::Map(_)) => vm.similar(&call.this, Vec::new())?,
            (None, _) => vm.new_list(Vec::new())?,
        };
        vm.call_method(&group, "leftShift", &[element])?;
        vm.put(groups, key, group)?;
    }
    Ok(Value::Map(groups))
}

fn collect_entries(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let order = match call.this {
        Value::Map(map) => vm.similar_order(map)?,
        _ => Order::Insertion,
    };
    let map = vm.new_table(order)?;
    for result in vm.results(&call.this, call.optional_closure()?)? {
        match result {
            Value::Null => {}
            Value::List(_) => {
                let (key, value) = (vm.element(&result, 0)?, vm.element(&result, 1)?);
                vm.put(map, key.into(), value.into())?;
            }
            _ => vm.put_all(map, &result)?,
        }
    }
    Ok(Value::Map(map))
}

fn collect_many(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let mut all = Vec::new();
    for result in vm.results(&call.this, Some(call.closure()?))? {
        if !vm.is_instance(&result, Class::Collection) {
            return Err(call.mismatch());
        }
        all.append(&mut vm.items(&result)?);
    }
    vm.new_list(all)
}

/// Views and wrappers have no such method.
fn clone(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let is_array = matches!(vm.list_kind(&call.this), Some(ListKind::Array(_)));
    let classes =
        [Class::ArrayList, Class::HashSet, Class::TreeSet, Class::HashMap, Class::TreeMap];
    if is_array || classes.iter().any(|class| vm.is_instance(&call.this, *class)) {
        vm.duplicate(&call.this)
    } else {
        Err(call.mismatch())
    }
}

fn as_immutable(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let items = vm.items(&call.this)?;
    let copy = vm.similar(&call.this, items)?;
    match copy {
        Value::List(list) => vm.heap[list].access = Access::Immutable,
        Value::Set(table) | Value::Map(table) => vm.heap[table].access = Access::Immutable,
        _ => {}
    }
    Ok(copy)
}

//! Maps and their entries.

use super::method::Gives::{Copy, Element, Receiver, View};
use super::method::{Call, Method, Outcome, Owner, Passes, Tables, Use};
use crate::script::number::Arithmetic;
use crate::script::runtime::{
    Access, Interpreter, List, ListKind, Order, Origin, Run, TableId, Value,
};

pub(super) const TABLES: Tables = &[(Owner::Map, MAP), (Owner::Entry, ENTRY)];

const MAP: &[Method] = &[
    Method::new("isEmpty", 0..=0, |vm, call| Ok((vm.size(&call.this)? == 0).into())),
    Method::new("containsKey", 1..=1, |vm, call| {
        Ok(vm.get(table(call)?, call.argument(0))?.is_some().into())
    }),
    Method::new("containsValue", 1..=1, |vm, call| {
        let values = values(vm, call)?;
        Ok(vm.contains(&values, call.argument(0))?.into())
    }),
    Method::new("get", 1..=1, |vm, call| vm.lookup(table(call)?, call.argument(0))).gives(Element),
    Method::new("getAt", 1..=1, |vm, call| {
        let key = subscript_key(vm, call)?;
        vm.lookup(table(call)?, &key)
    })
    .gives(Element),
    Method::new("getOrDefault", 2..=2, |vm, call| {
        let found = vm.lookup(table(call)?, call.argument(0))?;
        let is_there = vm.get(table(call)?, call.argument(0))?.is_some();
        Ok(if is_there { found } else { call.argument(1).clone() })
    })
    .gives(Element),
    Method::new("keySet", 0..=0, key_set).gives(View),
    Method::new("stringPropertyNames", 0..=0, |vm, call| match vm.heap[table(call)?].access {
        Access::Copy(_) => key_set(vm, call),
        _ => Err(call.mismatch()),
    })
    .gives(View),
    Method::new("values", 0..=0, values).gives(View),
    Method::new("entrySet", 0..=0, |vm, call| {
        let entries = vm.items(&call.this)?;
        view(vm, List { items: entries, kind: ListKind::Entries }, Origin::Keys(table(call)?))
    })
    .gives(View),
    Method::new("findAll", 1..=1, |vm, call| {
        let (kept, _) = vm.partition(&call.this, Some(call.closure()?))?;
        vm.similar(&call.this, kept)
    })
    .gives(Copy)
    .tests(),
    Method::new("count", 1..=1, |vm, call| {
        Ok(vm.partition(&call.this, Some(call.closure()?))?.0.len().into())
    })
    .tests(),
    Method::new("collectValues", 1..=1, |vm, call| {
        let mut entries = vm.entries(&call.this)?;
        for (_, value) in &mut entries {
            *value = vm.call(call.closure()?, std::slice::from_ref(value))?;
        }
        vm.new_map(Order::Insertion, entries)
    })
    .gives(Copy)
    .calls(Passes::Anything, Use::Kept),
    Method::new("subMap", 1..=usize::MAX, sub_map).gives(Copy),
    Method::new("plus", 1..=1, plus).gives(Copy),
    Method::new("minus", 1..=1, |vm, call| shared(vm, call, false)).gives(Copy),
    Method::new("intersect", 1..=1, |vm, call| shared(vm, call, true)).gives(Copy),
    Method::new("toMapString", 0..=0, |vm, call| Ok(vm.string(&call.this)?.into())),
    Method::new("put", 2..=2, |vm, call| {
        Ok(vm.put(table(call)?, call.argument(0).clone(), call.argument(1).clone())?.into())
    })
    .gives(Element)
    .changes(),
    Method::new("putAt", 2..=2, |vm, call| {
        let key = subscript_key(vm, call)?;
        vm.put(table(call)?, key, call.argument(1).clone()).map(|_| Value::Null)
    })
    .changes(),
    Method::new("putAll", 1..=1, |vm, call| {
        vm.put_all(table(call)?, call.argument(0)).map(|()| Value::Null)
    })
    .changes(),
    Method::new("leftShift", 1..=1, |vm, call| {
        vm.put_all(table(call)?, call.argument(0)).map(|()| call.this.clone())
    })
    .gives(Receiver)
    .changes(),
    Method::new("get", 2..=2, get_or_put).gives(Element).changes(),
    Method::new("putIfAbsent", 2..=2, put_if_absent).gives(Element).changes(),
    Method::new("computeIfAbsent", 2..=2, compute_if_absent)
        .gives(Element)
        .changes()
        .calls(Passes::Anything, Use::Kept),
    Method::new("compute", 2..=2, compute)
        .gives(Element)
        .changes()
        .calls(Passes::Anything, Use::Kept),
    Method::new("computeIfPresent", 2..=2, |vm, call| {
        match vm.lookup(table(call)?, call.argument(0))? {
            Value::Null => Ok(Value::Null),
            _ => compute(vm, call),
        }
    })
    .gives(Element)
    .changes()
    .calls(Passes::Anything, Use::Kept),
    // No `replace`: on a value of the session, review could not tell it from that of strings.
    Method::new("merge", 3..=3, merge).gives(Element).changes().calls(Passes::Anything, Use::Kept),
    Method::new("remove", 1..=1, |vm, call| Ok(vm.remove(table(call)?, call.argument(0))?.into()))
        .gives(Element)
        .changes(),
    Method::new("removeAll", 1..=1, |vm, call| remove_where(vm, call, true)).changes().tests(),
    Method::new("retainAll", 1..=1, |vm, call| remove_where(vm, call, false)).changes().tests(),
    Method::new("clear", 0..=0, |vm, call| vm.clear(table(call)?).map(|()| Value::Null)).changes(),
    // The parser allows it only on a new map, so no alias can tell that this is no wrapper.
    Method::new("withDefault", 1..=1, with_default)
        .gives(Receiver)
        .changes()
        .calls(Passes::Later, Use::Kept),
];

const ENTRY: &[Method] = &[
    Method::new("getKey", 0..=0, |vm, call| Ok(pair(vm, &call.this).map(|(key, _)| key).into()))
        .gives(Element),
    Method::new("getValue", 0..=0, |vm, call| {
        Ok(pair(vm, &call.this).map(|(_, value)| value).into())
    })
    .gives(Element),
    Method::new("setValue", 1..=1, |vm, call| {
        let Value::Entry(entry) = call.this else { return Err(call.mismatch()) };
        let old = vm.heap.entry_value(entry);
        vm.heap.set_entry_value(entry, call.argument(0).clone()).map(|()| old)
    })
    .gives(Element)
    .changes(),
];

impl Interpreter<'_> {
    /// Puts one entry, or those of a map.
    pub(super) fn put_all(&mut self, map: TableId, source: &Value) -> Run<()> {
        let entries = match pair(self, source) {
            Some(entry) => vec![entry],
            None => self.entries(source)?,
        };
        if entries.len() > 1 {
            self.heap
                .change_table(map, |table| table.make_room(entries.len(), &mut self.budget))?;
        }
        entries.into_iter().try_for_each(|(key, value)| self.put(map, key, value).map(drop))
    }
}

fn table(call: &Call) -> Run<TableId> {
    match call.this {
        Value::Map(table) => Ok(table),
        _ => Err(call.mismatch()),
    }
}

fn pair(vm: &Interpreter<'_>, entry: &Value) -> Option<(Value, Value)> {
    match entry {
        Value::Entry(entry) => Some((vm.heap[*entry].key.clone(), vm.heap.entry_value(*entry))),
        _ => None,
    }
}

/// A subscript makes a `String` of a `GString`, which `get` and `put` do not.
fn subscript_key(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match call.argument(0) {
        key @ Value::GString(_) => Ok(vm.string(key)?.into()),
        key => Ok(key.clone()),
    }
}

fn key_set(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let keys = vm.entries(&call.this)?.into_iter().map(|(key, _)| (key, Value::Null));
    let set = vm.filled_table(vm.similar_order(table(call)?)?, keys)?;
    vm.heap[set].access = vm.heap.view(Origin::Keys(table(call)?));
    Ok(Value::Set(set))
}

fn values(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let values = vm.entries(&call.this)?.into_iter().map(|(_, value)| value).collect();
    view(vm, List { items: values, kind: ListKind::Values }, Origin::Values(table(call)?))
}

fn view(vm: &mut Interpreter<'_>, list: List, origin: Origin) -> Outcome {
    vm.add_list(list, vm.heap.view(origin)).map(Value::List)
}

fn sub_map(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let keys = if call.has(1) { call.arguments.clone() } else { vm.one_or_many(call.argument(0))? };
    let mut entries = Vec::new();
    for key in keys {
        entries.extend(vm.get(table(call)?, &key)?.map(|value| (key, value)));
    }
    vm.new_map(Order::Insertion, entries)
}

fn plus(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if call.argument(0).is_string() {
        let text = vm.string(&call.this)?.into();
        return vm.arithmetic(Arithmetic::Add, &text, call.argument(0));
    }
    let (copy, other) = (vm.duplicate(&call.this)?, vm.table_of(call.argument(0))?);
    vm.call_method(&copy, "leftShift", &[Value::Map(other)])
}

/// The entries that the argument has too, or lacks.
fn shared(vm: &mut Interpreter<'_>, call: &Call, is_wanted: bool) -> Outcome {
    let other = Value::Map(vm.table_of(call.argument(0))?);
    let others = vm.items(&other)?;
    let kept = vm.sift(&call.this, &others, is_wanted)?;
    vm.similar(&call.this, kept)
}

fn get_or_put(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if let Some(found) = vm.get(table(call)?, call.argument(0))? {
        return Ok(found);
    }
    store(vm, call, call.argument(1).clone())
}

fn put_if_absent(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let found = vm.lookup(table(call)?, call.argument(0))?;
    if found.is_null() {
        store(vm, call, call.argument(1).clone())?;
    }
    Ok(found)
}

fn compute_if_absent(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let closure = call.closure()?;
    match vm.lookup(table(call)?, call.argument(0))? {
        Value::Null => match vm.call(closure, &call.arguments[..1])? {
            Value::Null => Ok(Value::Null),
            value => store(vm, call, value),
        },
        found => Ok(found),
    }
}

fn merge(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let closure = call.closure()?;
    let merged = match (vm.lookup(table(call)?, call.argument(0))?, call.argument(1)) {
        (_, Value::Null) => return Err(call.mismatch()),
        (Value::Null, value) => value.clone(),
        (old, value) => vm.call(closure, &[old, value.clone()])?,
    };
    store_or_remove(vm, call, merged)
}

fn compute(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let old = vm.lookup(table(call)?, call.argument(0))?;
    let new = vm.call(call.closure()?, &[call.argument(0).clone(), old])?;
    store_or_remove(vm, call, new)
}

fn store_or_remove(vm: &mut Interpreter<'_>, call: &Call, value: Value) -> Outcome {
    if value.is_null() {
        return vm.remove(table(call)?, call.argument(0)).map(|_| value);
    }
    store(vm, call, value)
}

/// Puts `value` under the first argument, and gives it.
fn store(vm: &mut Interpreter<'_>, call: &Call, value: Value) -> Outcome {
    // `HashMap` puts what these compute at the front of a bucket, and grows at other times.
    if call.trailing_closure().is_some()
        && matches!(vm.heap.table(table(call)?)?.order, Order::Hashed(_))
    {
        return Err(call.mismatch());
    }
    vm.put(table(call)?, call.argument(0).clone(), value.clone()).map(|_| value)
}

fn remove_where(vm: &mut Interpreter<'_>, call: &Call, verdict: bool) -> Outcome {
    let (passed, failed) = vm.partition(&call.this, Some(call.closure()?))?;
    let unwanted = if verdict { passed } else { failed };
    for entry in &unwanted {
        let key = pair(vm, entry).map(|(key, _)| key).into();
        vm.remove(table(call)?, &key)?;
    }
    Ok((!unwanted.is_empty()).into())
}

fn with_default(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let Value::Closure(closure) = *call.argument(0) else { return Err(call.mismatch()) };
    vm.heap.change_table(table(call)?, |table| {
        table.default = Some(closure);
        Ok(call.this.clone())
    })
}

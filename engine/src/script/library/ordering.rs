//! Sorting, the least and the greatest, and dropping duplicates.

use std::cmp::Ordering;
use std::slice;

use super::method::Gives::{Copy, Element, ReceiverOrCopy};
use super::method::{Call, Method, Outcome, Owner, Tables};
use crate::script::class::Class;
use crate::script::runtime::{Interpreter, ListKind, Order, Run, Value, unsupported};

pub(super) const TABLES: Tables = &[
    (Owner::Sequence, SEQUENCE),
    (
        Owner::Collection,
        &[Method::new("unique", 0..=2, unique).gives(ReceiverOrCopy).changes().compares()],
    ),
    (Owner::Map, MAP),
];

const SEQUENCE: &[Method] = &[
    Method::new("min", 0..=1, |vm, call| extreme(vm, call, Ordering::Less))
        .gives(Element)
        .compares(),
    Method::new("max", 0..=1, |vm, call| extreme(vm, call, Ordering::Greater))
        .gives(Element)
        .compares(),
    Method::new("sort", 0..=2, sort).gives(ReceiverOrCopy).changes().compares(),
    Method::new("toSorted", 0..=1, |vm, call| {
        let items = sorted(vm, &call.this, call.optional_closure()?)?;
        sorted_like(vm, call, items)
    })
    .gives(Copy)
    .compares(),
    Method::new("toUnique", 0..=1, |vm, call| {
        // Without a closure, Groovy compares as Java does, which fails on null and on mixed types.
        let all = vm.items(&call.this)?;
        let is_mixed = all.iter().any(|item| {
            !matches!(item, Value::String(_) | Value::Number(_))
                || item.type_name() != all[0].type_name()
        });
        if is_mixed && !call.has(0) {
            return Err(call.mismatch());
        }
        let items = distinct(vm, &call.this, call.optional_closure()?)?;
        vm.similar(&call.this, items)
    })
    .gives(Copy)
    .compares(),
];

const MAP: &[Method] = &[
    Method::new("min", 1..=1, |vm, call| extreme(vm, call, Ordering::Less))
        .gives(Element)
        .compares(),
    Method::new("max", 1..=1, |vm, call| extreme(vm, call, Ordering::Greater))
        .gives(Element)
        .compares(),
    Method::new("sort", 0..=0, |vm, call| vm.copy_as(&call.this, Class::TreeMap)).gives(Copy),
    Method::new("sort", 1..=1, sort_entries).gives(Copy).compares(),
    Method::new("toSorted", 1..=1, sort_entries).gives(Copy).compares(),
];

/// Compares by a closure with two parameters, by the results of one with one, or else by value.
fn compare(
    vm: &mut Interpreter<'_>,
    closure: Option<&Value>,
    left: &Value,
    right: &Value,
) -> Run<Option<Ordering>> {
    match closure {
        None => vm.order(left, right),
        Some(closure) if vm.arity(closure) == 1 => {
            let (left, right) = (
                vm.call(closure, slice::from_ref(left))?,
                vm.call(closure, slice::from_ref(right))?,
            );
            match vm.order(&left, &right)? {
                None if vm.equal(&left, &right)? => Ok(Some(Ordering::Equal)),
                order => Ok(order),
            }
        }
        Some(closure) => match vm.call(closure, &[left.clone(), right.clone()])? {
            Value::Number(number) => {
                vm.spend(number.cost()).map(|()| Some(number.to_integer().cmp(&0)))
            }
            other => Err(unsupported(format!("a comparator that gives a {}", other.type_name()))),
        },
    }
}

/// Where values have no order, Groovy goes by their hash codes.
fn rank(
    vm: &mut Interpreter<'_>,
    closure: Option<&Value>,
    left: &Value,
    right: &Value,
) -> Run<Ordering> {
    compare(vm, closure, left, right)?
        .ok_or_else(|| unsupported("ordering values that cannot be compared"))
}

fn extreme(vm: &mut Interpreter<'_>, call: &Call, wanted: Ordering) -> Outcome {
    let closure = call.optional_closure()?;
    let by_result = closure.filter(|closure| vm.arity(closure) == 1);
    let mut best: Option<(Value, Value)> = None;
    for (element, key) in vm.with_results(&call.this, by_result)? {
        let is_better = match &best {
            _ if closure.is_none() && element.is_null() => false,
            None => true,
            Some((_, best)) => {
                rank(vm, closure.filter(|_| by_result.is_none()), &key, best)? == wanted
            }
        };
        if is_better {
            best = Some((element, key));
        }
    }
    Ok(best.map(|(element, _)| element).into())
}

/// A run at the start, then binary insertion. Java sorts short lists so, and thus even a
/// comparator that contradicts itself gives the same order.
fn sorted(vm: &mut Interpreter<'_>, source: &Value, closure: Option<&Value>) -> Run<Vec<Value>> {
    let mut items = vm.items(source)?;
    let (mut run, mut descends) = (1, None);
    while run < items.len() {
        let is_less = rank(vm, closure, &items[run], &items[run - 1])?.is_lt();
        if *descends.get_or_insert(is_less) != is_less {
            break;
        }
        run += 1;
    }
    if descends == Some(true) {
        items[..run].reverse();
    }
    for next in run..items.len() {
        let (mut low, mut high) = (0, next);
        while low < high {
            let middle = (low + high) / 2;
            match rank(vm, closure, &items[next], &items[middle])? {
                Ordering::Less => high = middle,
                _ => low = middle + 1,
            }
        }
        vm.spend((next - low) / 64)?;
        items[low..=next].rotate_right(1);
    }
    Ok(items)
}

fn distinct(vm: &mut Interpreter<'_>, source: &Value, closure: Option<&Value>) -> Run<Vec<Value>> {
    let mut kept: Vec<Value> = Vec::new();
    'items: for item in vm.items(source)? {
        for earlier in &kept {
            let is_same = match closure {
                Some(_) => compare(vm, closure, &item, earlier)? == Some(Ordering::Equal),
                None => vm.equal(&item, earlier)?,
            };
            if is_same {
                continue 'items;
            }
        }
        kept.push(item);
    }
    Ok(kept)
}

/// The arguments of `sort` and `unique`: whether to work in place, and a closure.
fn options(call: &Call) -> Run<(bool, Option<&Value>)> {
    match call.arguments.as_slice() {
        [] | [Value::Closure(_)] => Ok((true, call.trailing_closure())),
        [Value::Bool(in_place)] | [Value::Bool(in_place), Value::Closure(_)] => {
            Ok((*in_place, call.trailing_closure()))
        }
        _ => Err(call.mismatch()),
    }
}

fn sort(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (in_place, closure) = options(call)?;
    let items = sorted(vm, &call.this, closure)?;
    match call.this {
        Value::List(list)
            if in_place
                && !matches!(
                    vm.list_kind(&call.this),
                    Some(ListKind::Values | ListKind::Entries)
                ) =>
        {
            *vm.heap.overwrite(list)? = items;
            Ok(call.this.clone())
        }

        _ => sorted_like(vm, call, items),
    }
}

/// An array stays one, and so does a set that is sorted anyway. All else becomes a list.
fn sorted_like(vm: &mut Interpreter<'_>, call: &Call, items: Vec<Value>) -> Outcome {
    let is_array = matches!(vm.list_kind(&call.this), Some(ListKind::Array(_)));
    if is_array || (!call.has(0) && vm.is_instance(&call.this, Class::TreeSet)) {
        vm.similar(&call.this, items)
    } else {
        vm.new_list(items)
    }
}

fn unique(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (in_place, closure) = options(call)?;
    let items = distinct(vm, &call.this, closure)?;
    if !in_place {
        return vm.new_list(items);
    }
    vm.replace_items(&call.this, items)?;
    Ok(call.this.clone())
}

fn sort_entries(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let entries = sorted(vm, &call.this, Some(call.closure()?))?;
    vm.map_of_entries(Order::Insertion, &entries)
}

//! The methods of `java.util.Collection`, Groovy's additions to it, and making collections.

use super::method::Gives::{Copy, Element, New, Receiver, ReceiverOrCopy};
use super::method::{Call, Method, Outcome, Owner, Tables};
use crate::script::class::Class;
use crate::script::number::Number;
use crate::script::runtime::{
    Access, Interpreter, List, ListKind, Order, Origin, Run, Value, unsupported,
};
use crate::script::syntax::ast::Bounds;

const NEW: &[Method] = &[Method::new("new", 0..=1, construct).gives(Copy)];

pub(super) const TABLES: Tables = &[
    (Owner::Collection, COLLECTION),
    (Owner::Class(Class::ArrayList), NEW),
    (Owner::Class(Class::HashSet), NEW),
    (Owner::Class(Class::LinkedHashSet), NEW),
    (Owner::Class(Class::TreeSet), NEW),
    (Owner::Class(Class::HashMap), NEW),
    (Owner::Class(Class::LinkedHashMap), NEW),
    (Owner::Class(Class::TreeMap), NEW),
    (Owner::Class(Class::Arrays), &[Method::new("asList", 0..=usize::MAX, as_list).gives(Copy)]),
    (Owner::Class(Class::List), &[Method::new("of", 0..=usize::MAX, list_of).gives(Copy)]),
    (
        Owner::Class(Class::Collections),
        &[
            Method::new("emptyList", 0..=0, |vm, _| guarded(vm, Vec::new(), Access::Immutable))
                .gives(New),
            Method::new("emptyMap", 0..=0, |vm, _| {
                let map = vm.new_map(Order::Insertion, Vec::new())?;
                vm.call_method(&map, "asImmutable", &[])
            })
            .gives(New),
            Method::new("singletonList", 1..=1, |vm, call| {
                guarded(vm, call.arguments.clone(), Access::Immutable)
            })
            .gives(Copy),
        ],
    ),
];

const COLLECTION: &[Method] = &[
    Method::new("isEmpty", 0..=0, |vm, call| Ok((vm.size(&call.this)? == 0).into())),
    Method::new("containsAll", 1..=usize::MAX, contains_all),
    Method::new("toListString", 0..=0, |vm, call| Ok(vm.string(&call.this)?.into())),
    Method::new("getIndices", 0..=0, |vm, call| {
        let bounds = Bounds { excludes_from: false, excludes_to: true };
        vm.range(&0.into(), &vm.size(&call.this)?.into(), bounds)
    })
    .gives(New),
    Method::new("getAt", 1..=1, |vm, call| {
        let index = vm.index(call.int(0)?, vm.size(&call.this)?)?;
        Ok(vm.element(&call.this, index)?.into())
    })
    .gives(Element),
    Method::new("intersect", 1..=1, |vm, call| {
        let common = common(vm, call)?;
        vm.similar_collection(&call.this, common)
    })
    .gives(Copy),
    Method::new("disjoint", 1..=1, |vm, call| Ok(common(vm, call)?.is_empty().into())),
    Method::new("multiply", 1..=1, multiply).gives(Copy),
    Method::new("asList", 0..=0, |vm, call| match vm.is_instance(&call.this, Class::List) {
        true => Ok(call.this.clone()),
        false => vm.copy_as(&call.this, Class::List),
    })
    .gives(ReceiverOrCopy),
    Method::new("toArray", 0..=0, |vm, call| {
        vm.items(&call.this).and_then(|items| vm.new_array(Class::Object, items))
    })
    .gives(Copy),
    Method::new("add", 1..=1, |vm, call| Ok(vm.add_items(&call.this, &call.arguments)?.into()))
        .changes(),
    Method::new("leftShift", 1..=1, |vm, call| {
        vm.add_items(&call.this, &call.arguments).map(|_| call.this.clone())
    })
    .gives(Receiver)
    .changes(),
    Method::new("addAll", 1..=1, |vm, call| {
        let items = several(vm, call)?;
        Ok(vm.add_items(&call.this, &items)?.into())
    })
    .changes(),
    Method::new("remove", 1..=1, remove_element).changes(),
    Method::new("removeElement", 1..=1, remove_element).changes(),
    Method::new("removeAll", 1..=1, |vm, call| keep(vm, call, false)).changes().tests(),
    Method::new("removeIf", 1..=1, |vm, call| call.closure().and_then(|_| keep(vm, call, false)))
        .changes()
        .tests(),
    Method::new("retainAll", 1..=1, |vm, call| keep(vm, call, true)).changes().tests(),
    Method::new("clear", 0..=0, |vm, call| {
        vm.replace_items(&call.this, Vec::new()).map(|()| Value::Null)
    })
    .changes(),
];

impl Interpreter<'_> {
    /// Gives whether the collection has grown.
    pub(super) fn add_items(&mut self, collection: &Value, items: &[Value]) -> Run<bool> {
        let size = self.size(collection)?;
        match collection {
            Value::Set(set) => items
                .iter()
                .try_for_each(|item| self.put(*set, item.clone(), Value::Null).map(drop))?,
            Value::List(list) => {
                self.reserve(2 * items.len())?;
                self.heap.resize(*list)?.extend_from_slice(items);
            }
            _ => return Err(unsupported("changing a range")),
        }
        Ok(self.size(collection)? > size)
    }

    pub(super) fn replace_items(&mut self, collection: &Value, items: Vec<Value>) -> Run<()> {
        match collection {
            _ if items.len() == self.size(collection)? && !self.is_frozen(collection) => {
                return Ok(());
            }
            Value::Set(set) => self.clear(*set)?,
            Value::List(list) => self.heap.resize(*list)?.clear(),
            _ => return Err(unsupported("changing a range")),
        }
        self.add_items(collection, &items).map(drop)
    }

    fn is_frozen(&self, collection: &Value) -> bool {
        match collection {
            Value::List(list) => matches!(self.heap[*list].access, Access::Immutable),
            Value::Set(set) => matches!(self.heap[*set].access, Access::Immutable),
            _ => false,
        }
    }

    /// The elements of `source` that are, or are not, `==` to one of `others`.
    pub(super) fn sift(
        &mut self,
        source: &Value,
        others: &[Value],
        is_among: bool,
    ) -> Run<Vec<Value>> {
        let mut kept = Vec::new();
        for item in self.items(source)? {
            if self.position(others, &item)?.is_some() == is_among {
                kept.push(item);
            }
        }
        Ok(kept)
    }
}

/// The elements of a collection or an array, or one string.
fn several(vm: &mut Interpreter<'_>, call: &Call) -> Run<Vec<Value>> {
    match call.argument(0) {
        other @ (Value::List(_) | Value::Set(_) | Value::Range(_) | Value::String(_)) => {
            vm.one_or_many(other)
        }
        _ => Err(call.mismatch()),
    }
}

fn contains_all(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    for item in if call.has(1) { call.arguments.clone() } else { several(vm, call)? } {
        if !vm.contains(&call.this, &item)? {
            return Ok(false.into());
        }
    }
    Ok(true.into())
}

fn common(vm: &mut Interpreter<'_>, call: &Call) -> Run<Vec<Value>> {
    if !vm.is_instance(call.argument(0), Class::Collection) {
        return Err(call.mismatch());
    }
    let others = vm.items(call.argument(0))?;
    vm.sift(&call.this, &others, true)
}

fn multiply(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (items, times) =
        (vm.items(&call.this)?, usize::try_from(call.int(0)?).map_err(|_| call.mismatch())?);
    let length = items.len() * times;
    vm.reserve(length)?;
    vm.similar_collection(&call.this, items.into_iter().cycle().take(length).collect())
}

pub(super) fn remove_element(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if let Value::Set(set) = call.this {
        return Ok(vm.remove(set, call.argument(0))?.is_some().into());
    }
    let mut items = vm.items(&call.this)?;
    let size = items.len();
    for index in 0..size {
        if vm.is_same(call.argument(0), &items[index])? {
            items.remove(index);
            break;
        }
    }
    let has_changed = items.len() < size;
    vm.replace_items(&call.this, items)?;
    Ok(has_changed.into())
}

/// Keeps the elements for which a closure, or being among the arguments, gives `wanted`.
fn keep(vm: &mut Interpreter<'_>, call: &Call, wanted: bool) -> Outcome {
    let (passed, failed) = match call.argument(0) {
        closure @ Value::Closure(_) => vm.partition(&call.this, Some(closure))?,
        others if vm.is_instance(others, Class::Collection) => {
            let (mut passed, mut failed) = (Vec::new(), Vec::new());
            for item in vm.items(&call.this)? {
                if vm.contains(others, &item)? { &mut passed } else { &mut failed }.push(item);
            }
            (passed, failed)
        }
        _ => {
            let others = several(vm, call)?;
            (vm.sift(&call.this, &others, true)?, vm.sift(&call.this, &others, false)?)
        }
    };
    let (kept, dropped) = if wanted { (passed, failed) } else { (failed, passed) };
    vm.replace_items(&call.this, kept)?;
    Ok((!dropped.is_empty()).into())
}

fn construct(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let Value::Class(class) = call.this else { return Err(call.mismatch()) };
    let is_map = class.extends(Class::Map);
    match (call.arguments.as_slice(), class) {
        ([], _)
        | (
            [Value::Number(Number::Integer(0..))],
            Class::ArrayList | Class::LinkedHashMap | Class::LinkedHashSet,
        ) => {
            let empty = if is_map {
                vm.new_map(Order::Insertion, Vec::new())
            } else {
                vm.new_list(Vec::new())
            }?;
            vm.copy_as(&empty, class)
        }
        ([Value::Number(Number::Integer(0..))], Class::HashMap) => {
            vm.new_map(Order::with_capacity(call.count(0)?), Vec::new())
        }
        ([Value::Number(Number::Integer(0..))], Class::HashSet) => {
            vm.new_set(Order::with_capacity(call.count(0)?), Vec::new())
        }
        ([source], _)
            if vm.is_instance(source, if is_map { Class::Map } else { Class::Collection }) =>
        {
            vm.copy_as(source, class)
        }
        _ => Err(call.mismatch()),
    }
}

fn guarded(vm: &mut Interpreter<'_>, items: Vec<Value>, access: Access) -> Outcome {
    vm.add_list(List { items, kind: ListKind::List }, access).map(Value::List)
}

fn as_list(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    match call.arguments.as_slice() {
        [array @ Value::List(list)] if matches!(vm.list_kind(array), Some(ListKind::Array(_))) => {
            let (items, access) = (vm.items(array)?, vm.heap.view(Origin::Elements(*list)));
            guarded(vm, items, access)
        }
        [Value::Null] => Err(call.mismatch()),
        items => guarded(vm, items.to_vec(), Access::FixedSize),
    }
}

fn list_of(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let is_unclear =
        |item: &Value| item.is_null() || matches!(vm.list_kind(item), Some(ListKind::Array(_)));
    if call.arguments.iter().any(is_unclear) {
        return Err(call.mismatch());
    }
    guarded(vm, call.arguments.clone(), Access::Immutable)
}

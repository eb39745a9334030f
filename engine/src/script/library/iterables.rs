//! The methods that go through any value with a closure, also through null, a string or a map.

use std::ops::ControlFlow;
use std::slice;

use super::method::{Call, Gives, Method, Outcome, Owner, Passes, Tables, Use};
use crate::script::class::Class;
use crate::script::runtime::{Interpreter, Run, Value, throw};

pub(super) const TABLES: Tables = &[(Owner::Iterable, ITERABLE)];

const ITERABLE: &[Method] = &[
    Method::new("each", 1..=1, each).gives(Gives::Receiver).visits(),
    Method::new("eachWithIndex", 1..=1, each_with_index)
        .gives(Gives::Receiver)
        .calls(Passes::Several, Use::Dropped),
    Method::new("collect", 0..=1, |vm, call| {
        let results = vm.results(&call.this, call.optional_closure()?)?;
        vm.new_list(results)
    })
    .gives(Gives::Copy)
    .maps(),
    Method::new("find", 0..=1, |vm, call| {
        Ok(first(vm, call, true)?.map(|(_, found)| found).into())
    })
    .gives(Gives::Element)
    .tests(),
    Method::new("findIndexOf", 1..=1, |vm, call| {
        Ok(index_or_none(first(vm, call, true)?.map(|(index, _)| index)))
    })
    .tests(),
    Method::new("findLastIndexOf", 1..=1, find_last_index).tests(),
    Method::new("any", 0..=1, |vm, call| Ok(first(vm, call, true)?.is_some().into())).tests(),
    Method::new("every", 0..=1, |vm, call| Ok(first(vm, call, false)?.is_none().into())).tests(),
    Method::new("findAll", 0..=1, |vm, call| {
        let (kept, _) = vm.partition(&call.this, call.optional_closure()?)?;
        vm.similar_collection(&call.this, kept)
    })
    .gives(Gives::Copy)
    .tests(),
    Method::new("grep", 0..=1, grep).gives(Gives::Copy).tests(),
    Method::new("findResult", 1..=2, find_result).gives(Gives::Result).tests(),
    Method::new("inject", 1..=1, inject).gives(Gives::Element).calls(Passes::Anything, Use::Kept),
    Method::new("inject", 2..=2, inject).gives(Gives::Result).calls(Passes::Total, Use::Kept),
];

impl Interpreter<'_> {
    /// Calls `visit` for each element, until it breaks.
    pub(super) fn visit<T>(
        &mut self,
        source: &Value,
        mut visit: impl FnMut(&mut Self, Value) -> Run<ControlFlow<T>>,
    ) -> Run<Option<T>> {
        let mut cursor = self.cursor(source)?;
        while let Some(element) = self.next(&mut cursor)? {
            if let ControlFlow::Break(found) = visit(self, element)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// What a closure gives for an element of `source`. With no closure, that is the element.
    pub(super) fn apply(
        &mut self,
        closure: Option<&Value>,
        source: &Value,
        element: &Value,
    ) -> Outcome {
        match closure {
            None => Ok(element.clone()),
            Some(closure) if self.is_instance(source, Class::Map) => {
                self.call_for_entry(closure, element)
            }
            Some(closure) => self.call(closure, slice::from_ref(element)),
        }
    }

    /// A closure with two parameters gets an entry's key and value.
    pub(in crate::script) fn call_for_entry(&mut self, closure: &Value, entry: &Value) -> Outcome {
        let arguments = self.unfold(entry, self.arity(closure) == 2);
        self.call(closure, &arguments)
    }

    fn unfold(&self, element: &Value, is_wanted: bool) -> Vec<Value> {
        match element {
            Value::Entry(entry) if is_wanted => {
                vec![self.heap[*entry].key.clone(), self.heap.entry_value(*entry)]
            }
            _ => vec![element.clone()],
        }
    }

    pub(super) fn passes(
        &mut self,
        closure: Option<&Value>,
        source: &Value,
        element: &Value,
    ) -> Run<bool> {
        let answer = self.apply(closure, source, element)?;
        self.is_true(&answer)
    }

    /// Each element, with what the closure gives for it.
    pub(super) fn with_results(
        &mut self,
        source: &Value,
        closure: Option<&Value>,
    ) -> Run<Vec<(Value, Value)>> {
        let (mut cursor, mut pairs) = (self.cursor(source)?, Vec::new());
        while let Some(element) = self.next(&mut cursor)? {
            let result = self.apply(closure, source, &element)?;
            pairs.push((element, result));
        }
        Ok(pairs)
    }

    pub(super) fn results(&mut self, source: &Value, closure: Option<&Value>) -> Run<Vec<Value>> {
        Ok(self.with_results(source, closure)?.into_iter().map(|(_, result)| result).collect())
    }

    /// The elements that pass, and the others.
    pub(super) fn partition(
        &mut self,
        source: &Value,
        closure: Option<&Value>,
    ) -> Run<(Vec<Value>, Vec<Value>)> {
        let (mut cursor, mut kept, mut others) = (self.cursor(source)?, Vec::new(), Vec::new());
        while let Some(element) = self.next(&mut cursor)? {
            if self.passes(closure, source, &element)? { &mut kept } else { &mut others }
                .push(element);
        }
        Ok((kept, others))
    }
}

/// An index, or -1.
pub(super) fn index_or_none(index: Option<usize>) -> Value {
    index.map_or((-1).into(), Value::from)
}

pub(super) fn each(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (closure, mut cursor) = (call.closure()?, vm.cursor(&call.this)?);
    while let Some(element) = vm.next(&mut cursor)? {
        vm.apply(Some(closure), &call.this, &element)?;
    }
    Ok(call.this.clone())
}

fn each_with_index(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (closure, mut cursor, mut index) = (call.closure()?, vm.cursor(&call.this)?, 0usize);
    let unfolds = vm.is_instance(&call.this, Class::Map) && vm.arity(closure) == 3;
    while let Some(element) = vm.next(&mut cursor)? {
        let mut arguments = vm.unfold(&element, unfolds);
        arguments.push(index.into());
        vm.call(closure, &arguments)?;
        index += 1;
    }
    Ok(call.this.clone())
}

/// The first element for which the test gives `wanted`, with its index.
fn first(vm: &mut Interpreter<'_>, call: &Call, wanted: bool) -> Run<Option<(usize, Value)>> {
    let (closure, mut index) = (call.optional_closure()?, 0);
    vm.visit(&call.this, |vm, element| {
        if vm.passes(closure, &call.this, &element)? == wanted {
            return Ok(ControlFlow::Break((index, element)));
        }
        index += 1;
        Ok(ControlFlow::Continue(()))
    })
}

fn find_last_index(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let mut last = None;
    for (index, answer) in vm.results(&call.this, Some(call.closure()?))?.iter().enumerate() {
        if vm.is_true(answer)? {
            last = Some(index);
        }
    }
    Ok(index_or_none(last))
}

fn grep(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (mut cursor, mut kept) = (vm.cursor(&call.this)?, Vec::new());
    while let Some(element) = vm.next(&mut cursor)? {
        let is_kept = match call.arguments.first() {
            Some(filter) => vm.is_case(filter, &element)?,
            None => vm.is_true(&element)?,
        };
        kept.extend(is_kept.then_some(element));
    }
    vm.similar_collection(&call.this, kept)
}

fn find_result(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let closure = call.closure()?;
    let found = vm.visit(&call.this, |vm, element| {
        let result = vm.apply(Some(closure), &call.this, &element)?;
        Ok(if result.is_null() { ControlFlow::Continue(()) } else { ControlFlow::Break(result) })
    })?;
    Ok(found.or_else(|| call.has(1).then(|| call.argument(0).clone())).into())
}

fn inject(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (closure, mut cursor) = (call.closure()?, vm.cursor(&call.this)?);
    let unfolds = vm.is_instance(&call.this, Class::Map) && vm.arity(closure) == 3;
    let first = if call.has(1) { Some(call.argument(0).clone()) } else { vm.next(&mut cursor)? };
    let mut total =
        first.ok_or_else(|| throw(Class::NoSuchElementException, "there is no first element"))?;
    while let Some(element) = vm.next(&mut cursor)? {
        let mut arguments = vm.unfold(&element, unfolds);
        arguments.insert(0, total);
        total = vm.call(closure, &arguments)?;
    }
    Ok(total)
}

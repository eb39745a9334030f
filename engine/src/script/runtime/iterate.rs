//! Going through the elements of a value, as `for` and `each` do.

use super::abort::{Run, unsupported};
use super::heap::{Entry, ListKind};
use super::interpreter::Interpreter;
use super::value::{TableId, Value};
use crate::script::binding::Binding;

/// A place in a collection.
pub(in crate::script) struct Cursor {
    source: Value,
    /// An index, or in a string an offset.
    position: usize,
    resizes: u32,
}

impl Interpreter<'_> {
    /// Null has no elements, and what is no collection is its own only element.
    pub(in crate::script) fn cursor(&mut self, source: &Value) -> Run<Cursor> {
        let source = match source {
            Value::GString(_) => Value::String(self.string(source)?),
            Value::Binding(Binding::Map(_)) => Value::Map(self.table_of(source)?),
            Value::Matcher(matcher) => {
                self.reset(*matcher);
                source.clone()
            }
            Value::Builder(_) | Value::Class(_) | Value::JsonBuilder(_) => {
                return Err(unsupported(format!("going through a {}", source.type_name())));
            }
            _ => source.clone(),
        };
        Ok(Cursor { resizes: self.resizes(&source), source, position: 0 })
    }

    pub(in crate::script) fn next(&mut self, cursor: &mut Cursor) -> Run<Option<Value>> {
        self.spend(2)?;
        // Java throws here, but not always.
        if self.resizes(&cursor.source) != cursor.resizes {
            return Err(unsupported(
                "adding to or removing from a collection while going through it",
            ));
        }
        let index = cursor.position;
        cursor.position += 1;
        Ok(match &cursor.source {
            Value::Null => None,
            Value::List(list) => self.heap.list(*list)?.items.get(index).cloned(),
            Value::Set(set) => self.heap.table(*set)?.slot(index).map(|slot| slot.key.clone()),
            Value::Map(map) => self.entry(*map, index)?,
            Value::Range(range) => range.number(index).map(|number| range.element(number)),
            Value::Bytes(bytes) => bytes.get(index).copied().map(Value::from),
            Value::String(text) => match text.get(index..).and_then(|rest| rest.chars().next()) {
                Some(c) if c.len_utf16() > 1 => return Err(unsupported("half of a character")),
                Some(c) => {
                    cursor.position = index + c.len_utf8();
                    Some(self.new_string(c)?)
                }
                None => None,
            },
            Value::Matcher(matcher) if self.find_next(*matcher)? => {
                Some(self.last_match(*matcher)?)
            }
            Value::Matcher(_) => None,
            single => (index == 0).then(|| single.clone()),
        })
    }

    /// A copy of the elements.
    pub(in crate::script) fn items(&mut self, source: &Value) -> Run<Vec<Value>> {
        if let Value::List(list) = source {
            self.reserve(self.heap.list(*list)?.items.len())?;
            return Ok(self.heap.list(*list)?.items.clone());
        }
        let (mut cursor, mut items) = (self.cursor(source)?, Vec::new());
        while let Some(item) = self.next(&mut cursor)? {
            items.push(item);
        }
        self.reserve(items.len())?;
        Ok(items)
    }

    /// A copy of the keys and values of a map.
    pub(in crate::script) fn entries(&mut self, map: &Value) -> Run<Vec<(Value, Value)>> {
        let id = self.table_of(map)?;
        self.reserve(2 * self.heap.table(id)?.len())?;
        let table = self.heap.table(id)?;
        let slots = (0..).map_while(|index| table.slot(index));
        Ok(slots.map(|slot| (slot.key.clone(), slot.value.clone())).collect())
    }

    /// A map's table. For a binding such as `session`, that is a copy.
    pub(in crate::script) fn table_of(&mut self, map: &Value) -> Run<TableId> {
        match map {
            Value::Map(table) => Ok(*table),
            Value::Binding(Binding::Map(namespace)) => self.snapshot(*namespace),
            other => Err(unsupported(format!("a {} in place of a map", other.type_name()))),
        }
    }

    /// The number of elements of a list, set or range.
    pub(in crate::script) fn size(&self, sequence: &Value) -> Run<usize> {
        match sequence {
            Value::List(list) => Ok(self.heap.list(*list)?.items.len()),
            Value::Set(table) | Value::Map(table) => Ok(self.heap.table(*table)?.len()),
            Value::Range(range) => Ok(range.len()),
            other => Err(unsupported(format!("the size of a {}", other.type_name()))),
        }
    }

    pub(in crate::script) fn list_kind(&self, value: &Value) -> Option<ListKind> {
        match value {
            Value::List(list) => {
                Some(self.heap.list(*list).map_or(ListKind::Values, |list| list.kind))
            }
            _ => None,
        }
    }

    fn entry(&mut self, table: TableId, index: usize) -> Run<Option<Value>> {
        let Some(slot) = self.heap.table(table)?.slot(index) else { return Ok(None) };
        let (key, value, resizes) =
            (slot.key.clone(), slot.value.clone(), self.heap[table].resizes);
        Ok(Some(Value::Entry(self.add(Entry { table, index, resizes, key, value })?)))
    }

    fn resizes(&self, source: &Value) -> u32 {
        match source {
            Value::List(list) => self.heap[*list].resizes,
            Value::Set(table) | Value::Map(table) => self.heap[*table].resizes,
            _ => 0,
        }
    }
}

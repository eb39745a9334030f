//! The state of one run, and making values within its budget.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use indexmap::IndexMap;
use jiff::Timestamp;

use super::abort::Run;
use super::heap::{Access, Guarded, Heap, List, ListKind, Object};
use super::table::{Order, Table};
use super::value::{CellId, ListId, TableId, Value};
use crate::expr::Text;
use crate::expr::java::check_length;
use crate::run::GuiElement;
use crate::script::binding::{Namespace, Setting};
use crate::script::class::Class;
use crate::script::host::Host;
use crate::script::limits::{self, Bound, Budget};
use crate::script::permits::Permits;
use crate::script::regex::Regex;
use crate::script::string::Str;
use crate::script::syntax::ast::{Ast, Span};

/// Roughly what a string takes beyond its bytes, for each of its pieces.
const PIECE_BYTES: usize = 64;

pub(in crate::script) struct Interpreter<'a> {
    pub(super) ast: &'a Ast,
    pub(super) permits: &'a Permits,
    pub(in crate::script) host: &'a dyn Host,
    pub(in crate::script) heap: Heap,
    pub(in crate::script) budget: Budget,
    /// The cell that each variable has at present. A call swaps in those of its routine.
    pub(super) cells: Vec<Option<CellId>>,
    pub(super) depth: usize,
    value_depth: usize,
    /// The operation under way.
    pub(in crate::script) site: Span,
    /// The time stands still during a run.
    pub(in crate::script) now: Timestamp,
    pub(super) pending: Pending,
    pub(super) log_lines: usize,
    regexes: HashMap<Str, Rc<Regex>>,
}

/// What the script has set so far.
#[derive(Default)]
pub(super) struct Pending {
    /// By canonical name. Null is a removal.
    pub(super) variables: IndexMap<(Namespace, String), Value>,
    /// What it has got from the session and may have changed in place.
    pub(super) loaded: IndexMap<String, Value>,
    pub(super) settings: BTreeMap<Setting, Value>,
    pub(super) error: Option<(u32, Str)>,
    pub(super) fields: Vec<GuiElement>,
    pub(super) headers: Vec<(String, Text)>,
}

impl<'a> Interpreter<'a> {
    pub(in crate::script) fn new(ast: &'a Ast, permits: &'a Permits, host: &'a dyn Host) -> Self {
        Self {
            ast,
            permits,
            host,
            heap: Heap::default(),
            budget: Budget::new(),
            cells: vec![None; ast.variables.len()],
            depth: 0,
            value_depth: 0,
            site: 0..0,
            now: host.now(),
            pending: Pending::default(),
            log_lines: 0,
            regexes: HashMap::new(),
        }
    }

    pub(in crate::script) fn spend(&mut self, steps: usize) -> Run<()> {
        Ok(self.budget.spend(steps)?)
    }

    /// Pays for a step further down the stack. The caller lowers `depth` again by as much.
    pub(super) fn descend(&mut self, levels: usize) -> Run<()> {
        if self.depth + levels > limits::DEPTH {
            return Err(Bound::Depth.into());
        }
        self.budget.spend(levels)?;
        self.depth += levels;
        Ok(())
    }

    /// Works on what a value holds.
    pub(in crate::script) fn within<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Run<T>,
    ) -> Run<T> {
        if self.value_depth == limits::VALUE_DEPTH {
            return Err(Bound::ValueDepth.into());
        }
        self.spend(2)?;
        self.value_depth += 1;
        let outcome = work(self);
        self.value_depth -= 1;
        outcome
    }

    pub(in crate::script) fn add<T: Object>(&mut self, object: T) -> Run<T::Id> {
        Ok(self.heap.add(object, &mut self.budget)?)
    }

    /// A string whose pieces keep their origins.
    pub(in crate::script) fn new_str(&mut self, text: Text) -> Run<Str> {
        check_length(text.as_str().len())?;
        self.budget.allocate(text.as_str().len() + PIECE_BYTES)?;
        let string = Str::new(text);
        self.spend(2 + string.len() / if string.is_ascii() { 64 } else { 4 })?;
        Ok(string)
    }

    /// A string that was computed. Even if it was cut from a literal, a client may have chosen how.
    pub(in crate::script) fn new_string(&mut self, text: impl Into<String>) -> Run<Value> {
        self.new_str(Text::substituted(text)).map(Value::String)
    }

    pub(in crate::script) fn new_strings<'t>(
        &mut self,
        texts: impl IntoIterator<Item = &'t str>,
    ) -> Run<Vec<Value>> {
        texts.into_iter().map(|text| self.new_string(text)).collect()
    }

    /// Appends within the bounds, and keeps the origins.
    pub(in crate::script) fn append(&mut self, to: &mut Text, text: &Text) -> Run<()> {
        check_length(to.as_str().len() + text.as_str().len())?;
        for (origin, piece) in text.pieces() {
            self.budget.allocate(piece.len() + PIECE_BYTES / 2)?;
            to.push_piece(origin, piece);
        }
        Ok(())
    }

    pub(in crate::script) fn new_bytes(&mut self, bytes: &[u8]) -> Run<Value> {
        check_length(bytes.len())?;
        self.budget.allocate(bytes.len())?;
        Ok(Value::Bytes(bytes.into()))
    }

    /// Pays for so many more elements.
    pub(in crate::script) fn reserve(&mut self, elements: usize) -> Run<()> {
        self.spend(elements)?;
        Ok(self.budget.allocate(elements * size_of::<Value>())?)
    }

    pub(in crate::script) fn add_list(&mut self, list: List, access: Access) -> Run<ListId> {
        self.reserve(list.items.len())?;
        self.add(Guarded::new(list, access))
    }

    pub(in crate::script) fn new_list(&mut self, items: Vec<Value>) -> Run<Value> {
        self.add_list(List { items, kind: ListKind::List }, Access::Free).map(Value::List)
    }

    pub(in crate::script) fn new_array(&mut self, of: Class, items: Vec<Value>) -> Run<Value> {
        self.add_list(List { items, kind: ListKind::Array(of) }, Access::FixedSize).map(Value::List)
    }

    pub(in crate::script) fn new_table(&mut self, order: Order) -> Run<TableId> {
        self.add(Guarded::new(Table::new(order), Access::Free))
    }

    pub(in crate::script) fn new_set(&mut self, order: Order, items: Vec<Value>) -> Run<Value> {
        let entries = items.into_iter().map(|item| (item, Value::Null));
        self.filled_table(order, entries).map(Value::Set)
    }

    pub(in crate::script) fn new_map(
        &mut self,
        order: Order,
        entries: Vec<(Value, Value)>,
    ) -> Run<Value> {
        self.filled_table(order, entries).map(Value::Map)
    }

    pub(in crate::script) fn filled_table(
        &mut self,
        order: Order,
        entries: impl IntoIterator<Item = (Value, Value)>,
    ) -> Run<TableId> {
        let table = self.new_table(order)?;
        entries.into_iter().try_for_each(|(key, value)| self.put(table, key, value).map(drop))?;
        Ok(table)
    }

    pub(in crate::script) fn get(&mut self, table: TableId, key: &Value) -> Run<Option<Value>> {
        let identity = self.key(key)?;
        Ok(self.heap.table(table)?.get(&identity)?.map(|slot| slot.value.clone()))
    }

    /// Gives the value that it replaces.
    pub(in crate::script) fn put(
        &mut self,
        table: TableId,
        key: Value,
        value: Value,
    ) -> Run<Option<Value>> {
        let identity = self.key(&key)?;
        self.heap.change_table(table, |table| table.insert(identity, key, value, &mut self.budget))
    }

    pub(in crate::script) fn remove(&mut self, table: TableId, key: &Value) -> Run<Option<Value>> {
        let identity = self.key(key)?;
        self.heap.change_table(table, |table| table.remove(&identity, &mut self.budget))
    }

    pub(in crate::script) fn clear(&mut self, table: TableId) -> Run<()> {
        self.heap.change_table(table, |table| {
            table.clear();
            Ok(())
        })
    }

    /// Compiles a regular expression, once in a run.
    pub(in crate::script) fn regex(&mut self, source: &Str) -> Run<Rc<Regex>> {
        self.spend(4 + source.len() / 8)?;
        if let Some(regex) = self.regexes.get(source) {
            return Ok(Rc::clone(regex));
        }
        let regex = Rc::new(Regex::new(source, &mut self.budget)?);
        self.regexes.insert(source.clone(), Rc::clone(&regex));
        Ok(regex)
    }
}

//! The objects of one run. They are all freed together, when it ends.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use super::abort::{Run, throw, unsupported};
use super::table::Table;
use super::value::{
    BuilderId, CellId, ClosureId, EntryId, FormatterId, ListId, MatcherId, TableId, Value,
};
use crate::expr::Text;
use crate::script::class::Class;
use crate::script::limits::{Bound, Budget};
use crate::script::regex::{Match, Regex};
use crate::script::string::Str;
use crate::script::syntax::ast::RoutineId;
use crate::script::time::Formatter;

#[derive(Default)]
pub(in crate::script) struct Heap {
    lists: Vec<Guarded<List>>,
    tables: Vec<Guarded<Table>>,
    entries: Vec<Entry>,
    builders: Vec<Text>,
    closures: Vec<Closure>,
    matchers: Vec<Matcher>,
    formatters: Vec<Formatter>,
    cells: Vec<Value>,
}

/// A collection, with who may change it and how often it has changed.
pub(in crate::script) struct Guarded<T> {
    contents: T,
    pub(in crate::script) access: Access,
    /// Counts all changes.
    pub(super) changes: u32,
    /// Counts those that add or remove an element.
    pub(super) resizes: u32,
}

#[derive(Clone, Copy)]
pub(in crate::script) enum Access {
    Free,
    /// An array, or `Arrays.asList`.
    FixedSize,
    Immutable,
    /// A copy where Java has a view. It fails once the two could differ.
    Copy(Option<(Origin, u32)>),
}

/// What a view is of.
#[derive(Clone, Copy)]
pub(in crate::script) enum Origin {
    Keys(TableId),
    Values(TableId),
    Elements(ListId),
}

pub(in crate::script) struct List {
    pub(in crate::script) items: Vec<Value>,
    pub(in crate::script) kind: ListKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::script) enum ListKind {
    List,
    /// With the class of its elements.
    Array(Class),
    /// The values of a map.
    Values,
    /// Its entries, which in Java are a set.
    Entries,
}

/// It shows the map's value for as long as it can be found at its index.
pub(in crate::script) struct Entry {
    pub(super) table: TableId,
    pub(super) index: usize,
    pub(super) resizes: u32,
    pub(in crate::script) key: Value,
    pub(super) value: Value,
}

pub(in crate::script) struct Closure {
    pub(super) routine: RoutineId,
    /// One for each of the routine's captures.
    pub(super) cells: Rc<[Option<CellId>]>,
}

pub(in crate::script) struct Matcher {
    pub(in crate::script) regex: Rc<Regex>,
    pub(in crate::script) text: Str,
    pub(in crate::script) found: Option<Match>,
    /// Where `find` goes on.
    pub(in crate::script) next: usize,
}

/// Something that lives on the heap.
pub(in crate::script) trait Object {
    type Id;

    fn store(self, heap: &mut Heap) -> Self::Id;
}

macro_rules! arenas {
    ($($field:ident: $id:ident => $object:ty,)*) => {$(
        impl Object for $object {
            type Id = $id;

            fn store(self, heap: &mut Heap) -> $id {
                heap.$field.push(self);
                $id(heap.$field.len() - 1)
            }
        }

        impl Index<$id> for Heap {
            type Output = $object;

            fn index(&self, id: $id) -> &$object {
                &self.$field[id.0]
            }
        }

        impl IndexMut<$id> for Heap {
            fn index_mut(&mut self, id: $id) -> &mut $object {
                &mut self.$field[id.0]
            }
        }
    )*};
}

arenas! {
    lists: ListId => Guarded<List>,
    tables: TableId => Guarded<Table>,
    entries: EntryId => Entry,
    builders: BuilderId => Text,
    closures: ClosureId => Closure,
    matchers: MatcherId => Matcher,
    formatters: FormatterId => Formatter,
    cells: CellId => Value,
}

impl Heap {
    pub(in crate::script) fn add<T: Object>(
        &mut self,
        object: T,
        budget: &mut Budget,
    ) -> Result<T::Id, Bound> {
        budget.allocate(size_of::<T>())?;
        Ok(object.store(self))
    }

    pub(in crate::script) fn list(&self, id: ListId) -> Run<&List> {
        self.check_fresh(self[id].access).map(|()| &self[id].contents)
    }

    pub(in crate::script) fn table(&self, id: TableId) -> Run<&Table> {
        self.check_fresh(self[id].access).map(|()| &self[id].contents)
    }

    /// For adding or removing elements.
    pub(in crate::script) fn resize(&mut self, id: ListId) -> Run<&mut Vec<Value>> {
        if let Access::FixedSize = self[id].access {
            return Err(throw(Class::UnsupportedOperationException, "the size is fixed"));
        }
        self[id].resizes += 1;
        self.overwrite(id)
    }

    /// For replacing elements.
    pub(in crate::script) fn overwrite(&mut self, id: ListId) -> Run<&mut Vec<Value>> {
        Ok(&mut self[id].open()?.items)
    }

    pub(in crate::script) fn change_table<T>(
        &mut self,
        id: TableId,
        change: impl FnOnce(&mut Table) -> Run<T>,
    ) -> Run<T> {
        let table = self[id].open()?;
        let length = table.len();
        let outcome = change(table)?;
        self[id].resizes += u32::from(self[id].contents.len() != length);
        Ok(outcome)
    }

    /// The access of a copy that stands in for a view.
    pub(in crate::script) fn view(&self, origin: Origin) -> Access {
        Access::Copy(Some((origin, self.revision(origin))))
    }

    pub(in crate::script) fn entry_value(&self, id: EntryId) -> Value {
        let (entry, table) = (&self[id], &self[self[id].table]);
        let slot = table.contents.slot(entry.index).filter(|_| table.resizes == entry.resizes);
        slot.map_or(&entry.value, |slot| &slot.value).clone()
    }

    pub(in crate::script) fn set_entry_value(&mut self, id: EntryId, value: Value) -> Run<()> {
        let Entry { table, index, resizes, .. } = self[id];
        let is_in_place = self[table].resizes == resizes;
        let slot = self[table].open()?.slot_mut(index).filter(|_| is_in_place);
        slot.ok_or_else(|| unsupported("setting an entry of a map that has changed"))?.value =
            value.clone();
        self[id].value = value;
        Ok(())
    }

    fn revision(&self, origin: Origin) -> u32 {
        match origin {
            Origin::Keys(table) => self[table].resizes,
            Origin::Values(table) => self[table].changes,
            Origin::Elements(list) => self[list].changes,
        }
    }

    fn check_fresh(&self, access: Access) -> Run<()> {
        match access {
            Access::Copy(Some((origin, revision))) if self.revision(origin) != revision => Err(
                unsupported("using a view such as `keySet()` after its map or list has changed"),
            ),
            _ => Ok(()),
        }
    }
}

impl<T> Guarded<T> {
    pub(in crate::script) fn new(contents: T, access: Access) -> Self {
        Self { contents, access, changes: 0, resizes: 0 }
    }

    fn open(&mut self) -> Run<&mut T> {
        match self.access {
            Access::Free | Access::FixedSize => {
                self.changes += 1;
                Ok(&mut self.contents)
            }
            Access::Immutable => {
                Err(throw(Class::UnsupportedOperationException, "it is immutable"))
            }
            Access::Copy(_) => Err(unsupported("a change through a view such as `keySet()`")),
        }
    }
}

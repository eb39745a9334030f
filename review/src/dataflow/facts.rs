//! What may be true of the variables at one point of a search.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::Lanes;
use super::slots::Slot;
use crate::model::{SecretId, SourceId};

/// One thing that a slot may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Datum {
    /// What the slot holds before any effect.
    Initial,
    Unknown,
    Unset,
    /// A text, by its number.
    Text(u32),
    /// The levels of the login and of the flow, by their number.
    Levels(u32),
    /// The outcome of an atom.
    Holds(bool),
    Source(SourceId),
    Secret(SecretId),
    /// The caller chose the value.
    Caller,
    /// The caller picked it among fixed ones.
    Picked,
    /// The user's record or checks picked it. After a change of user, the caller has.
    Earned,
    /// It is the same for every user.
    Shared,
    /// It names a recipient who is, whatever else is in it.
    Addressed,
    /// It is from the user's record, and goes when the user does.
    Record,
    /// It is made from that. It outlives a change of user, and is then the earlier user's choice.
    Derived,
}

/// For each slot and lane, the data that it may hold. Joining two is taking their union.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Facts {
    lanes: Lanes,
    /// In order. A slot with no row holds [`Datum::Initial`]; any other has a row for each lane.
    rows: Vec<Row>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Row {
    slot: Slot,
    datum: Datum,
    lanes: Lanes,
}

impl Facts {
    pub(crate) fn initial(lanes: Lanes) -> Self {
        Self { lanes, rows: Vec::new() }
    }

    /// The lanes that can come here.
    pub(crate) fn lanes(&self) -> &Lanes {
        &self.lanes
    }

    /// What a slot may hold, and in which lanes.
    pub(crate) fn get(&self, slot: Slot) -> impl Iterator<Item = (Datum, &Lanes)> {
        let rows = &self.rows[self.range(slot)];
        let initial = rows.is_empty().then_some((Datum::Initial, &self.lanes));
        rows.iter().map(|row| (row.datum, &row.lanes)).chain(initial)
    }

    /// The lanes in which a slot may hold such a datum.
    pub(crate) fn lanes_with(&self, slot: Slot, is_wanted: impl Fn(Datum) -> bool) -> Lanes {
        let wanted = self.get(slot).filter(|&(datum, _)| is_wanted(datum));
        wanted.fold(Lanes::default(), |all, (_, lanes)| &all | lanes)
    }

    /// The slots that may hold more than their initial datum.
    pub(super) fn slots(&self) -> Vec<Slot> {
        let mut slots = Vec::from_iter(self.rows.iter().map(|row| row.slot));
        slots.dedup();
        slots
    }

    /// Replaces what a slot may hold. The data must cover every lane.
    pub(super) fn set(&mut self, slot: Slot, data: Vec<(Datum, Lanes)>) {
        let range = self.range(slot);
        self.rows.splice(range, rows_of(slot, data));
    }

    pub(super) fn set_all(&mut self, slot: Slot, datum: Datum) {
        self.set(slot, vec![(datum, self.lanes.clone())]);
    }

    /// Adds to what a slot may hold.
    pub(super) fn add(&mut self, slot: Slot, mut data: Vec<(Datum, Lanes)>) {
        data.extend(self.copy(slot));
        self.set(slot, data);
    }

    pub(super) fn copy(&self, slot: Slot) -> Vec<(Datum, Lanes)> {
        self.get(slot).map(|(datum, lanes)| (datum, lanes.clone())).collect()
    }

    /// Changes data wherever they are.
    pub(super) fn map(&mut self, change: impl Fn(Slot, Datum) -> Datum) {
        let changing = self.rows.iter().filter(|row| change(row.slot, row.datum) != row.datum);
        let mut slots = Vec::from_iter(changing.map(|row| row.slot));
        slots.dedup();
        for slot in slots {
            let data = self.get(slot).map(|(datum, lanes)| (change(slot, datum), lanes.clone()));
            self.set(slot, data.collect());
        }
    }

    /// Gives every other slot its initial datum again.
    pub(super) fn retain(&mut self, is_kept: impl Fn(Slot) -> bool) {
        self.rows.retain(|row| is_kept(row.slot));
    }

    /// The same for some lanes only, unless none of them can come here.
    pub(crate) fn within(mut self, lanes: &Lanes) -> Option<Self> {
        let lanes = &self.lanes & lanes;
        if lanes.is_empty() {
            return None;
        }
        if lanes != self.lanes {
            for row in &mut self.rows {
                row.lanes =
                    if row.lanes == self.lanes { lanes.clone() } else { &row.lanes & &lanes };
            }
            self.rows.retain(|row| !row.lanes.is_empty());
            let is_plain = |rows: &[Row]| matches!(rows, [only] if only.datum == Datum::Initial);
            let groups = self.rows.chunk_by(|one, other| one.slot == other.slot);
            self.rows = groups.filter(|rows| !is_plain(rows)).flatten().cloned().collect();
            self.lanes = lanes;
        }
        Some(self)
    }

    /// The same for these lanes, and for the others.
    pub(crate) fn split(self, lanes: &Lanes) -> (Option<Self>, Option<Self>) {
        let others = &self.lanes - lanes;
        if others.is_empty() {
            (Some(self), None)
        } else if others == self.lanes {
            (None, Some(self))
        } else {
            (self.clone().within(lanes), self.within(&others))
        }
    }

    /// Adds all that may be true in `other`. Gives whether that was anything new.
    pub(crate) fn join(&mut self, other: &Self) -> bool {
        if self == other {
            return false;
        }
        let mut rows = Vec::with_capacity(self.rows.len().max(other.rows.len()));
        let (mut own, mut others) = (&self.rows[..], &other.rows[..]);
        while let Some(slot) =
            own.first().into_iter().chain(others.first()).map(|row| row.slot).min()
        {
            let [mine, theirs] = [&mut own, &mut others].map(|rest| {
                let of_slot;
                (of_slot, *rest) =
                    rest.split_at(rest.iter().take_while(|row| row.slot == slot).count());
                of_slot
            });
            if mine == theirs {
                rows.extend_from_slice(mine);
            } else {
                rows.extend(rows_of(slot, [self.copy(slot), other.copy(slot)].concat()));
            }
        }
        let joined = Self { lanes: &self.lanes | &other.lanes, rows };
        let is_new = joined != *self;
        if is_new {
            *self = joined;
        }
        is_new
    }

    /// A hash of the data that `counts`, in whichever lanes.
    pub(crate) fn signature(&self, counts: impl Fn(Datum) -> bool) -> u64 {
        let mut hasher = FxHasher::default();
        for row in self.rows.iter().filter(|row| counts(row.datum)) {
            (row.slot, row.datum).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// The bytes on the heap that no other facts share.
    pub(crate) fn own_bytes(&self) -> usize {
        let lanes = self.rows.iter().map(|row| &row.lanes).chain([&self.lanes]);
        self.rows.capacity() * size_of::<Row>() + lanes.map(Lanes::own_bytes).sum::<usize>()
    }

    fn range(&self, slot: Slot) -> std::ops::Range<usize> {
        self.rows.partition_point(|row| row.slot < slot)
            ..self.rows.partition_point(|row| row.slot <= slot)
    }
}

fn rows_of(slot: Slot, mut data: Vec<(Datum, Lanes)>) -> Vec<Row> {
    data.retain(|(_, lanes)| !lanes.is_empty());
    if data.iter().all(|&(datum, _)| datum == Datum::Initial) {
        return Vec::new();
    }
    data.sort_by_key(|&(datum, _)| datum);
    let mut rows = Vec::<Row>::with_capacity(data.len());
    for (datum, lanes) in data {
        match rows.last_mut() {
            Some(last) if last.datum == datum => last.lanes |= &lanes,
            _ => rows.push(Row { slot, datum, lanes }),
        }
    }
    rows
}

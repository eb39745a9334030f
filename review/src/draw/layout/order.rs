//! The order within each layer, chosen so that few links cross.

use super::slot::Slot;

const MAX_SWEEPS: usize = 32;
/// Large graphs get fewer sweeps: this many visits of a slot in all.
const BUDGET: usize = 400_000;

/// The slots of each layer, from left to right.
pub(super) fn layers(slots: &[Slot]) -> Vec<Vec<usize>> {
    let mut order = Order::depth_first(slots);
    let mut best = (order.crossings(), order.layers.clone());
    for sweep in 0..(BUDGET / slots.len().max(1)).clamp(2, MAX_SWEEPS) {
        if best.0 == 0 {
            break;
        }
        let count = order.layers.len();
        if sweep % 2 == 0 {
            (0..count).for_each(|layer| order.sort_by_neighbors(layer, |slot| &slot.above));
        } else {
            (0..count).rev().for_each(|layer| order.sort_by_neighbors(layer, |slot| &slot.below));
        }
        // Swaps that gain nothing lead out of a dead end, if they are not undone at once.
        let swaps_ties = sweep % 4 >= 2;
        for layer in (0..count).chain((0..count).rev()) {
            order.swap_neighbors(layer, swaps_ties);
        }
        let crossings = order.crossings();
        if crossings < best.0 {
            best = (crossings, order.layers.clone());
        }
    }
    best.1
}

struct Order<'a> {
    slots: &'a [Slot],
    layers: Vec<Vec<usize>>,
    /// Of each slot, in its layer.
    places: Vec<usize>,
}

impl<'a> Order<'a> {
    /// In this order a tree has no crossing.
    fn depth_first(slots: &'a [Slot]) -> Self {
        let count = slots.iter().map(|slot| slot.layer + 1).max().unwrap_or(0);
        let mut order =
            Self { slots, layers: vec![Vec::new(); count], places: vec![0; slots.len()] };
        let mut seen = vec![false; slots.len()];
        let mut stack: Vec<_> = (0..slots.len()).rev().collect();
        while let Some(own) = stack.pop() {
            if !std::mem::replace(&mut seen[own], true) {
                let layer = &mut order.layers[slots[own].layer];
                order.places[own] = layer.len();
                layer.push(own);
                stack.extend(slots[own].below.iter().rev().map(|&(next, _)| next));
            }
        }
        order
    }

    /// Sorts by the mean place of each slot's neighbors. One with none stays where it is.
    fn sort_by_neighbors(&mut self, layer: usize, side: fn(&Slot) -> &Vec<(usize, f64)>) {
        let (mut free, mut movers) = (Vec::new(), Vec::new());
        for (place, &own) in self.layers[layer].iter().enumerate() {
            let neighbors = side(&self.slots[own]);
            if !neighbors.is_empty() {
                let sum: usize = neighbors.iter().map(|&(other, _)| self.places[other]).sum();
                movers.push((sum as f64 / neighbors.len() as f64, own));
                free.push(place);
            }
        }
        movers.sort_by(|one, other| one.0.total_cmp(&other.0));
        for (place, (_, own)) in free.into_iter().zip(movers) {
            self.layers[layer][place] = own;
            self.places[own] = place;
        }
    }

    fn swap_neighbors(&mut self, layer: usize, swaps_ties: bool) {
        for place in 1..self.layers[layer].len() {
            let (left, right) = (self.layers[layer][place - 1], self.layers[layer][place]);
            let (now, swapped) = (self.crossings_of(left, right), self.crossings_of(right, left));
            if swapped < now || swaps_ties && swapped == now && now > 0 {
                self.layers[layer].swap(place - 1, place);
                self.places.swap(left, right);
            }
        }
    }

    /// How often the links of two slots cross if they stand in this order.
    fn crossings_of(&self, left: usize, right: usize) -> usize {
        let (left, right) = (&self.slots[left], &self.slots[right]);
        let count = |ours: &[(usize, f64)], theirs: &[(usize, f64)]| -> usize {
            let left_of = |&(own, _): &(usize, f64)| {
                theirs.iter().filter(|&&(other, _)| self.places[other] < self.places[own]).count()
            };
            ours.iter().map(left_of).sum()
        };
        count(&left.above, &right.above) + count(&left.below, &right.below)
    }

    fn crossings(&self) -> usize {
        let mut crossings = 0;
        for layer in &self.layers {
            // The lower ends of the links so far, sorted.
            let mut passed: Vec<usize> = Vec::new();
            for &own in layer {
                let ends = || self.slots[own].below.iter().map(|&(other, _)| self.places[other]);
                for end in ends() {
                    crossings += passed.len() - passed.partition_point(|&other| other <= end);
                }
                for end in ends() {
                    passed.insert(passed.partition_point(|&other| other <= end), end);
                }
            }
        }
        crossings
    }
}

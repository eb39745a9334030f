//! Where each slot stands in its layer, chosen so that links are short and straight.

use super::slot::Slot;

const MAX_ROUNDS: usize = 400;
/// Large graphs get fewer rounds: this many visits of a slot in all.
const BUDGET: usize = 1_000_000;
/// The pull towards the middle, which keeps parts that have no link between them together.
const GRAVITY: f64 = 0.001;
/// How much of the gap to its neighbors a link may give up to stay upright.
const TOLERANCE: f64 = 3.0;

/// The middle of each slot.
///
/// Links pull like springs. At first a spring pulls harder the longer it is, which finds the
/// broad shape; later each pulls alike, which makes most links upright at the cost of a few.
pub(super) fn centers(slots: &[Slot], layers: &[Vec<usize>]) -> Vec<f64> {
    let mut x = vec![0.0; slots.len()];
    let rounds = (BUDGET / slots.len().max(1)).clamp(8, MAX_ROUNDS);
    for round in 0..rounds {
        // Springs shorter than this still pull by their length.
        let slack = 400.0 * 0.0005_f64.powf(round as f64 / rounds as f64);
        let mut settle = |layer: &Vec<usize>| {
            let wishes: Vec<_> = layer.iter().map(|&own| wish(slots, own, &x, slack)).collect();
            spread(slots, layer, &wishes, &mut x);
        };
        if round % 2 == 0 {
            layers.iter().for_each(&mut settle);
        } else {
            layers.iter().rev().for_each(&mut settle);
        }
    }
    x
}

/// Makes each link upright for as long as its neighbors leave room, so that it has few bends.
pub(super) fn straighten(
    slots: &[Slot],
    layers: &[Vec<usize>],
    chains: &[Vec<usize>],
    x: &mut [f64],
) {
    let mut neighbors = vec![(None, None); slots.len()];
    for pair in layers.iter().flat_map(|layer| layer.windows(2)) {
        (neighbors[pair[0]].1, neighbors[pair[1]].0) = (Some(pair[1]), Some(pair[0]));
    }
    // A link that has moved may have made room for one before it.
    for chain in chains.iter().cycle().take(3 * chains.len()) {
        let mut rest = &chain[1..chain.len() - 1];
        while !rest.is_empty() {
            let (mut least, mut most, mut length) = (f64::MIN, f64::MAX, 0);
            for &own in rest {
                let (left, right) = neighbors[own];
                let apart = |other: usize| distance(&slots[own], &slots[other]);
                let from = left.map_or(least, |other| least.max(x[other] + apart(other)));
                let to = right.map_or(most, |other| most.min(x[other] - apart(other)));
                if from > to + TOLERANCE && length > 0 {
                    break;
                }
                (least, most, length) = (from, to, length + 1);
            }
            let run;
            (run, rest) = rest.split_at(length);
            let common = x[run[0]].max(least).min(most);
            run.iter().for_each(|&own| x[own] = common);
        }
    }
}

/// The least distance between the middles of two neighbors.
fn distance(one: &Slot, other: &Slot) -> f64 {
    let gap = if one.is_box && other.is_box { 28.0 } else { 18.0 };
    (one.size.width + other.size.width) / 2.0 + gap
}

/// Where something would like to stand, and how much.
#[derive(Clone, Copy)]
struct Wish {
    x: f64,
    weight: f64,
}

impl Wish {
    fn and(self, other: Self) -> Self {
        let weight = self.weight + other.weight;
        Self { x: (self.x * self.weight + other.x * other.weight) / weight, weight }
    }
}

fn wish(slots: &[Slot], own: usize, x: &[f64], slack: f64) -> Wish {
    let slot = &slots[own];
    let pull =
        |to: f64, weight: f64| Wish { x: to, weight: weight / (to - x[own]).abs().max(slack) };
    let springs = slot.above.iter().chain(&slot.below).map(|&(other, weight)| {
        // A bend in the middle of a long link looks worse than one at its end.
        pull(x[other], if slot.is_box || slots[other].is_box { weight } else { 3.0 * weight })
    });
    springs.fold(pull(0.0, GRAVITY), Wish::and)
}

/// Puts a layer's slots as near to their wishes as their order and widths allow. This is isotonic
/// regression: neighbors that would collide are pooled, and move as one.
fn spread(slots: &[Slot], layer: &[usize], wishes: &[Wish], x: &mut [f64]) {
    let mut offsets = vec![0.0];
    for pair in layer.windows(2) {
        offsets.push(offsets[offsets.len() - 1] + distance(&slots[pair[0]], &slots[pair[1]]));
    }
    let mut pools: Vec<(usize, Wish)> = Vec::new();
    for (place, wish) in wishes.iter().enumerate() {
        let mut pool = (place, Wish { x: wish.x - offsets[place], ..*wish });
        while let Some((start, before)) = pools.pop_if(|(_, before)| before.x > pool.1.x) {
            pool = (start, before.and(pool.1));
        }
        pools.push(pool);
    }
    let mut end = layer.len();
    for (start, pool) in pools.into_iter().rev() {
        (start..end).for_each(|place| x[layer[place]] = pool.x + offsets[place]);
        end = start;
    }
}

//! A layered layout, after Sugiyama, Tagawa and Toda.
//!
//! Boxes stand in the even layers and labels in the odd ones. A link takes a slot in every layer
//! that it crosses and bends only between layers, so it runs through no box and no other label.

mod order;
mod position;
mod rank;
mod slot;

use std::collections::HashMap;

pub(super) use rank::ranks;
pub(super) use slot::Size;
use slot::Slot;

const MARGIN: f64 = 20.0;
/// The room between two links that meet a box on the same side.
const PORT_GAP: f64 = 14.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
}

/// It joins boxes of different ranks.
pub(super) struct Link {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) label: Size,
    /// How much it matters that it runs straight.
    pub(super) weight: f64,
}

pub(super) struct Layout {
    pub(super) size: Size,
    /// The middle of each box's top.
    pub(super) boxes: Vec<Point>,
    pub(super) routes: Vec<Route>,
}

pub(super) struct Route {
    /// From start to end. The link is upright at each of them.
    pub(super) points: Vec<Point>,
    /// The middle of the label's top.
    pub(super) label: Point,
}

/// The top and the bottom of a layer.
type Band = (f64, f64);

pub(super) fn place(boxes: &[Size], ranks: &[usize], links: &[Link]) -> Layout {
    let mut slots: Vec<_> =
        boxes.iter().zip(ranks).map(|(&size, rank)| Slot::new(2 * rank, size, true)).collect();
    let chains: Vec<_> = links.iter().map(|link| add_chain(link, &mut slots)).collect();
    let layers = order::layers(&slots);
    let mut x = position::centers(&slots, &layers);
    position::straighten(&slots, &layers, &chains, &mut x);
    let sides = |side: f64| slots.iter().zip(&x).map(move |(slot, x)| x + side * slot.size.width);
    let left = sides(-0.5).reduce(f64::min).unwrap_or_default() - MARGIN;
    let right = sides(0.5).reduce(f64::max).unwrap_or_default() + MARGIN;
    x.iter_mut().for_each(|x| *x = (*x - left).round());

    let bands = bands(&slots, &layers, &x);
    let top = |slot: usize| {
        let (top, bottom) = bands[slots[slot].layer];
        Point { x: x[slot], y: ((top + bottom - slots[slot].size.height) / 2.0).round() }
    };
    let ports = ports(&slots[..boxes.len()], &x);
    let route = |(link, chain): (&Link, &Vec<usize>)| {
        let (upper, lower, last) = (chain[0], chain[chain.len() - 1], chain.len() - 1);
        let (start, end) = (ports[&(upper, chain[1])], ports[&(lower, chain[last - 1])]);
        let mut points = vec![
            Point { x: start, y: top(upper).y + slots[upper].size.height },
            Point { x: start, y: bands[slots[upper].layer].1 },
        ];
        for &slot in &chain[1..last] {
            let (top, bottom) = bands[slots[slot].layer];
            points.extend([top, bottom].map(|y| Point { x: x[slot], y }));
        }
        points.extend([bands[slots[lower].layer].0, top(lower).y].map(|y| Point { x: end, y }));
        if upper != link.from {
            points.reverse();
        }
        Route { points, label: top(chain[if upper == link.from { 1 } else { last - 1 }]) }
    };
    Layout {
        size: Size {
            width: (right - left).ceil(),
            height: bands.last().map_or(0.0, |&(_, bottom)| bottom) + MARGIN,
        },
        boxes: (0..boxes.len()).map(top).collect(),
        routes: links.iter().zip(&chains).map(route).collect(),
    }
}

/// The slots of a link from top to bottom, with its boxes. Its label is next to its start.
fn add_chain(link: &Link, slots: &mut Vec<Slot>) -> Vec<usize> {
    let start = slots[link.from].layer;
    let (upper, lower) =
        if start < slots[link.to].layer { (link.from, link.to) } else { (link.to, link.from) };
    let mut chain = vec![upper];
    for layer in slots[upper].layer + 1..slots[lower].layer {
        let size = if layer.abs_diff(start) == 1 { link.label } else { Size::default() };
        chain.push(slots.len());
        slots.push(Slot::new(layer, size, false));
    }
    chain.push(lower);
    for pair in chain.windows(2) {
        slots[pair[0]].below.push((pair[1], link.weight));
        slots[pair[1]].above.push((pair[0], link.weight));
    }
    chain
}

/// The further links go sideways between two layers, the more room they get.
fn bands(slots: &[Slot], layers: &[Vec<usize>], x: &[f64]) -> Vec<Band> {
    let mut top = MARGIN;
    let band = |layer: &Vec<usize>| {
        let height = layer.iter().map(|&slot| slots[slot].size.height).fold(0.0, f64::max);
        let shifts = layer.iter().flat_map(|&slot| {
            slots[slot].below.iter().map(move |&(other, _)| (x[slot] - x[other]).abs())
        });
        let gap = (shifts.fold(0.0, f64::max) / 4.0).clamp(20.0, 80.0).round();
        let band = (top, top + height);
        top += height + gap;
        band
    };
    layers.iter().map(band).collect()
}

/// Where each link meets a box, by the box and the link's slot next to it.
fn ports(boxes: &[Slot], x: &[f64]) -> HashMap<(usize, usize), f64> {
    let mut ports = HashMap::new();
    for (own, slot) in boxes.iter().enumerate() {
        for side in [&slot.above, &slot.below] {
            let mut others: Vec<_> = side.iter().map(|&(other, _)| other).collect();
            others.sort_by(|&one, &other| x[one].total_cmp(&x[other]));
            let reach = slot.size.width / 2.0 - 16.0;
            let gap = PORT_GAP.min(2.0 * reach / others.len() as f64);
            let (mut least, end) = (x[own] - reach, x[own] + reach);
            for (index, &other) in others.iter().enumerate() {
                let most = end - gap * (others.len() - 1 - index) as f64;
                let port = x[other].max(least).min(most);
                ports.insert((own, other), port);
                least = port + gap;
            }
        }
    }
    ports
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(1), ..Config::default() })]

        #[test]
        fn nothing_overlaps_or_leaves_the_page(
            ends in prop::collection::vec((0..12_usize, 0..12_usize), 0..25),
        ) {
            let ends: Vec<_> = ends.into_iter().filter(|(from, to)| from != to).collect();
            let size = |seed: usize| Size {
                width: 60.0 + 30.0 * (seed % 5) as f64,
                height: 20.0 + 14.0 * (seed % 3) as f64,
            };
            let boxes: Vec<_> = (0..12).map(size).collect();
            let link = |&(from, to): &(_, _)| Link { from, to, label: size(from + to), weight: 1.0 };
            let links: Vec<_> = ends.iter().map(link).collect();
            let layout = place(&boxes, &ranks(12, &ends), &links);

            let labels = layout.routes.iter().zip(&links).map(|(at, link)| (at.label, link.label));
            let all: Vec<_> = layout.boxes.iter().copied().zip(boxes).chain(labels).collect();
            for (index, (at, size)) in all.iter().enumerate() {
                prop_assert!(at.x >= size.width / 2.0 && at.y >= 0.0);
                prop_assert!(at.x + size.width / 2.0 <= layout.size.width);
                prop_assert!(at.y + size.height <= layout.size.height);
                for (other_at, other) in &all[..index] {
                    let is_beside = (at.x - other_at.x).abs() >= (size.width + other.width) / 2.0;
                    let is_apart =
                        at.y >= other_at.y + other.height || other_at.y >= at.y + size.height;
                    prop_assert!(is_beside || is_apart);
                }
            }
        }
    }
}

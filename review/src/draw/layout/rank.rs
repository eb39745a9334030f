//! How far down each box stands.

/// A rank for each of `count` boxes, such that links point down unless they close a circle.
///
/// Circles are found from the first boxes, along the first links. Boxes with no link come last.
pub(in super::super) fn ranks(count: usize, links: &[(usize, usize)]) -> Vec<usize> {
    let order = depth_first_order(count, links);
    let mut place = vec![0; count];
    for (index, &own) in order.iter().enumerate() {
        place[own] = index;
    }
    let (mut above, mut below) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    for &(from, to) in links {
        let (upper, lower) = if place[from] < place[to] { (from, to) } else { (to, from) };
        below[upper].push(lower);
        above[lower].push(upper);
    }
    let mut ranks = vec![0; count];
    for &own in &order {
        ranks[own] = above[own].iter().map(|&upper| ranks[upper] + 1).max().unwrap_or(0);
    }
    let last = ranks.iter().copied().max().unwrap_or(0);
    // A box with more links below than above shortens them by sinking.
    for &own in order.iter().rev() {
        match below[own].iter().map(|&lower| ranks[lower]).min() {
            Some(nearest) if below[own].len() > above[own].len() => ranks[own] = nearest - 1,
            None if above[own].is_empty() => ranks[own] = last,
            _ => {}
        }
    }
    ranks
}

/// Reverse postorder, in which only the links that close a circle point back.
fn depth_first_order(count: usize, links: &[(usize, usize)]) -> Vec<usize> {
    let mut untried = vec![Vec::new(); count];
    for &(from, to) in links.iter().rev() {
        untried[from].push(to);
    }
    let mut seen = vec![false; count];
    let mut is_new = |own: usize| !std::mem::replace(&mut seen[own], true);
    let mut order = Vec::with_capacity(count);
    for root in 0..count {
        let mut path = Vec::from_iter(is_new(root).then_some(root));
        while let Some(&own) = path.last() {
            match untried[own].pop() {
                Some(next) => path.extend(is_new(next).then_some(next)),
                None => order.extend(path.pop()),
            }
        }
    }
    order.reverse();
    order
}

//! The one data-flow analysis: what each variable may hold, who chose that, and what it gives away.
//!
//! The [search](crate::search) carries [`Facts`] along each transition, and joins them where
//! paths meet. So twenty optional variables are twenty facts, and not a million states.

mod conditions;
mod facts;
mod liveness;
mod provenance;
mod slots;
mod transfer;

use petgraph::visit::DfsPostOrder;

pub(crate) use conditions::initial_text;
pub(crate) use facts::{Datum, Facts};
use liveness::Liveness;
pub(crate) use slots::{Carriers, Slot, Slots, Subject, origins_that_matter};
pub(crate) use transfer::{Constants, Dataflow, Situation};

use crate::bit_set::BitSet;
use crate::budget::{Budget, TooComplex};
use crate::model::{Location, Model, VariableId};

/// Some of the [queries](crate::search::Query) that one search answers side by side, by number.
pub(crate) type Lanes = BitSet;

/// What every search of one model has in common.
pub(crate) struct Plan {
    pub(crate) slots: Slots,
    pub(crate) liveness: Liveness,
    /// Each location's place in reverse postorder, in which facts settle soonest.
    ranks: Vec<u32>,
}

impl Plan {
    /// The texts of the `ignored` variables are taken to change at any time.
    pub(crate) fn new(
        model: &Model<'_>,
        ignored: &[VariableId],
        budget: &mut Budget,
    ) -> Result<Self, TooComplex> {
        let order = reverse_postorder(model);
        let mut ranks = vec![0; model.graph.node_count()];
        (0..).zip(&order).for_each(|(rank, location)| ranks[location.index()] = rank);
        let slots = Slots::of(model, ignored);
        Ok(Self { liveness: Liveness::of(model, &slots, &order, budget)?, slots, ranks })
    }

    pub(crate) fn rank(&self, location: Location) -> u32 {
        self.ranks[location.index()]
    }
}

fn reverse_postorder(model: &Model<'_>) -> Vec<Location> {
    let mut walk = DfsPostOrder::new(&model.graph, Model::start());
    let mut order = Vec::from_iter(std::iter::from_fn(|| walk.next(&model.graph)));
    order.reverse();
    order
}

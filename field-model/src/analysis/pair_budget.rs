//! What keeps `diff` and `interop` linear where types could pair up in quadratically many ways.

use crate::budget::Budget;
use crate::graph::{Definition, Graph};
use crate::limits;

/// A [`Budget`] of members to compare when the types of two graphs are paired.
pub(crate) struct PairBudget(Budget);

impl PairBudget {
    pub(crate) fn new<'g>(graphs: impl IntoIterator<Item = &'g Graph>) -> Self {
        let definitions = graphs.into_iter().flat_map(Graph::definitions);
        let members: usize = definitions.map(cost).sum();
        Self(Budget::new(members.saturating_mul(limits::PAIRS_PER_TYPE)))
    }

    /// Pays for comparing one pair, if enough is left.
    pub(crate) fn pay(&mut self, first: Definition<'_>, second: Definition<'_>) -> bool {
        self.0.try_spend(cost(first) + cost(second))
    }
}

fn cost(definition: Definition<'_>) -> usize {
    1 + definition.members().len()
}

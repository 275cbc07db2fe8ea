//! What keeps `diff` and `interop` linear where types could pair up in quadratically many ways.

use crate::graph::{Definition, Graph};
use crate::limits;

/// Bounds how many members are compared when the types of two graphs are paired.
pub(crate) struct PairBudget(usize);

impl PairBudget {
    pub(crate) fn new<'g>(graphs: impl IntoIterator<Item = &'g Graph>) -> Self {
        let members: usize = graphs
            .into_iter()
            .flat_map(Graph::definitions)
            .map(cost)
            .sum();
        Self(members.saturating_mul(limits::PAIRS_PER_TYPE))
    }

    /// Pays for comparing one pair, if enough is left.
    pub(crate) fn pay(&mut self, first: Definition<'_>, second: Definition<'_>) -> bool {
        self.0
            .checked_sub(cost(first) + cost(second))
            .map(|left| self.0 = left)
            .is_some()
    }
}

fn cost(definition: Definition<'_>) -> usize {
    1 + definition.members().len()
}

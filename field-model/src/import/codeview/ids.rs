//! Which node each type record became.

use codeview_leaf::TypeIndex;

use super::symbol_tables::Declaration;
use super::{primitives, selected, whole};
use crate::graph::TypeId;

pub(super) enum Ids {
    Whole(whole::NodeRanges),
    /// There is one unit, of which only a part was read.
    Selected(selected::Mentions),
}

impl Ids {
    pub(super) fn get(&self, unit: usize, index: TypeIndex) -> Option<TypeId> {
        match self {
            _ if index.0 < primitives::COUNT => primitives::known(index),
            Self::Whole(ranges) => ranges.numbering(unit).get(index),
            Self::Selected(mentions) => mentions.get(index),
        }
    }

    pub(super) fn of_symbol(&self, declaration: &Declaration<'_>) -> TypeId {
        self.get(declaration.unit, declaration.symbol.ty)
            .unwrap_or(primitives::MISSING)
    }

    pub(super) fn unit_of(&self, id: TypeId) -> usize {
        match self {
            Self::Whole(ranges) => ranges.unit_of(id),
            Self::Selected(_) => 0,
        }
    }
}

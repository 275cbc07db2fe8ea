//! What comparing the exports, typedefs and variables finds, and the rules that they share.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::alike::{definitions_behind, is_read_alike};
use super::change::{Change, ChangeKind};
use super::identity::{Key, NEW, OLD, Side};
use super::symbol::{ExportCounts, SymbolDiff, SymbolDoubt};
use crate::graph::{Definition, ExportedSymbol, Type};

/// Two types that are a pair because one typedef, variable or parameter has both.
pub(super) struct Root<'g> {
    pub(super) types: [Definition<'g>; 2],
    /// What to call them if they have no name.
    pub(super) label: String,
}

#[derive(Default)]
pub(super) struct Interface<'g> {
    pub(super) symbols: Vec<SymbolDiff<'g>>,
    pub(super) roots: Vec<Root<'g>>,
    /// `None` if the exports were not compared.
    pub(super) counts: Option<ExportCounts>,
    /// Whether a typedef that a query named was compared.
    pub(super) has_named_typedef: bool,
    /// The classes that a side only declares, each with an export that passes it by value.
    pub(super) undefined: BTreeMap<Cow<'g, str>, ExportedSymbol<'g>>,
    /// The old exports that are gone, and of which each program has its own copy.
    pub(super) copied: Vec<ExportedSymbol<'g>>,
    pub(super) doubts: Vec<SymbolDoubt>,
}

impl Interface<'_> {
    /// Whether it judged nothing that makes a run worth its while.
    pub(super) fn is_idle(&self) -> bool {
        let counts = self.counts.unwrap_or_default();
        counts.described + counts.by_name == 0 && !self.has_named_typedef
    }
}

/// The unnamed types that `old` and `new` hold or point to. Nothing else may lead to them.
pub(super) fn unnamed_behind<'g>(
    sides: &[Side<'g>; 2],
    old: Type<'g>,
    new: Type<'g>,
) -> Option<[Definition<'g>; 2]> {
    let ([was, is], _) = definitions_behind(old, new)?;
    let is_one_name = sides[OLD].key(was.ty()).exact == sides[NEW].key(is.ty()).exact;
    if is_one_name && is.is_unnamed() {
        Some([was, is])
    } else {
        None
    }
}

/// The change from one type to another, in words that start with `what`. It is breaking unless both are read alike.
pub(super) fn retyping<'g>(
    sides: &[Side<'g>; 2],
    what: &str,
    old: Type<'g>,
    new: Type<'g>,
) -> Option<Change<'g>> {
    let (was, is) = (sides[OLD].key(old.storage()), sides[NEW].key(new.storage()));
    if was.exact == is.exact || was == Key::UNKNOWN || is == Key::UNKNOWN {
        return None;
    }
    let breaking = !is_read_alike(sides.each_ref(), old, new);
    let (mut from, mut to) = (old.to_string(), new.to_string());
    if from == to {
        (from, to) = (
            old.without_typedef().to_string(),
            new.without_typedef().to_string(),
        );
    }
    let message = if from == to {
        format!("{what}, a `{to}`, changed")
    } else {
        format!("{what} changed from `{from}` to `{to}`")
    };
    Some(Change::of_type(ChangeKind::Retyped, breaking, message))
}

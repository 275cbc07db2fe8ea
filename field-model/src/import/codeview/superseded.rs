//! Definitions that a later build has replaced.
//!
//! An incremental link adds the new version of a type to the PDB and leaves the old one there. The version with the
//! highest index is the current one, unless a hash adjuster names another. Two source files may also mean different
//! types by one name, so where no adjuster decides, a version that some symbol still refers to is kept too.

use codeview_leaf::record::UserTypeKind;
use codeview_leaf::{Pdb, TypeIndex};
use foldhash::{HashMap, HashSet};

use super::unit::Unit;
use crate::names::unnamed::is_unnamed;

/// Removes those of `definitions` that another of them replaces.
pub(super) fn remove(unit: &Unit<'_>, definitions: &mut Vec<TypeIndex>) {
    let old = among(unit, definitions.iter().copied());
    definitions.retain(|index| !old.contains(index));
}

pub(super) fn among(
    unit: &Unit<'_>,
    definitions: impl Iterator<Item = TypeIndex>,
) -> HashSet<TypeIndex> {
    let adjusted = unit.types.adjusted_definitions();
    let Some(pdb) = unit
        .pdb
        .as_deref()
        .filter(|pdb| pdb.is_incrementally_linked() || !adjusted.is_empty())
    else {
        return HashSet::default();
    };
    let is_adjusted = |index: TypeIndex| adjusted.binary_search(&index).is_ok();
    let named = definitions.filter_map(|index| {
        let ty = unit.types.get(index).ok()?.user_type().ok()??;
        let key = (
            ty.name,
            ty.unique_name,
            ty.kind == UserTypeKind::Union,
            ty.kind == UserTypeKind::Enum,
        );
        // Unrelated types share the names that a compiler makes up.
        (!is_unnamed(&ty.name.to_string_lossy())).then_some((key, index))
    });
    let (mut current, mut others) = (HashMap::default(), Vec::new());
    for (key, index) in named {
        let best = current.entry(key).or_insert(index);
        if (is_adjusted(index), index) > (is_adjusted(*best), *best) {
            others.push((key, std::mem::replace(best, index)));
        } else if index != *best {
            others.push((key, index));
        }
    }
    let is_left_over = |index| {
        pdb.is_incrementally_linked()
            && !unit
                .types_in_use
                .get_or_init(|| types_in_use(pdb))
                .contains(&index)
    };
    let replaced = others
        .into_iter()
        .filter(|(key, index)| is_adjusted(current[key]) || is_left_over(*index));
    replaced.map(|(_, index)| index).collect()
}

/// Damaged symbols are reported where the variables are read.
fn types_in_use(pdb: &Pdb<'_>) -> HashSet<TypeIndex> {
    let mut used = HashSet::default();
    if let Ok(globals) = pdb.globals() {
        used.extend(globals.iter().flatten().map(|symbol| symbol.ty));
    }
    for module in pdb.module_symbols().into_iter().flatten().flatten() {
        used.extend(module.iter().flatten().map(|symbol| symbol.ty));
    }
    used
}

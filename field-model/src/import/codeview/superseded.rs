//! Definitions that a later build has replaced.
//!
//! An incremental link adds the new version of a type to the PDB and leaves the old one there. The version with the
//! highest index is the current one, unless a hash adjuster names another. Two source files may also mean different
//! types by one name, so where no adjuster decides, a version that some symbol still refers to is kept too.

use codeview_leaf::record::UserTypeKind;
use codeview_leaf::{Name, Pdb, TypeIndex};
use foldhash::{HashMap, HashSet};

use super::unit::Unit;
use crate::names::unnamed::is_unnamed;

/// Removes those of `definitions` that another of them replaces.
pub(super) fn remove(unit: &Unit<'_>, definitions: &mut Vec<TypeIndex>) {
    let old = among(unit, definitions.iter().copied());
    definitions.retain(|index| !old.contains(index));
}

/// Those of `definitions` that another of them replaces.
pub(super) fn among(
    unit: &Unit<'_>,
    definitions: impl Iterator<Item = TypeIndex>,
) -> HashSet<TypeIndex> {
    let mut replaced = HashSet::default();
    let adjusted = unit.types.adjusted_definitions();
    let Some(pdb) = unit.pdb.as_deref() else {
        return replaced;
    };
    if !pdb.is_incrementally_linked() && adjusted.is_empty() {
        return replaced;
    }
    let is_adjusted = |index: TypeIndex| adjusted.binary_search(&index).is_ok();

    let mut current = HashMap::default();
    let mut others = Vec::new();
    for index in definitions {
        let Some(name) = TypeName::of(unit, index) else {
            continue;
        };
        let best = current.entry(name).or_insert(index);
        if (is_adjusted(index), index) > (is_adjusted(*best), *best) {
            others.push((name, *best));
            *best = index;
        } else if index != *best {
            others.push((name, index));
        }
    }
    for (name, index) in others {
        if is_adjusted(current[&name]) || is_left_over(unit, pdb, index) {
            replaced.insert(index);
        }
    }
    replaced
}

/// What all versions of a type share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct TypeName<'a> {
    name: Name<'a>,
    unique_name: Option<Name<'a>>,
    is_union: bool,
    is_enum: bool,
}

impl<'a> TypeName<'a> {
    fn of(unit: &'a Unit<'_>, definition: TypeIndex) -> Option<Self> {
        let ty = unit.types.get(definition).ok()?.user_type().ok()??;
        // Unrelated types share the names that a compiler makes up.
        if is_unnamed(&ty.name.to_string_lossy()) {
            return None;
        }
        Some(Self {
            name: ty.name,
            unique_name: ty.unique_name,
            is_union: ty.kind == UserTypeKind::Union,
            is_enum: ty.kind == UserTypeKind::Enum,
        })
    }
}

/// Whether an earlier link left a definition behind that no symbol refers to.
fn is_left_over(unit: &Unit<'_>, pdb: &Pdb<'_>, definition: TypeIndex) -> bool {
    pdb.is_incrementally_linked()
        && !unit
            .types_in_use
            .get_or_init(|| types_in_use(pdb))
            .contains(&definition)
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

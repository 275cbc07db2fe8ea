//! Typedefs, and the unnamed types that only a typedef or a variable reaches.

use std::borrow::Cow;

use foldhash::HashSet;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::choice::Choice;
use super::identity::{NEW, OLD, Side};
use super::interface::{Interface, Root, retyping, unnamed_behind};
use super::symbol::{SymbolDiff, SymbolKind};
use crate::graph::{GlobalKind, Type, Typedef};
use crate::walk::Exported;

/// What each side has under each name.
type ByName<'g, T> = IndexMap<Cow<'g, str>, [SmallVec<[T; 1]>; 2], foldhash::fast::RandomState>;

/// A file lists only the typedefs that its code uses, so one that comes or goes is no change.
pub(super) fn compare_typedefs<'g>(
    interface: &mut Interface<'g>,
    sides: &[Side<'g>; 2],
    choice: &Choice<'g>,
    exported: Option<&Exported<'g>>,
) {
    let mut groups = ByName::default();
    for side in [OLD, NEW] {
        for typedef in sides[side].graph.typedefs() {
            let name = typedef.name();
            // One in a template follows from the arguments, and shows in the fields and signatures that use it.
            if !name.contains('<') {
                groups.entry(name).or_default()[side].push(typedef);
            }
        }
    }
    for (name, [old, new]) in groups {
        let Some((old, new)) = partners(sides, &old, &new) else {
            continue;
        };
        if !choice.includes_typedef(old) && !choice.includes_typedef(new) {
            continue;
        }
        interface.has_named_typedef |= !choice.names.is_all();
        if let Some(types) = unnamed_behind(sides, old.target(), new.target()) {
            interface.roots.push(Root {
                types,
                label: name.to_string(),
            });
        }
        // The toolchain's typedefs count where the project uses them.
        if let Some(change) = retyping(sides, "it", old.target(), new.target())
            && (old.is_own() || !choice.names.is_all())
        {
            interface.symbols.push(SymbolDiff {
                name: name.into_owned(),
                kind: SymbolKind::Typedef,
                changes: vec![change],
                symbol: None,
                export: exported.and_then(|exported| exported.export_reaching(old.id())),
                source: new.source(),
            });
        }
    }
}

/// Each source file may give a name its own meaning. Those that both sides have are no change.
fn partners<'g>(
    sides: &[Side<'g>; 2],
    old: &[Typedef<'g>],
    new: &[Typedef<'g>],
) -> Option<(Typedef<'g>, Typedef<'g>)> {
    if let (&[old], &[new]) = (old, new) {
        return Some((old, new));
    }
    let gone = unmatched((&sides[OLD], old), (&sides[NEW], new))?;
    Some((gone, unmatched((&sides[NEW], new), (&sides[OLD], old))?))
}

/// The first of `typedefs` whose meaning none of `others` has.
fn unmatched<'g>(
    (side, typedefs): (&Side<'g>, &[Typedef<'g>]),
    (other_side, others): (&Side<'g>, &[Typedef<'g>]),
) -> Option<Typedef<'g>> {
    let mut meanings = HashSet::default();
    for other in others {
        meanings.insert(other_side.key(other.target()).exact);
    }
    let mut typedefs = typedefs.iter().copied();
    typedefs.find(|typedef| !meanings.contains(&side.key(typedef.target()).exact))
}

/// Pairs the unnamed types of the variables that each side has once, exported or not.
pub(super) fn pair_variables<'g>(
    interface: &mut Interface<'g>,
    sides: &[Side<'g>; 2],
    choice: &Choice<'g>,
) {
    let mut groups = ByName::<Type<'g>>::default();
    for side in [OLD, NEW] {
        for global in sides[side].graph.globals() {
            if matches!(
                global.kind(),
                GlobalKind::Variable | GlobalKind::ThreadLocal
            ) {
                groups.entry(global.name()).or_default()[side].push(global.ty());
            }
        }
    }
    for (name, [old, new]) in groups {
        let (&[old], &[new]) = (&old[..], &new[..]) else {
            continue;
        };
        if let Some(types) = unnamed_behind(sides, old, new)
            && (choice.includes(OLD, types[OLD]) || choice.names.is_asked(&name))
        {
            interface.roots.push(Root {
                types,
                label: name.into_owned(),
            });
        }
    }
}

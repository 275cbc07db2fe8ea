//! Whether a breaking change may hide in a type that was not compared in full.

use super::pair::Pair;
use super::pairing::is_shared;
use crate::graph::{Cause, Definition, Shape};
use crate::names::toolchain::is_runtime_name;
use crate::verdict::{Remedy, has_no_layout_by_nature};

/// What it means for the verdict that a pair was not compared in full.
#[derive(Clone, Debug)]
pub(super) enum Doubt {
    /// Nothing: it has no layout on either side, or the type that it holds answers for it.
    Harmless,
    /// All that the files record of it was compared. A change could only be in what they do not record.
    Assumed,
    /// A breaking change may be hidden.
    Hides(Remedy),
}

impl Doubt {
    pub(super) fn of(pair: &Pair<'_>) -> Self {
        let (old, new) = match (pair.old, pair.new) {
            _ if pair.found.only_holds_unknown => return Self::Harmless,
            (Some(old), Some(new)) => (old, new),
            (None, Some(new)) if pair.found.is_declared_elsewhere && is_shared(new) => {
                if pair.found.is_missing_from_dump {
                    return Self::Hides(Remedy::new(
                        "choose the types that the baseline was saved with; if it has all, save it anew from a build that records the definition",
                    ));
                }
                return Self::Hides(Remedy::DEFINE);
            }
            // Its removal is a finding if anyone could mind, and a lost part of a file is an omission of its own.
            _ => return Self::Assumed,
        };
        let cause = |ty: Definition<'_>| ty.placement().reason().map(|reason| reason.cause);
        if cause(old) == Some(Cause::Unloadable) && cause(new) == Some(Cause::Unloadable) {
            return Self::Harmless;
        }
        match [Self::of_type(old), Self::of_type(new)] {
            [_, Some(Self::Hides(remedy))] | [Some(Self::Hides(remedy)), _] => Self::Hides(remedy),
            [Some(Self::Assumed), _] | [_, Some(Self::Assumed)] => Self::Assumed,
            [None, None] => Self::Hides(Remedy::for_type(new)),
            _ => Self::Harmless,
        }
    }

    /// `None` if all of its layout is known.
    fn of_type(ty: Definition<'_>) -> Option<Self> {
        if ty.incomplete().is_some() {
            return Some(Self::Hides(Remedy::REBUILD));
        }
        let has_no_layout = has_no_layout_by_nature(ty);
        if ty.placement().reason().is_some() && !has_no_layout {
            return Some(Self::Hides(Remedy::for_type(ty)));
        }
        let mut doubt = has_no_layout.then_some(Self::Harmless);
        for member in ty.members().filter(|member| member.kind().is_placed()) {
            match member.ty().innermost().shape() {
                Shape::Unknown { .. } => return Some(Self::Hides(Remedy::REBUILD)),
                _ if has_no_layout => continue,
                // The C++ runtime's classes are defined in its own library, and keep their layouts.
                Shape::Declared { name, .. } if is_runtime_name(&name) => {
                    doubt = Some(Self::Assumed)
                }
                Shape::Declared { .. } => return Some(Self::Hides(Remedy::for_type(ty))),
                _ => {}
            }
            // No file records where a virtual base lies. It follows from what was compared.
            if member.unknown().is_some() && member.kind().is_virtual_part() {
                doubt = Some(Self::Assumed);
            } else if member.unknown().is_some() {
                return Some(Self::Hides(Remedy::for_type(ty)));
            }
        }
        doubt
    }
}

//! Where a class of another program may put its own members, if it derives from one of this file.

use foldhash::HashMap;

use super::class::{Platform, Pod};
use super::hierarchy::describe_all;
use crate::graph::{Definition, Graph, Kind, MemberKind, Passing, Special, TypeId};

/// The first byte after the non-virtual part of a class, in a class that derives from it.
#[derive(Clone, Copy)]
pub(crate) struct DataEnd {
    pub(crate) offset: u64,
    /// A POD keeps its tail padding. Any class that may be none counts as none.
    pub(crate) is_pod: bool,
    /// Where its last field ends, which is before `offset` if it or a base is a POD.
    pub(crate) data_size: u64,
    /// Whether it is a POD, or declares only special members that are defaulted. Compilers differ on those.
    pub(crate) may_be_pod: bool,
    /// Whether the compiler had to write a constructor for it. A field then has an initializer, and it is no POD after
    /// all. Only a file that uses the constructor shows it.
    pub(crate) has_initializer: bool,
}

/// The ends of the types of `graph` and of all that they hold, where those are known.
pub(crate) fn data_ends(graph: &Graph) -> HashMap<TypeId, DataEnd> {
    let platform = Platform::of(graph, false);
    let mut roots = Vec::new();
    for ty in graph.types() {
        if ty.kind() != Kind::Enum {
            roots.push(ty.recorded());
        }
    }
    let (classes, _) = describe_all(&roots, platform);
    let mut ends = HashMap::<TypeId, DataEnd>::default();
    for class in classes.iter() {
        if class.missing.is_some() || class.has_open_end {
            continue;
        }
        let is_pod = class.pod == Pod::Likely;
        let definition = graph.definition(class.id());
        let special_members = definition.and_then(Definition::special_members);
        let mut end = DataEnd {
            offset: if is_pod {
                class.size()
            } else {
                class.data_size
            },
            is_pod,
            data_size: class.data_size,
            may_be_pod: is_pod
                || class.pod == Pod::Unlikely && definition.is_some_and(defaults_all),
            has_initializer: is_pod
                && special_members.is_some_and(|members| members.generated_constructor),
        };
        for member in class.recorded.members() {
            if !matches!(member.kind(), MemberKind::Field | MemberKind::Base) {
                continue;
            }
            let Some(part) = classes.held(member) else {
                continue;
            };
            let Some(inner) = ends.get(&part.id()) else {
                continue;
            };
            end.may_be_pod &= inner.may_be_pod;
            end.has_initializer |= inner.has_initializer;
            if member.kind() == MemberKind::Base
                && !part.is_empty
                && let Some(start) = member.offset()
            {
                end.offset = end.offset.max(start.saturating_add(inner.offset));
            }
        }
        ends.insert(class.id(), end);
    }
    ends
}

/// Whether none of the special members that `class` declares has a body.
fn defaults_all(class: Definition<'_>) -> bool {
    let Some(members) = class.special_members() else {
        return false;
    };
    // clang does not mark what is defaulted, but it passes a class by value only if these are trivial.
    let is_by_value = class.passing() == Some(Passing::ByValue);
    let copying = [
        members.destructor,
        members.copy_constructor,
        members.move_constructor,
    ];
    let others = [
        members.copy_assignment,
        members.move_assignment,
        members.other_constructor,
    ];
    let may_have_body = |special| matches!(special, Special::Declared | Special::UserProvided);
    (is_by_value || !copying.into_iter().any(may_have_body))
        && !others.into_iter().any(may_have_body)
}

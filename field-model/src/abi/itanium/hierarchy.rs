//! Describes a class from its members and its bases: whether it is dynamic, empty or plain old data, which virtual bases
//! it has, and which base is its primary one.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::class::{Class, Classes, Host, Pod, VirtualBase};
use crate::abi::classes::{Budget, VIRTUAL_BASES, Why, absent, is_vtable_pointer};
use crate::abi::overriding::{is_destructor, is_virtual};
use crate::graph::{
    Access, Definition, Kind, Member, MemberFlags, MemberKind, Node, PointerKind, TypeId,
};
use crate::names::query::short_name;

/// Each virtual base of each class takes memory that no record paid for.
const STEPS_PER_VIRTUAL_BASE: usize = 64;

/// `classes` holds all that `definition` derives from or holds, unless the file lacks one or has a cycle.
pub(super) fn describe<'g>(
    classes: &Classes<'g>,
    definition: Definition<'g>,
    budget: &mut Budget,
) -> Class<'g> {
    let has_pointer = definition.members().any(is_vtable_pointer);
    let mut class = Class {
        definition,
        is_dynamic: has_pointer,
        primary: None,
        virtual_bases: Vec::new(),
        missing: definition
            .incomplete()
            .map(|_| format!("the records of `{}` are damaged", definition.name()).into()),
        is_empty: true,
        may_be_empty: true,
        holds_empty: false,
        pod: Pod::Likely,
        data_end: 0,
        has_open_end: false,
        footprints: Err(Why::default()),
    };
    for member in definition.members() {
        add_member(classes, &mut class, member);
    }
    let has_no_data = !class.is_dynamic && class.missing.is_none();
    // Unnamed bit fields are not listed. Only alignment, which is a power of two, makes an empty class larger.
    let has_room_for_none = class.size() <= class.data_end.max(1) || class.size().is_power_of_two();
    class.may_be_empty &= has_no_data && (has_room_for_none || definition.bases().next().is_some());
    class.is_empty &= class.may_be_empty && definition.kind() != Kind::Union;
    class.holds_empty |= class.is_empty;
    if class.is_dynamic {
        class.pod = Pod::No;
        class.data_end = class.data_end.max(classes.pointer_size());
        if let Err(why) = add_virtual_bases(classes, &mut class, has_pointer, budget) {
            class.missing.get_or_insert(why);
        }
    }
    if class.is_empty {
        class.data_end = class
            .data_end
            .max(u64::from(definition.bases().next().is_none()));
    }
    class
}

fn add_member<'g>(classes: &Classes<'g>, class: &mut Class<'g>, member: Member<'g>) {
    match member.kind() {
        MemberKind::Field => {
            let held = classes.held(member);
            let is_reference = matches!(
                member.ty().storage().node(),
                Node::Pointer {
                    kind: PointerKind::Reference | PointerKind::RvalueReference,
                    ..
                }
            );
            let is_hidden = matches!(member.access(), Access::Private | Access::Protected);
            let pod = if is_reference || is_hidden {
                Pod::No
            } else {
                held.map_or(Pod::Likely, |held| held.pod)
            };
            class.pod = class.pod.min(pod);
            class.is_empty = false;
            class.may_be_empty &=
                member.ty().definition().is_some() && held.is_some_and(|held| held.may_be_empty);
            class.holds_empty |= held.is_some_and(|held| held.holds_empty);
            let end = classes.field_end(member);
            class.has_open_end |= end.is_none();
            class.data_end = class.data_end.max(
                end.or(member.offset().map(|it| it.saturating_add(1)))
                    .unwrap_or(0),
            );
        }
        kind @ (MemberKind::Base | MemberKind::VirtualBase) => {
            class.pod = Pod::No;
            class.is_dynamic |= kind == MemberKind::VirtualBase;
            let Some(base) = classes.held(member) else {
                class.missing.get_or_insert_with(|| absent(member.ty()));
                return;
            };
            class.missing = class.missing.take().or_else(|| base.missing.clone());
            class.is_dynamic |= base.is_dynamic;
            class.is_empty &= base.is_empty;
            class.may_be_empty &= base.may_be_empty;
            class.holds_empty |= base.holds_empty;
            if let Some(offset) = member.offset().filter(|_| kind == MemberKind::Base) {
                let size = if base.is_empty {
                    base.size()
                } else {
                    base.data_end
                };
                class.data_end = class.data_end.max(offset.saturating_add(size));
                class.has_open_end |= base.has_open_end;
                if base.is_dynamic && offset == 0 {
                    class.primary = Some((base.definition.id(), false));
                }
            }
        }
        MemberKind::IndirectVirtualBase => class.is_dynamic = true,
        MemberKind::Method => {
            class.is_dynamic |= is_virtual(member);
            if class.pod == Pod::Likely && is_declared_special(class.definition, member) {
                class.pod = Pod::Unlikely;
            }
        }
        _ => {}
    }
}

/// Whether it is a constructor, destructor or assignment that the source declares.
fn is_declared_special(class: Definition<'_>, method: Member<'_>) -> bool {
    let is_constructor =
        || method.name().split('<').next() == short_name(&class.name()).split('<').next();
    !method.flags().contains(MemberFlags::GENERATED)
        && (is_destructor(method) || method.name_bytes() == b"operator=" || is_constructor())
}

/// Collects the virtual bases, and chooses one as the primary base if no plain base is dynamic.
fn add_virtual_bases(
    classes: &Classes<'_>,
    class: &mut Class<'_>,
    has_pointer: bool,
    budget: &mut Budget,
) -> Result<(), Why> {
    // Of the bases that have one primary base, the first gets it.
    let mut all = IndexMap::<TypeId, Option<Host>, RandomState>::default();
    let mut outcome = Ok(());
    for member in class.definition.bases() {
        let start = match member
            .offset()
            .filter(|_| member.kind() == MemberKind::Base)
        {
            Some(offset) => Host {
                within: None,
                offset,
            },
            None => Host {
                within: Some(member.ty().id()),
                offset: 0,
            },
        };
        if let Some(id) = start.within {
            all.entry(id).or_default();
        }
        let inherited = classes
            .held(member)
            .map_or(&[][..], |base| &base.virtual_bases);
        outcome = outcome.and(
            budget
                .spend(inherited.len() * STEPS_PER_VIRTUAL_BASE)
                .map_err(Why::from),
        );
        for base in inherited
            .iter()
            .take(if outcome.is_ok() { usize::MAX } else { 0 })
        {
            let moved = |host: Host| match host.within {
                Some(_) => host,
                None => Host {
                    offset: start.offset.saturating_add(host.offset),
                    ..start
                },
            };
            let known = all.entry(base.class).or_default();
            *known = known.or(base.host.map(moved));
        }
    }
    for listed in class
        .definition
        .members_of(VIRTUAL_BASES)
        .filter(|_| class.missing.is_some() || outcome.is_err())
    {
        all.entry(listed.ty().id()).or_default();
    }
    if class.primary.is_none() && class.missing.is_none() && outcome.is_ok() {
        let is_nearly_empty = |id| {
            classes
                .get(id)
                .is_some_and(|base| base.is_dynamic && base.data_end == classes.pointer_size())
        };
        let candidates = all.iter().filter(|&(&id, _)| is_nearly_empty(id));
        match (
            candidates.min_by_key(|(_, host)| host.is_some()),
            has_pointer,
        ) {
            (Some((&id, _)), false) => {
                class.primary = Some((id, true));
                all.insert(
                    id,
                    Some(Host {
                        within: None,
                        offset: 0,
                    }),
                );
            }
            (None, true) => {}
            _ => {
                outcome = Err(format!(
                    "the Itanium ABI does not explain the vtable pointer of `{}`",
                    class.definition.name()
                )
                .into())
            }
        }
    }
    class.virtual_bases = all
        .into_iter()
        .map(|(class, host)| VirtualBase {
            class,
            host,
            offset: None,
        })
        .collect();
    outcome
}

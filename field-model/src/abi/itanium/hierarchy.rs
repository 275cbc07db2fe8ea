//! Describes a class from its members and its bases: whether it is dynamic, empty or a POD, which virtual bases it has,
//! and which base is its primary one.

use foldhash::HashMap;

use super::class::{BaseOffset, Class, Classes, Platform, Pod, PrimaryBase, VirtualBase};
use crate::abi::classes::{
    Why, absent, budget_for, constructors, damaged, is_vtable_pointer, parts_first,
};
use crate::abi::overriding::{is_destructor, is_user_declared, is_virtual};
use crate::abi::rules::{VirtualBaseOrder, itanium};
use crate::budget::Budget;
use crate::graph::{Access, Kind, Member, MemberKind, Node, PointerKind, RecordedClass, TypeId};

/// Each virtual base of each class takes memory that no record paid for.
const STEPS_PER_VIRTUAL_BASE: usize = 64;

/// `roots` and all that they hold, and what is left of their budget.
pub(super) fn describe_all<'g>(
    roots: &[RecordedClass<'g>],
    platform: Platform,
) -> (Classes<'g>, Budget) {
    let order = parts_first(roots.iter().copied(), MemberKind::is_placed);
    let mut budget = budget_for(&order);
    let mut classes = Classes::new(platform);
    for recorded in order {
        let class = describe(&classes, recorded, &mut budget);
        classes.insert(class);
    }
    (classes, budget)
}

/// `classes` holds all that `recorded` derives from or holds, unless the file lacks one or has a cycle.
fn describe<'g>(
    classes: &Classes<'g>,
    recorded: RecordedClass<'g>,
    budget: &mut Budget,
) -> Class<'g> {
    let has_own_pointer = recorded.members().any(is_vtable_pointer);
    let mut class = Class {
        recorded,
        is_dynamic: has_own_pointer,
        primary_base: None,
        virtual_bases: Vec::new(),
        missing: recorded.is_incomplete().then(|| damaged(recorded)),
        is_empty: true,
        may_be_empty: true,
        holds_empty: false,
        pod: Pod::Likely,
        data_size: 0,
        has_open_end: false,
        footprints: None,
    };
    for member in recorded.members() {
        match member.kind() {
            MemberKind::Field => add_field(classes, &mut class, member),
            MemberKind::Base | MemberKind::VirtualBase => add_base(classes, &mut class, member),
            MemberKind::IndirectVirtualBase => class.is_dynamic = true,
            _ => class.is_dynamic |= is_virtual(member),
        }
    }
    decide_if_empty(&mut class);
    if class.is_dynamic {
        class.pod = Pod::No;
        class.data_size = class.data_size.max(classes.pointer_size());
        if let Err(why) = add_virtual_bases(classes, &mut class, has_own_pointer, budget) {
            class.missing.get_or_insert(why);
        }
    }
    if class.pod == Pod::Likely && declares_special_member(recorded) {
        class.pod = Pod::Unlikely;
    }
    class
}

fn add_field<'g>(classes: &Classes<'g>, class: &mut Class<'g>, field: Member<'g>) {
    let held = classes.held(field);
    let is_reference = matches!(
        field.ty().storage().node(),
        Node::Pointer {
            kind: PointerKind::Reference | PointerKind::RvalueReference,
            ..
        }
    );
    if is_reference || matches!(field.access(), Access::Private | Access::Protected) {
        class.pod = Pod::No;
    } else if let Some(held) = held {
        class.pod = class.pod.min(held.pod);
    }
    let is_array = field.ty().definition().is_none();
    class.is_empty = false;
    class.may_be_empty &= !is_array && classes.may_be_empty(field);
    class.holds_empty |= held.is_some_and(|held| held.holds_empty);
    match classes.field_end(field) {
        Some(end) => class.data_size = class.data_size.max(end),
        None => {
            class.has_open_end = true;
            if let Some(offset) = field.offset() {
                class.data_size = class.data_size.max(offset.saturating_add(1));
            }
        }
    }
}

fn add_base<'g>(classes: &Classes<'g>, class: &mut Class<'g>, member: Member<'g>) {
    class.pod = Pod::No;
    class.is_dynamic |= member.kind() == MemberKind::VirtualBase;
    let Some(base) = classes.held(member) else {
        class.missing.get_or_insert_with(|| absent(member.ty()));
        return;
    };
    if class.missing.is_none() {
        class.missing = base.missing.clone();
    }
    class.is_dynamic |= base.is_dynamic;
    class.is_empty &= base.is_empty;
    class.may_be_empty &= base.may_be_empty;
    class.holds_empty |= base.holds_empty;

    let (MemberKind::Base, Some(offset)) = (member.kind(), member.offset()) else {
        return;
    };
    let size = if base.is_empty {
        base.size()
    } else {
        base.data_size
    };
    class.data_size = class.data_size.max(offset.saturating_add(size));
    class.has_open_end |= base.has_open_end;
    if base.is_dynamic && offset == 0 {
        class.primary_base = Some(PrimaryBase {
            class: base.id(),
            is_virtual: false,
        });
    }
}

/// Its members have had their effect on `is_empty` and `may_be_empty`; this adds that of the class as a whole.
fn decide_if_empty(class: &mut Class<'_>) {
    // Unnamed bit fields are not listed. Only alignment, which is a power of two, makes an empty class larger.
    let size_fits = class.size() <= class.data_size.max(1)
        || class.size().is_power_of_two()
        || class.has_bases();
    class.may_be_empty &= !class.is_dynamic && class.missing.is_none() && size_fits;
    class.is_empty &= class.may_be_empty && class.recorded.kind() != Kind::Union;
    class.holds_empty |= class.is_empty;
    if class.is_empty && !class.has_bases() {
        class.data_size = class.data_size.max(1);
    }
}

/// Whether the source declares a constructor, destructor or assignment.
fn declares_special_member(class: RecordedClass<'_>) -> bool {
    if !class.has(MemberKind::Method) {
        return false;
    }
    let others = class
        .methods()
        .filter(|&method| is_destructor(method) || method.name_bytes() == b"operator=");
    constructors(class).chain(others).any(is_user_declared)
}

/// The virtual bases of one class.
#[derive(Default)]
struct VirtualBases {
    order: VirtualBaseOrder<TypeId>,
    /// As [`VirtualBase::primary_of`].
    primaries: HashMap<TypeId, BaseOffset>,
}

/// Collects the virtual bases, and chooses one as the primary base if no non-virtual base is dynamic.
fn add_virtual_bases(
    classes: &Classes<'_>,
    class: &mut Class<'_>,
    has_own_pointer: bool,
    budget: &mut Budget,
) -> Result<(), Why> {
    let mut bases = VirtualBases::default();
    let mut outcome = Ok(());
    for base in class.recorded.bases() {
        let mut inherited = classes
            .held(base)
            .map_or(&[][..], |base| &base.virtual_bases);
        if let Err(exhausted) = budget.spend(inherited.len() * STEPS_PER_VIRTUAL_BASE) {
            outcome = Err(exhausted.into());
            inherited = &[];
        }
        bases.add(base, inherited);
    }
    if class.missing.is_some() || outcome.is_err() {
        bases
            .order
            .extend(class.recorded.virtual_bases().map(|base| base.ty().id()));
    } else if class.primary_base.is_none() {
        outcome = choose_primary_base(classes, class, &mut bases, has_own_pointer);
    }
    for id in bases.order {
        let primary_of = bases.primaries.get(&id).copied();
        class.virtual_bases.push(VirtualBase {
            class: id,
            primary_of,
            offset: None,
        });
    }
    outcome
}

impl VirtualBases {
    fn add(&mut self, direct_base: Member<'_>, inherited: &[VirtualBase]) {
        let id = direct_base.ty().id();
        let start = match (direct_base.kind(), direct_base.offset()) {
            (MemberKind::Base, Some(offset)) => BaseOffset {
                virtual_base: None,
                offset,
            },
            _ => BaseOffset {
                virtual_base: Some(id),
                offset: 0,
            },
        };
        let is_virtual = start.virtual_base.is_some();
        itanium::add_virtual_bases(
            &mut self.order,
            id,
            is_virtual,
            inherited.iter().map(|base| base.class),
        );
        for base in inherited {
            let Some(mut primary_of) = base.primary_of else {
                continue;
            };
            if primary_of.virtual_base.is_none() {
                primary_of.virtual_base = start.virtual_base;
                primary_of.offset = primary_of.offset.saturating_add(start.offset);
            }
            // Of the bases that have one primary base, the first gets it.
            self.primaries.entry(base.class).or_insert(primary_of);
        }
    }
}

fn choose_primary_base(
    classes: &Classes<'_>,
    class: &mut Class<'_>,
    bases: &mut VirtualBases,
    has_own_pointer: bool,
) -> Result<(), Why> {
    let described = bases.order.iter().filter_map(|&id| classes.get(id));
    let nearly_empty = described
        .filter(|base| {
            itanium::is_nearly_empty(base.is_dynamic, base.data_size, classes.pointer_size())
        })
        .map(Class::id);
    match itanium::primary_virtual_base(nearly_empty, |id| bases.primaries.contains_key(&id)) {
        Some(id) if !has_own_pointer => {
            class.primary_base = Some(PrimaryBase {
                class: id,
                is_virtual: true,
            });
            bases.primaries.insert(
                id,
                BaseOffset {
                    virtual_base: None,
                    offset: 0,
                },
            );
            Ok(())
        }
        None if has_own_pointer => Ok(()),
        _ => {
            let name = class.recorded.name();
            Err(format!("the Itanium ABI does not explain the vtable pointer of `{name}`").into())
        }
    }
}

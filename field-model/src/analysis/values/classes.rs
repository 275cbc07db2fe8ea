//! The real class of an object, which its vtable pointer tells.

use crate::abi::classes::is_vtable_pointer;
use crate::budget::Budget;
use crate::graph::{Definition, Member, MemberKind};
use crate::walk::Subobject;

pub(super) fn is_table_pointer(member: Member<'_>) -> bool {
    is_vtable_pointer(member) || member.kind() == MemberKind::VirtualBasePointer
}

/// The offset of the one subobject of an object of `whole` that has the name of `class`. It is `None` if there are
/// several.
pub(super) fn offset_of_base(
    whole: Definition<'_>,
    class: Definition<'_>,
    budget: &mut Budget,
) -> Option<u64> {
    let mut found = None;
    let mut walk = whole.subobjects();
    while let Some(visit) = walk.next_within(budget) {
        let here = visit.ok()?;
        if here.depth() > 0 && !here.is_base() {
            walk.skip_inside();
            continue;
        }
        let has_name = here
            .record()
            .is_some_and(|base| base.name_bytes() == class.name_bytes());
        if has_name && let Some(offset) = here.offset() {
            if found.is_some() {
                return None;
            }
            found = Some(offset);
        }
    }
    found
}

/// A pointer to a table that `class` has wherever it lies, with its offset. One in a nearer base is preferred, and one
/// in a virtual base comes last.
pub(super) fn table_pointer<'g>(
    class: Definition<'g>,
    budget: &mut Budget,
) -> Option<(Member<'g>, u64)> {
    let mut pointers = Vec::new();
    let mut is_in_virtual_base = false;
    let mut walk = class.subobjects();
    while let Some(visit) = walk.next_within(budget) {
        let here = visit.ok()?;
        let Some(member) = here.member() else {
            continue;
        };
        if here.depth() == 1 {
            is_in_virtual_base = member.kind().is_virtual_part();
        }
        if is_table_pointer(member)
            && let Some(offset) = here.offset()
        {
            pointers.push(((is_in_virtual_base, here.depth()), member, offset));
        }
        if !moves_with_class(&here) {
            walk.skip_inside();
        }
    }
    let (_, pointer, offset) = pointers.into_iter().min_by_key(|&(rank, ..)| rank)?;
    Some((pointer, offset))
}

/// Whether it is a base that lies at the same distance from the class in any object. A virtual base at offset 0 shares
/// its pointer with the class.
fn moves_with_class(subobject: &Subobject<'_>) -> bool {
    match subobject.member() {
        Some(base) if base.kind() == MemberKind::Base => true,
        Some(base) if base.kind().is_base() => subobject.offset() == Some(0),
        _ => false,
    }
}

/// Whether `class` derives from a class that has the name of `base`.
pub(super) fn has_base(class: Definition<'_>, base: Definition<'_>, budget: &mut Budget) -> bool {
    let mut walk = Subobject::new(class.ty()).base_subobjects();
    while let Some(Ok(here)) = walk.next_within(budget) {
        let name = here.record().map(Definition::name_bytes);
        if here.is_base() && name == Some(base.name_bytes()) {
            return true;
        }
    }
    false
}

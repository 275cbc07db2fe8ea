//! Component type conflicts: two subobjects of one type may not have one address.
//!
//! The data of two components never overlaps, so a conflict takes a base that is wholly empty.

use super::class::{Class, Classes};
use crate::abi::classes::Why;
use crate::budget::{Budget, Exhausted};
use crate::graph::{MemberKind, TypeId};
use crate::walk::Subobject;

/// A base or a field that is or holds an empty class, somewhere in the object that is being laid out.
#[derive(Clone, Copy)]
pub(super) struct Component<'a, 'g> {
    class: &'a Class<'g>,
    offset: u64,
    /// For a field, its bytes: it may be an array, and it has its own virtual bases.
    field_size: Option<u64>,
}

impl<'a, 'g> Component<'a, 'g> {
    pub(super) fn base(class: &'a Class<'g>, offset: u64) -> Self {
        Self {
            class,
            offset,
            field_size: None,
        }
    }

    /// Adds those among the non-virtual bases and the fields of a `class` at `start`.
    pub(super) fn add_all_in(
        classes: &'a Classes<'g>,
        class: &Class<'_>,
        start: u64,
        all: &mut Vec<Self>,
    ) {
        for member in class
            .recorded
            .members_of(&[MemberKind::Base, MemberKind::Field])
        {
            let Some(class) = classes.held(member).filter(|class| class.holds_empty) else {
                continue;
            };
            let Some(offset) = member.offset().and_then(|offset| offset.checked_add(start)) else {
                continue;
            };
            let field_size = if member.kind() == MemberKind::Field {
                member.ty().size()
            } else {
                None
            };
            all.push(Self {
                class,
                offset,
                field_size,
            });
        }
    }

    fn is_empty_base(self) -> bool {
        self.class.is_empty && self.field_size.is_none()
    }

    pub(super) fn conflicts_with(
        self,
        other: Self,
        classes: &'a Classes<'g>,
        budget: &mut Budget,
    ) -> Result<bool, Why> {
        let (empty, other) = if self.is_empty_base() {
            (self, other)
        } else if other.is_empty_base() {
            (other, self)
        } else {
            return Ok(false);
        };
        // An empty class holds nothing but empty non-virtual bases, none of which holds itself.
        let mut walk = Subobject::new(empty.class.recorded.ty()).base_subobjects();
        while let Some(visit) = walk.next_within(budget) {
            let here = visit.map_err(|_| Exhausted)?;
            if let Some(offset) = here
                .relative_offset()
                .and_then(|offset| offset.checked_add(empty.offset))
                && other.has_subobject(here.ty().innermost().id(), offset, classes, budget)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether it has a subobject of the empty class `wanted` at `address`.
    ///
    /// It goes down only where that address lies. The virtual bases of a field have no offsets in the graph yet, so this
    /// cannot be a walk of subobjects.
    fn has_subobject(
        self,
        wanted: TypeId,
        address: u64,
        classes: &'a Classes<'g>,
        budget: &mut Budget,
    ) -> Result<bool, Why> {
        let mut stack = vec![self];
        while let Some(Self {
            class,
            mut offset,
            field_size,
        }) = stack.pop()
        {
            budget.spend(class.recorded.members().len() + 1)?;
            if address < offset || address - offset >= field_size.unwrap_or(class.size()) {
                continue;
            }
            if field_size.is_some() {
                // Of an array, only one element can hold it.
                offset = address - (address - offset) % class.size().max(1);
                Self::add_virtual_bases(classes, class, offset, &mut stack)?;
            }
            if offset == address && class.id() == wanted {
                return Ok(true);
            }
            Self::add_all_in(classes, class, offset, &mut stack);
        }
        Ok(false)
    }

    /// Adds those among the virtual bases of a complete object of `class` at `start`.
    fn add_virtual_bases(
        classes: &'a Classes<'g>,
        class: &Class<'_>,
        start: u64,
        all: &mut Vec<Self>,
    ) -> Result<(), Why> {
        for virtual_base in &class.virtual_bases {
            let Some(base) = classes
                .get(virtual_base.class)
                .filter(|base| base.holds_empty)
            else {
                continue;
            };
            let Some(offset) = virtual_base.offset else {
                return Err(format!(
                    "it depends on the unknown layout of `{}`",
                    class.recorded.name()
                )
                .into());
            };
            all.push(Self::base(base, start.saturating_add(offset)));
        }
        Ok(())
    }
}

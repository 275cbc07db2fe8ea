//! Two objects of one empty class may not have one address, so a virtual base moves on until none do.

use super::class::{Class, Classes};
use crate::abi::classes::{Budget, Why};
use crate::graph::{Member, MemberKind, TypeId};

/// A base or a field, somewhere in the object that is being laid out.
#[derive(Clone, Copy)]
pub(super) struct Part<'a, 'g> {
    pub(super) class: &'a Class<'g>,
    pub(super) offset: u64,
    /// For a field, its bytes: it may be an array, and it has its own virtual bases.
    field_size: Option<u64>,
}

impl<'a, 'g> Part<'a, 'g> {
    pub(super) fn base(class: &'a Class<'g>, offset: u64) -> Self {
        Self {
            class,
            offset,
            field_size: None,
        }
    }

    /// The plain bases and fields of a class at `offset` that are or hold an empty object.
    pub(super) fn inside(
        classes: &'a Classes<'g>,
        class: &Class<'g>,
        offset: u64,
    ) -> impl Iterator<Item = Self> {
        let part = move |member: Member<'g>| {
            let class = classes.held(member).filter(|class| class.holds_empty)?;
            let field_size = member
                .ty()
                .size()
                .filter(|_| member.kind() == MemberKind::Field);
            Some(Self {
                class,
                offset: offset.checked_add(member.offset()?)?,
                field_size,
            })
        };
        class
            .definition
            .members_of(&[MemberKind::Base, MemberKind::Field])
            .filter_map(part)
    }

    /// Whether the two would put objects of one empty class at one address. That takes a base that is wholly empty,
    /// since the data of two parts never overlaps.
    pub(super) fn collides(
        self,
        other: Self,
        classes: &'a Classes<'g>,
        budget: &mut Budget,
    ) -> Result<bool, Why> {
        let (empty, other) = if self.class.is_empty && self.field_size.is_none() {
            (self, other)
        } else {
            (other, self)
        };
        let mut stack =
            Vec::from_iter(Some(empty).filter(|it| it.class.is_empty && it.field_size.is_none()));
        while let Some(part) = stack.pop() {
            if other.holds(part.class.definition.id(), part.offset, classes, budget)? {
                return Ok(true);
            }
            stack.extend(Self::inside(classes, part.class, part.offset));
        }
        Ok(false)
    }

    fn holds(
        self,
        empty: TypeId,
        at: u64,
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
            budget.spend(class.definition.members().len() + 1)?;
            let Some(inside) = at
                .checked_sub(offset)
                .filter(|&it| it < field_size.unwrap_or(class.size()))
            else {
                continue;
            };
            if field_size.is_some() {
                offset = at - inside % class.size().max(1);
                for base in &class.virtual_bases {
                    let Some(inner) = classes.get(base.class).filter(|inner| inner.holds_empty)
                    else {
                        continue;
                    };
                    let why = || {
                        format!(
                            "it depends on the unknown layout of `{}`",
                            class.definition.name()
                        )
                    };
                    stack.push(Self::base(
                        inner,
                        offset.saturating_add(base.offset.ok_or_else(why)?),
                    ));
                }
            }
            if offset == at && class.definition.id() == empty {
                return Ok(true);
            }
            stack.extend(Self::inside(classes, class, offset));
        }
        Ok(false)
    }
}

//! The fields that lie at one offset in every object of a class. A script asks for the same few in each of many objects.

use super::contents::Inside;
use super::lazy::{LazyValue, PlacedField};
use crate::analysis::locate::{Reached, find_member_in_base};
use crate::budget::Budget;
use crate::graph::MemberKind;
use crate::limits;
use crate::walk::Subobject;

impl<'g> LazyValue<'_, 'g> {
    /// What [`path`](Self::path) gives, if that is a fixed field of this object or of what this pointer leads to.
    pub(super) fn fixed_member(self, path: &str) -> Option<Self> {
        if self.pointer_kind().is_none() {
            return self.fixed_field(path);
        }
        match self.inside() {
            Ok(Inside::Value(target)) => target.fixed_field(path),
            _ => None,
        }
    }

    /// The field at the end of `path`, if no pointer, element, variant or virtual base lies on the way.
    pub(super) fn fixed_field(self, path: &str) -> Option<Self> {
        let class = self.record().filter(|_| !self.is_unsized)?;
        let mut classes = self.inspector.fixed_fields.borrow_mut();
        let paths = classes.entry(class).or_default();
        let (ty, offset) = match paths.get(path) {
            Some(&known) => known?,
            // A loop over indices would fill the table.
            None if path.contains('[') => return None,
            None => *paths
                .entry(path.into())
                .or_insert(self.find_fixed_field(path))
                .as_ref()?,
        };
        Some(self.at(self.address.wrapping_add(offset)).reinterpret(ty))
    }

    fn find_fixed_field(self, mut path: &str) -> Option<PlacedField<'g>> {
        let (mut ty, mut offset) = (self.ty, 0u64);
        let mut budget = Budget::new(limits::WALK_STEPS);
        loop {
            let found = find_member_in_base(Subobject::new(ty), path, "", &mut budget);
            let (base, Reached::Inside(inside), rest) = found.ok()? else {
                return None;
            };
            let field = inside.step()?.member()?;
            if field.kind() != MemberKind::Field || base.virtual_base().is_some() {
                return None;
            }
            offset = offset.checked_add(base.relative_offset()?)?;
            offset = offset.checked_add(field.offset()?)?;
            ty = self.inspector.defined(field.ty());
            if rest.is_empty() {
                return Some((ty, offset));
            }
            path = rest.strip_prefix('.')?;
        }
    }
}

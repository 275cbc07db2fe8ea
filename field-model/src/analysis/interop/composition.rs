//! Counts the scalars in a small struct, which decide the registers that it is passed in.

use crate::budget::Budget;
use crate::graph::{Definition, Encoding};
use crate::limits;

/// The numbers and pointers in a small struct, at any depth.
pub(super) struct Composition {
    /// Pointers count too.
    pub(super) integers: u64,
    pub(super) floats: u64,
    /// The size of the first.
    first_width: Option<u64>,
    /// Whether all have that size.
    pub(super) is_uniform: bool,
}

impl Composition {
    /// `None` if the struct is large, or if its layout is unknown.
    pub(super) fn of(ty: Definition<'_>) -> Option<Self> {
        let mut composition = Self {
            integers: 0,
            floats: 0,
            first_width: None,
            is_uniform: true,
        };
        let mut members = Budget::new(limits::INTEROP_GLANCE);
        let mut walk = ty.subobjects();
        while let Some(visit) = walk.next() {
            let here = visit.ok()?;
            let size = here.ty().size()?;
            if here.array().is_some() {
                walk.only_elements(0..1);
            } else if size == 0 {
                return None;
            } else if let Some(record) = here.record() {
                members.spend(1 + record.members().len()).ok()?;
                record.placed().ok()?;
            } else {
                let mut copies = 1u64;
                for (_, count) in walk.ancestors().filter_map(|outer| outer.array()) {
                    copies = copies.checked_mul(count?)?;
                }
                composition.add(here.ty().encoding(), size, copies);
            }
        }
        Some(composition)
    }

    fn add(&mut self, encoding: Option<Encoding>, width: u64, copies: u64) {
        if encoding == Some(Encoding::Float) {
            self.floats = self.floats.saturating_add(copies);
        } else {
            self.integers = self.integers.saturating_add(copies);
        }
        self.is_uniform &= *self.first_width.get_or_insert(width) == width;
    }

    /// Whether all its scalars have this size.
    pub(super) fn is_row_of(&self, width: Option<u64>) -> bool {
        self.is_uniform && self.first_width == width
    }
}

//! The fields that go into a layout, and the shape that comes out.

use super::declaration::{MarshalAs, Mode};
use super::machine::{Intrinsic, Machine, Scalar};
use super::reference_map::ReferenceMap;

/// The size and alignment of a field or a base class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    pub(crate) size: u64,
    pub(crate) alignment: u64,
}

impl Extent {
    /// What a type without a base class starts from.
    pub(crate) const EMPTY: Self = Self {
        size: 0,
        alignment: 1,
    };

    pub(crate) fn scalar(size: u64) -> Self {
        Self {
            size,
            alignment: size,
        }
    }

    pub(crate) fn of(scalar: Scalar, machine: Machine) -> Self {
        let size = machine.size_of(scalar);
        Self {
            size,
            alignment: machine.scalar_alignment(size),
        }
    }
}

/// Where a field lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FieldRange {
    pub(crate) offset: u64,
    pub(crate) size: u64,
}

impl FieldRange {
    pub(crate) fn end(self) -> u64 {
        self.offset + self.size
    }
}

/// What a field holds.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Storage<'a> {
    Scalar(Scalar),
    /// A reference to an object.
    Reference,
    /// A `ref` field.
    ByRef,
    /// A struct, in place.
    Value(&'a Shape),
}

/// An instance field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field<'a> {
    pub(crate) storage: Storage<'a>,
    /// `FieldOffset`.
    pub(crate) offset: Option<u32>,
    pub(crate) marshal_as: Option<MarshalAs>,
}

/// Whether native code can use a type's memory as it is, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blittable {
    Yes,
    AutoLayout,
    Base,
    /// This instance field is the first that needs converting.
    Field(usize),
    /// Mono has no fixed answer: it changes its mind when it first marshals a type.
    Unstated,
}

/// What the types that embed a type, or derive from it, need to know of its layout.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// For a class, from the first byte after the method-table pointer.
    pub(crate) size: u64,
    pub(crate) alignment: u64,
    /// The rule that placed the fields, which is not always the one that was asked for.
    pub(crate) mode: Mode,
    /// It and all its bases are sequential and free of references.
    pub(crate) is_managed_sequential: bool,
    pub(crate) blittable: Blittable,
    pub(crate) has_references: bool,
    pub(crate) by_ref_like: bool,
    pub(crate) is_generic: bool,
    /// It was declared sequential or explicit.
    pub(crate) has_layout: bool,
    /// It, or a struct inside it, was declared with auto layout.
    pub(crate) has_auto_part: bool,
    /// For explicit layout, its size before the runtime goes over the fields a second time. Otherwise its size.
    pub(crate) first_size: u64,
    /// A field that the runtime, by a fault of its own, puts on top of other data.
    pub(crate) misplaced: Option<usize>,
    /// An explicit class whose base was turned to auto layout. The runtime takes its alignment from uninitialized memory.
    pub(crate) has_uninitialized_alignment: bool,
    pub(crate) intrinsic: Option<Intrinsic>,
    /// Its one byte is there only because nothing may have size 0; a derived class reuses it.
    pub(crate) zero_sized: bool,
    pub(crate) references: ReferenceMap,
    /// It must be aligned to eight although the heap aligns to four.
    pub(crate) align8: bool,
    /// How many instance fields it has, with those of its bases.
    pub(crate) field_count: usize,
}

impl Shape {
    /// A block of plain data, as C would embed it.
    pub(crate) fn plain(extent: Extent) -> Self {
        Self {
            size: extent.size,
            alignment: extent.alignment,
            mode: Mode::Sequential,
            is_managed_sequential: true,
            blittable: Blittable::Yes,
            has_references: false,
            by_ref_like: false,
            is_generic: false,
            has_layout: true,
            has_auto_part: false,
            first_size: extent.size,
            misplaced: None,
            has_uninitialized_alignment: false,
            intrinsic: None,
            zero_sized: false,
            references: ReferenceMap::default(),
            align8: false,
            field_count: 0,
        }
    }

    /// The alignment that a field of this type gets, before `Pack`.
    pub(crate) fn field_alignment(&self, machine: Machine) -> u64 {
        if machine.is_mono() {
            self.alignment
        } else if self.align8 {
            8
        } else if self.has_references {
            machine.pointer()
        } else {
            self.alignment
        }
    }

    /// Whether it is `Int128` or a vector, which the processor's ABI passes by rules of its own.
    pub(crate) fn is_wide(&self) -> bool {
        matches!(self.intrinsic, Some(Intrinsic::Wide(_) | Intrinsic::Vector))
    }

    /// The bytes that come before the fields of a derived class.
    pub(crate) fn size_as_base(&self) -> u64 {
        if self.zero_sized { 0 } else { self.size }
    }
}

impl Storage<'_> {
    pub(crate) fn size(self, machine: Machine) -> u64 {
        self.extent(machine).size
    }

    pub(crate) fn extent(self, machine: Machine) -> Extent {
        match self {
            Self::Scalar(scalar) => Extent::of(scalar, machine),
            Self::Reference | Self::ByRef => Extent::scalar(machine.pointer()),
            Self::Value(shape) => Extent {
                size: shape.size,
                alignment: shape.field_alignment(machine),
            },
        }
    }

    pub(crate) fn has_references(self) -> bool {
        match self {
            Self::Reference => true,
            Self::Value(shape) => shape.has_references,
            Self::Scalar(_) | Self::ByRef => false,
        }
    }
}

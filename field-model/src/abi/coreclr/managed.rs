//! The managed view: where the fields of an object or a struct lie in memory.

use super::references::{self, ReferenceMap};
use super::{Cause, Declaration, Extent, Field, Intrinsic, Machine, Mode, Place, Refusal, Scalar, Storage};
use super::{auto, native_form, ordered};

/// The runtime keeps an offset in 27 bits, and the last few values are markers.
const MAX_OFFSET: u64 = (1 << 27) - 8;
/// It counts the instance fields of a type and its bases in 16 bits.
const MAX_FIELDS: usize = u16::MAX as usize;

/// Whether native code can use a type's memory as it is, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blittable {
    Yes,
    AutoLayout,
    Base,
    /// This instance field is the first that needs converting.
    Field(usize),
}

/// What the types that embed a type, or derive from it, need to know of its layout.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// For a class, from the first byte after the method-table pointer.
    pub(crate) size: u64,
    pub(crate) alignment: u64,
    /// The rule that placed the fields, which is not always the one that was asked for.
    pub(crate) mode: Mode,
    pub(crate) blittable: Blittable,
    pub(crate) has_references: bool,
    pub(crate) by_ref_like: bool,
    /// It was declared sequential or explicit.
    pub(crate) has_layout: bool,
    /// A field that the runtime, by a fault of its own, puts on top of other data.
    pub(crate) misplaced: Option<usize>,
    /// An explicit class whose base was turned to auto layout. The runtime takes its alignment from uninitialized memory.
    pub(crate) has_stray_alignment: bool,
    pub(super) intrinsic: Option<Intrinsic>,
    /// Its one byte is there only because nothing may have size 0; a derived class reuses it.
    pub(super) zero_sized: bool,
    pub(super) references: ReferenceMap,
    align8: bool,
    field_count: usize,
}

impl Shape {
    /// A block of plain data, as C would embed it.
    pub(crate) fn plain(extent: Extent) -> Self {
        Self {
            size: extent.size,
            alignment: extent.alignment,
            mode: Mode::Sequential,
            blittable: Blittable::Yes,
            has_references: false,
            by_ref_like: false,
            has_layout: true,
            misplaced: None,
            has_stray_alignment: false,
            intrinsic: None,
            zero_sized: false,
            references: ReferenceMap::default(),
            align8: false,
            field_count: 0,
        }
    }

    /// The alignment that a field of this type gets, before `Pack`.
    pub(crate) fn field_alignment(&self, machine: Machine) -> u64 {
        match self {
            Self { align8: true, .. } => 8,
            Self { has_references: true, .. } => machine.pointer(),
            _ => self.alignment,
        }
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
            Self::Scalar(scalar) => Extent::scalar(machine.size_of(scalar)),
            Self::Reference | Self::ByRef => Extent::scalar(machine.pointer()),
            Self::Value(shape) => Extent { size: shape.size, alignment: shape.field_alignment(machine) },
        }
    }

    pub(super) fn has_references(self) -> bool {
        matches!(self, Self::Reference | Self::Value(Shape { has_references: true, .. }))
    }
}

/// Lays a type out, and fills `places` with one entry for each field.
///
/// `base` is `None` for a struct, and for a class that derives from `System.Object`.
pub(crate) fn lay_out(
    machine: Machine,
    declaration: &Declaration,
    base: Option<&Shape>,
    fields: &[Field<'_>],
    places: &mut Vec<Place>,
) -> Result<Shape, Refusal> {
    places.clear();
    let field_count = fields.len() + base.map_or(0, |base| base.field_count);
    if field_count > MAX_FIELDS {
        return Err(Cause::TooManyFields.into());
    }
    check_declaration(declaration, base, fields)?;

    let own_references = fields.iter().any(|field| field.storage.has_references());
    let has_references = own_references || base.is_some_and(|base| base.has_references);
    let mode = match declaration.mode {
        Mode::Sequential if has_references || base.is_some_and(|base| base.mode != Mode::Sequential) => Mode::Auto,
        asked => asked,
    };
    let align8 = machine.needs_align8()
        && (mode == Mode::Auto || declaration.packing() >= 8)
        && (base.is_some_and(|base| base.align8) || fields.iter().any(wants_align8));

    let base_size = base.map_or(0, Shape::size_as_base);
    let Extent { mut size, mut alignment } = if mode == Mode::Auto {
        auto::place(machine, declaration, base_size, align8, fields, places)
    } else {
        let base = base.map_or(Extent::EMPTY, |base| Extent { size: base_size, alignment: base.alignment });
        let fields = fields.iter().map(|field| (field.storage.extent(machine), field.offset));
        ordered::place(declaration, base, fields, places)?
    };
    let zero_sized = mode != Mode::Auto && size == 0;
    if zero_sized {
        size = 1;
    }
    check_offsets(places)?;
    if mode == Mode::Explicit {
        references::check(machine, fields, places)?;
        size = settle_explicit(machine, declaration, base, size, own_references, places);
        check_offsets(places)?;
    }

    let count = declaration.inline_length.map_or(1, |length| length.unsigned_abs().into());
    if mode == Mode::Auto && count > 1 && alignment == size.min(machine.pointer()) {
        // The runtime stores no alignment that it can work out from the size, and then multiplies the size.
        alignment = size.saturating_mul(count).min(machine.pointer());
    }
    size = size.saturating_mul(count);
    if size > if mode == Mode::Auto || count > 1 { MAX_OFFSET } else { i32::MAX as u64 } {
        return Err(Cause::TooLarge.into());
    }
    if declaration.intrinsic == Some(Intrinsic::Vector) {
        size = machine.vector_size();
    }

    let is_traced = declaration.is_value && (has_references || declaration.by_ref_like);
    Ok(Shape {
        size,
        alignment: declaration.intrinsic.and_then(|intrinsic| machine.alignment_of(intrinsic)).unwrap_or(alignment),
        mode,
        blittable: blittable(machine, declaration, base, fields),
        has_references,
        by_ref_like: declaration.by_ref_like,
        has_layout: declaration.mode != Mode::Auto,
        misplaced: (mode == Mode::Auto && !base_size.is_multiple_of(8))
            .then(|| auto::misplaced(base_size, places))
            .flatten(),
        has_stray_alignment: mode == Mode::Explicit
            && declaration.packing() > 1
            && base.is_some_and(|base| base.mode == Mode::Auto || base.has_stray_alignment),
        intrinsic: declaration.intrinsic,
        zero_sized,
        references: if is_traced {
            ReferenceMap::new(fields, places, size, count, declaration.by_ref_like)
        } else {
            ReferenceMap::default()
        },
        align8,
        field_count,
    })
}

fn check_declaration(declaration: &Declaration, base: Option<&Shape>, fields: &[Field<'_>]) -> Result<(), Refusal> {
    if declaration.mode != Mode::Auto {
        if !declaration.packing().is_power_of_two() || declaration.pack > 128 {
            return Err(Cause::BadPack.into());
        }
        if base.is_some_and(|base| !base.has_layout) {
            return Err(Cause::AutoBase.into());
        }
    }

    if let Some(length) = declaration.inline_length
        && (length <= 0 || fields.len() != 1 || declaration.mode == Mode::Explicit || declaration.size != 0)
    {
        return Err(Cause::BadInlineArray.into());
    }
    let is_by_ref =
        |field: &Field<'_>| matches!(field.storage, Storage::ByRef | Storage::Value(Shape { by_ref_like: true, .. }));
    match fields.iter().position(is_by_ref) {
        Some(index) if !declaration.by_ref_like => Err(Cause::ByRefInOrdinaryType.at(index)),
        _ => Ok(()),
    }
}

fn check_offsets(places: &[Place]) -> Result<(), Refusal> {
    if places.iter().any(|place| place.offset > MAX_OFFSET) { Err(Cause::TooLarge.into()) } else { Ok(()) }
}

fn wants_align8(field: &Field<'_>) -> bool {
    matches!(
        field.storage,
        Storage::Scalar(Scalar::Int64 | Scalar::Float64) | Storage::Value(Shape { align8: true, .. })
    )
}

/// The runtime goes over explicit layout a second time. That adds the base's size to each offset once more,
/// and takes the tail padding and the stated size from a class. Returns the final size.
fn settle_explicit(
    machine: Machine,
    declaration: &Declaration,
    base: Option<&Shape>,
    first_size: u64,
    own_references: bool,
    places: &mut [Place],
) -> u64 {
    let unit = if own_references { machine.pointer() } else { 1 };
    let shift = base.map_or(0, |base| base.size).next_multiple_of(unit);
    for place in &mut *places {
        place.offset += shift;
    }
    let end = places.iter().map(|place| place.end()).max().unwrap_or(shift);
    if declaration.is_value { first_size } else { end }.next_multiple_of(unit)
}

fn blittable(machine: Machine, declaration: &Declaration, base: Option<&Shape>, fields: &[Field<'_>]) -> Blittable {
    if declaration.mode == Mode::Auto {
        return Blittable::AutoLayout;
    }
    if base.is_some_and(|base| base.blittable != Blittable::Yes) {
        return Blittable::Base;
    }
    let ansi = declaration.is_ansi(machine.windows);
    fields.iter().position(|field| !native_form::is_blittable(field, ansi)).map_or(Blittable::Yes, Blittable::Field)
}

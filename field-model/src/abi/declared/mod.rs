//! Lays out a C++ class from its declaration, as a compiler does.
//!
//! The sibling modules go the other way: they work out what a file leaves open about a class that was compiled. Here
//! nothing is open, since the C++ export writes the declaration itself, and must know what a compiler will make of it.

mod itanium;
mod msvc;

use crate::graph::Abi;

/// A number for a class, chosen by the caller.
pub(crate) type ClassId = usize;

/// All that the layout of a class follows from.
pub(crate) struct Declaration<'a> {
    pub(crate) id: ClassId,
    /// The layouts of the classes before it, by their ids.
    pub(crate) classes: &'a [Layout],
    /// Its direct bases in order, and whether each is virtual.
    pub(crate) bases: &'a [(ClassId, bool)],
    pub(crate) pointer_size: u64,
    /// `#pragma pack`, or [`u64::MAX`].
    pub(crate) pack: u64,
    /// `alignas` on the class, or 1. It is taken into account for the Itanium ABI only.
    pub(crate) alignment: u64,
    pub(crate) fields: &'a Fields,
    /// Whether it declares a virtual method that overrides none.
    pub(crate) adds_virtuals: bool,
    /// Which virtual bases get a `vtordisp` word, beside those that have one in a base.
    pub(crate) needs_vtordisp: &'a dyn Fn(ClassId) -> bool,
    /// `__declspec(empty_bases)`.
    pub(crate) overlays_empty_bases: bool,
}

/// The fields of a class as a whole. Padding members keep each at its offset, so only their start can be in question.
#[derive(Clone, Default)]
pub(crate) struct Fields {
    /// Where the last one ends, if there are any.
    pub(crate) end: Option<u64>,
    pub(crate) alignment: u64,
    /// For the last one that is a struct or union: whether that ends with an empty object.
    pub(crate) ends_empty: Option<bool>,
    /// The empty classes in them, with their offsets.
    pub(crate) empty_objects: Vec<(ClassId, u64)>,
}

/// What a compiler makes of a [`Declaration`].
#[derive(Clone, Default)]
pub(crate) struct Layout {
    pub(crate) size: u64,
    pub(crate) alignment: u64,
    /// Its size and alignment without its virtual bases.
    pub(crate) base_size: u64,
    base_alignment: u64,
    /// The first offset that a field can have.
    pub(crate) fields_start: u64,
    /// Its direct bases in order, with the offsets of those that are not virtual.
    pub(crate) bases: Vec<(ClassId, Option<u64>)>,
    pub(crate) virtual_bases: Vec<VirtualBase>,
    /// The base whose vtable it extends.
    pub(crate) primary: Option<ClassId>,
    pub(crate) has_own_vtable_pointer: bool,
    /// The offset of the pointer to a table of virtual bases, if it adds one.
    pub(crate) own_vbptr: Option<u64>,
    is_empty: bool,
    /// Whether it starts and ends with an empty object. MSVC keeps two such objects apart.
    starts_empty: bool,
    pub(crate) ends_empty: bool,
    /// The empty classes in its non-virtual part, itself included, with their offsets.
    empty_objects: Vec<(ClassId, u64)>,
    /// The same in its virtual bases.
    virtual_empty_objects: Vec<(ClassId, u64)>,
    /// The virtual bases that it or one of its bases has as the primary base.
    virtual_primaries: Vec<ClassId>,
}

/// A direct or indirect virtual base.
#[derive(Clone, Copy)]
pub(crate) struct VirtualBase {
    pub(crate) id: ClassId,
    /// `None` if it shares the vtable pointer of another base. Its offset then follows from the hierarchy alone.
    pub(crate) offset: Option<u64>,
    /// Whether a `vtordisp` word comes before it.
    pub(crate) has_vtordisp: bool,
}

impl Declaration<'_> {
    /// Its layout, or `None` where these rules were not checked against a compiler.
    pub(crate) fn layout(&self, abi: Abi) -> Option<Layout> {
        match abi {
            Abi::Msvc => Some(msvc::layout(self)),
            Abi::Itanium => itanium::layout(self),
            _ => None,
        }
    }

    fn non_virtual_bases(&self) -> impl Iterator<Item = (ClassId, &Layout)> + Clone {
        self.bases
            .iter()
            .filter(|(_, is_virtual)| !is_virtual)
            .map(|&(id, _)| (id, &self.classes[id]))
    }

    fn is_empty(&self) -> bool {
        let has_only_empty_bases = self
            .bases
            .iter()
            .all(|&(id, is_virtual)| !is_virtual && self.classes[id].is_empty);
        has_only_empty_bases && self.fields.end.is_none() && !self.adds_virtuals
    }
}

impl Layout {
    /// That of a struct or union without bases and methods, whose fields fill it.
    pub(crate) fn plain(size: u64, fields: Fields) -> Self {
        Self {
            size,
            alignment: fields.alignment,
            base_size: size,
            base_alignment: fields.alignment,
            ends_empty: fields.ends_empty == Some(true),
            empty_objects: fields.empty_objects,
            ..Self::default()
        }
    }

    /// Whether it starts with a vtable pointer.
    pub(crate) fn starts_with_vtable(&self) -> bool {
        self.has_own_vtable_pointer || self.primary.is_some()
    }

    /// The empty classes in a whole object, with their offsets.
    pub(crate) fn empty_objects(&self) -> impl Iterator<Item = (ClassId, u64)> {
        self.empty_objects
            .iter()
            .chain(&self.virtual_empty_objects)
            .copied()
    }

    /// How much work a class that derives from it, or holds it, has with it.
    pub(crate) fn weight(&self) -> usize {
        let parts = self.bases.len() + self.virtual_bases.len() + self.empty_objects().count();
        (1 + parts).saturating_mul(1 + self.virtual_bases.len())
    }

    fn set_offset(&mut self, id: ClassId, offset: u64) {
        for (base, base_offset) in &mut self.bases {
            if *base == id {
                *base_offset = Some(offset);
            }
        }
    }
}

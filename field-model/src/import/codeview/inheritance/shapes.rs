//! The layouts that a class may have.
//!
//! Records hold offsets and sizes, but not `#pragma pack`, `alignas`, `#pragma vtordisp` or unnamed bit fields, and
//! all of these move virtual bases. So a class has a set of shapes: one for each choice of them that gives the
//! recorded offsets and size. A place is known when all shapes agree on it.
//!
//! Two kinds of attribute can always be chosen to cancel out, which would leave every place open. So a shape may
//! assume only one kind more than the records force.

use super::outline::{Outline, alignment_of};

/// MSVC's limit on `alignas`.
const MAX_ALIGNMENT: u64 = 8192;
/// The `pack` of a class that has none.
pub(super) const UNPACKED: u64 = MAX_ALIGNMENT;

bitflags::bitflags! {
    /// The kinds of unrecorded attribute that a shape depends on.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub(super) struct Assumed: u8 {
        const PACK = 1;
        const ALIGNAS = 1 << 1;
        const VTORDISP = 1 << 2;
        const UNNAMED_BITS = 1 << 3;
    }
}

impl Assumed {
    pub(super) fn count(self) -> u32 {
        self.bits().count_ones()
    }

    pub(super) fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::empty() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Shape {
    /// The size as a base.
    pub(super) size: u64,
    pub(super) alignment: u64,
    /// The alignment that `alignas` asks for and packing cannot lower; 0 for none.
    pub(super) required: u64,
    pub(super) assumed: Assumed,
}

impl Shape {
    /// What its offset must be a multiple of.
    pub(super) fn placed_alignment(self, pack: u64) -> u64 {
        self.alignment.min(pack).max(self.required)
    }

    /// Applies the last rule of a layout to one whose members end at `end`. Gives the shape if the size is right.
    pub(super) fn finish(self, end: u64, pack: u64, size: u64) -> Option<Self> {
        let shape = Self { alignment: self.alignment.max(self.required), ..self };
        // On x86 only `alignas` rounds a class up after its virtual bases; on 64-bit targets `required` is 1 at least.
        let rounded = if shape.required == 0 { end } else { end.next_multiple_of(shape.placed_alignment(pack)) };
        let empty = if shape.required == 0 { 1 } else { shape.alignment };
        (size == if rounded == 0 { empty } else { rounded }).then_some(shape)
    }

    fn assuming(self, assumed: Assumed) -> Self {
        Self { assumed: self.assumed | assumed, ..self }
    }
}

/// The powers of two from 1 to `most`.
fn powers(most: u64) -> impl Iterator<Item = u64> + Clone {
    (0..=MAX_ALIGNMENT.ilog2()).map(|bits| 1 << bits).take_while(move |&power| power <= most)
}

/// Drops each shape that another equals on fewer assumptions.
fn simplify(shapes: &mut Vec<Shape>) {
    shapes.sort_unstable();
    let mut kept = 0;
    for index in 0..shapes.len() {
        let shape = shapes[index];
        let twins =
            shapes[..kept].iter().rev().take_while(|other| Shape { assumed: shape.assumed, ..**other } == shape);
        if !twins.into_iter().any(|other| shape.assumed.contains(other.assumed)) {
            shapes[kept] = shape;
            kept += 1;
        }
    }
    shapes.truncate(kept);
}

/// Keeps the shapes that assume at most one kind more than the simplest, and forgets the kinds that are certain.
pub(super) fn keep_plausible(mut shapes: Vec<Shape>) -> Vec<Shape> {
    let least = shapes.iter().map(|shape| shape.assumed.count()).min().unwrap_or(0);
    shapes.retain(|shape| shape.assumed.count() <= least + 1);
    let simplest = shapes.iter().filter(|shape| shape.assumed.count() == least);
    let certain = simplest.fold(Assumed::all(), |certain, shape| certain & shape.assumed);
    shapes.iter_mut().for_each(|shape| shape.assumed -= certain);
    simplify(&mut shapes);
    // They are kept for each class, and most of those that were tried are gone.
    shapes.shrink_to_fit();
    shapes
}

impl Outline {
    /// The shapes of a class without virtual bases.
    pub(super) fn shapes(&self, steps: &mut usize) -> Vec<Shape> {
        let mut shapes = Vec::new();
        for (pack, start) in self.non_virtual_shapes(steps) {
            shapes.extend(
                self.with_class_alignment(start, 0).filter_map(|shape| shape.finish(shape.size, pack, self.size)),
            );
        }
        if shapes.is_empty() {
            // Something that is not recorded fills it: a vector type, unnamed bit fields, or a compiler's own rules.
            let shape = |alignment| Shape { size: self.size, alignment, required: 0, assumed: Assumed::empty() };
            let any = powers(alignment_of(self.size)).map(shape);
            return any.flat_map(|shape| [shape, Shape { required: shape.alignment, ..shape }]).collect();
        }
        keep_plausible(shapes)
    }

    /// `shape` with the alignment that its virtual bases require, and with each `alignas` that the class may have.
    pub(super) fn with_class_alignment(&self, shape: Shape, required: u64) -> impl Iterator<Item = Shape> + use<> {
        let shape = Shape { required: shape.required.max(required), ..shape };
        let higher = powers(alignment_of(self.size)).filter(move |&required| required > shape.required);
        std::iter::once(shape).chain(higher.map(move |required| Shape { required, ..shape }.assuming(Assumed::ALIGNAS)))
    }

    /// Each packing, with each shape that the class may have under it before its virtual bases are added.
    pub(super) fn non_virtual_shapes(&self, steps: &mut usize) -> Vec<(u64, Shape)> {
        let mut all = Vec::new();
        // MSVC ignores a packing wider than a pointer.
        for pack in powers(self.pointer_size).chain([UNPACKED]) {
            if self.virtual_base_pointer.is_some_and(|offset| offset % self.pointer_size.min(pack) != 0) {
                continue;
            }
            let mut shapes = self.recorded_parts(pack, steps);
            self.add_unrecorded_parts(&mut shapes, pack);
            shapes.iter_mut().for_each(|shape| *shape = self.with_pointers(*shape, pack));
            shapes.retain(|shape| shape.size <= self.size);
            *steps += shapes.len();
            simplify(&mut shapes);
            all.extend(shapes.into_iter().map(|shape| (pack, shape)));
        }
        all
    }

    /// The shapes after the bases and fields. Each `size` is where they end.
    fn recorded_parts(&self, pack: u64, steps: &mut usize) -> Vec<Shape> {
        let assumed = Assumed::PACK.when(pack != UNPACKED);
        let mut shapes = vec![Shape { size: 0, alignment: 1, required: u64::from(self.pointer_size == 8), assumed }];
        for part in &self.parts {
            let fitting = part.shapes.iter().filter(|option| part.offset % option.placed_alignment(pack) == 0);
            let add = |shape: Shape, option: Shape| {
                let alignment = if part.is_base { option.alignment.min(pack) } else { option.placed_alignment(pack) };
                Shape {
                    size: shape.size.max(part.offset + option.size),
                    alignment: shape.alignment.max(alignment),
                    required: shape.required.max(option.required),
                    assumed: shape.assumed | option.assumed,
                }
            };
            shapes = fitting.flat_map(|&option| shapes.iter().map(move |&shape| add(shape, option))).collect();
            *steps += shapes.len();
            simplify(&mut shapes);
        }
        shapes
    }

    /// Adds what `alignas` on a field, anonymous members and unnamed bit fields may have done.
    fn add_unrecorded_parts(&self, shapes: &mut Vec<Shape>, pack: u64) {
        let fields = self.parts.iter().filter(|part| !part.is_base);
        let Some(most) = fields.map(|field| alignment_of(field.offset | self.size)).max() else { return };
        let mut vary = |variants: &dyn Fn(Shape, &mut Vec<Shape>)| {
            (0..shapes.len()).for_each(|index| variants(shapes[index], shapes));
            simplify(shapes);
        };
        vary(&|shape, out| {
            let raise = |to| Shape { alignment: shape.alignment.max(to), required: shape.required.max(to), ..shape };
            out.extend(powers(most).map(|to| raise(to).assuming(Assumed::ALIGNAS)));
        });
        // The tail padding of an over-aligned anonymous member is not packed away.
        vary(&|shape, out| {
            let wider = powers(shape.required).filter(|&to| to > pack);
            out.extend(wider.map(|to| Shape { size: shape.size.next_multiple_of(to), ..shape }));
        });
        if self.has_bit_fields {
            vary(&|shape, out| {
                let shape = shape.assuming(Assumed::UNNAMED_BITS);
                for unit in powers(8) {
                    let aligned = Shape { alignment: shape.alignment.max(unit.min(pack)), ..shape };
                    out.extend([
                        aligned,
                        Shape { size: shape.size.next_multiple_of(unit.min(pack)) + unit, ..aligned },
                    ]);
                }
                out.extend((1..8).map(|more| Shape { size: shape.size + more, ..shape }));
            });
        }
        // Packing would have closed a wider hole, unless something unnamed is in it.
        for shape in shapes.iter_mut().filter(|shape| self.widest_hole >= pack.max(shape.required)) {
            *shape = shape.assuming(Assumed::UNNAMED_BITS);
        }
    }

    /// Adds the hidden pointers, and rounds the size up. MSVC lays out the rest first, then pushes what follows a
    /// pointer back by a multiple of the alignment.
    fn with_pointers(&self, mut shape: Shape, pack: u64) -> Shape {
        if let Some(pointer) = self.virtual_base_pointer
            && self.parts.iter().all(|part| part.offset <= pointer)
        {
            let site = if self.parts.is_empty() { pointer } else { shape.size.min(pointer) };
            let room = pointer + self.pointer_size - site;
            shape.size = site + room.next_multiple_of(shape.alignment.max(shape.required));
        }
        if self.has_vtable_pointer {
            shape.size = shape.size.max(self.pointer_size);
        }
        if self.has_vtable_pointer || self.virtual_base_pointer.is_some() {
            shape.alignment = shape.alignment.max(self.pointer_size.min(pack));
        }
        Shape { size: shape.size.next_multiple_of(shape.alignment.min(pack)), ..shape }
    }
}

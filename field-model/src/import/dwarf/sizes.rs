//! The sizes and alignments of items, where DWARF leaves them to the reader.

use smallvec::SmallVec;

use super::item::{Flags, Item, Part, Reference, Role, Tag};
use super::language::Language;
use super::merged::Merged;
use super::platform::Platform;
use super::program::Program;
use super::unit::{Producer, Root};
use crate::graph::Abi;
use crate::limits;

pub(super) const NOT_UNDERSTOOD: &str =
    "it has an attribute that affects its layout and that is not understood";
pub(super) const DYNAMIC: &str = "its size or place is known only when the program runs";

#[derive(Clone, Copy)]
pub(super) struct Sizes<'n, 'a> {
    pub(super) program: &'n Program<'a>,
    pub(super) merged: &'n Merged<'n, 'a>,
    pub(super) platform: &'n Platform,
}

/// One dimension of an array.
pub(super) struct Dimension {
    pub(super) count: u64,
    /// The bytes from one element to the next, where that is more than an element takes.
    pub(super) stride: Option<u64>,
}

/// The dimensions of an array from the innermost out, and the size that they give.
pub(super) struct ArrayShape {
    pub(super) dimensions: SmallVec<[Dimension; 2]>,
    pub(super) size: Option<u64>,
}

/// What a type needs beyond what its size shows.
#[derive(Default)]
pub(super) struct Alignment {
    pub(super) least: Option<u64>,
    /// Whether it may need more still.
    pub(super) is_open: bool,
}

impl<'n, 'a> Sizes<'n, 'a> {
    pub(super) fn byte_bits(&self) -> u64 {
        self.platform.machine.byte_bits.into()
    }

    pub(super) fn root(&self, item: &Item<'_>) -> Option<&'n Root<'a>> {
        self.program.units[item.at.unit as usize].root().ok()
    }

    pub(super) fn language(&self, item: &Item<'_>) -> Option<Language> {
        self.root(item)?.language
    }

    pub(super) fn is_from_clang(&self, item: &Item<'_>) -> bool {
        match self.root(item) {
            Some(root) if !root.producer.is_empty() => {
                Producer::of(root.producer) == Producer::Clang
            }
            _ => self.platform.has_clang,
        }
    }

    /// Whether the compiler of `item` fills the spare bits of a signed `_BitInt` with its sign.
    pub(super) fn extends_bit_integers(&self, item: &Item<'_>) -> bool {
        let producer = String::from_utf8_lossy(self.root(item).map_or(b"", |root| root.producer));
        let Some((_, version)) = producer.split_once("clang version ") else {
            return false;
        };
        version
            .split('.')
            .next()
            .and_then(|major| major.parse::<u32>().ok())
            >= Some(19)
    }

    /// The bytes that a member of type `ty` takes.
    pub(super) fn of(&self, ty: Reference) -> Option<u64> {
        self.at_depth(ty, 0)
    }

    fn at_depth(&self, ty: Reference, depth: usize) -> Option<u64> {
        let (_, item) = self.merged.get(ty)?;
        if depth >= limits::TYPE_DEPTH || item.has(Flags::NOT_UNDERSTOOD) {
            return None;
        }
        match item.tag {
            Tag::Foreign | Tag::Unspecified => None,
            _ if item.has(Flags::HAS_SIZE) => Some(item.size),
            Tag::Array => self.array_at_depth(item, depth).ok()?.size,
            Tag::Atomic => self.atomic(item, self.at_depth(item.ty, depth + 1)?),
            tag if tag.is_pointer() => self.pointer(item).map(u64::from),
            // A packed struct of Zig's has the size of its integer.
            tag if tag.is_transparent() || tag.is_definition() => self.at_depth(item.ty, depth + 1),
            _ => None,
        }
    }

    /// The size of a plain pointer in the unit of `item`.
    pub(super) fn plain_pointer(&self, item: &Item<'_>) -> Option<u8> {
        if self.platform.has_address_sized_pointers {
            Some(
                self.program.units[item.at.unit as usize]
                    .header
                    .address_size(),
            )
        } else {
            self.platform.machine.pointer_size
        }
    }

    pub(super) fn pointer(&self, item: &Item<'_>) -> Option<u8> {
        if item.has(Flags::HAS_SIZE) {
            return item.size.try_into().ok();
        }
        if item.code != 0 {
            // An address class means what its vendor says. TI's is a number of bits.
            let is_in_bits = self
                .platform
                .is_texas_instruments(self.root(item)?.producer);
            let bytes = u64::from(item.code)
                .div_ceil(self.byte_bits())
                .next_power_of_two();
            return is_in_bits.then_some(bytes as u8);
        }
        let plain = self.plain_pointer(item)?;
        if item.tag != Tag::MemberPointer {
            return Some(plain);
        }
        // Under Microsoft's ABI its size depends on the class.
        if self.platform.abi == Abi::Msvc {
            return None;
        }
        // A pointer to a method holds an adjustment of `this` too.
        match self.merged.plain(item.ty) {
            Some((_, target)) if target.tag == Tag::Signature => plain.checked_mul(2),
            _ => Some(plain),
        }
    }

    /// The size of an `_Atomic` type around `inner` bytes. clang may add padding, and does not record it.
    pub(super) fn atomic(&self, item: &Item<'_>, inner: u64) -> Option<u64> {
        let limit = self.platform.atomic_size;
        if !self.is_from_clang(item) || inner.is_power_of_two() || inner > limit.most {
            return Some(inner);
        }
        (inner <= limit.least).then(|| inner.next_power_of_two())
    }

    /// The error says why the elements of the array have no places that can be told.
    pub(super) fn array(&self, item: &Item<'_>) -> Result<ArrayShape, &'static str> {
        self.array_at_depth(item, 0)
    }

    fn array_at_depth(&self, item: &Item<'_>, depth: usize) -> Result<ArrayShape, &'static str> {
        const OF_RUN_TIME: &str = "an array whose length is known only when the program runs";
        let parts = self.merged.parts(item);
        if item.has(Flags::DYNAMIC) {
            return Err(OF_RUN_TIME);
        }
        if parts.len() > limits::TYPE_DEPTH {
            return Err("an array of more dimensions than the limit");
        }
        let mut size = self.at_depth(item.ty, depth + 1);
        let mut dimensions = SmallVec::new();
        // The array's own stride is that of its innermost dimension.
        let mut own_stride = u64::try_from(item.value).ok().filter(|&bits| bits > 0);
        for part in parts.iter().rev() {
            let count = u64::try_from(part.value).map_err(|_| OF_RUN_TIME)?;
            if part.has(Flags::DYNAMIC | Flags::NOT_UNDERSTOOD) {
                return Err(OF_RUN_TIME);
            }
            let stated = Some(u64::from(part.bits))
                .filter(|&bits| bits > 0)
                .or(own_stride.take());
            let mut stride = None;
            if let Some(bits) = stated {
                let bytes = bits / self.byte_bits();
                if bits % self.byte_bits() != 0 || size.is_none_or(|size| bytes < size) {
                    return Err("an array whose elements are packed into bits");
                }
                stride = Some(bytes).filter(|_| size != Some(bytes));
            }
            size = stride.or(size).and_then(|each| each.checked_mul(count));
            own_stride = None;
            dimensions.push(Dimension { count, stride });
        }
        if dimensions.is_empty() {
            size = Some(0);
            dimensions.push(Dimension {
                count: 0,
                stride: None,
            });
        }
        Ok(ArrayShape { dimensions, size })
    }

    /// The bits of a type that states them, as Zig's do. A member of a packed struct takes only those.
    pub(super) fn bits(&self, ty: Reference) -> Option<u32> {
        let is_wrapper = |item: &Item<'_>| item.tag.is_transparent() || item.tag.is_definition();
        let (_, item) = self.merged.chain(ty).find(|(_, item)| !is_wrapper(item))?;
        u32::try_from(item.value)
            .ok()
            .filter(|&bits| item.tag == Tag::Base && bits > 0)
    }

    /// What a typedef, a vector or `_Atomic` asks for.
    pub(super) fn alignment(&self, ty: Reference) -> Alignment {
        let is_held = |item: &Item<'_>| item.tag.is_transparent() || item.tag == Tag::Array;
        for (index, item) in self.merged.chain(ty).take_while(|(_, item)| is_held(item)) {
            if let Some(stated) = item.stated_alignment() {
                return Alignment {
                    least: Some(stated),
                    is_open: false,
                };
            }
            if !item.has(Flags::VECTOR) && item.tag != Tag::Atomic {
                if self.is_resized(item) {
                    return Alignment {
                        least: None,
                        is_open: true,
                    };
                }
                continue;
            }
            let Some(size) = self.of(Reference::linked(index as u32)) else {
                break;
            };
            if item.tag == Tag::Atomic {
                return self.atomic_alignment(item, size);
            }
            let (size, limit) = (
                size.checked_next_power_of_two().unwrap_or(1),
                self.platform.vector_alignment,
            );
            return Alignment {
                least: Some(size.min(limit.least)),
                is_open: size.min(limit.least) != size.min(limit.most),
            };
        }
        Alignment {
            least: None,
            is_open: self.platform.may_align_short && self.is_made_of_shorts(ty),
        }
    }

    fn is_made_of_shorts(&self, ty: Reference) -> bool {
        let is_wrapper = |item: &Item<'_>| {
            item.tag.is_transparent() || matches!(item.tag, Tag::Array | Tag::Enum)
        };
        let scalar = self.merged.chain(ty).find(|(_, item)| !is_wrapper(item));
        scalar.is_some_and(|(_, item)| item.tag == Tag::Base && item.name.ends_with(b"short"))
    }

    /// Whether a typedef, a qualifier or an array takes other bytes than what is in it.
    fn is_resized(&self, item: &Item<'_>) -> bool {
        let stated = item.has(Flags::HAS_SIZE).then_some(item.size);
        match item.tag {
            Tag::Subrange => false,
            Tag::Array => self.array(item).map_or(true, |shape| {
                stated.is_some() && stated != shape.size
                    || shape.dimensions.iter().any(|it| it.stride.is_some())
            }),
            _ => stated.is_some() && stated != self.of(item.ty),
        }
    }

    fn atomic_alignment(&self, item: &Item<'_>, size: u64) -> Alignment {
        let inner = self.merged.plain(item.ty).map(|(_, inner)| inner);
        let is_scalar = inner.is_some_and(|inner| {
            !inner.tag.is_record()
                && inner.tag != Tag::Array
                && inner.code != gimli::DW_ATE_complex_float.0
        });
        let is_aligned_anyway = is_scalar && self.platform.machine.alignment(size) == Some(size);
        let limit = self.platform.atomic_size;
        if is_aligned_anyway || !size.is_power_of_two() || size > 16 {
            return Alignment::default();
        }
        // GCC does as clang does on the 64-bit processors that both were checked on. Elsewhere its releases differ.
        let is_checked = self.is_from_clang(item)
            || self
                .platform
                .target
                .is_some_and(|it| it.pointer_size() == 8);
        if is_checked && size <= limit.least {
            Alignment {
                least: Some(size),
                is_open: false,
            }
        } else {
            Alignment {
                least: None,
                is_open: !is_checked || size <= limit.most,
            }
        }
    }

    /// The bits of a member of type `ty` that no other member may use. In C++ another may lie in the tail padding of
    /// a class, and anywhere in an empty one. `steps` bounds the work.
    pub(super) fn data_bits(&self, ty: Reference, steps: &mut usize) -> u128 {
        let whole = || u128::from(self.of(ty).unwrap_or(0)) * u128::from(self.byte_bits());
        let Some((_, item)) = self
            .merged
            .plain(ty)
            .filter(|(_, item)| item.tag.is_record())
        else {
            return whole();
        };
        let shares_tail = item.has(Flags::OBJECTIVE_C)
            || self.language(item).is_none_or(|it| it == Language::Cpp);
        if !shares_tail {
            return whole();
        }
        // The member that starts last ends last, but for empty ones, which only make this less.
        let mut last = None;
        for part in self.merged.parts(item) {
            let Some(left) = steps.checked_sub(1) else {
                return 0;
            };
            *steps = left;
            let is_placed =
                matches!(part.role, Role::Field | Role::Base) && part.has(Flags::HAS_VALUE);
            if is_placed && last.is_none_or(|last: &Part<'_>| last.value <= part.value) {
                last = Some(part);
            }
        }
        let Some(last) = last else {
            return 0;
        };
        let bits = match last.bit_width() {
            Some(width) => width.into(),
            None => self.data_bits(last.ty, steps),
        };
        if bits == 0 {
            0
        } else {
            u128::try_from(last.value).unwrap_or(0).saturating_add(bits)
        }
    }
}

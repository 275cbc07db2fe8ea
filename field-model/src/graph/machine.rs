//! The machine that a graph's layouts are for.

use serde::{Deserialize, Serialize};

use super::{ByteOrder, Format, Graph, Node, Qualifiers, Type};
use crate::keyword::keywords;
use crate::{Os, Target, limits};

keywords! {
    /// A form of floating-point number that is wider than `double`.
    pub enum WideFloat {
        /// The 80 bits of Intel's x87, with padding after them.
        X87 = "x87",
        /// IEEE 754's quadruple precision.
        Binary128 = "binary128",
        /// The sum of two `double`s, as on PowerPC.
        DoubleDouble = "double_double",
    }
}

/// What layouts and values depend on, beside the types. `None` is what neither the file nor its processor tells.
///
/// Sizes and offsets count bytes of [`byte_bits`](Self::byte_bits) bits, as `sizeof` does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Machine {
    /// The order of the bytes in a number, unless its [type](Type::byte_order) states another.
    pub byte_order: ByteOrder,
    /// The bits in a byte: 8, or 16 on TI's C2000.
    pub byte_bits: u8,
    /// The size of an ordinary pointer. Each pointer type also has a size of its own.
    pub pointer_size: Option<u8>,
    /// The most that a scalar of fewer than 16 bytes is aligned to in a struct: 4 on i386, and 1 on AVR.
    pub scalar_alignment: Option<u8>,
    /// The alignment of a scalar of 16 bytes.
    pub wide_alignment: Option<u8>,
    /// The form of `long double`, where that is wider than `double`.
    pub long_double: Option<WideFloat>,
    /// Whether a plain `char` is signed.
    pub char_is_signed: Option<bool>,
    /// Whether `wchar_t` is signed.
    pub wchar_is_signed: Option<bool>,
}

impl Machine {
    /// A little-endian machine with bytes of 8 bits, of which nothing else is known.
    pub const fn new() -> Self {
        Self {
            byte_order: ByteOrder::Little,
            byte_bits: 8,
            pointer_size: None,
            scalar_alignment: None,
            wide_alignment: None,
            long_double: None,
            char_is_signed: None,
            wchar_is_signed: None,
        }
    }

    /// What all compilers for `target` on `os` agree on.
    pub fn of(target: Target, os: Os) -> Self {
        let is_intel = matches!(target, Target::X86 | Target::X64);
        let mut machine = Self::windows();
        machine.pointer_size = Some(target.pointer_size());
        if os == Os::Windows {
            machine.long_double = is_intel.then_some(WideFloat::X87);
            return machine;
        }
        // Apple's Arm systems differ from the others in these.
        machine.char_is_signed = is_intel.then_some(true);
        machine.wchar_is_signed = is_intel.then_some(true);
        match target {
            Target::X86 => {
                machine.scalar_alignment = Some(4);
                machine.long_double = Some(WideFloat::X87);
            }
            Target::Arm64 => machine.long_double = Some(WideFloat::Binary128),
            // On x64, Android's `long double` is not that of the other systems.
            Target::X64 | Target::Arm32 => {}
        }
        machine
    }

    /// What holds on Windows for every processor.
    fn windows() -> Self {
        Self {
            scalar_alignment: Some(8),
            wide_alignment: Some(16),
            char_is_signed: Some(true),
            wchar_is_signed: Some(false),
            ..Self::new()
        }
    }

    /// The alignment in a struct of an integer, a floating-point number or a pointer of `size` bytes.
    pub fn alignment(&self, size: u64) -> Option<u64> {
        let natural = 1 << (size | 16).trailing_zeros();
        let most = match natural {
            1 => 1,
            16 => self.wide_alignment?,
            _ => self.scalar_alignment?,
        };
        Some(u64::min(natural, most.into()))
    }

    /// Whether arithmetic on its numbers is safe. One from a dump or a builder may hold anything.
    pub(crate) fn is_valid(&self) -> bool {
        let alignments = [self.scalar_alignment, self.wide_alignment];
        matches!(self.byte_bits, 8 | 16 | 32)
            && self.pointer_size != Some(0)
            && alignments.into_iter().flatten().all(u8::is_power_of_two)
    }
}

impl Default for Machine {
    fn default() -> Self {
        Self::new()
    }
}

impl Graph {
    /// The machine that its layouts are for.
    #[inline]
    pub fn machine(&self) -> Machine {
        self.machine.unwrap_or_else(|| self.usual_machine())
    }

    /// The machine of a file that says no more than its processor and its system.
    pub(crate) fn usual_machine(&self) -> Machine {
        match self.target {
            Some(target) => Machine::of(target, self.system()),
            None if matches!(self.format(), Format::Dwarf | Format::Btf) => Machine::new(),
            None => Machine::windows(),
        }
    }

    /// The byte order of the processor that its layouts are for.
    #[inline]
    pub fn byte_order(&self) -> ByteOrder {
        self.machine
            .map_or(ByteOrder::Little, |machine| machine.byte_order)
    }

    /// An error for a `job` that knows only bytes of 8 bits, if its machine has others.
    pub(crate) fn require_octets(&self, job: &str) -> crate::Result<()> {
        match self.byte_bits() {
            8 => Ok(()),
            bits => Err(crate::Error::unsupported(
                self.path(),
                format!("its bytes have {bits} bits, and {job} needs 8"),
            )),
        }
    }

    /// The bits in a byte of its machine.
    #[inline]
    pub(crate) fn byte_bits(&self) -> u64 {
        self.machine.map_or(8, |machine| machine.byte_bits.into())
    }
}

impl Type<'_> {
    /// The order of the bytes in a number of this type. It is the machine's, unless the source states another.
    pub fn byte_order(self) -> ByteOrder {
        let mut ty = self;
        for _ in 0..limits::TYPE_DEPTH {
            let inner = match ty.node() {
                Node::Modified { qualifiers, .. }
                    if qualifiers.contains(Qualifiers::BIG_ENDIAN) =>
                {
                    return ByteOrder::Big;
                }
                Node::Modified { qualifiers, .. }
                    if qualifiers.contains(Qualifiers::LITTLE_ENDIAN) =>
                {
                    return ByteOrder::Little;
                }
                Node::Modified { target, .. } => target,
                Node::BitField { storage, .. } | Node::Stored { storage, .. } => storage,
                _ => break,
            };
            ty = self.graph.get(inner);
        }
        self.graph.byte_order()
    }
}

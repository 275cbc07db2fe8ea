//! Names, as eight-byte references into a mapped file or into a block's own text.

/// Where a name's bytes are. From the top: one bit for "in a block", then the block or file, the offset, the length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Name(pub(super) u64);

const IN_BLOCK: u64 = 1 << 63;
const LENGTH_BITS: u32 = 16;
const FILE_OFFSET_BITS: u32 = 36;
const BLOCK_OFFSET_BITS: u32 = 32;

/// How many blocks a name can tell apart.
pub(super) const BLOCKS: usize = 1 << (63 - BLOCK_OFFSET_BITS - LENGTH_BITS);

pub(super) enum Home {
    File(usize),
    Block(usize),
}

impl Name {
    pub(crate) const EMPTY: Self = Self(0);

    #[inline]
    fn pack(home: u64, offset: u64, offset_bits: u32, length: usize) -> Option<u64> {
        let fits = length >> LENGTH_BITS == 0
            && offset >> offset_bits == 0
            && home >> (63 - offset_bits - LENGTH_BITS) == 0;
        fits.then_some((home << offset_bits | offset) << LENGTH_BITS | length as u64)
    }

    /// Refers to `name` where it lies in `file`, if it does.
    #[inline]
    pub(crate) fn in_file(number: u32, file: &[u8], name: &[u8]) -> Option<Self> {
        let offset = name.as_ptr().addr().checked_sub(file.as_ptr().addr())?;
        let inside = offset <= file.len().checked_sub(name.len())?;
        Self::pack(number.into(), offset as u64, FILE_OFFSET_BITS, name.len())
            .filter(|_| inside)
            .map(Self)
    }

    pub(super) fn in_block(number: u32, offset: usize, length: usize) -> Option<Self> {
        Self::pack(number.into(), offset as u64, BLOCK_OFFSET_BITS, length)
            .map(|bits| Self(bits | IN_BLOCK))
    }

    #[inline]
    pub(super) fn unpack(self) -> (Home, std::ops::Range<usize>) {
        let in_block = self.0 & IN_BLOCK != 0;
        let offset_bits = if in_block {
            BLOCK_OFFSET_BITS
        } else {
            FILE_OFFSET_BITS
        };
        let place = (self.0 & !IN_BLOCK) >> LENGTH_BITS;
        let (home, offset) = (
            (place >> offset_bits) as usize,
            (place & ((1 << offset_bits) - 1)) as usize,
        );
        (
            if in_block {
                Home::Block(home)
            } else {
                Home::File(home)
            },
            offset..offset + usize::from(self.0 as u16),
        )
    }
}

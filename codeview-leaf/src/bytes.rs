//! Little-endian values at known offsets, for the headers of containers.

pub(crate) fn array_at<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

#[inline]
pub(crate) fn u16_at(bytes: &[u8], offset: usize) -> Option<u16> {
    array_at(bytes, offset).map(u16::from_le_bytes)
}

#[inline]
pub(crate) fn u32_at(bytes: &[u8], offset: usize) -> Option<u32> {
    array_at(bytes, offset).map(u32::from_le_bytes)
}

/// The whole 32-bit words of `bytes`.
#[inline]
pub(crate) fn words(bytes: &[u8]) -> impl ExactSizeIterator<Item = u32> + Clone {
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|word| u32::from_le_bytes(*word))
}

/// `N` words in a row.
pub(crate) fn words_at<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u32; N]> {
    let found: &[[u8; 4]; N] = bytes.get(offset..)?.as_chunks().0.first_chunk()?;
    Some(found.map(u32::from_le_bytes))
}

/// `len` bytes at a file offset, which may not fit a `usize`.
pub(crate) fn range_at(bytes: &[u8], offset: u64, len: u64) -> Option<&[u8]> {
    bytes
        .get(usize::try_from(offset).ok()?..)?
        .get(..usize::try_from(len).ok()?)
}

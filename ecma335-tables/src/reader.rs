//! A cursor over untrusted bytes that knows where in the file it is.

use crate::{Blob, Error, ErrorKind, Result};

#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    /// The file offset just past `rest`. It does not change as bytes are taken, which keeps reading cheap.
    end: usize,
    structure: &'static str,
}

impl<'a> Reader<'a> {
    #[inline]
    pub(crate) fn new(blob: Blob<'a>, structure: &'static str) -> Self {
        Self {
            rest: blob.bytes(),
            end: blob.offset() + blob.bytes().len(),
            structure,
        }
    }

    /// Reads `file` from `offset` on.
    pub(crate) fn at(file: &'a [u8], offset: usize, structure: &'static str) -> Result<Self> {
        let rest = file
            .get(offset..)
            .ok_or_else(|| Error::new(structure, offset, ErrorKind::Truncated))?;
        Ok(Self {
            rest,
            end: file.len(),
            structure,
        })
    }

    #[inline]
    pub(crate) fn offset(&self) -> usize {
        self.end - self.rest.len()
    }

    #[inline]
    pub(crate) fn rest(&self) -> Blob<'a> {
        Blob::new(self.rest, self.offset())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    #[inline]
    pub(crate) fn error(&self, kind: ErrorKind) -> Error {
        Error::new(self.structure, self.offset(), kind)
    }

    /// An error about the value that was just read from `width` bytes.
    pub(crate) fn invalid(&self, what: &'static str, value: impl Into<u32>, width: usize) -> Error {
        Error::new(
            self.structure,
            self.offset().saturating_sub(width),
            ErrorKind::Invalid(what, value.into()),
        )
    }

    #[inline]
    pub(crate) fn peek(&self) -> Option<u8> {
        self.rest.first().copied()
    }

    /// Takes the next byte if it is `byte`.
    pub(crate) fn eat(&mut self, byte: u8) -> bool {
        self.peek() == Some(byte) && self.u8().is_ok()
    }

    #[inline]
    pub(crate) fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let (taken, rest) = self
            .rest
            .split_at_checked(length)
            .ok_or_else(|| self.error(ErrorKind::Truncated))?;
        self.rest = rest;
        Ok(taken)
    }

    #[inline]
    pub(crate) fn blob(&mut self, length: usize) -> Result<Blob<'a>> {
        let offset = self.offset();
        Ok(Blob::new(self.take(length)?, offset))
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (taken, rest) = self
            .rest
            .split_first_chunk()
            .ok_or_else(|| self.error(ErrorKind::Truncated))?;
        self.rest = rest;
        Ok(*taken)
    }

    #[inline]
    pub(crate) fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub(crate) fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub(crate) fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// A compressed unsigned integer (II.23.2): big-endian, with the top bits of its first byte giving its width.
    #[inline(always)]
    pub(crate) fn compressed(&mut self) -> Result<u32> {
        let (value, rest) = match *self.rest {
            [a @ 0..=0x7f, ref rest @ ..] => (u32::from(a), rest),
            [a @ 0x80..=0xbf, b, ref rest @ ..] => (u32::from_be_bytes([0, 0, a & 0x3f, b]), rest),
            [a @ 0xc0..=0xdf, b, c, d, ref rest @ ..] => {
                (u32::from_be_bytes([a & 0x1f, b, c, d]), rest)
            }
            [a @ 0xe0..=0xff, ..] => {
                return Err(self.error(ErrorKind::Invalid("compressed integer", a.into())));
            }
            _ => return Err(self.error(ErrorKind::Truncated)),
        };
        self.rest = rest;
        Ok(value)
    }

    /// A compressed signed integer: two's complement in 7, 14 or 29 bits, rotated so that the sign comes last.
    pub(crate) fn compressed_signed(&mut self) -> Result<i32> {
        let start = self.offset();
        let value = self.compressed()?.cast_signed();
        let sign = match self.offset() - start {
            1 => 1 << 6,
            2 => 1 << 13,
            _ => 1 << 28,
        };
        Ok((value >> 1) - (value & 1) * sign)
    }

    /// Bytes that follow their compressed length.
    #[inline(always)]
    pub(crate) fn counted(&mut self) -> Result<Blob<'a>> {
        let length = self.compressed()?;
        self.blob(length as usize)
    }

    /// An unsigned LEB128 number, as WebAssembly and .NET's `BinaryWriter` write lengths.
    pub(crate) fn leb128(&mut self) -> Result<u32> {
        let mut value = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.u8()?;
            value |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(self.invalid("LEB128 number", value, 5))
    }
}

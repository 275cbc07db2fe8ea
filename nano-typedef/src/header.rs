//! The image header, and the two CRCs that it holds.

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use crate::column::Column;
use crate::{Cause, Error, Format, Result, StringId, Table};

pub(crate) const MARKER_STEM: &[u8] = b"NFMRK";
pub(crate) const HEADER_CRC_AT: usize = 8;
pub(crate) const BODY_CRC_AT: usize = 12;

/// CRC-32/MPEG-2, but started from zero.
static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::Algorithm {
    init: 0,
    check: 0x89a1_897f,
    ..crc::CRC_32_MPEG_2
});

pub(crate) fn body_crc(body: &[u8]) -> u32 {
    CRC.checksum(body)
}

/// The CRC of a whole header, with the place of that CRC taken as zero.
pub(crate) fn header_crc(header: &[u8]) -> u32 {
    let mut digest = CRC.digest();
    digest.update(&header[..HEADER_CRC_AT]);
    digest.update(&[0; 4]);
    digest.update(&header[BODY_CRC_AT..]);
    digest.finalize()
}

/// An assembly's version. A reference links when the major and minor numbers are equal.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[doc(alias = "CLR_RECORD_VERSION")]
#[allow(missing_docs)]
pub struct Version {
    pub major: u16,
    pub minor: u16,
    pub build: u16,
    pub revision: u16,
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}.{}.{}.{}",
            self.major, self.minor, self.build, self.revision
        )
    }
}

/// The header of an image, less the bounds of its tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "CLR_RECORD_ASSEMBLY")]
pub struct Header {
    /// The stored CRC of the header.
    pub header_crc: u32,
    /// The stored CRC of all that follows the header.
    pub body_crc: u32,
    /// The processor writes 0. In v1, bit 0 asks for a reboot.
    pub flags: u32,
    /// A digest of the native methods, which the firmware's must equal. 0 if there are none.
    pub native_checksum: u32,
    /// v1 only, and unused: the processor writes `u32::MAX`.
    pub patch_entry_offset: u32,
    /// The assembly's version.
    pub version: Version,
    /// The assembly's name.
    pub name: StringId,
    /// The edition of the built-in strings. Devices accept only 1.
    pub string_table_version: u16,
    /// v1 only, and unused.
    pub patched_methods: u32,
}

/// Where each table lies in its image, without its padding. A table that the format lacks is empty.
pub(crate) type Bounds = [Range<u32>; Table::COUNT];

/// The format that a marker names. The revisions of v2 share one marker, so the answer for both is the early one.
pub(crate) fn marked_format(bytes: &[u8]) -> Option<Format> {
    match bytes.strip_prefix(MARKER_STEM)? {
        [b'1', 0, ..] => Some(Format::V1),
        [b'2', 0, ..] => Some(Format::V2Early),
        _ => None,
    }
}

pub(crate) const fn starts_at(format: Format) -> usize {
    if matches!(format, Format::V1) { 40 } else { 36 }
}

const PADDINGS_AT: usize = 108;

/// Whether this is an image's header, sound or damaged, and not firmware, which holds the marker's text too.
///
/// Two of its three parts must be right: the marker, the start of the first table, and the bounds of the others.
pub(crate) fn is_plausible(bytes: &[u8]) -> bool {
    if let Some(format) = marked_format(bytes) {
        return first_table_fits(bytes, format) || later_tables_fit(bytes, format);
    }
    [Format::V1, Format::V2Early]
        .into_iter()
        .any(|format| first_table_fits(bytes, format) && later_tables_fit(bytes, format))
}

fn first_table_fits(bytes: &[u8], format: Format) -> bool {
    let start = bytes.get(starts_at(format)..starts_at(format) + 4);
    start.map(u32::read) == Some(format.header_size() as u32)
}

/// Whether the edition of the strings is 1, and the tables after the first lie in order and are padded to four bytes.
fn later_tables_fit(bytes: &[u8], format: Format) -> bool {
    let Some(raw) = bytes.get(..format.header_size()) else {
        return false;
    };
    if u16::read(&raw[starts_at(format) - 2..]) != 1 {
        return false;
    }
    let mut start = format.header_size() as u32;
    for number in 0..format.tables().len() {
        let next = u32::read(&raw[starts_at(format) + 4 * (number + 1)..]);
        if next < start || next % 4 != 0 || raw[PADDINGS_AT + number] >= 4 {
            return false;
        }
        start = next;
    }
    true
}

fn take<C: Column>(rest: &mut &[u8]) -> C {
    let (column, after) = rest.split_at(C::SIZE);
    *rest = after;
    C::read(column)
}

impl Header {
    /// Gives the header, the tables' bounds and the image's size. `base` is the position of `bytes` in the file.
    pub(crate) fn parse(
        bytes: &[u8],
        format: Format,
        base: usize,
    ) -> Result<(Self, Bounds, usize)> {
        let truncated = |structure, needed| {
            Error::new(
                structure,
                base,
                Cause::Truncated {
                    needed,
                    available: bytes.len() as u32,
                },
            )
        };
        let header_size = format.header_size() as u32;
        let raw = bytes
            .get(..format.header_size())
            .ok_or_else(|| truncated("header", header_size))?;
        let v1 = format == Format::V1;
        let rest = &mut &raw[HEADER_CRC_AT..];
        let header = Self {
            header_crc: take(rest),
            body_crc: take(rest),
            flags: take(rest),
            native_checksum: take(rest),
            patch_entry_offset: if v1 { take(rest) } else { u32::MAX },
            version: take(rest),
            name: take(rest),
            string_table_version: take(rest),
            patched_methods: if v1 {
                u32::read(&raw[PADDINGS_AT - 4..])
            } else {
                0
            },
        };

        let mut bounds = Bounds::default();
        let mut start: u32 = take(rest);
        for (number, &table) in format.tables().iter().enumerate() {
            let next: u32 = take(rest);
            let end = next.saturating_sub(raw[PADDINGS_AT + number].into());
            if start < header_size || end < start {
                let at = base + starts_at(format) + 4 * number;
                return Err(Error::new(
                    table.name(),
                    at,
                    Cause::TableBounds { start, end },
                ));
            }
            bounds[table as usize] = start..end;
            start = next;
        }
        if start as usize > bytes.len() {
            return Err(truncated("image", start));
        }
        Ok((header, bounds, start as usize))
    }

    /// `starts` has one entry for each table and then the image's size; `paddings` one for each table.
    pub(crate) fn write(&self, format: Format, starts: &[u32], paddings: &[u8]) -> Vec<u8> {
        let v1 = format == Format::V1;
        let mut out = [MARKER_STEM, if v1 { b"1\0\0" } else { b"2\0\0" }].concat();
        for word in [
            self.header_crc,
            self.body_crc,
            self.flags,
            self.native_checksum,
        ] {
            word.write(&mut out);
        }
        if v1 {
            self.patch_entry_offset.write(&mut out);
        }
        self.version.write(&mut out);
        self.name.write(&mut out);
        self.string_table_version.write(&mut out);
        starts.iter().for_each(|start| start.write(&mut out));
        if v1 {
            self.patched_methods.write(&mut out);
        }
        out.extend_from_slice(paddings);
        out.resize(format.header_size(), 0);
        out
    }
}

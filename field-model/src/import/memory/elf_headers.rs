//! The first page of an ELF program, which is all that a core file keeps of it.

use object::elf::{self, FileHeader32, FileHeader64};
use object::read::elf::{FileHeader, ProgramHeader};
use object::{Endian, Endianness, FileKind};

use super::build::Build;
use super::words::Words;
use crate::graph::ByteOrder;
use crate::memory::Memory;

/// How many segments of a program, and notes of a segment, are read. Real programs have a dozen.
const SEGMENTS: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub(super) kind: elf::ProgramType,
    pub(super) is_writable: bool,
    pub(super) is_executable: bool,
    pub(super) offset: u64,
    pub(super) address: u64,
    /// How many of its bytes the file holds.
    pub(super) stored: u64,
    pub(super) size: u64,
    pub(super) alignment: u64,
}

impl Segment {
    pub(super) fn of(header: &impl ProgramHeader<Endian = Endianness>, order: Endianness) -> Self {
        let (offset, stored) = header.file_range(order);
        Self {
            kind: header.p_type(order),
            is_writable: header.p_flags(order) & elf::PF_W == elf::PF_W,
            is_executable: header.p_flags(order) & elf::PF_X == elf::PF_X,
            offset,
            address: header.p_vaddr(order).into(),
            stored,
            size: header.p_memsz(order).into(),
            alignment: header.p_align(order).into(),
        }
    }

    pub(super) fn end(&self) -> u64 {
        self.address.saturating_add(self.size)
    }
}

#[derive(Clone)]
pub(super) struct ElfHeaders {
    pub(super) machine: elf::Machine,
    pub(super) order: ByteOrder,
    pub(super) pointer_size: u64,
    pub(super) entry: u64,
    pub(super) segments: Vec<Segment>,
    pub(super) build: Option<Build>,
}

impl ElfHeaders {
    pub(super) fn parse(bytes: &[u8]) -> object::Result<Self> {
        match FileKind::parse(bytes) {
            Ok(FileKind::Elf64) => Self::parse_as::<FileHeader64<Endianness>>(bytes),
            _ => Self::parse_as::<FileHeader32<Endianness>>(bytes),
        }
    }

    fn parse_as<Header: FileHeader<Endian = Endianness>>(bytes: &[u8]) -> object::Result<Self> {
        let header = Header::parse(bytes)?;
        let order = header.endian()?;
        let (mut segments, mut build) = (Vec::new(), None);
        for segment in header.program_headers(order, bytes)?.iter().take(SEGMENTS) {
            segments.push(Segment::of(segment, order));
            let Ok(Some(notes)) = segment.notes(order, bytes) else {
                continue;
            };
            for note in notes.map_while(Result::ok).take(SEGMENTS) {
                if note.name() == elf::ELF_NOTE_GNU && note.n_type(order) == elf::NT_GNU_BUILD_ID {
                    build = build.or(Build::id(note.desc()));
                }
            }
        }
        Ok(Self {
            machine: header.e_machine(order),
            order: byte_order(order),
            pointer_size: if header.is_type_64() { 8 } else { 4 },
            entry: header.e_entry(order).into(),
            segments,
            build,
        })
    }

    pub(super) fn words<'a>(&self, memory: &'a dyn Memory) -> Words<'a> {
        Words {
            memory,
            order: self.order,
            pointer_size: self.pointer_size,
        }
    }

    pub(super) fn segment(&self, kind: elf::ProgramType) -> Option<&Segment> {
        self.segments.iter().find(|segment| segment.kind == kind)
    }

    pub(super) fn loaded(&self) -> impl DoubleEndedIterator<Item = &Segment> {
        self.segments
            .iter()
            .filter(|segment| segment.kind == elf::PT_LOAD)
    }

    /// The address that the first byte of the file was linked for. `None` if it is not linked.
    pub(super) fn linked_at(&self) -> Option<u64> {
        let first = self.loaded().next()?;
        Some(first.address.wrapping_sub(first.offset))
    }

    /// The distance from its first byte to the end of its last segment.
    pub(super) fn size(&self) -> u64 {
        let end = self.loaded().map(Segment::end).max().unwrap_or(0);
        end.wrapping_sub(self.linked_at().unwrap_or(0))
    }
}

pub(super) fn byte_order(order: Endianness) -> ByteOrder {
    if order.is_big_endian() {
        ByteOrder::Big
    } else {
        ByteOrder::Little
    }
}

//! The DWARF sections of one object file, decompressed and relocated.

use std::borrow::Cow;

use foldhash::HashMap;
use gimli::RunTimeEndian;
use object::{
    BinaryFormat, CompressionFormat, Endianness, Object, ObjectKind, ObjectSection, ObjectSymbol,
    Relocation, RelocationFlags, RelocationKind, RelocationTarget, SectionIndex,
};
use typed_arena::Arena;

use super::processor::{Processor, has_phantom_bytes};
use super::wasm;
use crate::limits;

/// The sections that a unit's entries refer to. One that the file lacks is empty.
#[derive(Clone, Copy, Default)]
pub(super) struct Tables<'a> {
    pub(super) abbreviations: &'a [u8],
    pub(super) strings: &'a [u8],
    pub(super) line_strings: &'a [u8],
    pub(super) string_offsets: &'a [u8],
    pub(super) addresses: &'a [u8],
    pub(super) lines: &'a [u8],
    /// The strings of dwz's alternate file.
    pub(super) alternate_strings: &'a [u8],
}

#[derive(Default)]
pub(super) struct Sections<'a> {
    pub(super) endian: RunTimeEndian,
    /// `.debug_info`. An object that is not linked has one more for each type unit.
    pub(super) info: Vec<&'a [u8]>,
    /// `.debug_types`, the type units of DWARF 4.
    pub(super) types: Vec<&'a [u8]>,
    pub(super) tables: Tables<'a>,
    /// The indexes of a `.dwp` package: that of its compilation units, and that of its type units.
    pub(super) indexes: [&'a [u8]; 2],
    /// `.debug_sup`, which names the alternate file in DWARF 5.
    pub(super) supplement: &'a [u8],
    /// `.debug_aranges`, which names the units that have code.
    pub(super) address_ranges: &'a [u8],
}

/// A file may hold several sets of sections, which are told apart by their names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    /// `.debug_info`.
    Plain,
    /// `.debug_info.dwo`, from `-gsplit-dwarf`.
    Split,
    /// `.gnu.debuglto_.debug_info`, which GCC writes beside the intermediate code of `-flto`.
    LinkTime,
}

impl Family {
    /// The part of a section's name that says what it holds: `info` for `.debug_info`.
    fn role(self, name: &[u8]) -> Option<&[u8]> {
        let name = match self {
            Self::Plain => name,
            Self::Split if name.ends_with(b"u_index") => name,
            Self::Split => name.strip_suffix(b".dwo")?,
            Self::LinkTime => name.strip_prefix(b".gnu.debuglto_")?,
        };
        [".debug_", ".zdebug_", "__debug_", "__zdebug_"]
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix.as_bytes()))
    }

    /// Whether `object` has units in sections of this family.
    pub(super) fn is_in(self, object: &object::File<'_>) -> bool {
        object.sections().any(|section| {
            section.file_range().is_some_and(|(_, size)| size > 0)
                && matches!(
                    section.name_bytes().ok().and_then(|name| self.role(name)),
                    Some(b"info" | b"types")
                )
        })
    }

    /// The family that holds the types of `object`, if any does.
    pub(super) fn of(object: &object::File<'_>) -> Option<Self> {
        [Self::Split, Self::Plain, Self::LinkTime]
            .into_iter()
            .find(|family| family.is_in(object))
    }
}

impl<'a> Sections<'a> {
    /// `buffers` keeps the sections that cannot be borrowed from the file.
    pub(super) fn read(
        file: &'a [u8],
        family: Family,
        buffers: &'a Arena<Vec<u8>>,
    ) -> Result<Self, String> {
        if wasm::is_module(file) {
            return Self::read_web_assembly(file, family);
        }
        let object = &object::File::parse(file).map_err(|cause| cause.to_string())?;
        let endian = if object.is_little_endian() {
            RunTimeEndian::Little
        } else {
            RunTimeEndian::Big
        };
        let mut all = Self {
            endian,
            ..Self::default()
        };
        let is_object = object.kind() == ObjectKind::Relocatable;
        let (mut read, mut room) = (Vec::new(), file.len() as u64);
        for section in object.sections() {
            let name = section.name_bytes().map_err(|cause| cause.to_string())?;
            let Some(role) = family
                .role(name)
                .filter(|&role| Self::default().slot(role).is_some())
            else {
                continue;
            };
            if is_object && role == b"aranges" {
                continue;
            }
            // Sections that share their bytes would multiply the work.
            let size = section.file_range().map_or(0, |(_, size)| size);
            room = room
                .checked_sub(size)
                .ok_or("its debug sections are larger than the file")?;
            let bytes = contents(object, &section).map_err(|cause| in_section(&section, cause))?;
            read.push((role, section, bytes));
        }

        // An object may have several sections of one name, which a linker joins. Units can stay apart, unless one
        // refers to another.
        let joins_units = is_object && has_references_between_units(object, &read);
        let is_joined = |role: &[u8]| role != b"types" && (role != b"info" || joins_units);
        let (mut starts, mut ends) = (HashMap::default(), HashMap::<&[u8], u64>::default());
        for (role, section, bytes) in read.iter().filter(|(role, ..)| is_joined(role)) {
            let end = ends.entry(role).or_default();
            starts.insert(section.index(), *end);
            *end += bytes.len() as u64;
        }
        let mut joined = Vec::<(&[u8], Cow<'a, [u8]>)>::new();
        for (role, section, mut bytes) in read {
            // Mach-O writes the offsets into other sections as they are.
            if is_object && object.format() != BinaryFormat::MachO {
                relocate(object, &section, &starts, &mut bytes)
                    .map_err(|cause| in_section(&section, cause))?;
            }
            if !is_joined(role) {
                all.keep(role, bytes, buffers);
            } else if let Some((_, earlier)) = joined.iter_mut().find(|(other, _)| *other == role) {
                earlier.to_mut().extend_from_slice(&bytes);
            } else {
                joined.push((role, bytes));
            }
        }
        for (role, bytes) in joined {
            all.keep(role, bytes, buffers);
        }
        Ok(all)
    }

    fn read_web_assembly(module: &'a [u8], family: Family) -> Result<Self, String> {
        let mut all = Self {
            endian: RunTimeEndian::Little,
            ..Self::default()
        };
        for section in wasm::sections(module)? {
            if let Some(slot) = family.role(section.name).and_then(|role| all.slot(role)) {
                *slot = section.bytes;
            }
        }
        Ok(all)
    }

    fn keep(&mut self, role: &[u8], bytes: Cow<'a, [u8]>, buffers: &'a Arena<Vec<u8>>) {
        if let Some(slot) = self.slot(role) {
            *slot = match bytes {
                Cow::Borrowed(bytes) => bytes,
                Cow::Owned(bytes) => buffers.alloc(bytes),
            };
        }
    }

    /// The place for a section, if it is one that is read.
    fn slot(&mut self, role: &[u8]) -> Option<&mut &'a [u8]> {
        Some(match role {
            b"info" => self.info.push_mut(&[]),
            b"types" => self.types.push_mut(&[]),
            b"abbrev" => &mut self.tables.abbreviations,
            b"str" => &mut self.tables.strings,
            b"line_str" => &mut self.tables.line_strings,
            // Mach-O cuts a name at 16 bytes.
            b"str_offsets" | b"str_offs" | b"str_off" => &mut self.tables.string_offsets,
            b"addr" => &mut self.tables.addresses,
            b"line" => &mut self.tables.lines,
            b"cu_index" => &mut self.indexes[0],
            b"tu_index" => &mut self.indexes[1],
            b"sup" => &mut self.supplement,
            b"aranges" => &mut self.address_ranges,
            _ => return None,
        })
    }
}

/// A section that is read, with its role and its bytes.
type ReadSection<'a, 'f> = (&'a [u8], object::Section<'a, 'f>, Cow<'a, [u8]>);

fn in_section(section: &object::Section<'_, '_>, cause: String) -> String {
    format!(
        "section {}: {cause}",
        section.name_bytes().unwrap_or_default().escape_ascii()
    )
}

/// Whether a section of units refers to another, as in the objects of Arm's own compiler.
fn has_references_between_units(object: &object::File<'_>, read: &[ReadSection<'_, '_>]) -> bool {
    let units = read
        .iter()
        .filter(|(role, ..)| *role == b"info")
        .map(|(_, section, _)| section);
    let indexes: foldhash::HashSet<_> = units.clone().map(ObjectSection::index).collect();
    if indexes.len() < 2 {
        return false;
    }
    for section in units {
        for (_, relocation) in section.relocations() {
            if let RelocationTarget::Symbol(symbol) = relocation.target()
                && let Some(target) = object
                    .symbol_by_index(symbol)
                    .ok()
                    .and_then(|it| it.section_index())
                && target != section.index()
                && indexes.contains(&target)
            {
                return true;
            }
        }
    }
    false
}

fn contents<'a>(
    object: &object::File<'a>,
    section: &object::Section<'a, '_>,
) -> Result<Cow<'a, [u8]>, String> {
    let stored = section
        .compressed_data()
        .map_err(|cause| cause.to_string())?;
    let most = (stored.data.len() as u64).saturating_mul(limits::DWARF_COMPRESSION);
    if stored.format != CompressionFormat::None && stored.uncompressed_size > most {
        return Err(format!(
            "it claims to grow from {} to {} bytes",
            stored.data.len(),
            stored.uncompressed_size
        ));
    }
    let bytes = stored.decompress().map_err(|cause| cause.to_string())?;
    if has_phantom_bytes(object) {
        if section.relocations().next().is_some() {
            return Err(
                "the relocations of this processor are not known; open the linked program"
                    .to_owned(),
            );
        }
        return Ok(bytes.iter().copied().step_by(2).collect());
    }
    Ok(bytes)
}

/// The bytes that `relocation` fills with the value of its symbol, if that is all that it does.
fn plain_width(processor: Processor, relocation: &Relocation) -> Option<usize> {
    use object::Architecture::{Bpf, Sparc, Sparc32Plus, Sparc64};
    if let (RelocationKind::Absolute | RelocationKind::SectionOffset, bits @ (32 | 64)) =
        (relocation.kind(), relocation.size())
    {
        return Some(usize::from(bits / 8));
    }
    let RelocationFlags::Elf { r_type } = relocation.flags() else {
        return None;
    };
    match (processor, r_type.0) {
        // `R_BPF_64_ABS32`, `R_SPARC_UA32`, `R_AMDGPU_ABS32`, `R_LANAI_32`, `R_386_32` and `R_VE_REFLONG`.
        (Processor::Named(Bpf), 3)
        | (Processor::Named(Sparc | Sparc32Plus | Sparc64), 23)
        | (Processor::AMD_GPU, 6)
        | (Processor::LANAI, 4)
        | (Processor::INTEL_MCU, 1)
        | (Processor::NEC_VE, 1) => Some(4),
        // The same with 64 bits.
        (Processor::Named(Bpf) | Processor::NEC_VE, 2)
        | (Processor::Named(Sparc64), 54)
        | (Processor::AMD_GPU, 3) => Some(8),
        _ => None,
    }
}

/// Fills in the offsets into other sections. The other relocations are for addresses, which only a linker gives.
/// `starts` tells where each section lies among those of its name.
fn relocate(
    object: &object::File<'_>,
    section: &object::Section<'_, '_>,
    starts: &HashMap<SectionIndex, u64>,
    bytes: &mut Cow<'_, [u8]>,
) -> Result<(), String> {
    let is_little = object.endianness() == Endianness::Little;
    let processor = Processor::of(object);
    let (mut known, mut unknown) = (0usize, 0usize);
    for (offset, relocation) in section.relocations() {
        // A relocation that a linker has dropped keeps its offset, and none is for a section's first byte.
        if offset == 0
            && relocation.kind() == RelocationKind::None
            && relocation.target() == RelocationTarget::Absolute
        {
            return Err("its relocations are wiped".to_owned());
        }
        let Some(width) = plain_width(processor, &relocation) else {
            unknown += usize::from(relocation.kind() == RelocationKind::Unknown);
            continue;
        };
        known += 1;
        let damaged = |what: &str| format!("the relocation at {offset:#x} {what}");
        let base = match relocation.target() {
            RelocationTarget::Symbol(index) => {
                let symbol = object
                    .symbol_by_index(index)
                    .map_err(|_| damaged("names no symbol"))?;
                let start = symbol
                    .section_index()
                    .and_then(|section| starts.get(&section));
                symbol.address().wrapping_add(start.copied().unwrap_or(0))
            }
            _ => 0,
        };
        let field = usize::try_from(offset)
            .ok()
            .and_then(|start| bytes.to_mut().get_mut(start..)?.get_mut(..width));
        let field = field.ok_or_else(|| damaged("lies outside it"))?;
        if !is_little {
            field.reverse();
        }
        let mut word = [0; 8];
        if relocation.has_implicit_addend() {
            word[..width].copy_from_slice(field);
        }
        let value = u64::from_le_bytes(word)
            .wrapping_add(base)
            .wrapping_add_signed(relocation.addend());
        field.copy_from_slice(&value.to_le_bytes()[..width]);
        if !is_little {
            field.reverse();
        }
    }
    if known == 0
        && unknown > 0
        && section
            .name_bytes()
            .is_ok_and(|name| name.ends_with(b"_info"))
    {
        return Err(
            "the relocations of this processor are not known; open the linked program".to_owned(),
        );
    }
    Ok(())
}

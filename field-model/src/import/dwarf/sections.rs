//! The DWARF sections of one object file, decompressed and relocated.

use std::borrow::Cow;

use gimli::RunTimeEndian;
use object::{
    BinaryFormat, CompressionFormat, Endianness, Object, ObjectKind, ObjectSection, ObjectSymbol,
    RelocationKind, RelocationTarget,
};
use typed_arena::Arena;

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
        let mut room = file.len() as u64;
        for section in object.sections() {
            let name = section.name_bytes().map_err(|cause| cause.to_string())?;
            let Some(role) = family.role(name) else {
                continue;
            };
            let slot = match role {
                b"info" => all.info.push_mut(&[]),
                b"types" => all.types.push_mut(&[]),
                b"abbrev" => &mut all.tables.abbreviations,
                b"str" => &mut all.tables.strings,
                b"line_str" => &mut all.tables.line_strings,
                // Mach-O cuts a name at 16 bytes.
                b"str_offsets" | b"str_offs" | b"str_off" => &mut all.tables.string_offsets,
                b"addr" => &mut all.tables.addresses,
                b"line" => &mut all.tables.lines,
                b"cu_index" => &mut all.indexes[0],
                b"tu_index" => &mut all.indexes[1],
                b"sup" => &mut all.supplement,
                b"aranges" if object.kind() != ObjectKind::Relocatable => &mut all.address_ranges,
                _ => continue,
            };
            // Sections that share their bytes would multiply the work.
            let size = section.file_range().map_or(0, |(_, size)| size);
            room = room
                .checked_sub(size)
                .ok_or("its debug sections are larger than the file")?;
            *slot = match contents(object, &section) {
                Ok(Cow::Borrowed(bytes)) => bytes,
                Ok(Cow::Owned(bytes)) => buffers.alloc(bytes),
                Err(cause) => return Err(format!("section {}: {cause}", name.escape_ascii())),
            };
        }
        Ok(all)
    }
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
    let mut bytes = stored.decompress().map_err(|cause| cause.to_string())?;
    // Mach-O writes the offsets into other sections as they are.
    if object.kind() == ObjectKind::Relocatable && object.format() != BinaryFormat::MachO {
        relocate(object, section, &mut bytes)?;
    }
    Ok(bytes)
}

/// Fills in the offsets into other sections. The other relocations are for addresses, which only a linker gives.
fn relocate(
    object: &object::File<'_>,
    section: &object::Section<'_, '_>,
    bytes: &mut Cow<'_, [u8]>,
) -> Result<(), String> {
    let is_little = object.endianness() == Endianness::Little;
    let (mut known, mut unknown) = (0usize, 0usize);
    for (offset, relocation) in section.relocations() {
        // A relocation that a linker has dropped keeps its offset, and none is for a section's first byte.
        if offset == 0
            && relocation.kind() == RelocationKind::None
            && relocation.target() == RelocationTarget::Absolute
        {
            return Err("its relocations are wiped".to_owned());
        }
        let (RelocationKind::Absolute | RelocationKind::SectionOffset, 32 | 64) =
            (relocation.kind(), relocation.size())
        else {
            unknown += usize::from(relocation.kind() == RelocationKind::Unknown);
            continue;
        };
        known += 1;
        let damaged = |what: &str| format!("the relocation at {offset:#x} {what}");
        let base = match relocation.target() {
            RelocationTarget::Symbol(index) => object
                .symbol_by_index(index)
                .map_err(|_| damaged("names no symbol"))?
                .address(),
            _ => 0,
        };
        let width = usize::from(relocation.size() / 8);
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

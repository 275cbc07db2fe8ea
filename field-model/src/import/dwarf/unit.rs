//! A compilation unit or type unit, and the attribute values that depend on it.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use gimli::{DebuggingInformationEntry, RunTimeEndian, UnitHeader, UnitType, constants as dw};

use super::abbreviations::Abbreviations;
pub(super) use super::abbreviations::Reader;
use super::entries::Entries;
pub(super) use super::entries::Value;
use super::language::Language;
use super::sections::Tables;
use crate::limits;

/// A table of abbreviations that several units use, parsed by the first that needs it.
pub(super) type SharedAbbreviations = Arc<OnceLock<gimli::Result<Arc<Abbreviations>>>>;

pub(super) struct Unit<'a> {
    pub(super) header: UnitHeader<Reader<'a>>,
    pub(super) endian: RunTimeEndian,
    /// Here `abbreviations` starts with this unit's own table.
    pub(super) tables: Tables<'a>,
    pub(super) shared_abbreviations: Option<SharedAbbreviations>,
    /// Its index in [`Program::origins`](super::program::Program::origins).
    pub(super) origin: usize,
    /// The units that `DW_FORM_ref_addr` leads to, in the order of their offsets.
    pub(super) neighbours: Range<usize>,
    /// The same for references into dwz's alternate file.
    pub(super) alternates: Range<usize>,
    /// Whether it is from a `.dwo` or `.dwp` file.
    pub(super) is_split: bool,
    /// What its skeleton unit says, for a split unit.
    pub(super) skeleton: Option<Box<Skeleton<'a>>>,
    pub(super) root: OnceLock<gimli::Result<Root<'a>>>,
}

/// What a split unit leaves in the linked program.
#[derive(Clone, Copy)]
pub(super) struct Skeleton<'a> {
    pub(super) root: Root<'a>,
    pub(super) tables: Tables<'a>,
}

/// The compilers whose habits fill gaps in their DWARF.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Producer {
    Gcc,
    Clang,
    Other,
}

impl Producer {
    pub(super) fn of(text: &[u8]) -> Self {
        if text.starts_with(b"GNU ") {
            Self::Gcc
        } else if memchr::memmem::find(text, b"clang").is_some() || text.starts_with(b"Apple LLVM")
        {
            Self::Clang
        } else {
            Self::Other
        }
    }
}

/// What a unit's first entry says.
#[derive(Clone, Copy, Default)]
pub(super) struct Root<'a> {
    pub(super) language: Option<Language>,
    /// Whether it is a part that dwz took out of other units, which import it.
    pub(super) is_partial: bool,
    pub(super) has_code: bool,
    /// Whether its Objective-C is for a runtime that may move instance variables.
    pub(super) has_movable_ivars: bool,
    /// Its source file.
    pub(super) name: &'a [u8],
    pub(super) producer: &'a [u8],
    /// Why its entries cannot be trusted.
    pub(super) damage: Option<&'static str>,
    /// The folder that the compiler ran in.
    pub(super) folder: &'a [u8],
    /// The offset of its line table.
    pub(super) lines: Option<usize>,
    pub(super) string_base: usize,
    pub(super) address_base: usize,
    /// For a skeleton, the name of the `.dwo` file.
    pub(super) split_name: Option<&'a [u8]>,
    pub(super) split_id: Option<u64>,
}

impl<'a> Unit<'a> {
    pub(super) fn offset(&self) -> usize {
        self.header.offset().0
    }

    pub(super) fn len(&self) -> usize {
        self.header.length_including_self()
    }

    /// For a type unit, its signature and the offset of its type.
    pub(super) fn signature(&self) -> Option<(u64, usize)> {
        match self.header.type_() {
            UnitType::Type {
                type_signature,
                type_offset,
            }
            | UnitType::SplitType {
                type_signature,
                type_offset,
            } => Some((type_signature.0, type_offset.0)),
            _ => None,
        }
    }

    pub(super) fn abbreviations(&self) -> gimli::Result<Arc<Abbreviations>> {
        let section = Reader::new(self.tables.abbreviations, self.endian);
        let parse = || Abbreviations::parse(section, &self.header).map(Arc::new);
        self.shared_abbreviations
            .as_ref()
            .map_or_else(parse, |shared| shared.get_or_init(parse).clone())
    }

    /// Its entries, from the first.
    pub(super) fn entries<'u>(
        &'u self,
        abbreviations: &'u Abbreviations,
    ) -> gimli::Result<Entries<'u, 'a>> {
        Entries::at(&self.header, abbreviations, self.header.root_offset().0)
    }

    pub(super) fn entry_at(
        &self,
        abbreviations: &Abbreviations,
        offset: usize,
    ) -> gimli::Result<DebuggingInformationEntry<Reader<'a>>> {
        let entry = Entries::at(&self.header, abbreviations, offset)?.entry()?;
        entry.ok_or(gimli::Error::NoEntryAtGivenOffset(offset as u64))
    }

    pub(super) fn root(&self) -> gimli::Result<&Root<'a>> {
        self.root
            .get_or_init(|| self.read_root(&*self.abbreviations()?))
            .as_ref()
            .map_err(|error| *error)
    }

    /// As [`Self::root`], for a caller that has parsed the abbreviations.
    pub(super) fn root_with(&self, abbreviations: &Abbreviations) -> gimli::Result<&Root<'a>> {
        self.root
            .get_or_init(|| self.read_root(abbreviations))
            .as_ref()
            .map_err(|error| *error)
    }

    fn read_root(&self, abbreviations: &Abbreviations) -> gimli::Result<Root<'a>> {
        let entry = self.entry_at(abbreviations, self.header.root_offset().0)?;
        let mut root = Root {
            is_partial: entry.tag() == dw::DW_TAG_partial_unit,
            ..Root::default()
        };
        let file_type = if self.is_split {
            gimli::DwarfFileType::Dwo
        } else {
            gimli::DwarfFileType::Main
        };
        root.string_base = gimli::DebugStrOffsetsBase::<usize>::default_for_encoding_and_file(
            self.header.encoding(),
            file_type,
        )
        .0;
        if let UnitType::Skeleton(id) | UnitType::SplitCompilation(id) = self.header.type_() {
            root.split_id = Some(id.0);
        }
        for attribute in entry.attrs() {
            match attribute.value() {
                Value::DebugStrOffsetsBase(base) => root.string_base = base.0,
                Value::DebugAddrBase(base) => root.address_base = base.0,
                Value::DebugLineRef(offset) => root.lines = Some(offset.0),
                Value::DwoId(id) => root.split_id = Some(id.0),
                Value::Language(language) => root.language = Some(Language::of(language)),
                _ => {}
            }
        }
        let runtime = entry.attr_value(dw::DW_AT_APPLE_major_runtime_vers);
        root.has_movable_ivars = runtime.and_then(|version| version.udata_value()) >= Some(2);
        root.has_code = entry.has_attr(dw::DW_AT_low_pc) || entry.has_attr(dw::DW_AT_ranges);
        let text = |name| self.string(root.string_base, entry.attr_value_raw(name)?);
        let folder = text(dw::DW_AT_comp_dir).unwrap_or_default();
        let split_name = text(dw::DW_AT_dwo_name)
            .or_else(|| text(dw::DW_AT_GNU_dwo_name))
            .filter(|_| !self.is_split);
        (root.folder, root.split_name) = (folder, split_name);
        root.name = text(dw::DW_AT_name).unwrap_or_default();
        root.producer = text(dw::DW_AT_producer).unwrap_or_default();
        root.damage = self.damage(entry.tag(), entry.has_children(), &root);
        if let Some(skeleton) = &self.skeleton {
            (root.has_code, root.address_base) =
                (skeleton.root.has_code, skeleton.root.address_base);
            root.folder = skeleton.root.folder;
        }
        Ok(root)
    }

    fn damage(
        &self,
        tag: gimli::DwTag,
        has_children: bool,
        root: &Root<'_>,
    ) -> Option<&'static str> {
        let is_unit = matches!(
            tag,
            dw::DW_TAG_compile_unit
                | dw::DW_TAG_partial_unit
                | dw::DW_TAG_type_unit
                | dw::DW_TAG_skeleton_unit
        );
        let is_same = |a: &[u8], b: &[u8]| !a.is_empty() && std::ptr::eq(a, b);
        if !is_unit {
            Some("its first entry is not that of a unit")
        } else if is_same(root.producer, root.name)
            || is_same(root.producer, root.folder)
            || is_same(root.name, root.folder)
        {
            Some("its names all lead to one string, as their offsets or relocations are missing")
        } else if !self.is_split
            && !has_children
            && root.name.is_empty()
            && root.split_id.is_some()
            && root.split_name.is_none()
        {
            Some("the name of the file that holds its types cannot be read")
        } else {
            None
        }
    }

    /// The text of an attribute, or `None` if it is no string or lies outside its section.
    #[inline(always)]
    pub(super) fn string(&self, string_base: usize, value: Value<'a>) -> Option<&'a [u8]> {
        if let Value::DebugStrOffsetsIndex(index) = value {
            let offset = self.string_offset(string_base, index.0)?;
            // A unit lists each string once, so two offsets of 0 in a row were wiped.
            let is_zero = |index| self.string_offset(string_base, index) == Some(0);
            if offset == 0 && (is_zero(index.0 + 1) || index.0 > 0 && is_zero(index.0 - 1)) {
                return None;
            }
            return string_at(self.tables.strings, offset);
        }
        self.tables.string(value)
    }

    /// An entry of `.debug_str_offsets`.
    #[inline]
    fn string_offset(&self, base: usize, index: usize) -> Option<usize> {
        // gimli multiplies the index without a check.
        if index >= self.tables.string_offsets.len() {
            return None;
        }
        let table =
            gimli::DebugStrOffsets::from(Reader::new(self.tables.string_offsets, self.endian));
        let (base, index) = (
            gimli::DebugStrOffsetsBase(base),
            gimli::DebugStrOffsetsIndex(index),
        );
        Some(
            table
                .get_str_offset(self.header.format(), base, index)
                .ok()?
                .0,
        )
    }

    /// An entry of `.debug_addr`.
    pub(super) fn address(&self, root: &Root<'_>, index: gimli::DebugAddrIndex) -> Option<u64> {
        let section = self
            .skeleton
            .as_ref()
            .map_or(self.tables.addresses, |skeleton| skeleton.tables.addresses);
        let (table, base) = (
            gimli::DebugAddr::from(Reader::new(section, self.endian)),
            root.address_base,
        );
        let index = Some(index).filter(|index| index.0 < section.len())?;
        table
            .get_address(
                self.header.address_size(),
                gimli::DebugAddrBase(base),
                index,
            )
            .ok()
    }
}

impl<'a> Tables<'a> {
    /// The text of an attribute that needs no unit.
    #[inline(always)]
    pub(super) fn string(&self, value: Value<'a>) -> Option<&'a [u8]> {
        match value {
            Value::DebugStrRef(offset) => string_at(self.strings, offset.0),
            Value::String(text) => Some(&text.slice()[..text.len().min(limits::NAME_LENGTH + 1)]),
            Value::DebugLineStrRef(offset) => string_at(self.line_strings, offset.0),
            Value::DebugStrRefSup(offset) => string_at(self.alternate_strings, offset.0),
            _ => None,
        }
    }
}

/// A name that is too long keeps one byte more than the graph does, which then warns that it cut it.
#[inline]
fn string_at(section: &[u8], offset: usize) -> Option<&[u8]> {
    let rest = section.get(offset..)?;
    // An empty string is followed by another, so these are bytes that were wiped.
    if rest.starts_with(&[0, 0]) {
        return None;
    }
    let kept = &rest[..rest.len().min(limits::NAME_LENGTH + 1)];
    end_of_string(kept)
        .map(|end| &kept[..end])
        .or((kept.len() < rest.len()).then_some(kept))
}

/// Most names are too short to repay the start of a vectorised search.
#[inline(always)]
fn end_of_string(bytes: &[u8]) -> Option<usize> {
    const ONES: u128 = u128::MAX / 0xff;
    if let Some(&first) = bytes.first_chunk() {
        // The high bit is set in the first byte that is zero, and in none before it.
        let word = u128::from_le_bytes(first);
        let zeros = word.wrapping_sub(ONES) & !word & (ONES << 7);
        if zeros != 0 {
            return Some(zeros.trailing_zeros() as usize / 8);
        }
    }
    memchr::memchr(0, bytes)
}

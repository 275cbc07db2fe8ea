//! Steps through the entries of a unit. gimli decodes every attribute that has no fixed place.

use std::hint::black_box;

use gimli::{
    Attribute, AttributeValue, DebuggingInformationEntry, EntriesRaw, Reader as _, RunTimeEndian,
    UnitHeader, UnitOffset,
};

use super::abbreviations::{Abbreviation, Abbreviations, Reader};
use super::fixed_forms::{FixedForms, NameForm, Slot, Window};

pub(super) type Value<'a> = AttributeValue<Reader<'a>>;

const CACHE_LINE: usize = 64;
/// How far ahead a unit is loaded into the cache.
const PREFETCHED_BYTES: usize = 32 << 10;

/// Loads `bytes` into the processor's cache. These loads overlap, whereas a parser waits for each in turn.
#[inline(always)]
pub(super) fn prefetch<'a>(bytes: impl Iterator<Item = &'a u8>) {
    black_box(bytes.fold(0, |all, byte| all ^ byte));
}

pub(super) struct Entries<'u, 'a> {
    rest: &'a [u8],
    unit_len: usize,
    /// How many bytes at the unit's end have not been prefetched.
    not_prefetched: usize,
    endian: RunTimeEndian,
    header: &'u UnitHeader<Reader<'a>>,
    table: &'u Abbreviations,
    /// gimli's reader of attributes needs a table, though it does not look at it.
    no_table: gimli::Abbreviations,
}

/// An entry whose abbreviation has [`FixedForms`].
pub(super) struct FixedEntry<'u, 'a> {
    pub(super) forms: &'u FixedForms,
    window: &'a Window,
    inline_name: &'a [u8],
}

impl<'a> FixedEntry<'_, 'a> {
    #[inline(always)]
    pub(super) fn get(&self, slot: Slot) -> u32 {
        slot.read(self.window)
    }

    /// The offset in the unit that `slot` refers to, if the entry has that attribute.
    #[inline(always)]
    pub(super) fn offset_in(&self, slot: Slot) -> Option<usize> {
        (slot.size() > 0).then(|| self.get(slot) as usize)
    }

    #[inline(always)]
    pub(super) fn name(&self) -> Option<Value<'a>> {
        let number = self.get(self.forms.name) as usize;
        Some(match self.forms.name_form {
            NameForm::Absent => return None,
            NameForm::Inline => Value::String(Reader::new(self.inline_name, RunTimeEndian::Little)),
            NameForm::Offset => Value::DebugStrRef(gimli::DebugStrOffset(number)),
            NameForm::Index => Value::DebugStrOffsetsIndex(gimli::DebugStrOffsetsIndex(number)),
        })
    }
}

impl<'u, 'a> Entries<'u, 'a> {
    /// The entries from `offset` in the unit to its end.
    pub(super) fn at(
        header: &'u UnitHeader<Reader<'a>>,
        table: &'u Abbreviations,
        offset: usize,
    ) -> gimli::Result<Self> {
        let rest = header.range_from(UnitOffset(offset)..)?;
        Ok(Self {
            rest: rest.slice(),
            unit_len: offset + rest.len(),
            not_prefetched: rest.len(),
            endian: rest.endian(),
            header,
            table,
            no_table: gimli::Abbreviations::default(),
        })
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// That of the next entry, in the unit.
    #[inline(always)]
    pub(super) fn offset(&self) -> usize {
        self.unit_len - self.rest.len()
    }

    /// Moves on to the entry at `offset`, which must lie ahead and within the unit.
    #[inline(always)]
    pub(super) fn skip_to(&mut self, offset: usize) -> gimli::Result<()> {
        if !(self.offset()..self.unit_len).contains(&offset) {
            return Err(gimli::Error::OffsetOutOfBounds(offset as u64));
        }
        self.rest = &self.rest[offset - self.offset()..];
        Ok(())
    }

    /// Keeps the bytes ahead in the cache. The processor cannot foresee a reader that skips.
    #[inline(always)]
    pub(super) fn prefetch(&mut self) {
        if self.rest.len() <= self.not_prefetched {
            let (ahead, later) = self.rest.split_at(self.rest.len().min(PREFETCHED_BYTES));
            prefetch(ahead.iter().step_by(CACHE_LINE));
            self.not_prefetched = later.len();
        }
    }

    /// Loads the names of the next entries that have no children, such as a struct's fields, from `strings`.
    pub(super) fn prefetch_names(&mut self, strings: &[u8]) {
        let (start, mut loaded) = (self.rest, 0);
        while let Ok(Some(abbreviation)) = self.abbreviation()
            && !abbreviation.has_children
            && let Some(entry) =
                self.fixed(abbreviation, |forms| forms.name_form != NameForm::Index)
        {
            loaded ^= strings
                .get(entry.get(entry.forms.name) as usize)
                .unwrap_or(&0);
        }
        black_box(loaded);
        self.rest = start;
    }

    /// Starts the next entry, whose attributes must then be read or skipped. `None` ends a list of children.
    #[inline(always)]
    pub(super) fn abbreviation(&mut self) -> gimli::Result<Option<&'u Abbreviation>> {
        let code = if let [byte @ ..0x80, after @ ..] = self.rest {
            self.rest = after;
            u64::from(*byte)
        } else {
            let mut rest = Reader::new(self.rest, self.endian);
            let code = rest.read_uleb128()?;
            self.rest = rest.slice();
            code
        };
        if code == 0 {
            return Ok(None);
        }
        match self.table.get(code) {
            None => Err(gimli::Error::InvalidAbbreviationCode(code)),
            found => Ok(found),
        }
    }

    /// Takes the attributes at once, if they have fixed forms that are enough for the caller. The last few entries of a
    /// unit are never taken so.
    #[inline(always)]
    pub(super) fn fixed(
        &mut self,
        abbreviation: &'u Abbreviation,
        is_enough: impl Fn(&FixedForms) -> bool,
    ) -> Option<FixedEntry<'u, 'a>> {
        let forms = abbreviation
            .fixed
            .as_ref()
            .filter(|forms| is_enough(forms))?;
        let (mut rest, mut inline_name) = (self.rest, &[][..]);
        if forms.name_form == NameForm::Inline {
            let length = rest.iter().position(|&byte| byte == 0)?;
            (inline_name, rest) = (&rest[..length], &rest[length + 1..]);
        }
        let window = rest.first_chunk()?;
        self.rest = &rest[usize::from(forms.size)..];
        Some(FixedEntry {
            forms,
            window,
            inline_name,
        })
    }

    /// Lets gimli read on from here.
    #[inline(always)]
    fn with_gimli(
        &mut self,
        read: impl FnOnce(&mut EntriesRaw<'_, Reader<'a>>) -> gimli::Result<()>,
    ) -> gimli::Result<()> {
        let rest = Reader::new(self.rest, self.endian);
        let mut raw = EntriesRaw::new(rest, self.header.encoding(), &self.no_table, UnitOffset(0));
        read(&mut raw)?;
        self.rest = &self.rest[raw.next_offset().0..];
        Ok(())
    }

    #[inline(always)]
    pub(super) fn skip_attributes(&mut self, abbreviation: &'u Abbreviation) -> gimli::Result<()> {
        if self.fixed(abbreviation, |_| true).is_some() {
            return Ok(());
        }
        let attributes = self.table.attributes(abbreviation);
        self.with_gimli(|raw| raw.skip_attributes(attributes))
    }

    #[inline(always)]
    pub(super) fn read_attributes(
        &mut self,
        abbreviation: &Abbreviation,
        mut each: impl FnMut(Attribute<Reader<'a>>),
    ) -> gimli::Result<()> {
        let attributes = self.table.attributes(abbreviation);
        self.with_gimli(|raw| {
            for &specification in attributes {
                each(raw.read_attribute_inline(specification)?);
            }
            Ok(())
        })
    }

    /// Reads the next entry whole. `None` ends a list of children.
    pub(super) fn entry(&mut self) -> gimli::Result<Option<DebuggingInformationEntry<Reader<'a>>>> {
        let offset = UnitOffset(self.offset());
        let Some(abbreviation) = self.abbreviation()? else {
            return Ok(None);
        };
        let mut attributes = Vec::new();
        self.read_attributes(abbreviation, |attribute| attributes.push(attribute))?;
        let (tag, has_children) = (abbreviation.tag, abbreviation.has_children);
        Ok(Some(DebuggingInformationEntry::new(
            tag,
            has_children,
            attributes,
            offset,
        )))
    }
}

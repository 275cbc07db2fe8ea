//! Reads the attributes of one entry.

use gimli::{Operation, constants as dw};

use super::abbreviations::Abbreviation;
use super::entries::{Entries, FixedEntry};
use super::item::{Declared, Flags, Item, Reference, Tag};
use super::program::Program;
use super::unit::{Reader, Root, Unit, Value};
use crate::limits;

/// The attributes that only a part has. The others go into an [`Item`].
#[derive(Default)]
pub(super) struct PartAttributes {
    pub(super) access: u8,
    pub(super) bits: u32,
    /// `DW_AT_data_member_location`.
    pub(super) location: Option<i128>,
    /// `DW_AT_data_bit_offset`, which counts from the owner's first bit in memory.
    pub(super) data_bit_offset: Option<i128>,
    /// `DW_AT_bit_offset`, the older form, which counts from the highest bit of the storage unit.
    pub(super) bit_offset: Option<i128>,
    /// For a virtual base, how many bytes before the address of its vtable an object has the offset of that base.
    pub(super) vbase_offset_position: Option<u32>,
    pub(super) lower_bound: Option<i128>,
    pub(super) upper_bound: Option<i128>,
    /// In bits, or 0.
    pub(super) stride: u64,
    /// Whether the first index of an array changes fastest, if it says.
    pub(super) is_column_major: Option<bool>,
}

impl PartAttributes {
    /// A member's first bit, counted in the order of memory. `unit` is the size of a bit field's storage unit.
    pub(super) fn position(
        &self,
        unit: Option<u64>,
        is_big_endian: bool,
        byte_bits: u8,
    ) -> Option<i128> {
        let byte_bits = i128::from(byte_bits);
        let start = self.location.unwrap_or(0).checked_mul(byte_bits)?;
        match (self.data_bit_offset, self.bit_offset) {
            (Some(bits), _) => start.checked_add(bits),
            (None, Some(bits)) if is_big_endian => start.checked_add(bits),
            (None, Some(bits)) => start
                .checked_add(byte_bits * i128::from(unit?) - i128::from(self.bits))?
                .checked_sub(bits),
            (None, None) => Some(start),
        }
    }

    /// The count of a dimension that gives its bounds. `usual` is the lower bound of its language.
    pub(super) fn count(&self, usual: Option<i128>) -> Option<i128> {
        self.upper_bound?
            .checked_sub(self.lower_bound.or(usual)?)?
            .checked_add(1)
    }
}

pub(super) struct AttributeReader<'p, 'a> {
    pub(super) program: &'p Program<'a>,
    pub(super) index: usize,
    pub(super) unit: &'p Unit<'a>,
    pub(super) root: &'p Root<'a>,
    /// Whether linkage names are read.
    pub(super) wants_linkage: bool,
    /// How many more bytes of names the unit may refer to. Many entries can name one long string.
    pub(super) text_left: usize,
    /// The other units that it refers to.
    pub(super) needs: Vec<u32>,
    /// What an attribute refers to in another unit, which is not there.
    pub(super) missing: Option<&'static str>,
    /// Whether an address could not be read from `.debug_addr`.
    pub(super) lacks_address: bool,
}

impl<'p, 'a> AttributeReader<'p, 'a> {
    pub(super) fn new(program: &'p Program<'a>, index: usize, root: &'p Root<'a>) -> Self {
        let unit = &program.units[index];
        let text_left = unit
            .len()
            .saturating_mul(limits::DWARF_TEXT_PER_BYTE)
            .saturating_add(2 * limits::NAME_LENGTH);
        Self {
            program,
            index,
            unit,
            root,
            wants_linkage: false,
            text_left,
            needs: Vec::new(),
            missing: None,
            lacks_address: false,
        }
    }

    #[inline(always)]
    pub(super) fn read<'u>(
        &mut self,
        entries: &mut Entries<'u, 'a>,
        abbreviation: &'u Abbreviation,
        item: &mut Item<'a>,
        part: &mut PartAttributes,
    ) -> gimli::Result<()> {
        let Some(entry) = entries.fixed(abbreviation, |forms| !forms.has_other_attributes) else {
            return self.read_each(entries, abbreviation, item, part);
        };
        let forms = entry.forms;
        item.flags = forms.flags;
        (item.name, item.ty, item.declared) = self.usual(&entry, &mut item.flags);
        item.size = entry.get(forms.byte_size).into();
        (item.value, item.width) = (entry.get(forms.value).into(), forms.value.size());
        part.location = forms.has_location.then(|| entry.get(forms.location).into());
        part.access = entry.get(forms.access) as u8;
        Ok(())
    }

    /// The name, the type and the source line of `entry`.
    #[inline(always)]
    pub(super) fn usual(
        &mut self,
        entry: &FixedEntry<'_, 'a>,
        flags: &mut Flags,
    ) -> (&'a [u8], Reference, Declared) {
        let name = match entry.name() {
            Some(name) => self.text(name, flags),
            None => b"",
        };
        let ty = match entry.offset_in(entry.forms.ty) {
            Some(offset) => Reference::new(self.index, offset),
            None => Reference::NONE,
        };
        let declared = Declared {
            file: entry.get(entry.forms.file),
            line: entry.get(entry.forms.line),
        };
        (name, ty, declared)
    }

    #[inline(never)]
    fn read_each(
        &mut self,
        entries: &mut Entries<'_, 'a>,
        abbreviation: &Abbreviation,
        item: &mut Item<'a>,
        part: &mut PartAttributes,
    ) -> gimli::Result<()> {
        entries.read_attributes(abbreviation, |attribute| {
            let value = attribute.raw_value();
            let small = || value.udata_value().unwrap_or(0);
            match attribute.name() {
                dw::DW_AT_name => item.name = self.text(value, &mut item.flags),
                dw::DW_AT_type => item.ty = self.reference(value),
                dw::DW_AT_decl_file => item.declared.file = (small() as u32).wrapping_add(1),
                dw::DW_AT_decl_line => item.declared.line = small() as u32,
                dw::DW_AT_sibling | dw::DW_AT_decl_column => {}
                dw::DW_AT_data_member_location => match value.udata_value() {
                    Some(offset) => part.location = Some(offset.into()),
                    None => self.other(dw::DW_AT_data_member_location, value, item, part),
                },
                name => self.other(name, value, item, part),
            }
        })
    }

    #[inline(never)]
    fn other(
        &mut self,
        name: gimli::DwAt,
        value: Value<'a>,
        item: &mut Item<'a>,
        part: &mut PartAttributes,
    ) {
        let small = || value.udata_value().unwrap_or(0);
        let mut flag = |flag| item.flags.set(flag, !matches!(value, Value::Flag(false)));
        match name {
            dw::DW_AT_declaration => flag(Flags::DECLARATION),
            dw::DW_AT_external => flag(Flags::EXTERNAL),
            dw::DW_AT_artificial => flag(Flags::ARTIFICIAL),
            dw::DW_AT_prototyped => flag(Flags::PROTOTYPED),
            dw::DW_AT_deleted => flag(Flags::DELETED),
            dw::DW_AT_defaulted if small() == u64::from(dw::DW_DEFAULTED_in_class.0) => {
                flag(Flags::DEFAULTED)
            }
            dw::DW_AT_GNU_vector => flag(Flags::VECTOR),
            dw::DW_AT_ranges => flag(Flags::HAS_CODE),
            dw::DW_AT_discr_list => flag(Flags::DYNAMIC),
            dw::DW_AT_reference => flag(Flags::FOR_LVALUE),
            dw::DW_AT_rvalue_reference => flag(Flags::FOR_RVALUE),
            dw::DW_AT_APPLE_runtime_class => flag(Flags::OBJECTIVE_C),
            // The data lies elsewhere, or has a shape that only a descriptor tells.
            dw::DW_AT_data_location | dw::DW_AT_rank | dw::DW_AT_string_length => {
                flag(Flags::DYNAMIC | Flags::NOT_UNDERSTOOD)
            }
            dw::DW_AT_GNU_bias => flag(Flags::NOT_UNDERSTOOD),
            dw::DW_AT_endianity => match (gimli::DwEnd(small() as u8), self.unit.endian) {
                (dw::DW_END_default, _)
                | (dw::DW_END_big, gimli::RunTimeEndian::Big)
                | (dw::DW_END_little, gimli::RunTimeEndian::Little) => {}
                (dw::DW_END_big | dw::DW_END_little, _) => flag(Flags::REVERSED),
                _ => flag(Flags::NOT_UNDERSTOOD),
            },
            dw::DW_AT_ordering => {
                part.is_column_major = Some(small() == u64::from(dw::DW_ORD_col_major.0))
            }
            dw::DW_AT_bit_stride | dw::DW_AT_byte_stride => match value.udata_value() {
                Some(bits @ 1..) if name == dw::DW_AT_bit_stride => part.stride = bits,
                Some(bytes @ 1..) => {
                    part.stride =
                        bytes.saturating_mul(self.program.platform.machine.byte_bits.into())
                }
                _ => flag(Flags::DYNAMIC),
            },
            dw::DW_AT_address_class if item.tag.is_pointer() => {
                item.code = small().try_into().unwrap_or(u8::MAX)
            }
            dw::DW_AT_GNU_template_name => item.linkage_name = self.text(value, &mut item.flags),
            dw::DW_AT_byte_size => match value.udata_value() {
                Some(size) => (item.size, item.flags) = (size, item.flags | Flags::HAS_SIZE),
                None => item.flags |= Flags::DYNAMIC | Flags::NOT_UNDERSTOOD,
            },
            // Before DWARF 4 an expression is a block, which for a bound is no constant.
            dw::DW_AT_count | dw::DW_AT_upper_bound | dw::DW_AT_lower_bound
                if matches!(value, Value::Block(_)) =>
            {
                item.flags |= Flags::DYNAMIC
            }
            dw::DW_AT_const_value | dw::DW_AT_discr_value | dw::DW_AT_count => match self
                .number(value)
            {
                Some(number) => {
                    ((item.value, item.width), item.flags) = (number, item.flags | Flags::HAS_VALUE)
                }
                None => item.flags |= Flags::DYNAMIC,
            },
            dw::DW_AT_upper_bound => match self.number(value) {
                // GCC gives an array of no elements the bound -1, as an unsigned number of an address's size.
                Some((0xffff_ffff, 4)) if self.unit.header.address_size() == 4 => {
                    part.upper_bound = Some(-1)
                }
                Some((0xffff, 2))
                    if self.unit.header.address_size() == 2
                        || !self.program.platform.has_address_sized_pointers =>
                {
                    part.upper_bound = Some(-1)
                }
                Some((0xffff_ffff_ffff_ffff, _)) => part.upper_bound = Some(-1),
                Some((bound, _)) => part.upper_bound = Some(bound),
                None => item.flags |= Flags::DYNAMIC,
            },
            dw::DW_AT_lower_bound => match self.number(value) {
                Some((bound, _)) => part.lower_bound = Some(bound),
                None => item.flags |= Flags::DYNAMIC,
            },
            dw::DW_AT_data_member_location => match self.constant_expression(value) {
                Some(offset) => part.location = Some(offset.into()),
                None => {
                    item.flags |= Flags::DYNAMIC;
                    part.vbase_offset_position = self.vbase_offset_position(value);
                }
            },
            dw::DW_AT_vtable_elem_location => {
                if let Some(slot) = self.constant_expression(value) {
                    (item.value, item.flags) = (slot.into(), item.flags | Flags::HAS_VALUE);
                }
            }
            dw::DW_AT_bit_size => match value.udata_value() {
                Some(bits) => part.bits = bits.try_into().unwrap_or(u32::MAX),
                None => flag(Flags::DYNAMIC | Flags::NOT_UNDERSTOOD),
            },
            dw::DW_AT_data_bit_offset => {
                part.data_bit_offset = Some(self.number(value).map_or(-1, |it| it.0))
            }
            // In a packed struct a bit field may start above its unit, and the offset is then negative.
            dw::DW_AT_bit_offset => match self.number(value) {
                Some((bits, _)) => part.bit_offset = Some((bits as i64).into()),
                None => item.flags |= Flags::DYNAMIC,
            },
            dw::DW_AT_accessibility => part.access = small() as u8,
            dw::DW_AT_virtuality => {
                item.flags.set(Flags::VIRTUAL, small() != 0);
                item.flags.set(
                    Flags::PURE,
                    small() == u64::from(dw::DW_VIRTUALITY_pure_virtual.0),
                );
            }
            dw::DW_AT_encoding | dw::DW_AT_calling_convention => item.code = small() as u8,
            dw::DW_AT_alignment if small().is_power_of_two() => {
                item.alignment = small().ilog2() as u8 + 1
            }
            dw::DW_AT_specification | dw::DW_AT_abstract_origin => {
                item.origin = self.reference(value)
            }
            dw::DW_AT_containing_type if item.tag == Tag::MemberPointer => {
                item.class = self.reference(value)
            }
            dw::DW_AT_signature => item.class = self.reference(value),
            dw::DW_AT_import => item.ty = self.reference(value),
            dw::DW_AT_linkage_name | dw::DW_AT_MIPS_linkage_name if self.wants_linkage => {
                item.linkage_name = self.text(value, &mut item.flags)
            }
            dw::DW_AT_low_pc => {
                item.flags |= Flags::HAS_CODE;
                match value {
                    Value::Addr(address) => set_address(item, Some(address)),
                    Value::DebugAddrIndex(index) => set_address(item, self.address(index)),
                    _ => {}
                }
            }
            dw::DW_AT_location => self.location(value, item),
            _ => {}
        }
    }

    #[inline(always)]
    fn text(&mut self, value: Value<'a>, flags: &mut Flags) -> &'a [u8] {
        let text = if self.text_left > 0 {
            self.unit.string(self.root.string_base, value)
        } else {
            None
        };
        flags.set(
            Flags::DAMAGED,
            text.is_none() || flags.contains(Flags::DAMAGED),
        );
        let text = text.unwrap_or(b"<unreadable>");
        self.text_left = self.text_left.saturating_sub(text.len());
        text
    }

    #[inline]
    fn reference(&mut self, value: Value<'a>) -> Reference {
        match value {
            Value::UnitRef(offset) => Reference::new(self.index, offset.0),
            other => self.far_reference(other),
        }
    }

    fn far_reference(&mut self, value: Value<'a>) -> Reference {
        let among = |range: std::ops::Range<usize>, offset: usize| {
            let units = &self.program.units[range.clone()];
            let at = units
                .partition_point(|unit| unit.offset() <= offset)
                .checked_sub(1)?;
            Some(Reference::new(
                range.start + at,
                offset.checked_sub(units[at].offset())?,
            ))
        };
        let found = match value {
            Value::DebugInfoRef(offset) => among(self.unit.neighbours.clone(), offset.0),
            Value::DebugInfoRefSup(offset) => among(self.unit.alternates.clone(), offset.0),
            Value::DebugTypesRef(signature) => self.program.signatures.get(&signature.0).copied(),
            _ => None,
        };
        let found = found.unwrap_or(Reference::BROKEN);
        if found == Reference::BROKEN {
            self.missing = Some(match value {
                Value::DebugTypesRef(_) => "a type unit that is not there",
                Value::DebugInfoRefSup(_) => "an entry that dwz's alternate file lacks",
                _ => "an entry in no unit",
            });
        } else if self.needs.last() != Some(&found.unit) {
            self.needs.push(found.unit);
        }
        found
    }

    /// A constant, with its width in bytes if its form has no sign.
    fn number(&self, value: Value<'a>) -> Option<(i128, u8)> {
        Some(match value {
            Value::Data1(number) => (number.into(), 1),
            Value::Data2(number) => (number.into(), 2),
            Value::Data4(number) => (number.into(), 4),
            Value::Data8(number) => (number.into(), 8),
            Value::Data16(number) => (number.cast_signed(), 16),
            Value::Udata(number) => (number.into(), 0),
            Value::Sdata(number) => (number.into(), 0),
            Value::Block(bytes) if (1..=16).contains(&bytes.len()) => {
                let append = |number: i128, &byte: &u8| number << 8 | i128::from(byte);
                let number = match self.unit.endian {
                    gimli::RunTimeEndian::Little => bytes.slice().iter().rev().fold(0, append),
                    gimli::RunTimeEndian::Big => bytes.slice().iter().fold(0, append),
                };
                (number, bytes.len() as u8)
            }
            _ => return None,
        })
    }

    /// The first operations of an expression, or `None` if it is no expression or has more.
    fn operations(&self, value: Value<'a>) -> Option<[Option<Operation<Reader<'a>>>; 2]> {
        let mut operations = value
            .exprloc_value()?
            .operations(self.unit.header.encoding());
        let first = [operations.next().ok()?, operations.next().ok()?];
        operations.next().ok()?.is_none().then_some(first)
    }

    /// The constant in the expression by which GCC and clang find a virtual base: `this + *(*this - constant)`.
    fn vbase_offset_position(&self, value: Value<'a>) -> Option<u32> {
        let mut operations = value
            .exprloc_value()?
            .operations(self.unit.header.encoding());
        match std::array::from_fn(|_| operations.next().ok().flatten()) {
            [
                Some(Operation::Pick { index: 0 }),
                Some(Operation::Deref { .. }),
                Some(Operation::UnsignedConstant { value }),
                Some(Operation::Minus),
                Some(Operation::Deref { .. }),
                Some(Operation::Plus),
                None,
            ] => value.try_into().ok(),
            _ => None,
        }
    }

    /// An offset or a slot. DWARF 2 has these only as expressions.
    fn constant_expression(&self, value: Value<'a>) -> Option<u64> {
        // Before DWARF 4, a number of four bytes looks like the offset of a list.
        if let Value::SecOffset(offset) = value {
            return (self.unit.header.version() < 4).then_some(offset as u64);
        }
        value
            .udata_value()
            .or_else(|| match self.operations(value)? {
                [Some(Operation::PlusConstant { value }), None]
                | [
                    Some(Operation::UnsignedConstant { value }),
                    None | Some(Operation::Plus),
                ] => Some(value),
                _ => None,
            })
    }

    fn address(&mut self, index: gimli::DebugAddrIndex) -> Option<u64> {
        let address = self.unit.address(self.root, index);
        // A `.dwo` file that is opened by itself has no addresses.
        let has_table = !self.unit.is_split || self.unit.skeleton.is_some();
        self.lacks_address |= address.is_none() && has_table;
        address
    }

    fn location(&mut self, value: Value<'a>, item: &mut Item<'a>) {
        let (first, addend) = match self.operations(value) {
            Some([first, Some(Operation::TLS)]) => {
                item.flags |= Flags::THREAD_LOCAL;
                let offset = match first {
                    Some(
                        Operation::UnsignedConstant { value }
                        | Operation::Address { address: value },
                    ) => Some(value),
                    Some(Operation::ConstantIndex { index }) => self.address(index),
                    _ => None,
                };
                set_address(item, offset);
                return;
            }
            Some([first, None]) => (first, 0),
            // clang merges small variables into one block on Arm.
            Some([first, Some(Operation::PlusConstant { value })]) => (first, value),
            _ => (None, 0),
        };
        let address = match first {
            Some(Operation::Address { address }) => Some(address),
            Some(Operation::AddressIndex { index }) => self.address(index),
            _ => None,
        };
        match address {
            Some(address) => set_address(item, Some(address.saturating_add(addend))),
            None => item.flags |= Flags::DYNAMIC,
        }
    }
}

fn set_address(item: &mut Item<'_>, address: Option<u64>) {
    if let Some(address) = address {
        item.value = address.into();
        item.flags = (item.flags - Flags::HAS_VALUE) | Flags::HAS_ADDRESS;
    }
}

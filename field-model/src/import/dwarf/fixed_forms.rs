//! Where the usual attributes lie in entries whose abbreviation fixes their size.
//!
//! Most entries are such. They are skipped in one step, and read without a decision for each attribute.

use gimli::{AttributeSpecification, constants as dw};

use super::item::Flags;

/// The most bytes that such an entry has.
const LONGEST: usize = 64;

/// The bytes from the start of an entry's attributes, with room to load four from its last.
pub(super) type Window = [u8; LONGEST + 4];

/// Where an entry has a little-endian number of up to four bytes. The default reads as 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    at: u8,
    size: u8,
    /// It is added to the bytes. The whole number may be in the abbreviation.
    constant: u32,
}

impl Slot {
    #[inline(always)]
    pub(super) fn read(self, window: &Window) -> u32 {
        let at = usize::from(self.at) % LONGEST;
        let bytes = [window[at], window[at + 1], window[at + 2], window[at + 3]];
        let mask = (1u64 << (8 * self.size)) - 1;
        (u32::from_le_bytes(bytes) & mask as u32).wrapping_add(self.constant)
    }

    /// How many bytes of the entry it takes.
    #[inline(always)]
    pub(super) fn size(self) -> u8 {
        self.size
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum NameForm {
    #[default]
    Absent,
    /// It stands before the other attributes, as GCC writes short names.
    Inline,
    /// An offset in `.debug_str`.
    Offset,
    /// An index into `.debug_str_offsets`.
    Index,
}

#[derive(Clone, Copy, Default)]
pub(super) struct FixedForms {
    /// Without an inline name.
    pub(super) size: u8,
    pub(super) flags: Flags,
    pub(super) name_form: NameForm,
    pub(super) name: Slot,
    /// It and `sibling` are offsets in the unit, or take no bytes.
    pub(super) ty: Slot,
    pub(super) sibling: Slot,
    /// The file's index plus one.
    pub(super) file: Slot,
    pub(super) line: Slot,
    pub(super) byte_size: Slot,
    pub(super) value: Slot,
    pub(super) has_location: bool,
    pub(super) location: Slot,
    pub(super) access: Slot,
    /// Whether it has attributes that matter to an item, beside those above.
    pub(super) has_other_attributes: bool,
    /// Whether any of those bears on its name, its sibling, or on whether it is a declaration.
    pub(super) has_other_naming: bool,
}

impl FixedForms {
    /// `None` if the size of an entry depends on its bytes, an inline name apart.
    pub(super) fn of(
        attributes: &[AttributeSpecification],
        size_of: impl Fn(&AttributeSpecification) -> Option<usize>,
    ) -> Option<Self> {
        let mut forms = Self::default();
        for (position, attribute) in attributes.iter().enumerate() {
            let (name, form) = (attribute.name(), attribute.form());
            if (position, name, form) == (0, dw::DW_AT_name, dw::DW_FORM_string) {
                forms.name_form = NameForm::Inline;
                continue;
            }
            let size =
                size_of(attribute).filter(|size| usize::from(forms.size) + size <= LONGEST)?;
            if forms.keep(attribute, size as u8).is_none() {
                forms.has_other_attributes = true;
                forms.has_other_naming |= match name {
                    dw::DW_AT_abstract_origin => form == dw::DW_FORM_ref_addr,
                    dw::DW_AT_name
                    | dw::DW_AT_sibling
                    | dw::DW_AT_declaration
                    | dw::DW_AT_specification => true,
                    _ => false,
                };
            }
            forms.size += size as u8;
        }
        Some(forms)
    }

    /// Gives the next attribute its slot. `None` if there is none for its name and form.
    #[inline]
    fn keep(&mut self, attribute: &AttributeSpecification, size: u8) -> Option<()> {
        let slot = Slot {
            at: self.size,
            size,
            constant: 0,
        };
        let form = attribute.form();
        let number = || match form {
            dw::DW_FORM_data1 | dw::DW_FORM_data2 | dw::DW_FORM_data4 => Some(slot),
            _ => Some(Slot {
                constant: attribute.implicit_const_value()?.try_into().ok()?,
                ..slot
            }),
        };
        let may_take_name = self.name_form == NameForm::Absent && size <= 4;
        match (attribute.name(), form) {
            (dw::DW_AT_name, dw::DW_FORM_strp) if may_take_name => {
                (self.name_form, self.name) = (NameForm::Offset, slot);
            }
            (
                dw::DW_AT_name,
                dw::DW_FORM_strx1 | dw::DW_FORM_strx2 | dw::DW_FORM_strx3 | dw::DW_FORM_strx4,
            ) if may_take_name => {
                (self.name_form, self.name) = (NameForm::Index, slot);
            }
            (dw::DW_AT_type, dw::DW_FORM_ref4) => self.ty = slot,
            (dw::DW_AT_sibling, dw::DW_FORM_ref4) => self.sibling = slot,
            (dw::DW_AT_decl_file, _) => {
                self.file = number()?;
                self.file.constant = self.file.constant.wrapping_add(1);
            }
            (dw::DW_AT_decl_line, _) => self.line = number()?,
            (dw::DW_AT_byte_size, _) => {
                self.byte_size = number()?;
                self.flags |= Flags::HAS_SIZE;
            }
            (dw::DW_AT_const_value, _) => {
                self.value = number()?;
                self.flags |= Flags::HAS_VALUE;
            }
            (dw::DW_AT_data_member_location, _) => {
                self.location = number()?;
                self.has_location = true;
            }
            (dw::DW_AT_accessibility, _) => self.access = number()?,
            (dw::DW_AT_declaration, dw::DW_FORM_flag_present) => self.flags |= Flags::DECLARATION,
            (dw::DW_AT_external, dw::DW_FORM_flag_present) => self.flags |= Flags::EXTERNAL,
            (dw::DW_AT_artificial, dw::DW_FORM_flag_present) => self.flags |= Flags::ARTIFICIAL,
            (dw::DW_AT_prototyped, dw::DW_FORM_flag_present) => self.flags |= Flags::PROTOTYPED,
            (dw::DW_AT_decl_column | dw::DW_AT_inline, _) => {}
            _ => return None,
        }
        Some(())
    }
}
